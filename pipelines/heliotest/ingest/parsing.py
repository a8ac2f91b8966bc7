"""Parse each kept log once: the rows are cached by its content and by how it is read."""

import json
from dataclasses import fields, replace
from datetime import datetime
from pathlib import Path
from typing import cast

import polars as pl

from heliotest.description.loading import Test
from heliotest.files import replacing
from heliotest.fingerprints import fingerprint
from heliotest.ingest.archive import KeptLog, copy_of
from heliotest.logs.dates import settle_date_order
from heliotest.logs.options import LogForm
from heliotest.logs.reader import parse_log
from heliotest.logs.types import AmbiguousDates, ParsedLog
from heliotest.store import Store
from heliotest_models.results.base import Finding


def parse_logs(test: Test, logs: list[KeptLog], store: Store) -> dict[str, ParsedLog]:
    """Each log's rows, by file. Dates that one file leaves ambiguous are settled by the others."""
    form: LogForm = test.description.log
    outcomes = {log.file: _parse(test, log, form, store) for log in logs}
    ambiguous = [o for o in outcomes.values() if isinstance(o, AmbiguousDates)]
    if ambiguous:
        known = [_span(o) for o in outcomes.values() if isinstance(o, ParsedLog) and o.rows.height]
        order = settle_date_order(known, ambiguous)
        if order is None:
            raise ambiguous[0]
        form = form.model_copy(update={"date_order": order})
    parsed = {}
    for log in logs:
        outcome = outcomes[log.file]
        if isinstance(outcome, AmbiguousDates):
            outcome = _parse(test, log, form, store)
        if isinstance(outcome, AmbiguousDates):
            raise outcome
        parsed[log.file] = outcome
    return parsed


def _span(log: ParsedLog) -> tuple[str | None, datetime, datetime]:
    time = log.rows["time"]
    return log.date_order, cast(datetime, time.min()), cast(datetime, time.max())


def _parse(test: Test, log: KeptLog, form: LogForm, store: Store) -> ParsedLog | AmbiguousDates:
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
    except AmbiguousDates as ambiguity:
        return ambiguity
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
