"""The steady-state fit, on the inlet temperature and on the mean temperature."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from heliotest_models.arrays import Array, Indices, Mask
from heliotest_models.fitting import curves
from heliotest_models.fitting.choice_of_terms import (
    CURVATURE_SPAN_MIN,
    T_RATIO_MIN,
    determine,
    is_narrow,
)
from heliotest_models.fitting.determination import Determination
from heliotest_models.fitting.equation import Equation
from heliotest_models.fitting.levels import flow_levels, temperature_levels
from heliotest_models.fitting.outliers import find_outliers
from heliotest_models.fitting.setup import FitSetup
from heliotest_models.fitting.trials import miscalibrated
from heliotest_models.measurements import Measurements
from heliotest_models.results.base import Covariance, Curve, Finding
from heliotest_models.results.thermal import SteadyState

_INLET_FORM = {"eta0": "fr_ta", "a1": "fr_ul", "b0": "b0"}
_MEAN_FORM = {"eta0": "eta0_hem", "a1": "a1", "a2": "a2"}
# Under this much sun or more the fit is plain least squares on η, as in a spreadsheet.
_STRONG_SUN = 700.0  # W/m²
# A plant at one temperature meets the same sun at the same angle every day, and the line errs alike
# each time. However many its points, they count for no more than the sunny hours of one day.
_PLANT_SITUATIONS = 8
_FEWEST_FOR_STORAGE = 10  # points
_SHIFT_MIN = 2.0  # standard errors, by which stored heat must move a parameter to matter
_SLIGHT = {"eta0": 0.003, "a1": 0.05, "b0": 0.005}  # moves that no rating would show
_SLOWEST = 2400.0  # s in transit; a larger capacity would stand for something else


@dataclass(frozen=True)
class SteadyFit:
    result: SteadyState
    columns: dict[str, Array]  # by point; NaN where undetermined
    findings: list[Finding]
    inlet_form: Determination
    mean_form: Determination
    rows: Indices  # the points that were fitted


def fit_steady_state(
    points: Measurements, setup: FitSetup, covered: Mask | None = None, warming: Array | None = None
) -> SteadyFit:
    """η = fr_ta K − fr_ul (T_in − T_amb)/I_T, jointly over all points, and its mean form.

    `covered` marks points taken while a shading step had the collector covered. `warming` is each
    point's dTm/dt [K/s], where the points come from a series.
    """
    lit = np.arange(len(points)) if covered is None else np.flatnonzero(~covered)
    rows = lit[_rows_at_main_flow(points.take(lit), setup)]
    data = points.take(rows)
    equation = Equation(data, setup, "inlet", terms=("a1",), even_above=_STRONG_SUN)
    if setup.limits.field and len(data) and is_narrow(equation):
        equation = replace(equation, most_independent=_PLANT_SITUATIONS)
    line = _inlet_form(equation, None if warming is None else warming[rows])
    stored = ("a5",) if line.has("a5") else ()
    mean = Determination(
        replace(equation, basis="mean", terms=("a1", "a2", *stored), warming=line.equation.warming),
        "steady-state",
        {"eta0": "η0,hem", "a1": "a1"},
    )
    if len(data):
        _determine_mean_form(mean, line)
        _report_flows(line, points.take(lit))
        if len(lit) < len(points):
            line.report(
                "points-under-cover",
                "note",
                f"{len(points) - len(lit)} of the points were taken with the collector covered "
                "for its time constant, and are not fitted.",
            )
    else:
        for form in (line, mean):
            form.fail("No steady point was found. See which limits left the rows out.")
    columns = _point_columns(points, rows, line)
    residuals = columns["residual"][np.isfinite(columns["residual"])]
    result = SteadyState(
        points=len(data),
        fr_ta=line.estimate("eta0"),
        fr_ul=line.estimate("a1"),
        b0=line.estimate("b0"),
        eta0_hem=mean.estimate("eta0"),
        a1=mean.estimate("a1"),
        a2=mean.estimate("a2"),
        covariance=_covariance(line, _INLET_FORM),
        mean_form_covariance=_covariance(mean, _MEAN_FORM),
        efficiency_curve=_efficiency_curve(line),
        modifier_curve=curves.modifier_curve(line),
        outliers=(np.flatnonzero(columns["outlier"] == 1) + 1).tolist(),
        rms_residual=float(np.sqrt(np.mean(residuals**2))) if len(residuals) else None,
    )
    return SteadyFit(result, columns, line.findings, line, mean, rows)


def _inlet_form(equation: Equation, warming: Array | None) -> Determination:
    """Under a moving sun even a steady collector stores heat in the morning and gives it back
    later. Unless the points balance about noon that passes for a modifier, so it is fitted too.
    """
    data, setup = equation.data, equation.setup

    def determined(equation: Equation) -> Determination:
        line = Determination(equation, "steady-state", {"eta0": "F_R(τα)", "a1": "F_R·U_L"})
        determine(line, slope_by_t_ratio=setup.limits.field, optional=["a5"], t_ratio_min=0)
        return line

    plain = determined(equation)
    if warming is None or len(data) < _FEWEST_FOR_STORAGE or plain.fit is None:
        return plain
    line = determined(replace(equation, terms=("a1", "a5"), warming=warming))
    if line.fit is None or not line.has("a5") or line.has("a1") != plain.has("a1"):
        return plain
    capacity = line.fit.values["a5"]
    if capacity > _SLOWEST * equation.capacity_rate:
        return plain
    labels = {**line.labels, "b0": "b0"}
    before = {name: plain.fit.values[name] for name in labels if plain.has(name) and line.has(name)}
    # Where the inlet was raised as the day went on, stored heat passes for a part of the slope. Its
    # own T-ratio is then low, and yet without it the slope is wrong and looks certain.
    matters = any(
        abs(line.fit.values[name] - value) > _SHIFT_MIN * plain.fit.standard_error(name)
        for name, value in before.items()
    )
    if line.fit.t_ratio("a5") < T_RATIO_MIN and not matters:
        return plain
    without = [f"{labels[name]} {value:.3f}" for name, value in before.items()]
    line.report(
        "stored-heat-allowed-for",
        "note",
        f"the fit allows for the heat that the collector stored as the sun moved, {capacity:.0f} "
        f"J/(m² K). Without that, the same points give {', '.join(without)}.",
    )
    return line


def _rows_at_main_flow(points: Measurements, setup: FitSetup) -> Indices:
    """An air collector's line holds at one flow only."""
    if setup.medium != "air" or setup.limits.field or not len(points):
        return np.arange(len(points))
    return max(reversed(flow_levels(points.flow)), key=len)


def _report_flows(line: Determination, points: Measurements) -> None:
    data = line.equation.data
    if len(data) < len(points):
        line.report(
            "fitted-at-one-flow",
            "note",
            f"an air collector's parameters hold at one flow, so they come from the {len(data)} "
            f"of {len(points)} points near {data.flow.mean():.3g} kg/s. The efficiency at each "
            "flow is listed separately.",
        )
    elif not line.equation.setup.limits.field and len(flow_levels(data.flow)) > 1:
        line.report(
            "flow-varies",
            "note",
            f"the flow ranges from {data.flow.min():.3g} to {data.flow.max():.3g} kg/s. F_R "
            "depends on it, so keep it within ±10% from point to point.",
        )


def _determine_mean_form(mean: Determination, line: Determination) -> None:
    """It follows the inlet form in what cannot be known; its own findings would only repeat."""
    inlet, field = mean.equation.data.inlet, mean.equation.setup.limits.field
    if line.fit is None:
        mean.fail(line.why_not("eta0"))
        mean.reasons = dict(line.reasons)
        return
    if len(temperature_levels(inlet)) < 3 or np.ptp(inlet) < CURVATURE_SPAN_MIN:
        mean.remove("a2")
        mean.reasons["a2"] = (
            "A curvature needs three inlet temperatures that span 25 K, so a1 is the slope of a "
            "straight line."
        )
    determine(
        mean, slope_by_t_ratio=field, optional=["a2"], t_ratio_min=T_RATIO_MIN if field else 0
    )
    if not line.has("a1") and mean.has("a1"):
        mean.fail(line.why_not("a1"))


def _covariance(form: Determination, names: Mapping[str, str]) -> Covariance | None:
    if form.fit is None:
        return None
    trials = form.fit.trials
    return trials.covariance({new: trials[old] for old, new in names.items() if form.has(old)})


def _efficiency_curve(line: Determination) -> Curve | None:
    if line.fit is None or not (line.has("eta0") and line.has("a1")):
        return None
    x, trials = curves.reduced_temperature_axis(line.equation.data), line.fit.trials
    return trials.curve(x, trials["eta0"] - trials["a1"] * x[:, None])


def _point_columns(points: Measurements, rows: Indices, line: Determination) -> dict[str, Array]:
    setup, fit = line.equation.setup, line.fit

    def efficiency_of(data: Measurements) -> Array:
        return curves.per_irradiance(data.power / setup.area, data)

    efficiency, reduced = efficiency_of(points), curves.reduced_temperature(points)
    variance = np.zeros(len(points))
    for sensor in setup.biases:
        variance += (efficiency_of(miscalibrated(points, sensor, setup.biases)) - efficiency) ** 2
    residual, modifier, outlier = np.full((3, len(points)), np.nan)
    if fit is not None:
        residual[rows] = curves.per_irradiance(fit.residuals, line.equation.data)
        variance += fit.variance / np.clip(points.irradiance, 1, _STRONG_SUN) ** 2
        if line.has("eta0"):
            fitted = line.equation.form.bind(line.equation.data)(fit.values)
            modifier[rows] = fitted + residual[rows] / fit.values["eta0"]
        outlier[rows], moves = find_outliers(fit)
        _report_outliers(line, np.flatnonzero(outlier == 1) + 1, moves)
    return {
        "efficiency": efficiency,
        "u_efficiency": np.sqrt(variance),
        "reduced_temperature_m2k_w": reduced,
        "fitted_efficiency": efficiency - residual,
        "residual": residual,
        "modifier": modifier,
        "outlier": outlier,
    }


def _report_outliers(line: Determination, numbers: Indices, moves: Mapping[str, float]) -> None:
    if line.fit is None or not len(numbers):
        return
    listed = ", ".join(map(str, numbers[:10])) + (" and more" if len(numbers) > 10 else "")
    subject = f"point {listed} lies" if len(numbers) == 1 else f"points {listed} lie"
    values, labels = line.fit.values, {"b0": "b0", **line.labels}
    stated = [name for name in _INLET_FORM if line.has(name)]
    without = ", ".join(f"{labels[name]} {values[name] + moves[name]:.3f}" for name in stated)
    matters = any(abs(moves[name]) > 0.5 * line.fit.standard_error(name) for name in stated)
    if line.equation.setup.limits.field:  # among a plant's many points, some always stray
        matters &= any(abs(moves[name]) > _SLIGHT[name] for name in stated)
    gross = np.abs(line.fit.residuals).max() > 30  # W/m²
    line.report(
        "outlying-points",
        "warning" if matters and gross else "note",
        f"{subject} far from the rest, and still counted. The rest alone give {without}. "
        "Check the readings; to leave any out, add an [[exclude]] with the reason.",
    )
