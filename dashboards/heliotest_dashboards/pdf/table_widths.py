"""Column widths with which no table is clipped."""

from heliotest_dashboards.blocks import Cell, Table, as_text
from heliotest_dashboards.pdf.typeface import Typeface

_FONT_SIZE = 7.6  # pt
_GAP = 8  # pt between columns, as in the template
_SHORT_LINE = 10  # ems; such a line is kept whole, and so is every number
_LONGEST_WORD = 28  # letters; the template breaks longer words
_BADGE = 1  # ems that a badge adds to its text
_SMALL = 0.72  # the size of a subscript
_CODE = 0.85  # the size of a hash


def fit_table(table: Table, width: float, typeface: Typeface) -> tuple[float, list[float]]:
    """The font size and each column's width, in pt.

    As in a browser, each column gets what it cannot do without, and text shares the rest. Where
    even that is too wide, the font shrinks.
    """
    needs = [_needs(table, column, typeface) for column in range(table.columns)]
    least, most = [low for low, _ in needs], [high for _, high in needs]
    room = width - _GAP * (table.columns - 1)
    size = min(_FONT_SIZE, room / sum(least))
    spare = room / size - sum(least)
    if spare >= sum(most) - sum(least):
        extra = room / size - sum(most)
        ems = [high + extra / table.columns for high in most]
    else:
        ems = _share(spare, least, most)
    return size, [size * em for em in ems]


def _share(spare: float, least: list[float], most: list[float]) -> list[float]:
    """Equal shares, of which the columns that need less give up the rest."""
    ems = list(least)
    by_want = sorted(range(len(ems)), key=lambda column: most[column] - least[column])
    for served, column in enumerate(by_want):
        given = min(most[column] - least[column], spare / (len(ems) - served))
        ems[column] += given
        spare -= given
    return ems


def _needs(table: Table, column: int, typeface: Typeface) -> tuple[float, float]:
    """The ems without which a word would overflow, and those with which nothing wraps."""
    cells = [
        row[column] for row in table.rows if len(row) == table.columns or column < len(row) - 1
    ]
    heading = [table.header[column]] if table.header else []
    words = [
        typeface.width(word[:_LONGEST_WORD])
        for cell in cells + heading
        for word in "".join(run for _, run in as_text(cell).runs).split()
    ]
    lines = [line for cell in cells for line in _line_widths(cell, typeface)]
    whole = [line for line in lines if line <= _SHORT_LINE or table.numeric[column]]
    headings = [line for cell in heading for line in _line_widths(cell, typeface)]
    least = max([1, *words, *whole]) + 0.1  # kerning may widen a line
    return least, max([least, *(line + 0.1 for line in lines + headings)])


def _line_widths(cell: Cell, typeface: Typeface) -> list[float]:
    text = as_text(cell)
    lines = [_BADGE * float(text.style in ("good", "note", "warning", "error"))]
    for script, run in text.runs:
        scale = _SMALL if script else _CODE if text.style == "code" else 1
        first, *others = (scale * typeface.width(line) for line in run.split("\n"))
        lines = [*lines[:-1], lines[-1] + first, *others]
    return lines
