"""Read a log of any form: open it as text, find its table, scan the rows, settle their time."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl

from heliotest.channels import CHANNELS
from heliotest.files import DiskError
from heliotest.logs.cells import Kind, fold, kind_of, names_time
from heliotest.logs.clock import TimeColumn, read_times
from heliotest.logs.containers import open_texts
from heliotest.logs.damage import Fault
from heliotest.logs.header import printable
from heliotest.logs.layout import Layout, find_layout
from heliotest.logs.marks import blank_marks
from heliotest.logs.options import Column, LogForm, TimeChannel
from heliotest.logs.scan import Picks, Scanner
from heliotest.logs.tally import Tally
from heliotest.logs.text import Text
from heliotest.logs.types import ParsedLog
from heliotest.toml_files import validate
from heliotest_models.errors import InputError

_TIME = pl.Datetime("us", "UTC")


@dataclass(frozen=True)
class Table:
    """A text whose table has been found, ready to be read once."""

    text: Text
    layout: Layout
    blocks: Iterator[bytes]  # from the first line of data on


def parse_log(
    path: Path,
    *,
    label: str,
    form: LogForm,
    time: TimeChannel | None,
    columns: Mapping[str, Column],
) -> ParsedLog:
    """The named columns of one file, in its own order and units. `label` names it in messages."""
    wanted = [*(time.columns if time else []), *columns.values()]
    with _reading(label):
        tables = open_tables(path, label, form, [name for name in wanted if isinstance(name, str)])
        if not tables:
            return ParsedLog(_no_rows(list(columns)), "none" if time is None else "utc")
        matches = [sum(bool(table.layout.header.find(c)) for c in wanted) for table in tables]
        table, *rivals = (
            t for t, count in zip(tables, matches, strict=True) if count == max(matches)
        )
        header = table.layout.header
        stamps = _time_positions(table.layout, time, label) if time else []
        found = {name: header.find(column) for name, column in columns.items()}
        absent = {
            name: header.explain(name, columns[name], label)
            for name, positions in found.items()
            if len(positions) != 1
        }
        if twice := [name for name in absent if found[name]]:
            raise InputError(absent[twice[0]])
        if absent and len(absent) == len(columns):
            raise InputError(next(iter(absent.values())))
        picks = Picks(stamps, {name: found[name][0] for name in columns if name not in absent})
        tally = Tally(label)
        if rivals:
            others = ", ".join(f'"{printable(rival.text.sheet or "")}"' for rival in rivals)
            tally.note(
                "log-sheets-unread",
                "warning",
                f'{label}: only the sheet "{printable(table.text.sheet or "")}" was read, not '
                f"{others}. Set log.sheet to the one you mean, or save each as a file of its own.",
            )
        return replace(read_table(table, form, time, picks, tally), absent=absent)


def read_log(path: str | Path, **form_keys: object) -> pl.DataFrame:
    """Every column of a log of any form, after `time` and `line`, in the file's units.

    The keywords are the keys of [log] that describe a form, such as `timezone` or `decimal`.
    `time` is in UTC where the zone is known, a naive wall-clock time where it is not, a duration
    where the log counts from an unknown start, and null where it has no time.
    """
    path = Path(path)
    parsed = read_whole(path, str(path), validate(dict(form_keys), LogForm, path)).parsed
    time = pl.col("time")
    if parsed.clock == "local":
        time = time.dt.replace_time_zone(None)
    elif parsed.clock == "elapsed":
        time = time.dt.epoch("us").cast(pl.Duration("us"))
    return parsed.rows.select(time, pl.exclude("time"))


@dataclass(frozen=True)
class WholeLog:
    parsed: ParsedLog
    table: Table | None = None
    time: TimeChannel | None = None
    positions: Mapping[str, int] | None = None  # of the columns of `parsed.rows`


def read_whole(path: Path, label: str, form: LogForm, blocks: int | None = None) -> WholeLog:
    """All columns of a file's largest table, with the time column guessed."""
    with _reading(label):
        tables = open_tables(path, label, form, [])
        if not tables:
            return WholeLog(ParsedLog(_no_rows([]), "none"))
        table = max(tables, key=lambda table: len(table.layout.sample) * table.layout.width)
        layout = table.layout
        time = guess_time(layout)
        stamps = _time_positions(layout, time, label) if time else []
        positions = _column_names(layout, stamps)
        kinds = layout.kinds + [Kind.EMPTY] * len(layout.header.names)
        texts = {
            name: at
            for name, at in positions.items()
            if kinds[at] in (Kind.TEXT, Kind.STAMP)
            or any(
                kind_of(row[at]) is Kind.TEXT
                for row in layout.sample
                if kinds[at] is Kind.EMPTY and at < len(row)
            )
        }
        numbers = {name: at for name, at in positions.items() if name not in texts}
        parsed = read_table(table, form, time, Picks(stamps, numbers, texts), Tally(label))
        ordered = parsed.rows.select(
            "line", "time", *(pl.nth(parsed.rows.columns.index(n)) for n in positions)
        )
        return WholeLog(replace(parsed, rows=ordered), table, time, positions)


def guess_time(layout: Layout) -> TimeChannel | None:
    names = layout.header.names
    stamps = [at for at, kind in enumerate(layout.kinds) if kind is Kind.STAMP]
    if stamps:
        dated = [at for at in stamps if not _is_clock(layout.sample[0][at])]
        return TimeChannel(column=(dated or stamps)[0] + 1)
    for at, kind in enumerate(layout.kinds):
        if kind is not Kind.TEXT and names_time(names[at]):
            return TimeChannel(column=at + 1)
    return None


def open_tables(path: Path, label: str, form: LogForm, names: Sequence[str]) -> list[Table]:
    """The tables that a file holds; none if it has no rows yet."""
    tables, heads = [], []
    for text in open_texts(path, label, form, names):
        blocks = text.blocks()
        head = next(blocks, b"")
        if len(head) < 2**20:  # an unended last line comes as a block of its own
            head += next(blocks, b"")
        own = form.model_copy(update={"separator": text.separator or form.separator})
        if layout := find_layout(head, own, label, text.first_line):
            rest = head.split(b"\n", layout.start)[layout.start :]
            tables.append(Table(text, layout, chain(rest, blocks)))
        heads.append(head)
    if not tables:
        _refuse_unless_unstarted(b"".join(heads), label, names)
    return tables


def read_table(
    table: Table, form: LogForm, time: TimeChannel | None, picks: Picks, tally: Tally
) -> ParsedLog:
    layout, first_line = table.layout, table.text.first_line + table.layout.start
    scanner = Scanner(tally.label, form, layout, picks, tally)
    rows = scanner.read(table.blocks, first_line)
    names = [*picks.numbers, *picks.texts]
    if rows.is_empty():
        parsed = ParsedLog(_no_rows(names), "none" if time is None else "utc")
    elif time is None:
        parsed = ParsedLog(_without_text_lines(rows, picks, tally), "none")
    else:
        column = TimeColumn(
            time,
            heading=" ".join(text for at in picks.time for text in layout.header.texts(at)),
            unit=layout.header.unit(picks.time[0]),
            example=" ".join(cell for at in picks.time for cell in layout.sample[0][at : at + 1]),
            preambles={first_line - 1: layout.preamble, **scanner.preambles},
        )
        timed = read_times(rows, column, form, tally)
        parsed = ParsedLog(
            timed.rows.rename({"@time": "time"}), timed.clock, date_order=timed.date_order
        )
    rows, own = parsed.rows, _own_marks(form)
    values = [blank_marks(rows[name], CHANNELS.get(name), own) for name in picks.numbers]
    rows = pl.DataFrame(
        [rows["line"], rows["time"], *values, *(rows[name] for name in picks.texts)]
    )
    units = {name: layout.header.unit(at) for name, at in picks.numbers.items()}
    return replace(
        parsed,
        rows=rows,
        rejected=tally.rejected,
        missing={column.name: column.null_count() for column in values if column.null_count()},
        stated_units={name: unit for name, unit in units.items() if unit},
        findings=[*table.text.findings, *tally.findings(len(rows))],
    )


@contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DiskError(f"{label}: cannot be read ({error.strerror}). Check the path.") from error


def _no_rows(names: Sequence[str]) -> pl.DataFrame:
    return pl.DataFrame(
        schema={"line": pl.UInt32, "time": _TIME, **dict.fromkeys(names, pl.Float64)}
    )


def _without_text_lines(rows: pl.DataFrame, picks: Picks, tally: Tally) -> pl.DataFrame:
    """Without a time to tell by, a row with not one value is a remark."""
    filled = pl.any_horizontal(rows[name].is_not_null() for name in [*picks.numbers, *picks.texts])
    sound = rows.select(filled).to_series().to_numpy()
    faults = np.where(sound, Fault.NONE, Fault.NO_READINGS).astype(np.uint8)
    tally.reject(rows["line"].to_numpy(), faults)
    return rows.filter(sound).with_columns(time=pl.lit(None, _TIME))


def _own_marks(form: LogForm) -> list[float]:
    texts = pl.Series([str(mark).replace(",", ".") for mark in form.missing], dtype=pl.String)
    return texts.cast(pl.Float64, strict=False).drop_nulls().to_list()


def _refuse_unless_unstarted(head: bytes, label: str, names: Sequence[str]) -> None:
    """A log may have a header and no rows yet. Anything else without a table is no log."""
    text = head[: 2**18].decode(errors="ignore")
    lines = [line for line in text.split("\n") if line.strip()]
    if sum(not letter.isprintable() and not letter.isspace() for letter in text) > len(text) / 20:
        raise InputError(
            f"{label}: is neither text nor a workbook nor a Parquet file.\n"
            "Export the log as CSV. If it is text, set log.encoding."
        )
    last = fold("".join(lines[-4:]))
    headed = not names or any(fold(name) in last for name in names)
    if len(lines) > 1 and not (headed and len(lines) <= 200):
        raise InputError(
            f'{label}: holds no table of numbers. It begins "{printable(lines[0], 60)}".\n'
            "Check that log.files matches only logs. If this is one, set log.separator and "
            "log.header_row."
        )


def _time_positions(layout: Layout, time: TimeChannel, label: str) -> list[int]:
    positions = []
    for column in time.columns:
        found = layout.header.find(column)
        if not found:
            raise InputError(layout.header.explain("time", column, label))
        positions.append(found[0])  # a scanner stamps each channel; the first stands for the scan
    # Half a stamp is completed by the column beside it.
    row = dict(enumerate(layout.sample[0]))
    first, last = positions[0], positions[-1]
    if len(positions) == 1 and _is_clock(row.get(first, "")) and _is_date(row.get(first - 1, "")):
        positions.insert(0, first - 1)
    elif len(positions) == 1 and _is_date(row.get(last, "")) and _is_clock(row.get(last + 1, "")):
        positions.append(last + 1)
    if len(positions) < 3 and re.fullmatch(
        r"(?i)[AP]M|[-+]\d\d:\d\d", row.get(positions[-1] + 1, "")
    ):
        positions.append(positions[-1] + 1)
    return positions


def _is_clock(cell: str) -> bool:
    return re.fullmatch(r"(?i)\d+:[\d:.,]+\s?([AP]M)?(Z|[-+][\d:]+)?", cell) is not None


def _is_date(cell: str) -> bool:
    return kind_of(cell) is Kind.STAMP and ":" not in cell.removesuffix(" 00:00:00")


def _column_names(layout: Layout, stamps: Sequence[int]) -> dict[str, int]:
    """A name of its own for each column but the time and those with neither name nor content."""
    positions: dict[str, int] = {}
    for at, name in enumerate(layout.header.names):
        if at in stamps or (not name and layout.kinds[at : at + 1] in ([], [Kind.EMPTY])):
            continue
        name = name or f"column_{at + 1}"
        while name in positions or name in ("time", "line") or name.startswith("@"):
            name = f"{name.lstrip('@')}_{at + 1}"
        positions[name] = at
    return positions
