"""The standard's steady-state procedure: the efficiency first, and the IAM afterwards.

    η = Q/(A G*) = η0 − a1 ΔT/G* − a2 ΔT²/G*          by plain least squares, with K = 1
    η = η0 − a6 u' − a1 ΔT/G* − a3 u' ΔT/G*           for an unglazed collector
    K = (Q/A + the heat loss at the point)/(η0 G)      at each IAM point

G* [W/m²] is the hemispherical irradiance G; G + (ε/α) L where the collector is unglazed; and
G_b + Kd G_d where it concentrates, whose K applies to the beam alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from heliotest_models import iam
from heliotest_models.arrays import Array, Mask
from heliotest_models.iam import OBLIQUE
from heliotest_models.measurements import Measurements
from heliotest_models.methods import curves, rating
from heliotest_models.methods.campaign import Coverage
from heliotest_models.methods.choice_of_iam import B0_MAX
from heliotest_models.methods.choice_of_terms import AMBIENT_AIR, determine
from heliotest_models.methods.equation import FULL_SUN, Equation, useful_power
from heliotest_models.methods.fit_state import FitState
from heliotest_models.methods.iam_fits import MeasuredIam, kappa_of, table_form
from heliotest_models.methods.setup import FitSetup
from heliotest_models.methods.steady_state import efficiency_curve, why_no_curvature, wind_terms
from heliotest_models.regression.least_squares import Problem, Residuals, goodness_of_fit
from heliotest_models.regression.stages import Stage, StagedFit, solve_second_stage
from heliotest_models.results.standard import StandardSteadyState
from heliotest_models.selection.standard_points import StandardPoints

# The procedure takes K as 1 at the efficiency points. A usual b0 says by how much that may err.
_NEAR_NORMAL = iam.Tabulated("incidence", ())
_B0_ACROSS_TUBES = 0.8  # in size: K_T is 1.05 at 20°
B0_UP_TO = iam.B0_VALID_TO + 0.5  # degrees; a point that was set to 60° may lie just beyond
COLUMNS = ("irradiance_w_m2", "efficiency", "fitted_efficiency", "iam")


@dataclass(frozen=True)
class StandardSteadyFit:
    result: StandardSteadyState
    columns: dict[str, Array]  # COLUMNS by point, NaN where it was not used
    mean_form: FitState


class _OnEfficiency(Equation):
    """Errors of efficiency count alike."""

    def gain(self, data: Measurements, k: float = 1.0) -> Array:
        """G* [W/m²], with that K."""
        known: dict[str, float] = {
            n: self.held[n][0] for n in ("kd", "emittance_ratio") if n in self.held
        }
        return np.asarray(useful_power({"eta0_b": 1.0, **known}, self.conditions(data), k))

    @property
    def problem(self) -> Problem:
        problem = super().problem
        return replace(
            problem,
            weights=FULL_SUN / np.maximum(self.gain(self.data), 1.0),
            equation_errors=problem.equation_errors | {_NEAR_NORMAL.unmeasured},
        )


def fit_standard_steady(
    points: Measurements, used: StandardPoints, coverage: Coverage, setup: FitSetup
) -> StandardSteadyFit:
    """`coverage` is that of the same points. It gains the requirement that needs the IAM."""
    normal, oblique = points.take(used.efficiency), points.take(used.iam)
    line = _fit_efficiency(normal, setup, "fr_ta", "fr_ul")
    mean = _fit_efficiency(normal, setup, "eta0_hem", "a1")
    ambient_air = setup.kind.draws_ambient_air(normal)
    stated = line if setup.limits.temperature == "inlet" or ambient_air else mean
    columns = {name: np.full(len(points), np.nan) for name in COLUMNS}
    _fill(columns, used.efficiency | used.iam, points, stated)
    columns["iam"][~used.iam] = columns["fitted_efficiency"][~used.efficiency] = np.nan

    second = _IamStage(line if ambient_air else mean, points, used, columns["iam"][used.iam])
    b0, measured = second.b0(), second.measured()
    if measured is not None:
        _hold_near_normal(coverage, measured, normal, setup)
    rated = rating.rate(mean, "steady_state", measured)
    efficiency = columns["efficiency"]
    result = StandardSteadyState(
        complete=coverage.suffices and line.has("fr_ta") and stated.fit is not None,
        points=len(normal),
        iam_points=len(oblique) if measured is not None else 0,
        flow=float(normal.flow.mean()) if len(normal) else None,
        equation=_equation_text(mean),
        fr_ta=line.estimate("fr_ta"),
        fr_ul=line.estimate("fr_ul"),
        b0=b0.estimate("b0"),
        covariance=line.covariance("fr_ta", "fr_ul"),
        efficiency_curve=efficiency_curve(line),
        modifier_curve=curves.iam_curve(b0),
        **rating.steady_terms(mean),
        **rated,
        **goodness_of_fit(efficiency, efficiency - columns["fitted_efficiency"]),
    )
    return StandardSteadyFit(result, columns, mean)


def _fit_efficiency(normal: Measurements, setup: FitSetup, optical: str, slope: str) -> FitState:
    """A negative a2 is set to zero, and the fit repeated."""
    windy, reasons = wind_terms(normal, setup)
    terms = (slope, *windy)
    if optical != "fr_ta" and len(normal):
        if (why_not := why_no_curvature(normal, setup)) is None:
            terms += ("a2",)
        else:
            reasons["a2"] = why_not
    head_on = replace(normal, incidence=None, longitudinal=None, transversal=None)
    equation = _OnEfficiency(head_on, setup, optical, terms=terms)
    state = FitState(equation, "standard steady-state", reasons=reasons)
    if not len(normal):
        state.fail("No point meets all the limits on an efficiency point.")
        return state
    determine(state, slope_by_t_ratio=False, optional=["a2"], t_ratio_min=0)
    if state.fit is not None and not state.has(slope):  # no typical slope may stand in for it
        state.equation = replace(state.equation, assumed={})
        if state.why_not(slope) != AMBIENT_AIR:  # else F_R(τα) is the points' mean efficiency
            state.fail(state.why_not(slope))
    if state.fit is not None:
        b0 = _B0_ACROSS_TUBES if setup.kind.biaxial_iam else iam.USUAL_B0
        assumed = {**state.equation.assumed, _NEAR_NORMAL.unmeasured: (0.0, b0)}
        state.equation = replace(state.equation, data=normal, form=_NEAR_NORMAL, assumed=assumed)
        state.refit()
    return state


def _power(state: FitState, data: Measurements, k: Array | float) -> Array:
    """Q/A [W/m²] by the fitted equation, with that K."""
    assert state.fit is not None
    p = state.equation.on_the_beam(state.fit.values)
    return np.asarray(useful_power(p, state.equation.conditions(data), k))


def _fill(columns: dict[str, Array], rows: Mask, points: Measurements, state: FitState) -> None:
    equation, data = state.equation, points.take(rows)
    if state.fit is None:
        return
    assert isinstance(equation, _OnEfficiency)
    gain, measured = equation.gain(data), equation.measured(data)
    lit, dark = _power(state, data, 1.0), _power(state, data, 0.0)
    columns["irradiance_w_m2"][rows] = gain
    columns["efficiency"][rows] = measured / gain
    columns["fitted_efficiency"][rows] = lit / gain
    columns["iam"][rows] = (measured - dark) / np.maximum(lit - dark, 1.0)


class _IamStage:
    """Forms of K, each fitted by plain least squares to the IAM points' K."""

    def __init__(
        self, first: FitState, points: Measurements, used: StandardPoints, k: Array
    ) -> None:
        self.first, self.k = first, k
        self.rows = points.take(np.r_[np.flatnonzero(used.efficiency), np.flatnonzero(used.iam)])
        self.later = np.arange(len(self.rows)) >= used.efficiency.sum()
        self.angles = iam.angles_of(self.rows) * self.later
        self.kind = first.equation.setup.kind
        self.why_not = self._why_not()

    def _why_not(self) -> str | None:
        if self.first.fit is None or not np.isfinite(self.k).all():
            return "The IAM needs the efficiency curve, which was not determined."
        if self.rows.incidence is None:
            return "The angle of incidence is not known."
        if self.angles.max() < OBLIQUE:
            return f"No point beyond {OBLIQUE:g}° meets the limits on an IAM point."
        if self.kind.biaxial_iam and self.rows.transversal is None:
            return "The IAM is biaxial, and the projected angles are not known."
        return None

    def b0(self) -> FitState:
        """b0 = Σ S (1 − K)/Σ S², with S = 1/cos θ − 1, from the points up to 60°."""
        rows = self.later & (self.angles <= B0_UP_TO)
        why_not = self.why_not
        if why_not is None and self.kind.biaxial_iam:
            why_not = "The IAM is biaxial: its two tables take the place of b0."
        elif why_not is None and self.angles[rows].max(initial=0) < OBLIQUE:
            why_not = f"No IAM point lies between {OBLIQUE:g}° and {iam.B0_VALID_TO:g}°."
        fit = None if why_not else self._solve(iam.B0(), rows)
        if fit is not None and abs(fit.values["b0"]) >= B0_MAX:
            why_not, fit = f"It would be {fit.values['b0']:.2f}: K follows no b0 form.", None
        return FitState(self.first.equation, self.first.method, fit, failure=why_not)

    def measured(self) -> MeasuredIam | None:
        if self.why_not is not None:
            return None
        angles = {
            name: iam.angles_of(self.rows, name) * self.later
            for name in ("incidence", "longitudinal", "transversal")
        }
        set_angles, count = replace(self.rows, **angles), int(self.later.sum())
        on_beam = "kd" in self.first.equation.held
        if self.kind.biaxial_iam:
            tables = iam.tabulate_biaxial(set_angles)
            if not 0 < len(tables.typical) <= count:
                return None
            return MeasuredIam(tables, self._solve(tables).monte_carlo, self.kind, on_beam)
        table, kappa = table_form(set_angles, count), kappa_of(self._solve(iam.Ambrosetti()))
        return MeasuredIam(table, self._solve(table).monte_carlo, self.kind, on_beam, kappa)

    def _solve(self, form: iam.Form, rows: Mask | None = None) -> StagedFit:
        first, oblique, count = self.first, self.rows.take(self.later), int((~self.later).sum())
        assert first.fit is not None
        # Where K came from the line on the inlet temperature, this keeps each point's K as it is.
        offset = _power(first, oblique, self.k) - first.equation.measured(oblique)
        second = replace(
            first.equation, form=form, power_correction=offset * first.equation.setup.area
        )

        def bind(data: Measurements) -> Residuals:
            efficiency = first.equation.bind(data.take(slice(count)))
            iam_points = second.bind(data.take(slice(count, None)))
            return lambda p: np.concatenate([efficiency(p), iam_points(p)])

        gain = _power(first, oblique, 1.0) - _power(first, oblique, 0.0)
        per_k = FULL_SUN * first.fit.values[first.optical] / np.maximum(gain, 1.0)
        weights = np.r_[first.fit.problem.weights, per_k]
        return solve_second_stage(
            replace(second.problem, data=self.rows, bind=bind, weights=weights),
            first.fit.values,
            Stage(~self.later, tuple(first.fit.names)),
            Stage(self.later if rows is None else rows, tuple(form.typical)),
        )


def _hold_near_normal(
    coverage: Coverage, measured: MeasuredIam, normal: Measurements, setup: FitSetup
) -> None:
    if (within := setup.limits.steady.iam_within) is None:
        return
    p = {name: float(samples[0]) for name, samples in measured.draws.parameters.items()}
    furthest = float(np.max(np.abs(measured.form.bind(normal)(p) - 1)))
    required, found = f"within {100 * within:g}% of 1", f"within {100 * furthest:.1f}%"
    coverage.hold(None, "IAM at the efficiency points", required, found, furthest <= within)


def _equation_text(mean: FitState) -> str | None:
    if mean.fit is None:
        return None
    held, optical, sun, where = mean.equation.held, "η0,hem", "G", ["ΔT = T_mean − T_amb"]
    if "emittance_ratio" in held:
        sun = "G″"
        where.append(f"G″ = G + {held['emittance_ratio'][0]:g} (E_L − σ T_amb⁴)")
    elif "kd" in held:
        optical, sun = "η0,b", "G*"
        where.append(f"G* = G_b + {held['kd'][0]:.3g} G_d")
    if mean.has("a3"):
        where.append("u′ = u − 3 m/s")
    terms = {"a1": f"ΔT/{sun}", "a2": f"ΔT²/{sun}", "a3": f"u′ ΔT/{sun}", "a6": "u′"}
    losses = "".join(f" − {name} {term}" for name, term in terms.items() if mean.has(name))
    return f"Q/(A {sun}) = {optical}{losses}, with {' and '.join(where)}"
