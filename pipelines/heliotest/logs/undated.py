"""Stamps without a date: numbers, times of day and stopwatches."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from heliotest.description.log_form import SECONDS, DateOrder, LogForm, find_time_unit
from heliotest.logs.damage import Fault
from heliotest.logs.dates import SERIAL_RANGE, SERIAL_ZERO, read_date
from heliotest.logs.daylight import find_offsets, is_newest_first
from heliotest.logs.header import printable
from heliotest.logs.issues import ParseIssues
from heliotest.logs.stamps import DAY, HOUR, MICROSECONDS, PARTS, TWO_FIELDS, complete, split_stamps
from heliotest.logs.time_column import EPOCH, TimeColumn, Timed, with_time, zone_of
from heliotest_models.arrays import Array, Indices
from heliotest_models.errors import InputError

_EPOCH_RANGE = (6e8, 3e9)  # s: 1989 to 2065
_LABVIEW_ZERO = (date(1904, 1, 1) - EPOCH).days * 86_400
_TENTHS = r"\s*[0-5]?[0-9]:[0-5][0-9][.,][0-9]+\s*"  # mm:ss.0, which starts again every hour
_EARLIEST_HOUR, _LATEST_HOUR, _LONGEST_PAUSE = 4, 9, 2  # h: of a day's notes, morning and evening
_SUNLIT = 200.0  # W/m²
_LONGEST_SUNSHINE = 16 * HOUR  # above _SUNLIT on a fixed or a tracking plane, outside the Arctic
_LONGEST = 7e9  # s; beyond this a number is no time
_START_KEY = (
    r"(acquisition |test )?(start|begin)(ed)?[ _]?(date|time|date ?/? ?time)?|acquisition date"
)


@dataclass(frozen=True)
class _Preamble:
    """What the lines above a table say about its time."""

    start: int | None = None  # wall-clock µs at which elapsed time is zero
    offset: int | None = None  # µs that this clock is ahead of UTC, if stated
    first: float = 0.0  # s, the time of the first row, and
    step: float | None = None  # s between rows, for a table that leaves its time column empty
    counts_seconds: bool = False


class UnknownTimeUnit(InputError):
    """The time is a plain number, and nothing says what it counts."""

    likely = "s"


def from_counts(
    rows: pl.DataFrame, column: TimeColumn, form: LogForm, issues: ParseIssues
) -> Timed:
    """Stamps without a date: numbers, times of day, or nothing but the preamble's step."""
    preamble = _read_preamble(next(iter(column.preambles.values())), form.date_order)
    numbers = rows["@number"].drop_nulls()
    if rows["@clock"].count() - rows["@date"].count() > len(numbers):
        clock = pl.when(pl.col("@date").is_null()).then("@clock")
        rows = with_time(rows, clock, column, issues)
        if re.fullmatch(_TENTHS, column.example):
            return _from_clock(rows, HOUR, column, preamble)
        if _is_minutes_and_seconds(rows, column, issues):
            return _from_clock(rows.with_columns(pl.col("@time") // 60), HOUR, column, preamble)
        return _from_clock(_with_afternoons(rows, issues), DAY, column, preamble)
    if numbers.is_empty() and preamble.step:
        section = pl.Series(np.searchsorted(list(column.preambles), rows["line"]))
        # By line, so that a damaged row still takes its step.
        steps = pl.col("line") - pl.col("line").min().over(pl.lit(section))
        seconds, unit = preamble.first + steps * preamble.step, "s"
    elif numbers.is_empty():
        seconds, unit = pl.col("@number"), "s"
    else:
        stated = "s" if preamble.counts_seconds else find_time_unit(column.unit)
        given = column.channel.unit or stated
        if given == "h" and (typed := _hours_as_clock(numbers.to_numpy())) is not None:
            rows = with_time(rows, typed, column, issues)
            return _from_clock(_with_afternoons(rows, issues), DAY, column, preamble)
        seconds, unit = _in_seconds(numbers, given, column, issues.label)
    time = pl.when(seconds.abs() < _LONGEST).then((seconds * MICROSECONDS).round())
    rows = with_time(rows, time.cast(pl.Int64), column, issues)
    if unit in ("epoch", "serial"):
        return Timed(rows, "utc" if unit == "epoch" else "local")
    return _from_elapsed(rows, column, form, preamble, issues)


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
        seconds = (number + (SERIAL_ZERO - EPOCH).days) * 86_400
        return seconds.round(0 if step * 86_400 > 0.8 or not step else 3), "serial"
    if unit is None:
        unknown = UnknownTimeUnit(
            f'{label}: the time "{printable(column.example)}" is a plain number, and the file does '
            'not say what it counts.\nSet channels.time.unit to "s", "ms", "min", "h" or "d" for '
            'elapsed time, "epoch" for Unix time, or "serial" for a spreadsheet\'s days.'
        )
        of_day = values[0] >= _EARLIEST_HOUR and values.max() <= 24 and step >= 0.1
        if of_day or _hours_as_clock(values) is not None:
            unknown.likely = "h"
        raise unknown
    return number * SECONDS.get(unit, 1.0), unit


def _hours_as_clock(values: Array) -> pl.Expr | None:
    """Hours that were typed as a clock shows them: 0930, 9.30, or 11, 12, 1. In µs."""
    number = pl.col("@number")
    for scale in (1, 100):
        hours, minutes = np.divmod(np.round(values * 100 / scale, 6), 100)
        if not (hours[0] >= _EARLIEST_HOUR and hours.max() <= 24 and len(values) > 3):
            continue
        if (minutes < 60).all() and not (minutes % 5).any():
            # 9.50 may be half past nine. It is ten to ten only if the steps are then more even.
            steps = [np.unique(np.diff(hours * n + minutes)).size for n in (60, 100)]
            if steps[0] < steps[1] or (scale == 100 and np.ptp(hours) > 1):
                digits = (number * 100 / scale).round().cast(pl.Int64, strict=False)
                return (digits // 100 * 60 + digits % 100) * 60 * MICROSECONDS
    if _passes_noon(values):
        return (number * HOUR).round().cast(pl.Int64)
    return None


def _passes_noon(hours: Array) -> bool:
    """Whether a clock of twelve hours goes from 12 to 1."""
    turns = (hours[:-1] >= 11) & (hours[1:] < 3)
    return bool(turns.any() and hours[0] >= _EARLIEST_HOUR and 1 <= hours.min() <= hours.max() < 13)


def _with_afternoons(rows: pl.DataFrame, issues: ParseIssues) -> pl.DataFrame:
    """Notes of a day often go 11:00, 12:00, 1:00. An hour before the first is in the afternoon."""
    hours = rows["@time"].to_numpy() / HOUR
    if not _passes_noon(hours):
        return rows
    turns = np.flatnonzero(np.diff(hours) < 0) + 1
    late = np.zeros(len(hours), bool)
    for turn in turns[hours[turns] < 3]:
        # The afternoon lasts until the clock is set back, or jumps to the next morning.
        steps = np.diff(hours[turn:], append=-1)
        late[turn : turn + 1 + np.argmax((steps < 0) | (steps > _LONGEST_PAUSE))] = True
    late &= hours < _LATEST_HOUR
    issues.add_finding(
        "time-form-assumed",
        "note",
        f"{issues.label}, line {rows['line'][int(np.argmax(late))]}: the hours start again after "
        "12, and were taken for those of the afternoon.",
    )
    return rows.with_columns(pl.col("@time") + pl.Series(late * 12 * HOUR))


def is_stopwatch(times: Indices, irradiance: Array) -> bool | None:
    """Whether stamps like 12:30 [µs, read as hh:mm] are mm:ss; None if they may well be.

    No clock shows midnight in the sun, and no sun shines for as many hours as a run has minutes.
    """
    if times.min() >= HOUR or len(times) < 30 or np.mean(irradiance > _SUNLIT) < 0.95:
        return False
    return True if np.ptp(times) > _LONGEST_SUNSHINE else None


def _is_minutes_and_seconds(rows: pl.DataFrame, column: TimeColumn, issues: ParseIssues) -> bool:
    """Whether "12:30" is a stopwatch's. Up to 24:00 it is a time of day, unless told otherwise."""
    if not re.fullmatch(TWO_FIELDS, column.example):
        return False
    if column.channel.unit or re.search(r"(?i)\bh+\]?:m", column.heading):
        return column.channel.unit == "s"
    if re.search(r"(?i)\b(m+|min)\]?:s", column.heading):
        return True
    if (beyond := rows.filter(pl.col("@time") > DAY)).height > 2:  # more than a garbled line or two
        raise UnknownTimeUnit(
            f"{issues.label}, line {beyond['line'][0]}: the time runs past 24:00, so it may be "
            'minutes and seconds.\nSet channels.time.unit to "s" for mm:ss, or to "min" for hh:mm.'
        )
    if "irradiance" not in rows.columns:
        return False
    stopwatch = is_stopwatch(rows["@time"].to_numpy(), rows["irradiance"].to_numpy())
    if stopwatch is not False:
        issues.add_finding(
            "time-form-assumed",
            "note" if stopwatch else "warning",
            f'{issues.label}: the time starts at "{printable(column.example)}" in full sun, so it '
            f"is a stopwatch's, and was read as {'mm:ss' if stopwatch else 'hh:mm'}. Set "
            'channels.time.unit to "s" for mm:ss, or to "min" for hh:mm.',
        )
    return bool(stopwatch)


def _from_clock(rows: pl.DataFrame, turn: int, column: TimeColumn, preamble: _Preamble) -> Timed:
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
    rows: pl.DataFrame, column: TimeColumn, form: LogForm, preamble: _Preamble, issues: ParseIssues
) -> Timed:
    times, lines = rows["@time"].to_numpy(), rows["line"].to_numpy()
    start, offset = _start(column, preamble)
    firsts = _counter_resets(times, lines, list(column.preambles))
    zeros = [start or 0]
    known, fresh = np.ones(len(rows), bool), None
    for first, stop in zip(firsts[1:], [*firsts[2:], len(rows)], strict=False):
        above = [end for end in column.preambles if lines[first - 1] < end < lines[first]]
        own = _read_preamble(column.preambles[above[-1]], form.date_order).start if above else None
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
        issues.add_finding(
            "elapsed-time-restarts",
            "note" if start is None else "warning",
            f"{issues.label}, line {lines[first]}: the elapsed time starts again, and nothing says "
            "when. The rows that follow "
            + ("were placed after a gap." if start is None else "were left out."),
        )
    issues.reject(lines[~known], Fault.LOST_START)
    shift = np.repeat(zeros, np.diff(firsts, append=len(rows)))
    rows = rows.with_columns(pl.col("@time") + pl.Series(shift)).filter(known)
    zone = zone_of(column, form)
    if start is None or (offset is None and zone is None):
        return Timed(rows, "elapsed" if start is None else "local")
    if offset is None and zone is not None:  # a stopwatch knows no daylight saving
        offset = int(find_offsets(np.array([start]), zone).offsets[0])
    return Timed(rows.with_columns(pl.col("@time") - offset), "utc")


def _counter_resets(times: Indices, lines: np.ndarray, header_ends: list[int]) -> list[int]:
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


def _start(column: TimeColumn, preamble: _Preamble) -> tuple[int | None, int | None]:
    """When the count began on the wall clock, and that clock's offset if known; both in µs."""
    start = column.channel.start
    if start is None:
        return preamble.start, preamble.offset
    tick, offset = timedelta(microseconds=1), start.utcoffset()
    wall = (start.replace(tzinfo=None) - datetime(1970, 1, 1)) // tick
    return wall, None if offset is None else offset // tick


def _read_preamble(rows: Sequence[Sequence[str]], order: DateOrder | None) -> _Preamble:
    settings: dict[str, str] = {}
    for row in rows:  # a later line wins: a segment's own header follows the file's
        cells = [cell for cell in row if cell]
        if cells and (pair := re.fullmatch(r"#?\s*([A-Za-z _/]+)[:=]\s*(\d.*)", cells[0])):
            cells = [pair[1], pair[2]]
        if len(cells) > 1 and cells[1][0] in "0123456789+-":
            settings[cells[0].lower().strip("#:= ")] = cells[1]
    # A bare "Date" may be that of the export, unless it comes with a waveform's axis (LabVIEW).
    waveform = "delta_x" in settings
    keys = ["date", "time"] if waveform else [k for k in settings if re.fullmatch(_START_KEY, k)]
    start, offset = _moment(" ".join(settings[key] for key in keys if key in settings), order)
    return _Preamble(
        start,
        offset,
        _number(settings.get("x0")) or 0.0,
        _number(settings.get("delta_x")),
        waveform,
    )


def _moment(text: str, order: DateOrder | None) -> tuple[int | None, int | None]:
    if ":" not in text:
        return None, None
    written, clock, offset, _ = complete(split_stamps([pl.Series([text])]))[PARTS.names()].row(0)
    orders: list[DateOrder] = [order] if order else ["day-first", "month-first"]
    days = {day for each in orders if (day := read_date(written or "", each))}
    if len(days) != 1 or clock is None:
        return None, None
    day = days.pop()
    # LabVIEW writes its own zero, 1904, where a signal has no time.
    return ((day - EPOCH).days * DAY + clock, offset) if day.year > 1970 else (None, None)


def _number(text: str | None) -> float | None:
    try:
        return float((text or "").replace(",", "."))
    except ValueError:
        return None
