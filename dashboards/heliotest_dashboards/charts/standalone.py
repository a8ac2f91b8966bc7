"""A figure that stands alone, for a notebook or a file: sized, styled, and with its legend drawn.

Python and the dashboard's buttons draw the same specification, and make the same table of it.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from heliotest_dashboards import theme
from heliotest_dashboards.blocks import Figure, Key, Panels, as_text, in_rows
from heliotest_dashboards.labels import COLUMNS, LABELS

Spec = dict[str, Any]

WIDTH = 520  # px of a plot; scaled to a page's 160 mm, the labels are 9 pt
_AXES = (64, 46)  # px that the axes add to a plot's width and height
_LETTER = 6.6  # px, the mean width of a letter of a legend
_SYMBOLS = {
    "dot": "M-.5,0A.5,.5 0 1 0 .5,0A.5,.5 0 1 0 -.5,0Z",
    "ring": "M-.5,0A.5,.5 0 1 0 .5,0A.5,.5 0 1 0 -.5,0Z"
    "M-.35,0A.35,.35 0 1 1 .35,0A.35,.35 0 1 1 -.35,0Z",
    "cross": "M-.6,-.2h.4v-.4h.4v.4h.4v.4h-.4v.4h-.4v-.4h-.4Z",
    "diamond": "M-.6,0L0,-.6L.6,0L0,.6Z",
    "line": "M-1,-.12h2v.24h-2Z",
    "dash": "M-1,-.12h.8v.24h-.8ZM.2,-.12h.8v.24h-.8Z",
    "band": "M-1,-.5h2v1h-2Z",
}
_IDENTITY = ("point", "row", "when")
# What a table of points gives as well.
_REMARKS = ("efficiency", "meets_limits", "outlier", "standard_use")
_OWN_LEGENDS = {"scale": {"fill": "independent", "shape": "independent"}}
_BAND = {"low": "from (k = 2)", "high": "to (k = 2)"}


def standalone(block: Figure | Panels, specs: Sequence[Spec], caution: str = "") -> Spec:
    """Vega-Lite for the whole block, from the `spec()` of each of its figures. No data is in it."""
    if isinstance(block, Figure):
        whole = _plot(block, specs[0], WIDTH, block.height + 60)
    else:
        rows, remaining = [], iter(enumerate(specs))
        for row in in_rows(block.figures, block.columns):
            across = 1 if row[0].wide else block.columns
            width = (WIDTH + _AXES[0]) // across - _AXES[0]
            plots = [
                _plot(figure, spec, width, figure.height, f"panel_{number}")
                for figure, (number, spec) in zip(row, remaining, strict=False)
                if isinstance(figure, Figure)
            ]
            rows.append({"hconcat": plots, "resolve": _OWN_LEGENDS, "spacing": 14})
        legend = [_legend(block.keys, WIDTH) | {"width": WIDTH, "height": 1}] if block.keys else []
        whole = {"vconcat": [*legend, *rows], "resolve": _OWN_LEGENDS, "spacing": 14}
    # The signals of selection and zoom stay, since the marks refer to them.
    names = {p["name"] for spec in specs for p in spec["params"]}
    config = theme.chart_config(f"{theme.PRINT_FONT}, Verdana, sans-serif")
    config |= {"background": "white", "padding": 8, "aria": False}
    config["axis"] |= {"labelColor": theme.INK, "domainColor": theme.GREY, "labelLimit": 0}
    config["title"] = {"fontSize": 12, "fontWeight": "normal", "anchor": "start", "frame": "group"}
    if caution:
        whole["title"] = {"text": caution, "anchor": "end", "color": theme.GREY, "fontSize": 11}
    return whole | {"params": [{"name": name} for name in sorted(names)], "config": config}


def _plot(figure: Figure, spec: Spec, width: int, height: int, panel: str = "") -> Spec:
    height -= _AXES[1]
    # A layer that only catches the pointer has no place in print.
    layers = [
        {key: value for key, value in layer.items() if key not in ("name", "params")}
        for layer in spec["layer"]
        if layer["mark"].get("color") != "transparent"
    ]
    plot: Spec = {"width": width, "height": height}
    if panel:
        # Among panels, Vega-Lite's scales and sizes go by other names.
        text = json.dumps(layers).replace("domain('x')", f"domain('{panel}_x')")
        text = text.replace("ceil(width /", f"ceil({width} /").replace("height - ", f"{height} - ")
        layers, plot["name"] = json.loads(text), panel
        if title := as_text(figure.title).plain:
            plot["title"] = title
    legend = [_legend(figure.keys, width)] if figure.keys else []
    return plot | {"layer": [*layers, *legend]}


def _legend(keys: Sequence[Key], width: int) -> Spec:
    """A layer without rows, whose scales hold the keys."""
    labels = [key.label for key in keys]
    entry = 34 + _LETTER * sum(map(len, labels)) / len(labels)
    columns = max(1, int((width + _AXES[0]) // entry))
    legend = {"title": None, "columns": columns, "symbolSize": 260, "symbolOpacity": 1, "offset": 6}

    def channel(values: list[str]) -> Spec:
        scale = {"domain": labels, "range": values}
        return {"field": "key", "type": "nominal", "scale": scale, "legend": legend}

    colours = [theme.tint(key.colour) if key.mark == "band" else key.colour for key in keys]
    shapes = [_SYMBOLS[key.mark] for key in keys]
    return {
        "data": {"values": []},
        "mark": {"type": "point", "filled": True},
        "encoding": {"fill": channel(colours), "shape": channel(shapes)},
    }


def table_parts(block: Figure | Panels, specs: Sequence[Spec]) -> list[Spec]:
    """What the block's table is stacked from: for each dataset, a label and its columns' headings.

    Only datasets that are drawn against both axes count, which leaves out rules and shading.
    """
    parts: dict[str, Spec] = {}
    figures = [block] if isinstance(block, Figure) else block.figures
    for figure, spec in zip(figures, specs, strict=True):
        for layer in spec["layer"]:
            encoding, dataset = layer["encoding"], layer["data"]["name"]
            if not {"x", "y"} <= encoding.keys():
                continue
            if (frame := figure.data.get(dataset)) is None:
                label = next((row.get("curve") for row in spec["datasets"][dataset]), "")
                part = parts.setdefault(
                    dataset, _part(dataset, label or as_text(figure.title).plain)
                )
            else:
                part = parts.setdefault(dataset, _part(dataset, dataset.replace("_", " ")))
                given = [*_IDENTITY, *(_REMARKS if "point" in frame.columns else ())]
                part["columns"] |= {name: _heading(name) for name in given if name in frame.columns}
            part["columns"] |= _plotted(encoding, figure)
    return sorted(parts.values(), key=lambda part: not part["columns"].keys() & _IDENTITY)


def _part(dataset: str, label: str) -> Spec:
    return {"dataset": dataset, "label": label, "columns": {}}


def _plotted(encoding: Mapping[str, Spec], figure: Figure) -> dict[str, str]:
    columns = {}
    for channel in ("x", "y", "y2"):
        field = encoding.get(channel, {}).get("field", "place")
        title = encoding[channel[0]].get("title") or field.capitalize()
        if field in _BAND:
            columns[field] = f"{title}, {_BAND[field]}"
        elif field.startswith("cause_"):
            columns[field] = f"Residual after refitting {as_text(figure.title).plain} [–]"
        elif field != "place":  # its time is the column `when`
            columns[field] = _heading(field, title)
    return columns


def _heading(field: str, otherwise: str = "") -> str:
    return COLUMNS[field].title if field in COLUMNS else LABELS.get(field, otherwise)
