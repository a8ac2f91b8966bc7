"""The extended evaluation as a check on the standard one."""

import math

from heliotest_models.quantities import symbol_of
from heliotest_models.results.base import COVERAGE, Estimate, Finding
from heliotest_models.results.standard import FitMethod, StandardQuasiDynamic, StandardSteadyState
from heliotest_models.results.thermal import QuasiDynamic, SteadyState

# Each with the decimals that a datasheet prints. a1 and a2 are left out: where one
# evaluation drops a2, its a1 means something else.
_COMPARED = {
    "steady-state": {"fr_ta": 3, "fr_ul": 2, "b0": 3},
    "quasi-dynamic": {"eta0_b": 3, "kd": 2, "b0": 3, "fr_ul": 2, "a5": -1},
}
# F_R(τα) and F_R·U_L of an unglazed collector hold at the mean wind of each fit's own points.
_AT_ONE_WIND = {"eta0_hem": 3, "a1": 2, "b0": 3}
_CAUSES = {
    "steady-state": "The extended fit also has the oblique points at every temperature and those "
    "outside the limits, and allows for stored heat. Look for points that are not balanced about "
    "noon, and for a sky or wind that differs between the temperature levels.",
    "quasi-dynamic": "Plain means misjudge the heat in transit at their ends, which matters for a "
    "slow collector and under quick clouds.",
}


def cross_check(
    method: FitMethod,
    standard: StandardSteadyState | StandardQuasiDynamic,
    extended: SteadyState | QuasiDynamic,
) -> list[Finding]:
    """Both share the sensors' biases, so only their noise can explain a difference.

    It is a warning where their whole uncertainties do not cover it either.
    """
    differences, uncovered, compared = [], False, _COMPARED[method]
    if method == "steady-state" and standard.a3 is not None and standard.a3.value is not None:
        compared = _AT_ONE_WIND
    # The standard's b0 ends at 60°, and the extended one takes in every angle.
    steepest = extended.modifier.table.get("70") if extended.modifier else None
    beyond_b0 = method == "steady-state" and steepest and steepest.value and not steepest.reason
    for name, decimals in compared.items() if standard.complete else ():
        own: Estimate = getattr(standard, name)
        other: Estimate = getattr(extended, name)
        if own.value is None or other.value is None or (name == "b0" and beyond_b0):
            continue
        noise = math.hypot(own.noise, other.noise)
        difference = abs(own.value - other.value)
        if difference > max(COVERAGE * noise, 10.0**-decimals):
            digits = max(decimals, 0)
            values = f"{own.value:.{digits}f} against {other.value:.{digits}f}"
            differences.append(f"{symbol_of(name)} {values}")
            uncovered |= difference > COVERAGE * math.hypot(own.u or 0.0, other.u or 0.0)
    if not differences:
        return []
    return [
        Finding(
            code="evaluations-differ",
            severity="warning" if uncovered else "note",
            message=f"The standard {method} evaluation differs from the extended one by more than "
            f"their {'expanded uncertainty' if uncovered else 'noise'}: {', '.join(differences)}. "
            f"{_CAUSES[method]}",
        )
    ]
