"""Blocks as plain data for templates/report.typ, which never reads any of it as markup."""

import functools
from collections.abc import Sequence
from typing import Any

import vl_convert

from heliotest_dashboards import blocks as kinds
from heliotest_dashboards.blocks import Block, Cell, Figure, Panels, Table, as_text, in_rows
from heliotest_dashboards.pdf.typeface import FONT_FOLDER, Typeface
from heliotest_dashboards.theme import PRINT_FONT, chart_config

PAGE_WIDTH = 493  # pt: A4 less the template's margins
GUTTER = 16  # pt
_PIXELS_PER_POINT = 1.55  # charts are drawn as on a screen, then scaled down
_TABLE_SIZE = 7.6  # pt
_CELL_GAP = 8  # pt
_LETTER = 0.6  # the width of a letter or digit, as a share of the font's size
_SHORT_CELL = 22  # letters that are best kept on one line
_LONGEST_WORD = 28  # letters; the template breaks longer words

Data = dict[str, Any]


class Layout:
    """Turns blocks into data, drawing each chart at the width that it will have."""

    def __init__(self, typeface: Typeface) -> None:
        self._typeface = typeface

    def rows(
        self, blocks: Sequence[Block], width: float = PAGE_WIDTH, columns: int = 2
    ) -> list[Data]:
        rows = []
        for row in in_rows(blocks, columns):
            across = 1 if row[0].wide else columns
            each = (width - GUTTER * (across - 1)) / across
            rows.append({"columns": across, "blocks": [self._block(block, each) for block in row]})
        return rows

    def text(self, cell: Cell) -> Data | str:
        text = as_text(cell)
        if text.style == "plain":
            return self._typeface.printable(text.content)
        runs = [(script, self._typeface.printable(run)) for script, run in text.runs]
        return {"style": text.style, "runs": runs}

    def notice(self, notice: kinds.Notice) -> Data:
        return {"tone": notice.tone, "label": notice.label, "text": self.text(notice.text)}

    def _block(self, block: Block, width: float) -> Data:
        match block:
            case kinds.Paragraph():
                data: Data = {"text": self.text(block.text)}
            case kinds.Equation():
                data = {"lines": self._texts(block.lines), "note": self.text(block.note)}
            case kinds.Cards():
                data = {"cards": [self._card(card) for card in block.cards]}
            case kinds.Notices():
                data = {"notices": [self.notice(notice) for notice in block.notices]}
            case kinds.Table():
                data = self._table(block, width)
            case kinds.Figure():
                data = self._captions(block) | {"svg": _draw(block, width)}
            case kinds.Panels():
                rows = self.rows(block.figures, width, block.columns)
                data = self._captions(block) | {"rows": rows}
            case kinds.Stack():
                data = {"blocks": [self._block(inner, width) for inner in block.blocks]}
        return {"kind": type(block).__name__.lower(), **data}

    def _texts(self, cells: Sequence[Cell]) -> list[Data | str]:
        return [self.text(cell) for cell in cells]

    def _card(self, card: kinds.Card) -> Data:
        return vars(card) | {"label": self.text(card.label), "note": self.text(card.note)}

    def _captions(self, block: Figure | Panels) -> Data:
        keys = [vars(key) for key in block.keys]
        return {"title": self.text(block.title), "caption": self.text(block.caption), "keys": keys}

    def _table(self, table: Table, width: float) -> Data:
        size, widths = _column_widths(table, width)
        return {
            "title": self.text(table.title),
            "header": self._texts(table.header),
            "rows": [self._texts(row) for row in table.rows],
            "note": self.text(table.note),
            "numeric": table.numeric,
            "widths": widths,
            "size": size,
        }


def _column_widths(table: Table, width: float) -> tuple[float, list[float]]:
    """The font size, and each column's share of the width.

    As in a browser, each column gets what it cannot do without, and text shares the rest. Where
    even that is too wide the font shrinks, so no table is ever clipped.
    """
    full = [row for row in table.rows if len(row) == table.columns]
    least, most = [], []
    for column in range(table.columns):
        cells = [row[column] for row in full]
        cells += [row[0] for row in table.rows if len(row) > 1] if column == 0 else []
        heading = _lines(table.header[column]) if table.header else []
        lines = [line for cell in cells for line in _lines(cell)]
        longest = max(map(len, lines), default=0)
        words = [min(len(word), _LONGEST_WORD) for line in lines for word in line.split()]
        words += [len(word) for line in heading for word in line.split()]
        short = max((len(line) for line in lines if len(line) <= _SHORT_CELL), default=0)
        least.append(max([1, short, *words]))
        most.append(max([least[-1], longest, *map(len, heading)]))
    room = (width - _CELL_GAP * (table.columns - 1)) / _LETTER
    size = min(_TABLE_SIZE, room / sum(least))
    spare, wanted = room / size - sum(least), sum(most) - sum(least)
    if spare >= wanted:
        letters = [count + (spare - wanted) / table.columns for count in most]
    else:
        # The root keeps one long text from squeezing all the others.
        claims = [(high - low) ** 0.5 for low, high in zip(least, most, strict=True)]
        letters = [low + spare * c / sum(claims) for low, c in zip(least, claims, strict=True)]
    return size, [count * size * _LETTER for count in letters]


def _lines(cell: Cell) -> list[str]:
    text = as_text(cell)
    padding = "__" if text.style in ("good", "note", "warning", "error") else ""
    return ("".join(run for _, run in text.runs) + padding).split("\n")


def _draw(figure: Figure, width: float) -> str:
    _register_font()
    spec = figure.spec() | {
        "width": round(width * _PIXELS_PER_POINT),
        "height": figure.height,
        "config": chart_config(PRINT_FONT, size=11),
    }
    named = {name: frame.to_dicts() for name, frame in figure.data.items()}
    spec["datasets"] = spec.get("datasets", {}) | named
    return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])


@functools.cache
def _register_font() -> None:
    """Vega measures its labels in the font that Typst will set them in."""
    vl_convert.register_font_directory(str(FONT_FOLDER))
