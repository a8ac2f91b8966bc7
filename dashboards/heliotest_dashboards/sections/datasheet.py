"""The report's first page, in the manner of a collector datasheet. It shows the headline alone."""

from dataclasses import replace

from heliotest_dashboards.blocks import Block, Cell, Figure, Panels, Table, formula
from heliotest_dashboards.figures import chart
from heliotest_dashboards.labels import (
    determined,
    estimates_of,
    leading_parameters,
    meaning,
    symbol,
    unit,
)
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.sections import records
from heliotest_dashboards.sections.campaign import limits_label
from heliotest_dashboards.sections.cells import facts, number, sentence
from heliotest_dashboards.sections.formalities import report_number
from heliotest_dashboards.sections.headline import (
    at_a_glance,
    finding_notices,
    headline_cards,
    headline_equation,
)
from heliotest_dashboards.sections.iam import iam_strip
from heliotest_dashboards.sections.rating import (
    flow_table,
    module_power,
    power_table,
    thermal_estimates,
)
from heliotest_models.report_details import USUAL_SECTIONS
from heliotest_models.results.document import Results


def datasheet_blocks(page: PageData) -> list[Block | None]:
    results, details = page.results, page.details
    collector, reported = results.collector, page.reported
    table, modifier = (reported.power_table, reported.modifier) if reported else (None, None)
    item: dict[str, Cell | None] = {
        "Manufacturer": collector.manufacturer,
        "Model": collector.model,
        "Serial number": collector.serial,
        "Kind": collector.properties.title,
        "Areas": records.areas(results),
    }
    test: dict[str, Cell | None] = {
        "Report number": report_number(page),
        "Laboratory": details.laboratory,
        "Tested": records.dates_of_test(page),
        limits_label(results): results.conditions.limits,
        "Fluid": records.fluid_and_flow(results),
    }
    return [
        facts("", item, required=True),
        facts("", test, required=True),
        finding_notices(results, "error"),
        *headline_cards(results),
        headline_equation(results, wide=False),
        at_a_glance(page.view.results, wide=False, omitted={*USUAL_SECTIONS} - {*details.sections}),
        _uncaptioned(chart(page, "efficiency")),
        _uncaptioned(chart(page, "power-curves") or chart(page, "flow-levels")),
        further_parameters(results),
        power_table(table, reported) if table and reported else None,
        flow_table(results, levels) if not table and (levels := results.flow_levels) else None,
        module_power(table, results.area.value) if table else None,
        iam_strip(modifier) if modifier else None,
    ]


def _uncaptioned(figure: Figure | Panels | None) -> Figure | None:
    """The full captions stand with the charts inside the report."""
    return replace(figure, caption="") if isinstance(figure, Figure) else None


def further_parameters(results: Results) -> Table:
    """Those that have no card. A term that is zero is left out."""
    fit = results.headline or results.dynamic
    carded = [name for names in leading_parameters(results) for name in names]
    estimates = determined(estimates_of(fit)) if fit else {}
    rows: list[list[Cell]] = [
        [symbol(name), meaning(name), number(estimate, name), unit(estimate)]
        for name, estimate in estimates.items()
        if name not in carded and (estimate.value or not name.startswith("a"))
    ]
    remarks = [
        f"{symbol(name).content}: {sentence(estimate.reason)}"
        for name, estimate in estimates.items()
        if name not in carded and estimate.value and estimate.reason
    ]
    for name, thermal in thermal_estimates(results).items():
        if thermal and thermal.value is not None:
            rows.append([symbol(name), meaning(name), number(thermal), unit(thermal)])
            if name == "stagnation_temperature" and thermal.reason:
                remarks.append(f"{symbol(name).content}: {sentence(thermal.reason)}")
        else:
            rows.append(
                [symbol(name), meaning(name), "not determined" if thermal else "not tested"]
            )
    if (drop := results.pressure_drop) and drop.at_test_flow.value is not None:
        rows.append(["Δp", "Pressure drop", number(drop.at_test_flow), "Pa"])
    return Table("Further parameters", [], rows, formula(" ".join(remarks)), wide=False)
