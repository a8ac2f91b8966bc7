"""Parse each kept log once: the rows are cached by its content and by how it is read."""

import json
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path

import polars as pl

from heliotest.description.loading import Test
from heliotest.files import replacing
from heliotest.fingerprints import fingerprint
from heliotest.ingest.archive import KeptLog, copy_of
from heliotest.logs.dates import settle_date_order
from heliotest.logs.options import LogForm
from heliotest.logs.reader import parse_log
from heliotest.logs.table import no_rows
from heliotest.logs.types import AmbiguousDates, NoLog, ParsedLog
from heliotest.store import Store
from heliotest_models.results.base import Finding

_Outcome = ParsedLog | AmbiguousDates | NoLog


def parse_logs(test: Test, logs: list[KeptLog], store: Store) -> dict[str, ParsedLog]:
    """Each log's rows, by file. Dates that one file leaves ambiguous are settled by the others."""
    form: LogForm = test.description.log
    outcomes = {log.file: _parse(test, log, form, store) for log in logs}
    if ambiguous := [o for o in outcomes.values() if isinstance(o, AmbiguousDates)]:
        order = settle_date_order(_with_rows(outcomes).values(), ambiguous)
        if order is None:
            raise ambiguous[0]
        form = form.model_copy(update={"date_order": order})
        for log in (log for log in logs if isinstance(outcomes[log.file], AmbiguousDates)):
            outcomes[log.file] = _parse(test, log, form, store)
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
