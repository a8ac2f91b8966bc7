"""The steps from logs to report. Each loads from the store, calls the evaluation, and saves.

A step does nothing while its inputs are unchanged, and returns a few figures that describe what
it keeps. It needs the steps before it to have run, and never calls them.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Self

from heliotest.description.loading import TestFolder
from heliotest.evaluation.select import select_points
from heliotest.files import DiskError
from heliotest.store import keys, tables
from heliotest.store.database import Store
from heliotest.store.ingest import ingest
from heliotest.store.outputs import FILES, progress
from heliotest_dashboards.view import TestView
from heliotest_models.results.document import Results

Summary = dict[str, int | float | str]


class Outdated(DiskError):
    """As when test.toml is edited during a run. The next run mends it."""

    @classmethod
    def of(cls, path: Path, step: str) -> Self:
        return cls(
            f"{path}: the stored {step} were not made from the files as they are now.\n"
            "Run the test again, from its readings on."
        )


def update_readings(folder: TestFolder, store: Store) -> Summary:
    """Only new and changed logs are read. The rows of gone and overwritten ones stay."""
    document = ingest(folder, store)
    logs = store.read("logs").height
    return {"rows": document["rows_stored"], "rows_read": document["rows_read"], "logs": logs}


def update_points(folder: TestFolder, store: Store) -> Summary:
    with store.locked():
        documents = store.documents()
        if documents.get("readings", {}).get("rules") != keys.reading_rules(folder):
            raise Outdated.of(folder.path, "readings")
        key = keys.points_key(folder, documents["readings"]["key"])
        document = documents.get("points", {})
        if document.get("key") != key:
            progress.info("%s: checking and selecting", folder.name)
            selection = select_points(folder.bare_test, tables.load_readings(store))
            document = tables.save_selection(store, selection, key)
    return {"rows": document["points"], "samples": document["samples"]}


def update_results(folder: TestFolder, store: Store) -> Summary:
    with store.locked():
        documents = store.documents()
        points = keys.points_key(folder, documents.get("readings", {}).get("key"))
        if documents.get("points", {}).get("key") != points:
            raise Outdated.of(folder.path, "points")
        key = keys.results_key(folder, points)
        if documents.get("results", {}).get("key") == key:
            results = Results.model_validate(documents["results"]["content"])
        else:
            progress.info("%s: fitting", folder.name)
            from heliotest.evaluation.evaluate import evaluate_selection  # slow to import

            evaluation = evaluate_selection(folder.test, tables.load_selection(store))
            tables.save_evaluation(store, folder.test, evaluation, key)
            results = evaluation.view.results
        if not keys.is_published(store, "results", key):
            keys.publish(store, "results", key, results.to_json())
    summary: Summary = {"rows_used": results.data.rows_used}
    for name in ("fr_ta", "fr_ul", "b0") if results.headline else ():
        if (estimate := getattr(results.headline, name)).value is not None:
            summary |= {name: estimate.value, f"u_{name}": estimate.u}
    return summary


def update_dashboard(folder: TestFolder, store: Store, with_report: bool = True) -> Summary:
    return _publish("dashboard", partial(_dashboard, with_report=with_report), folder, store)


def update_report(folder: TestFolder, store: Store) -> Summary:
    return _publish("report", _report, folder, store)


def _dashboard(view: TestView, with_report: bool) -> str:
    from heliotest_dashboards.html.dashboard import dashboard_html

    return dashboard_html(view, with_report=with_report)


def _report(view: TestView) -> bytes:
    from heliotest_dashboards.pdf.report import report_pdf

    return report_pdf(view)


def _publish(
    output: str, render: Callable[[TestView], str | bytes], folder: TestFolder, store: Store
) -> Summary:
    """The store is free while the page is drawn, so that a user's next edit need not wait."""
    with store.locked():
        key = _results_key(folder, store)
        view = (
            None if keys.is_published(store, output, key) else tables.load_view(store, folder.test)
        )
    if view is not None:
        progress.info("%s: drawing the %s", folder.name, output)
        content = render(view)
        with store.locked():
            if _results_key(folder, store) != key:
                raise Outdated.of(folder.path, "results")
            keys.publish(store, output, key, content)
    return {"bytes": (store.folder / FILES[output]).stat().st_size}


def _results_key(folder: TestFolder, store: Store) -> str:
    """Of the stored results, which must be those of this description."""
    documents = store.documents()
    key = keys.results_key(folder, documents.get("points", {}).get("key"))
    if documents.get("results", {}).get("key") != key:
        raise Outdated.of(folder.path, "results")
    return key
