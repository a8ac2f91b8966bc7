"""From the parts of a file's stamps to instants."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo

import numpy as np
import polars as pl

from heliotest.logs.damage import Fault
from heliotest.logs.dates import SERIAL_RANGE, SERIAL_ZERO, read_dates, say_order
from heliotest.logs.daylight import find_offsets, is_newest_first
from heliotest.logs.header import printable
from heliotest.logs.lines import Indexes
from heliotest.logs.options import SECONDS, DateOrder, LogForm, TimeChannel, find_time_unit
from heliotest.logs.preamble import Preamble, read_preamble
from heliotest.logs.stamps import DAY, HOUR, MICROSECONDS, PARTS, SAME_DAY
from heliotest.logs.tally import Tally
from heliotest.logs.types import Clock
from heliotest_models.errors import InputError
from heliotest_models.zones import find_zone, header_offset, header_says_utc

_EPOCH = date(1970, 1, 1)
_EPOCH_RANGE = (6e8, 3e9)  # s: 1989 to 2065
_LABVIEW_ZERO = (date(1904, 1, 1) - _EPOCH).days * 86_400
_LONGEST = 7e9  # s; beyond this a number is no time


class UnknownTimeUnit(InputError):
    """The time is a plain number, and nothing says what it counts."""


@dataclass(frozen=True)
class TimeColumn:
    """What the description and the file say about the time, apart from the stamps."""

    channel: TimeChannel
    heading: str  # all that the header says of it
    unit: str  # as the header states it
    example: str
    preambles: Mapping[int, Sequence[Sequence[str]]]  # by the line that each ends on


@dataclass(frozen=True)
class Timed:
    rows: pl.DataFrame  # those with a time, in place of the parts
    clock: Clock
    date_order: DateOrder | None = None
    dates_only: bool = False


def read_times(rows: pl.DataFrame, column: TimeColumn, form: LogForm, tally: Tally) -> Timed:
    """`rows` holds `line` and the parts of the stamps. Rows without a time go to the tally."""
    dated, clocked, numbered = (rows[name].count() for name in ("@date", "@clock", "@number"))
    if dated > max(numbered, clocked - dated):
        timed = _from_dates(rows, column, form, tally)
    else:
        timed = _from_counts(rows, column, form, tally)
    if timed.clock == "local":
        timed = _apply_zone(timed, column, form, tally)
    stamped = timed.rows.with_columns(pl.col("@time").cast(pl.Datetime("us", "UTC")))
    return replace(timed, rows=stamped.drop(PARTS.names()))


def _with_time(rows: pl.DataFrame, time: pl.Expr, column: TimeColumn, tally: Tally) -> pl.DataFrame:
    rows = rows.with_columns(time.alias("@time"))
    lost = rows["line"].filter(rows["@time"].is_null()).to_numpy()
    if len(lost) == len(rows):
        raise InputError(
            f'{tally.label}, line {lost[0]}: "{printable(column.example)}" cannot be read as a '
            "time, nor can the rest of its column.\nCheck channels.time.column and "
            "log.date_order. A stamp may look like 2026-06-05 14:30:00 or 05.06.2026 2:30 PM."
        )
    tally.reject(lost, np.full(len(lost), Fault.NO_TIME, np.uint8))
    return rows.drop_nulls("@time") if len(lost) else rows


def _from_dates(rows: pl.DataFrame, column: TimeColumn, form: LogForm, tally: Tally) -> Timed:
    rows = _fill_dates(rows)
    runs = rows["@date"].rle().struct.unnest().cast({"value": pl.String})
    counts = runs.drop_nulls().group_by("value", maintain_order=True).sum()
    order = form.date_order or _order_in(column.heading)
    dates = read_dates(dict(counts.iter_rows()), order, tally.label)
    if dates.guessed:
        days = dates.days.values()
        message = say_order(tally.label, dates.order, min(days), max(days))
        tally.note("date-order-guessed", "note", message)
    if dates.mended:
        line = rows["line"].filter(rows["@date"] == dates.mended)[0]
        tally.note(
            "dates-mended",
            "warning",
            f'{tally.label}, line {line}: "{dates.mended}" was read as {dates.days[dates.mended]}, '
            "and the dates like it alike, since only then do they continue their neighbours. "
            "A spreadsheet seems to have misread them: use the logger's own export if you can.",
        )
    midnights = {text: (day - _EPOCH).days * DAY for text, day in dates.days.items()}
    by_run = runs["value"].replace_strict(midnights, default=None, return_dtype=pl.Int64)
    midnight = by_run.gather(np.repeat(np.arange(len(runs), dtype=np.uint32), runs["len"]))
    rows = _with_time(rows, pl.lit(midnight) + pl.col("@clock"), column, tally)
    _refuse_half_days(rows, tally.label)
    _refuse_periods(rows, column, tally.label)
    return Timed(rows, "local", dates.order, dates_only=rows["@clock"].max() == 0)


def _fill_dates(rows: pl.DataFrame) -> pl.DataFrame:
    """A sheet may give the date only where it changes. It holds while the clock runs forward."""
    written = pl.col("@date") != SAME_DAY
    if rows.select(written.all()).item():
        return rows
    day = (pl.col("@clock").forward_fill().diff() < 0).fill_null(False).cum_sum()
    return rows.with_columns(pl.when(written).then("@date").forward_fill().over(day))


def _refuse_half_days(rows: pl.DataFrame, label: str) -> None:
    hour = pl.col("@clock") // HOUR
    if not rows.select(hour.min().ge(1) & hour.max().eq(12)).item():
        return
    direction = -1 if is_newest_first(rows["@time"].to_numpy()) else 1
    turns = rows.filter(
        hour.shift(direction) == 12, hour <= 2, pl.col("@time") < pl.col("@time").shift(direction)
    )
    if turns.height:
        raise InputError(
            f"{label}, line {turns['line'][0]}: the hours start again after 12 on the same day, "
            "and no AM or PM tells morning from afternoon.\nExport the log with a 24-hour clock. "
            "If AM and PM have a column of their own, list it last in channels.time.column."
        )


def _refuse_periods(rows: pl.DataFrame, column: TimeColumn, label: str) -> None:
    """The end of "11:00-11:15" looks like an offset from UTC, but no clock has many of those."""
    offsets = rows["@offset"].drop_nulls()
    if len(offsets.rle()) > max(2, len(offsets) / 2) and offsets.n_unique() > 2:
        raise InputError(
            f'{label}, line {rows["line"][0]}: "{printable(column.example)}" seems to be a period '
            "rather than a time.\nGive each row the middle of its period. In a table of points, "
            "channels.time may also be left out."
        )


def _order_in(heading: str) -> DateOrder | None:
    """A header such as "Date (MM/DD/YYYY)" says it."""
    letters = "".join(filter(str.isalpha, heading.lower()))
    if "ddmmyy" in letters or "ttmmjj" in letters:
        return "day-first"
    return "month-first" if "mmddyy" in letters else None


def _from_counts(rows: pl.DataFrame, column: TimeColumn, form: LogForm, tally: Tally) -> Timed:
    """Stamps without a date: numbers, times of day, or nothing but the preamble's step."""
    preamble = read_preamble(next(iter(column.preambles.values())), form.date_order)
    numbers = rows["@number"].drop_nulls()
    if rows["@clock"].count() - rows["@date"].count() > len(numbers):
        clock = pl.when(pl.col("@date").is_null()).then("@clock")
        rows = _with_time(rows, clock, column, tally)
        if _is_minutes_and_seconds(rows, column, tally.label):
            return _from_clock(rows.with_columns(pl.col("@time") // 60), HOUR, column, preamble)
        return _from_clock(rows, DAY, column, preamble)
    if numbers.is_empty() and preamble.step:
        section = pl.Series(np.searchsorted(list(column.preambles), rows["line"]))
        # By line, so that a damaged row still takes its step.
        steps = pl.col("line") - pl.col("line").min().over(pl.lit(section))
        seconds, unit = preamble.first + steps * preamble.step, "s"
    elif numbers.is_empty():
        seconds, unit = pl.col("@number"), "s"
    else:
        stated = "s" if preamble.counts_seconds else find_time_unit(column.unit)
        seconds, unit = _in_seconds(numbers, column.channel.unit or stated, column, tally.label)
    time = pl.when(seconds.abs() < _LONGEST).then((seconds * MICROSECONDS).round())
    rows = _with_time(rows, time.cast(pl.Int64), column, tally)
    if unit in ("epoch", "serial"):
        return Timed(rows, "utc" if unit == "epoch" else "local")
    return _from_elapsed(rows, column, form, preamble, tally)


def _in_seconds(
    numbers: pl.Series, unit: str | None, column: TimeColumn, label: str
) -> tuple[pl.Expr, str]:
    """Seconds since 1970 for "epoch" and "serial", else since an unknown start."""
    values, number = numbers.to_numpy(), pl.col("@number")
    typical = float(np.median(values))
    steps = np.abs(np.diff(values))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    if column.channel.start is None:
        scales = [SECONDS[unit]] if unit in SECONDS else [1, 1e-3, 1e-6, 1e-9]
        for scale in scales if unit != "serial" else []:
            if _EPOCH_RANGE[0] <= typical * scale < _EPOCH_RANGE[1]:
                return (number * scale).round(6), "epoch"
        if unit in (None, "s") and _EPOCH_RANGE[1] <= typical < 5e9:
            return number + _LABVIEW_ZERO, "epoch"
    in_range = SERIAL_RANGE[0] <= typical <= SERIAL_RANGE[1]
    tenths = np.allclose(values * 10, np.round(values * 10), rtol=0, atol=1e-6)
    if unit == "serial" or (in_range and (unit == "d" or (not unit and step < 1 and not tenths))):
        # A serial has too few digits to hit the second, so it is rounded to what was meant.
        seconds = (number + (SERIAL_ZERO - _EPOCH).days) * 86_400
        return seconds.round(0 if step * 86_400 > 0.8 or not step else 3), "serial"
    if unit is None:
        raise UnknownTimeUnit(
            f'{label}: the time "{printable(column.example)}" is a plain number, and the file does '
            'not say what it counts.\nSet channels.time.unit to "s", "ms", "min", "h" or "d" for '
            'elapsed time, "epoch" for Unix time, or "serial" for a spreadsheet\'s days.'
        )
    return number * SECONDS.get(unit, 1.0), unit


def _is_minutes_and_seconds(rows: pl.DataFrame, column: TimeColumn, label: str) -> bool:
    """Whether "12:30" is a stopwatch's. Up to 24:00 it is a time of day, unless told otherwise."""
    if not re.fullmatch(r"\s*[0-9]+:[0-9]{2}\s*", column.example):
        return False
    if column.channel.unit or re.search(r"(?i)\bh+\]?:m", column.heading):
        return column.channel.unit == "s"
    if re.search(r"(?i)\b(m+|min)\]?:s", column.heading):
        return True
    if (beyond := rows.filter(pl.col("@time") > DAY)).height > 2:  # more than a garbled line or two
        raise UnknownTimeUnit(
            f"{label}, line {beyond['line'][0]}: the time runs past 24:00, so it may be minutes "
            'and seconds.\nSet channels.time.unit to "s" for mm:ss, or to "min" for hh:mm.'
        )
    return False


def _from_clock(rows: pl.DataFrame, turn: int, column: TimeColumn, preamble: Preamble) -> Timed:
    """Times of day, or durations written like them. A long step back starts the next `turn`."""
    times = rows["@time"].to_numpy()
    direction = -1 if is_newest_first(times) else 1
    forward = times[::direction]
    turns = np.cumsum(np.diff(forward, prepend=forward[0]) < -turn // 24)[::direction]
    rows = rows.with_columns(pl.col("@time") + pl.Series(turns * turn))
    start, offset = _start(column, preamble)
    if start is None:
        return Timed(rows, "elapsed")
    # A stopwatch starts near zero, a clock near the start's own time of day.
    first, time_of_day = int(forward[0]), start % DAY
    zero = start if first < abs(first - time_of_day) else start - time_of_day
    parts = {"@time": pl.col("@time") + zero, "@offset": pl.lit(offset, pl.Int64)}
    return Timed(rows.with_columns(**parts), "local")


def _from_elapsed(
    rows: pl.DataFrame, column: TimeColumn, form: LogForm, preamble: Preamble, tally: Tally
) -> Timed:
    times, lines = rows["@time"].to_numpy(), rows["line"].to_numpy()
    start, offset = _start(column, preamble)
    firsts = _counter_resets(times, lines, list(column.preambles))
    zeros = [start or 0]
    known, fresh = np.ones(len(rows), bool), None
    for first, stop in zip(firsts[1:], [*firsts[2:], len(rows)], strict=False):
        above = [end for end in column.preambles if lines[first - 1] < end < lines[first]]
        own = read_preamble(column.preambles[above[-1]], form.date_order).start if above else None
        if start is not None and own is not None and preamble.start not in (None, own):
            zeros.append(start + own - (preamble.start or 0))
            continue
        if fresh is None:
            fresh = rows.select(pl.struct(pl.exclude("line")).is_first_distinct()).to_series()
        if not fresh[first : first + 3].any():  # rows that were written twice are no new run
            zeros.append(zeros[-1])
            known[first:stop] = known[first - 1]
            continue
        # The length of the pause is unknown. A day's gap keeps any period from spanning it.
        zeros.append((zeros[-1] + times[first - 1]) // DAY * DAY + 2 * DAY)
        known[first:stop] = start is None
        tally.note(
            "elapsed-time-restarts",
            "note" if start is None else "warning",
            f"{tally.label}, line {lines[first]}: the elapsed time starts again, and nothing says "
            "when. The rows that follow "
            + ("were placed after a gap." if start is None else "were left out."),
        )
    tally.reject(lines, np.where(known, Fault.NONE, Fault.LOST_START).astype(np.uint8))
    shift = np.repeat(zeros, np.diff(firsts, append=len(rows)))
    rows = rows.with_columns(pl.col("@time") + pl.Series(shift)).filter(known)
    zone = _zone(column, form)
    if start is None or (offset is None and zone is None):
        return Timed(rows, "elapsed" if start is None else "local")
    if offset is None and zone is not None:  # a stopwatch knows no daylight saving
        offset = int(find_offsets(np.array([start]), zone).offsets[0])
    return Timed(rows.with_columns(pl.col("@time") - offset), "utc")


def _counter_resets(times: Indexes, lines: np.ndarray, header_ends: list[int]) -> list[int]:
    """The first row, and each where the count falls back after a header, or to its beginning."""
    if is_newest_first(times):
        return [0]
    steps = np.diff(times)
    after_header = np.diff(np.searchsorted(header_ends, lines)) > 0
    step = np.median(np.abs(steps)) if steps.size else 0
    # One garbled time is no restart: the count must stay low.
    stays_low = np.append(times[2:], np.iinfo(np.int64).min)[: len(steps)] < times[:-1]
    to_zero = (steps < 0) & (times[1:] <= 2 * step) & stays_low
    to_start = after_header & (steps <= 0) & (times[1:] <= times[0] + 2 * step)
    return [0, *(np.flatnonzero(to_zero | to_start) + 1).tolist()]


def _start(column: TimeColumn, preamble: Preamble) -> tuple[int | None, int | None]:
    """When the count began on the wall clock, and that clock's offset if known; both in µs."""
    start = column.channel.start
    if start is None:
        return preamble.start, preamble.offset
    tick, offset = timedelta(microseconds=1), start.utcoffset()
    wall = (start.replace(tzinfo=None) - datetime(1970, 1, 1)) // tick
    return wall, None if offset is None else offset // tick


def _zone(column: TimeColumn, form: LogForm) -> tzinfo | None:
    if (offset := header_offset(column.heading)) is not None:
        return timezone(offset)
    if form.timezone:
        return find_zone(form.timezone)
    return UTC if header_says_utc(column.heading) else None


def _apply_zone(timed: Timed, column: TimeColumn, form: LogForm, tally: Tally) -> Timed:
    rows, stated = timed.rows, pl.col("@offset")
    zone = _zone(column, form)
    if zone is None and not rows["@offset"].count():
        return timed
    if zone is None or not rows["@offset"].null_count():
        time = pl.col("@time") - stated.forward_fill().backward_fill()
        return replace(timed, rows=rows.with_columns(time), clock="utc")
    if (fixed := zone.utcoffset(None)) is not None:
        offsets = pl.lit(fixed // timedelta(microseconds=1))
        shifted = bool(fixed)
    else:
        found = find_offsets(rows["@time"].to_numpy(), zone)
        faults = np.where(rows["@offset"].is_null(), found.faults, Fault.NONE).astype(np.uint8)
        tally.reject(rows["line"].to_numpy(), faults)
        if found.unchanged_at is not None:
            tally.note(
                "clock-ignores-daylight-saving",
                "warning",
                f"{tally.label}, line {rows['line'][found.unchanged_at]}: the clocks of "
                f"{form.timezone} change here, but the log's runs on. If the logger keeps one "
                'time all year, set log.timezone to that offset, such as "+01:00".',
            )
        sound = faults == Fault.NONE
        rows = rows if sound.all() else rows.filter(sound)
        offsets, shifted = pl.lit(pl.Series(found.offsets[sound])), bool(found.offsets.any())
    if shifted and header_says_utc(column.heading):
        tally.note(
            "timezone-contradicts-header",
            "warning",
            f'{tally.label}: the time column is headed "{printable(column.heading)}", but was read '
            f'in log.timezone, {form.timezone}. If the header is right, set that to "UTC".',
        )
    time = pl.col("@time") - stated.fill_null(offsets)
    return replace(timed, rows=rows.with_columns(time), clock="utc")
