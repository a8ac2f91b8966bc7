"""Efficiency and the incidence angle modifier (IAM). A chart has one fit, over its own points."""

import altair as alt
import numpy as np
import polars as pl

from heliotest_dashboards import theme
from heliotest_dashboards.blocks import Figure, Key, formula
from heliotest_dashboards.charts.linking import layered, selectable
from heliotest_dashboards.charts.marks import curve_layers, estimate_layers, x_axis, y_axis
from heliotest_dashboards.charts.points import interval_marks, plain_marks, point_keys, point_marks
from heliotest_dashboards.labels import IAM_EQUATION, evaluation_name, is_of_the_beam, optical_name
from heliotest_dashboards.page_data import PageData
from heliotest_models.methods.equation import Conditions, useful_power
from heliotest_models.results.base import Curve, Estimate
from heliotest_models.results.standard import Reported
from heliotest_models.results.thermal import Modifier, QuasiDynamic, SteadyState

REDUCED = "reduced_temperature_m2k_w"
MEAN_REDUCED = "mean_reduced_m2k_w"
_BRIGHT = 700  # W/m²
_BANDS = "Bands: k = 2."
_ON_INLET = "Reduced inlet temperature is (T_{in} − T_{amb})/I_{T}."
_MODEL = Key("First-principles model", theme.MODELLED, "dash")

_Drawn = tuple[list[alt.Chart], list[Key]]


def efficiency_figure(page: PageData) -> Figure | None:
    """The headline's efficiency curve."""
    fit = page.results.headline
    if isinstance(fit, QuasiDynamic):
        return _of_intervals(page, fit)
    if fit and page.headline_is("steady-state", "standard"):
        return _of_standard_points(page, fit)
    return extended_figure(page, with_model=not page.on_paper)


def extended_figure(page: PageData, *, with_model: bool = True) -> Figure | None:
    """All steady points on the inlet temperature, with their extended fit and the model."""
    points, results = page.points, page.results
    corrected = "normal_efficiency" in points.columns
    field = "normal_efficiency" if corrected else "efficiency"
    x, y = x_axis(REDUCED, zero=True), y_axis(field, "Efficiency η [–]", zero=True)
    model = results.model.efficiency_curve if results.model and with_model else None
    fitted = results.steady_state.efficiency_curve if results.steady_state else None
    layers, keys = _curves(
        x, y, (model, _MODEL), (fitted, Key("Extended steady-state fit", theme.FITTED))
    )
    caption = f"{_ON_INLET} {_BANDS}" if layers else _ON_INLET
    if not {field, REDUCED} <= set(points.columns):
        return Figure("Efficiency", layered(*layers), formula(caption), keys) if layers else None
    if corrected:
        caption += " Points are corrected, as in the fit, for incidence and any other term."
    chart = selectable(page, point_marks(page, x, y), *layers)
    caption += _thinned(page)
    return Figure(
        "Efficiency", chart, formula(caption), point_keys(page) + keys, {"points": points}
    )


def standard_abscissa(page: PageData) -> str:
    """The reduced temperature on which the standard's efficiency curve is drawn."""
    standard = page.results.standard
    if standard is None or standard.steady_state is None or standard.temperature == "inlet":
        return REDUCED
    return REDUCED if standard.steady_state.a1.value is None else MEAN_REDUCED


def _of_standard_points(page: PageData, fit: SteadyState) -> Figure | None:
    points = page.points
    if "standard_efficiency" not in points.columns:
        return None
    y, label = y_axis("standard_efficiency", zero=True), "Standard steady-state fit"
    if fit.fr_ul.value is None:  # a heater that draws ambient air has one reduced temperature
        x, caption = x_axis("irradiance_w_m2"), "F_{R}(τα) is the mean of the points."
        curve = _level(fit.fr_ta, page.all_points.drop_nulls("standard_efficiency"))
    elif standard_abscissa(page) == REDUCED:
        x, curve, caption = x_axis(REDUCED, zero=True), fit.efficiency_curve, _ON_INLET
    else:
        used = page.all_points.drop_nulls("standard_efficiency")
        irradiance = round(float(used["standard_irradiance_w_m2"].to_numpy().mean()))
        x = x_axis(MEAN_REDUCED, zero=True)
        curve = _mean_curve(fit, used[MEAN_REDUCED].to_numpy(), irradiance)
        label += ", at 3 m/s" if fit.a3 and fit.a3.value else ""
        caption = (
            "Reduced mean temperature is ΔT over the irradiance. The points are as measured, and "
            f"the curve holds at their mean irradiance, {irradiance} W/m²."
        )
    layers, keys = _curves(x, y, (curve, Key(label, theme.FITTED)))
    chart = selectable(page, plain_marks(page, x, y, theme.MEASURED, "circle"), *layers)
    keys.insert(0, Key("Efficiency point", theme.MEASURED, "dot"))
    return Figure("Efficiency", chart, formula(f"{caption} {_BANDS}"), keys, {"points": points})


def _level(efficiency: Estimate, points: pl.DataFrame) -> Curve | None:
    if efficiency.value is None:
        return None
    sun = points["irradiance_w_m2"].to_numpy()
    return Curve(x=[sun.min(), sun.max()], y=[efficiency.value] * 2, u=[efficiency.u or 0] * 2)


def _mean_curve(fit: SteadyState, reached: np.ndarray, irradiance: float) -> Curve:
    """The fit against x = ΔT/G, at normal incidence and in the reference wind."""
    x = np.linspace(min(reached.min(), 0), reached.max(), 25)
    at, optical = Conditions(irradiance=irradiance, excess=x * irradiance), optical_name(fit)
    # The equation is linear in its parameters, so each one's slope is the equation with it alone.
    slopes = {
        name: np.broadcast_to(useful_power({optical: 0.0, name: 1.0}, at) / irradiance, x.shape)
        for name in (optical, "a1", "a2")
    }
    y = np.sum([(getattr(fit, name).value or 0) * slope for name, slope in slopes.items()], axis=0)
    variance = np.zeros_like(x)
    if covariance := fit.mean_form_covariance:
        jacobian = np.array([slopes.get(name, 0 * x) for name in covariance.names])
        variance = np.einsum("ix,ij,jx->x", jacobian, np.array(covariance.matrix), jacobian)
    return Curve(x=x.tolist(), y=y.tolist(), u=np.sqrt(variance.clip(0)).tolist())


def _of_intervals(page: PageData, fit: QuasiDynamic) -> Figure | None:
    """Under a weak sun an interval lies far from the curve, which is drawn for a clear sky."""
    x, y = x_axis(REDUCED, zero=True), y_axis("efficiency", "Efficiency η [–]", zero=True)
    key = Key("Quasi-dynamic fit, blue sky", theme.FITTED)
    layers, keys = _curves(x, y, (fit.efficiency_curve, key))
    intervals, caption, data = page.headline_intervals, f"{_ON_INLET} {_BANDS}", {}
    if {"efficiency", REDUCED, "irradiance_w_m2"} <= set(intervals.columns):
        bright = intervals.filter(pl.col("irradiance_w_m2") >= _BRIGHT)
        if bright.height:
            layers.insert(0, interval_marks(page, x, y, "bright_intervals", bright))
            keys.insert(0, Key(f"Interval above {_BRIGHT} W/m²", theme.MEASURED, "dot"))
            caption += " Intervals are as measured, at any incidence and with any stored heat."
            data = {"bright_intervals": bright}
    return Figure("Efficiency", layered(*layers), formula(caption), keys, data) if layers else None


def exergy_figure(page: PageData) -> Figure | None:
    """Exergy efficiency against reduced temperature."""
    if not {"exergy_efficiency", REDUCED} <= set(page.points.columns):
        return None
    x, y = x_axis(REDUCED, zero=True), y_axis("exergy_efficiency", zero=True)
    chart = selectable(page, point_marks(page, x, y))
    caption = formula(_ON_INLET + _thinned(page))
    return Figure("Exergy efficiency", chart, caption, point_keys(page), {"points": page.points})


def iam_figure(page: PageData) -> Figure | None:
    """The headline's b₀ form over what it was fitted to: its points' K, or else its table."""
    reported, title = page.reported, "Incidence angle modifier (IAM)"
    if reported is None:
        return None
    field = "standard_iam" if reported.evaluation == "standard" else "modifier"
    x, y = _incidence_axis(), y_axis(field, "IAM K [–]")
    model = page.results.model if page.headline_is("steady-state", "extended") else None
    modelled = model.modifier_curve if model and not page.on_paper else None
    layers, keys = _curves(
        x, y, (modelled, _MODEL), (reported.fit.modifier_curve, _b0_key(reported))
    )
    caption = f"From the {evaluation_name(reported)}."
    caption += f" {IAM_EQUATION.content}. {_BANDS}" if layers else ""
    biaxial = reported.modifier is not None and reported.modifier.transversal is not None
    if reported.method == "quasi-dynamic" or biaxial:
        marks, names = _table_layers(reported.modifier, x, y, measured_only=not biaxial)
        figure = Figure(title, layered(*layers, *marks), formula(caption), names + keys)
        return figure if layers or marks else None
    if not {field, "incidence_deg"} <= set(page.points.columns):
        return Figure(title, layered(*layers), formula(caption), keys) if layers else None
    if reported.evaluation == "standard":
        dots = plain_marks(page, x, y, theme.MEASURED, "circle")
        keys.insert(0, Key("IAM point", theme.MEASURED, "dot"))
    else:
        dots, keys = point_marks(page, x, y), point_keys(page) + keys
    caption += " A point's K is the one that would put it on the efficiency curve."
    chart = selectable(page, dots, *layers)
    return Figure(title, chart, formula(caption), keys, {"points": page.points})


def _b0_key(reported: Reported) -> Key:
    return Key("b₀ form" + ", of the beam" * is_of_the_beam(reported.fit), theme.FITTED)


def iam_table_figure(page: PageData) -> Figure | None:
    """The headline's IAM in 10° steps."""
    x, y = _incidence_axis(), y_axis("modifier", domainMin=0)
    layers, keys = _table_layers(page.reported.modifier if page.reported else None, x, y)
    if not layers:
        return None
    caption, model = "Bars: k = 2.", page.results.model
    if model and model.longitudinal_curve and model.transversal_curve:
        for curve in (model.longitudinal_curve, model.transversal_curve):
            layers = curve_layers(curve, x, y, _MODEL.colour, _MODEL.label, dashed=True) + layers
        caption, keys = "Bars and bands: k = 2.", [*keys, _MODEL]
    return Figure("IAM in 10° steps", layered(*layers), caption, keys)


def _table_layers(
    modifier: Modifier | None, x: alt.X, y: alt.Y, *, measured_only: bool = False
) -> _Drawn:
    if modifier is None:
        return [], []
    tables = [
        (modifier.table, Key("Table of K", theme.MEASURED, "dot"), "circle"),
        (modifier.longitudinal, Key("Longitudinal", theme.GREEN, "diamond"), "diamond"),
        (modifier.transversal, Key("Transversal", theme.PURPLE, "cross"), "cross"),
    ]
    layers, keys = [], []
    for table, key, shape in tables:
        steps = [
            (float(angle), k)
            for angle, k in (table or {}).items()
            if k.value is not None and not (measured_only and (k.reason or not k.value))
        ]
        if len(steps) > 1:
            bars, marks = estimate_layers(steps, x, y, key.colour, shape, key.label)
            line = [] if measured_only else [marks.mark_line(color=key.colour, strokeWidth=1)]
            layers += [*line, bars, marks]
            keys.append(key)
    return layers, keys


def _incidence_axis() -> alt.X:
    return x_axis("incidence_deg", "Angle of incidence θ [°]", zero=True)


def _curves(x: alt.X, y: alt.Y, *curves: tuple[Curve | None, Key]) -> _Drawn:
    """The last is drawn on top, and listed first."""
    layers: list[alt.Chart] = []
    keys: list[Key] = []
    for curve, key in curves:
        if curve:
            layers += curve_layers(curve, x, y, key.colour, key.label, dashed=key.mark == "dash")
            keys.insert(0, key)
    return layers, keys


def _thinned(page: PageData) -> str:
    drawn, total = page.points.height, page.all_points.height
    return f" {drawn:,} of the {total:,} points are drawn." if drawn < total else ""
