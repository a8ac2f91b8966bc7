"""Open a file's table, and read picked columns of it: the steps that every reading shares."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Self

import numpy as np
import polars as pl

from heliotest.description.log_form import Column, LogForm, TimeChannel
from heliotest.description.sources import find_channel
from heliotest.files import DiskError, unreadable_file
from heliotest.logs.clock import read_times
from heliotest.logs.columns import ColumnMap
from heliotest.logs.containers import open_texts
from heliotest.logs.damage import Fault
from heliotest.logs.header import printable
from heliotest.logs.issues import ParseIssues
from heliotest.logs.layout import Layout, find_layout
from heliotest.logs.long_form import widen
from heliotest.logs.marks import blank_marks
from heliotest.logs.scan import Scanner
from heliotest.logs.stamps import unreadable
from heliotest.logs.summaries import MOST_ROWS, find_summaries
from heliotest.logs.text import Text
from heliotest.logs.time_column import TimeColumn
from heliotest.logs.types import TIME, LogSource, NoLog, ParsedLog
from heliotest_models.errors import InputError

_LONGEST_NOTES = 16_000  # bytes
_LONGEST_HEAD = 2**18  # bytes of a file without a table that are looked at
_EDGE_ROWS = 4
_LONGEST_TITLE, _MOST_TITLES = 500, 400  # letters, lines


@dataclass(frozen=True, eq=False)
class Table:
    """A text whose table has been found, ready to be read once."""

    text: Text
    layout: Layout
    blocks: Iterator[bytes]  # from the first line of data on

    def rewound(self) -> Self:
        head, blocks = _head(self.text)
        return replace(self, blocks=_from_first_row(head, blocks, self.layout))


def open_tables(
    path: LogSource, label: str, form: LogForm, wanted: Sequence[Column]
) -> list[Table]:
    """The tables that a file holds; none if it has no rows yet."""
    names = [name for name in wanted if isinstance(name, str)]
    tables, heads = [], []
    for text in open_texts(path, label, form, names):
        head, blocks = _head(text)
        if layout := _find_layout(text, head, form):
            table = Table(text, layout, _from_first_row(head, blocks, layout))
            if wide := widen(text, layout, table.blocks, wanted):
                head, blocks = _head(wide)
                rows = {"header_row": layout.header.line or None, "data_row": None}
                layout = _find_layout(wide, head, form.model_copy(update=rows))
                if layout:
                    table = Table(wide, layout, _from_first_row(head, blocks, layout))
            tables += [table] if layout else []
        elif not text.one_of_several and any(list(islice(blocks, 16))):  # enough to show a bomb
            raise _no_table(head, label)
        heads.append(head[:_LONGEST_HEAD])
    if not tables:
        _refuse_unless_unstarted(b"".join(heads), label, names)
    return tables


def _head(text: Text) -> tuple[bytes, Iterator[bytes]]:
    """The first block, and the others."""
    blocks = text.blocks()
    head = next(blocks, b"")
    if len(head) < 2**20:  # an unended last line comes as a block of its own
        head += next(blocks, b"")
    return head, blocks


def _find_layout(text: Text, head: bytes, form: LogForm) -> Layout | None:
    # A spreadsheet that expects another separator puts each whole line into one cell.
    fixed = text.separator if text.sheet is None or b"\t" in head else None
    own = form.model_copy(update={"separator": fixed or form.separator})
    if text.first_line == 0:  # the names are no line of the file
        own = own.model_copy(update={"header_row": None, "data_row": None})
    layout = find_layout(head, own, text.title, text.first_line)
    return None if layout is None or _is_first_row_unfinished(layout, head) else layout


def _from_first_row(head: bytes, blocks: Iterator[bytes], layout: Layout) -> Iterator[bytes]:
    return chain(head.split(b"\n", layout.start)[layout.start :], blocks)


def read_table(
    table: Table, form: LogForm, time: TimeChannel | None, column_map: ColumnMap
) -> ParsedLog:
    layout, first_line = table.layout, table.text.first_line + table.layout.start
    issues = ParseIssues(table.text.title)
    scanner = Scanner(form, layout, column_map, issues)
    rows = _without_summaries(scanner.read(table.blocks, first_line), column_map, issues)
    names = [*column_map.numbers, *column_map.texts]
    if rows.is_empty():
        parsed = ParsedLog(no_rows(names), "none" if time is None else "utc")
    elif time is None:
        parsed = ParsedLog(_without_text_lines(rows, column_map, issues), "none")
    else:
        column = TimeColumn(
            time,
            heading=layout.header.text(column_map.time),
            unit=layout.header.unit(column_map.time[0]),
            example=" ".join(
                cell for at in column_map.time for cell in layout.sample[0][at : at + 1]
            ),
            preambles={first_line - 1: layout.preamble, **scanner.preambles},
        )
        timed = read_times(rows, column, form, issues)
        rows = timed.rows.rename({"@time": "time"})
        parsed = ParsedLog(
            rows, timed.clock, date_order=timed.date_order, dates_only=timed.dates_only
        )
    rows, own = parsed.rows, _own_marks(form)
    values = [blank_marks(rows[name], find_channel(name), own) for name in column_map.numbers]
    rows = pl.DataFrame(
        [rows["line"], rows["time"], *values, *(rows[name] for name in column_map.texts)]
    )
    units = {name: layout.header.unit(at) for name, at in column_map.numbers.items()}
    return replace(
        parsed,
        rows=rows,
        rejected=issues.rejected,
        missing={column.name: column.null_count() for column in values if column.null_count()},
        stated_units={name: unit for name, unit in units.items() if unit},
        means=any("Avg" in layout.header.texts(at)[1:] for at in column_map.numbers.values()),
        headings={name: layout.header.names[at] for name, at in column_map.numbers.items()},
        titles=_titles([layout.preamble, *scanner.preambles.values()], layout.separator),
        findings=[*table.text.findings, *issues.findings(len(rows))],
    )


@contextmanager
def reading(label: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DiskError(unreadable_file(label, error)) from error


def no_rows(names: Sequence[str]) -> pl.DataFrame:
    return pl.DataFrame(
        schema={"line": pl.UInt32, "time": TIME, **dict.fromkeys(names, pl.Float64)}
    )


def _without_summaries(
    rows: pl.DataFrame, column_map: ColumnMap, issues: ParseIssues
) -> pl.DataFrame:
    if not (column_map.numbers and 0 < rows.height <= MOST_ROWS):
        return rows
    lines, candidates = rows["line"].to_numpy(), np.ones(rows.height, bool)
    if column_map.time:  # a formula that was dragged across the last rows gives them a time too
        candidates = unreadable(rows)
        candidates[-_EDGE_ROWS:] = True
    values = np.column_stack([rows[name].to_numpy() for name in column_map.numbers])
    found = find_summaries(values, lines.astype(np.int64), candidates)
    issues.reject(lines[found], Fault.SUMMARY)
    return rows.filter(~found)


def _without_text_lines(
    rows: pl.DataFrame, column_map: ColumnMap, issues: ParseIssues
) -> pl.DataFrame:
    """Without a time to tell by, a row with not one value is a remark."""
    filled = pl.any_horizontal(
        rows[name].is_not_null() for name in [*column_map.numbers, *column_map.texts]
    )
    sound = rows.select(filled).to_series().to_numpy()
    issues.reject(rows["line"].to_numpy()[~sound], Fault.NO_READINGS)
    return rows.filter(sound).with_columns(time=pl.lit(None, TIME))


def _titles(preambles: Sequence[list[list[str]]], separator: str) -> list[str]:
    joint = "," if separator == "," else " "  # a title's own commas split it too
    lines = (joint.join(fields)[:_LONGEST_TITLE] for rows in preambles for fields in rows)
    return list(dict.fromkeys(lines))[:_MOST_TITLES]


def _own_marks(form: LogForm) -> list[float]:
    texts = pl.Series([str(mark).replace(",", ".") for mark in form.missing], dtype=pl.String)
    return texts.cast(pl.Float64, strict=False).drop_nulls().to_list()


def _is_first_row_unfinished(layout: Layout, head: bytes) -> bool:
    whole = layout.header.line is not None and layout.width >= len(layout.header.names)
    return not whole and head.count(b"\n") == layout.start  # its only row has no line end


def _refuse_unless_unstarted(head: bytes, label: str, names: Sequence[str]) -> None:
    """A log may have a header and no rows yet. Anything else without a table is no log."""
    text = head[:_LONGEST_HEAD].decode(errors="ignore")
    lines = [line for line in text.split("\n") if line.strip()]
    if sum(not letter.isprintable() and not letter.isspace() for letter in text) > len(text) / 20:
        raise _refusal(head)(
            f"{label}: is neither text nor a workbook nor a Parquet file.\n"
            "Export the log as CSV. If it is text, set log.encoding."
        )
    wanted = "|".join(re.escape(name.strip()) for name in names)
    heading = re.compile(rf"(?<!\w)(?:{wanted})(?!\w)" if names else "", re.IGNORECASE)
    headed = [at for at, line in enumerate(lines) if heading.search(line)]
    # One line may be a row that is still being written.
    below = lines[headed[-1] + 1 :] if headed and names else lines
    rows = sum(line.lstrip('" \t')[:1].isdigit() for line in below)
    begun = len(lines) <= 1 and len(text.encode()) <= 2 * len(text)  # not UTF-16 read wrongly
    if not begun and not (headed and len(lines) <= 200 and rows <= 1):
        raise _no_table(head, label)


def _refusal(head: bytes) -> type[InputError]:
    """A longer file may be a log in a form that is not known."""
    return NoLog if len(head) < _LONGEST_NOTES else InputError


def _no_table(head: bytes, label: str) -> InputError:
    start = head[:1000].decode(errors="ignore").strip().partition("\n")[0]
    return _refusal(head)(
        f'{label}: holds no table of numbers. It begins "{printable(start, 60)}".\n'
        "Check that log.files matches only logs. If this is one, check log.encoding, "
        "log.separator and log.header_row."
    )
