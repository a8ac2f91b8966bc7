"""Parse each kept log once: the rows are cached by its content and by how it is read."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path

import polars as pl

from heliotest.description.loading import Test
from heliotest.files import replacing
from heliotest.fingerprints import fingerprint
from heliotest.ingest.archive import KeptLog, copy_of
from heliotest.logs.dates import CLEARLY_SHORTER, say_order, settle_date_order, total_span
from heliotest.logs.options import DateOrder, LogForm
from heliotest.logs.reader import parse_log
from heliotest.logs.table import no_rows
from heliotest.logs.types import AmbiguousDates, NoLog, ParsedLog
from heliotest.store import Store
from heliotest_models.checks.wording import listed
from heliotest_models.errors import InputError
from heliotest_models.results.base import Finding

_Outcome = ParsedLog | AmbiguousDates | NoLog


def parse_logs(test: Test, logs: list[KeptLog], store: Store) -> dict[str, ParsedLog]:
    """Each log's rows, by file. Dates that one file leaves ambiguous are settled by the others."""
    form: LogForm = test.description.log

    def parse(logs: Iterable[KeptLog], order: DateOrder | None) -> dict[str, _Outcome]:
        own = form.model_copy(update={"date_order": order})
        return {log.file: _parse(test, log, own, store) for log in logs}

    outcomes = parse(logs, form.date_order)
    if form.date_order is None and _lie_years_apart(outcomes):
        with suppress(InputError):
            if _is_closer(other := parse(logs, "year-first"), outcomes):
                outcomes = _with_order_noted(other)
    if ambiguous := {file: o for file, o in outcomes.items() if isinstance(o, AmbiguousDates)}:
        order = settle_date_order(_with_rows(outcomes).values(), list(ambiguous.values()))
        if order is None:
            raise next(iter(ambiguous.values()))
        outcomes |= _with_order_noted(parse((log for log in logs if log.file in ambiguous), order))
    endings = {Path(file).suffix.lower() for file in _with_rows(outcomes)}
    parsed = {}
    for file, outcome in outcomes.items():
        # With the ending of the logs beside it, it may be one of them that was damaged.
        if isinstance(outcome, NoLog) and endings and Path(file).suffix.lower() not in endings:
            outcome = _passed_over(file)
        if not isinstance(outcome, ParsedLog):
            raise outcome
        parsed[file] = outcome
    return parsed


def _with_rows(outcomes: Mapping[str, _Outcome]) -> dict[str, ParsedLog]:
    return {file: o for file, o in outcomes.items() if isinstance(o, ParsedLog) and o.rows.height}


def _lie_years_apart(outcomes: Mapping[str, _Outcome]) -> bool:
    """Files of 26/07/14 and 26/07/15 hold two days running, rather than a 26 July each."""
    spans = [log.span for log in _with_rows(outcomes).values() if log.date_order == "day-first"]
    middles = [first + (last - first) / 2 for first, last in spans]
    return len({day.year for day in middles}) > 1 == len({day.day for day in middles})


def _is_closer(reading: Mapping[str, _Outcome], other: Mapping[str, _Outcome]) -> bool:
    """Whether it has as many rows as the other, in a much shorter time."""
    own, rival = (_with_rows(outcomes).values() for outcomes in (reading, other))
    if sum(log.rows.height for log in own) < sum(log.rows.height for log in rival):
        return False
    short, long = (total_span([log.span for log in logs]) for logs in (own, rival))
    return CLEARLY_SHORTER * short < long


def _with_order_noted(outcomes: dict[str, _Outcome]) -> dict[str, _Outcome]:
    """One note for all the files whose neighbours settled their dates."""
    if not (logs := _with_rows(outcomes)):
        return outcomes
    file, log = max(logs.items(), key=lambda item: item[1].date_order is not None)
    times = [time for each in logs.values() for time in each.span]
    message = say_order(listed(list(logs), most=3), log.date_order, min(times), max(times))
    note = Finding(code="date-order-guessed", severity="note", message=message)
    return outcomes | {file: replace(log, findings=[*log.findings, note])}


def _passed_over(file: str) -> ParsedLog:
    message = f"{file} is no log of this test, and was passed over."
    note = Finding(code="file-not-a-log", severity="note", message=message)
    return ParsedLog(no_rows([]), "none", findings=[note])


def _parse(test: Test, log: KeptLog, form: LogForm, store: Store) -> _Outcome:
    channels, copy = test.description.channels, copy_of(log, store)
    # Findings are cached, so they name the file in a way that holds wherever the command is run.
    key = fingerprint(
        log.file,
        form.model_dump(include=set(LogForm.model_fields)),
        channels.time,
        channels.columns(),
    )
    cache = copy.with_suffix(f".{key[:16]}.parquet")
    if cached := _load(cache):
        return cached
    try:
        parsed = parse_log(
            copy, label=log.file, form=form, time=channels.time, columns=channels.columns()
        )
    except (AmbiguousDates, NoLog) as refusal:
        return refusal
    _save(parsed, cache)
    return parsed


def _save(parsed: ParsedLog, cache: Path) -> None:
    notes = {f.name: getattr(parsed, f.name) for f in fields(parsed) if f.name != "rows"}
    notes["findings"] = [finding.model_dump() for finding in parsed.findings]
    with replacing(cache, shown=cache.parent) as scratch:
        try:
            parsed.rows.write_parquet(
                scratch, compression="lz4", statistics=False, metadata={"notes": json.dumps(notes)}
            )
        except pl.exceptions.PolarsError as error:
            raise OSError(str(error)) from error


def _load(cache: Path) -> ParsedLog | None:
    try:
        with cache.open("rb") as file:  # as a path, brackets in it would be read as a pattern
            notes = json.loads(pl.read_parquet_metadata(file)["notes"])
            file.seek(0)
            parsed = ParsedLog(rows=pl.read_parquet(file), **notes)
    except (OSError, pl.exceptions.PolarsError):
        return None
    return replace(parsed, findings=[Finding(**finding) for finding in notes["findings"]])
