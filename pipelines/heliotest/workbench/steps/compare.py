"""Compare the lab's tests, designs and datasheets, and enter a datasheet."""

import itertools
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args
from urllib.parse import urlencode

from markupsafe import Markup
from starlette.responses import Response

from heliotest.description.loading import read_test_folder
from heliotest.description.results_file import datasheet_results
from heliotest.evaluation.compare import Comparison, compare_items
from heliotest.store.stale import why_stale
from heliotest.workbench import uploads
from heliotest.workbench.bench import HOME, LabTest, Workbench
from heliotest.workbench.editing import TomlFile, changed
from heliotest.workbench.fields import Field
from heliotest.workbench.forms import GENERAL, Form, Group
from heliotest.workbench.pages import NotFound, Route, Visit, download
from heliotest_dashboards.blocks import Notice, Notices, Paragraph
from heliotest_dashboards.sections.comparison import comparison_sections
from heliotest_dashboards.sections.side_by_side import basis_line, cautions
from heliotest_models.datasheet import Datasheet, Sheet
from heliotest_models.errors import InputError
from heliotest_models.quantities import PARAMETERS
from heliotest_models.results.standard import FitMethod
from heliotest_models.side_by_side.outputs import SideBySide

DATASHEETS = "datasheets"  # the lab's folder of them
_FILES = ("html", "pdf")
_AREAS = {"": "gross area", "aperture": "aperture area", "absorber": "absorber area"}
_FITS = {"": "each test's headline"} | {method: method for method in get_args(FitMethod)}
_OPTIONS = {
    "--area": Field(("area",), "Area basis", "choice", choices=_AREAS),
    "--gross-area": Field(
        ("gross_area",), "Gross area", "number", "Of items that state none.", "m²"
    ),
    "--flow": Field(("flow",), "Flow", "number", "By default the reference's.", "kg/(s m²)"),
    "--fit": Field(("fit",), "Fit", "choice", choices=_FITS),
}


@dataclass(frozen=True)
class Choice:
    label: str
    source: LabTest | Path
    edit: str = ""  # the address of its form


def _choices(bench: Workbench) -> dict[str, Choice]:
    """By the key that an address carries, so that no path comes from a request."""
    tests = {name: test for name, test in bench.tests().items() if not test.is_draft()}
    choices = {f"test:{name}": Choice(name, test) for name, test in tests.items()}
    for name, path in _datasheets(bench).items():
        address = f"{HOME}compare/datasheet?{urlencode({'file': name})}"
        choices[f"datasheet:{name}"] = Choice(f"{name} (datasheet)", path, address)
    for name, test in tests.items():
        with suppress(InputError):
            if design := read_test_folder(test.path).description.collector.design:
                choices[f"design:{name}"] = Choice(f"{name} (design)", test.folder / design)
    return choices


def _datasheets(bench: Workbench) -> dict[str, Path]:
    paths = sorted((bench.lab / DATASHEETS).glob("*.toml"))
    return {path.stem: path for path in paths if bench.holds(path)}


def _chosen(visit: Visit) -> list[str]:
    """The reference first."""
    query = visit.request.query_params
    return list(dict.fromkeys([*query.getlist("first")[:1], *query.getlist("item")]))


def _comparison(visit: Visit, choices: dict[str, Choice]) -> Comparison:
    if unknown := [key for key in _chosen(visit) if key not in choices]:
        raise NotFound(f'The lab has no "{unknown[0]}".')
    if len(_chosen(visit)) < 2:
        raise InputError("Tick at least one item other than the reference.")
    sources = [choices[key].source for key in _chosen(visit)]
    # One fit after the other: two first runs of Dagster at once can block each other.
    items = [
        each if isinstance(each, Path) else visit.wait(each.fit()).view.results.model_dump()
        for each in sources
    ]
    return compare_items(items, None, visit.options(_OPTIONS.values()), why_stale)


def compare_page(visit: Visit) -> Response:
    choices, chosen = _choices(visit.bench), _chosen(visit)
    blocks: dict[str, Any] = {}
    values: dict[str, Any] = {"basis": ""}
    try:
        if chosen:
            found = _comparison(visit, choices).found
            blocks = {part.title: part.blocks for part in comparison_sections(found) if part.blocks}
            if unnamed := _where_to_name(found, [choices[key].source for key in chosen]):
                first = next(iter(blocks))
                blocks[first] = [blocks[first][0], unnamed, *blocks[first][1:]]
            values = {"basis": basis_line(found), "banners": cautions(found)}
    except InputError as error:
        blocks = {"No comparison": [Notices([Notice("error", "Error", visit.local(error))])]}
    return visit.page(
        "compare.html",
        blocks,
        flags=_OPTIONS,
        choices=choices,
        chosen=chosen,
        options=_OPTIONS.values(),
        **values,
    )


def _where_to_name(found: SideBySide, sources: list[LabTest | Path]) -> Paragraph | None:
    """Links to the forms that name the instruments, where their biases could cancel."""
    tests = [(t, i) for t, i in zip(sources, found.items, strict=True) if isinstance(t, LabTest)]
    link = Markup('<a class="button" href="{}#channels">Name the instruments of {}</a>')
    links = [link.format(test.url("setup"), test.name) for test, item in tests if item.unnamed]
    return Paragraph(Markup(" ").join(links)) if links and tests[1:] else None


def comparison_file(visit: Visit) -> Response:
    if (form := visit.request.path_params["form"]) not in _FILES:
        raise NotFound("A comparison is a page or a PDF.")
    comparison = _comparison(visit, _choices(visit.bench))
    if form == "pdf":
        return download(comparison.pdf(), "comparison.pdf", "application/pdf")
    return download(comparison.html(), "comparison.html")


def _field(key: str, title: str = "", unit: str = "", explanation: str = "") -> Field:
    if not title:
        like = PARAMETERS[key.replace("c", "a", key[0] == "c")]
        title, unit = f"{like.meaning}, {key}", like.unit.strip("-")
    return Field(("datasheet", key), title, "number", explanation, unit)


def _listed(key: str, title: str, explanation: str = "") -> Field:
    names = get_args(get_args(Sheet.model_fields[key].annotation)[0])
    choices = {"": "–"} | {name: name for name in names}
    return Field(("datasheet", key), title, "choice", explanation, choices=choices)


def _groups() -> list[Group]:
    def rare(*fields: Field) -> list[Field]:
        return [replace(each, rare=True) for each in fields]

    def table(key: str, symbol: str) -> list[Field]:
        angles = range(10, 90, 10)
        return [Field(("datasheet", key, str(a)), f"{symbol}({a}°)", "number") for a in angles]

    product = [
        Field(("name",), "Name"),
        _listed("standard", "Standard"),
        _listed("kind", "Kind"),
        replace(_field("gross_area", "Gross area", "m²"), required=True),
        _field("aperture_area", "Aperture area", "m²"),
        _listed("reference_area", "Parameters per m² of", "Aperture for EN 12975, else gross."),
        _field("test_flow", "Test flow", "kg/(s m²)"),
    ]
    parameters = [
        *map(_field, ("eta0_b", "kd", "eta0_hem", "a1", "a2")),
        *rare(*map(_field, ("a3", "a4", "a5", "a6", "a7", "a8", "fr_ta", "fr_ul"))),
        *rare(_field("y_intercept", "SRCC's Y intercept")),
        *rare(_field("slope", "SRCC's slope", "W/(m² K)", "Negative, as printed.")),
        *rare(_field("eta0", "eta0, beside c1 or b1"), *(_field(f"c{n}") for n in range(1, 7))),
        *rare(_field("b1", "b1", "W/(m² K)"), _field("b2", "b2", "J/(m³ K)")),
        *rare(_field("bu", "bu", "s/m")),
    ]
    biaxial = (*table("iam_longitudinal", "K_L"), *table("iam_transversal", "K_T"))
    return [
        Group("Product", product),
        Group(
            "Parameters", parameters, "Give eta0_b and kd, or eta0_hem. Other forms are in More."
        ),
        Group(
            "Incidence angle modifier",
            [*table("iam", "K"), *rare(_field("b0"), *biaxial)],
            "Give the angles that the sheet prints; K(50°) alone is enough. Tubes are in More.",
        ),
    ]


def datasheet_page(visit: Visit) -> Response:
    bench, name = visit.bench, visit.request.query_params.get("file")
    known, folder = _datasheets(bench), uploads.folder_in(bench.lab, DATASHEETS)
    if name is not None and name not in known:
        raise NotFound(f'The lab has no datasheet "{name}".')
    with bench.writing:
        path = known[name] if name else _free_path(folder, visit.text("name"))
        form = Form(TomlFile.read(path), Datasheet, _groups(), owns=("",))
        if visit.posted and form.accepts(changes := form.read(visit)):
            try:
                datasheet_results(changed(form.file.content, changes), "The datasheet", "", {})
            except InputError as error:
                form.mistakes[GENERAL] = str(error)
            else:
                form.file.edit(changes).apply()
                return visit.go(f"{HOME}compare", Notice("good", "Saved", visit.local(path)))
    action = f"{HOME}compare/datasheet" + (f"?{urlencode({'file': name})}" if name else "")
    keys = {
        name.removeprefix(table): f
        for name, f in form.fields.items()
        for table in ("", "datasheet.")
    }
    return visit.page("datasheet.html", flags=keys, form=form, action=action)


def _free_path(folder: Path, name: str) -> Path:
    stem = uploads.portable_name(name.replace("/", " ")[:40]).lstrip(". ") or "datasheet"
    stem = "test datasheet" if stem.casefold() == "test" else stem  # test.toml would be a test
    taken = {path.stem.casefold() for path in folder.glob("*")}
    stems = itertools.chain([stem], (f"{stem} ({number})" for number in itertools.count(2)))
    return folder / f"{next(each for each in stems if each.casefold() not in taken)}.toml"


ROUTES: list[Route] = [
    ("GET", "compare", compare_page),
    ("GET", "compare/comparison.{form}", comparison_file),
    ("GET", "compare/datasheet", datasheet_page),
    ("POST", "compare/datasheet", datasheet_page),
]
