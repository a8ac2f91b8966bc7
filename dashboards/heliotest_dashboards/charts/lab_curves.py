"""The efficiency curves of a lab's collectors, over one another and on one area basis."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import altair as alt

from heliotest_dashboards import theme
from heliotest_dashboards.blocks import Figure
from heliotest_dashboards.charts.linking import layered
from heliotest_dashboards.charts.marks import x_axis
from heliotest_models.conversions import area_factor
from heliotest_models.results.base import COVERAGE
from heliotest_models.results.document import Results

_CHOSEN_AT_FIRST = 7  # as many as the palette has colours for lines
_CONTROLS = "#curves .figure h3"  # Vega puts the inputs there, and templates/lab.js lays them out


def overlay(tests: Sequence[tuple[Results, str]]) -> Figure:
    """Each test comes with its state, and a box chooses it.

    A test that lacks the chosen kind of area is left out.
    """
    labels = [_label(results, state) for results, state in tests]
    bases = Counter(basis for results, _ in tests for basis in results.collector.areas)
    options = [basis for basis, _ in bases.most_common()]
    choice = alt.binding_select(options=options, name="Per m² of ", element=_CONTROLS)
    choice.labels = [f"{basis} area" for basis in options]
    parameters = [alt.param(name="basis", value=options[0], bind=choice)]
    parameters += [
        alt.param(
            name=f"shown_{number}",
            value=number < _CHOSEN_AT_FIRST,
            bind=alt.binding_checkbox(name=label, element=_CONTROLS),
        )
        for number, label in enumerate(labels)
    ]
    shown = ", ".join(f"shown_{number}" for number in range(len(tests)))
    curves = [
        {"number": number, "test": labels[number], **curve}
        for number, (results, _) in enumerate(tests)
        for curve in curves_by_basis(results)
    ]
    colour = alt.Color(
        "test:N",
        scale={"range": list(theme.PALETTE[:_CHOSEN_AT_FIRST])},
        legend={"title": None, "orient": "top-right", "symbolOpacity": 1},
    )
    base = (
        alt.Chart({"values": curves})
        .transform_filter(f"datum.basis === basis && [{shown}][datum.number]")
        .transform_flatten(["x", "y", "low", "high"])
        .encode(x=x_axis("x", "(Inlet − ambient temperature) / irradiance [m² K/W]", zero=True))
    )
    title = "Efficiency at normal incidence [–]"
    tip = [
        alt.Tooltip("test:N", title="Test"),
        alt.Tooltip("x:Q", title="Reduced temperature", format=".4f"),
        alt.Tooltip("y:Q", title="Efficiency", format=".3f"),
    ]
    band = base.mark_area(opacity=0.13).encode(
        y=alt.Y("low:Q", title=title), y2="high:Q", color=colour, tooltip=tip
    )
    line = base.mark_line().encode(y=alt.Y("y:Q", title=title), color=colour)
    caption = "Each curve holds for its own test's flow and range. Bands: k = 2."
    for basis in options:
        lacking = [results.name for results, _ in tests if basis not in results.collector.areas]
        if lacking:
            more = f" and {len(lacking) - 5} more" if len(lacking) > 5 else ""
            caption += f" No {basis} area is given for {', '.join(lacking[:5])}{more}."
    chart = layered(band, line)
    chart.params = [parameter.param for parameter in parameters]
    return Figure("Efficiency curves", chart, caption, height=380, wide=True)


def curves_by_basis(results: Results) -> Iterator[dict[str, Any]]:
    """The headline curve per m² of each area that the test gives."""
    curve = results.headline.efficiency_curve if results.headline else None
    assert curve is not None
    for basis, area in results.collector.areas.items():
        factor = float(area_factor(results.area.value, area))
        sides = {
            side: [round(factor * (y + k * u), 4) for y, u in zip(curve.y, curve.u, strict=True)]
            for side, k in (("y", 0), ("low", -COVERAGE), ("high", COVERAGE))
        }
        yield {"basis": basis, "x": [round(x, 5) for x in curve.x], **sides}


def _label(results: Results, state: str) -> str:
    marks = ["simulated"] * results.simulated + [state] * (state != "ok")
    return f"{results.name} ({', '.join(marks)})" if marks else results.name
