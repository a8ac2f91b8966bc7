"""Residuals against everything that should not matter to them."""

from collections.abc import Sequence
from dataclasses import replace

import altair as alt
import numpy as np
import polars as pl

from heliotest_dashboards import theme
from heliotest_dashboards.blocks import Figure, Key, Panels, Text
from heliotest_dashboards.charts.efficiency import REDUCED, standard_abscissa
from heliotest_dashboards.charts.linking import layered, selectable
from heliotest_dashboards.charts.marks import (
    on_field,
    seam_layers,
    time_axis,
    x_axis,
    y_axis,
    zero_line,
)
from heliotest_dashboards.charts.points import interval_marks, plain_marks, point_keys, point_marks
from heliotest_dashboards.labels import COLUMNS, cause_name, evaluation_name
from heliotest_dashboards.page_data import PageData

_CONDITIONS = ("irradiance_w_m2", "wind_m_s", "incidence_deg")
_EXTENDED = ("model_residual", "residual")
_HEIGHT = 190
_TREND = "A trend means that the equation misses an effect."
_MOST_CAUSES_ON_PAPER = 3


def headline_residuals(page: PageData) -> Panels | None:
    if page.headline_is("quasi-dynamic"):
        panels = interval_residuals(page, "headline_intervals")
    elif page.headline_is("steady-state", "standard"):
        panels = point_residuals(page, ["standard_residual"], standard_abscissa(page))
    else:
        panels = point_residuals(page, ["residual"] if page.on_paper else _EXTENDED)
    if panels and page.reported:
        return replace(panels, title=f"Residuals of the {evaluation_name(page.reported)}")
    return panels


def point_residuals(
    page: PageData, wanted: Sequence[str] = _EXTENDED, temperature: str = REDUCED
) -> Panels | None:
    """Measured efficiency minus a fit's or the model's, at each steady point."""
    points = page.points
    fields = [field for field in wanted if field in points.columns]
    if not fields:
        return None
    y = y_axis(fields[-1], "Residual in η [–]")
    styles = {
        "model_residual": (theme.MODELLED, "diamond"),
        "standard_residual": (theme.MEASURED, "circle"),
    }

    def figure(x: alt.X, *under: alt.Chart, wide: bool = False) -> Figure:
        marks = [
            point_marks(page, x, y)
            if field == "residual"
            else plain_marks(page, x, on_field(y, field), *styles[field])
            for field in fields
        ]
        chart = selectable(page, marks[-1], *under, zero_line(y), *marks[:-1])
        return Figure("", chart, data={"points": points}, height=_HEIGHT, wide=wide)

    # Paper has room for the temperature and the time.
    conditions = _varying(points, temperature)[: 1 if page.on_paper else None]
    figures = [figure(x_axis(field)) for field in conditions]
    if "place" in points.columns:
        x = time_axis(page.point_timeline)
        seams = seam_layers(page.point_timeline, x)
        figures.append(figure(x, *seams, wide=len(figures) % 2 == 0))
    elif "point" in points.columns:
        figures.append(figure(x_axis("point", "Point number [–]"), wide=len(figures) % 2 == 0))
    keys = point_keys(page) if "residual" in fields else []
    caption = f"Measured minus fitted efficiency. {_TREND}"
    if fields == ["model_residual"]:
        caption = _TREND
    if "model_residual" in fields:
        keys.append(Key("Measured minus first-principles model", theme.MODELLED, "diamond"))
    if not page.on_paper:
        caption += " Drag over points, or click one, to find them in every chart and in the table."
    return Panels("Residuals", figures, caption, keys) if figures else None


def interval_residuals(page: PageData, dataset: str = "intervals") -> Panels | None:
    """Measured power minus the quasi-dynamic fit's, in each interval."""
    intervals = getattr(page, dataset)
    if "residual_w_m2" not in intervals.columns:
        return None
    y = y_axis("residual_w_m2", "Residual [W/m²]")
    figures = [
        Figure(
            "",
            layered(zero_line(y), interval_marks(page, x_axis(field), y, dataset, intervals)),
            data={dataset: intervals},
            height=_HEIGHT,
        )
        for field in _varying(intervals)[: 2 if page.on_paper else None]
    ]
    caption = f"Measured minus fitted power. {_TREND}"
    if intervals.height < (total := page.view.intervals.height):
        caption += f" {intervals.height:,} of the {total:,} intervals are drawn."
    columns = 3 if len(figures) == 3 else 2
    return Panels("Residuals of the intervals", figures, caption, (), columns) if figures else None


def cause_residuals(page: PageData) -> Panels | None:
    """The residuals from the model, before and after each cause is refitted."""
    points, diagnosis = page.points, page.results.diagnosis
    if diagnosis is None or not {"model_residual", REDUCED} <= set(points.columns):
        return None
    causes = {
        f"cause_{rank}": cause
        for rank, cause in enumerate(diagnosis.causes)
        if f"cause_{rank}" in points.columns
    }
    fields = list(causes)[: _MOST_CAUSES_ON_PAPER if page.on_paper else None]
    if not fields:
        return None
    residuals = points.select("model_residual", *fields).unpivot()["value"].drop_nulls().to_list()
    # One scale for all, so that the panels can be compared.
    domain = [min(0, *residuals), max(0, *residuals)]
    x, y = x_axis(REDUCED), y_axis("model_residual", "Residual in η [–]", domain=domain, nice=True)
    before = plain_marks(page, x, y, theme.MODELLED, "diamond")
    figures = []
    for field in fields:
        cause = causes[field]
        after = plain_marks(page, x, on_field(y, field), theme.MEASURED, "circle")
        name = cause_name(cause.parameter) if page.on_paper else cause.parameter
        title = Text(name, "good") if cause.explains else name
        chart = selectable(page, after, zero_line(y), before)
        meaning = "" if cause.explains else cause.meaning  # the table has the others'
        figures.append(Figure(title, chart, meaning, data={"points": points}, height=_HEIGHT))
    keys = [Key("As designed", theme.MODELLED, "diamond"), Key("Refitted", theme.MEASURED, "dot")]
    caption = (
        "Measured minus modelled efficiency. A cause that explains the data is highlighted; it may "
        "leave an offset that the uncertainty of sensors and design allows."
    )
    if len(fields) < len(causes):
        caption += f" The best {len(fields)} are drawn."
    return Panels("Residuals before and after each cause", figures, caption, keys, columns=3)


def _varying(frame: pl.DataFrame, temperature: str = REDUCED) -> list[str]:
    """A channel that is a constant has nothing to show."""
    names = (temperature, *_CONDITIONS)
    present = [name for name in names if name in frame.columns and frame[name].count()]
    return [
        field
        for field in present
        if np.ptp(frame[field].drop_nulls().to_numpy()) > 10.0 ** -COLUMNS[field].decimals
    ]
