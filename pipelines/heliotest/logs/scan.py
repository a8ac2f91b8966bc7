"""Go through a text block by block, keeping the wanted columns of its sound rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, pairwise

import numpy as np
import polars as pl

from heliotest.channels import CHANNELS, find_unit
from heliotest.logs import damage
from heliotest.logs.cells import MISSING_WORD, Kind, fold
from heliotest.logs.damage import Fault, Faults
from heliotest.logs.header import printable, split_unit
from heliotest.logs.layout import Layout, find_layout
from heliotest.logs.lines import Lines
from heliotest.logs.numbers import could_be_thousands, find_decimal, plain_numbers, read_numbers
from heliotest.logs.options import LogForm
from heliotest.logs.restarts import LONGEST_PREAMBLE, Restart, find_restarts
from heliotest.logs.stamps import split_stamps
from heliotest.logs.tally import Tally
from heliotest_models.errors import InputError


@dataclass(frozen=True)
class Picks:
    """The positions of the wanted columns."""

    time: list[int]
    numbers: dict[str, int]
    texts: dict[str, int] = field(default_factory=dict)

    @property
    def positions(self) -> list[int]:
        return [*self.time, *self.numbers.values(), *self.texts.values()]


@dataclass(frozen=True)
class _Block:
    lines: Lines
    cells: pl.DataFrame
    quick: pl.DataFrame  # the numbers that needed no second look
    faults: Faults


class Scanner:
    """Reads one text. A repeated header may change the layout on the way."""

    def __init__(
        self, label: str, form: LogForm, layout: Layout, picks: Picks, tally: Tally
    ) -> None:
        self._label, self._form, self._tally = label, form, tally
        self._first_layout, self._first_picks = layout, picks
        self._adopt(layout, picks)
        self._frames: list[pl.DataFrame] = []
        self.preambles: dict[int, list[list[str]]] = {}  # of restarts, by their last line

    def read(self, blocks: Iterator[bytes], line: int) -> pl.DataFrame:
        """`line`, the parts of the stamps, then the picks. The blocks start at that line."""
        carried = b""
        for block, following in pairwise(chain(blocks, [None])):
            text = carried + (block or b"")
            if text:
                used, carried = self._read_block(text, line, final=following is None)
                line += used
        return pl.concat(self._frames, how="diagonal") if self._frames else pl.DataFrame()

    def _adopt(self, layout: Layout, picks: Picks) -> None:
        self._layout, self._picks = layout, picks
        numeric = [at for at, kind in enumerate(layout.kinds) if kind is not Kind.STAMP]
        sample = [row[at] for row in layout.sample[:100] for at in numeric]
        wanted = [
            row[at] for row in layout.sample for at in picks.numbers.values() if at < len(row)
        ]
        self._mark = self._form.decimal or find_decimal(wanted) or find_decimal(sample)

    def _read_block(self, text: bytes, line: int, *, final: bool) -> tuple[int, bytes]:
        """Returns the number of lines used, and the rest, which waits for the next block."""
        block = self._split(text)
        lines = block.lines
        restarts = find_restarts(lines, block.cells, self._suspects(block), self._layout)
        # The last lines wait, so that a header is always seen with what surrounds it.
        stop = len(lines) if final else max(len(lines) - 2 * LONGEST_PREAMBLE, 0)
        stop = min([stop, *(restart.start for restart in restarts if restart.stop > stop)])
        restarts = [restart for restart in restarts if restart.start < stop]
        skipped = np.zeros(len(lines), np.uint8)
        edges, names = [0], self._heading(self._layout.header.names, self._layout.preamble)
        for restart in restarts:
            skipped[restart.start : restart.stop] = Fault.NOT_DATA
            skipped[restart.names_at] = Fault.GARBLED if restart.glued else Fault.NOT_DATA
            self.preambles[line + restart.stop - 1] = restart.rows
        changes: dict[int, Restart] = {}
        for restart in restarts:
            if (heading := self._heading(restart.names, restart.rows)) != names:
                edges.append(restart.start)
                changes[restart.start], names = restart, heading
        for start, end in pairwise([*edges, stop]):
            part = block
            if start in changes and end > start:
                self._change_layout(lines, changes[start], line)
                part = self._split(lines.between(start, end))
            faults = np.where(skipped[start:end], skipped[start:end], part.faults[: end - start])
            if final and end == len(lines) > start and not text.endswith(b"\n"):
                self._judge_last_line(part, faults, line + end - 1)
            self._keep(part, faults, line + start)
        return stop, lines.between(stop, len(lines))

    @staticmethod
    def _heading(names: list[str], rows: list[list[str]]) -> tuple[object, ...]:
        """What must stay the same for the layout to hold: the names and the lines below them."""
        folded = [fold(name) for name in names if name]
        at = next(
            (at for at, row in enumerate(rows) if [fold(c) for c in row if c] == folded), None
        )
        return folded, [] if at is None else rows[at + 1 :]

    def _split(self, text: bytes) -> _Block:
        lines = Lines(text, self._layout.separator, self._layout.width)
        wanted = self._picks.positions or [0]
        cells = lines.cells([*wanted, *damage.witnesses(self._layout, lines)])
        padded = b" " in text and any(
            lines.between(0, 3).count(f"{edge}".encode())
            for edge in (f"{lines.separator} ", f" {lines.separator}")
        )
        quick = cells.select(
            plain_numbers(texts.str.strip_chars() if padded else texts, self._mark).alias(name)
            for name, at in self._picks.numbers.items()
            for texts in [pl.col(str(at))]
        )
        return _Block(lines, cells, quick, damage.find_faults(lines, cells, self._layout, wanted))

    def _suspects(self, block: _Block) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
        """Lines that may be a header: damaged, or with words in place of the time or numbers."""
        suspect = (block.faults != Fault.NONE) & ~block.lines.blank
        for at in self._picks.time[:1]:
            suspect |= (
                block.cells[str(at)].str.contains(r"^\s*[^\s0-9]").fill_null(False).to_numpy()
            )
        if block.quick.width:
            unread = block.quick.select(pl.all_horizontal(pl.all().is_null())).to_series()
            suspect |= unread.to_numpy() & ~block.lines.blank
        return suspect

    def _change_layout(self, lines: Lines, restart: Restart, line: int) -> None:
        text = lines.between(restart.names_at, restart.stop + LONGEST_PREAMBLE)
        if restart.glued:
            names = lines.separator.join(f'"{name}"' for name in restart.names)
            text = names.encode() + text[text.index(b"\n") :]
        at = line + restart.names_at
        form = LogForm(separator=lines.separator, header_row=at)
        layout = find_layout(text, form, self._label, at)
        if layout is None or layout.header.line is None:
            return
        time = [self._follow(position, layout) for position in self._first_picks.time]
        if None in time:
            raise InputError(
                f"{self._label}, line {at}: the header starts again here, without the time "
                "column.\nSplit the file at this line."
            )
        self._adopt(
            layout,
            Picks(
                [position for position in time if position is not None],
                self._follow_all(self._first_picks.numbers, layout),
                self._follow_all(self._first_picks.texts, layout),
            ),
        )

    def _follow(self, position: int, layout: Layout) -> int | None:
        """Where a column of the first header is in a later one."""
        first = self._first_layout.header
        name = first.names[position]
        if not name:  # the second half of a stamp, or a column that only a position can name
            before = self._follow(position - 1, layout) if position else -1
            return None if before is None else before + 1
        namesakes = first.find(name)
        found = layout.header.find(name) or layout.header.find(split_unit(name)[0])
        return found[namesakes.index(position)] if len(found) == len(namesakes) else None

    def _follow_all(self, picks: Mapping[str, int], layout: Layout) -> dict[str, int]:
        first, followed = self._first_layout.header, {}
        place = f"{self._label}, line {layout.header.line}"
        for name, position in picks.items():
            title = printable(first.names[position])
            if (found := self._follow(position, layout)) is None:
                self._tally.note(
                    "log-column-lost",
                    "warning",
                    f'{place}: the header starts again without "{title}", so {name} is missing '
                    "from there on. If the column was renamed, split the file at this line.",
                )
                continue
            old, new = first.unit(position), layout.header.unit(found)
            units = CHANNELS[name].units if name in CHANNELS else {}
            if (
                old
                and new
                and (find_unit(old, units) or fold(old)) != (find_unit(new, units) or fold(new))
            ):
                raise InputError(
                    f'{place}: the header starts again, and the unit of "{title}" changes from '
                    f"{printable(old)} to {printable(new)}.\nA channel has one unit in a test: "
                    "split the file at this line, and convert one part or test it apart."
                )
            followed[name] = found
        return followed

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
        if damage.looks_cut(fields[-1], earlier, series=series):
            faults[last] = Fault.CUT_OFF
        elif earlier and not series and 0 < len(fields[-1]) < min(map(len, earlier)):
            self._tally.note(
                "log-last-line",
                "note",
                f"{self._label}, line {line}: the file ends without a line end, in "
                f'"{printable(fields[-1])}", which is shorter than the values above it. '
                "It was read as it stands: check that it is whole.",
            )

    def _keep(self, block: _Block, faults: Faults, line: int) -> None:
        if not len(faults):
            return
        numbered = np.arange(line, line + len(faults), dtype=np.uint32)
        self._tally.reject(numbered, faults)
        sound = faults == Fault.NONE
        cells, quick = block.cells.head(len(faults)), block.quick.head(len(faults))
        if not sound.all():
            cells, quick = cells.filter(sound), quick.filter(sound) if quick.width else quick
        lines = pl.Series("line", numbered[sound])
        if self._mark is None:
            self._look_for_mark(cells, lines)
        columns = [lines]
        if self._picks.time:
            columns += split_stamps([cells[str(at)] for at in self._picks.time]).get_columns()
        for name, at in self._picks.numbers.items():
            columns.append(self._numbers(name, cells[str(at)], quick[name], lines))
        for name, at in self._picks.texts.items():
            columns.append(cells[str(at)].str.strip_chars().replace("", None).alias(name))
        self._frames.append(pl.DataFrame(columns))

    def _look_for_mark(self, cells: pl.DataFrame, lines: pl.Series) -> None:
        """The first rows had whole numbers only, or numbers like 1,234."""
        columns = [cells[str(at)] for at in self._picks.numbers.values()]
        if not columns:
            return
        self._mark = find_decimal(pl.concat(columns).drop_nulls().unique().str.strip_chars())
        for texts in columns if self._mark is None else []:
            if cell := could_be_thousands(texts):
                line = lines.filter(texts.str.strip_chars() == cell)[0]
                raise InputError(
                    f'{self._label}, line {line}: "{cell}" may be a decimal number, or over a '
                    'thousand, and nothing in the file tells which.\nSet log.decimal to "." or ",".'
                )

    def _numbers(
        self, name: str, texts: pl.Series, quick: pl.Series, lines: pl.Series
    ) -> pl.Series:
        numbers = read_numbers(texts, quick, self._mark, fixed=self._form.decimal is not None)
        if numbers.null_count() > texts.null_count():
            unread = numbers.is_null() & texts.is_not_null()
            cells = texts.filter(unread).str.strip_chars()
            own = ["", *(mark for mark in self._form.missing if isinstance(mark, str))]
            strange = ~(cells.str.contains(MISSING_WORD) | cells.is_in(own))
            self._tally.strange_cells(
                name, lines.filter(unread).filter(strange), cells.filter(strange)
            )
        return numbers.alias(name)
