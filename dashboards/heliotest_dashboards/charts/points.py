"""Steady points as marks: their shape says whether they meet the limits."""

import altair as alt
import polars as pl

from heliotest_dashboards import theme
from heliotest_dashboards.blocks import Key
from heliotest_dashboards.charts.linking import chosen_opacity
from heliotest_dashboards.charts.marks import chart_named, tooltips
from heliotest_dashboards.page_data import PageData

_TOOLTIP = (
    "point",
    "when",
    "efficiency",
    "expanded_u",
    "inlet_c",
    "outlet_c",
    "ambient_c",
    "irradiance_w_m2",
    "flow_kg_s",
    "wind_m_s",
    "incidence_deg",
)
_ORIGIN = ("failed_limits", "standard_use", "standard_left_out", "file", "line")
_UNFITTED = "#9aa5b1"  # as an air collector's points at another flow are
_RING_WIDTH = 1.2  # px
_CROWD = 150  # rows past which marks are drawn small and faint


def mark_size(frame: pl.DataFrame) -> float:
    return 46 if frame.height <= _CROWD else 16


def mark_opacity(frame: pl.DataFrame) -> float:
    return 0.85 if frame.height <= _CROWD else 0.5


def point_marks(page: PageData, x: alt.X, y: alt.Y) -> alt.Chart:
    """Filled where a point meets the limits, a ring where not, a cross for an outlier."""
    ring = "datum.meets_limits === false && !datum.outlier"
    plain = f"datum.residual === null ? '{_UNFITTED}' : '{theme.MEASURED}'"
    size = mark_size(page.points)
    dot_size = (size**0.5 + _RING_WIDTH) ** 2  # as wide as a ring's outer edge
    return _points(
        page,
        x,
        y,
        shape=alt.ExprRef("datum.outlier ? 'cross' : 'circle'"),
        size=alt.ExprRef(f"datum.outlier ? {2.2 * size:.1f} : {ring} ? {size} : {dot_size:.1f}"),
        stroke=alt.ExprRef(f"{ring} ? {plain} : null"),
        strokeWidth=_RING_WIDTH,
        fill=alt.ExprRef(f"datum.outlier ? '{theme.FLAGGED}' : {ring} ? 'transparent' : {plain}"),
    )


def plain_marks(page: PageData, x: alt.X, y: alt.Y, colour: str, shape: str) -> alt.Chart:
    return _points(page, x, y, shape=shape, size=mark_size(page.points), color=colour, filled=True)


def point_keys(page: PageData) -> list[Key]:
    """The legend of point_marks, for the kinds of point that there are."""
    points = page.points
    outlier = points.get_column("outlier", default=pl.Series([False])).fill_null(False)
    meets = points.get_column("meets_limits", default=pl.Series([True])).fill_null(True)
    unfitted = points.get_column("residual", default=pl.Series([0])).is_null()
    kinds = [
        (meets & ~outlier, Key("Within the limits", theme.MEASURED, "dot")),
        (~meets & ~outlier, Key("Outside a limit", theme.MEASURED, "ring")),
        (outlier, Key("Outlier", theme.FLAGGED, "cross")),
        (unfitted, Key("Not fitted", _UNFITTED, "dot")),
    ]
    return [key for present, key in kinds if present.any()]


def interval_marks(
    page: PageData, x: alt.X, y: alt.Y, dataset: str, frame: pl.DataFrame
) -> alt.Chart:
    """Quasi-dynamic intervals: the `frame` that the figure has as that dataset."""
    marks: alt.Chart = chart_named(dataset).mark_circle(
        color=theme.MEASURED, size=mark_size(frame), opacity=mark_opacity(frame), clip=True
    )
    if page.on_paper:
        return marks.encode(x=x, y=y)
    return marks.encode(x=x, y=y, tooltip=tooltips(frame, [*_TOOLTIP, x["field"], y["field"]]))


def _points(page: PageData, x: alt.X, y: alt.Y, **style: object) -> alt.Chart:
    frame = page.points
    marks = chart_named("points").encode(
        x=x, y=y, opacity=chosen_opacity(page, mark_opacity(frame))
    )
    marks.mark = {"type": "point", **style}
    if page.on_paper:
        return marks
    plotted = [axis["field"] for axis in (x, y) if not axis["field"].startswith(("place", "cause"))]
    return marks.encode(tooltip=tooltips(frame, [*_TOOLTIP, *plotted, *_ORIGIN]))
