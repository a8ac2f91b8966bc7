"""What pages and the report are made of. Each has a thin back end that lays these out.

A plain `str` is always shown as it is, so users' text needs no escaping by the caller.
Blocks fill two columns: one that is not `wide` shares its row with the next such block.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import polars as pl

Tone = Literal["good", "note", "warning", "error"]
_LONG_CELL = 30  # characters
_SCRIPT = re.compile(r"([_^])\{(.*?)\}")
_NUMBER = re.compile(r"(± )?[-−+]?\d[\d.,]*(e-?\d+)?%?( ± \S+)?\*?|–")


@dataclass(frozen=True)
class Text:
    """Styled text. A tone as its style makes it a badge."""

    content: str
    style: Literal["plain", "formula", "quiet", "strong", "code"] | Tone = "plain"
    href: str | None = None

    @property
    def plain(self) -> str:
        """Where there are no subscripts: "F_R" for "F_{R}"."""
        return "".join(script + run for script, run in self.runs)

    @property
    def runs(self) -> list[tuple[str, str]]:
        """The pieces, each with "_" for a subscript, "^" for a superscript, or ""."""
        if self.style != "formula":
            return [("", self.content)]
        first, *rest = _SCRIPT.split(self.content)
        runs = [("", first)]
        for script, inner, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            runs += [(script, inner), ("", after)]
        return runs


Cell = str | Text


def as_text(cell: Cell) -> Text:
    return cell if isinstance(cell, Text) else Text(cell)


def formula(content: str) -> Text:
    """Our own text with subscripts and superscripts: "F_{R}", "x^{2}". Never users' text."""
    return Text(content, "formula")


def quiet(content: str) -> Text:
    return Text(content, "quiet")


@dataclass(frozen=True)
class Paragraph:
    text: Cell
    wide: bool = True


@dataclass(frozen=True)
class Equation:
    lines: Sequence[Text]
    note: Cell = ""
    wide: bool = True


@dataclass(frozen=True)
class Card:
    """A headline number. Without a value, the note says why."""

    label: Cell
    meaning: str = ""
    value: str | None = None
    uncertainty: str = ""
    unit: str = ""
    note: Cell = ""


@dataclass(frozen=True)
class Cards:
    cards: Sequence[Card]
    wide: bool = True
    small: bool = False


@dataclass(frozen=True)
class Notice:
    """A statement with a badge. The label carries the meaning, so colour is never alone."""

    tone: Tone
    label: str
    text: Cell
    href: str | None = None


@dataclass(frozen=True)
class Notices:
    notices: Sequence[Notice]
    wide: bool = True


@dataclass(frozen=True)
class Table:
    """A row that is shorter than the others stretches its last cell. No header: a list of facts."""

    title: Cell
    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    note: Cell = ""
    wide: bool = True
    folded: bool = False  # on a page, shown only after a click
    points: Sequence[int] = ()  # each row's point number, to follow the charts' selection

    @cached_property
    def columns(self) -> int:
        return max(map(len, [self.header, *self.rows]))

    @cached_property
    def wordy(self) -> bool:
        """Whether it has columns of sentences, which a phone shows one under the other."""
        full = (row for row in self.rows if len(row) == self.columns > 2)
        long = any(len(as_text(cell).content) > _LONG_CELL for row in full for cell in row)
        return bool(self.header) and long and sum(self.numeric) < self.columns / 2

    @cached_property
    def numeric(self) -> list[bool]:
        """Which columns hold numbers, and so are set flush right."""
        full = [row for row in self.rows if len(row) == self.columns]
        return [
            bool(self.header and full) and all(_is_number(row[column]) for row in full)
            for column in range(self.columns)
        ]


def _is_number(cell: Cell) -> bool:
    return bool(_NUMBER.fullmatch(as_text(cell).content))


@dataclass(frozen=True)
class Key:
    """An entry of a chart's legend, which is set as text so that it wraps in a narrow window."""

    label: str
    colour: str
    mark: Literal["dot", "ring", "cross", "diamond", "line", "dash", "band"] = "line"


@dataclass(frozen=True)
class Figure:
    """An Altair chart, single or `layered`, each layer with its data. It fills its column."""

    title: Cell
    chart: Any
    caption: Cell = ""
    keys: Sequence[Key] = ()
    data: Mapping[str, "pl.DataFrame"] = field(default_factory=dict)  # for alt.NamedData
    height: int = 280  # px on a page, axes included
    wide: bool = False
    name: str = ""  # in figures.CHARTS; a page offers to save what has one

    def spec(self) -> dict[str, Any]:
        """Layered Vega-Lite, without size, style or named data. The tests validate it."""
        from altair.utils.schemapi import debug_mode

        # Layer by layer, since Altair copies a layered chart several times over to convert it.
        layered = hasattr(self.chart, "layer")
        charts = self.chart.layer if layered else [self.chart]
        shared = self.chart.params if layered and isinstance(self.chart.params, list) else []
        with debug_mode(False):  # else Altair validates each copy that it makes on the way
            layers = [chart.to_dict(validate=False) for chart in charts]
            params = [parameter.to_dict(validate=False) for parameter in shared]
        datasets: dict[str, Any] = {}
        for layer in layers:
            datasets |= layer.pop("datasets", {})
            del layer["$schema"]
            layer.pop("config", None)
        return {"layer": layers, "params": params, "datasets": datasets}


@dataclass(frozen=True)
class Panels:
    """Figures that share a title, a legend and a caption."""

    title: Cell
    figures: Sequence[Figure]
    caption: Cell = ""
    keys: Sequence[Key] = ()
    columns: int = 2  # a wide figure takes them all
    wide: bool = True
    name: str = ""  # as a Figure's


@dataclass(frozen=True)
class Photo:
    """For the report alone."""

    content: bytes
    format: str  # as Typst names it
    caption: str
    wide: bool = False


@dataclass(frozen=True)
class Stack:
    """Blocks that stay together, one above the other."""

    blocks: Sequence["Block"]
    wide: bool = False


Block = Paragraph | Equation | Cards | Notices | Table | Figure | Panels | Photo | Stack


@dataclass(frozen=True)
class Section:
    """A heading with its blocks. One without blocks is left out."""

    title: str
    blocks: Sequence[Block]

    @property
    def anchor(self) -> str:
        return re.sub(r"\W+", "-", self.title.lower()).strip("-")


def section(title: str, *blocks: Block | None) -> Section:
    """The section of those blocks that exist. One that is left alone in its row fills it."""
    rows = in_rows([block for block in blocks if block is not None])
    filled = [[replace(row[0], wide=True)] if len(row) == 1 else row for row in rows]
    return Section(title, [block for row in filled for block in row])


def in_rows(blocks: Sequence[Block], columns: int = 2) -> list[list[Block]]:
    """The blocks as they fall into rows."""
    rows: list[list[Block]] = []
    for block in blocks:
        if block.wide or not rows or rows[-1][0].wide or len(rows[-1]) == columns:
            rows.append([])
        rows[-1].append(block)
    return rows


def charts_in(blocks: Sequence[Block]) -> list[Figure | Panels]:
    """Every figure in reading order, and after its figures each set of panels."""
    charts: list[Figure | Panels] = []
    for block in blocks:
        if isinstance(block, Figure):
            charts.append(block)
        elif isinstance(block, Panels):
            charts += [*block.figures, block]
        elif isinstance(block, Stack):
            charts += charts_in(block.blocks)
    return charts


def figures_in(blocks: Sequence[Block]) -> list[Figure]:
    return [chart for chart in charts_in(blocks) if isinstance(chart, Figure)]
