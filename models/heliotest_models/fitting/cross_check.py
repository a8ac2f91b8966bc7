"""Do the steady-state and the quasi-dynamic method agree?"""

import math

from heliotest_models.results.base import Estimate, Finding
from heliotest_models.results.thermal import QuasiDynamic, SteadyState

# The two linearise differently and treat the diffuse sky differently, which alone gives this much.
_COMPARED = {"fr_ta": ("F_R(τα)", 0.05), "fr_ul": ("F_R·U_L", 0.2)}


def disagreement(steady: SteadyState, regression: QuasiDynamic) -> list[Finding]:
    """Both share the sensors' biases, so only their noise can explain a difference."""
    differences = []
    for name, (label, share) in _COMPARED.items():
        first: Estimate = getattr(steady, name)
        second: Estimate = getattr(regression, name)
        if first.value is None or second.value is None:
            continue
        noise = math.hypot(*((each.budget or {}).get("noise", 0.0) for each in (first, second)))
        if abs(first.value - second.value) > max(3 * noise, share * second.value):
            differences.append(f"{label} {first.value:.3g} against {second.value:.3g}")
    if not differences:
        return []
    message = (
        f"The steady-state fit and the quasi-dynamic one disagree: {', '.join(differences)}. "
        "The steady-state line has no term for the diffuse sky, so where skies differ or the "
        "inlet range is narrow, prefer the quasi-dynamic values."
    )
    return [Finding(code="methods-disagree", severity="warning", message=message)]
