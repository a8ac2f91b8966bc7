"""`samples` and `points` → results.json, and the tables `results`, `intervals` and `runs`."""

import json
from datetime import UTC, datetime

import polars as pl

from heliotest import tuning
from heliotest.analysis.estimates import estimates_table
from heliotest.description.loading import Test
from heliotest.steps import Summary, keys, progress
from heliotest.steps.points import update_points
from heliotest.store import Store
from heliotest_models.results.document import Results


def update_results(test: Test, store: Store) -> Summary:
    with store.locked():
        update_points(test, store)
        documents = store.documents()
        key = keys.results_key(test, documents["points"]["key"])
        if documents.get("results", {}).get("key") == key:
            results = Results.model_validate(documents["results"]["content"])
        else:
            progress.info("%s: fitting", test.name)
            tuning.import_lmfit_lean()
            from heliotest.analysis.evaluation import analyse  # only where there is work to do

            results, tables = analyse(test, store, documents)
            tables |= {"results": estimates_table(results), "runs": _run_row(results)}
            document = {"key": key, "content": results.model_dump(mode="json")}
            store.write(tables, {"results": document}, append=["runs"])
        if not keys.is_published(store, "results", key):
            keys.publish(store, "results", key, results.to_json())
    return _summary(results)


def _run_row(results: Results) -> pl.DataFrame:
    """Every result is kept, with the hashes of the inputs that gave it."""
    return pl.DataFrame(
        {
            "computed": [datetime.now(UTC)],
            "version": [results.provenance.version],
            "inputs": [json.dumps(results.provenance.files)],
            "results": [results.model_dump_json()],
        }
    )


def _summary(results: Results) -> Summary:
    summary: Summary = {"rows_used": results.data.rows_used}
    for name in ("fr_ta", "fr_ul", "b0") if results.headline else ():
        if (estimate := getattr(results.headline, name)).value is not None:
            summary |= {name: estimate.value, f"u_{name}": estimate.u}
    return summary
