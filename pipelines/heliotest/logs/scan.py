"""Go through a text block by block, keeping the wanted columns of its sound rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
import polars as pl

from heliotest.logs import damage
from heliotest.logs.cells import MISSING_WORD
from heliotest.logs.damage import Fault, Faults
from heliotest.logs.header import printable
from heliotest.logs.layout import Layout, find_layout
from heliotest.logs.lines import Flags, Lines
from heliotest.logs.numbers import could_be_thousands, find_decimal, plain_numbers, read_numbers
from heliotest.logs.options import LogForm
from heliotest.logs.picks import Picks, follow_picks
from heliotest.logs.restarts import LONGEST_PREAMBLE, Restart, find_restarts, heading
from heliotest.logs.stamps import complete, split_stamps, unreadable
from heliotest.logs.tally import Tally
from heliotest_models.errors import InputError


@dataclass(frozen=True)
class _Block:
    """One row for each line."""

    lines: Lines
    cells: pl.DataFrame
    quick: pl.DataFrame  # the parts of the stamps, and the numbers that needed no second look
    faults: Faults
    suspect: Flags  # of being no row of data


class Scanner:
    """Reads one text. A repeated header may change the layout on the way."""

    def __init__(self, form: LogForm, layout: Layout, picks: Picks, tally: Tally) -> None:
        self._form, self._tally = form, tally
        self._first_header, self._first_picks = layout.header, picks
        self._heading = heading(layout.header.names, layout.preamble)
        self._adopt(layout, picks)
        self._frames: list[pl.DataFrame] = []
        self.preambles: dict[int, list[list[str]]] = {}  # of restarts, by their last line

    def read(self, blocks: Iterator[bytes], line: int) -> pl.DataFrame:
        """`line`, the parts of the stamps, and the picks. The blocks start at that line."""
        carried = b""
        for block, following in pairwise(chain(blocks, [None])):
            if text := carried + (block or b""):
                used, carried = self._read_block(text, line, final=following is None)
                line += used
        if not self._frames:
            return pl.DataFrame()
        frames, self._frames = self._frames, []
        rows = pl.concat(frames, how="diagonal")
        return complete(rows) if self._picks.time else rows

    def _adopt(self, layout: Layout, picks: Picks) -> None:
        self._layout, self._picks = layout, picks
        positions = picks.numbers.values()
        wanted = (row[at] for row in layout.sample for at in positions if at < len(row))
        others = (cell for row in layout.sample[:100] for cell in row)
        self._mark = self._form.decimal or find_decimal(wanted) or find_decimal(others)

    def _read_block(self, text: bytes, line: int, *, final: bool) -> tuple[int, bytes]:
        """Returns the number of lines used, and the rest, which waits for the next block."""
        block = self._split(text)
        lines = block.lines
        restarts = find_restarts(lines, block.cells, block.suspect, self._layout)
        # The last lines wait, so that a header is always seen with what surrounds it.
        stop = len(lines) if final else max(len(lines) - 2 * LONGEST_PREAMBLE, 0)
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
                block = self._split(lines.between(start, end))
            faults = np.where(headers[start:end], headers[start:end], block.faults[: end - start])
            if end == len(lines) and not text.endswith(b"\n"):
                self._judge_last_line(block, faults, line + end - 1)
            self._keep(block, faults, line + start)
        return stop, lines.between(stop, len(lines))

    def _split(self, text: bytes) -> _Block:
        layout, picks = self._layout, self._picks
        lines = Lines(text, layout.separator, layout.width)
        cells = lines.cells([*picks.positions, *damage.witnesses(layout, lines)])
        quick = cells.select(
            plain_numbers(cells[str(at)], self._mark).alias(name)
            for name, at in picks.numbers.items()
        )
        if picks.time:
            stamps = split_stamps([cells[str(at)] for at in picks.time])
            quick, suspect = stamps.hstack(quick) if quick.width else stamps, unreadable(stamps)
        else:
            suspect = np.ones(len(lines), bool)  # a table of points is short
        faults = damage.find_faults(lines, cells, layout, picks.positions, suspect)
        return _Block(lines, cells, quick, faults, (suspect | (faults > 0)) & ~lines.blank)

    def _change_layout(self, lines: Lines, restart: Restart, line: int) -> None:
        text = lines.between(restart.names_at, restart.stop + LONGEST_PREAMBLE)
        if restart.glued:
            names = lines.separator.join(f'"{name}"' for name in restart.names)
            text = names.encode() + text[text.index(b"\n") :]
        at = line + restart.names_at
        form = LogForm(separator=lines.separator, header_row=at)
        layout = find_layout(text, form, self._tally.label, at)
        if layout and layout.header.line:  # else no rows follow
            first = self._first_picks, self._first_header
            self._adopt(layout, follow_picks(*first, layout, self._tally))

    def _judge_last_line(self, block: _Block, faults: Faults, line: int) -> None:
        """The file ends without a line end: the logger may have been writing this line."""
        last = len(faults) - 1
        if faults[last] == Fault.TOO_FEW:
            faults[last] = Fault.CUT_OFF
        fields = block.lines.fields(last)
        column = len(fields) - 1
        if faults[last] != Fault.NONE or column not in self._picks.positions:
            return
        above = block.cells[str(column)].head(last).filter(faults[:last] == Fault.NONE)
        earlier = above.drop_nulls().tail(200).str.strip_chars().to_list()
        series = bool(self._picks.time) and len(earlier) >= 30
        open_quote = block.lines.between(last, last + 1).count(b'"') % 2
        if open_quote or damage.looks_cut(fields[-1], earlier, series=series):
            faults[last] = Fault.CUT_OFF
        elif earlier and not series and 0 < len(fields[-1]) < min(map(len, earlier)):
            self._tally.note(
                "log-last-line",
                "note",
                f"{self._tally.label}, line {line}: the file ends without a line end, in "
                f'"{printable(fields[-1])}", which is shorter than the values above it. '
                "It was read as it stands: check that it is whole.",
            )

    def _keep(self, block: _Block, faults: Faults, line: int) -> None:
        numbered = np.arange(line, line + len(faults), dtype=np.uint32)
        self._tally.reject(numbered, faults)
        sound = faults == Fault.NONE
        cells, rows = block.cells.head(len(faults)), block.quick.head(len(faults))
        rows = pl.DataFrame([pl.Series("line", numbered), *rows])
        if not sound.all():
            cells, rows = cells.filter(sound), rows.filter(sound)
        if self._mark is None:
            self._look_for_mark(cells, rows["line"])
        columns = {column.name: column for column in rows}
        for name, at in self._picks.numbers.items():
            if rows[name].null_count() > cells[str(at)].null_count():
                columns[name] = self._second_look(cells[str(at)], rows[name], rows["line"])
        for name, at in self._picks.texts.items():
            columns[name] = cells[str(at)].str.strip_chars().replace("", None)
        self._frames.append(pl.DataFrame(columns))

    def _look_for_mark(self, cells: pl.DataFrame, lines: pl.Series) -> None:
        """The rows so far had whole numbers only, or numbers like 1,234."""
        columns = [cells[str(at)].drop_nulls() for at in self._picks.numbers.values()]
        for count in (20, None):
            self._mark = self._mark or find_decimal(
                cell
                for texts in columns
                for cell in texts.slice(0, count).unique(maintain_order=True)
            )
        for at in self._picks.numbers.values() if self._mark is None else []:
            texts = cells[str(at)].str.strip_chars()
            if cell := could_be_thousands(texts):
                raise InputError(
                    f'{self._tally.label}, line {lines.filter(texts == cell)[0]}: "{cell}" may be '
                    "a decimal number, or over a thousand, and nothing in the file tells which.\n"
                    'Set log.decimal to "." or ",".'
                )

    def _second_look(self, texts: pl.Series, quick: pl.Series, lines: pl.Series) -> pl.Series:
        numbers = read_numbers(texts, quick, self._mark, fixed=self._form.decimal is not None)
        unread = numbers.is_null() & texts.is_not_null()
        cells = texts.filter(unread).str.strip_chars()
        own = ["", *(mark for mark in self._form.missing if isinstance(mark, str))]
        strange = ~(cells.str.contains(MISSING_WORD) | cells.is_in(own))
        self._tally.strange_cells(
            quick.name, lines.filter(unread).filter(strange), cells.filter(strange)
        )
        return numbers
