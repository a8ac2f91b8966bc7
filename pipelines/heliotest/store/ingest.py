"""Bring the stored readings up to date with a test's folder, losing no row that was stored."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from heliotest.description.loading import TestFolder
from heliotest.evaluation.audit import AuditTrail
from heliotest.evaluation.merge import merge_logs
from heliotest.files import DiskError, quoted
from heliotest.logs.types import ParsedLog
from heliotest.store import keys, ownership, tables
from heliotest.store.database import Store
from heliotest.store.kept_logs import Copies
from heliotest.store.log_index import COPIES, KeptLog, copies_table, copy_of
from heliotest.store.outputs import progress
from heliotest.store.recovery import known_logs, set_aside_if_damaged
from heliotest.store.versions import Versions
from heliotest_models.errors import InputError
from heliotest_models.quality.wording import listed


def ingest(test: TestFolder, store: Store, forgotten: Collection[str] = ()) -> dict[str, Any]:
    """Only new and changed logs are parsed. Returns the readings' document."""
    with store.locked():
        set_aside_if_damaged(store)
        ownership.check_owner(test, store)
        known, copies = known_logs(store), Copies(test, store)
        logs = copies.survey([log for log in known if log.file not in forgotten])
        if not any(log.counts for log in logs):
            raise InputError(
                f"{test.path}: no file matches log.files = {test.description.log.files}.\n"
                f"Put the logs there, or correct the pattern, which is relative to {test.folder}."
            )
        copies.check(logs)
        documents, owner = store.documents(), ownership.owner_paths(test, store)
        document: dict[str, Any] = documents.get("readings", {})
        # A copy that was found again has yet to be held against its successor.
        settled = all(log.state != "found" for log in known)
        if settled and document.get("key") == keys.readings_key(test, logs):
            rows = dict(store.read("logs").select("file", "rows_read").iter_rows())
            logs = _noting_rows(logs, rows)
            copies.commit(logs, known)
            table = copies_table(logs)
            if documents["owner"] != owner or not table.equals(store.read(COPIES)):
                store.write({COPIES: table}, {"owner": owner})
            return document
        progress.info("%s: reading the logs", test.name)
        audit = AuditTrail()
        try:
            logs, parsed = Versions(copies, logs, known).read(audit)
            ownership.check_moved_test(test, store, logs, known)
            _report(test, logs, parsed, audit)
            readings = merge_logs(test.bare_test, parsed, audit.findings)
        except InputError as error:
            raise _with_mend(error, test, store, logs) from None
        logs = _noting_rows(logs, dict(readings.logs.select("file", "rows_read").iter_rows()))
        copies.commit(logs, known)
        stamps = {"key": keys.readings_key(test, logs), "rules": keys.reading_rules(test)}
        return tables.save_readings(store, readings, logs, stamps, owner)


def forget(test: TestFolder, store: Store, names: Sequence[str], *, gone: bool) -> list[str]:
    """A log's name stands for all its copies but the present one. Returns what was forgotten."""
    absent = []
    if store.folder.is_dir():
        with store.locked():
            set_aside_if_damaged(store)
            known = known_logs(store)
            absent = [log for log in Copies(test, store).survey(known) if not log.present]
    overwritten = {log.name for log in absent if (test.folder / log.name).exists()}
    lost = [log for log in absent if log.counts or log.name not in overwritten]
    shown = ", ".join(log.file for log in lost) or "none"
    choice = f"Stored in {store.folder}, but gone from the folder: {shown}."
    if not gone and not names:
        raise InputError(f"Name the logs to forget, or pass --gone for all.\n{choice}")
    for name in names:
        if not any(name in (log.name, log.file) for log in absent):
            raise InputError(
                f"{name}: only a log that has left the folder, or was overwritten, can be "
                f"forgotten.\n{choice}"
            )
    chosen = [log for log in absent if {log.name, log.file} & set(names) or (gone and log in lost)]
    if chosen:
        copies = {(log.name, log.sha256) for log in chosen}
        ingest(test, store, {log.file for log in known if (log.name, log.sha256) in copies})
    return [log.file for log in chosen]


def _noting_rows(logs: Sequence[KeptLog], rows: Mapping[str, int]) -> list[KeptLog]:
    return [
        replace(log, had_rows=True) if not log.had_rows and rows.get(log.file) else log
        for log in logs
    ]


def _with_mend(error: InputError, test: TestFolder, store: Store, logs: list[KeptLog]) -> Exception:
    """A file that exists only in the store cannot be corrected or taken out of the folder."""
    named = [log for log in logs if not log.present and log.file in str(error)]
    if not named or isinstance(error, DiskError):
        return error
    return InputError(
        f"{error}\nThe store alone has {named[0].file}, as {copy_of(named[0], store)}. To drop it, "
        f"run: heliotest forget {quoted(test.path)} {quoted(named[0].file)} "
        f"--out {quoted(store.folder.parent)}"
    )


def _report(
    test: TestFolder, logs: Sequence[KeptLog], parsed: Mapping[str, ParsedLog], audit: AuditTrail
) -> None:
    if gone := [log.file for log in logs if log.counts and log.state == "gone"]:
        audit.add_finding(
            "log-gone",
            "warning",
            f"No longer in the test's folder: {listed(gone, most=10)}. The stored rows still "
            "count. To drop them, run: heliotest forget TEST --gone",
        )
    if earlier := [log for log in logs if log.counts and log.state == "earlier"]:
        names = sorted({log.name for log in earlier})
        excluded = {Path(exclude.file).name for exclude in test.description.exclude if exclude.file}
        caution = " An [[exclude]] that names the file holds for its present content alone."
        audit.add_finding(
            "log-overwritten",
            "warning",
            f"Overwritten or emptied: {listed(names, most=10)}. "
            f"{sum(parsed[log.file].rows.height for log in earlier):,} stored rows lie outside the "
            "new time span or where its lines are damaged, and still count, as "
            f"{listed([log.file for log in earlier], most=3)}."
            f"{caution if excluded & {Path(name).name for name in names} else ''} "
            f"To drop them, run: heliotest forget TEST {names[0]}",
        )
    # A misspelt name would leave a day out unnoticed. A wildcard may well match nothing.
    literal = [name for name in test.description.log_patterns if not set(name) & set("*?[")]
    places = {Path(log.name) for log in logs if log.counts} if literal else set()
    places |= {place.parent for place in places}
    for name in literal:
        if Path(os.path.normpath(name)) not in places:
            audit.add_finding(
                "log-not-found",
                "warning",
                f'log.files names "{name}", and there is no log there. Correct or remove it.',
            )
