"""The monthly methods' charts."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt

from heliotest_dashboards import theme
from heliotest_dashboards.blocks import Figure, Key
from heliotest_dashboards.charts.linking import layered
from heliotest_dashboards.charts.marks import chart_of
from heliotest_dashboards.sections.monthly import SHORT_MONTHS, solar_shares
from heliotest_models.monthly.outputs import Prediction, Series, Utilizability
from heliotest_models.results.base import COVERAGE

HEIGHT = 380  # px, about that of the table beside it

Values = Sequence[float | None]
Bands = Mapping[str, tuple[Values, Values]]


def radiation_figure(found: Prediction) -> Figure:
    lines = {"In the collector's plane": found.irradiation, "On the horizontal": found.horizontal}
    return _by_month("Radiation", "kWh/m²", lines)


def heat_figure(found: Prediction) -> Figure:
    named = {f"{temperature} °C": series for temperature, series in found.heat.items()}
    return _estimates_by_month("Heat at a fixed mean temperature", "kWh/m²", named)


def fraction_figure(found: Prediction) -> Figure:
    named = {name: share.solar_fraction for name, share in solar_shares(found).items()}
    return _estimates_by_month("Month by month", "Solar fraction", named, top=1)


def methods_figure(by_method: Mapping[str, Values], caption: str) -> Figure:
    return _by_month("The methods side by side", "Utilizability", by_method, caption=caption)


def bounds_figure(found: Utilizability) -> Figure:
    assert found.lower and found.upper and found.critical_range
    return _by_month(
        "A critical level that varies",
        "Utilizability",
        {found.method: found.utilizability},
        bands={found.method: (found.lower, found.upper)},
        caption="The band is for a level that runs from {:g} to {:g} W/m² over the month; the "
        "line for one that stays midway.".format(*found.critical_range),
    )


def area_figure(found: Prediction) -> Figure:
    shares = solar_shares(found)
    rows = [
        {"series": name, "area": area, "value": value}
        for name, share in shares.items()
        for area, value in zip(found.areas or (), share.by_area, strict=False)
    ]
    colour, keys = _colours(list(shares), rows)
    x = alt.X(
        "area:Q", title=f"Collector area, m² ({found.area_basis})", scale=alt.Scale(zero=True)
    )
    lines = (
        chart_of(rows)
        .mark_line(point=True)
        .encode(
            x=x,
            y=alt.Y("value:Q", title="Solar fraction of the year", scale=alt.Scale(domain=[0, 1])),
            color=colour,
            tooltip=["series:N", "area:Q", alt.Tooltip("value:Q", format=".3f")],
        )
    )
    chosen = chart_of([{"area": found.area}]).mark_rule(color=theme.GREY, strokeDash=[4, 3])
    return Figure(
        "Against collector area",
        layered(chosen.encode(x=x), lines),
        "The store grows in proportion to the area.",
        keys=[*keys, Key("This system", theme.GREY, "dash")],
        height=HEIGHT,
    )


def _estimates_by_month(
    title: str, axis: str, named: Mapping[str, Series], top: float | None = None
) -> Figure:
    def edge(series: Series, side: int) -> Values:
        return [
            None if month.value is None else max(month.value + side * COVERAGE * (month.u or 0), 0)
            for month in series.months
        ]

    uncertain = {n: series for n, series in named.items() if any(m.u for m in series.months)}
    return _by_month(
        title,
        axis,
        {name: [month.value for month in series.months] for name, series in named.items()},
        bands={name: (edge(series, -1), edge(series, +1)) for name, series in uncertain.items()},
        caption="The bands are the collector's expanded uncertainty (k = 2)." if uncertain else "",
        top=top,
    )


def _by_month(
    title: str,
    axis: str,
    lines: Mapping[str, Values],
    *,
    bands: Bands | None = None,
    caption: str = "",
    top: float | None = None,
) -> Figure:
    """A line breaks where its method gives no number."""
    rows = [
        {"series": name, "month": month, "value": value}
        for name, values in lines.items()
        for month, value in zip(SHORT_MONTHS, values, strict=True)
    ]
    edges = [
        {"series": name, "month": month, "value": lower, "upper": upper}
        for name, band in (bands or {}).items()
        for month, lower, upper in zip(SHORT_MONTHS, *band, strict=True)
    ]
    colour, keys = _colours(list(lines), rows)
    x = alt.X("month:O", title=None, scale=alt.Scale(domain=SHORT_MONTHS)).axis(
        labelAngle=0, labelOverlap="parity", labelSeparation=2
    )
    scale = alt.Scale(domain=[0, top], clamp=True) if top else alt.Scale(zero=True)
    y = alt.Y("value:Q", title=axis, scale=scale)
    band = chart_of(edges).mark_area(opacity=0.18).encode(x=x, y=y, y2="upper:Q", color=colour)
    tooltip = ["series:N", "month:O", alt.Tooltip("value:Q", title=axis, format=".3r")]
    line = chart_of(rows).mark_line(point=True).encode(x=x, y=y, color=colour, tooltip=tooltip)
    return Figure(title, layered(band, line) if edges else line, caption, keys=keys, height=HEIGHT)


def _colours(
    names: Sequence[str], rows: Sequence[Mapping[str, Any]]
) -> tuple[alt.Color, list[Key]]:
    """A series keeps its colour whether or not the others have numbers to show."""
    colours = theme.PALETTE[: len(names)]
    drawn = {row["series"] for row in rows if row["value"] is not None}
    keys = [Key(name, colour) for name, colour in zip(names, colours, strict=True) if name in drawn]
    scale = alt.Scale(domain=list(names), range=list(colours))
    return alt.Color("series:N", scale=scale, legend=None), keys
