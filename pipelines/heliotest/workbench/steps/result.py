"""The result and its findings, their mends, and what the last change did."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from starlette.responses import Response

from heliotest.description.schema import Description
from heliotest.description.toml_files import validate
from heliotest.workbench import last_valid
from heliotest.workbench.bench import LabTest
from heliotest.workbench.catalogue import find_field
from heliotest.workbench.editing import EditedMeanwhile, Key, changed
from heliotest.workbench.fields import Field
from heliotest.workbench.pages import STEPS, Route, Visit
from heliotest.workbench.reuse import inherited_from
from heliotest_dashboards.blocks import Cell, Notice, Table, Text, formula
from heliotest_dashboards.figures import chart
from heliotest_dashboards.labels import HEADLINE, leading_parameters, symbol, unit
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.sections import headline
from heliotest_dashboards.sections.cells import ABSENT, EXPANDED, number
from heliotest_dashboards.sections.datasheet import further_parameters
from heliotest_dashboards.sections.rating import acceptance_blocks
from heliotest_dashboards.sections.summary import origin
from heliotest_models.errors import InputError
from heliotest_models.results.base import Finding
from heliotest_models.results.document import Results


def result_page(visit: Visit) -> Response:
    job = visit.test.fit()
    view = visit.wait(job).view
    page, results = PageData(view, on_paper=False), view.results
    campaign = results.campaign
    wanted = campaign.requirements if campaign and not campaign.complete else []
    return visit.page(
        "result.html",
        {
            "change": [before_and_after(visit.test, results)],
            "cards": [
                *headline.headline_cards(results),
                headline.headline_equation(results, wide=False),
                further_parameters(results) if results.headline else None,
                *acceptance_blocks(results.acceptance)[:1],  # the report states the rule
            ],
            "charts": [chart(page, name) for name in ("efficiency", "iam", "residuals")],
        },
        banners=headline.cautions(results, incomplete=False),
        unmet=[each for each in wanted if each.status == "not met"],
        findings=list(enumerate(results.findings)),
        describe=describe,
        offered=offered,
        inherited=partial(inherited_from, visit.test),
        fit=job.id,
    )


def offered(at: int, finding: Finding) -> dict[str, dict[str, Any]]:
    """A finding's mend, or else its alternatives, by the value of each one's button."""
    if finding.mend:
        return {str(at): finding.mend}
    return {f"{at}.{nth}": keys for nth, keys in enumerate(finding.alternatives or ())}


def describe(mend: Mapping[str, Any]) -> str:
    """In the words of the forms."""
    settings = []
    for key, value in mend.items():
        if isinstance(value, dict) and "column" in value:  # a whole channel
            key, value = f"{key}.column", value["column"]
        _, field = find_field(key) or ("", Field((key,), key))
        shown = f"“{value}”" if isinstance(value, str) else field.text(value)
        # A channel's unit is the logged one, and a percentage brings its own.
        in_unit = "" if key.startswith("channels") or isinstance(value, str) else field.unit
        settings.append(
            f"the {field.title[0].lower()}{field.title[1:]} to {shown} {in_unit}".strip()
        )
    return " and ".join(settings)


def before_and_after(test: LabTest, after: Results, *, model: bool = False) -> Table | None:
    """Of the last change. With `model`, of the first-principles parameters."""
    change = test.last_change()
    if change is None or change.before is None:
        return None
    both = (change.before.results, after)
    fits = [results.model if model else results.headline for results in both]
    if not any(fits):
        return None
    leading = [] if model else [leading_parameters(r)[0] for r in reversed(both) if r.headline]
    names = list(dict.fromkeys([*(leading[0] if leading else ()), *HEADLINE[: 3 if model else 2]]))
    estimates = [[getattr(fit, name, None) for name in names] for fit in fits]
    header: list[Cell] = ["Modelled" if model else ""]
    for name, *pair in zip(names, *estimates, strict=True):
        in_unit = next((unit(each) for each in pair if each and unit(each)), "")
        header.append(formula(f"{symbol(name).content}\n{in_unit}".strip()))
    rows: list[list[Cell]] = []
    for label, results, own in zip(("Before", "After"), both, estimates, strict=True):
        numbers = [number(e, name) if e else ABSENT for name, e in zip(names, own, strict=True)]
        reported = results.reported()
        remark = origin(reported) if reported else ""
        if model:
            remark = (
                "" if not results.model else "agrees" if results.model.agrees else "does not agree"
            )
        rows.append([Text(label, "strong"), *numbers, remark])
    return Table("", [*header, ""], rows, EXPANDED)


def mend(visit: Visit) -> Response:
    test = visit.test
    with visit.bench.writing:
        file = test.description()
        findings = test.seen_fit(visit.text("fit")).view.results.findings
        offers = {
            id: keys for at, each in enumerate(findings) for id, keys in offered(at, each).items()
        }
        keys = offers.get(visit.text("finding"))
        if not keys:
            raise InputError("That finding knows no mend.")
        changes: dict[Key, Any] = {tuple(key.split(".")): value for key, value in keys.items()}
        validate(changed(file.content, changes), Description, test.path)
        test.change(f"Set {describe(keys)}", file.edit(changes))
    return visit.go(test.url("result"))


def undo(visit: Visit) -> Response:
    change, step = visit.test.undo(visit.text("change")), visit.text("step")
    url = visit.test.url(step if step in STEPS else "result")
    return visit.go(url, Notice("good", "Undone", change.label))


def restore(visit: Visit) -> Response:
    test = visit.test
    with visit.bench.writing:
        broken = last_valid.broken_file(test)
        if broken is None or broken.id != visit.text("broken"):
            raise EditedMeanwhile(test.path)
        kept, restored = broken.edits()
        test.change(f"Restored {broken.path.name}", kept, restored)
    text = f"The version with the mistake is kept beside it, as {kept.path.name}."
    return visit.go(test.url("result"), Notice("good", "Restored", text))


ROUTES: list[Route] = [
    ("POST", "tests/{test}/result/restore", restore),
    ("GET", "tests/{test}/result", result_page),
    ("POST", "tests/{test}/result/mend", mend),
    ("POST", "tests/{test}/result/undo", undo),
]
