"""Read a log of any form: open it as text, find its table, scan the rows, settle their time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import product
from pathlib import Path
from typing import TypeVar

import polars as pl

from heliotest.description.log_form import Column, LogForm, TimeChannel
from heliotest.description.sources import find_channel
from heliotest.description.toml_files import validate
from heliotest.logs.cells import same_unit
from heliotest.logs.columns import ColumnMap, guess_time, refuse_wrong_clock, time_positions
from heliotest.logs.header import Header, printable
from heliotest.logs.sheets import read_sheets
from heliotest.logs.survey import survey_log
from heliotest.logs.table import Table, no_rows, open_tables, read_table, reading
from heliotest.logs.types import LogSource, NoLog, ParsedLog
from heliotest.logs.undated import UnknownTimeUnit
from heliotest_models.errors import InputError
from heliotest_models.zones import header_says_utc

_FEWEST_ROWS = 4  # notes may have a few lines that look like a table
_Value = TypeVar("_Value")


def parse_log(
    path: LogSource,
    *,
    label: str,
    form: LogForm,
    time: TimeChannel | None,
    columns: Mapping[str, Column],
    aliases: Mapping[str, Sequence[str]] | None = None,
) -> ParsedLog:
    """The named columns of one file, in its own order and units. `label` names it in messages."""
    names = {name: [column, *(aliases or {}).get(name, ())] for name, column in columns.items()}
    stamps = time.columns if time else []
    with reading(label):
        wanted = [*stamps, *(column for each in names.values() for column in each)]
        tables = open_tables(path, label, form, wanted)
        if not tables:
            return ParsedLog(no_rows(list(columns)), "none" if time is None else "utc")

        def read(table: Table, form: LogForm, day: datetime | None) -> ParsedLog:
            dated = time.model_copy(update={"start": day}) if time and day else time
            return _read_columns(table, form, dated, names)

        alike = _best_tables(tables, stamps, list(names.values()))
        parsed = read_sheets(alike, read, form, label)
        absent = dict(parsed.absent)
        for name, table in product(absent, tables):
            if table not in alike and any(map(table.layout.header.find, names[name])):
                absent[name] = (
                    f'{label}: {name} is in "{printable(table.text.sheet or "")}", apart from the '
                    "other channels.\nSave each table as a file of its own."
                )
        return replace(parsed, absent=absent)


def _read_columns(
    table: Table, form: LogForm, time: TimeChannel | None, names: Mapping[str, list[Column]]
) -> ParsedLog:
    layout, label = table.layout, table.text.title
    positions, absent = _find_columns(layout.header, names, time, label)
    if absent and not positions:
        refusal = NoLog if len(layout.sample) < _FEWEST_ROWS else InputError
        raise refusal(
            f"{next(iter(absent.values()))} If this file is no log, leave it out of log.files."
        )
    weather_only = all(channel and channel.weather for channel in map(find_channel, positions))
    if time and weather_only and not all(map(layout.header.find, time.columns)):
        time = guess_time(layout) or time  # a weather station has its own names
    # Where a table has a column under two of its names, the later fills the gaps of the earlier.
    numbers = {name: at for name, (at, *_) in positions.items()}
    spares = {
        f"{name}#alias {layout.header.names[at]}": (name, at)
        for name, (_, *others) in positions.items()
        for at in others
    }
    numbers |= {spare: at for spare, (_, at) in spares.items()}
    column_map = ColumnMap(time_positions(layout, time, label), numbers, names=names)
    if time:
        refuse_wrong_clock(layout, column_map, label)
    if weather_only and header_says_utc(layout.header.text(column_map.time)):
        form = form.model_copy(update={"timezone": "UTC"})  # log.timezone is the rig's
    parsed = replace(read_table(table, form, time, column_map), absent=absent)
    for spare, (name, _) in spares.items():
        parsed = _filled(parsed, name, spare, label)
    return parsed


def _filled(log: ParsedLog, name: str, spare: str, label: str) -> ParsedLog:
    def others(by_channel: Mapping[str, _Value]) -> dict[str, _Value]:
        return {key: value for key, value in by_channel.items() if key != spare}

    if not same_unit(name, *(log.stated_units.get(key, "") for key in (name, spare))):
        raise InputError(
            f"{label}: the column of {name} and its alias state different units.\n"
            "A channel has one unit in a test: convert one of them."
        )
    rows = log.rows.with_columns(pl.coalesce(name, spare)).drop(spare)
    missing = others(log.missing) | {name: rows[name].null_count()}
    return replace(
        log,
        rows=rows,
        missing={key: count for key, count in missing.items() if count},
        stated_units=others(log.stated_units),
        headings=others(log.headings),
    )


def read_log(path: str | Path, **form_keys: object) -> pl.DataFrame:
    """Every column of a log of any form, after `time` and `line`, in the file's units.

    The keywords are the keys of [log] that describe a form, such as `timezone` or `decimal`.
    `time` is in UTC where the zone is known, a naive wall-clock time where it is not, a duration
    where the log counts from an unknown start, and null where it has no time.
    """
    form = validate(dict(form_keys), LogForm, Path(path))
    try:
        survey = survey_log(Path(path), str(path), form)
    except UnknownTimeUnit:
        survey = survey_log(Path(path), str(path), form, timed=False)
    if survey is None:
        return no_rows([]).select("time", "line")
    time = pl.col("time")
    if survey.parsed.clock == "local":
        time = time.dt.replace_time_zone(None)
    elif survey.parsed.clock == "elapsed":
        time = time.dt.epoch("us").cast(pl.Duration("us"))
    rows = survey.parsed.rows
    return pl.DataFrame([*rows.select(time, "line"), *(rows[name] for name in survey.positions)])


def _best_tables(
    tables: Sequence[Table], stamps: Sequence[Column], channels: Sequence[list[Column]]
) -> list[Table]:
    """The first table with the most of the wanted columns, then those that may continue it."""
    found = {
        table: {n for n, names in enumerate(channels) if any(map(table.layout.header.find, names))}
        for table in tables
    }
    timed = {table for table in tables if stamps and all(map(table.layout.header.find, stamps))}
    best = max(tables, key=lambda table: (len(found[table]) + (table in timed), table in timed))

    def alike(table: Table) -> bool:
        if best in timed:  # a sensor may be missing for a day
            return table in timed and 2 * len(found[table] & found[best]) > len(found[best])
        return len(found[table]) == len(found[best])

    return [best, *(table for table in tables if table is not best and alike(table))]


def _find_columns(
    header: Header, names: Mapping[str, list[Column]], time: TimeChannel | None, label: str
) -> tuple[dict[str, list[int]], dict[str, str]]:
    """The positions of each channel that the table has, and the message for each that it lacks."""
    positions: dict[str, list[int]] = {}
    for name, columns in names.items():
        for column in columns:
            found = header.find(column)
            if len(found) > 1:
                raise InputError(header.explain(name, column, label))
            if found and found[0] not in positions.setdefault(name, []):
                positions[name] += found
    taken = [at for each in positions.values() for at in each]
    taken += [at for column in (time.columns if time else []) for at in header.find(column)]
    absent = {
        name: header.explain(name, columns[0], label, taken)
        for name, columns in names.items()
        if name not in positions
    }
    return positions, absent
