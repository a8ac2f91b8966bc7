"""What a datasheet derives from the parameters: the power table and the stagnation temperature."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from heliotest_models import conversions
from heliotest_models.arrays import Array, Floats
from heliotest_models.collectors import KINDS
from heliotest_models.measurements import Biases, Measurements
from heliotest_models.methods.choice_of_terms import WIND_TERMS
from heliotest_models.methods.curves import CURVE_POINTS
from heliotest_models.methods.equation import (
    FULL_SUN,
    REFERENCE_WIND,
    SKIES,
    Conditions,
    useful_power,
)
from heliotest_models.methods.equation_error import SHARE_ERROR, weak_sun_error
from heliotest_models.methods.fit_state import FitState
from heliotest_models.methods.iam_fits import MeasuredIam, may_concentrate, measure_iam
from heliotest_models.regression.least_squares import Problem, Residuals, solve
from heliotest_models.regression.monte_carlo import MonteCarloSamples
from heliotest_models.results.base import Estimate, Finding
from heliotest_models.results.thermal import PowerTable, Sky
from heliotest_models.selection.gaps import run_starts, slot_starts
from heliotest_models.selection.windows import means_between

_DIFFERENCES = (0.0, *np.arange(10.0, 400.0, 20.0))  # K
_BEYOND_TESTED = 30.0  # K, that a datasheet may extrapolate
_NEAR_AMBIENT = 20.0  # K, the table's step; a test that comes this near covers its first rows
_STAGNATION_AMBIENT = 30.0  # °C
_CALM_FACTOR = 1.2  # the test's wind is missing in stagnation
_CURVED = 2.0  # the T-ratio of a2 from which its 95% interval leaves out a straight line
_BLOCK = 600.0  # s
_STAGNANT_SUN_MIN = 800.0  # W/m²
_MAY_CONCENTRATE = "The collector may concentrate, so a flat plate's Kd is not assumed."


def rate(state: FitState, method: str, iam: MeasuredIam | None = None) -> dict[str, Any]:
    """The fields of `Rated` from a fit on the mean temperature, with the IAM that it measured.

    Where Kd was not fitted, `state` gains it and η0,b as derived parameters: see `steady_terms`.
    """
    iam = iam or measure_iam(state)
    kind_unknown = may_concentrate(state)
    p = _rated_parameters(state, iam, kind_unknown)
    if kind_unknown:
        _report_undeclared_kind(state)
    return {
        "modifier": iam and iam.tables(method),
        "power_table": _power_table(state, p, method, kind_unknown),
        "stagnation_temperature": stagnation_from_fit(state),
        "may_concentrate": kind_unknown or None,
        "diffuse_share": 0.0 if state.fit and not state.equation.usual_sky.diffuse else None,
    }


def steady_terms(state: FitState) -> dict[str, Any]:
    """After `rate`: the fields of a steady-state result that are on the mean temperature."""
    names = ["eta0_hem", "a1", "a2", "eta0_b", "kd"]
    if state.equation.setup.kind.wind_and_sky_sensitive:
        names += ["a3", "a4", "a6", "a7"]
    estimates = {name: state.estimate(name) for name in names}
    return estimates | {"mean_form_covariance": state.covariance(*names)}


def _rated_parameters(
    state: FitState, iam: MeasuredIam | None, kind_unknown: bool
) -> dict[str, Array]:
    """The Monte Carlo samples of all that `useful_power` needs under any sky."""
    if state.fit is None or not state.has(state.optical):
        state.reasons.setdefault("eta0_b", state.why_not(state.optical))
        state.reasons.setdefault("kd", state.why_not(state.optical))
        return {}
    equation, draws = state.equation, state.fit.monte_carlo
    state.derive_assumed_terms()
    p = {name: np.asarray(v) for name, v in equation.on_the_beam(draws.parameters).items()}
    optical, steady = p.pop(state.optical), state.optical != "eta0_b"
    kd = Estimate.undetermined("It follows from the IAM, which was not measured.")
    if kind_unknown:
        kd = Estimate.undetermined(_MAY_CONCENTRATE)
    elif iam is not None and "kd" not in p:
        kd = iam.kd()
    if "kd" not in p and (kind_unknown or "clear sky" not in p):
        # The fit holds under the test's own sky, which is taken for the blue one.
        contrast = 1.0 if kind_unknown else abs(1 - (kd.value or 0.9))
        optical = optical * (1 + SHARE_ERROR * contrast * draws.deviate("equation: diffuse"))
    if "kd" not in p and kd.value is not None:
        p["kd"] = kd.value + (kd.u or 0.0) * draws.deviate("assumed Kd")
        optical = np.asarray(conversions.beam_efficiency(optical, p["kd"]))
    if steady and not equation.setup.kind.wind_and_sky_sensitive:
        p["a4"] = equation.setup.kind.neglected_sky * draws.deviate("equation: sky")
        optical = optical - p["a4"] * equation.usual_sky.net_longwave / FULL_SUN
    if steady and "kd" in p:
        state.derived |= {"eta0_b": optical, "kd": p["kd"]}
        state.remarks.setdefault("kd", kd.reason or "")
    elif steady:
        state.reasons |= dict.fromkeys(("eta0_b", "kd"), kd.reason or "")
    return p | {"eta0_b": optical}


def _report_undeclared_kind(state: FitState) -> None:
    sign = "tracks the sun" if state.equation.setup.kind.tracks else "loses little heat"
    state.findings.append(
        Finding(
            code="kind-not-declared",
            severity="warning",
            message=f"The collector {sign}, so it may concentrate, and then uses almost no diffuse "
            "light. Kd, the power under hazy and grey skies and the yearly yield are withheld. Set "
            f"collector.kind to one of {', '.join(KINDS)}.",
        )
    )


def _power_table(
    state: FitState, p: Mapping[str, Array], method: str, kind_unknown: bool
) -> PowerTable | None:
    """None unless the fit gave both η0 and a1."""
    if state.fit is None or not (p and state.has("a1")):
        return None
    equation, notes, wind = state.equation, [], None
    if "kd" in p and not state.has("kd"):
        source = "1/C" if "kd" in equation.held else "the IAM's mean over the sky"
        notes.append(
            f"Kd was not measured by this fit, and is taken as {source}, {p['kd'][0]:.2f}."
        )
    if set(WIND_TERMS) & p.keys():
        wind = REFERENCE_WIND
        notes.append(f"The wind is {wind:g} m/s.")
    elif equation.data.wind is not None:
        wind = round(equation.wind, 1)
        notes.append(f"The wind is that of the test, {wind:g} m/s.")
    elif equation.setup.kind.wind_and_sky_sensitive:
        notes.append("The wind is that of the test, which was not logged.")
    if "emittance_ratio" in p or state.has("a4") or state.has("a7"):
        notes.append("The net long-wave irradiance is −100, −50 and 0 W/m² under the three skies.")
    elif "a4" in p:
        notes.append(
            "The fit has no term for the sky's long-wave irradiance. U allows for its effect, and "
            "so may exceed that of the peak efficiency."
        )
    unknown = _MAY_CONCENTRATE if kind_unknown else "Neither Kd nor the IAM is known."
    table = tabulate_power(state.fit.monte_carlo, p, float(equation.excess.max()), method, unknown)
    coldest = float(equation.excess.min())
    smallest = coldest if coldest > _NEAR_AMBIENT else None
    return table.model_copy(
        update={"note": " ".join(notes) or None, "wind": wind, "smallest_tested": smallest}
    )


def tabulate_power(
    draws: MonteCarloSamples,
    p: Mapping[str, Array],
    largest_tested: float,
    method: str,
    without_kd: str = "Kd is not known.",
) -> PowerTable:
    """Power per m² under the three reporting skies, to 30 K beyond what was tested."""
    last = float(max(round(largest_tested), 0) + _BEYOND_TESTED)
    differences = [*(float(step) for step in _DIFFERENCES if step < last), last]
    x, skies = np.linspace(0, last, CURVE_POINTS), []
    weak_sun = p["weak sun"] if "weak sun" in p else draws.deviate("equation: weaker sun")

    def power_at(sky: Conditions, excess: Floats) -> Array:
        power = useful_power(p, replace(sky, excess=excess))
        loss = useful_power(p, sky) - power
        return np.asarray(power - weak_sun * weak_sun_error(sky) * loss)

    for name, sky in SKIES.items():
        curve = covariance = None
        if "kd" in p or name == "blue":
            samples = {f"{step:g}": power_at(sky, step) for step in differences}
            power = [draws.estimate(each, "W/m²") for each in samples.values()]
            covariance = draws.covariance(samples) if name == "blue" else None
            curve = draws.curve(x, power_at(sky, x[:, None]))
        else:
            power = [Estimate.undetermined(without_kd)] * len(differences)
        beam, diffuse = float(sky.irradiance - sky.diffuse), float(sky.diffuse)
        skies.append(
            Sky(
                name=name,
                beam=beam,
                diffuse=diffuse,
                power=power,
                curve=curve,
                covariance=covariance,
            )
        )
    return PowerTable(
        method=method,
        temperature_differences=differences,
        largest_tested=largest_tested,
        skies=skies,
    )


def stagnation_from_fit(state: FitState) -> Estimate:
    if state.fit is None or not (state.has(state.optical) and state.has("a1")):
        return Estimate.undetermined(
            state.why_not("a1" if state.has(state.optical) else state.optical)
        )
    if not state.has("a2") or state.fit.t_ratio("a2") < _CURVED:
        return Estimate.undetermined(
            "The efficiency curve has no clear curvature a2, and a straight line would overstate "
            "it. Test at higher temperatures, or log channels.absorber without flow in full sun."
        )
    draws = state.fit.monte_carlo
    reason = "Extrapolated from the efficiency curve; u does not cover the formula's own error."
    p = {name: np.asarray(v) for name, v in state.equation.on_the_beam(draws.parameters).items()}
    return draws.estimate(stagnation_temperature(p), "°C", reason)


def stagnation_temperature(p: Mapping[str, Array]) -> Array:
    """1.2 × (30 °C + the ΔT at which the power under the blue sky is zero)."""
    sky = SKIES["blue"]
    low = np.zeros_like(p["a1"])
    high = low + 2000.0
    rising = {name: np.maximum(p[name], 0) for name in ("a2", "a8") if name in p}
    for _ in range(40):
        middle = (low + high) / 2
        gains = useful_power({**p, **rising}, replace(sky, excess=middle)) > 0
        low, high = np.where(gains, middle, low), np.where(gains, high, middle)
    return _CALM_FACTOR * (_STAGNATION_AMBIENT + low)


def measured_stagnation(standstill: Measurements, biases: Biases) -> Estimate | None:
    """30 °C + (1000 W/m² / G) (T_absorber − T_amb), where the absorber had levelled off in the sun.

    `standstill` holds the rows without flow. None if there is no half hour of that.
    """
    if standstill.absorber is None or standstill.time is None:
        return None
    rows = standstill.take(np.isfinite(standstill.absorber))
    if len(rows) < 3 or rows.time is None:
        return None
    starts = run_starts(rows.time)
    firsts = slot_starts(rows.time, _BLOCK, starts)
    means = means_between(rows, firsts, np.append(firsts[1:], len(rows)))
    assert means.absorber is not None
    excess = means.absorber - means.ambient
    sunny = (means.irradiance >= _STAGNANT_SUN_MIN) & (excess > 10)
    level = np.abs(np.diff(excess, prepend=np.inf)) < 0.01 * excess
    alike = np.abs(np.diff(means.irradiance, prepend=np.inf)) < 0.05 * means.irradiance
    steady = sunny & level & alike & ~starts[firsts]
    if np.count_nonzero(steady) < 3:
        return None
    # A covered or half-cooled absorber is steady too, but never the hottest for its sun.
    ratio = excess / np.maximum(means.irradiance, 1)
    steady &= ratio > 0.9 * ratio[steady].max()
    if np.count_nonzero(steady) < 3:
        return None

    def bind(data: Measurements) -> Residuals:
        assert data.absorber is not None
        scaled = FULL_SUN * (data.absorber - data.ambient) / data.irradiance
        return lambda p: _STAGNATION_AMBIENT + scaled - p["temperature"]

    draws = solve(Problem(means.take(steady), bind, {"temperature": 150.0}, biases)).monte_carlo
    reason = "Measured on the absorber without flow, and scaled to 1000 W/m² and 30 °C."
    return draws.estimate(draws["temperature"], "°C", reason)
