"""Column widths with which no table is clipped."""

from typing import get_args

from heliotest_dashboards.blocks import Cell, Table, Tone, as_text
from heliotest_dashboards.pdf.typeface import Typeface

_FONT_SIZE = 7.6  # pt
_GAP = 8  # pt between columns, as in the template
_SHORT_LINE = 12.5  # ems; such a line is kept whole, and so is every number
_LONGEST_WORD = 28  # letters; the template breaks longer words
_BADGE = 1  # ems that a badge adds to its text
_SMALL = 0.72  # the size of a subscript
_STYLES = {"code": 0.85, "strong": 1.15}  # widths, against that of plain text
_KERNING = 0.1  # ems by which it may widen a line
_ZEROS = str.maketrans("123456789", "0" * 9)
_STEP = 0.25  # ems


def fit_table(table: Table, width: float, typeface: Typeface) -> tuple[float, list[float]]:
    """The font size and each column's width, in pt.

    As in a browser, each column gets what it cannot do without, and text shares the rest. Where
    even that is too wide, the font shrinks.
    """
    cells = [_cells(table, column) for column in range(table.columns)]
    lines = [[line for cell in each for line in _line_widths(cell, typeface)] for each in cells]
    ems = [_least(table, column, typeface) for column in range(table.columns)]
    room = width - _GAP * (table.columns - 1)
    size = min(_FONT_SIZE, room / sum(ems))
    while (spare := room / size - sum(ems)) >= _STEP:
        # The next step goes to the column where it saves the most wrapped lines.
        gains = [
            sum(line for line in each if line > em) / em**2
            for each, em in zip(lines, ems, strict=True)
        ]
        if not any(gains):
            break
        ems[gains.index(max(gains))] += _STEP
    return size, [size * (em + spare / table.columns) for em in ems]


def has_one_line_a_row(table: Table, typeface: Typeface) -> bool:
    """Whether `fit_table` keeps each cell below the header on one line of plain height."""
    if any(len(row) < table.columns for row in table.rows):
        return False
    return all(
        as_text(cell).style != "formula"
        and len(lines := _line_widths(cell, typeface)) == 1
        and lines[0] <= _SHORT_LINE
        for column in range(table.columns)
        for cell in _cells(table, column, heading=False)
    )


def _cells(table: Table, column: int, *, heading: bool = True) -> list[Cell]:
    """Those that lie in this column alone."""
    rows = [table.header, *table.rows] if heading else table.rows
    cells = [row[column] for row in rows if len(row) == table.columns or column < len(row) - 1]
    if not table.numeric[column]:
        return cells
    # Digits are all of one width, so one number stands for all of its shape.
    shapes = (cell.translate(_ZEROS) if isinstance(cell, str) else cell for cell in cells)
    return list(dict.fromkeys(shapes))


def _least(table: Table, column: int, typeface: Typeface) -> float:
    """The ems without which a word would overflow, or a number be split."""
    words = [
        typeface.width(word[:_LONGEST_WORD]) + _KERNING
        for cell in _cells(table, column)
        for word in "".join(run for _, run in as_text(cell).runs).split()
    ]
    whole = [
        line
        for cell in _cells(table, column, heading=False)
        for line in _line_widths(cell, typeface)
        if line <= _SHORT_LINE or table.numeric[column] or as_text(cell).style == "code"
    ]
    return max([1, *words, *whole])


def _line_widths(cell: Cell, typeface: Typeface) -> list[float]:
    text = as_text(cell)
    lines = [_BADGE * float(text.style in get_args(Tone))]
    for script, run in text.runs:
        scale = _SMALL if script else _STYLES.get(text.style, 1)
        first, *others = (scale * typeface.width(line) for line in run.split("\n"))
        lines = [*lines[:-1], lines[-1] + first, *others]
    return [line + _KERNING for line in lines]
