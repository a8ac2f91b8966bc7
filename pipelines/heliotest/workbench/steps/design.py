"""Enter the collector's design, and see the test against first principles."""

import itertools
from dataclasses import replace
from typing import Any

import polars as pl
from starlette.responses import Response

import heliotest_data
from heliotest.description.installation import CollectorTable
from heliotest.description.loading import read_test_folder
from heliotest.description.toml_files import read_toml
from heliotest.workbench.bench import LabTest
from heliotest.workbench.catalogue import DESIGN_TABLES
from heliotest.workbench.editing import Key, TomlFile, value_at
from heliotest.workbench.fields import fields_of
from heliotest.workbench.forms import Form, Group
from heliotest.workbench.pages import Route, Visit
from heliotest.workbench.steps.result import before_and_after
from heliotest_dashboards import theme
from heliotest_dashboards.blocks import Block, Figure, Notice, Notices, Panels
from heliotest_dashboards.blocks import Key as Legend
from heliotest_dashboards.charts.efficiency import REDUCED
from heliotest_dashboards.charts.linking import selectable
from heliotest_dashboards.charts.marks import on_field, x_axis, y_axis, zero_line
from heliotest_dashboards.charts.points import plain_marks
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.sections.design import design_blocks
from heliotest_models.errors import InputError
from heliotest_models.physics.design import Design

_OF_THE_DESIGN = ("design-area", "design-covers")  # findings that it describes another collector
_SHAPES = {"dot": "circle", "diamond": "diamond"}
_EXAMPLE = heliotest_data.FOLDER / "demo" / "design.toml"


def design_page(visit: Visit) -> Response:
    test, description = visit.test, visit.test.description()
    collector = read_test_folder(test.path).description.collector
    if collector.properties.concentrates and not collector.design:
        return visit.page("design.html", form=None)
    names = (f"design{f'-{n}' * (n > 1)}.toml" for n in itertools.count(1))
    name = collector.design or next(each for each in names if not (test.folder / each).exists())
    form = _form(TomlFile.read(test.folder / name), collector)
    has_example = not (collector.design or collector.medium == "air" or collector.biaxial)
    if visit.posted:
        changes: dict[Key, Any] = {} if form.file.content else {("medium",): collector.medium}
        if form.accepts(changes := changes | form.read(visit)):
            edits = form.file.edit(changes), description.edit({("collector", "design"): name})
            test.change("Changed the design", *edits[: 1 if collector.design else 2])
            return visit.go(test.url("design"))
    elif has_example and "example" in visit.request.query_params:
        example = read_toml(_EXAMPLE) | ({} if collector.glazed else {"covers": {"count": 0}})
        usual = (each for each in form.fields.values() if not each.rare)
        form.typed = {each.name: each.text(value_at(example, each.key)) for each in usual}
    blocks = _comparison(visit) if collector.design else {"comparison": []}
    return visit.page("design.html", blocks, form=form, has_example=has_example)


def _form(file: TomlFile, collector: CollectorTable) -> Form:
    """Of the parts that such a collector has, and any other that the file gives."""
    air, evacuated = collector.medium == "air", collector.biaxial
    absent = {"tubes"} if air else {"duct", "fins"}
    absent |= {"insulation"} if evacuated else {"evacuated_tubes"}
    usual = {"absorber.emittance_below": air, "absorber.diameter": evacuated}
    groups = [
        Group(
            title,
            [replace(f, rare=False) if usual.get(f.name) else f for f in fields_of(schema, key)],
            anchor=key,
        )
        for key, (title, schema) in DESIGN_TABLES.items()
        if key not in absent or key in file.content
    ]
    return Form(file, Design, groups, owns=("",))


def _comparison(visit: Visit) -> dict[str, list[Block | None]]:
    try:
        view = visit.wait(visit.test.fit()).view
    except InputError as error:  # perhaps of the design, which the form beside it can mend
        return {"comparison": [Notices([Notice("error", "No result", visit.local(error))])]}
    page = PageData(view, on_paper=False)
    verdict, *others = design_blocks(page) or [None]
    tables = [block for block in others if not isinstance(block, Panels)]
    doubts = [
        Notice(each.severity, each.severity.capitalize(), visit.local(each.message))
        for each in view.results.findings
        if each.code in _OF_THE_DESIGN
    ]
    return {
        "change": [before_and_after(visit.test, view.results, model=True)],
        "comparison": [
            Notices(doubts) if doubts else None,
            verdict,
            _residuals(visit.test, page),
            *tables,
        ],
    }


def _residuals(test: LabTest, page: PageData) -> Panels | None:
    """Against first principles, beside those before the last change if the points are the same."""
    points, change = page.points, test.last_change()
    if "model_residual" not in points.columns:
        return None
    series = {"model_residual": Legend("With this design", theme.MODELLED, "diamond")}
    earlier = change.before.points if change and change.before else pl.DataFrame()
    if "model_residual" in earlier.columns and earlier["line"].equals(page.view.points["line"]):
        points = points.join(earlier.select("point", before="model_residual"), "point", "left")
        points = points.with_columns(pl.col("before").fill_nan(None))
        series = {"before": Legend("Before the last change", "#aab3bc", "dot")} | series
    y, figures = y_axis("model_residual", "Residual in η [–]"), []
    for name in (REDUCED, "incidence_deg"):
        if name in points.columns and points[name].n_unique() > 1:
            marks = [
                plain_marks(page, x_axis(name), on_field(y, field), key.colour, _SHAPES[key.mark])
                for field, key in series.items()
            ]
            drawn = selectable(page, marks[-1], zero_line(y), *marks[:-1])
            figures.append(Figure("", drawn, data={"points": points}))
    title, keys = "Measured minus modelled efficiency", list(series.values())
    caption = "An offset points to the optics or a sensor, and a slope to the heat loss."
    return Panels(title, figures, caption, keys, len(figures)) if figures else None


ROUTES: list[Route] = [
    ("GET", "tests/{test}/design", design_page),
    ("POST", "tests/{test}/design", design_page),
]
