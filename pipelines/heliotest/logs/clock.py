"""From the parts of a file's stamps to instants."""

import re
from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from heliotest.description.log_form import DateOrder, LogForm
from heliotest.logs.damage import Fault
from heliotest.logs.dates import read_dates, say_order
from heliotest.logs.daylight import find_offsets, is_newest_first, offsets_around
from heliotest.logs.header import printable
from heliotest.logs.issues import ParseIssues
from heliotest.logs.spellings import respell
from heliotest.logs.stamps import DAY, HOUR, MINUTE, PARTS, SAME_DAY
from heliotest.logs.time_column import EPOCH, TimeColumn, Timed, with_time, zone_of
from heliotest.logs.undated import from_counts
from heliotest_models.errors import InputError
from heliotest_models.zones import header_says_utc

_DIFFERING = 0.2  # of the rows that share their stamp with the row before
_NO_HALF_DAY = r"(?i:[AP]\.? ?M\.?)(?: .*)?|[A-Z]{1,4}|(?i:uhr|h|hrs?\.?|hours)"


def read_times(rows: pl.DataFrame, column: TimeColumn, form: LogForm, issues: ParseIssues) -> Timed:
    """`rows` holds `line` and the parts of the stamps. Rows without a time are rejected."""
    dated, clocked, numbered = (rows[name].count() for name in ("@date", "@clock", "@number"))
    if dated > max(numbered, clocked - dated):
        timed = _from_dates(rows, column, form, issues)
    else:
        timed = from_counts(rows, column, form, issues)
    if timed.clock == "local":
        timed = _apply_zone(timed, column, form, issues)
    stamped = timed.rows.with_columns(pl.col("@time").cast(pl.Datetime("us", "UTC")))
    return replace(timed, rows=stamped.drop(PARTS.names()))


def _from_dates(
    rows: pl.DataFrame, column: TimeColumn, form: LogForm, issues: ParseIssues
) -> Timed:
    rows = _fill_dates(rows)
    runs = rows["@date"].rle().struct.unnest().cast({"value": pl.String})
    counts = runs.drop_nulls().group_by("value", maintain_order=True).sum()
    order = form.date_order or _order_in(column.heading)
    dates = read_dates(dict(counts.iter_rows()), order, issues.label)
    if dates.guessed:
        days = dates.days.values()
        message = say_order(issues.label, dates.order, min(days), max(days))
        issues.add_finding("date-order-guessed", "note", message)
    if dates.mended:
        line = rows["line"].filter(rows["@date"] == dates.mended)[0]
        issues.add_finding(
            "dates-mended",
            "warning",
            f'{issues.label}, line {line}: "{dates.mended}" was read as '
            f"{dates.days[dates.mended]}, and the dates like it alike, since only then do they "
            "continue their neighbours. A spreadsheet seems to have misread them: use the logger's "
            "own export if you can.",
        )
    midnights = {text: (day - EPOCH).days * DAY for text, day in dates.days.items()}
    by_run = runs["value"].replace_strict(midnights, default=None, return_dtype=pl.Int64)
    midnight = by_run.gather(np.repeat(np.arange(len(runs), dtype=np.uint32), runs["len"]))
    rows = with_time(rows, pl.lit(midnight) + pl.col("@clock"), column, issues)
    _refuse_half_days(rows, column, issues.label)
    _refuse_periods(rows, column, issues.label)
    dates_only = rows["@clock"].max() == 0
    return Timed(_spread_over_minutes(rows, issues), "local", dates.order, dates_only)


def _spread_over_minutes(rows: pl.DataFrame, issues: ParseIssues) -> pl.DataFrame:
    """Give their seconds back to rows that share a minute, where most minutes have several."""
    if rows.height < 20 or (rows["@clock"].head(200) % MINUTE).sum():
        return rows
    times = rows["@time"].to_numpy()
    if np.count_nonzero(times[1:] == times[:-1]) < len(times) / 3:  # too few for most minutes
        return rows
    firsts = np.flatnonzero(np.diff(times, prepend=times[0] - 1))
    counts, steps = np.diff(firsts, append=len(times)), np.diff(times[firsts])
    usual = int(np.median(counts))
    if usual < 2 or len(firsts) < 3 or (times % MINUTE).any() or np.median(abs(steps)) != MINUTE:
        return rows
    # Rows that were written twice, or by two boards in turn, are not later readings.
    values = [pl.col(name) for name in rows.columns if name != "line" and name[0] != "@"]
    later = pl.col("@time") == pl.col("@time").shift()
    differs = pl.any_horizontal(False, *(value != value.shift() for value in values))
    if rows.select(differs.fill_null(False).filter(later).mean()).item() < _DIFFERING:
        return rows
    place = np.arange(len(times)) - np.repeat(firsts, counts)
    backwards = np.median(steps) < 0
    if backwards:
        place = np.repeat(counts, counts) - 1 - place
    # The minute in which logging starts has only its last rows.
    gap = np.abs(steps) > MINUTE
    starts = np.append(gap, True) if backwards else np.append(True, gap)
    slots = np.where(starts, np.maximum(counts, usual), counts)
    place += np.repeat(slots - counts, counts)
    slots = np.where(np.roll(starts, 1 if backwards else -1), np.maximum(counts, usual), slots)
    issues.add_finding(
        "time-form-assumed",
        "note",
        f"{issues.label}: the stamps have no seconds, and about {usual} rows share each minute. "
        "They were spread evenly over it.",
    )
    seconds = place * MINUTE // np.repeat(slots, counts)
    return rows.with_columns(pl.col("@time") + pl.Series(seconds))


def _fill_dates(rows: pl.DataFrame) -> pl.DataFrame:
    """A sheet may give the date only where it changes. It holds while the clock runs forward."""
    written = pl.col("@date") != SAME_DAY
    if rows.select(written.all()).item():
        return rows
    day = (pl.col("@clock").forward_fill().diff() < 0).fill_null(False).cum_sum()
    return rows.with_columns(pl.when(written).then("@date").forward_fill().over(day))


def _refuse_half_days(rows: pl.DataFrame, column: TimeColumn, label: str) -> None:
    clock = pl.col("@clock")
    hour = clock // HOUR
    word = re.search(r":\d\d ([^\W\d][^\d()/]{0,11})$", respell(column.example))
    unknown = word and not re.fullmatch(_NO_HALF_DAY, word[1])
    if word and unknown and rows.select(hour.is_between(1, 12).all()).item():
        raise InputError(
            f'{label}, line {rows["line"][0]}: "{printable(word[1])}" after the time may mean AM '
            "or PM, in a language that heliotest does not know.\nExport the log with a 24-hour "
            "clock, or replace the two words by AM and PM."
        )
    if not rows.select(clock.min().ge(HOUR) & (clock.max() // HOUR).eq(12)).item():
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


def _apply_zone(timed: Timed, column: TimeColumn, form: LogForm, issues: ParseIssues) -> Timed:
    rows, stated = timed.rows, pl.col("@offset")
    zone = zone_of(column, form)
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
        issues.reject_faulty(rows["line"].to_numpy(), faults)
        if found.unchanged_at is not None:
            winter, summer = offsets_around(rows["@time"][found.unchanged_at], zone)
            issues.add_finding(
                "clock-ignores-daylight-saving",
                "warning",
                f"{issues.label}, line {rows['line'][found.unchanged_at]}: the clocks of "
                f"{form.timezone} change here, but the log's runs on. If the logger keeps one "
                f'time all year, set log.timezone to "{winter}" for standard time, or to '
                f'"{summer}" if it was set in summer.',
                {"log.timezone": winter},
            )
        sound = faults == Fault.NONE
        rows = rows if sound.all() else rows.filter(sound)
        offsets, shifted = pl.lit(pl.Series(found.offsets[sound])), bool(found.offsets.any())
    if shifted and header_says_utc(column.heading):
        issues.add_finding(
            "timezone-contradicts-header",
            "warning",
            f'{issues.label}: the time column is headed "{printable(column.heading)}", but was '
            f'read in log.timezone, {form.timezone}. If the header is right, set that to "UTC".',
            {"log.timezone": "UTC"},
        )
    time = pl.col("@time") - stated.fill_null(offsets)
    return replace(timed, rows=rows.with_columns(time), clock="utc")
