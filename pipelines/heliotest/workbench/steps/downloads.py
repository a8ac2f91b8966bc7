"""The dashboard, issued reports and bundles, exports and figures."""

import tempfile
import zipfile
from functools import partial
from typing import get_args
from urllib.parse import quote

from starlette.background import BackgroundTask
from starlette.responses import Response, StreamingResponse

from heliotest.description.results_file import load_results
from heliotest.exports import SUPPLIABLE, TARGETS, export, supplied_value
from heliotest.exports.source import Source
from heliotest.orchestration.runner import run_test
from heliotest.store.outputs import FILES
from heliotest.workbench.fields import Field, capitalised
from heliotest.workbench.pages import NotFound, Route, Visit, download
from heliotest.workbench.steps.report import export_form, issued_report
from heliotest_dashboards.figures import chart_file
from heliotest_models.errors import InputError
from heliotest_models.results.standard import FitMethod

_TABULAR = ("csv", "xlsx")
_TABLES = {name: name for name in ("results", "points", "intervals")}
_FITS = {"": "the one that suits the tool"} | {method: method for method in get_args(FitMethod)}
_TABLE = Field(("table",), "Table", "choice", choices=_TABLES)
_OPTIONS = {
    "--fit": Field(("fit",), "Fit", "choice", choices=_FITS),
    "--flow": Field(("flow",), "Flow", "number", "Where several were tested.", "kg/s"),
}
_TITLES = {name: capitalised(name.replace("_", " ")) for name in SUPPLIABLE if "_" in name}
_SUPPLIED = {
    f"--set {name}=VALUE": Field((name,), _TITLES.get(name, name), "number", meaning)
    for name, (meaning, *_) in SUPPLIABLE.items()
}


def dashboard(visit: Visit) -> Response:
    """At its published address, once it shows the present result."""
    test = visit.test
    draw = partial(run_test, test.path, visit.bench.out, list(FILES))
    key = (test.path, "dashboard", test.stamp().layout)
    visit.wait(visit.bench.jobs.start(key, "Drawing the dashboard", draw))
    return visit.go(f"/{quote(test.name, safe='')}/{FILES['dashboard']}")


def issued_pdf(visit: Visit) -> Response:
    report = issued_report(visit.test, visit.request.path_params["serial"])
    if not (report.bundle and (pdf := report.bundle / FILES["report"]).is_file()):
        raise NotFound(f"The bundle of {report.number} has lost its report.")
    return download(pdf.read_bytes(), f"{report.number}.pdf", "application/pdf")


def bundle(visit: Visit) -> Response:
    """Through a file, since a bundle holds all its logs."""
    report = issued_report(visit.test, visit.request.path_params["serial"])
    assert report.bundle is not None
    name = f"{visit.test.name}-{report.serial:03d}"
    packed = tempfile.TemporaryFile()  # noqa: SIM115  (closed once it has been sent)
    with zipfile.ZipFile(
        packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        for path in sorted(report.bundle.rglob("*")):
            if path.is_file() and not path.is_symlink():
                archive.write(path, f"{name}/{path.relative_to(report.bundle).as_posix()}")
    packed.seek(0)
    headers = {"Content-Disposition": download(b"", f"{name}.zip").headers["Content-Disposition"]}
    chunks = iter(partial(packed.read, 2**20), b"")
    return StreamingResponse(chunks, 200, headers, "application/zip", BackgroundTask(packed.close))


def figure(visit: Visit) -> Response:
    test, query = visit.test, visit.request.query_params
    name, form = query.get("name", ""), query.get("format", "")
    return download(
        chart_file(test.fit().result(None).view, name, form), f"{test.name}-{name}.{form}"
    )


def export_page(visit: Visit) -> Response:
    """An export with its notes, or why there is none and what can be supplied."""
    test, target = visit.test, visit.request.path_params["target"]
    if target not in TARGETS:
        raise NotFound(f'There is no export "{target}".')
    path = visit.wait(test.fit()).store.folder / FILES["results"]
    source, content, refusal = Source(load_results(path), path, target), None, ""
    tabular, (tool, ending) = target in _TABULAR, export_form(target)
    options = [_TABLE] * (target == "csv") if tabular else [*_OPTIONS.values()]
    suppliable = [] if tabular else [*_SUPPLIED.values()]
    try:
        given = visit.options(options)
        source.table, source.method = given.get("table", "results"), given.get("fit")
        source.at_flow, supplied = given.get("flow"), visit.options(suppliable)
        source.supplied = {name: supplied_value(name, v, name) for name, v in supplied.items()}
        content = export(target, source)
    except InputError as error:
        refusal = str(error).replace(f"{path}: no export to {target}", f"No export to {tool}")
    if content is not None and "download" in visit.request.query_params:
        part = source.table if tabular else target
        return download(content, f"{test.name}-{part}.{ending}")
    return visit.page(
        "export.html",
        flags=_OPTIONS | _SUPPLIED | {"--set": Field(("supplied",), "Your own values")},
        tool=tool,
        source=source,
        preview=content[:4000] if isinstance(content, str) else "",
        refusal=refusal,
        options=options,
        suppliable=suppliable,
    )


ROUTES: list[Route] = [
    ("GET", "tests/{test}/result/dashboard", dashboard),
    ("GET", "tests/{test}/report/issued/{serial}/report.pdf", issued_pdf),
    ("GET", "tests/{test}/report/issued/{serial}/bundle.zip", bundle),
    ("GET", "tests/{test}/report/figure", figure),
    ("GET", "tests/{test}/report/export/{target}", export_page),
]
