"""The charts of a comparison. An item has one colour in all of them."""

from collections.abc import Mapping, Sequence

import altair as alt

from heliotest_dashboards import theme
from heliotest_dashboards.blocks import Figure, Key
from heliotest_dashboards.charts.linking import layered
from heliotest_dashboards.charts.marks import curve_layers, x_axis, y_axis, zero_line
from heliotest_models.results.base import Curve, Estimate
from heliotest_models.side_by_side.outputs import SideBySide

_EXCESS = "Mean fluid − ambient temperature [K]"

ByX = Mapping[str, Estimate]


def power_figure(found: SideBySide) -> Figure | None:
    curves = [{at: p for at, p in i.power.items() if (p.value or 0) > 0} for i in found.items]
    axes = x_axis("x", _EXCESS), y_axis("y", "Power [W/m²]", zero=True)
    caption = "Under the blue sky, 1000 W/m². Bands: k = 2, with each test's whole uncertainty."
    return _figure(found, "Power", curves, *axes, caption)


def difference_figure(found: SideBySide) -> Figure | None:
    curves = [
        {at: p for at, p in each.power.items() if each.spans and float(at) <= each.spans[-1].end}
        for each in found.differences
    ]
    y = y_axis("y", "Difference of power [W/m²]", zero=True)
    caption = "Bands: k = 2, without what is shared. Where a band leaves out zero, they differ."
    title = f"Power minus that of {found.items[0].name}"
    return _figure(found, title, [{}, *curves], x_axis("x", _EXCESS), y, caption, zero_line(y))


def iam_figures(found: SideBySide) -> list[Figure | None]:
    figures = []
    for axis in max((item.iam for item in found.items), key=len):
        tables = [item.iam.get(axis) or item.iam.get("incidence") for item in found.items]
        curves = [{"0": Estimate(value=1.0), **table} if table else {} for table in tables]
        name = "IAM" if axis == "incidence" else f"{axis.capitalize()} IAM"
        axes = x_axis("x", "Angle of incidence [°]"), y_axis("y", "K [–]")
        figures.append(_figure(found, name, curves, *axes, "Bands: k = 2."))
    return figures


def _figure(
    found: SideBySide,
    title: str,
    curves: Sequence[ByX],
    x: alt.X,
    y: alt.Y,
    caption: str,
    *beneath: alt.Chart,
) -> Figure | None:
    """A line for each item that has a curve; dashed where it was not measured."""
    bands, lines, keys = [], [], []
    for item, by_x, colour in zip(found.items, curves, theme.PALETTE, strict=False):
        if len(by_x) > 1:
            curve = Curve(
                x=[float(at) for at in by_x],
                y=[each.value or 0.0 for each in by_x.values()],
                u=[each.u or 0.0 for each in by_x.values()],
            )
            band, line = curve_layers(curve, x, y, colour, item.name, dashed=item.type != "test")
            bands.append(band)
            lines.append(line)
            keys.append(Key(item.name, colour, "line" if item.type == "test" else "dash"))
    if not keys:
        return None
    return Figure(title, layered(*beneath, *bands, *lines), caption, keys)
