"""The axes and layers that charts are built from."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import altair as alt
import polars as pl

from heliotest_dashboards import theme
from heliotest_dashboards.charts.clock import HOUR, Timeline
from heliotest_dashboards.labels import COLUMNS, LABELS
from heliotest_dashboards.numbers import format_estimate
from heliotest_models.results.base import COVERAGE, Curve, Estimate

DASHED = [6, 4]


def chart_of(rows: Iterable[Mapping[str, Any]]) -> alt.Chart:
    """A chart of a few rows, which travel inside its specification."""
    return alt.Chart({"values": tuple(rows)})  # Altair copies a list at every step


def chart_named(dataset: str) -> alt.Chart:
    """A chart of one of its Figure's `data`, which a page holds once for all charts."""
    return alt.Chart(alt.NamedData(dataset))


def x_axis(field: str, title: str | None = None, **scale: Any) -> alt.X:
    scale = {"zero": False, "nice": False, "padding": 10, **scale}
    return alt.X(field=field, type="quantitative", title=title or COLUMNS[field].title, scale=scale)


def y_axis(field: str, title: str | None = None, **scale: Any) -> alt.Y:
    scale = {"zero": False, **scale}
    return alt.Y(field=field, type="quantitative", title=title or COLUMNS[field].title, scale=scale)


def time_axis(timeline: Timeline, *, titled: bool = True, **scale: Any) -> alt.X:
    """An axis for the column `place`, labelled with the times that the places stand for."""
    restored = "".join(f" + (+datum.value > {at} ? {length} : 0)" for at, length in timeline.seams)
    time = f"(+datum.value{restored})"
    if timeline.clock.elapsed:
        label = f"utcFormat({time}, '%H:%M')"
        if timeline.clock.counts_days:
            label = f"[{label}, 'day ' + (floor({time} / {24 * HOUR}) + 1)]"
    else:
        weeks = f"span(domain('x')) > {14 * 24 * HOUR}"
        label = f"split(utcFormat({time}, {weeks} ? '%-d %b|%Y' : '%H:%M|%-d %b'), '|')"
    return alt.X(
        field="place",
        type="temporal",
        title=timeline.clock.title if titled else None,
        scale={"type": "utc", "padding": 8, **scale},
        axis={
            "labelExpr": label,
            "tickCount": {"expr": "ceil(width / 90)"},
            "labelFlush": False,
            "labelBound": 8,
            "grid": False,
        },
    )


def seam_layers(timeline: Timeline, x: alt.X) -> list[alt.Chart]:
    """A dotted line wherever time was cut from the axis."""
    if not timeline.cuts:
        return []
    seams = chart_of({"place": place} for place, _ in timeline.seams)
    return [seams.mark_rule(color="#aab3bc", strokeDash=[1, 3], clip=True).encode(x=x)]


def zero_line(y: alt.Y) -> alt.Chart:
    rule: alt.Chart = chart_of([{"zero": 0}]).mark_rule(color=theme.GREY)
    return rule.encode(y=on_field(y, "zero"))


def tooltips(frame: pl.DataFrame, fields: Iterable[str]) -> list[alt.Tooltip]:
    """Tooltips for those of the fields that the frame has."""
    tips = []
    for field in dict.fromkeys(name for name in fields if name in frame.columns):
        if column := COLUMNS.get(field):
            number = f".{column.decimals}f"
            tips.append(alt.Tooltip(f"{field}:Q", title=column.title, format=number))
        else:
            tips.append(alt.Tooltip(f"{field}:N", title=LABELS[field]))
    return tips


def curve_layers(
    curve: Curve, x: alt.X, y: alt.Y, colour: str, name: str, *, dashed: bool = False
) -> list[alt.Chart]:
    """The band of a curve's expanded uncertainty, and its line."""
    across, up = _field(x), _field(y)
    rows = (
        {across: at, up: round(value, 5), "low": round(value - COVERAGE * u, 5),
         "high": round(value + COVERAGE * u, 5), "curve": name}
        for at, value, u in zip(curve.x, curve.y, curve.u, strict=True)
    )  # fmt: skip
    base = chart_of(rows)
    tip = [
        alt.Tooltip("curve:N", title="Curve"),
        alt.Tooltip(f"{across}:Q", title=x["title"], format=".4~r"),
        alt.Tooltip(f"{up}:Q", title=y["title"], format=".3r"),
        alt.Tooltip("low:Q", title="From (k = 2)", format=".3r"),
        alt.Tooltip("high:Q", title="To (k = 2)", format=".3r"),
    ]
    band = base.mark_area(color=colour, opacity=0.13, clip=True)
    line = base.mark_line(color=colour, strokeDash=DASHED if dashed else [1, 0], clip=True)
    return [
        band.encode(x=x, y=on_field(y, "low"), y2=alt.Y2(field="high"), tooltip=tip),
        line.encode(x=x, y=y),
    ]


def estimate_layers(
    estimates: Sequence[tuple[Any, Estimate]],
    x: alt.X,
    y: alt.Y,
    colour: str = theme.MEASURED,
    shape: str = "circle",
    name: str = "",
) -> list[alt.Chart]:
    """Each determined estimate at its x, with a bar for its expanded uncertainty."""
    across, up = _field(x), _field(y)
    rows = []
    for at, estimate in estimates:
        if (value := estimate.value) is not None:
            expanded = COVERAGE * (estimate.u or 0)
            rows.append(
                {
                    across: at,
                    up: value,
                    "low": value - expanded,
                    "high": value + expanded,
                    "at": at if isinstance(at, str) else f"{at:.4g}",
                    "text": format_estimate(estimate),
                    "curve": name,
                }
            )
    base = chart_of(rows)
    tip = [alt.Tooltip("at:N", title=x["title"]), alt.Tooltip("text:N", title=y["title"])]
    marks = base.mark_point(color=colour, shape=shape, filled=True, size=45, opacity=1)
    return [
        base.mark_rule(color=colour, strokeWidth=1.2, clip=True).encode(
            x=x, y=on_field(y, "low"), y2=alt.Y2(field="high")
        ),
        marks.encode(x=x, y=y, tooltip=tip),
    ]


def on_field(y: alt.Y, field: str) -> alt.Y:
    """The same axis, for another column."""
    other = y.copy(deep=False)
    other["field"] = field
    return other


def _field(axis: alt.X | alt.Y) -> str:
    return str(axis["field"])
