"""Which columns are wanted, and where they are under a file's first and later headers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from heliotest.description.log_form import Column, TimeChannel, find_time_unit
from heliotest.logs.calendar_columns import find_calendar, in_calendar_order
from heliotest.logs.cells import Kind, fold, kind_of, names_time, same_unit
from heliotest.logs.header import Header, printable, split_unit
from heliotest.logs.issues import ParseIssues
from heliotest.logs.layout import Layout
from heliotest.logs.spellings import respell
from heliotest.logs.stamps import DAY, PERIOD, TWO_FIELDS, complete, split_stamps
from heliotest_models.errors import InputError

_SERIES_ROWS = 50
_HOURS = ("hour", "hours", "hr", "hrs", "stunde")
_FEWEST_ROWS = 6  # to tell the rate of a clock
_OTHER_RATE = 1.4  # a scanner's stamps for each channel, or a maximum's, keep the row's rate


@dataclass(frozen=True)
class ColumnMap:
    """Positions, counted from 0."""

    time: list[int]
    numbers: dict[str, int]
    texts: dict[str, int] = field(default_factory=dict)
    names: Mapping[str, list[Column]] = field(default_factory=dict)  # that each may have

    @property
    def positions(self) -> list[int]:
        return [*self.time, *self.numbers.values(), *self.texts.values()]


def time_positions(layout: Layout, time: TimeChannel | None, label: str) -> list[int]:
    """The columns of the stamp. Half a stamp is completed by the columns beside it."""
    if time is None:
        return []
    positions = []
    for column in time.columns:
        found = layout.header.find(column)
        if not found:
            raise InputError(layout.header.explain("time", column, label))
        positions.append(found[0])  # a scanner stamps each channel; the first stands for the scan
    positions = in_calendar_order(layout, positions)
    row = dict(enumerate(layout.sample[0]))
    if len(positions) == 1:
        at = positions[0]
        for beside in (at - 1, at + 1):
            cells = row.get(at, ""), row.get(beside, "")
            if _is_date(cells[0]) and _is_clock(cells[1]):
                positions = [at, beside]
            elif _is_clock(cells[0]) and _is_date(cells[1]):
                positions = [beside, at]
    after = positions[-1] + 1
    if len(positions) < 3 and re.fullmatch(r"(?i)[AP]M|[-+]\d\d:\d\d", row.get(after, "")):
        positions.append(after)
    return positions


def guess_time(layout: Layout) -> TimeChannel | None:
    """The time of a table that no description names, by position."""
    positions = _likely_time(layout)
    return TimeChannel(column=[at + 1 for at in positions]) if positions else None


def _likely_time(layout: Layout) -> list[int]:
    names, first = layout.header.names, layout.sample[0]
    stamps = [at for at, kind in enumerate(layout.kinds) if kind is Kind.STAMP]
    dated = [at for at in stamps if not _is_clock(first[at])]
    # A database repeats the ends of the period that it was asked for on every row.
    dated = [at for at in dated if not _is_fixed(layout, at)] or dated
    if dated:
        clocks = [at for at in stamps if at not in dated] if _is_date(first[dated[0]]) else []
        return dated[:1] + sorted(clocks, key=lambda at: abs(at - dated[0] - 0.5))[:1]
    words = [fold(split_unit(name)[0]) for name in names]
    if calendar := find_calendar(layout):
        return calendar
    # A series with stamps in an unknown spelling must not pass for a table without a time.
    is_long = len(layout.sample) >= _SERIES_ROWS
    timed = [
        at
        for at, kind in enumerate(layout.kinds)
        if names_time(names[at])
        and (
            kind is not Kind.TEXT
            or re.match(PERIOD, first[at])
            or (is_long and re.search(r"\d:\d\d", first[at]))
        )
    ]
    # A date that is a number, such as 20260605 or a spreadsheet's 46178, and a time beside it.
    if len(timed) > 1 and words[timed[0]] in ("date", "datum") and timed[1] == timed[0] + 1:
        return timed[:2]
    in_seconds = [
        at for at in range(min(layout.width, 2)) if find_time_unit(layout.header.unit(at)) == "s"
    ]
    hours = [at for at in range(min(layout.width, 2)) if words[at] in _HOURS]
    return (stamps or timed or in_seconds or hours)[:1]


def _is_clock(cell: str) -> bool:
    return re.fullmatch(r"(?i)\d+:[\d:.,]+\s?([AP]M)?(Z|[-+][\d:]+)?", respell(cell)) is not None


def _is_date(cell: str) -> bool:
    return kind_of(cell) is Kind.STAMP and ":" not in cell.removesuffix(" 00:00:00")


def _is_fixed(layout: Layout, at: int) -> bool:
    """Whether a column has one and the same date and time in all the first rows."""
    cells = {row[at] for row in layout.sample}
    return len(layout.sample) > 1 and len(cells) == 1 and not _is_date(cells.pop())


def refuse_wrong_clock(layout: Layout, column_map: ColumnMap, label: str) -> None:
    """Refuse a time column that stands still, or that is not the one of all the channels."""
    header, (at, *others) = layout.header, column_map.time
    if not others and layout.kinds[at : at + 1] == [Kind.STAMP] and _is_fixed(layout, at):
        running = _likely_time(layout)[0]
        if len(layout.sample) >= _FEWEST_ROWS and not _is_fixed(layout, running):
            better = header.names[running] or running + 1
            raise InputError(
                f'{label}, line {header.line or 1}: the time "{printable(header.names[at])}" '
                f"is constant: its first rows all have {printable(layout.sample[0][at])}.\n"
                f'The rows\' own time seems to be "{printable(str(better))}": set '
                "channels.time.column to it."
            )
    _refuse_side_tables(layout, column_map, label)


def _refuse_side_tables(layout: Layout, column_map: ColumnMap, label: str) -> None:
    """Channels that follow a time column of their own, at another rate, are not the row's.

    This happens where weather data is pasted into a rig's sheet.
    """
    stamps = [
        at
        for at, (kind, cell) in enumerate(zip(layout.kinds, layout.sample[0], strict=False))
        # "00:10" may be a stopwatch's ten seconds, so its rate is not known.
        if kind is Kind.STAMP and not re.fullmatch(TWO_FIELDS, cell)
    ]
    behind: dict[int, str] = {}  # the first channel after each further time column
    for name, position in column_map.numbers.items():
        own = max((at for at in stamps if at < position), default=column_map.time[0])
        if own > max(column_map.time) and names_time(layout.header.names[own]):
            behind.setdefault(own, name)
    if not behind or len(column_map.time) > 3 or not (step := _step(layout, column_map.time)):
        return
    for own, name in behind.items():
        other, title = _step(layout, [own]), layout.header.names[own]
        if other and max(step / other, other / step) > _OTHER_RATE:
            raise InputError(
                f"{label}, line {layout.header.line}: {name} stands behind a second time column, "
                f'"{printable(title)}" (column {own + 1}), which runs at another rate.\n'
                "Save each table as a file of its own: they are then joined on time."
            )


def _step(layout: Layout, positions: list[int]) -> float | None:
    """The usual µs between the first rows; None unless these stamps advance with every row."""
    rows = [row for row in layout.sample if len(row) > max(positions)]
    cells = [pl.Series([row[at] for row in rows], dtype=pl.String) for at in positions]
    clock = complete(split_stamps(cells))["@clock"].drop_nulls().to_numpy()
    steps = np.abs((np.diff(clock) + DAY / 2) % DAY - DAY / 2)
    return float(np.median(steps)) if len(clock) >= _FEWEST_ROWS and steps.all() else None


def follow_columns(
    column_map: ColumnMap, first: Header, layout: Layout, issues: ParseIssues
) -> ColumnMap:
    """The same columns under a header that a restart wrote, in whatever order."""
    later = layout.header
    time = [
        at for position in column_map.time if (at := _follow(position, first, later)) is not None
    ]
    if len(time) < len(column_map.time):
        # With no time at all, what follows is a table of statistics, and is left out line by line.
        time = time_positions(layout, guess_time(layout), issues.label) or [len(later.names)]
    return ColumnMap(
        time,
        _follow_all(column_map.numbers, column_map, first, later, issues),
        _follow_all(column_map.texts, column_map, first, later, issues),
        column_map.names,
    )


def _follow(position: int, first: Header, later: Header) -> int | None:
    name = first.names[position]
    if not name:  # the second half of a stamp, or a column that only a position can name
        before = _follow(position - 1, first, later) if position else -1
        return None if before is None else before + 1
    namesakes = first.find(name)
    found = later.find(name) or later.find(split_unit(name)[0])
    if len(found) != len(namesakes):
        return None
    if len(found) > 1:  # the group above tells namesakes apart; without one, their order does
        same = [at for at in found if later.texts(at) == first.texts(position)]
        return same[0] if len(same) == 1 else found[namesakes.index(position)]
    return found[0]


def _follow_all(
    positions: Mapping[str, int],
    column_map: ColumnMap,
    first: Header,
    later: Header,
    issues: ParseIssues,
) -> dict[str, int]:
    followed = {}
    place = f"{issues.label}, line {later.line}"
    for name, position in positions.items():
        title = printable(first.names[position])
        found = _follow(position, first, later)
        if found is None:
            names = (each for each in column_map.names.get(name, ()) if isinstance(each, str))
            found = next((at[0] for at in map(later.find, names) if len(at) == 1), None)
        if found is None:
            issues.add_finding(
                "log-column-lost",
                "warning",
                f'{place}: the header starts again without "{title}", so {name} is missing from '
                "there on. If the column was renamed, add its new name to the channel's aliases.",
            )
            continue
        old, new = first.unit(position), later.unit(found)
        if not same_unit(name, old, new):
            raise InputError(
                f'{place}: the header starts again, and the unit of "{title}" changes from '
                f"{printable(old)} to {printable(new)}.\nA channel has one unit in a test: "
                "split the file at this line, and convert one part or test it apart."
            )
        followed[name] = found
    return followed
