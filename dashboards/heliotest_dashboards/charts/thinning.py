"""Fewer rows for a chart, without hiding the rows that a reader must see."""

from collections.abc import Sequence

import polars as pl


def keep_peaks(frame: pl.DataFrame, columns: Sequence[str], limit: int) -> pl.DataFrame:
    """At most `limit` rows of a series: in each stretch, those where a column is least or most."""
    if frame.height <= limit:
        return frame
    stretches = max(1, limit // (2 * len(columns) + 1))
    row = pl.int_range(pl.len())
    stretch = row * stretches // pl.len()
    numbered = frame.select(*columns, _row=row, _stretch=stretch)
    peaks = [
        pl.col("_row").get(position).alias(f"{name} {end}")
        for name in columns
        for end, position in (("min", pl.col(name).arg_min()), ("max", pl.col(name).arg_max()))
    ]
    # A missing value stays, so that no line is drawn across it.
    missing = pl.col("_row").filter(pl.any_horizontal(pl.col(*columns).is_null())).first()
    rows = numbered.group_by("_stretch").agg(missing, *peaks).drop("_stretch").unpivot()["value"]
    return frame.filter(row.is_in(rows.drop_nulls().implode()))


def keep_spread(frame: pl.DataFrame, limit: int, extremes: Sequence[str] = ()) -> pl.DataFrame:
    """At most `limit` rows of a scatter, evenly spread, so that its density stays true.

    The least and greatest few of each column in `extremes` are kept as well.
    """
    if frame.height <= limit:
        return frame
    present = [name for name in extremes if name in frame.columns]
    each_end = limit // (20 * len(present)) if present else 0
    even = limit - 2 * each_end * len(present)
    row = pl.int_range(pl.len())
    keep = row * even % pl.len() < even
    for name in present:
        for descending in (False, True):
            rank = pl.col(name).rank("ordinal", descending=descending)
            keep |= (rank <= each_end).fill_null(False)
    return frame.filter(keep)


def join_periods(periods: pl.DataFrame, gap: float) -> pl.DataFrame:
    """Periods from `place` to `end`, with those that are at most `gap` apart as one."""
    apart = pl.col("place") - pl.col("end").cum_max().shift() > gap
    return (
        periods.sort("place")
        .group_by(apart.fill_null(False).cum_sum().alias("group"), maintain_order=True)
        .agg(pl.col("place").min(), pl.col("end").max())
        .drop("group")
    )
