"""Read a log that nobody has described yet: all its columns, with the time guessed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice

import polars as pl

from heliotest.description.log_form import LogForm, TimeChannel
from heliotest.logs.cells import Kind, fold, kind_of
from heliotest.logs.columns import ColumnMap, guess_time, time_positions
from heliotest.logs.layout import Layout
from heliotest.logs.sheets import read_sheets
from heliotest.logs.table import Table, open_tables, read_table, reading
from heliotest.logs.types import LogSource, ParsedLog
from heliotest_models.zones import header_says_utc

_REMARK_ROWS = 500


@dataclass(frozen=True)
class Survey:
    parsed: ParsedLog
    layout: Layout
    time: list[int]  # the positions of the stamp
    positions: dict[str, int]  # of the other columns, by their names in `parsed.rows`
    sheet: str | None  # where the workbook has other tables too

    @property
    def titles(self) -> list[str]:
        """The lines above the table, and the remarks beside a short one."""
        rows = self.parsed.rows.head(_REMARK_ROWS)
        remarks = (column.drop_nulls() for column in rows if column.dtype == pl.String)
        names = fold("".join(self.layout.header.names)).replace(",", "")
        above = (line for line in self.parsed.titles if fold(line).replace(",", "") != names)
        return [*above, *(cell for cells in remarks for cell in cells)]

    @property
    def says_utc(self) -> bool:
        return header_says_utc(self.layout.header.text(self.time))


def survey_log(
    path: LogSource,
    label: str,
    form: LogForm,
    *,
    timed: bool = True,
    time: TimeChannel | None = None,
    unit: str | None = None,
    blocks: int | None = None,
) -> Survey | None:
    """The file's largest table with those that continue it, or None if it has no rows.

    `time` is guessed unless given, and `unit` is that of one that is a number. `blocks` limits
    how much of the file is read.
    """
    with reading(label):
        tables = open_tables(path, label, form, [])
        if not tables:
            return None
        largest = max(tables, key=lambda table: len(table.layout.sample) * table.layout.width)
        columns: dict[Table, tuple[list[int], dict[str, int]]] = {}

        def read(table: Table, form: LogForm, day: datetime | None) -> ParsedLog:
            layout, own = table.layout, time
            if own is None or not all(map(layout.header.find, own.columns)):
                own = guess_time(layout) if timed else None
            if own:
                own = own.model_copy(update={"unit": unit or own.unit, "start": day or own.start})
            stamps = time_positions(layout, own, label)
            positions = _column_names(layout, stamps)
            columns[table] = stamps, positions
            texts = {name: at for name, at in positions.items() if _holds_text(layout, at)}
            numbers = {name: at for name, at in positions.items() if name not in texts}
            part = replace(table, blocks=islice(table.blocks, blocks))
            return read_table(part, form, own, ColumnMap(stamps, numbers, texts))

        alike = [table for table in tables if _share_most_names(table, largest)]
        parsed, first = read_sheets(alike, read, form, label), alike[0]
    # Naming the sheet would drop those that were joined, or the warning about those that were not.
    codes = {finding.code for finding in parsed.findings}
    rivalled = len(alike) > 1 and first is tables[0]
    chosen = tables[1:] and not rivalled and "log-sheets-joined" not in codes
    sheet = first.text.sheet if chosen and not first.text.archived else None
    return Survey(parsed, first.layout, *columns[first], sheet)


def _share_most_names(table: Table, other: Table) -> bool:
    own, others = ({fold(n) for n in each.layout.header.names if n} for each in (table, other))
    if not others:
        return table.layout.kinds == other.layout.kinds
    return 4 * len(own & others) >= 3 * len(others)


def _holds_text(layout: Layout, at: int) -> bool:
    usual = layout.kinds[at] if at < layout.width else Kind.TEXT
    if usual is Kind.EMPTY:
        return any(kind_of(row[at]) is Kind.TEXT for row in layout.sample)
    return usual is not Kind.NUMBER


def _column_names(layout: Layout, stamps: Sequence[int]) -> dict[str, int]:
    """A name of its own for each column but the time, and those with neither name nor values."""
    positions: dict[str, int] = {}
    for at, name in enumerate(layout.header.names):
        if at in stamps or (not name and layout.kinds[at : at + 1] in ([], [Kind.EMPTY])):
            continue
        name = name or f"column_{at + 1}"
        while name in positions or name in ("time", "line") or name.startswith(("@", "^", "*")):
            name = f"{name.lstrip('@^*')}_{at + 1}"
        positions[name] = at
    return positions
