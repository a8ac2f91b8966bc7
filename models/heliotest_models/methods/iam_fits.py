"""The one measured K(θ) that report, yield and exports use, and the Kd that it gives."""

from dataclasses import dataclass, replace

import numpy as np

from heliotest_models import iam
from heliotest_models.arrays import Array
from heliotest_models.collectors import CollectorKind
from heliotest_models.iam import Ambrosetti, Biaxial, Form, Tabulated
from heliotest_models.measurements import Measurements
from heliotest_models.methods.equation import UNMEASURED_B0
from heliotest_models.methods.fit_state import FitState
from heliotest_models.regression.least_squares import Fit, solve
from heliotest_models.regression.monte_carlo import MonteCarloSamples
from heliotest_models.results.base import Estimate
from heliotest_models.results.thermal import Modifier

_KEYS = [f"{angle:g}" for angle in iam.TABLE_ANGLES]
_KAPPA_RANGE = (1.0, 30.0)
_AT_A_KNOT = 2.5  # degrees
_CUT_OFF = 0.5  # a K under this lies beyond the acceptance angle
_NO_CUT_OFF_SEEN = (
    "K_L was not measured, and K_T shows no acceptance angle, so K_L may have one. Measure with "
    "the sun off the normal in the plane of the slope."
)
_NOT_FITTED = Estimate.undetermined("Ambrosetti's form was not fitted.")

# Standard uncertainties of what the equation leaves out; docs/uncertainty.md gives the reasons.
_NEAR_NORMAL_ERROR = 0.006  # of K from 30° on: the rows that fix K = 1 are not quite normal
_OBLIQUE_ERROR = 0.01  # of K at 60°: a pyranometer's directional response
_BIAXIAL_ERROR = 0.03  # more at 60°, since K_L K_T only approximates a tube's optics
_DIFFUSE_IN_K = 0.1  # of 1 − K, where K was measured on beam and diffuse light together
_EXTRAPOLATION_ERROR = 0.5  # of K's fall beyond the last measured angle
_DRIFT_PER_DEGREE = {True: 0.002, False: 0.012}  # or this share of K, by whether the cover is flat
_EXTRAPOLATION_ERROR_MAX = 0.4  # of K, so that K − 2u stays above zero
_CONCENTRATOR_TAIL = (1.0, 0.5)  # those two beyond 60°, where a concentrator's K may reach zero
_CUT_OFF_ERROR = 0.4  # of a knot's distance from its neighbours' line: steps of 10° blur a cut-off
_ANISOTROPY_ERROR = 0.025  # of Kd: the sky is not even, and the ground is darker


@dataclass(frozen=True)
class MeasuredIam:
    form: Tabulated | Biaxial
    draws: MonteCarloSamples  # holds the form's parameters
    kind: CollectorKind
    on_beam: bool  # False where K was fitted to the whole irradiance
    kappa: Estimate = _NOT_FITTED

    def tables(self, method: str) -> Modifier:
        if isinstance(self.form, Tabulated):
            return Modifier(method=method, kappa=self.kappa, table=self._table(self.form))
        absent = Estimate.undetermined("The IAM is biaxial, and no one curve describes it.")
        return Modifier(
            method=method,
            kappa=absent,
            table=dict.fromkeys(_KEYS, absent),
            longitudinal=self._table(self.form.longitudinal),
            transversal=self._table(self.form.transversal),
        )

    def kd(self) -> Estimate:
        """The curve's mean over the hemisphere, which is how ISO 9806 has a steady test give Kd."""
        form = self.form
        if isinstance(form, Tabulated):
            mean = iam.diffuse(lambda angles: self._curve(form, angles))
        elif not form.transversal.knots:
            return Estimate.undetermined("K_T was not measured.")
        else:
            mean = iam.diffuse(
                lambda angles: self._curve(form.longitudinal, angles),
                lambda angles: self._curve(form.transversal, angles),
            )
        mean = mean * (1 + _ANISOTROPY_ERROR * self.draws.deviate("equation: diffuse"))
        return self.draws.estimate(
            mean, "-", "Not measured by this fit: it is the IAM's mean over the sky."
        )

    def _table(self, form: Tabulated) -> dict[str, Estimate]:
        if not form.knots and form.angle == "transversal":
            why = "The transversal angle varied too little."
            return dict.fromkeys(_KEYS, Estimate.undetermined(why))
        if not form.knots and self._may_cut_off_along():
            return dict.fromkeys(_KEYS, Estimate.undetermined(_NO_CUT_OFF_SEEN))
        curve = self._curve(form, iam.TABLE_ANGLES[:, None])
        return {
            key: self.draws.estimate(samples, "-", _remark(form, angle))
            for key, angle, samples in zip(_KEYS, iam.TABLE_ANGLES, curve, strict=True)
        }

    def _may_cut_off_along(self) -> bool:
        """Whether a fixed concentrator's acceptance angle, unseen in K_T, may lie in K_L."""
        kind, form = self.kind, self.form
        if not isinstance(form, Biaxial) or not kind.has_acceptance_angle:
            return False
        across = [self.draws[name][0] for name in form.transversal.typical]
        return kind.acceptance < iam.B0_VALID_TO and min(across, default=1.0) > _CUT_OFF

    def _curve(self, form: Tabulated, angles: Array) -> Array:
        """A row for each of a column of angles, and a column for each trial."""
        draws, last = self.draws, form.knots[-1] if form.knots else 0.0
        b0, u = UNMEASURED_B0[0]
        p = {form.unmeasured: b0 + u * draws.deviate("assumed Kd")} | draws.parameters
        k = form.curve(p, angles)
        if "end_loss" in p:
            k = k - p["end_loss"] * iam.end_loss(np.minimum(angles, last), form)
        best, at_last = k[:, :1], float(np.ravel(form.curve(p, last))[0])
        measured = np.minimum(angles, last)
        oblique = _OBLIQUE_ERROR + _BIAXIAL_ERROR * isinstance(self.form, Biaxial)
        own = _NEAR_NORMAL_ERROR * np.minimum(measured / 30, 1)
        own = own + oblique * iam.sec_aoi_minus_one(measured)
        if not self.on_beam:
            own = own + _DIFFUSE_IN_K * np.abs(1 - np.ravel(form.curve(p, measured)[:, 0]))[:, None]
        if self.kind.has_acceptance_angle and len(form.knots) > 1:
            own = own + _CUT_OFF_ERROR * _bend(form, p, measured)
        in_tail = self.kind.concentrates & (angles > iam.B0_VALID_TO)
        share = np.where(in_tail, _CONCENTRATOR_TAIL[0], _EXTRAPOLATION_ERROR)
        most = np.where(in_tail, _CONCENTRATOR_TAIL[1], _EXTRAPOLATION_ERROR_MAX)
        fall = share * np.abs(1 - best / max(at_last, 1e-9)) * (angles > last)
        drift = _DRIFT_PER_DEGREE[self.kind.flat_cover or form.angle == "longitudinal"]
        further = np.minimum(np.maximum(fall, drift * (angles - last)), most)
        own = own * np.minimum(best / max(at_last, 1e-9), 1)
        errors = own * draws.deviate("equation: IAM")
        return np.asarray(k + errors + best * further * draws.deviate("extrapolation"))


def _bend(form: Tabulated, p: iam.Parameters, angles: Array) -> Array:
    """How far K lies from the line through the two neighbouring knots, around each angle."""
    knots = np.array([0.0, *form.knots])
    k, secant = form.curve(p, knots[:, None])[:, 0], iam.sec_aoi_minus_one(knots)
    share = (secant[1:-1] - secant[:-2]) / (secant[2:] - secant[:-2])
    bends = np.abs(k[1:-1] - k[:-2] - share * (k[2:] - k[:-2]))
    return np.asarray(np.interp(angles, knots, [0.0, *bends, bends[-1]]))


def _remark(form: Tabulated, angle: float) -> str | None:
    if angle == 90 or any(abs(angle - knot) <= _AT_A_KNOT for knot in form.knots):
        return None
    if not form.knots:
        return "Not measured: the angle varied too little, so a typical curve is assumed."
    return f"Extrapolated from {form.knots[-1]:g}°." if angle > form.knots[-1] else "Interpolated."


def table_form(data: Measurements, spare_rows: int) -> Tabulated:
    """A knot for each measured angle if the rows allow; else one, which draws the b0 form."""
    form = iam.tabulate(data)
    if form.knots and len(form.knots) <= spare_rows:
        return form
    return Tabulated("incidence", (float(min(round(iam.angles_of(data).max()), 80)),))


def measure_iam(state: FitState) -> MeasuredIam | None:
    """The fit repeated with a table in the place of b0. None where K was not determined.

    K is to apply to the beam. So where a fit took it for the whole irradiance and the diffuse part
    is logged, that part is set aside with the Kd that the first curve gives.
    """
    form, data = state.equation.form, state.equation.data
    if state.fit is None or not state.has(state.optical):
        return None
    kind, on_beam = state.equation.setup.kind, "kd" in state.fit.values
    if isinstance(form, Biaxial) or (isinstance(form, Tabulated) and form.knots):
        found = MeasuredIam(form, state.fit.monte_carlo, kind, on_beam)
    elif state.has("b0"):
        form = table_form(data, len(data) - len(state.fit.names) - 2)
        found = MeasuredIam(form, _refit(state, form).monte_carlo, kind, on_beam)
    else:
        return None
    if not on_beam and data.diffuse is not None and not may_concentrate(state):
        kd = found.kd()
        if kd.value is not None and kd.u is not None:
            assumed = {**state.equation.assumed, "kd": (kd.value, kd.u)}
            state = replace(state, equation=replace(state.equation, assumed=assumed))
            found = MeasuredIam(form, _refit(state, form).monte_carlo, kind, True)
    if isinstance(form, Biaxial):
        return found
    return replace(found, kappa=kappa_of(_refit(state, Ambrosetti())))


def may_concentrate(state: FitState) -> bool:
    """Whether it could be a concentrator: no kind is declared, and it tracks or loses little."""
    kind = state.equation.setup.kind
    if kind.declared or state.fit is None or state.has("kd"):
        return False
    if kind.tracks or not state.has(state.slope):
        return kind.tracks
    values = state.fit.values
    return values[state.slope] + 50 * values.get("a2", 0.0) < kind.least_loss


def _refit(state: FitState, form: Form) -> Fit:
    assert state.fit is not None
    return solve(replace(state.equation, form=form).problem, state.fit.values)


def kappa_of(fit: Fit) -> Estimate:
    """From a fit with Ambrosetti's form."""
    kappa = fit.values["kappa"]
    if not _KAPPA_RANGE[0] < kappa < _KAPPA_RANGE[1] or fit.standard_error("kappa") > kappa / 2:
        return Estimate.undetermined("K does not fall clearly enough with the angle for this form.")
    return fit.monte_carlo.estimate(fit.monte_carlo["kappa"], "-")
