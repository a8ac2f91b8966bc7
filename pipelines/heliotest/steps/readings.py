"""Log files → the tables `logs` and `readings`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import polars as pl

from heliotest.channels import CHANNELS
from heliotest.columns import TIME, with_units
from heliotest.description.loading import Test
from heliotest.ingest import ownership
from heliotest.ingest.account import Account
from heliotest.ingest.archive import KeptLog, keep_logs, prune, stored_logs
from heliotest.ingest.merging import merge_logs
from heliotest.ingest.parsing import parse_logs
from heliotest.logs.types import ParsedLog
from heliotest.steps import Summary, keys, progress
from heliotest.store import Store
from heliotest_models.checks.wording import listed


def update_readings(test: Test, store: Store, forgotten: Sequence[str] = ()) -> Summary:
    """Only new and changed logs are read. Gone ones stay, unless they are `forgotten`."""
    with store.locked():
        ownership.check_owner(test, store)
        stored = stored_logs(store)
        logs = keep_logs(test, store, [log for log in stored if log.file not in forgotten])
        ownership.check_heir(test, store, logs, stored)
        documents = store.documents()
        document = documents.get("readings", {})
        owner = {"owner": ownership.whereabouts(test, store)}
        if document.get("key") != keys.readings_key(test, logs):
            progress.info("%s: reading the logs", test.name)
            tables, document = _ingest(test, logs, store)
            store.write(tables, {"readings": document} | owner)
        elif logs != stored or documents["owner"] != owner["owner"]:  # touched or moved, no more
            signatures = pl.Series("signature", [log.signature for log in logs])
            store.write({"logs": store.read("logs").with_columns(signatures)}, owner)
        prune(logs, store)
    return {"rows": document["rows_stored"], "rows_read": document["rows_read"], "logs": len(logs)}


def _ingest(
    test: Test, logs: list[KeptLog], store: Store
) -> tuple[dict[str, pl.DataFrame], dict[str, object]]:
    account = Account()
    _report_gone(logs, account)
    _report_unmatched(test, logs, account)
    parsed = parse_logs(test, logs, store)
    table = _list_logs(logs, parsed)
    readings, clock = merge_logs(test, parsed, account)
    counts = dict(readings["file"].value_counts().iter_rows())
    table = table.with_columns(rows_stored=pl.Series([counts.get(log.file, 0) for log in logs]))
    if "time" not in readings.columns:
        readings = readings.with_columns(time=pl.lit(None, TIME))
    order = [name for name in ("time", *CHANNELS, "volume_flow") if name in readings.columns]
    document: dict[str, object] = {
        "key": keys.readings_key(test, logs),
        "rules": keys.reading_rules(test),
        "clock": clock,
        "rows_read": table["rows_read"].sum(),
        "rows_stored": readings.height,
        "account": account.to_document(),
    }
    readings = with_units(readings.select(*order, "file", "line"))
    return {"logs": table, "readings": readings}, document


def _list_logs(logs: list[KeptLog], parsed: Mapping[str, ParsedLog]) -> pl.DataFrame:
    rows = []
    for log in logs:
        time = parsed[log.file].rows["time"]
        count = len(time) + sum(parsed[log.file].rejected.values())
        rows.append(asdict(log) | {"first": time.min(), "last": time.max(), "rows_read": count})
    return pl.DataFrame(
        rows, schema_overrides={"first": TIME, "last": TIME}, infer_schema_length=None
    )


def _report_gone(logs: list[KeptLog], account: Account) -> None:
    if gone := [log.file for log in logs if not log.present]:
        account.find(
            "log-gone",
            "warning",
            f"No longer in the test's folder: {listed(gone, most=10)}. The stored rows still "
            "count. To drop them, run: heliotest forget TEST --gone",
        )


def _report_unmatched(test: Test, logs: list[KeptLog], account: Account) -> None:
    """A misspelt name would leave a day out unnoticed. A wildcard may well match nothing."""
    places = {place for log in logs for place in (Path(log.file), Path(log.file).parent)}
    for name in test.description.log.files:
        if not set(name) & set("*?[") and Path(os.path.normpath(name)) not in places:
            account.find(
                "log-not-found",
                "warning",
                f'log.files names "{name}", and there is no log there. Correct or remove it.',
            )
