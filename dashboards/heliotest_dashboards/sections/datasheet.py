"""The report's first page, in the manner of a collector datasheet."""

from dataclasses import replace

from heliotest_dashboards.blocks import Block, Cell, Figure, Table, formula, quiet
from heliotest_dashboards.charts.efficiency import efficiency_figure
from heliotest_dashboards.charts.estimates import power_curves
from heliotest_dashboards.parameters import (
    COLLECTOR_EQUATION,
    HEADLINE,
    MEAN_EQUATION,
    determined,
    estimates_of,
    meaning,
    symbol,
)
from heliotest_dashboards.sections import records
from heliotest_dashboards.sections.cells import METHODS, facts, quantity
from heliotest_dashboards.sections.headline import at_a_glance, headline_cards, headline_equation
from heliotest_dashboards.sections.rating import THERMAL, modifier_strip, power_table
from heliotest_dashboards.subject import Subject
from heliotest_models.results.document import Results

_CHART_HEIGHT = 215


def datasheet_blocks(subject: Subject) -> list[Block | None]:
    results, details = subject.results, subject.details
    collector, table = results.collector, results.power_table
    item: dict[str, Cell | None] = {
        "Manufacturer": collector.manufacturer,
        "Model": collector.model,
        "Serial number": collector.serial,
        "Kind": records.collector_kind(results),
        "Areas": records.areas(results),
    }
    test: dict[str, Cell | None] = {
        "Laboratory": details.laboratory,
        "Tested": records.dates_of_test(subject),
        "Limits": results.conditions.limits,
        "Fluid": records.fluid_and_flow(results),
    }
    return [
        facts("", item, required=True),
        facts("", test, required=True),
        headline_cards(results),
        headline_equation(results, wide=False),
        at_a_glance(results, wide=False),
        _small(efficiency_figure(subject)),
        _small(power_curves(table) if table else None),
        _other_parameters(results),
        power_table(table) if table else None,
        modifier_strip(results.modifier) if results.modifier else None,
    ]


def _small(figure: Figure | None) -> Figure | None:
    """The full captions stand with the charts inside the report."""
    return figure and replace(figure, caption="", height=_CHART_HEIGHT)


def _other_parameters(results: Results) -> Table:
    """The parameters on the mean temperature that the power table is made of, then the rest."""
    part = results.power_table.method if results.power_table else None
    fit = (
        getattr(results, part) if part in METHODS and part else results.headline or results.dynamic
    )
    estimates = determined(estimates_of(fit)) if fit else {}
    rows: list[list[Cell]] = [
        [symbol(name), meaning(name), quantity(estimate, name)]
        for name, estimate in estimates.items()
        if name not in HEADLINE or (name == "b0" and fit is not results.headline)
    ]
    has_fit = bool(rows)
    for name in THERMAL:
        estimate = getattr(results, name)
        value: Cell = quiet("not tested" if estimate is None else "not determined")
        if estimate and estimate.value is not None:
            value = quantity(estimate)
        rows.append([symbol(name), meaning(name), value])
    if not has_fit:
        return Table("Further parameters", [], rows, wide=False)
    method = next(name for key, name in METHODS.items() if getattr(results, key) is fit)
    equation = MEAN_EQUATION if fit is results.steady_state else COLLECTOR_EQUATION
    note = formula(f"From the {method}: {equation.content}, with ΔT = T_{{m}} − T_{{amb}}.")
    return Table("Further parameters", [], rows, note, wide=False)
