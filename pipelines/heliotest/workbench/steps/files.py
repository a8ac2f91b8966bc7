"""The lab's page, and files dropped to make a test or to add to one."""

import glob
import re
import shutil
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from starlette.responses import Response

from heliotest.bundles.register import IssuedReport, issued_reports
from heliotest.description.loading import DESCRIPTION_FILE, checked_name
from heliotest.description.log_form import logger_of
from heliotest.drafting.draft import Draft
from heliotest.drafting.patterns import patterns
from heliotest.drafting.writing import toml_text
from heliotest.files import windows_fault, write_error, write_file
from heliotest.orchestration.discovery import find_tests
from heliotest.orchestration.index import entries
from heliotest.orchestration.notes import addresses
from heliotest.workbench import last_valid, logs, uploads
from heliotest.workbench.bench import HOME, LabTest, Workbench
from heliotest.workbench.catalogue import logger_key
from heliotest.workbench.editing import EditedMeanwhile, Key, changed, edited_text
from heliotest.workbench.pages import Route, Visit
from heliotest.workbench.reuse import TAKEN_FROM, corrections, taken_over
from heliotest_dashboards.blocks import Cell, Notice, Notices, Table, Text, quiet
from heliotest_dashboards.html.lab_entry import Entry
from heliotest_dashboards.labels import HEADLINE, IAM_EQUATION, symbol
from heliotest_dashboards.numbers import counted
from heliotest_dashboards.sections.cells import ABSENT, EXPANDED, number
from heliotest_models.errors import InputError

_UPLOAD = {"limits": uploads.LIMITS, "most_bytes": uploads.MOST_BYTES, "most": uploads.MOST_FILES}


def lab_page(visit: Visit) -> Response:
    bench, tests = visit.bench, visit.bench.tests()
    for test in tests.values():
        last_valid.remember(test)
    known = {entry.name: entry for entry in entries(bench.out)}
    header: list[Cell] = ["Test", "State", *map(symbol, HEADLINE), "Per m² of"]
    rows = [_row(test, known.get(name)) for name, test in tests.items()]
    note = Text(f"{IAM_EQUATION.content}. F_{{R}}U_{{L}} is in W/(m² K). {EXPANDED}", "formula")
    refused = find_tests(bench.lab, bench.out).refused.values()
    issued: list[list[Cell]] = [
        [
            Text(report.number, href=f"{test.url('report')}#issued"),
            test.name,
            report.date or ABSENT,
            f"replaces {report.replaces}" if report.replaces else "",
        ]
        for test in tests.values()
        for report in _issued(test)
    ]
    blocks = [
        Notices([Notice("error", "Error", visit.local(c)) for c in refused]) if refused else None,
        Table("Tests", header, rows, note) if rows else None,
        Table("Issued reports", ["Report", "Test", "Date", ""], issued) if issued else None,
    ]
    newest_first = sorted(tests.values(), key=lambda test: -test.path.stat().st_mtime)
    return visit.page(
        "lab.html",
        {"tests": blocks},
        earlier=[test.name for test in newest_first if _is_example(test)],
        dagster=addresses(bench.out).dagster,
        upload=_UPLOAD,
    )


def _row(test: LabTest, entry: Entry | None) -> list[Cell]:
    if test.is_draft():
        return [Text(test.name, "strong", test.url("columns")), Text("to be filled in", "note")]
    link = Text(test.name, "strong", test.url())
    if entry is None or entry.results is None or entry.failure:
        return [link, Text("no result", "error") if entry and entry.failure else quiet("waiting")]
    results, state = entry.results, Text("ok", "good")
    if entry.findings("error"):
        state = Text("error", "error")
    elif results.campaign and not results.campaign.complete:
        state = Text("incomplete", "warning")
    fit = results.headline
    numbers = [number(getattr(fit, name), name) if fit else ABSENT for name in HEADLINE]
    return [link, state, *numbers, f"{results.area.basis} area" + ", simulated" * results.simulated]


def _is_example(test: LabTest) -> bool:
    """Whether a new test can take its laboratory and rig."""
    content = test.content()
    return bool(content) and not (test.is_draft() or content.get("simulated"))


def _issued(test: LabTest) -> list[IssuedReport]:
    with suppress(InputError):  # the test's own page says why
        return issued_reports(test.path, test.bench.out)
    return []


def create(visit: Visit) -> Response:
    bench, given = visit.bench, visit.files("files")
    try:
        if not given:
            raise InputError("Choose the logger's files first.")
        with bench.writing:
            folder = _new_folder(bench, visit.text("name"), given[0].filename or "")
            try:
                notices = _fill(visit, folder)
            except BaseException:
                shutil.rmtree(folder, ignore_errors=True)
                raise
    except InputError as error:
        return visit.go(HOME, Notice("error", "No test was made", visit.local(error)))
    test = LabTest(bench, folder.name, folder / DESCRIPTION_FILE)
    return visit.go(test.url("columns"), *notices)


def _new_folder(bench: Workbench, name: str, first_file: str) -> Path:
    """Without a name, the test is called after its first file."""
    places = (*bench.lab.iterdir(), *bench.out.glob("*"), bench.out)
    taken = {each.casefold() for each in (*bench.tests(), *(place.name for place in places))}
    if not name:
        stem = re.sub(r"\W+", "-", Path(uploads.portable_name(first_file)).stem[:24]).strip("-")
        names = (stem or "test", *(f"{stem or 'test'}-{n}" for n in range(2, len(taken) + 3)))
        name = next(each for each in names if each.casefold() not in taken)
    if fault := windows_fault(name):
        raise InputError(f'"{name}" cannot be a test\'s name: {fault}. Choose another.')
    if checked_name(name, "The name").casefold() in taken:
        raise InputError(f'The name "{name}" is taken. Choose another, or add to that test.')
    try:
        (bench.lab / name).mkdir()
    except OSError as error:
        raise write_error(bench.lab / name, error.strerror or str(error)) from error
    return bench.lab / name


def _fill(visit: Visit, folder: Path) -> list[Notice]:
    paths, notices = _keep(visit, folder / logs.LOG_FOLDERS[0])
    if not paths:
        raise InputError("\n".join(str(notice.text) for notice in notices))
    draft = logs.draft_of(paths, {})
    notices += _drop_unreadable(visit, draft, paths)
    text = toml_text(draft, folder)
    if earlier := visit.bench.tests().get(visit.text("like")):
        changes = taken_over(earlier, draft, tomllib.loads(text), folder)
        text = f"{TAKEN_FROM}{earlier.name}\n{edited_text(text, changes, DESCRIPTION_FILE)}"
        what = "The laboratory's details and the site"
        if same_rig := any(key[0] == "channels" for key in changes):
            what = (
                "The laboratory's details, the site, the fluid, the sensors and their calibrations"
            )
        notices.append(Notice("note", "Reused", f"{what} are those of {earlier.name}. Check them."))
        if same_rig and (corrected := corrections(earlier, draft)):
            why = (
                f"As in {earlier.name}, and unlike what the headers suggest, {corrected}. If the "
                "rig has been put right since, change that below."
            )
            notices.append(Notice("warning", "Corrections reused", why))
        if not same_rig:
            why = (
                f"These logs do not have all the columns of {earlier.name} under the same names "
                "and units. Its sensors, calibrations, fluid and corrections of columns do not "
                "apply here until you enter them."
            )
            notices.append(Notice("warning", "Rig not reused", why))
    write_file(folder / DESCRIPTION_FILE, text)
    return notices


def _keep(visit: Visit, folder: Path) -> tuple[list[Path], list[Notice]]:
    """The files that are new, and what became of the others."""
    paths, notices, known = [], [], 0
    for upload in visit.files("files"):
        try:
            path, is_new = uploads.keep(upload, folder)
        except InputError as error:
            notices.append(Notice("warning", "Left out", visit.local(error)))
            continue
        known += not is_new
        paths += [path] * is_new
        if is_new and path.name != upload.filename:
            text = f"{upload.filename} is kept as {path.name}. No log was replaced."
            notices.append(Notice("note", "Renamed", text))
    if known:
        notices.append(Notice("note", "Skipped", f"The test has {counted(known, 'file')} already."))
    return paths, notices


def _drop_unreadable(visit: Visit, draft: Draft, paths: list[Path]) -> Iterator[Notice]:
    """An uploaded file cannot grow, so one without rows is no log either."""
    rowless = {path: f"{path}: holds no rows of readings." for path in draft.samples.rowless}
    for path, cause in (draft.samples.refused | rowless).items():
        if path in paths:
            path.unlink()
            paths.remove(path)
            yield Notice("warning", "Left out", visit.local(cause))


def files_page(visit: Visit) -> Response:
    test = visit.test
    content = test.description().content
    named = logs.named_logs(test, content)
    files = [
        (label, path.stat().st_size, label in named)
        for label, path in sorted(logs.all_logs(test, content).items())
    ]
    return visit.page("files.html", files=files, upload=_UPLOAD)


def choose(visit: Visit) -> Response:
    """Use a log, or do without it. Its file stays."""
    test = visit.test
    with visit.bench.writing:
        file = test.description()
        named, every = logs.named_logs(test, file.content), logs.all_logs(test, file.content)
        if (label := visit.text("use")) in every:
            notices: list[Notice] = []
            step = _name_logs(test, *_read_logs(test, []), [every[label]], notices)
            return visit.go(test.url("columns" if step == "columns" else "files"), *notices)
        if (label := visit.text("drop")) not in named:
            raise EditedMeanwhile(test.path)
        loggers = logs.loggers_of(file.content)
        logger = logger_of(label, loggers)
        rest = [p for k, p in named.items() if k != label and logger_of(k, loggers) == logger]
        if not rest:
            raise InputError(
                f"{label} is its logger's only file. Add another first, or take the logger's "
                "channels off under [channels]."
            )
        changes: dict[Key, Any] = {(*logger_key(logger), "files"): patterns(rest, test.folder)}
        if label in logs.named_logs(test, changed(file.content, changes)):
            raise InputError(f"Another logger's files take in {label} too. Use an editor.")
        test.change(f"Left out {label}", file.edit(changes))
    text = "A file that another program puts into the folder later may have to be chosen here."
    return visit.go(test.url("files"), Notice("note", "Left out", text))


def add(visit: Visit) -> Response:
    test = visit.test
    with visit.bench.writing:
        content = test.description().content
        usual = [PurePosixPath(p).parent for p in logs.patterns_by_logger(content)["log"]]
        own = [str(p) for p in usual if re.fullmatch(r"\w[\w -]*", str(p))]
        paths, notices = _keep(visit, uploads.folder_in(test.folder, *own, *logs.LOG_FOLDERS))
        step = _attach(visit, paths, notices) if paths else "files"
    if paths:
        notices.insert(0, Notice("good", "Added", f"{counted(len(paths), 'file')}."))
    return visit.go(test.url(step), *notices)


def _attach(visit: Visit, paths: list[Path], notices: list[Notice]) -> str:
    """Keep those of the new files that are logs, and say which page comes next."""
    try:
        draft, every = _read_logs(visit.test, paths)
    except InputError as error:
        notices.append(Notice("warning", "Left out", visit.local(error)))
        while paths:
            paths.pop().unlink()
        return "files"
    notices += _drop_unreadable(visit, draft, paths)
    return _name_logs(visit.test, draft, every, paths, notices) if paths else "files"


def _read_logs(test: LabTest, new: list[Path]) -> tuple[Draft, dict[str, Path]]:
    """A draft from all the test's logs and the new ones, and each of them by its name."""
    content = test.description().content
    every = logs.all_logs(test, content)
    every |= {p.relative_to(test.folder).as_posix(): p for p in new if p not in every.values()}
    return logs.draft_of(every.values(), content), every


def _name_logs(
    test: LabTest, draft: Draft, every: dict[str, Path], paths: list[Path], notices: list[Notice]
) -> str:
    """Give each file to its logger in test.toml, and say which page comes next."""
    file = test.description()
    named = logs.named_logs(test, file.content)
    listed, step = logs.patterns_by_logger(file.content), "result"
    changes: dict[Key, Any] = {}
    for logger, name in logs.name_loggers(draft, every, named, file.content).items():
        new = [label for label, path in every.items() if path in paths and path in logger.paths]
        if new and name not in listed:
            text = f"{new[0]} is another logger's. Choose the channels that it gives."
            notices.append(Notice("note", "New logger", text))
            step = "columns"
        elif unnamed := [glob.escape(label) for label in new if label not in named]:
            changes[*logger_key(name), "files"] = [*listed[name], *unnamed]
    if changes:
        test.change(f"Added {counted(len(paths), 'log')}", file.edit(changes))
    return "columns" if test.is_draft() else step


ROUTES: list[Route] = [
    ("GET", "", lab_page),
    ("POST", "tests", create),
    ("GET", "tests/{test}/files", files_page),
    ("POST", "tests/{test}/files", add),
    ("POST", "tests/{test}/files/choose", choose),
]
