"""The steady-state fit, on the inlet temperature and on the mean temperature."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from heliotest_models.arrays import Array, Indices, Mask
from heliotest_models.measurements import Measurements
from heliotest_models.methods import curves
from heliotest_models.methods.choice_of_terms import (
    CURVATURE_SPAN_MIN,
    T_RATIO_MIN,
    WIND_TERMS,
    determine,
    is_narrow,
    why_no_wind_terms,
)
from heliotest_models.methods.equation import Equation
from heliotest_models.methods.fit_state import FitState
from heliotest_models.methods.setup import FitSetup
from heliotest_models.quantities import symbol_of
from heliotest_models.regression.least_squares import goodness_of_fit
from heliotest_models.regression.monte_carlo import miscalibrated
from heliotest_models.regression.outliers import find_outliers
from heliotest_models.results.base import Curve, Finding
from heliotest_models.results.thermal import SteadyState
from heliotest_models.selection.levels import temperature_levels

_INLET_FORM = ("fr_ta", "fr_ul", "b0")
_MEAN_FORM = ("eta0_hem", "a1", "a2")
# Under this much sun or more the fit is plain least squares on η, as in a spreadsheet.
_STRONG_SUN = 700.0  # W/m²
# A plant at one temperature meets the same sun at the same angle every day, and the line errs alike
# each time. However many its points, they count for no more than the sunny hours of one day.
_PLANT_SITUATIONS = 8
_FEWEST_FOR_STORAGE = 10  # points
_FEWEST_FOR_WIND = 8  # points
_SHIFT_MIN = 2.0  # standard errors, by which stored heat must move a parameter to matter
_SLIGHT = {"fr_ta": 0.003, "fr_ul": 0.05, "b0": 0.005}  # moves that no rating would show
_SLOWEST = 2400.0  # s in transit; a larger capacity would stand for something else
_GROSS_RESIDUAL = 30.0  # W/m², 3% of full sun
_WOBBLE = 0.15  # K, that a well-held fluid may move during a period


@dataclass(frozen=True)
class SteadyFit:
    result: SteadyState
    columns: dict[str, Array]  # by point; NaN where undetermined
    findings: list[Finding]
    inlet_form: FitState
    mean_form: FitState
    rows: Indices  # the points that were fitted


def fit_steady_state(
    points: Measurements, setup: FitSetup, covered: Mask | None = None, dtm_dt: Array | None = None
) -> SteadyFit:
    """η = fr_ta K − fr_ul (T_in − T_amb)/I_T, jointly over all points, and its mean form.

    `covered` marks points taken while a shading step had the collector covered. `dtm_dt` is each
    point's dTm/dt [K/s], where the points come from a series.
    """
    lit = np.arange(len(points)) if covered is None else np.flatnonzero(~covered)
    rows = lit[_rows_at_main_flow(points.take(lit), setup)]
    data = points.take(rows)
    windy, no_wind_terms = wind_terms(data, setup)
    equation = Equation(data, setup, "fr_ta", terms=("fr_ul", *windy), even_above=_STRONG_SUN)
    if setup.settings.cap_independent_points and len(data) and is_narrow(equation):
        equation = replace(equation, most_independent=_PLANT_SITUATIONS)
    line = _inlet_form(equation, None if dtm_dt is None else dtm_dt[rows])
    stored = ("a5",) if line.has("a5") else ()
    mean = FitState(
        replace(
            equation,
            optical="eta0_hem",
            terms=("a1", "a2", *windy, *stored),
            dtm_dt=line.equation.dtm_dt,
        ),
        "steady-state",
        reasons=no_wind_terms,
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
    result = SteadyState(
        points=len(data),
        fr_ta=line.estimate("fr_ta"),
        fr_ul=line.estimate("fr_ul"),
        b0=line.estimate("b0"),
        eta0_hem=mean.estimate("eta0_hem"),
        a1=mean.estimate("a1"),
        a2=mean.estimate("a2"),
        covariance=line.covariance(*_INLET_FORM),
        mean_form_covariance=mean.covariance(*_MEAN_FORM),
        efficiency_curve=efficiency_curve(line),
        modifier_curve=curves.iam_curve(line),
        outliers=(np.flatnonzero(columns["outlier"] == 1) + 1).tolist(),
        **goodness_of_fit(columns["efficiency"], columns["residual"]),
    )
    return SteadyFit(result, columns, line.findings, line, mean, rows)


def wind_terms(data: Measurements, setup: FitSetup) -> tuple[tuple[str, ...], dict[str, str]]:
    """a3 and a6, where an uncovered absorber met several winds; else why they are null."""
    if not setup.kind.wind_and_sky_sensitive or not len(data):
        return (), {}
    why_not = why_no_wind_terms(data)
    if why_not is None and len(data) < _FEWEST_FOR_WIND:
        why_not = "Too few points for the wind terms. Measure more."
    return (("a3", "a6"), {}) if why_not is None else ((), dict.fromkeys(WIND_TERMS, why_not))


def _inlet_form(equation: Equation, dtm_dt: Array | None) -> FitState:
    """Under a moving sun even a steady collector stores heat in the morning and gives it back
    later. Unless the points balance about noon that passes for an IAM, so it is fitted too.
    """
    data, setup = equation.data, equation.setup

    def determined(equation: Equation) -> FitState:
        line = FitState(equation, "steady-state")
        determine(
            line, slope_by_t_ratio=setup.settings.slope_by_t_ratio, optional=["a5"], t_ratio_min=0
        )
        return line

    plain = determined(equation)
    if dtm_dt is None or len(data) < _FEWEST_FOR_STORAGE or plain.fit is None:
        return plain
    line = determined(replace(equation, terms=(*equation.terms, "a5"), dtm_dt=dtm_dt))
    if line.fit is None or not line.has("a5") or line.has("fr_ul") != plain.has("fr_ul"):
        return plain
    capacity = line.fit.values["a5"]
    if capacity > _SLOWEST * equation.capacity_rate:
        return plain
    before = {
        name: plain.fit.values[name] for name in _INLET_FORM if plain.has(name) and line.has(name)
    }
    # Where the inlet was raised as the day went on, stored heat passes for a part of the slope. Its
    # own T-ratio is then low, and yet without it the slope is wrong and looks certain.
    matters = any(
        abs(line.fit.values[name] - value) > _SHIFT_MIN * plain.fit.standard_error(name)
        for name, value in before.items()
    )
    if line.fit.t_ratio("a5") < T_RATIO_MIN and not matters:
        return plain
    without = [f"{symbol_of(name)} {value:.3f}" for name, value in before.items()]
    line.report(
        "stored-heat-allowed-for",
        "note",
        f"the fit allows for the heat that the collector stored as the sun moved, {capacity:.0f} "
        f"J/(m² K). Without that, the same points give {', '.join(without)}.",
    )
    return line


def _rows_at_main_flow(points: Measurements, setup: FitSetup) -> Indices:
    """An air collector's line holds at one flow only."""
    if not setup.kind.one_flow_per_fit or not len(points):
        return np.arange(len(points))
    return max(reversed(setup.flow_levels(points)), key=len)


def _report_flows(line: FitState, points: Measurements) -> None:
    data = line.equation.data
    if len(data) < len(points):
        line.report(
            "fitted-at-one-flow",
            "note",
            f"an air collector's parameters hold at one flow, so they come from the {len(data)} "
            f"of {len(points)} points near {data.flow.mean():.3g} kg/s. The efficiency at each "
            "flow is listed separately.",
        )


def why_no_curvature(points: Measurements, setup: FitSetup) -> str | None:
    span = np.ptp(points.inlet)
    if setup.kind.wind_and_sky_sensitive and span < 2 * CURVATURE_SPAN_MIN:
        return "The standard's equation for an unglazed collector is a straight line."
    if len(temperature_levels(points.inlet)) < 3 or span < CURVATURE_SPAN_MIN:
        return (
            "A curvature needs three inlet temperatures that span 25 K, so a1 is the slope of a "
            "straight line."
        )
    return None


def _determine_mean_form(mean: FitState, line: FitState) -> None:
    """It follows the inlet form in what cannot be known; its own findings would only repeat."""
    settings = mean.equation.setup.settings
    if line.fit is None:
        mean.fail(line.why_not("fr_ta"))
        mean.reasons = line.reasons | {"a1": line.why_not("fr_ul")}
        return
    if (why_not := why_no_curvature(mean.equation.data, mean.equation.setup)) is not None:
        mean.remove("a2")
        mean.reasons["a2"] = why_not
    determine(
        mean,
        slope_by_t_ratio=settings.slope_by_t_ratio,
        optional=["a2"],
        t_ratio_min=T_RATIO_MIN if settings.curvature_by_t_ratio else 0,
    )
    if not line.has("fr_ul") and mean.has("a1"):
        mean.fail(line.why_not("fr_ul"))


def efficiency_curve(line: FitState) -> Curve | None:
    if line.fit is None or not (line.has("fr_ta") and line.has("fr_ul")):
        return None
    x, draws = curves.reduced_temperature_axis(line.equation.data), line.fit.monte_carlo
    return draws.curve(x, draws["fr_ta"] - draws["fr_ul"] * x[:, None])


def _point_columns(points: Measurements, rows: Indices, line: FitState) -> dict[str, Array]:
    setup, fit = line.equation.setup, line.fit

    def efficiency_of(data: Measurements) -> Array:
        return curves.per_irradiance(data.power / setup.area, data)

    efficiency, reduced = efficiency_of(points), curves.reduced_temperature(points)
    variance = np.zeros(len(points))
    for sensor in setup.biases:
        variance += (efficiency_of(miscalibrated(points, sensor, setup.biases)) - efficiency) ** 2
    residual, iam, outlier = np.full((3, len(points)), np.nan)
    if fit is not None:
        residual[rows] = curves.per_irradiance(fit.residuals, line.equation.data)
        variance += fit.variance / np.clip(points.irradiance, 1, _STRONG_SUN) ** 2
        if line.has("fr_ta"):
            fitted = line.equation.form.bind(line.equation.data)(fit.values)
            iam[rows] = fitted + residual[rows] / fit.values["fr_ta"]
        outlier[rows], moves = find_outliers(fit)
        _report_outliers(line, np.flatnonzero(outlier == 1) + 1, moves)
    return {
        "efficiency": efficiency,
        "u_efficiency": np.sqrt(variance),
        "reduced_temperature_m2k_w": reduced,
        "fitted_efficiency": efficiency - residual,
        "residual": residual,
        "modifier": iam,
        "outlier": outlier,
    }


def _report_outliers(line: FitState, numbers: Indices, moves: Mapping[str, float]) -> None:
    if line.fit is None or not len(numbers):
        return
    listed = ", ".join(map(str, numbers[:10])) + (" and more" if len(numbers) > 10 else "")
    subject = f"point {listed} lies" if len(numbers) == 1 else f"points {listed} lie"
    verb = "is" if len(numbers) == 1 else "are"
    values = line.fit.values
    stated = [name for name in _INLET_FORM if line.has(name)]
    without = ", ".join(f"{symbol_of(name)} {values[name] + moves[name]:.3f}" for name in stated)
    matters = any(abs(moves[name]) > 0.5 * line.fit.standard_error(name) for name in stated)
    if line.equation.setup.settings.expect_outliers:  # some of a plant's points always stray
        matters &= any(abs(moves[name]) > _SLIGHT[name] for name in stated)
    gross = np.abs(line.fit.residuals).max() > _GROSS_RESIDUAL
    line.report(
        "outlying-points",
        "warning" if matters and gross else "note",
        f"{subject} far from the rest, and {verb} still counted. The rest alone give {without}. "
        "Check the readings; to leave any out, add an [[exclude]] with the reason.",
    )


def dtm_dt_around(samples: Measurements, middles: Array, length: float) -> Array:
    """dTm/dt [K/s] over the period around each middle, as far as it is more than wobble.

    Wobble in a regressor would make the capacity too small, and leave part of the stored heat in
    the other parameters. So a well-held collector is taken to follow the sun's smooth drift.
    """
    assert samples.time is not None
    if len(samples) > 1:  # a period has at least two rows, however slow the logger
        length = max(length, 2 * float(np.median(np.diff(samples.time))))
    edges = np.searchsorted(samples.time, middles[:, None] + np.array([-0.5, 0, 0.5]) * length)
    counts = np.diff(edges)

    def growth(values: Array) -> Array:
        """From the mean of a period's first half to that of its second."""
        sums = np.concatenate([[0.0], np.cumsum(values - values[0])])
        return np.asarray(np.diff(np.diff(sums[edges]) / np.maximum(counts, 1))[:, 0])

    seconds = np.where((counts > 0).all(axis=1), growth(samples.time), np.inf)
    sun, rise, measured = (
        growth(values) / seconds
        for values in (samples.irradiance, samples.rise, samples.mean_temperature)
    )
    by_sun = sun * float(sun @ rise) / max(float(sun @ sun), 1e-30) / 2
    return np.where(np.abs(measured - by_sun) * length > _WOBBLE, measured, by_sun)
