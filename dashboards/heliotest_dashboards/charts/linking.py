"""Selection and zoom across charts. templates/page.js passes these signals between them."""

from typing import Any

import altair as alt

from heliotest_dashboards.subject import Subject

Layer = alt.Chart | alt.LayerChart


def chosen_opacity(subject: Subject, opacity: float) -> Any:
    """An opacity that fades a point while others are selected."""
    if subject.on_paper:
        return alt.value(opacity)
    return alt.value(
        alt.ExprRef(f"!chosen ? {opacity} : chosen[datum.point] ? 1 : {opacity / 8:.3f}")
    )


def selectable(subject: Subject, marks: alt.Chart, *others: alt.Chart) -> alt.LayerChart:
    """The layers, with `marks` on top: a drag over them selects points in every chart."""
    if subject.on_paper:
        return layered(*others, marks)
    drag = alt.selection_interval(name="drag", translate=False, zoom=False)
    return following(subject, layered(*others, marks.add_params(drag)))


def following(subject: Subject, chart: alt.LayerChart) -> alt.LayerChart:
    """A chart that uses chosen_opacity."""
    return chart if subject.on_paper else chart.add_params(alt.param(name="chosen"))


def zoomable(subject: Subject, group: str, hover: alt.Chart, *layers: alt.Chart) -> alt.LayerChart:
    """Layers over time: a drag zooms every chart of the group. `hover` carries the tooltip."""
    if subject.on_paper:
        return layered(*layers)
    drag = alt.selection_interval(name="drag", encodings=["x"], translate=False, zoom=False)
    return layered(*layers, hover.add_params(drag)).add_params(alt.param(name=f"span_{group}"))


def zoomed_domain(subject: Subject, group: str) -> dict[str, Any]:
    """The arguments that make a time scale follow its group's zoom."""
    return {} if subject.on_paper else {"domainRaw": alt.ExprRef(f"span_{group}")}


def layered(*layers: alt.Chart) -> alt.LayerChart:
    return alt.LayerChart(layer=list(layers))
