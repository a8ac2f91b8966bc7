"""The quasi-dynamic regression and the dynamic fit."""

from heliotest_dashboards.blocks import Block, Cell, Equation, Paragraph, Stack, Table, formula
from heliotest_dashboards.figures import chart
from heliotest_dashboards.labels import (
    estimates_of,
    heading,
    iam_equation,
    is_of_the_beam,
    mean_equation,
    symbol,
)
from heliotest_dashboards.numbers import counted, significant
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.sections.cells import (
    EXPANDED,
    fit_quality,
    null_notes,
    number,
    parameter_table,
    sentence,
)
from heliotest_models.results.document import Results
from heliotest_models.results.thermal import BeamAndDiffuseFit, Dynamic, QuasiDynamic

_SPLIT = "I_{b} and I_{d} are the beam and diffuse parts of I_{T}, and K applies to the beam alone."
_UNSPLIT = "K_{d} is not known, so K applies to the whole of I_{T}."


def quasi_dynamic_blocks(page: PageData) -> list[Block | None]:
    """The extended evaluation, with its checks."""
    results = page.results
    regression = results.quasi_dynamic
    if regression is None and results.dynamic is None:
        return []
    title = "Extended quasi-dynamic evaluation"
    return [
        *(regression_blocks(results, regression, title) if regression else []),
        *dynamic_blocks(results),
        chart(page, "predicted-power"),
        chart(page, "interval-residuals"),
        chart(page, "interval-sensitivity"),
        _sensitivity_table(regression) if regression and regression.sensitivity else None,
    ]


def regression_blocks(results: Results, fit: QuasiDynamic, title: str) -> list[Block | None]:
    return _fit_blocks(results, fit, title, _regression_notes(fit))


def dynamic_blocks(results: Results) -> list[Block | None]:
    fit = results.dynamic
    return _fit_blocks(results, fit, "Dynamic fit", _dynamic_notes(fit)) if fit else []


def _fit_blocks(
    results: Results, fit: BeamAndDiffuseFit, title: str, notes: list[Cell]
) -> list[Block | None]:
    """The parameters, and beside them their equation and the notes."""
    equation, symbols = mean_equation(fit)
    legend = formula(f"{_SPLIT if is_of_the_beam(fit) else _UNSPLIT} {symbols}")
    beside: list[Block] = [Equation([equation, iam_equation(results)], legend)]
    beside += [Paragraph(note) for note in notes if note]
    return [parameter_table(title, estimates_of(fit), wide=False), Stack(beside)]


def _regression_notes(fit: QuasiDynamic) -> list[Cell]:
    notes: list[Cell] = []
    if fit.points:
        length = f" of {fit.interval / 60:.3g} min" if fit.interval else ""
        choice = sentence(fit.interval_reason or "")
        choice = f"Why that length: {choice[:1].lower()}{choice[1:]}" if choice else ""
        notes.append(f"Fitted to {counted(fit.points, 'interval')}{length}. {choice}")
    if fit.linearised_to is not None:
        notes.append(
            formula(
                "F_{R}(τα) and F_{R}·U_{L} hold for the test's mean flow and wind, with the loss "
                f"taken as a straight line from ΔT = 0 to {fit.linearised_to:.0f} K."
            )
        )
    return notes + _quality(fit)


def _dynamic_notes(fit: Dynamic) -> list[Cell]:
    method = "The collector is simulated as a chain of nodes, each with the same equation."
    if fit.points:
        method += (
            f" The outlet temperature of {counted(fit.nodes, 'node')} is fitted to "
            f"{counted(fit.points, 'sample')}."
        )
    return [method, *_quality(fit)]


def _quality(fit: BeamAndDiffuseFit) -> list[Cell]:
    notes: list[Cell] = []
    if fit.mean_absolute_error is not None:
        error = significant(fit.mean_absolute_error)
        quality = fit_quality(fit)
        notes.append(
            f"{quality} The mean absolute error in the collector's power is {error} W.".strip()
        )
    if fit.dropped:
        terms = ", ".join(f"{symbol(t.name).content} ({t.t_ratio:.1f})" for t in fit.dropped)
        notes.append(formula(f"Terms dropped, with their T-ratios: {terms}."))
    return notes


def _sensitivity_table(fit: QuasiDynamic) -> Table:
    names = ("eta0_b", "a1", "a5")
    header: list[Cell] = ["Interval [min]", "Intervals", *map(heading, names)]
    rows = [
        [
            f"{trial.interval / 60:.3g}",
            f"{trial.points:,}",
            *(number(getattr(trial, name)) for name in names),
        ]
        for trial in fit.sensitivity
    ]
    nulls = null_notes(getattr(trial, name) for trial in fit.sensitivity for name in names)
    return Table("The fit at each interval", header, rows, EXPANDED + nulls, folded=True)
