"""Charts over time: the raw series, and measured against predicted power."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import polars as pl
import polars.selectors as cs

from heliotest_dashboards import theme
from heliotest_dashboards.blocks import Figure, Key, Panels
from heliotest_dashboards.charts.clock import Timeline
from heliotest_dashboards.charts.linking import chosen_opacity, zoomable, zoomed_domain
from heliotest_dashboards.charts.marks import (
    chart_named,
    on_field,
    seam_layers,
    time_axis,
    tooltips,
    x_axis,
    y_axis,
    zero_line,
)
from heliotest_dashboards.charts.thinning import join_periods, keep_peaks
from heliotest_dashboards.labels import COLUMNS
from heliotest_dashboards.page_data import PageData

# Each panel of the time series: its axis, its height and the colour of each column.
PANELS = {
    "irradiance": (
        "Irradiance [W/m²]",
        165,
        {"irradiance_w_m2": theme.ORANGE, "diffuse_w_m2": theme.GREY},
    ),
    "temperatures": (
        "Temperature [°C]",
        185,
        {"outlet_c": theme.VERMILION, "inlet_c": theme.BLUE, "ambient_c": theme.GREEN},
    ),
    "useful-heat": ("Useful heat [W/m²]", 150, {"power_w_m2": theme.VERMILION}),
    "efficiency-over-time": ("Efficiency [–]", 140, {"efficiency": theme.BLUE}),
    "exergy-over-time": ("Exergy efficiency [–]", 140, {"exergy_efficiency": theme.GREEN}),
    "flow": ("Flow [kg/s]", 125, {"flow_kg_s": theme.INK}),
    "wind": ("Wind [m/s]", 125, {"wind_m_s": theme.PURPLE}),
}
_LOGGED = ("irradiance", "temperatures", "flow", "wind")  # the panels of the report
_FEW_ROWS = 100  # up to here each reading is marked, as those of a table by hand are
_HEIGHT_ALONE = 280  # px
_POWERS = {
    "power_w_m2": theme.SKY,
    "fitted_power_w_m2": theme.INK,
    "dynamic_power_w_m2": theme.VERMILION,
}
_UNDER_FIT = 3.5  # px; the measured line is broad, or a good fit would hide it
_MOST_ON_PAPER = 1500  # rows; a page is 500 pt wide
_AXIS_WIDTH = 46  # px; the same in every panel, so that their times line up
_TITLE_HEIGHT = 20  # px


def time_series(page: PageData) -> Panels | None:
    """The readings and what follows from them, with the periods that were used."""
    series, timeline = page.series, page.series_timeline
    offered = _LOGGED if page.on_paper else PANELS
    names = [name for name in offered if _present(series, PANELS[name][2])]
    if not names:
        return None
    figures = [_panel(page, name, titled=name == names[-1]) for name in names]
    keys = _period_keys(page)
    caption = _caption(page, timeline, series.height < page.results.data.rows_stored)
    title = "The readings" + ", and the periods that were used" * bool(keys)
    return Panels(title, figures, caption, keys, columns=1)


def one_series(page: PageData, name: str) -> Figure | None:
    """One panel of the time series, alone."""
    if not _present(page.series, PANELS[name][2]):
        return None
    panel = _panel(page, name, titled=True)
    return replace(panel, keys=[*panel.keys, *_period_keys(page)], height=_HEIGHT_ALONE)


def _panel(page: PageData, name: str, *, titled: bool) -> Figure:
    series, timeline = page.series, page.series_timeline
    title, height, colours = PANELS[name]
    colours, domain = _present(series, colours), zoomed_domain(page, "series")
    if "place" in series.columns:
        x, periods = time_axis(timeline, titled=titled, **domain), _periods(page)
    else:
        x, periods = x_axis("row", "Row [–]", **domain), {}
        x["axis"] = {"tickMinStep": 1} | ({} if titled else {"title": None})
    y = y_axis("", title, zero="°C" not in title, **_range_of(series, colours))
    chart = _over_time(page, "series", timeline, x, y, colours, _shading(page, x, periods))
    if periods and page.on_paper:
        finest = np.ptp(series["place"].drop_nulls().to_numpy()) / _MOST_ON_PAPER
        periods = {kind: join_periods(frame, finest) for kind, frame in periods.items()}
    data = periods | {"series": _rows(page, series, colours)}
    keys = _keys(colours) if len(colours) > 1 else []
    return Figure("", chart, keys=keys, data=data, height=height + _TITLE_HEIGHT * titled)


def _range_of(series: pl.DataFrame, colours: Mapping[str, str]) -> dict[str, Any]:
    """When a cloud comes, stored heat makes the efficiency leap. Such leaps run off the chart."""
    field = next(iter(colours))
    if series.height <= _FEW_ROWS:  # room for the highest mark and the lowest
        values = pl.concat([series[name] for name in colours]).drop_nulls().to_numpy()
        low, high = float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))
        if high <= 0:
            return {}
        if not field.endswith("_c"):  # only temperatures leave out the zero
            low = min(low, 0)
        room = 0.08 * (high - low or high)
        return {"domain": [low - room if low else 0, high + room]}
    if not field.endswith("efficiency"):
        return {}
    low, high = (series[field].quantile(share) or 0 for share in (0.05, 0.9))
    return (
        {"domain": [min(0, max(1.2 * low, -high)), 1.25 * high], "nice": True} if high > 0 else {}
    )


def _periods(page: PageData) -> dict[str, pl.DataFrame]:
    periods = {"periods": page.steady_periods, "runs": page.quasi_dynamic_runs}
    return {name: frame for name, frame in periods.items() if frame.height}


def _period_keys(page: PageData) -> list[Key]:
    keys = {
        "periods": Key("Steady period", theme.SKY, "band"),
        "runs": Key("Quasi-dynamic run, along the foot", theme.GREEN, "band"),
    }
    return [keys[name] for name in _periods(page)] if "place" in page.series.columns else []


def power_over_time(page: PageData) -> Panels | None:
    """Measured against predicted power in the quasi-dynamic intervals, and their difference."""
    power, timeline = page.power, page.interval_timeline
    colours = _present(power, _POWERS)
    if not colours:
        return None
    domain, data = zoomed_domain(page, "power"), {"power": _rows(page, power, colours)}
    fitted = "residual_w_m2" in power.columns
    x, y = time_axis(timeline, titled=not fitted, **domain), y_axis("", "Power [W/m²]", zero=True)
    chart = _over_time(page, "power", timeline, x, y, colours)
    figures = [Figure("", chart, data=data, height=250)]
    if fitted:
        x, y = time_axis(timeline, **domain), y_axis("", "Residual [W/m²]")
        residual = {"residual_w_m2": _POWERS["fitted_power_w_m2"]}
        chart = _over_time(page, "power", timeline, x, y, residual, [zero_line(y)])
        data = {"power": _rows(page, power, residual)}
        figures.append(Figure("", chart, data=data, height=170))
    caption = _caption(page, timeline, power.height < page.view.intervals.height)
    return Panels("Measured and predicted power", figures, caption, _keys(colours), columns=1)


def _over_time(
    page: PageData,
    dataset: str,
    timeline: Timeline,
    x: alt.X,
    y: alt.Y,
    colours: Mapping[str, str],
    under: Sequence[alt.Chart] = (),
) -> alt.LayerChart:
    frame: pl.DataFrame = getattr(page, dataset)
    y["axis"] = {"minExtent": _AXIS_WIDTH, "maxExtent": _AXIS_WIDTH, "tickCount": 4}
    base = chart_named(dataset)
    widths = {"power_w_m2": _UNDER_FIT} if dataset == "power" else {}
    # The round cap shows a segment of one row as a dot.
    style: dict[str, Any] = {"strokeCap": "round", "clip": True}
    # On paper, rows of nulls break the line: a mark for each segment takes Vega far longer.
    style |= {"order": False} if page.on_paper else {}
    segments = alt.Undefined if page.on_paper else alt.Detail("segment:N")
    lines = [
        base.mark_line(color=colour, strokeWidth=widths.get(field, 1.1), **style).encode(
            x=x, y=on_field(y, field), detail=segments
        )
        for field, colour in colours.items()
    ]
    if frame.height <= _FEW_ROWS:
        lines += [
            base.mark_circle(color=colour, opacity=1, clip=True).encode(x=x, y=on_field(y, field))
            for field, colour in colours.items()
        ]
    hover = base.mark_rule(color="transparent", strokeWidth=6, clip=True).encode(
        x=x, tooltip=tooltips(frame, ["when", "row", *COLUMNS])
    )
    return zoomable(page, dataset, hover, *under, *seam_layers(timeline, x), *lines)


def _shading(page: PageData, x: alt.X, shaded: Mapping[str, pl.DataFrame]) -> list[alt.Chart]:
    layers = []
    if "periods" in shaded:
        periods = chart_named("periods").mark_rect(
            color=theme.SKY, stroke=theme.SKY, strokeWidth=0.4, clip=True
        )
        layers.append(
            periods.encode(x=x, x2=alt.X2(field="end"), opacity=chosen_opacity(page, 0.2, 0.7))
        )
    if "runs" in shaded:
        runs = chart_named("runs").mark_rect(
            color=theme.GREEN, opacity=0.3, clip=True, y=alt.ExprRef("height - 5"), y2="height"
        )
        layers.append(runs.encode(x=x, x2=alt.X2(field="end")))
    return layers


def _rows(page: PageData, frame: pl.DataFrame, colours: Mapping[str, str]) -> pl.DataFrame:
    """A page shares all rows among its charts. Paper cannot zoom, so it needs only the peaks.

    There a row of nulls ends each segment.
    """
    if not page.on_paper:
        return frame
    drawn = frame.select(cs.by_name("place", "row", "segment", *colours, require_all=False))
    drawn = keep_peaks(drawn, list(colours), _MOST_ON_PAPER)
    if "segment" not in drawn.columns:
        return drawn
    breaks = drawn.select(pl.col("segment").unique())
    return pl.concat([drawn, breaks], how="diagonal").sort("segment", maintain_order=True)


def _present(frame: pl.DataFrame, colours: Mapping[str, str]) -> dict[str, str]:
    return {field: colour for field, colour in colours.items() if field in frame.columns}


def _keys(colours: Mapping[str, str]) -> list[Key]:
    return [Key(COLUMNS[field].name, colour) for field, colour in colours.items()]


def _caption(page: PageData, timeline: Timeline, thinned: bool) -> str:
    sentences = [
        "Hours without data are cut out at the dotted lines." if timeline.cuts else "",
        "Not every row is drawn, but the peaks are." if thinned else "",
        "" if page.on_paper else "Drag to zoom; double-click to see everything.",
    ]
    return " ".join(filter(None, sentences))
