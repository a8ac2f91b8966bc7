"""report.pdf: one test as a laboratory's report to its customer."""

from collections.abc import Callable

from heliotest_dashboards.blocks import Block, Notice, Photo, Section, section
from heliotest_dashboards.figures import chart
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.pdf.charts import starting_vega
from heliotest_dashboards.pdf.images import load_image
from heliotest_dashboards.pdf.layout import Layout
from heliotest_dashboards.pdf.typeface import Typeface
from heliotest_dashboards.sections import formalities, headline, rating, records
from heliotest_dashboards.sections.campaign import campaign_blocks
from heliotest_dashboards.sections.datasheet import datasheet_blocks
from heliotest_dashboards.sections.design import design_blocks
from heliotest_dashboards.sections.evaluations import fit_blocks, other_evaluations
from heliotest_dashboards.sections.history import day_blocks, history_blocks
from heliotest_dashboards.sections.points import headline_rows
from heliotest_dashboards.sections.quasi_dynamic import dynamic_blocks
from heliotest_dashboards.sections.uncertainty import uncertainty_blocks
from heliotest_dashboards.view import TestView

Blocks = list[Block | None]

_LACKING = "Characters that the report's font lacks are shown as their Unicode numbers in brackets."


@starting_vega()
def report_pdf(view: TestView) -> bytes:
    """The same view gives the same bytes. Raises InputError for a bad image or font."""
    page, details = PageData(view, on_paper=True), view.details
    logo = None if view.logo is None else load_image(view.logo, details.logo, "logo")
    typeface = Typeface(view.font, details.font)
    cautions = headline.cautions(view.results, incomplete=True)
    if view.issue and view.issue.replaces:
        cautions.append(Notice("note", "Amendment", f"It replaces report {view.issue.replaces}."))
    layout, number = Layout(typeface), formalities.report_number(page)
    signers = {"Tested by": details.tested_by, "Authorised by": details.authorised_by}
    data = {
        "title": "Thermal performance of a solar collector",
        "name": layout.text(view.results.name),
        "number": number and layout.text(number),
        "laboratory": details.laboratory and layout.text(details.laboratory),
        "logo": logo and layout.image(logo),
        "cautions": [layout.notice(caution) for caution in cautions],
        "summary": layout.rows(section("Summary", *datasheet_blocks(page)).blocks),
        "sections": layout.sections(report_sections(page)),
        "signers": [(role, name and layout.text(name)) for role, name in signers.items()],
        "footnote": _LACKING if typeface.lacked_any else "",  # known once all text is set
    }
    return layout.pdf("report", data)


def report_sections(page: PageData) -> list[Section]:
    """Those that the laboratory chose, and those that it cannot leave out."""
    results = page.results
    contents: list[tuple[str | None, str, Callable[[], Blocks]]] = [
        (None, "Laboratory, customer and item", lambda: _identity(page)),
        ("rig", "Rig and sensors", lambda: formalities.rig_blocks(page)),
        ("method", "Method and requirements", lambda: _method(page)),
        (None, "Deviations and findings", lambda: formalities.deviation_blocks(page)),
        ("results", "Efficiency and IAM", lambda: _headline(page)),
        ("rating", "Rating", lambda: rating.rating_blocks(page)),
        (None, "Acceptance", lambda: rating.acceptance_blocks(results.acceptance)),
        ("uncertainty", "Uncertainty", lambda: uncertainty_blocks(page)),
        (
            "other-evaluations",
            "Other evaluations",
            lambda: [*other_evaluations(results), *dynamic_blocks(results)],
        ),
        ("design", "Comparison with the design", lambda: design_blocks(page)),
        ("history", "History", lambda: history_blocks(page)),
        ("days", "Days", lambda: day_blocks(page)),
        ("data", "Data", lambda: records.data_blocks(page)),
        ("points", "Measured points", lambda: headline_rows(page)),
        ("files", "Traceability", lambda: [records.file_table(page)]),
        (None, "Statements and signatures", lambda: formalities.statement_blocks(page)),
    ]
    chosen = (None, *page.details.sections)
    return [section(title, *blocks()) for key, title, blocks in contents if key in chosen]


def _identity(page: PageData) -> Blocks:
    photos: list[Photo] = [
        load_image(content, named.file, "photographs", named.caption or "")
        for content, named in zip(page.view.photographs, page.details.photographs, strict=True)
    ]
    return [formalities.party_facts(page), records.item_facts(page, required=True), *photos]


def _method(page: PageData) -> Blocks:
    return [*formalities.method_blocks(page.results), *campaign_blocks(page.results)]


def _headline(page: PageData) -> Blocks:
    if page.reported is None:
        return []
    return [
        *fit_blocks(page.results, page.reported),
        chart(page, "efficiency"),
        chart(page, "iam"),
        chart(page, "predicted-power") if page.headline_is("quasi-dynamic") else None,
        chart(page, "residuals"),
    ]
