"""Put the rows of many files on one time axis, each instant once."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from heliotest.columns import instants, seconds
from heliotest.ingest.account import Account
from heliotest_models.arrays import Array
from heliotest_models.selection.gaps import longest_step

PLACE = ("file", "line", "time")
_DAY = 86_400.0  # s
_SAME = 1e-6  # relative; two exports of one reading may differ in their last digit


def centre_stamps(rows: pl.DataFrame, stamp: str) -> pl.DataFrame:
    """Move one file's stamps from the start or end of their interval to its middle."""
    steps = np.diff(np.unique(seconds(rows["time"]))) if stamp != "instant" else np.empty(0)
    if not steps.size:
        return rows
    shift = float(np.median(steps)) / 2 * (1 if stamp == "start" else -1)
    return rows.with_columns(pl.col("time") + pl.duration(microseconds=round(shift * 1e6)))


def separate_runs(files: Mapping[str, pl.DataFrame], account: Account) -> dict[str, pl.DataFrame]:
    """Elapsed time starts again with each run: move a run that collides behind the earlier ones."""
    placed: list[pl.DataFrame] = []
    moved: list[str] = []
    separated = {}
    for file, rows in files.items():
        runs = []
        for run in _runs(rows):
            time = seconds(run["time"])
            if any(_collides(run, earlier) for earlier in placed):
                end = max(seconds(earlier["time"]).max() for earlier in placed)
                days = np.ceil((end - time.min()) / _DAY + 0.1)
                run = run.with_columns(instants("time", time + days * _DAY))
                moved.append(f"{file}, line {run['line'][0]}")
            placed.append(run)
            runs.append(run)
        separated[file] = pl.concat(runs) if runs else rows
    if moved:
        account.find(
            "elapsed-time-restarts",
            "note",
            f"Elapsed time starts again {len(moved)} times, first in {moved[0]}. Each start was "
            "taken as a new run, on a day of its own.",
        )
    return separated


def _runs(rows: pl.DataFrame) -> list[pl.DataFrame]:
    time = seconds(rows["time"])
    if len(time) < 2:
        return [rows] if len(time) else []
    steps = np.diff(time)
    direction = 1 if np.median(steps) >= 0 else -1
    restarts = np.flatnonzero(steps * direction < 0) + 1
    if len(restarts) > 100:  # shuffled rows, not restarts
        return [rows]
    edges = [0, *restarts, len(time)]
    return [rows[edges[i] : edges[i + 1]] for i in range(len(edges) - 1)]


def _collides(run: pl.DataFrame, earlier: pl.DataFrame) -> bool:
    """Whether two runs cover the same time with different readings."""
    (start, end), (other_start, other_end) = (
        frame.select(pl.col("time").min(), end=pl.col("time").max()).row(0)
        for frame in (run, earlier)
    )
    if start >= other_end or other_start >= end:
        return False
    shared = [name for name in run.columns if name in earlier.columns and name != "line"]
    inside = run.filter(pl.col("time").is_between(other_start, other_end))
    repeated = inside.join(earlier, on=shared, how="semi", nulls_equal=True)
    return repeated.height < inside.height / 2


def each_instant_once(rows: pl.DataFrame, account: Account) -> pl.DataFrame:
    """Sort by time. Of rows with one stamp the most complete stays, and then the first read."""
    if not rows["time"].is_sorted():
        rows = rows.sort("time", maintain_order=True)
    time = pl.col("time")
    repeats = rows.select(time.eq_missing(time.shift(1)) | time.eq_missing(time.shift(-1)))
    if not (repeated := repeats.to_series()).any():
        return rows
    values = [pl.col(name) for name in rows.columns if name not in PLACE]
    gaps = pl.sum_horizontal(value.is_null() for value in values)
    twins = rows.with_row_index().filter(repeated).sort(time, gaps, "index")
    first = time.is_first_distinct()
    differs = pl.any_horizontal(
        ((v - v.first().over(time)).abs() > _SAME * (v.abs() + 1e-3)).fill_null(False)
        for v in values
    )
    twins = twins.with_columns(kept=first, differs=differs)
    surplus, conflicts = twins.filter(~pl.col("kept")), twins.filter("differs")
    account.left_out["exact duplicate"] += surplus.height - conflicts.height
    account.left_out["duplicate time with other values"] += conflicts.height
    if conflicts.height:
        other = conflicts.row(0, named=True)
        kept = twins.filter("kept", time == other["time"]).row(0, named=True)
        account.find(
            "duplicates-disagree",
            "warning",
            f"{conflicts.height:,} rows repeat another row's time with other values; the first is "
            f"{other['file']}, line {other['line']}, against {kept['file']}, line {kept['line']}, "
            "which was kept. Check for a clock that was set back, stamps without their seconds, "
            "an old copy of a log, or another rig's log in the folder.",
        )
    keep = np.ones(rows.height, dtype=bool)
    keep[surplus["index"].to_numpy()] = False
    return rows.filter(keep)


def each_point_once(rows: pl.DataFrame, account: Account) -> pl.DataFrame:
    """Drop a point that an earlier file holds too, or that repeats both time and values."""
    same = [name for name in rows.columns if name not in ("file", "line")]
    if "time" in same:
        distinct = rows.unique(same, keep="first", maintain_order=True)
    else:
        distinct = rows.filter(pl.col("file") == pl.col("file").first().over(same))
    account.left_out["exact duplicate"] += rows.height - distinct.height
    return distinct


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
