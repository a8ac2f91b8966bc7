"""Read enough of the logs to draft their description, and tell which logger wrote each."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from heliotest.description.log_form import LogForm, TimeChannel
from heliotest.logs.cells import fold
from heliotest.logs.dates import settle_date_order
from heliotest.logs.header import split_unit
from heliotest.logs.survey import Survey, survey_log
from heliotest.logs.types import DATED, AmbiguousDates, LogSource
from heliotest.logs.undated import UnknownTimeUnit
from heliotest_models.errors import InputError

_FILES_OF_A_KIND = 12
_BLOCKS = 8  # of each file


@dataclass(frozen=True, eq=False)
class Sample:
    path: Path
    survey: Survey
    time_unit: str | None = None  # a guess, where the time is a number of unknown unit

    @property
    def dated(self) -> bool:
        return self.survey.parsed.clock in DATED

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(fold(split_unit(name)[0]) for name in self.survey.positions)


@dataclass(frozen=True, eq=False)
class LoggerFiles:
    logs: list[Sample]
    paths: list[Path]  # with those that were not sampled


@dataclass(frozen=True)
class Samples:
    loggers: list[LoggerFiles]
    refused: dict[Path, str]  # files that are no logs, and why
    rowless: list[Path]  # a header whose rows are yet to come, or a line of notes
    open_date: str | None  # the question, where only the user knows if day or month comes first

    @property
    def logs(self) -> list[Sample]:
        return [log for logger in self.loggers for log in logger.logs]


def sample_logs(
    sources: Mapping[Path, LogSource], form: LogForm, time: TimeChannel | None = None
) -> Samples:
    """A frame stands under a name of its own. `form` and `time` are what the user has said."""
    alike = defaultdict(list)
    for path in sources:
        alike[_name_without_digits(path)].append(path)
    few = [p for paths in alike.values() for p in paths[:: -(-len(paths) // _FILES_OF_A_KIND)]]
    for paths in (few, list(sources)):
        logs, refused, open_date = _read({path: sources[path] for path in paths}, form, time)
        groups = _by_logger(logs)
        kinds = [{_name_without_digits(log.path) for log in group} for group in groups]
        # Where the names do not tell the loggers apart, every file has to be looked at.
        if sum(map(len, kinds)) == len(set().union(*kinds)) or len(paths) == len(sources):
            break
    owners = {kind: at for at, own in enumerate(kinds) for kind in own}
    known = {log.path: at for at, group in enumerate(groups) for log in group}
    loggers = [LoggerFiles(group, []) for group in groups]
    for path in (path for path in sources if path not in refused):
        loggers[known.get(path, owners.get(_name_without_digits(path), 0))].paths.append(path)
    rowless = [path for path in paths if path not in known and path not in refused]
    return Samples(loggers, refused, rowless, open_date)


def _name_without_digits(path: Path) -> str:
    return re.sub(r"\d+", "", str(path))


def _read(
    sources: Mapping[Path, LogSource], form: LogForm, time: TimeChannel | None
) -> tuple[list[Sample], dict[Path, str], str | None]:
    logs, refused, ambiguous = [], {}, {}
    for path, source in sources.items():
        try:
            logs += _sample(path, source, form, time)
        except AmbiguousDates as ambiguity:
            ambiguous[path] = ambiguity
        except InputError as error:
            refused[path] = str(error)
    open_date = None
    if ambiguous:
        order = settle_date_order([log.survey.parsed for log in logs], list(ambiguous.values()))
        if order is None:
            open_date = str(next(iter(ambiguous.values()))).partition("\n")[0]
        for path, dates in ambiguous.items():
            own = form.model_copy(update={"date_order": order or next(iter(dates.spans))})
            logs += _sample(path, sources[path], own, time)
    if not logs:
        raise InputError(
            next(iter(refused.values()), None)
            or f"{next(iter(sources))}: has no rows yet.\nTry again once it has some."
        )
    return logs, refused, open_date


def _sample(path: Path, source: LogSource, form: LogForm, time: TimeChannel | None) -> list[Sample]:
    unit = None
    try:
        survey = survey_log(source, str(path), form, time=time, blocks=_BLOCKS)
    except UnknownTimeUnit as unknown:
        unit = unknown.likely
        survey = survey_log(source, str(path), form, time=time, blocks=_BLOCKS, unit=unit)
    return [Sample(path, survey, unit)] if survey and survey.parsed.rows.height else []


def _by_logger(logs: Sequence[Sample]) -> list[list[Sample]]:
    """One logger's files follow each other in time and have much the same columns."""
    if not all(log.survey.time for log in logs):  # only a time can join two loggers' rows
        return [list(logs)]
    series = defaultdict(list)
    for log in logs:
        series[_name_without_digits(log.path), log.names].append(log)
    loggers: list[list[Sample]] = []
    for files in series.values():
        for logger in loggers:
            similar = any(_share_most_columns(files[0], other) for other in logger)
            if similar and not any(_side_by_side(a, b) for a in files for b in logger):
                logger += files
                break
        else:
            loggers.append(files)
    return loggers


def _share_most_columns(one: Sample, other: Sample) -> bool:
    named_alike = _name_without_digits(one.path) == _name_without_digits(other.path)
    return 2 * len(one.names & other.names) + named_alike > min(len(one.names), len(other.names))


def _side_by_side(one: Sample, other: Sample) -> bool:
    """Whether they cover the same hours with other readings, as two downloads of a log do not."""
    if not (one.dated and other.dated):
        return False
    (start, end), (other_start, other_end) = one.survey.parsed.span, other.survey.parsed.span
    shared = min(end, other_end) - max(start, other_start)
    if 2 * shared <= min(end - start, other_end - other_start):
        return False
    rows, others = one.survey.parsed.rows, other.survey.parsed.rows
    same = [c.name for c in rows if c.dtype.is_float() and others.schema.get(c.name) == c.dtype]
    repeated = rows.join(others, on=["time", *same], how="semi", nulls_equal=True)
    return not same or repeated.is_empty()
