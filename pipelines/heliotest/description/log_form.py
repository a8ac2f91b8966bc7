"""The keys of test.toml that say how a log is read."""

import codecs
import fnmatch
import os
import posixpath
import re
from collections.abc import Mapping
from datetime import date, datetime, time, tzinfo
from functools import cache
from typing import Annotated, Literal

from pydantic import Field, StrictInt, field_validator

from heliotest_models.schema import Number, Table, explained
from heliotest_models.zones import find_zone

Column = str | StrictInt  # a header's text, or a position counted from 1
DateOrder = Literal["day-first", "month-first", "year-first"]

MAIN_LOG = "log"  # the name of [log] among the loggers

SPACES = " "  # as a separator: any run of spaces and tabs
_SEPARATOR_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": SPACES,
    "spaces": SPACES,
    "whitespace": SPACES,
}

SECONDS = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0, "d": 86400.0}
_TIME_UNIT_NAMES = {
    "s": ("sec", "secs", "second", "seconds"),
    "ms": ("msec", "milliseconds"),
    "min": ("mins", "minute", "minutes"),
    "h": ("hr", "hrs", "hour", "hours"),
    "d": ("day", "days"),
    "epoch": ("unix",),
    "serial": ("excel", "spreadsheet"),
}


def find_time_unit(text: str) -> str | None:
    """The unit of a time column that `text` spells, if any."""
    word = text.strip().lower()
    return next((unit for unit, names in _TIME_UNIT_NAMES.items() if word in (unit, *names)), None)


def as_moment(value: object, refusal: str) -> object:
    """A date is its midnight. A number is refused, which pydantic would take for Unix time."""
    if isinstance(value, int | float):
        raise ValueError(refusal)
    return datetime.combine(value, time()) if type(value) is date else value


class LogForm(Table):
    """Overrides in [log]. Whatever is left out is detected."""

    timezone: str | None = explained(
        None,
        "Time zone",
        'Of the logger\'s clock: "Europe/Vienna" with daylight saving, "+01:00" without.',
    )
    encoding: str | None = explained(None, "Encoding", 'Such as "utf-8" or "cp1252".', rare=True)
    separator: str | None = explained(None, "Separator", 'Such as ";" or "tab".', rare=True)
    decimal: Literal[".", ","] | None = explained(None, "Decimal mark", rare=True)
    date_order: DateOrder | None = explained(
        None, "Order of the date", "Needed where 03/04 could be March or April.", rare=True
    )
    header_row: Annotated[StrictInt, Field(ge=0)] | None = explained(
        None, "Line of the header", "Counted from 1; 0 for no header.", rare=True
    )
    data_row: Annotated[StrictInt, Field(ge=1)] | None = explained(
        None, "First line of data", "Counted from 1.", rare=True
    )
    sheet: str | Annotated[StrictInt, Field(ge=1)] | None = explained(
        None, "Sheet", "Of a workbook: its name, or its place counted from 1.", rare=True
    )
    missing: list[Number | str] = explained(
        [], "Marks for a missing value", "The logger's own, beside the usual ones.", rare=True
    )

    @property
    def zone(self) -> tzinfo:
        """Stamps of an unknown zone are held as if in UTC."""
        return find_zone(self.timezone or "UTC")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            find_zone(name)
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            b"\0\0\0\0".decode(name, "replace")
        except (LookupError, ValueError):
            raise ValueError(
                f'"{name}" is no text encoding. Write one like "utf-8", "utf-16" or "cp1252".'
            ) from None
        return codecs.lookup(name).name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        if text is None:
            return None
        mark = _SEPARATOR_NAMES.get(text.lower(), text)
        if len(mark) != 1 or mark not in ",;\t |:~^!/&*@#$":
            raise ValueError(
                f'"{text}" cannot separate fields. Write ",", ";", "|", "tab" or "spaces".'
            )
        return mark


class TimeChannel(Table):
    """channels.time"""

    column: Column | list[Column]
    unit: str | None = explained(
        None,
        "Unit of the time",
        "Only where it is logged as a number: s, ms, min, h, d, epoch or serial.",
        rare=True,
    )
    start: datetime | None = explained(
        None, "Start", "When an elapsed time was zero, like 2026-06-05T09:30:00.", rare=True
    )

    @property
    def columns(self) -> list[Column]:
        return self.column if isinstance(self.column, list) else [self.column]

    @field_validator("column")
    @classmethod
    def _usable_columns(cls, column: Column | list[Column]) -> Column | list[Column]:
        columns = column if isinstance(column, list) else [column]
        if not 1 <= len(columns) <= 6:
            raise ValueError(
                'give one column, or ["Date", "Time"], or the columns of year, month, day, '
                "hour, minute and perhaps second."
            )
        if any(isinstance(part, int) and part < 1 for part in columns):
            raise ValueError("columns are counted from 1.")
        return column

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, text: str | None) -> str | None:
        unit = None if text is None else find_time_unit(text)
        if text is not None and unit is None:
            raise ValueError(
                f'"{text}" is no unit of time. Use one of {", ".join(_TIME_UNIT_NAMES)}, '
                "or leave it out where the column holds dates."
            )
        return unit

    @field_validator("start", mode="before")
    @classmethod
    def _moment(cls, start: object) -> object:
        return as_moment(start, "write a date and time, like 2026-06-05T09:30:00.")


class Log(LogForm):
    """[log]"""

    files: Annotated[list[str], Field(min_length=1)] = ["logs/*"]
    kind: Literal["series", "points"] = explained(
        "series",
        "Rows",
        "A logger's series of readings, or a table of points that are averaged already.",
    )
    stamp: Literal["instant", "start", "end"] = explained(
        "instant",
        "Meaning of a stamp",
        "Whether a row is an instant, or a mean stamped at its start or end.",
        rare=True,
    )
    clock_offset: Annotated[Number, Field(ge=-1e10, le=1e10)] = explained(
        0.0, "Clock offset", "It is added to every stamp.", unit="s", rare=True
    )

    @field_validator("files", mode="before")
    @classmethod
    def _one_pattern(cls, files: object) -> object:
        return [files] if isinstance(files, str) else files

    @field_validator("files")
    @classmethod
    def _forward_slashes(cls, files: list[str]) -> list[str]:
        return [pattern.replace("\\", "/") for pattern in files]


class Logger(Log):
    """[loggers.NAME]: a further logger. Without a `timezone` it has that of [log]."""

    files: list[str] = []  # none where its rows are given in memory
    time: TimeChannel | None = None  # by default channels.time


def table_of(logger: str) -> str:
    """The dotted key of a logger's table."""
    return logger if logger == MAIN_LOG else f"loggers.{logger}"


def original_name(file: str) -> str:
    """The store calls a log that was overwritten "logs/DATA.CSV (earlier 6f0118df)"."""
    return re.sub(r" \(earlier [0-9a-f]+\)$", "", file)


def logger_of(file: str, loggers: Mapping[str, Log]) -> str:
    """The logger whose `files` fit the file most closely, so "logs/*" yields to "logs/met*".

    Between equals the later wins. A frame in memory is named after its logger.
    """
    if file in loggers:
        return file
    file = original_name(file)
    best, owner = -1, next(iter(loggers))
    for name, logger in loggers.items() if len(loggers) > 1 else ():
        for pattern in logger.files:
            expression, literal = _compile(pattern)
            if literal >= best and expression.fullmatch(file):
                best, owner = literal, name
    return owner


@cache
def _compile(pattern: str) -> tuple[re.Pattern[str], int]:
    """A glob, or a folder, as a regular expression; and how many characters it spells out."""
    pattern = posixpath.normpath(pattern)
    wildcards = {"**/": "(.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
    expression, literal = "", 0
    for part in re.findall(r"\*\*/?|\[[^]/]+\]|.", pattern):
        literal += part not in wildcards
        if len(part) > 2 and part[0] == "[":
            expression += f"({fnmatch.translate(part)[:-2]}|{re.escape(part)})"
        else:
            expression += wildcards.get(part) or re.escape(part)
    flags = re.IGNORECASE if os.name == "nt" else re.NOFLAG
    return re.compile(f"{expression}(/[^/]+)?", flags), literal
