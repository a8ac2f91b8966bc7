"""Save what each stage of the evaluation gives, and load it for the next."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import polars as pl

from heliotest.description.test import Test
from heliotest.evaluation.audit import AuditTrail
from heliotest.evaluation.estimates import estimates_table
from heliotest.evaluation.evaluation import Evaluation
from heliotest.evaluation.merge import Readings
from heliotest.evaluation.select import Selection
from heliotest.store.database import Store
from heliotest.store.keys import fingerprint
from heliotest.store.log_index import COPIES, KeptLog, copies_table
from heliotest_dashboards.view import TestView
from heliotest_models.results.base import Requirement
from heliotest_models.results.document import Exclusion, Results

_SELECTION_TABLES = ("samples", "points", "standstill", "overview")
RECENT_RUNS = 50  # that `runs` keeps whatever they are: four hours of a live logger


def save_readings(
    store: Store,
    readings: Readings,
    logs: Sequence[KeptLog],
    keys: Mapping[str, str],
    owner: list[str],
) -> dict[str, Any]:
    columns = ("file", "sha256", "bytes", "present", "signature")
    kept = pl.DataFrame({c: [getattr(log, c) for log in logs if log.counts] for c in columns})
    document = {
        **keys,
        "clock": readings.clock,
        "rows_read": readings.logs["rows_read"].sum(),
        "rows_stored": readings.rows.height,
        "account": readings.audit.to_document(),
    }
    table = kept.join(readings.logs, on="file", maintain_order="left")
    tables = {"logs": table, "readings": readings.rows, COPIES: copies_table(logs)}
    store.write(tables, {"readings": document, "owner": owner})
    return document


def load_readings(store: Store) -> Readings:
    document = store.documents()["readings"]
    audit = AuditTrail.from_document(document["account"])
    return Readings(store.read("readings"), store.read("logs"), document["clock"], audit)


def save_selection(store: Store, selection: Selection, key: str) -> dict[str, Any]:
    document = {
        "key": key,
        "points": selection.points.height,
        "samples": selection.samples.height,
        "reasons": selection.reasons,
        "density": selection.density,
        "limits": [requirement.model_dump() for requirement in selection.limits],
        "exclusions": [exclusion.model_dump() for exclusion in selection.exclusions],
        "account": selection.audit.to_document(),
    }
    tables = {name: getattr(selection, name) for name in _SELECTION_TABLES}
    documents = {"points": document}
    if results := store.documents().get("results"):
        # The fit's columns of `points` go, so it must run again even for the inputs that it had.
        documents["results"] = results | {"key": "outdated"}
    store.write(tables, documents)
    return document


def load_selection(store: Store) -> Selection:
    documents = store.documents()
    document = documents["points"]
    return Selection(
        **store.read_all(*_SELECTION_TABLES),
        logs=store.read("logs"),
        clock=documents["readings"]["clock"],
        reasons=document["reasons"],
        density=document["density"],
        limits=[Requirement(**requirement) for requirement in document["limits"]],
        exclusions=[Exclusion(**exclusion) for exclusion in document["exclusions"]],
        audit=AuditTrail.from_document(document["account"]),
    )


def save_evaluation(store: Store, test: Test, evaluation: Evaluation, key: str) -> None:
    """The result also joins `runs`, with the hashes of the inputs that gave it."""
    view, results, now = evaluation.view, evaluation.view.results, datetime.now(UTC)
    run = {
        "computed": [now],
        "version": [results.provenance.version],
        "inputs": [json.dumps(results.provenance.files)],
        "results": [results.model_dump_json()],
    }
    runs = pl.concat([store.read("runs"), pl.DataFrame(run)], how="diagonal")
    recent = [*store.documents().get("recent_runs", []), fingerprint(test.hashes, now.date())]
    if len(recent) > RECENT_RUNS:
        # Of older runs, each day's last under each description stays.
        if recent[0] in recent[1:]:
            runs = runs.filter(pl.int_range(pl.len()) != runs.height - len(recent))
        del recent[0]
    tables = {
        "points": view.points,
        "intervals": view.intervals,
        "results": estimates_table(results),
        "runs": runs,
    }
    document = {"key": key, "content": evaluation.results}
    store.write(tables, {"results": document, "recent_runs": recent})


def load_view(store: Store, test: Test) -> TestView:
    points, intervals, overview = store.read_all("points", "intervals", "overview").values()
    return TestView(
        results=Results.model_validate(store.documents()["results"]["content"]),
        points=points,
        intervals=intervals,
        series=overview,
        details=test.description.report,
        logo=test.logo,
        photographs=test.photographs,
        font=test.font,
    )
