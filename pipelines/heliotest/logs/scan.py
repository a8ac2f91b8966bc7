"""Go through a text block by block, keeping the wanted columns of its sound rows."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
import polars as pl

from heliotest.description.log_form import LogForm
from heliotest.description.sources import find_channel
from heliotest.logs import damage
from heliotest.logs.calendar_columns import calendar_parts, join_calendar
from heliotest.logs.cells import MISSING_WORD
from heliotest.logs.columns import ColumnMap, follow_columns
from heliotest.logs.damage import Fault, Faults
from heliotest.logs.header import printable
from heliotest.logs.issues import ParseIssues
from heliotest.logs.layout import Layout, find_layout
from heliotest.logs.lines import Lines
from heliotest.logs.numbers import (
    could_be_thousands,
    find_decimal,
    plain_numbers,
    read_flags,
    read_numbers,
)
from heliotest.logs.restarts import LONGEST_PREAMBLE, Restart, find_restarts, heading
from heliotest.logs.stamps import complete, split_stamps, unreadable
from heliotest_models.arrays import Mask
from heliotest_models.errors import InputError
from heliotest_models.units import FLAG

_JUDGED_RESTARTS = 50  # in a block; more are a header before every scan, and no power cuts


@dataclass(frozen=True, eq=False)
class _Format:
    """How the lines are read at present."""

    layout: Layout
    column_map: ColumnMap
    mark: str | None  # the decimal mark, once a number has shown it


@dataclass(frozen=True)
class _Block:
    """One row for each line."""

    format_: _Format
    lines: Lines
    cells: pl.DataFrame  # text; in a clean block, the numbers are read already
    quick: pl.DataFrame  # the parts of the stamps, and the numbers that are plainly written
    faults: Faults
    suspect: Mask  # of being no row of data


class Scanner:
    """Reads one text. A repeated header may change the layout on the way."""

    def __init__(
        self, form: LogForm, layout: Layout, column_map: ColumnMap, issues: ParseIssues
    ) -> None:
        self._form, self._issues = form, issues
        self._first_header, self._first_column_map = layout.header, column_map
        self._heading = heading(layout.header.names, layout.preamble)
        self._adopt(layout, column_map)
        self._frames: list[pl.DataFrame] = []
        self._clean = False  # the last block, and so probably the next
        self.preambles: dict[int, list[list[str]]] = {}  # of restarts, by their last line

    def read(self, blocks: Iterator[bytes], line: int) -> pl.DataFrame:
        """`line`, the parts of the stamps, and the mapped columns. The blocks start at `line`."""
        carried = b""
        with ThreadPoolExecutor(1) as helper:
            ahead: Future[_Block] | None = None
            for text, following in pairwise(chain(filter(None, blocks), [b""])):
                block = ahead.result() if ahead else None
                if block is None or block.format_ != self._format:
                    block = _split(carried + text, self._format, expect_clean=self._clean)
                stop, ahead = self._lines_to_use(block, following), None
                if following and stop == len(block.lines) and self._frames:
                    # Once the first block has settled the format, the next is split meanwhile.
                    ahead = helper.submit(_split, following, self._format, expect_clean=self._clean)
                used = self._read_block(block, line, stop)
                carried, line = block.lines.between(used, len(block.lines)), line + used
        if not self._frames:
            return pl.DataFrame()
        pieces, self._frames = pl.concat(self._frames, how="diagonal"), []
        # Joined one column at a time, lest a later step hold two copies of them all.
        rows = pl.DataFrame([pieces.drop_in_place(name).rechunk() for name in pieces.columns])
        return complete(rows) if self._format.column_map.time else rows

    def _adopt(self, layout: Layout, column_map: ColumnMap) -> None:
        positions = column_map.numbers.values()
        wanted = (row[at] for row in layout.sample for at in positions if at < len(row))
        others = (cell for row in layout.sample for cell in row)
        mark = self._form.decimal or find_decimal(wanted) or find_decimal(others)
        self._format = _Format(layout, column_map, mark)

    @staticmethod
    def _lines_to_use(block: _Block, following: bytes) -> int:
        """Lines wait for the next block if they may start a header, or must judge a last line."""
        waiting = 2 * LONGEST_PREAMBLE
        if not following or (following.endswith(b"\n") and not block.suspect[-waiting:].any()):
            return len(block.lines)
        return max(len(block.lines) - waiting, 0)

    def _read_block(self, block: _Block, line: int, stop: int) -> int:
        """Reads up to `stop`, or to the start of a header that lies across it. Returns which."""
        lines = block.lines
        restarts = find_restarts(lines, block.cells, block.suspect, self._format.layout)
        stop = min([stop, *(restart.start for restart in restarts if restart.stop > stop)])
        headers = np.zeros(len(lines), np.uint8)
        changes: dict[int, Restart] = {}
        for restart in (restart for restart in restarts if restart.start < stop):
            headers[restart.start : restart.stop] = Fault.NOT_DATA
            headers[restart.names_at] = Fault.GARBLED if restart.glued else Fault.NOT_DATA
            self.preambles[line + restart.stop - 1] = restart.rows
            if (new := heading(restart.names, restart.rows)) != self._heading:
                changes[restart.start], self._heading = restart, new
        for start, end in pairwise(sorted({0, *changes, stop})):
            if start in changes:
                self._change_layout(lines, changes[start], line)
                block = _split(lines.between(start, end), self._format)
            faults = np.where(headers[start:end], headers[start:end], block.faults[: end - start])
            # What stops a logger also cuts the line before its next header.
            for restart in restarts[:_JUDGED_RESTARTS] if self._format.column_map.time else []:
                if start < restart.start <= end and not restart.glued:
                    _judge_last_line(block, faults[: restart.start - start])
            unended = end == len(lines) and not lines.ended
            if unended and (doubtful := _judge_last_line(block, faults)):
                self._issues.add_finding(
                    "log-last-line",
                    "note",
                    f"{self._issues.label}, line {line + end - 1}: the file ends without a line "
                    f'end, in "{printable(doubtful)}", which is shorter than the values above '
                    "it. It was read as it stands: check that it is whole.",
                )
            self._keep(block, faults, line + start)
        return stop

    def _change_layout(self, lines: Lines, restart: Restart, line: int) -> None:
        text = lines.between(restart.names_at, restart.stop + LONGEST_PREAMBLE)
        if restart.glued:
            names = lines.separator.join(f'"{name}"' for name in restart.names)
            text = names.encode() + text[text.index(b"\n") :]
        at = line + restart.names_at
        form = LogForm(separator=lines.separator, header_row=at)
        layout = find_layout(text, form, self._issues.label, at)
        if layout and layout.header.line:  # else no rows follow
            first = self._first_column_map, self._first_header
            self._adopt(layout, follow_columns(*first, layout, self._issues))

    def _keep(self, block: _Block, faults: Faults, line: int) -> None:
        numbered = np.arange(line, line + len(faults), dtype=np.uint32)
        self._issues.reject_faulty(numbered, faults)
        sound = faults == Fault.NONE
        cells, rows = block.cells.head(len(faults)), block.quick.head(len(faults))
        rows = pl.DataFrame([pl.Series("line", numbered), *rows])
        if not sound.all():
            cells, rows = cells.filter(sound), rows.filter(sound)
        if self._format.mark is None and self._look_for_mark(cells, rows["line"]):
            rows = rows.with_columns(_plain_numbers(cells, self._format))
        columns = {column.name: column for column in rows}
        if "@date" in columns:  # few differ, and as text each would keep its block in memory
            columns["@date"] = columns["@date"].cast(pl.Categorical)
        self._clean = not block.suspect.any()
        for name, at in self._format.column_map.numbers.items():
            if rows[name].null_count() > cells[str(at)].null_count():
                self._clean = False
                columns[name] = self._read_odd_cells(cells[str(at)], rows[name], rows["line"])
        for name, at in self._format.column_map.texts.items():
            columns[name] = cells[str(at)].str.strip_chars().replace("", None)
        self._frames.append(pl.DataFrame(columns))

    def _look_for_mark(self, cells: pl.DataFrame, lines: pl.Series) -> bool:
        """Whether these rows show it. Those so far had whole numbers, or numbers like 1,234."""
        columns = [cells[str(at)].drop_nulls() for at in self._format.column_map.numbers.values()]
        for count in (20, None):
            seen = (texts.slice(0, count).unique(maintain_order=True) for texts in columns)
            if mark := find_decimal(chain.from_iterable(seen)):
                self._format = replace(self._format, mark=mark)
                return True
        for at in self._format.column_map.numbers.values():
            texts = cells[str(at)].str.strip_chars()
            if cell := could_be_thousands(texts):
                raise InputError(
                    f'{self._issues.label}, line {lines.filter(texts == cell)[0]}: "{cell}" may be '
                    "a decimal number, or over a thousand, and nothing in the file tells which.\n"
                    'Set log.decimal to "." or ",".'
                )
        return False

    def _read_odd_cells(self, texts: pl.Series, quick: pl.Series, lines: pl.Series) -> pl.Series:
        numbers = read_numbers(
            texts, quick, self._format.mark, fixed=self._form.decimal is not None
        )
        if (channel := find_channel(quick.name)) and channel.units is FLAG:
            numbers = numbers.fill_null(read_flags(texts))
        unread = numbers.is_null() & texts.is_not_null()
        cells = texts.filter(unread).str.strip_chars()
        own = ["", *(mark for mark in self._form.missing if isinstance(mark, str))]
        unexplained = ~(cells.str.contains(MISSING_WORD) | cells.is_in(own))
        self._issues.unreadable_cells(
            quick.name, lines.filter(unread).filter(unexplained), cells.filter(unexplained)
        )
        return numbers


def _split(text: bytes, format_: _Format, *, expect_clean: bool = False) -> _Block:
    """If `expect_clean`, the faster way of `_split_clean` is tried first."""
    layout, column_map = format_.layout, format_.column_map
    lines = Lines(text, layout.separator, layout.width)
    if expect_clean and (block := _split_clean(lines, format_)):
        return block
    # Without a time, only its label tells a line of means from a point.
    labels = [] if column_map.time else range(min(column_map.positions))
    cells = lines.cells([*labels, *column_map.positions, *damage.columns_checked(layout, lines)])
    quick = _plain_numbers(cells, format_)
    if column_map.time:
        stamps = _stamps(cells, format_)
        quick, suspect = stamps.hstack(quick.get_columns()), unreadable(stamps)
    else:
        suspect = np.ones(len(lines), bool)  # a table of points is short
    faults = damage.find_faults(lines, cells, layout, column_map.positions, suspect)
    return _Block(format_, lines, cells, quick, faults, (suspect | (faults > 0)) & ~lines.blank)


def _split_clean(lines: Lines, format_: _Format) -> _Block | None:
    """None unless every line is whole, and has a stamp and plain numbers with decimal points."""
    column_map = format_.column_map
    numbers = set(column_map.numbers.values())
    texts = {*column_map.time, *column_map.texts.values()}
    if format_.mark != "." or not column_map.time or numbers & texts:
        return None
    whole = lines.ended and (lines.counts == format_.layout.width).all()
    if not whole or lines.control_characters()[0].size:
        return None
    try:
        cells = lines.cells(column_map.positions, numbers)
    except pl.exceptions.ComputeError:
        return None
    stamps = _stamps(cells, format_)
    if (suspect := unreadable(stamps)).any():
        return None
    quick = stamps.hstack([cells[str(at)].alias(name) for name, at in column_map.numbers.items()])
    return _Block(format_, lines, cells, quick, np.zeros(len(lines), np.uint8), suspect)


def _plain_numbers(cells: pl.DataFrame, format_: _Format) -> pl.DataFrame:
    return cells.select(
        plain_numbers(cells[str(at)], format_.mark).alias(name)
        for name, at in format_.column_map.numbers.items()
    )


def _stamps(cells: pl.DataFrame, format_: _Format) -> pl.DataFrame:
    columns = [cells[str(at)] for at in format_.column_map.time]
    if parts := calendar_parts(format_.layout, format_.column_map.time):
        columns = [join_calendar(columns, parts)]
    return split_stamps(columns)


def _judge_last_line(block: _Block, faults: Faults) -> str | None:
    """Mark the last of these lines if it was cut off. Returns a last cell that stays in doubt."""
    last, column_map = len(faults) - 1, block.format_.column_map
    if faults[last] == Fault.TOO_FEW:
        faults[last] = Fault.CUT_OFF
    *before, cell = block.lines.fields(last)
    if faults[last] != Fault.NONE or len(before) not in column_map.positions:
        return None
    above = block.cells[str(len(before))].head(last).filter(faults[:last] == Fault.NONE)
    earlier = above.drop_nulls().tail(200).str.strip_chars().to_list()
    series = bool(column_map.time) and len(earlier) >= 30
    open_quote = block.lines.between(last, last + 1).count(b'"') % 2
    if open_quote or damage.looks_cut(cell, earlier, series=series):
        faults[last] = Fault.CUT_OFF
        return None
    return cell if earlier and not series and len(cell) < min(map(len, earlier)) else None
