"""dashboard.html: one test on one page."""

from heliotest_dashboards.blocks import Section, Table
from heliotest_dashboards.numbers import format_estimate
from heliotest_dashboards.page import render_page
from heliotest_dashboards.view import TestView


def dashboard_html(view: TestView, *, with_report: bool = True) -> str:
    """The page. `with_report` says whether report.pdf is written beside it."""
    fit = view.results.headline
    names = ("fr_ta", "fr_ul", "b0") if fit else ()
    rows = [[name, format_estimate(getattr(fit, name), min_decimals=3)] for name in names]
    return render_page(view.results.name, [Section("Result", [Table("", [], rows)])])
