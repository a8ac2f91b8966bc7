"""The HTML back end: sections as one page that needs no network and no other file."""

import functools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup, escape

from heliotest_dashboards.blocks import (
    Block,
    Cell,
    Notice,
    Section,
    Text,
    as_text,
    charts_in,
    figures_in,
)
from heliotest_dashboards.charts.standalone import Spec, standalone, table_parts
from heliotest_dashboards.html.vega_runtime import vega_runtime
from heliotest_dashboards.theme import chart_config

TEMPLATES = Path(__file__).parent / "templates"


class Saving(NamedTuple):
    """How a page's named charts are saved."""

    prefix: str  # of the files' names
    caution: str  # what each figure must say


def render_page(
    title: str,
    sections: Sequence[Section],
    *,
    subtitle: Cell = "",
    banners: Sequence[Notice] = (),
    links: Sequence[Text] = (),
    home: str = "",
    footer: Cell = "",
    script: str = "",
    saving: Saving | None = None,
) -> str:
    """A whole page.

    `banners` stay in view while the page scrolls. `links` go to neighbouring files: given `home`,
    they are shown only while the page's path ends with it, so a copy that was mailed has none.
    `script` is JavaScript of our own, inserted as it is.
    """
    shown = [section for section in sections if section.blocks]
    blocks = [block for section in shown for block in section.blocks]
    charts = chart_data(blocks, saving)
    return template("page.html").render(
        title=title,
        subtitle=subtitle,
        banners=banners,
        links=links,
        home=home,
        sections=shown,
        footer=footer,
        charts=charts,
        runtime=vega_runtime() if charts["figures"] else "",
        script=script,
        saving=saving is not None,
    )


def chart_data(blocks: Sequence[Block], saving: Saving | None = None) -> dict[str, Any]:
    """What templates/page.js draws."""
    figures = figures_in(blocks)
    specs = {id(figure): figure.spec() for figure in figures}
    frames = {name: frame for figure in figures for name, frame in figure.data.items()}
    return {
        "config": chart_config(),
        "figures": [{"spec": specs[id(figure)], "data": list(figure.data)} for figure in figures],
        "saved": _saved_forms(blocks, specs, saving) if saving else {},
        "data": {name: frame.to_dict(as_series=False) for name, frame in frames.items()},
    }


def _saved_forms(blocks: Sequence[Block], specs: dict[int, Spec], saving: Saving) -> dict[str, Any]:
    """For templates/save.js: each named chart standing alone, and how its table is made."""
    forms = {}
    for chart in charts_in(blocks):
        if chart.name:
            own = [specs[id(figure)] for figure in figures_in([chart])]
            forms[chart.name] = {
                "file": f"{saving.prefix}-{chart.name}",
                "spec": standalone(chart, own, saving.caution),
                "table": table_parts(chart, own),
            }
    return forms


@functools.cache
def template(name: str, *folders: Path) -> jinja2.Template:
    """From `folders`, if it is not one of these pages' own."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*folders, TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["as_text"] = as_text
    environment.filters["typeset"] = _typeset
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template(name)


def _typeset(text: str) -> str:
    """With the subscripts of F_R and U_L, which messages spell for a terminal. Tags stay whole."""
    if "_" not in text:  # as in most cells of a long table
        return text
    return Markup(re.sub(r"\b(F_R|U_L)\b(?![^<]*>)", _subscripted, escape(text)))


def _subscripted(symbol: re.Match[str]) -> str:
    return "{}<sub>{}</sub>".format(*symbol[0].split("_"))
