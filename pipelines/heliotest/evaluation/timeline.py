"""Put the rows of many files on one time axis."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import polars as pl

from heliotest.description.log_form import Log
from heliotest.description.sources import channel_of
from heliotest.evaluation.audit import AuditTrail
from heliotest.evaluation.frames import instants, seconds
from heliotest_models.arrays import DAY, Array, Mask
from heliotest_models.quality.wording import listed
from heliotest_models.quantities import CHANNELS
from heliotest_models.results.document import IN_TURN
from heliotest_models.selection.gaps import longest_step
from heliotest_models.units import FLAG

PLACE = ("file", "line", "time")
_EMPTY_SHARE = 1 / 3  # of a file's rows; a slower schedule leaves half or more empty, a dropout few
_SLOWEST_SCHEDULE = 3600.0  # s; rarer readings say nothing of the time between them


def row_interval(rows: pl.DataFrame) -> float:
    """The usual time from one reading of a file's first channel to its next [s]; 0 for one row."""
    first = next((name for name in rows.columns if name not in PLACE), "time")
    steps = np.diff(np.unique(seconds(rows["time"].filter(rows[first].is_not_null()))))
    return float(np.median(steps)) if steps.size else 0.0


def correct_stamps(rows: pl.DataFrame, log: Log) -> pl.DataFrame:
    """Add the clock's offset to one file's stamps, and move them to their interval's middle."""
    shift = log.clock_offset
    if log.kind == "series" and log.stamp != "instant":
        shift += row_interval(rows) / 2 * (1 if log.stamp == "start" else -1)
    if not shift:
        return rows
    return rows.with_columns(pl.col("time") + pl.duration(microseconds=round(shift * 1e6)))


def separate_runs(files: Mapping[str, pl.DataFrame], audit: AuditTrail) -> dict[str, pl.DataFrame]:
    """Elapsed time may start again in each file: move one that collides behind the earlier ones."""
    placed: dict[str, pl.DataFrame] = {}
    moved = []
    for file, rows in files.items():
        # A copy of a file that was moved must still land on it.
        twin = next((name for name in placed if _overlap(rows, files[name]) == "same"), None)
        time = seconds(rows["time"])
        if twin is not None:
            time = time + seconds(placed[twin]["time"][:1]) - seconds(files[twin]["time"][:1])
        elif any(_overlap(rows, earlier) == "other" for earlier in placed.values()):
            end = max(seconds(earlier["time"]).max() for earlier in placed.values())
            time = time + np.ceil((end - time.min()) / DAY + 0.1) * DAY
            moved.append(file)
        placed[file] = rows.with_columns(instants("time", time))
    if moved:
        audit.add_finding(
            "elapsed-time-restarts",
            "note",
            f"Elapsed time starts again in {len(moved)} of the logs, first in {moved[0]}. Each "
            "was taken as a new run, on a day of its own.",
        )
    return placed


def _overlap(rows: pl.DataFrame, earlier: pl.DataFrame) -> Literal["none", "same", "other"]:
    """Whether two files cover the same time, and if so with the same readings or with others."""
    (start, end), (other_start, other_end) = (
        frame.select(pl.col("time").min(), end=pl.col("time").max()).row(0)
        for frame in (rows, earlier)
    )
    if start >= other_end or other_start >= end:
        return "none"
    shared = [name for name in rows.columns if name in earlier.columns and name != "line"]
    inside = rows.filter(pl.col("time").is_between(other_start, other_end))
    repeated = inside.join(earlier, on=shared, how="semi", nulls_equal=True)
    return "same" if repeated.height > inside.height / 2 else "other"


def resample(time: Array, source: pl.DataFrame, name: str, *, nearest: bool) -> pl.Series:
    """A channel of another logger at the rig's times. It is never carried across a gap."""
    known = source.select("time", name).drop_nulls()
    if known.height < 2:
        return pl.Series(name, [None] * len(time), dtype=pl.Float64)
    at, values = seconds(known["time"]), known[name].to_numpy()
    after = np.searchsorted(at, time).clip(1, len(at) - 1)
    closest = np.where(time - at[after - 1] < at[after] - time, after - 1, after)
    steps = np.diff(at)
    allowed = longest_step(steps)[after - 1]
    between = (steps[after - 1] <= allowed) & (time >= at[0]) & (time <= at[-1])
    beside = np.abs(time - at[closest]) <= allowed / 3  # half a step past the last reading
    result = np.where(beside, values[closest], np.nan)
    if not nearest:
        result = np.where(between, np.interp(time, at, values), result)
    return pl.Series(name, result, nan_to_null=True)


def join_rows_in_turn(rows: pl.DataFrame, lead: str, audit: AuditTrail) -> pl.DataFrame:
    """Join what boards or schedules write to one file in turn, as if each had a file of its own.

    The rows are sorted by time. Those with the `lead` channel take the others' values.
    """
    present = rows[lead].is_not_null()
    sparse = [n for n in rows.columns if n not in PLACE and (present & rows[n].is_null()).any()]
    if not sparse:
        return rows
    file, leading = rows["file"].to_physical().to_numpy(), present.to_numpy()
    totals = np.bincount(file, leading)

    def in_files_with_many(chosen: Mask) -> Mask:
        counts = np.bincount(file[chosen & leading], minlength=len(totals))
        many = counts >= _EMPTY_SHARE * totals.clip(1)
        return np.asarray(many[file])

    joined, names = np.zeros(rows.height, dtype=bool), []
    for name in sparse:
        lacking = rows[name].is_null().to_numpy()
        flag = CHANNELS[channel_of(name)].units is FLAG
        # Beside the other readings, a flag that is left empty is not set.
        if not in_files_with_many(lacking).any() or (flag and (leading & ~lacking).any()):
            continue
        known = (
            rows.select("time", name).drop_nulls().unique("time", maintain_order=True, keep="first")
        )
        if known.height < 2 or np.median(np.diff(seconds(known["time"]))) > _SLOWEST_SCHEDULE:
            continue
        values = resample(seconds(rows["time"]), known, name, nearest=flag)
        in_turn = in_files_with_many(lacking & values.is_not_null().to_numpy())
        if in_turn.any():
            filled = rows[name].fill_null(values)
            rows = rows.with_columns(filled.zip_with(pl.Series(in_turn), rows[name]))
            joined |= in_turn & ~lacking & ~leading
            names.append(name)
    if not names:
        return rows
    for name in rows.columns:  # an empty cell of another board's row is no missing value
        if name in audit.missing:
            kept = rows[name].filter(~joined).null_count()
            audit.missing[name] = min(audit.missing[name], kept)
    audit.left_out[IN_TURN] += int(joined.sum())
    labels = listed(list(dict.fromkeys(CHANNELS[channel_of(name)].label for name in names)))
    audit.add_finding(
        "rows-in-turn",
        "note",
        f"The rows with the {CHANNELS[channel_of(lead)].label} lack the {labels}, which other "
        "rows give. They were joined on time, by linear interpolation.",
    )
    return rows.filter(~joined)
