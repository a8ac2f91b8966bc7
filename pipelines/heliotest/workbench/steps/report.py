"""Check readiness, preview, issue and verify."""

from dataclasses import replace

from starlette.responses import Response

from heliotest.bundles import issuing
from heliotest.bundles.register import IssuedReport, issued_reports
from heliotest.bundles.verification import verify
from heliotest.exports import TARGETS
from heliotest.orchestration.runner import run_test
from heliotest.workbench.bench import LabTest
from heliotest.workbench.forms import Form, Group, seen_texts
from heliotest.workbench.pages import NotFound, Route, Visit, download
from heliotest.workbench.steps.setup import setup_form
from heliotest_dashboards.blocks import Notice
from heliotest_dashboards.figures import FORMATS, chart_names
from heliotest_dashboards.sections.headline import cautions
from heliotest_models.errors import InputError

# The command line's words for these name its flags and keys; here the fields stand below.
_IN_THE_FORM = {
    "identity-missing": "A signed report must state the details asked for below.",
    "bias-assumed": "The uncertainty rests on typical calibrations. Give your own below.",
    "details-missing": "Some details of the test and the collector are not supplied.",
    "instruments-missing": "Some instruments and their certificates are not named.",
    "number-taken": "Another test's report bears this number. Give it another below.",
}
_EXPORTS = {
    "xlsx": ("Excel", "xlsx"),
    "csv": ("CSV", "csv"),
    "energyplus": ("EnergyPlus", "idf"),
    "modelica": ("Modelica", "mo"),
    "sam": ("SAM", "json"),
    "sunpeek": ("SunPeek", "json"),
    "sunpeek-api": ("SunPeek's web API", "json"),
    "trnsys": ("TRNSYS Type 1b", "txt"),
    "trnsys-832": ("TRNSYS Type 832", "txt"),
}


def export_form(target: str) -> tuple[str, str]:
    """The tool's name, and the file's ending."""
    return _EXPORTS.get(target, (target, "txt"))


def report_page(visit: Visit) -> Response:
    test, out = visit.test, visit.bench.out
    whole = setup_form(test.description())
    form = replace(whole, owns=(), groups=[])
    if visit.posted:
        form = _form_of(whole, list(seen_texts(visit)), [])
        if form.accepts(changes := form.read(visit)):
            test.change("Completed the report's details", form.file.edit(changes))
            return visit.go(test.url("report"))
    job = test.fit()
    fit = visit.wait(job)
    issued = issued_reports(test.path, out)
    readiness, figures = visit.wait(
        visit.bench.jobs.start(
            (test.path, "readiness", fit.stamp.layout, len(issued)),
            "Checking the report",
            lambda: (issuing.readiness(test.path, out), chart_names(fit.view)),
        )
    )
    gaps = [gap for gap in readiness.gaps if gap.code != "reason-missing"]
    if not visit.posted:
        asked = [gap for gap in gaps if gap.code in (*_IN_THE_FORM, "test-incomplete")]
        needed = [key for gap in asked if gap.blocking for key in gap.keys]
        form = _form_of(whole, needed, [key for gap in asked for key in gap.keys])
    return visit.page(
        "report.html",
        banners=cautions(fit.view.results, incomplete=False),
        form=form,
        gaps=[
            (gap.blocking, _IN_THE_FORM.get(gap.code) or gap.message.replace(f" {gap.code}:", ":"))
            for gap in gaps
        ],
        ready=not any(gap.blocking for gap in gaps),
        issue=readiness.issue,
        issued=issued,
        fit=job.id,
        targets={target: export_form(target)[0] for target in TARGETS},
        figures=figures,
        formats=FORMATS,
    )


def _form_of(whole: Form, needed: list[str], optional: list[str]) -> Form:
    fields = [
        replace(whole.fields[name], rare=name not in needed)
        for name in dict.fromkeys([*needed, *optional])
        if name in whole.fields
    ]
    return Form(whole.file, whole.schema, [Group("", fields)], shown=whole.shown)


def preview(visit: Visit) -> Response:
    test, query = visit.test, visit.request.query_params
    request = issuing.Request(query.get("number") or None, reason=query.get("reason"))
    job = visit.bench.jobs.start(
        (test.path, "preview", test.stamp().layout, request),
        "Drawing the preview",
        lambda: issuing.preview(test.path, visit.bench.out, request)[0],
    )
    return download(visit.wait(job), f"{test.name}-preview.pdf", "application/pdf")


def issue(visit: Visit) -> Response:
    test, out = visit.test, visit.bench.out
    fit = test.seen_fit(visit.text("fit"))
    request = issuing.Request(visit.text("number") or None, reason=visit.text("reason"))
    earlier, strict = visit.text("earlier"), not visit.text("anyway")

    def work() -> Notice:
        with fit.store.locked():
            # A second click, or a second window, must not use up another number.
            if str(len(issued_reports(test.path, out))) != earlier:
                raise InputError(
                    "A report has been issued since the page was drawn. It is listed below."
                )
            now = run_test(test.path, out, ["results"]).results
            if now is None or now.headline != fit.view.results.headline:
                raise InputError("New rows have changed the result. Look at it, and issue again.")
            report, _ = issuing.issue_report(test.path, out, request, strict=strict)
        text = (
            f"{report.number}. Keep this SHA-256 of its manifest in your records: {report.sha256}"
        )
        return Notice("good", "Issued", text)

    key = (test.path, "issue", earlier, request, strict)
    job = visit.bench.jobs.start(key, "Issuing the report", work)
    return visit.go(test.url(f"report/work/{job.id}"))


def check(visit: Visit) -> Response:
    test = visit.test
    report = issued_report(test, visit.text("serial"))

    def work() -> Notice:
        assert report.bundle is not None
        found = verify(report.bundle, report.sha256)
        remarks = [*found.altered, *found.corrected, *found.changes, *found.unchecked]
        if not found.holds:
            return Notice("error", "Not verified", "\n".join([f"{report.number}:", *remarks]))
        text = f"{report.number} is as it was issued, and its logs give its results again."
        return Notice("good", "Verified", "\n".join([text, *remarks]))

    job = visit.bench.jobs.start((test.path, "verify", report), "Verifying the bundle", work)
    return visit.go(test.url(f"report/work/{job.id}"))


def issued_report(test: LabTest, serial: str) -> IssuedReport:
    for report in issued_reports(test.path, test.bench.out):
        if str(report.serial) == serial and report.bundle:
            return report
    raise NotFound("There is no such bundle. It may have been moved to an archive.")


def outcome(visit: Visit) -> Response:
    url, job = visit.test.url("report"), visit.bench.jobs.find(visit.request.path_params["job"])
    try:
        said = visit.wait(job) if job else None
    except InputError as error:
        said = Notice("error", "Refused", visit.local(error))
    return visit.go(url, said) if isinstance(said, Notice) else visit.go(url)


ROUTES: list[Route] = [
    ("GET", "tests/{test}/report", report_page),
    ("POST", "tests/{test}/report", report_page),
    ("GET", "tests/{test}/report/preview.pdf", preview),
    ("POST", "tests/{test}/report/issue", issue),
    ("POST", "tests/{test}/report/verify", check),
    ("GET", "tests/{test}/report/work/{job}", outcome),
]
