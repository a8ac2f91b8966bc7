"""Choose the form of the IAM that the measured angles can determine, and check what it gave."""

from dataclasses import replace

import numpy as np

from heliotest_models.iam import (
    B0,
    OBLIQUE,
    angles_of,
    sec_aoi_minus_one,
    tabulate,
    tabulate_biaxial,
)
from heliotest_models.methods.fit_state import FitState
from heliotest_models.quantities import symbol_of
from heliotest_models.regression.covariance import collinearity_residual
from heliotest_models.regression.least_squares import solve
from heliotest_models.results.base import COVERAGE

B0_MAX = 1.0  # in size; K(60°) is then 0 or 2
RISING_IAM = (
    "the efficiency rises as the sun moves off the normal. For tubes, set collector.kind = "
    '"evacuated-tube". For a flat plate, check the clock, the time zone, the tilt, the azimuth and '
    "a tracker's stop."
)
_B0_STEEP = 0.3  # two covers over a deep frame stay under it
_B0_MIN = -0.02  # K(60°) is then within 2% of 1
_CUT_OFF_MISFIT = 15.0  # W/m² RMS, 2% of the gain: several times what b0 misses of a trough's K
_NEAR_NORMAL = 20.0  # degrees; K is within about 2% of 1
_NEAR_THE_PLANE = 15.0  # degrees, within which K across tubes stays under 1.03
_TOO_OBLIQUE_FOR_UNITY = 30.0  # degrees
_SECANT_SPAN_MIN = 0.12  # of 1/cos θ − 1: from normal incidence to 27°
_END_LOSS_SPREAD_MIN = 0.03  # of tan θ: a standard deviation of 2°


def choose_iam(state: FitState) -> None:
    equation = state.equation
    data = equation.data
    if data.incidence is None or np.isnan(data.incidence).all():
        state.reasons["b0"] = "The angle of incidence is not known, so K is taken as 1."
        return
    angles = angles_of(data)
    if equation.setup.kind.biaxial_iam and _choose_biaxial(state):
        return
    secant = sec_aoi_minus_one(angles)
    if angles.max() >= OBLIQUE and np.ptp(secant) >= _SECANT_SPAN_MIN:
        state.equation = replace(equation, form=B0())
        if angles.min() > _TOO_OBLIQUE_FOR_UNITY:
            state.report(
                "no-normal-incidence",
                "note",
                f"the sun came no nearer to the normal than {angles.min():.0f}°, so "
                f"{symbol_of(state.optical)} rests on the b0 form. Add points below 20°.",
            )
        return
    seen = f"The incidence only ranges from {angles.min():.0f}° to {angles.max():.0f}°"
    if np.ptp(angles) < 1:
        seen = f"The incidence is always about {angles.mean():.0f}°"
    state.reasons["b0"] = f"{seen}. b0 needs points both near the normal and at 45° to 60°."
    usual = float(np.degrees(np.arccos(1 / (1 + secant.mean()))))
    if usual > _TOO_OBLIQUE_FOR_UNITY:
        state.reasons[state.optical] = state.reasons["kd"] = (
            f"{seen}, where the efficiency at normal incidence cannot be told from the IAM. "
            "Add points below 20°."
        )
    elif usual > _NEAR_NORMAL and equation.setup.kind.end_loss is None:
        state.report(
            "modifier-taken-as-one",
            "note",
            f"K is taken as 1 at about {usual:.0f}°, so {symbol_of(state.optical)} may be low by "
            f"{15 * secant.mean():.0f}%. Add points below 20° and at 45° to 60°.",
        )


def follow_cut_off(state: FitState) -> None:
    """A fixed concentrator's K drops at its acceptance angle, so a table takes the place of b0."""
    equation, fit = state.equation, state.fit
    kind = equation.setup.kind
    if fit is None or not isinstance(equation.form, B0) or not kind.has_acceptance_angle:
        return
    table = tabulate(equation.data, first=15)
    if not 1 < len(table.knots) < state.spare_rows:
        return
    terms = tuple(term for term in equation.terms if term != "end_loss")
    tabulated = replace(equation, form=table, terms=terms)
    better = solve(tabulated.problem, fit.values)
    misfit = fit.variance - better.variance
    if fit.values["b0"] >= B0_MAX or misfit > max(_CUT_OFF_MISFIT**2, better.variance):
        state.equation, state.fit = tabulated, better
        state.reasons["b0"] = "K drops at an acceptance angle, so its table takes the place of b0."


def add_end_loss(state: FitState) -> None:
    equation = state.equation
    if equation.setup.kind.end_loss is None or "end_loss" in equation.terms:
        return
    angles = angles_of(equation.data)
    # Beside the b0 form it needs a third angle, which set angles at 0° and 50° do not give.
    shapes = [np.ones(len(angles)), *[sec_aoi_minus_one(angles)] * isinstance(equation.form, B0)]
    distinct = collinearity_residual(np.tan(np.radians(np.minimum(angles, 80))), shapes)
    if distinct > _END_LOSS_SPREAD_MIN and state.spare_rows > 4:
        state.equation = replace(equation, terms=(*equation.terms, "end_loss"))


def _choose_biaxial(state: FitState) -> bool:
    """False where the rows allow no more than one curve, which is then never published as b0."""
    data = state.equation.data
    if data.transversal is not None:
        form = tabulate_biaxial(data)
        if form.typical and len(form.typical) < state.spare_rows:
            state.equation = replace(state.equation, form=form)
            state.reasons["b0"] = "The IAM is biaxial: its two tables take the place of b0."
            _require_normal_incidence(state)
            return True
    if angles_of(data).max() >= OBLIQUE:
        state.reasons["b0"] = "The IAM is biaxial, and there are too few points for its tables."
        if data.transversal is None:
            state.reasons["b0"] = "The IAM is biaxial, and the projected angles are not known."
            state.report(
                "no-projected-angles",
                "warning",
                "the IAM differs along and across the tubes or reflectors, so one "
                "angle of incidence gives no IAM. Add channels.incidence_transversal and "
                "channels.incidence_longitudinal, or calendar time and the [site].",
            )
    return False


def _require_normal_incidence(state: FitState) -> None:
    """No form carries K across tubes, or along a Fresnel field, from afar to the normal."""
    kind, data = state.equation.setup.kind, state.equation.data
    nearest = {"transversal angle": np.percentile(angles_of(data, "transversal"), 2)}
    if kind.concentrates and kind.acceptance < _NEAR_THE_PLANE:
        nearest["angle of incidence"] = np.percentile(angles_of(data), 2)
    name = max(nearest, key=nearest.__getitem__)
    if nearest[name] > _NEAR_THE_PLANE:
        reason = (
            f"the {name} hardly came under {nearest[name]:.0f}°, so the efficiency at normal "
            "incidence cannot be told from the IAM. Add points with the sun near the normal."
        )
        state.reasons[state.optical] = state.reasons["kd"] = f"T{reason[1:]}"
        state.report("no-normal-incidence", "warning", reason)


def check_iam(state: FitState, t_ratio_min: float) -> None:
    if state.fit is None or not state.has("b0"):
        return
    b0, kind = state.fit.values["b0"], state.equation.setup.kind
    flat = kind.flat_cover and (kind.declared or not kind.tracks)  # else it may be a trough
    causes = "Check the clock, the time zone, the tilt and the azimuth"
    if abs(b0) >= B0_MAX:
        size = f"{b0:.2f}" if abs(b0) < 10 else "beyond ±10"
        reason = f"b0 would be {size}, which no collector has. {causes}."
        state.report("impossible-modifier", "warning", reason)
        state.reasons["b0"] = reason
        if b0 < 0:  # the optical efficiency is then too low by as much as K is too high
            state.fail(reason)
    elif b0 < _B0_MIN and state.fit.t_ratio("b0") < -t_ratio_min and _surely_beyond(state, 0.0):
        state.report("modifier-above-one", "warning", f"b0 is {b0:.3f}: {RISING_IAM}")
    elif flat and b0 > _B0_STEEP and _surely_beyond(state, _B0_STEEP):
        state.report(
            "modifier-too-steep",
            "warning",
            f"b0 is {b0:.2f}, where flat plates have 0.05 to 0.25. A shadow under a low sun "
            "passes for an IAM. For rows, give site.row_pitch and site.row_length; leave other "
            f"shaded periods out with [[exclude]]. Otherwise, {causes.lower()}.",
        )


def _surely_beyond(state: FitState, limit: float) -> bool:
    b0 = state.estimate("b0")
    return abs((b0.value or 0.0) - limit) > COVERAGE * (b0.u or 0.0)
