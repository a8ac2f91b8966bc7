"""The flow rate from a meter's running total."""

from collections import deque

import numpy as np
import polars as pl
from numpy.typing import NDArray

from heliotest.description.schema import Description
from heliotest.evaluation.audit import AuditTrail
from heliotest.evaluation.frames import seconds
from heliotest_models.arrays import Array
from heliotest_models.quantities import CHANNELS, find_unit
from heliotest_models.selection.gaps import longest_step

_FEWEST_RISES = 20  # a rate rises this often in a row once in 20! times
_MOST_RESETS = 0.05  # per rise: a daily reset of a total that is read four times an hour has fewer
_MOST_FALLS = 0.001  # per rise, other than resets: a measured rate falls as often as it rises
_LEAP = 10.0  # times the highest usual rate: the meter was exchanged or set, or a digit misread
_LATE = 1.5  # times the wait between two moves, which varies by a row
_LONGEST_MORNING = 12 * 3600  # s; for less, a heat meter's power may well only rise
_FINE = 0.002  # a last digit under this share of a step is lost in a flow meter's own noise

_Point = tuple[float, float]


def with_flow_rate(rows: pl.DataFrame, description: Description, audit: AuditTrail) -> pl.DataFrame:
    """Turn a running total into its rate per second.

    The rows are sorted by time. A fall of the total is a rollover or a reset: that one step is
    not used, and the rows beside it take their flow from their other side.
    """
    if "flow" not in rows.columns or not description.channels.flow_unit.cumulative:
        return rows
    known = (
        rows.select("time", "flow").drop_nulls().unique("time", keep="first", maintain_order=True)
    )
    time, total = seconds(known["time"]), known["flow"].to_numpy()
    changes = np.diff(total)
    rises, falls = int(np.sum(changes > 0)), int(np.sum(changes < 0))
    if not rises or falls > max(rises / 4, 2):
        unit = description.channels.unit_name("flow")
        audit.add_finding(
            "flow-not-a-total",
            "error",
            f'channels.flow.unit is "{unit}", which means a running total, but the column rises '
            f"{rises:,} times and falls {falls:,} times. If it is a rate, or the amount in each "
            'interval, give it a unit such as "L/h" or "L/min".',
        )
        return rows.with_columns(flow=pl.lit(None, pl.Float64))
    rate, digit = _step_rates(time, total)
    sides = {"before": np.r_[np.nan, rate], "after": np.r_[rate, np.nan]}
    before, after = (pl.Series(name, side, nan_to_null=True) for name, side in sides.items())
    centred = ((before + after) / 2).fill_null(before).fill_null(after)
    flow = {"end": before, "start": after}.get(description.log.stamp, centred)
    _note_resolution(rate, digit, falls, description.channels.unit_name("flow"), audit)
    at = np.searchsorted(time, seconds(rows["time"])).clip(max=len(time) - 1)
    return rows.with_columns(flow=pl.when(pl.col("flow").is_not_null()).then(flow[at]))


def _step_rates(time: Array, total: Array) -> tuple[Array, float]:
    """The rate over each step, NaN where it is unknown; and the least that the total moves."""
    steps, changes = np.diff(time), np.diff(total)
    rate = changes / steps
    # Rounded, since the difference of two large totals has lost digits.
    levels = np.unique(np.r_[0, changes[changes > 0]].round(9))
    digit = float(np.diff(levels).min(initial=levels[-1]))
    moves = np.flatnonzero(changes > 0)
    if len(moves) > 1 and np.median(np.diff(moves)) > 1:  # it is read more often than it moves
        digit = max(digit, float(np.quantile(changes[moves], 0.9)))
    leap = changes > _LEAP * np.quantile(rate[changes > 0], 0.9) * steps + digit
    rate[(changes < 0) | leap | (steps > longest_step(steps))] = np.nan
    if digit > _FINE * np.median(changes[changes > 0]):
        edges = np.flatnonzero(np.diff(np.isfinite(rate), prepend=False, append=False))
        for first, last in edges.reshape(-1, 2):
            start, end = first + _fresh_ends(changes[first:last])
            run = slice(start, end + 1)
            string = _taut_string(time[run] - time[start], total[run] - total[start], digit)
            inner = np.diff(string) / steps[start:end]
            rate[first:last] = np.pad(inner, (start - first, last - end), mode="edge")
    return rate, digit


def _fresh_ends(changes: Array) -> NDArray[np.intp]:
    """The first and last reading to draw the path between.

    A total that is read more often than it moves is up to date only where it has just moved. An
    end that stands still for much longer than the move beside it takes is a pump at rest.
    """
    moved, ends = np.flatnonzero(changes > 0) + 1, np.array([0, len(changes)])
    if len(moved) < 3 or np.median(np.diff(moved)) <= 1:
        return ends
    fresh, waits = moved[[0, -1]], np.diff(moved)[[0, -1]]
    return np.where(np.abs(fresh - ends) <= _LATE * waits, fresh, ends)


def _taut_string(x: Array, y: Array, slack: float) -> Array:
    """The shortest path from the first point to the last that stays within `slack` of each.

    Of all totals that the meter's last digit allows, its rate varies least: a steady flow comes
    out steady, and a pump's start stays sharp. This is the funnel algorithm for shortest paths.
    """

    def slope(a: _Point, b: _Point) -> float:
        return (b[1] - a[1]) / (b[0] - a[0])

    path: list[_Point] = [(x[0], y[0])]
    walls: dict[int, deque[_Point]] = {1: deque(), -1: deque()}  # the ceiling and the floor
    for at, middle in zip(x[1:].tolist(), y[1:].tolist(), strict=True):
        for side, wall in walls.items():
            point, other = (at, middle + side * slack * (at < x[-1])), walls[-side]
            while wall:
                origin = wall[-2] if len(wall) > 1 else path[-1]
                if side * (slope(origin, point) - slope(origin, wall[-1])) > 0:
                    break
                wall.pop()
            while not wall and other and other[0][0] < at:
                if side * (slope(path[-1], point) - slope(path[-1], other[0])) >= 0:
                    break
                path.append(other.popleft())
            wall.append(point)
    knots, heights = zip(*path, (x[-1], y[-1]), strict=True)
    return np.asarray(np.interp(x, knots, heights))


def _note_resolution(rate: Array, digit: float, falls: int, unit: str, audit: AuditTrail) -> None:
    flowing = rate[rate > 0]
    if not flowing.size:
        return
    minutes = 100 * digit / float(np.quantile(flowing, 0.75)) / 60
    restarts = f" It rolls over or is reset {falls:,} time{'s' * (falls > 1)}." * bool(falls)
    audit.add_finding(
        "flow-from-total",
        "note",
        f"The flow is the slope of a running total that moves in steps of {digit:.3g} {unit}. A "
        f"change of 1% shows only after {minutes:.3g} min, so a briefer one passes for steady."
        + restarts,
    )


def _only_rises(values: Array) -> bool:
    changes = np.diff(values)
    rises = int(np.count_nonzero(changes > 0))
    resets = int(np.count_nonzero((changes < 0) & (values[1:] < values[:-1] / 2)))
    falls = int(np.count_nonzero(changes < 0)) - resets
    few_falls = resets <= _MOST_RESETS * rises and falls <= _MOST_FALLS * rises
    return rises >= _FEWEST_RISES and few_falls


def check_rate(
    rows: pl.DataFrame, description: Description, stated: str, audit: AuditTrail
) -> None:
    """Warn where a column that only rises was declared a rate. `stated` is its header's unit."""
    long = "power" in rows.columns and np.ptp(seconds(rows["time"])) > _LONGEST_MORNING
    if long and _only_rises(rows["power"].drop_nulls().to_numpy()):
        audit.add_finding(
            "power-is-a-total",
            "warning",
            "The column of channels.power only rises, so it is the heat meter's energy and no "
            "power, and what is computed from it is wrong. Name the meter's power instead, or its "
            'volume as channels.flow with unit = "m3".',
        )
    if "flow" not in rows.columns or description.channels.flow_unit.cumulative:
        return
    values = rows["flow"].drop_nulls().to_numpy()
    if not _only_rises(values):
        return
    units = CHANNELS["flow"].units
    unit = find_unit(stated, {name: unit for name, unit in units.items() if unit.cumulative})
    audit.add_finding(
        "flow-is-a-total",
        "warning",
        f"The column of channels.flow only rises, from {values[0]:.7g} to {values.max():.7g}, so "
        f'it is a running total and no rate in "{description.channels.unit_name("flow")}". The '
        "results are wrong until channels.flow.unit is "
        + (f'"{unit}".' if unit else 'that of the total: "m3", "L", "gal" or "kg".'),
        {"channels.flow.unit": unit} if unit else None,
    )
