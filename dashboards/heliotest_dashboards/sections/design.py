"""The test beside its design, and why they differ."""

from heliotest_dashboards.blocks import Block, Cell, Notice, Notices, Table, Text
from heliotest_dashboards.figures import chart
from heliotest_dashboards.labels import (
    HEADLINE,
    IAM_EQUATION,
    cause_name,
    min_decimals,
    symbol,
    unit,
)
from heliotest_dashboards.numbers import format_estimate
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.sections.cells import ABSENT, EXPANDED, null_notes, number, sentence
from heliotest_models.results.base import Estimate
from heliotest_models.results.comparison import Cause, ModelComparison
from heliotest_models.results.document import Results


def design_blocks(page: PageData) -> list[Block | None]:
    results = page.results
    model, diagnosis = results.model, results.diagnosis
    if model is None:
        return []
    if model.points == 0:
        return [Notices([Notice("note", "Not compared", model.summary)])]
    if model.agrees:
        notices = [Notice("good", "Agrees", model.summary)]
    else:
        notices = [Notice("warning", "Does not agree", model.summary)]
    if diagnosis and diagnosis.summary:
        notices.append(Notice("note", "Diagnosis", diagnosis.summary))
    return [
        Notices(notices),
        _comparison_table(results, model),
        _cause_table(diagnosis.causes, page.on_paper) if diagnosis and diagnosis.causes else None,
        chart(page, "extended-efficiency") if page.on_paper else None,
        None if results.steady_state else chart(page, "extended-residuals"),
        None if page.on_paper and model.agrees else chart(page, "diagnosis"),
    ]


def _comparison_table(results: Results, model: ModelComparison) -> Table:
    # The model is fitted as the steady points are, so that is its like.
    steady = results.steady_state
    fit = steady if steady and steady.fr_ta.value is not None else results.headline
    rows: list[list[Cell]] = []
    shown = []
    for name in HEADLINE:
        modelled = getattr(model, name)
        measured = getattr(fit, name) if fit else Estimate.undetermined("No fit was asked for.")
        shown += [measured, modelled]
        difference: Cell = ABSENT
        if measured.value is not None and modelled.value is not None:
            difference = f"{measured.value - modelled.value:+z.{min_decimals(name) or 2}f}"
        in_unit = unit(measured) or unit(modelled) or "–"
        rows.append(
            [symbol(name), number(measured, name), number(modelled, name), difference, in_unit]
        )
    note = (
        "Like with like: the test and the first-principles model, run at the test's own points, "
        "are both fitted by the extended evaluation, "
        f"with {IAM_EQUATION.content}. {EXPANDED}{null_notes(shown)}"
    )
    header = ["", "Measured, extended evaluation", "Modelled", "Difference", "Unit"]
    return Table("Measured against modelled", header, rows, note)


def _cause_table(causes: list[Cause], on_paper: bool) -> Table:
    rows: list[list[Cell]] = []
    for cause in sorted(causes, key=lambda cause: cause.chi_square or 0.0):
        rows.append(
            [
                cause_name(cause.parameter) if on_paper else cause.parameter,
                ABSENT if cause.nominal is None else f"{cause.nominal:.4g}",
                _refitted(cause),
                "–" if cause.unit == "-" else cause.unit,
                ABSENT if cause.chi_square is None else f"{cause.chi_square:.1f}",
                Text("yes", "good")
                if cause.explains
                else "implausible"
                if cause.plausible is False
                else "no",
            ]
        )
        if cause.explains:
            check = f" To check: {sentence(cause.check)}" if cause.check and not on_paper else ""
            rows.append([cause.meaning + check])
    header = ["Cause", "Design", "Refitted", "Unit", "χ² left", "Explains the data"]
    note = f"Each is refitted alone; a sensor's value is how much too high it reads. {EXPANDED}"
    return Table("Causes, by the χ² that each leaves", header, rows, note)


def _refitted(cause: Cause) -> str:
    """Rounding to a vast uncertainty would turn a value at its bound into zero."""
    if cause.nominal != 0 and cause.u > abs(cause.value):
        return "not determined"
    return format_estimate(Estimate(value=cause.value, u=cause.u))
