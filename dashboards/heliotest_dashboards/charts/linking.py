"""Selection and zoom across charts. templates/page.js passes these signals between them."""

from typing import Any, Literal

import altair as alt

from heliotest_dashboards.page_data import PageData


def layered(*layers: alt.Chart) -> alt.LayerChart:
    """As alt.layer, but with no deep copy, and with nothing lifted out of the layers."""
    chart = alt.LayerChart()
    chart.layer = list(layers)
    return chart


def chosen_opacity(page: PageData, opacity: float, chosen: float = 1) -> alt.OpacityValue:
    """An opacity that fades a point while others are selected."""
    if page.on_paper:
        return alt.OpacityValue(opacity)
    faded = f"chosen[datum.point] ? {chosen} : {opacity / 8:.3f}"
    return alt.OpacityValue(alt.ExprRef(f"chosen ? {faded} : {opacity}"))


def selectable(page: PageData, marks: alt.Chart, *under: alt.Chart) -> alt.LayerChart:
    """The layers, with `marks` on top: a drag over them selects points in every chart."""
    if page.on_paper:
        return layered(*under, marks)
    return _with_signals(layered(*under, _draggable(marks, "x", "y")), "chosen")


def zoomable(page: PageData, group: str, hover: alt.Chart, *layers: alt.Chart) -> alt.LayerChart:
    """Layers over time: a drag zooms every chart of the group. `hover` carries the tooltip."""
    if page.on_paper:
        return layered(*layers)
    return _with_signals(layered(*layers, _draggable(hover, "x")), "chosen", f"span_{group}")


def zoomed_domain(page: PageData, group: str) -> dict[str, Any]:
    """The arguments that make a time scale follow its group's zoom."""
    return {} if page.on_paper else {"domainRaw": {"expr": f"span_{group}"}}


def _draggable(marks: alt.Chart, *encodings: Literal["x", "y"]) -> alt.Chart:
    drag = alt.selection_interval("drag", encodings=list(encodings), translate=False, zoom=False)
    dragged = marks.add_params(drag)
    dragged.name = "dragged"  # and so its marks are of the class dragged_marks
    return dragged


def _with_signals(chart: alt.LayerChart, *names: str) -> alt.LayerChart:
    chart.params = [alt.VariableParameter(name=name) for name in names]
    return chart
