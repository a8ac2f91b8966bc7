"""Rows and points that the logs hold twice, and files that cover the same time."""

from collections import Counter

import numpy as np
import polars as pl

from heliotest.evaluation.audit import AuditTrail
from heliotest.evaluation.frames import seconds
from heliotest.evaluation.timeline import PLACE, resample
from heliotest.logs.types import DATED, Clock
from heliotest_models.arrays import Array, Mask
from heliotest_models.quality.wording import listed
from heliotest_models.quantities import CHANNELS

_SAME = 1e-6  # relative; two exports of one reading may differ in their last digit
_MOST_DECIMALS = 6
_COARSEST = 0.02  # of a column's largest value: half a degree at 25 °C
_SAME_TIME = 59.5  # s; an export may drop the seconds
_FEWEST_PASTED, _PASTED_SHARE = 3, 0.1  # coarse readings make fewer points equal by chance
_INTERLEAVED = 20  # changes of file along the time axis; files that merely meet make one or two


def each_instant_once(rows: pl.DataFrame, audit: AuditTrail) -> pl.DataFrame:
    """Of sorted rows with one stamp the most complete stays, and then the first read."""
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
    audit.left_out["exact duplicate"] += surplus.height - conflicts.height
    audit.left_out["duplicate time with other values"] += conflicts.height
    if conflicts.height:
        other = conflicts.row(0, named=True)
        kept = twins.filter("kept", time == other["time"]).row(0, named=True)
        audit.add_finding(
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


def check_interleaving(rows: pl.DataFrame, lead: str, key: str, audit: AuditTrail) -> None:
    """Warn where the sorted rows of two files alternate. `key` is that of their logger's table."""
    file = rows["file"].to_physical().to_numpy()
    changes = np.flatnonzero(np.diff(file))
    pairs = Counter(
        map(frozenset, zip(file[changes].tolist(), file[changes + 1].tolist(), strict=True))
    )
    mixed = {pair: count for pair, count in pairs.items() if count >= _INTERLEAVED}
    if not mixed:
        return
    names = rows["file"].dtype.categories  # type: ignore[attr-defined]
    # The file that meets most others, or else the later one, is the likelier stranger.
    meetings = Counter(each for pair in mixed for each in pair)
    odd = max(meetings, key=lambda each: (meetings[each], each))
    others = sorted({each for pair in mixed if odd in pair for each in pair} - {odd})
    audit.add_finding(
        "files-interleave",
        "warning",
        f"{names[odd]} covers the same time as {listed([names[each] for each in others], most=3)}, "
        f"with other stamps, so their rows alternate and are fitted as one series"
        f"{_difference(rows, lead, file == odd, np.isin(file, others))}. If it is another rig's "
        f"log, or a second table of the same logger, leave it out of {key}.files.",
    )


def _difference(rows: pl.DataFrame, name: str, own: Mask, other: Mask) -> str:
    if name not in rows.columns:
        return ""
    values = resample(seconds(rows["time"].filter(own)), rows.filter(other), name, nearest=False)
    gaps = np.abs((rows[name].filter(own) - values).drop_nulls().to_numpy())
    if not gaps.size:
        return ""
    unit = CHANNELS[name].unit.replace("°C", "K")
    return f", though the {CHANNELS[name].label} differs by typically {np.median(gaps):.2g} {unit}"


def each_point_once(rows: pl.DataFrame, clock: Clock, audit: AuditTrail) -> pl.DataFrame:
    """Drop a point that is there twice, be it rounded otherwise. The more precise one stays.

    The values are as logged. Without a time, equal rows of one file may be repeats, and stay.
    """
    timed = clock != "none"
    names = [name for name in rows.columns if name not in PLACE]
    if not timed:
        _check_repeated_block(rows, names, audit)
    if rows["file"].n_unique() == 1 and not (timed and rows["time"].is_duplicated().any()):
        return rows
    from scipy.spatial import KDTree

    values = rows.select(names).to_numpy().astype(float)
    file = rows["file"].to_physical().to_numpy()
    slack = np.empty_like(values)
    for each in np.unique(file):
        slack[file == each] = _half_digits(values[file == each])
    time = seconds(rows["time"]) if timed else np.zeros(rows.height)

    # The tree finds the few pairs that are near, in the channels that every point has.
    whole = np.isfinite(values).all(axis=0)
    scaled = np.c_[(values / slack.max(axis=0))[:, whole], time / _SAME_TIME]
    a, b = KDTree(scaled).query_pairs(1, p=np.inf, output_type="ndarray").T
    apart = file[a] != file[b]
    allowed = np.maximum(slack[a], slack[b]) * apart[:, None]
    alike = ~(np.abs(values[a] - values[b]) > allowed).any(axis=1)
    alike &= apart | (timed & (time[a] == time[b]))
    a, b = a[alike], b[alike]
    coarser = np.log(slack[a]).sum(axis=1) > np.log(slack[b]).sum(axis=1)
    copies, originals = np.where(coarser, a, b), np.where(coarser, b, a)
    distinct = rows.filter(~np.isin(np.arange(rows.height), copies))
    if copies.size:
        count, first = rows.height - distinct.height, int(np.argmin(copies))
        audit.left_out["exact duplicate"] += count
        audit.add_finding(
            "points-twice",
            "warning",
            f"{count:,} of {rows.height:,} points are present twice and count once; the first is "
            f"{_place(rows, copies[first])}, which repeats {_place(rows, originals[first])}. "
            "If a file is an export or a copy of another, leave it out of log.files.",
        )
    if clock in DATED:
        _check_shared_times(distinct, audit)
    return distinct


def _half_digits(values: Array) -> Array:
    """For each column, how far rounding to its last digit can have moved a value."""
    slack = _SAME * (np.fmax.reduce(np.abs(values), axis=0, initial=0.0) + 1e-3)
    rounding = np.zeros(values.shape[1])
    for decimals in range(_MOST_DECIMALS, -1, -1):
        fits = ~(np.abs(values - values.round(decimals)) > slack * _SAME).any(axis=0)
        rounding[fits] = 0.5 * 10.0**-decimals
    # A flow of 0.02 in every row was not rounded from 0.024.
    return np.asarray(np.minimum(rounding, _COARSEST * slack / _SAME) + slack)


def _check_repeated_block(rows: pl.DataFrame, names: list[str], audit: AuditTrail) -> None:
    """Neighbours that are equal may be repeats at one level. Others were probably pasted twice."""
    point = pl.struct("file", *names)
    again = rows.filter(~point.is_first_distinct(), point != point.shift(1))
    if again.height >= max(_FEWEST_PASTED, _PASTED_SHARE * rows.height):
        audit.add_finding(
            "points-twice",
            "warning",
            f"{again.height:,} of {rows.height:,} points equal an earlier one in every digit, and "
            f"count again; the first is {_place(again, 0)}. If they were pasted twice, leave them "
            "out with [[exclude]].",
        )


def _check_shared_times(rows: pl.DataFrame, audit: AuditTrail) -> None:
    file = pl.col("file")
    later = rows.with_row_index().filter(file != file.first().over("time"))
    if later.height:
        first = int(rows["time"].index_of(later["time"][0]) or 0)
        audit.add_finding(
            "points-twice",
            "warning",
            f"{later.height:,} points have the time of a point in another file, with other values, "
            f"and both count; the first is {_place(later, 0)}, against {_place(rows, first)}. If "
            "one file is an older version of the other, leave it out of log.files.",
        )


def _place(rows: pl.DataFrame, row: int) -> str:
    return f"{rows['file'][int(row)]}, line {rows['line'][int(row)]}"
