"""Confirm which column of the logs is which channel, and in which unit."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from starlette.responses import Response

from heliotest.description.log_form import MAIN_LOG
from heliotest.description.schema import Description
from heliotest.description.sources import REQUIRED
from heliotest.description.toml_files import TODO, find_todos
from heliotest.drafting.candidates import Candidate, find_column, name_column
from heliotest.drafting.draft import Draft, missing_channels
from heliotest.drafting.patterns import patterns
from heliotest.drafting.samples import LoggerFiles
from heliotest.workbench import logs
from heliotest.workbench.catalogue import column_fields, logger_fields
from heliotest.workbench.editing import Key, TomlFile, changed, dotted, value_at
from heliotest.workbench.fields import Field
from heliotest.workbench.forms import NEEDED, Form, Group
from heliotest.workbench.pages import Route, Visit
from heliotest_dashboards.blocks import Notice
from heliotest_models.errors import InputError
from heliotest_models.quantities import CHANNELS, find_unit

CONSTANT = "constant"
_OF_THE_SENSOR = ("aliases", "bias", "calibration", "saturation", "sensor")
_LAYOUT = ("encoding", "separator", "decimal", "header_row", "data_row", "sheet")
_OLDEST = 600  # s
_PLOT = (160, 36)  # px


@dataclass(frozen=True)
class Choice:
    """A column of the logs, with its small plot."""

    value: str
    label: str
    range: str
    unit: str
    plot: str  # an SVG polygon's points


@dataclass(frozen=True)
class Survey:
    draft: Draft | None
    loggers: Mapping[LoggerFiles, str]
    failure: str = ""

    @cached_property
    def choices(self) -> list[Choice]:
        return [self._choice(column) for column in (self.draft.columns if self.draft else ())]

    def option(self, logger: str, column: Any) -> str:
        """The value in a list of columns, however test.toml spells the column."""
        own = (
            [c for c in self.draft.columns if self.loggers[c.logger] == logger]
            if self.draft
            else []
        )
        found = find_column(column, own) if isinstance(column, str | int) and own else None
        if found and found.logs[0].survey.layout.header.find(column):
            column = found.column
        return json.dumps([logger, column])

    def _choice(self, column: Candidate) -> Choice:
        logger = self.loggers[column.logger]
        label = _label(column.column) + f" ({logger})" * (logger != MAIN_LOG)
        span = f"{column.readings.min():.4g} to {column.readings.max():.4g}"
        return Choice(json.dumps([logger, column.column]), label, span, column.unit, _plot(column))


def _label(column: Any, of_several: str = "") -> str:
    if isinstance(column, list):
        return of_several + " + ".join(map(_label, column))
    return f"column {column}" if isinstance(column, int) else str(column)


def _plot(column: Candidate) -> str:
    """The band between the least and the largest value, along the rows."""
    width, height = _PLOT
    values = column.readings[np.isfinite(column.readings)]
    if not values.size:
        return ""
    parts = np.array_split(values, min(width, len(values)))
    ends = np.array([(part.min(), part.max()) for part in parts])
    low, span = values.min(), np.ptp(values)
    y = height - 2 - (height - 4) * ((ends - low) / span if span else np.full_like(ends, 0.5))
    x = np.linspace(1, width - 1, len(parts))
    outline = zip(np.r_[x, x[::-1]], np.r_[y[:, 0], y[::-1, 1]], strict=True)
    return " ".join(f"{across:.0f},{up:.1f}" for across, up in outline)


def _survey(visit: Visit, file: TomlFile) -> Survey:
    test, content = visit.test, file.content
    every = logs.all_logs(test, content)

    def read() -> Survey:
        try:
            if not every:
                raise InputError("The test has no logs yet. Add them under Files.")
            draft = logs.draft_of(every.values(), content)
        except InputError as error:
            return Survey(None, {}, str(error))
        return Survey(
            draft, logs.name_loggers(draft, every, logs.named_logs(test, content), content)
        )

    # A growing log's plots may be a little old, or its page would never be done.
    ages = tuple((path, path.stat().st_mtime // _OLDEST) for path in every.values())
    key = (test.path, "columns", file.raw, ages)
    return visit.wait(
        visit.bench.jobs.start(key, "Reading the logs", read, lambda s: bool(s.draft))
    )


def _form(file: TomlFile, survey: Survey) -> Form:
    content, shown, rows, means = file.content, {}, [], []
    is_draft = any(find_todos(content))
    offered = {choice.value: choice.label for choice in survey.choices}
    for name, channel in CHANNELS.items():
        source = value_at(content, ("channels", name)) or {}
        column, unit, value, second, aliases = column_fields(name)
        stated = source.get("column", TODO)
        listed = [] if stated == TODO else stated if _is_pair(stated) else [stated]
        chosen = {survey.option(source.get("logger", MAIN_LOG), each): each for each in listed}
        columns = {option: _label(each, "mean of ") for option, each in chosen.items()} | offered
        shown[column.name] = next(iter(chosen), CONSTANT * ("value" in source))
        usual = "" if name == "flow" or "unit" in source else next(iter(channel.units))
        shown[unit.name] = find_unit(str(source.get("unit", TODO)), channel.units) or usual
        column = replace(
            column,
            choices={"": "not logged"} | offered | columns | {CONSTANT: "a constant"},
            rare=name not in (*REQUIRED, "outlet") and not source.keys() & {"column", "value"},
        )
        rows.append(Group(name, [column, unit, value], _remark(survey, name, stated, is_draft)))
        if chosen and "-" not in channel.units:
            shown[second.name] = "".join(list(chosen)[1:])
            second = replace(second, choices={"": "–"} | offered | columns, rare=len(chosen) < 2)
            means += [second, aliases]
    groups = [Group("", [], rows=rows)]
    for logger in (MAIN_LOG, *content.get("loggers", {})):
        time, *reading = logger_fields(logger)
        stated = value_at(content, time.key)
        shown[time.name] = "" if stated in (None, TODO) else json.dumps(stated)
        time = replace(time, choices=_time_choices(logger, stated, survey))
        title = "Time and rows" if logger == MAIN_LOG else f"The logger “{logger}”"
        groups.append(Group(title, [time, *reading]))
    note = "A second column is averaged with the first. Give other names one to a line."
    groups.append(Group("Two sensors, or a renamed column", means, note))
    return Form(file, Description, groups, ("channels", MAIN_LOG, "loggers"), shown)


def _is_pair(column: Any) -> bool:
    return isinstance(column, list) and len(column) == 2


def _remark(survey: Survey, name: str, column: Any, is_draft: bool) -> str:
    """What `init` was unsure of, until the user has answered."""
    guess = survey.draft.channels.get(name) if survey.draft else None
    if (
        not (is_draft or column == TODO)
        or guess is None
        or guess.source.get("column", TODO) == TODO
    ):
        return ""
    if guess.source["column"] != column:
        return f"The logs suggest {_label(guess.source['column'])}." if column == TODO else ""
    guesses = [part for part in guess.why.split("; ")[1:] if not part.startswith("unit: ")]
    return "; ".join(guesses)


def _time_choices(logger: str, stated: Any, survey: Survey) -> dict[str, str]:
    offered = [] if stated in (None, TODO) else [stated]
    if files := next((each for each, name in survey.loggers.items() if name == logger), None):
        header = files.logs[0].survey.layout.header
        offered += [_time_of(files)] * bool(files.logs[0].survey.time)
        offered += [name_column(header, at) for at in range(len(header.names))]
    blank = "not logged" if logger == MAIN_LOG else "as the rig's logger"
    return {json.dumps(each): _label(each) for each in offered} | {"": blank}


def _time_of(logger: LoggerFiles) -> Any:
    survey = logger.logs[0].survey
    columns = [name_column(survey.layout.header, at) for at in survey.time]
    return columns[0] if len(columns) == 1 else columns


def _edits(visit: Visit, form: Form, survey: Survey) -> dict[Key, Any]:
    """From the fields' values to the keys of test.toml."""
    changes, content = form.read(visit), form.file.content
    for name in CHANNELS:
        keys = [each.key for each in column_fields(name) if each.key in changes]
        if typed := {str(key[-1]): changes.pop(key) for key in keys}:
            changes |= _source(form, name, typed)
    for time in [key[:-1] for key in changes if key[-2:] == ("time", "column")]:
        if column := changes[*time, "column"]:
            changes[*time, "column"] = json.loads(column)
        else:
            changes = _without(changes, time)
    for key, value in changes.items():
        if key[-1] == "date_order" and value is None and value_at(content, key) == TODO:
            form.mistakes[dotted(key)] = NEEDED
    sources = changed(content, changes).get("channels", {})
    given = {name for name, source in sources.items() if source.keys() & {"column", "value"}}
    for name in missing_channels(given):
        form.mistakes.setdefault(f"channels.{name}.column", "Choose its column, or a constant.")
    used = {source.get("logger", MAIN_LOG) for source in sources.values()}
    for name in content.get("loggers", {}).keys() - used:
        changes = _without(changes, ("loggers", name))
    for logger, name in survey.loggers.items():
        if name in used and name not in logs.patterns_by_logger(content):
            files = patterns(logger.paths, visit.test.folder)
            changes["loggers", name] = {"files": files, "time": {"column": _time_of(logger)}}
    return changes


def _without(changes: Mapping[Key, Any], table: Key) -> dict[Key, Any]:
    """The changes, with that table removed."""
    return {k: v for k, v in changes.items() if k[: len(table)] != table} | {table: None}


def _source(form: Form, name: str, typed: Mapping[str, Any]) -> dict[Key, Any]:
    """`typed` has those of a channel's fields that the user changed."""
    column, unit, value, second, _ = column_fields(name)
    chosen, old = form.text(column), value_at(form.file.content, ("channels", name)) or {}
    if form.mistakes.keys() & {column.name, second.name}:
        return {}
    if not chosen:
        return {("channels", name): None} if "column" in typed else {}
    new = {key: typed[key] for key in ("unit", "value", "aliases") if key in typed}
    if chosen == CONSTANT:
        new |= dict.fromkeys(("column", "logger", "aliases"))
        if new.get("value", old.get("value")) is None:
            form.mistakes.setdefault(value.name, NEEDED)
    else:
        new["value"] = None
    if chosen != CONSTANT and typed.keys() & {"column", "second"}:
        new = _columns(form, column, second) | new
        # A calibration belongs to the sensor, so it follows a column that changes its channel.
        for other in CHANNELS.keys() - {name} if "column" in typed else ():
            if form.shown[f"channels.{other}.column"] == chosen:
                theirs = form.file.content["channels"][other]
                new |= {key: theirs.get(key) for key in _OF_THE_SENSOR}
    if "-" not in CHANNELS[name].units:
        if not form.text(unit):
            form.mistakes.setdefault(unit.name, "Choose its unit.")
        elif "unit" not in old:
            new["unit"] = form.text(unit)
    in_order = sorted(new, key=lambda key: new[key] is None)  # so that the table is never empty
    return {("channels", name, key): new[key] for key in in_order}


def _columns(form: Form, first: Field, second: Field) -> dict[str, Any]:
    logger, column = json.loads(form.text(first))
    if form.text(second):
        other_logger, other = json.loads(form.text(second))
        column = [*(column if isinstance(column, list) else [column]), other]
        if other_logger != logger:
            form.mistakes[second.name] = "Choose a column of the same logger as the first."
    return {"column": column, "logger": None if logger == MAIN_LOG else logger, "aliases": None}


def columns_page(visit: Visit) -> Response:
    test, file = visit.test, visit.test.description()
    survey = _survey(visit, file)
    form = _form(file, survey)
    if visit.posted:
        changes = _edits(visit, form, survey)
        if form.accepts(changes):
            test.change("Changed the columns", file.edit(changes))
            if survey.draft is None or any(k[0] == MAIN_LOG and k[-1] in _LAYOUT for k in changes):
                again = Notice("note", "Saved", "The logs were read again. Check the columns.")
                return visit.go(test.url("columns"), again)
            fitted = test.path in visit.bench.fits and not test.is_draft()
            return visit.go(test.url("result" if fitted else "setup"))
    return visit.page(
        "columns.html",
        form=form,
        choices=survey.choices,
        failure=survey.failure,
        unused=sorted(
            logs.all_logs(test, file.content).keys() - logs.named_logs(test, file.content)
        ),
        size=_PLOT,
        unchosen=any(form.is_open(group.fields[0]) for group in form.groups[0].rows),
    )


ROUTES: list[Route] = [
    ("GET", "tests/{test}/columns", columns_page),
    ("POST", "tests/{test}/columns", columns_page),
]
