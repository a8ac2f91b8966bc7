"""A test's charts by name: one list for Python, the command line, the dashboard and the report."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import altair as alt
import polars as pl
from altair.utils.schemapi import debug_mode

from heliotest_dashboards.blocks import Figure, Panels, figures_in
from heliotest_dashboards.charts import efficiency, estimates, residuals, series
from heliotest_dashboards.charts.standalone import WIDTH, Spec, standalone, table_parts
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.theme import register_print_font
from heliotest_dashboards.view import TestView
from heliotest_models.errors import InputError

FORMATS = ("svg", "png", "pdf", "csv")
PRINT_DPI = 300
_MOST_POINTS = 20_000  # a year of 10-minute intervals

Draw = Callable[[PageData], Figure | Panels | None]


def _of(part: str, draw: Callable[[Any], Figure | Panels | None]) -> Draw:
    """For a chart that needs only one part of the results."""
    return lambda page: draw(found) if (found := getattr(page.results, part)) else None


def _power_curves(page: PageData) -> Figure | None:
    table = page.reported.power_table if page.reported else None
    return estimates.power_curves(table) if table else None


CHARTS: dict[str, Draw] = {
    "efficiency": efficiency.efficiency_figure,
    "iam": efficiency.iam_figure,
    "iam-table": efficiency.iam_table_figure,
    "residuals": residuals.headline_residuals,
    "extended-efficiency": efficiency.extended_figure,
    "extended-residuals": residuals.point_residuals,
    "time-series": series.time_series,
    **{name: functools.partial(series.one_series, name=name) for name in series.PANELS},
    "days": _of("days", estimates.day_panels),
    "exergy": efficiency.exergy_figure,
    "power-curves": _power_curves,
    "predicted-power": series.power_over_time,
    "interval-residuals": residuals.interval_residuals,
    "interval-sensitivity": _of("quasi_dynamic", estimates.sensitivity_panels),
    "step-response": _of("step_responses", estimates.step_figure),
    "flow-levels": _of("flow_levels", estimates.flow_figure),
    "pressure-drop": _of("pressure_drop", estimates.pressure_drop_figure),
    "uncertainty-budget": estimates.headline_budget,
    "diagnosis": residuals.cause_residuals,
    "history": _of("history", estimates.history_panels),
}


def chart(page: PageData, name: str) -> Figure | Panels | None:
    """The chart as a block of a page, or None where the test has no data for it."""
    if name not in CHARTS:
        raise InputError(f'There is no chart "{name}". Choose from {", ".join(CHARTS)}.')
    with debug_mode(False):  # the tests validate the charts; that is slow
        block = CHARTS[name](page)
    return block and replace(block, name=name)


def chart_names(view: TestView) -> list[str]:
    """Of the charts that this test has data for."""
    page = _page(view)
    return [name for name in CHARTS if chart(page, name)]


def caution_of(view: TestView) -> str:
    """What a figure must say, since it travels without its page."""
    cautions = ["Simulated data"] * view.results.simulated
    if view.results.errors:
        cautions.append("The test has an error finding")
    return ". ".join(cautions)


def named_chart(view: TestView, name: str) -> alt.TopLevelMixin:
    """The chart alone, with its data. One that the test has no data for says so."""
    register_print_font()
    if block := chart(_page(view), name):
        spec = _with_data(view, block)
    else:
        mark = {"type": "text", "text": _lacking(name)}
        spec = {"layer": [{"data": {"values": [{}]}, "mark": mark}], "width": WIDTH, "height": 40}
    with debug_mode(False):
        whole: alt.TopLevelMixin = _as_altair(spec)
    return whole


def _as_altair(spec: Spec) -> Any:
    """As Altair's from_dict, which takes seconds."""
    kinds = {"layer": alt.LayerChart, "hconcat": alt.HConcatChart, "vconcat": alt.VConcatChart}
    made = next((kind for key, kind in kinds.items() if key in spec), alt.Chart)()
    for key, value in spec.items():
        made[key] = list(map(_as_altair, value)) if key in kinds else value
    if "encoding" in spec:
        made.encoding = alt.FacetedEncoding(**spec["encoding"])
    if "params" in spec:
        made.params = [alt.VariableParameter(**parameter) for parameter in spec["params"]]
    return made


def chart_table(view: TestView, name: str) -> pl.DataFrame:
    """What the chart draws. `Series` tells its points and its curves apart."""
    block = _required(view, name)
    specs, datasets = _specs(block)
    return pl.concat(
        (
            pl.DataFrame(datasets[part["dataset"]], infer_schema_length=None).select(
                pl.lit(part["label"]).alias("Series"),
                *(pl.col(field).alias(heading) for field, heading in part["columns"].items()),
            )
            for part in table_parts(block, specs)
            if datasets[part["dataset"]]
        ),
        how="diagonal_relaxed",
    )


def chart_file(view: TestView, name: str, form: str) -> bytes:
    """The content of an SVG, PNG or PDF file of the chart, or of a CSV file of its data."""
    import vl_convert

    if form not in FORMATS:
        raise InputError(f'A chart cannot be saved as "{form}". Choose from {", ".join(FORMATS)}.')
    if form == "csv":
        # Without the byte order mark, Excel garbles ² and °.
        return chart_table(view, name).write_csv().encode("utf-8-sig")
    register_print_font()
    spec = _with_data(view, _required(view, name))
    svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
    if form == "svg":
        return svg.encode()
    return (
        vl_convert.svg_to_pdf(svg) if form == "pdf" else vl_convert.svg_to_png(svg, ppi=PRINT_DPI)
    )


def _page(view: TestView) -> PageData:
    return PageData(view, on_paper=False, most_points=_MOST_POINTS)


def _required(view: TestView, name: str) -> Figure | Panels:
    if block := chart(_page(view), name):
        return block
    raise InputError(f"{_lacking(name)} Its charts are {', '.join(chart_names(view)) or 'none'}.")


def _lacking(name: str) -> str:
    return f'The test has no data for the chart "{name}".'


def _specs(block: Figure | Panels) -> tuple[list[Spec], dict[str, list[dict[str, Any]]]]:
    """Each figure's specification, and the rows of all their datasets."""
    figures = figures_in([block])
    specs = [figure.spec() for figure in figures]
    frames = {name: frame for figure in figures for name, frame in figure.data.items()}
    inline = {name: rows for spec in specs for name, rows in spec["datasets"].items()}
    return specs, inline | {name: frame.to_dicts() for name, frame in frames.items()}


def _with_data(view: TestView, block: Figure | Panels) -> Spec:
    specs, datasets = _specs(block)
    return standalone(block, specs, caution_of(view)) | {"datasets": datasets}
