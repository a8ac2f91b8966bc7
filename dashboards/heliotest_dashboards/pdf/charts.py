"""A figure as SVG for a page of paper."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.sax.saxutils import escape

import vl_convert

from heliotest_dashboards.blocks import Figure
from heliotest_dashboards.pdf.typeface import Typeface
from heliotest_dashboards.theme import PRINT_FONT, chart_config, register_print_font

_PIXELS_PER_POINT = 1.55  # charts are drawn as on a screen, then scaled down
_FLATTER = 0.87  # a chart's height on paper, against that on a screen
_AXES = (62, 46)  # px that the axes add to a plot's width and height
_TITLE_SIZE = 11  # px
_STAND_INS = {"x": "↔", "y": "↕"}  # for the axes' titles

Spec = dict[str, Any]


@contextmanager
def starting_vega() -> Iterator[None]:
    """Let vl-convert start its JavaScript engine, for half a second, while a document is prepared.

    Any conversion starts it in a thread of its own. This one alone does not wait for it.
    """
    vl_convert.vega_to_html({}, bundle=False)
    try:
        yield
    finally:
        vl_convert.get_local_tz()  # waits, so that no process ends on an engine half started


def print_spec(figure: Figure, width: float) -> Spec:
    """Vega-Lite with its data, for a column of that width in pt."""
    config = chart_config(PRINT_FONT, size=_TITLE_SIZE)
    config["axis"]["labelLimit"] = 0  # to shorten a label, Vega measures it again and again
    spec = figure.spec()
    layers = [_for_paper(layer) for layer in spec["layer"]]
    mentioned = json.dumps(layers)
    named = {
        name: frame.select(column for column in frame.columns if column in mentioned).write_json()
        for name, frame in figure.data.items()
    }
    return spec | {
        "width": round(width * _PIXELS_PER_POINT) - _AXES[0],
        "height": round(_FLATTER * figure.height) - _AXES[1],
        "config": config | {"aria": False},
        "layer": layers,
        "datasets": spec["datasets"] | named,
    }


def _for_paper(layer: Spec) -> Spec:
    """Without tooltips, and translucent by its paint: `opacity` makes a PDF object of each mark."""
    mark, encoding = dict(layer["mark"]), dict(layer["encoding"])
    encoding.pop("tooltip", None)
    if opacity := encoding.pop("opacity", {}).get("value", mark.get("opacity")):
        mark |= {"opacity": 1, "fillOpacity": opacity, "strokeOpacity": opacity}
    return layer | {"mark": mark, "encoding": encoding}


def blank_svg(spec: Spec) -> str:
    """Of about the size that the chart will have."""
    width, height = spec["width"] + _AXES[0], spec["height"] + _AXES[1]
    return f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"/>'


def chart_svg(spec: Spec, typeface: Typeface) -> str:
    """Vega measures a text by drawing each letter, which for a title takes longer than a scatter.

    The width of a title that fits its axis moves nothing, so one letter stands in for it.
    """
    layers, titles = [], {}
    for layer in spec["layer"]:
        encoding = dict(layer["encoding"])
        for channel, length in (("x", spec["width"]), ("y", spec["height"])):
            title = encoding.get(channel, {}).get("title")
            if title and _TITLE_SIZE * typeface.width(title) <= length:
                titles[_STAND_INS[channel]] = title
                encoding[channel] = encoding[channel] | {"title": _STAND_INS[channel]}
        layers.append(layer | {"encoding": encoding})
    register_print_font()
    svg = vl_convert.vegalite_to_svg(json.dumps(spec | {"layer": layers}), allowed_base_urls=[])
    for stand_in, title in titles.items():
        svg = svg.replace(f">{stand_in}</text>", f">{escape(title)}</text>")
    return svg
