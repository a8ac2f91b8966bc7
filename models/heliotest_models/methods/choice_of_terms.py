"""Decide which terms the data can determine, fit those, and give a reason for each of the rest."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliotest_models.iam import (
    B0,
    sec_aoi_minus_one,
)
from heliotest_models.measurements import Measurements
from heliotest_models.methods.choice_of_iam import (
    add_end_loss,
    check_iam,
    choose_iam,
    follow_cut_off,
)
from heliotest_models.methods.equation import Equation
from heliotest_models.methods.fit_state import FitState
from heliotest_models.quantities import symbol_of, unit_of
from heliotest_models.regression.covariance import collinearity_residual
from heliotest_models.results.base import Estimate
from heliotest_models.results.thermal import DroppedTerm

T_RATIO_MIN = 3.0
INLET_SPAN_MIN = 10.0  # K, over which a flat plate's efficiency falls by only 0.04
CURVATURE_SPAN_MIN = 25.0  # K
_U_CURVATURE_MAX = 0.02  # W/(m² K²); few collectors have an a2 of twice this
_LOSS_BOUND = 50.0  # W/m², 5% of full sun: the u of the loss at which a slope near zero is a result
_WIND_SPREAD_MIN = 0.3  # m/s, a standard deviation
_EXCESS_SPREAD_MIN = 0.3  # K of RMS residual, regressed on the irradiance: an ambient sensor's bias
_CONFOUNDED = 0.05  # of that residual, which is left once the incidence is a regressor too
_OPTICAL_ERROR_MAX = 0.1  # beyond this standard error, an efficiency over 1 may be noise
WIND_TERMS = ("a3", "a6", "a7")
AMBIENT_AIR = (
    "The heater draws ambient air, so its temperature follows the sun, and heat loss cannot be "
    "told from optical efficiency. F_R(τα) at each flow describes it."
)
_HEAT_LOSSES = ("fr_ul", "a1", "a2", "a3", "a8")  # the terms in T_mean − T_amb


def determine(
    state: FitState,
    *,
    slope_by_t_ratio: bool,
    optional: Sequence[str] = (),
    t_ratio_min: float = T_RATIO_MIN,
) -> None:
    """Fit the equation's terms as far as its rows allow. `optional` ones may be set to zero."""
    if not (state.equation.data.irradiance > 0).any():
        state.fail("There is no point under irradiance.")
        return
    choose_iam(state)
    add_end_loss(state)
    _check_slope_span(state, slope_by_t_ratio)
    for name in reversed(optional):
        if name in state.equation.terms and state.spare_rows < 2:
            state.remove(name)
            state.reasons[name] = "Too few points for this term. Measure more."
    if state.refit() is None:
        return
    follow_cut_off(state)
    _drop_insignificant(state, optional, t_ratio_min)
    # Swapped sensors turn the slope round too, but a slope lost in noise spoils the intercept.
    firm = state.fit is not None and state.fit.standard_error(state.optical) < _OPTICAL_ERROR_MAX
    if firm and _refuse_impossible_efficiency(state):
        return
    _check_slope(state, slope_by_t_ratio)
    if not _refuse_impossible_efficiency(state):
        check_iam(state, T_RATIO_MIN)


def why_no_wind_terms(data: Measurements) -> str | None:
    if data.wind is None or np.isnan(data.wind).any():
        return "The wind speed was not logged" + ("." if data.wind is None else " at every point.")
    if data.wind.std() < _WIND_SPREAD_MIN:
        return f"The wind stayed near {data.wind.mean():.1f} m/s; the other terms hold for that."
    return None


def is_narrow(equation: Equation) -> bool:
    """Whether most inlet temperatures lie close together, for their distance from ambient."""
    low, high = np.percentile(equation.data.inlet, [5, 95])
    return bool(high - low < max(INLET_SPAN_MIN, equation.excess.mean() / 2))


def _check_slope_span(state: FitState, by_t_ratio: bool) -> None:
    equation = state.equation
    data, excess = equation.data, equation.excess
    span, above = np.ptp(data.inlet), np.ptp(data.inlet - data.ambient)
    mend = "Measure at inlet temperatures that lie further apart."
    if equation.setup.kind.draws_ambient_air(data):
        _without_slope(state, AMBIENT_AIR)
    elif not by_t_ratio and span < INLET_SPAN_MIN - 1e-9:
        spanned = "do not vary" if span < 0.1 else f"span {np.floor(span * 10) / 10:.1f} K"
        reason = f"The inlet temperatures {spanned}, and a slope needs 10 K. {mend}"
        _without_slope(state, reason)
    elif not by_t_ratio and above < INLET_SPAN_MIN / 2:
        _without_slope(state, f"The inlet only follows the ambient temperature. {mend}")
    elif collinearity_residual(excess, [data.irradiance]) < _EXCESS_SPREAD_MIN:
        _without_slope(state, f"The reduced temperature hardly varies. {mend}")
    elif isinstance(equation.form, B0) and data.incidence is not None and state.spare_rows > 0:
        oblique = sec_aoi_minus_one(data.incidence) * data.irradiance
        alone = collinearity_residual(excess, [data.irradiance])
        if collinearity_residual(excess, [data.irradiance, oblique]) < _CONFOUNDED * alone:
            state.fail(
                "Incidence and temperature changed together, so their effects cannot be told "
                "apart. Measure both near the normal and at 45° to 60° at one inlet temperature."
            )


def _without_slope(state: FitState, reason: str) -> None:
    """Near ambient the losses are a small correction, which a typical coefficient can make."""
    equation = state.equation
    losses = [name for name in _HEAT_LOSSES if name in equation.terms]
    state.remove(*losses)
    for name in {state.slope, "a2", *losses, *state.zeroed} & set(_HEAT_LOSSES):
        state.reasons[name] = reason
        state.zeroed.pop(name, None)
    state.dropped = [term for term in state.dropped if term.name in state.zeroed]
    excess = float(equation.excess.mean())
    if reason == AMBIENT_AIR and state.optical != "fr_ta":
        state.fail(reason)
        return
    if abs(excess) > equation.setup.kind.near_ambient:
        state.fail(
            f"The fluid was {abs(excess):.0f} K {'above' if excess > 0 else 'below'} ambient and "
            "the slope is not known, so optical efficiency and heat loss cannot be told apart. "
            "Add points with the inlet at ambient temperature."
        )
        return
    loss, u = equation.setup.kind.typical_loss
    assumed = {name: prior for name, prior in equation.assumed.items() if name not in _HEAT_LOSSES}
    state.equation = replace(state.equation, assumed={**assumed, "a1": (loss, u)})
    if np.abs(equation.excess).max() > 0.5:
        state.report(
            "slope-assumed",
            "note",
            f"the slope is not known, so {symbol_of(state.optical)} is corrected to ambient, "
            f"{abs(excess):.1f} K away on average, with a typical {loss:g} ± {u:g} W/(m² K). "
            "Its uncertainty includes that.",
        )


def _drop_insignificant(state: FitState, optional: Sequence[str], least: float) -> None:
    while (fit := state.fit) is not None:
        ratios = {name: fit.t_ratio(name) for name in optional if name in fit.names}
        weak = [name for name, ratio in ratios.items() if ratio < least]
        # The higher power is collinear with the lower one, and must not push it out.
        if "a8" in ratios and {"a2", "a8"} & set(weak):
            name = "a8"
        elif weak:
            name = min(weak, key=lambda name: (name == "a2", ratios[name]))
        elif "a2" in ratios and fit.values["a1"] < 0:
            name = "a2"
        else:
            return
        if ratios[name] < 0:
            why = "it came out negative"
        elif name in weak:
            why = f"its T-ratio of {ratios[name]:.1f} is under {least:g}"
        else:
            why = "it cannot be told from the lower power of the temperature"
        # Zero errs by as much as the estimate that it replaces, which may be three standard errors.
        error = math.hypot(fit.standard_error(name), max(fit.values[name], 0.0))
        state.zeroed[name] = Estimate(
            value=0.0,
            u=error,
            unit=unit_of(name),
            reason=f"Set to zero, and the fit repeated: {why}.",
        )
        state.dropped.append(DroppedTerm(name=name, t_ratio=ratios[name]))
        state.remove(name)
        if name == "a2":  # a1 takes its place, and so inherits its uncertainty
            assumed = {**state.equation.assumed, name: (0.0, min(error, _U_CURVATURE_MAX))}
            state.equation = replace(state.equation, assumed=assumed)
        state.refit()


def _check_slope(state: FitState, by_t_ratio: bool) -> None:
    fit, label = state.fit, symbol_of(state.slope)
    if fit is None or state.slope not in fit.names:
        return
    ratio = fit.t_ratio(state.slope)
    low, high = np.percentile(state.equation.data.inlet, [5, 95])
    inlets = f"nine tenths of the inlet temperatures lie between {low:.1f} and {high:.1f} °C"
    loss_error = fit.standard_error(state.slope) * np.ptp(state.equation.excess)
    if abs(ratio) < T_RATIO_MIN and high - low >= CURVATURE_SPAN_MIN and loss_error < _LOSS_BOUND:
        state.remarks[state.slope] = "It does not differ significantly from zero."
    elif ratio < -T_RATIO_MIN or (ratio < 0 and not by_t_ratio):
        slope = fit.values[state.slope]
        reason = f"The efficiency rises with temperature: {label} would be {slope:.3g}."
        state.report(
            "negative-heat-loss",
            "warning",
            f"{label} would be {slope:.3g} W/(m² K), and a collector cannot gain by "
            "being hotter. Check that inlet and ambient are not swapped, that the flow and the "
            "sky were alike at all temperatures, and that the two fluid sensors agree when hot.",
        )
        _without_slope(state, reason)
        state.refit()
    elif by_t_ratio and ratio < T_RATIO_MIN:
        reason = f"Its T-ratio is {ratio:.1f}, under 3: {inlets}. Measure over a wider range."
        _without_slope(state, reason)
        state.refit()
    elif by_t_ratio and is_narrow(state.equation):
        state.report(
            "narrow-inlet-range",
            "warning",
            f"{inlets}, which says little about the slope. {label} (T-ratio {ratio:.1f}) rests on "
            "changes of sun and weather instead, and its u cannot cover whatever else changes "
            f"with them. It holds only together with {symbol_of(state.optical)} and near these "
            "temperatures. Measure over a wider range.",
        )


def _refuse_impossible_efficiency(state: FitState) -> bool:
    if state.fit is None:
        return True
    value, label = state.fit.values[state.optical], symbol_of(state.optical)
    if 0 < value <= 1:
        return False
    if value > 1:
        causes = (
            "Check the flow's unit, the area, the fluid, and whether the pyranometer lies "
            "unshaded in the collector's plane."
        )
    else:
        causes = "Check that inlet and outlet are not swapped and that the collector was uncovered."
    problem = f"{label} would be {value:.3g}, but an efficiency lies between 0 and 1. {causes}"
    state.report("impossible-efficiency", "error", problem)
    state.fail(problem)
    return True
