"""The results → dashboard.html and report.pdf."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from heliotest.description.loading import Test
from heliotest.outputs import FILES
from heliotest.steps import Summary, keys, progress
from heliotest.steps.results import update_results
from heliotest.store import Store
from heliotest_models.results.document import Results

if TYPE_CHECKING:
    from heliotest_dashboards.view import TestView


def update_dashboard(test: Test, store: Store, with_report: bool = True) -> Summary:
    return _update("dashboard", partial(_dashboard, with_report=with_report), test, store)


def update_report(test: Test, store: Store) -> Summary:
    return _update("report", _report, test, store)


def view_of(test: Test, store: Store) -> "TestView":
    from heliotest_dashboards.view import TestView

    companions = test.companions()
    logo, font = (companions.get(f"report.{key}") for key in ("logo", "font"))
    return TestView(
        results=Results.model_validate(store.documents()["results"]["content"]),
        points=store.read("points"),
        intervals=store.read("intervals"),
        series=store.read("overview"),
        details=test.description.report,
        logo=logo.read_bytes() if logo else None,
        font=font.read_bytes() if font else None,
    )


def _dashboard(view: "TestView", with_report: bool) -> str:
    from heliotest_dashboards.dashboard import dashboard_html

    return dashboard_html(view, with_report=with_report)


def _report(view: "TestView") -> bytes:
    from heliotest_dashboards.report import report_pdf

    return report_pdf(view)


def _update(
    output: str, render: Callable[["TestView"], str | bytes], test: Test, store: Store
) -> Summary:
    with store.locked():
        update_results(test, store)
        key = store.documents()["results"]["key"]
        if not keys.is_published(store, output, key):
            progress.info("%s: drawing the %s", test.name, output)
            keys.publish(store, output, key, render(view_of(test, store)))
        return {"bytes": (store.folder / FILES[output]).stat().st_size}
