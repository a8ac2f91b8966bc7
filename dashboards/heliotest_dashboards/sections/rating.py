"""What a buyer reads: power, the modifier, capacity, flow, yearly heat and acceptance."""

from heliotest_dashboards.blocks import Block, Cell, Paragraph, Table, formula
from heliotest_dashboards.charts.efficiency import modifier_table_figure
from heliotest_dashboards.charts.estimates import flow_panels, power_curves
from heliotest_dashboards.numbers import COVERAGE, fixed, round_to_uncertainty, significant
from heliotest_dashboards.parameters import meaning
from heliotest_dashboards.sections.cells import (
    ABSENT,
    EXPANDED,
    METHODS,
    badge,
    facts,
    null_notes,
    number,
    quantity,
    sentence,
)
from heliotest_dashboards.subject import Subject
from heliotest_models.results.base import Estimate
from heliotest_models.results.document import Results
from heliotest_models.results.rating import Acceptance, YearlyYield
from heliotest_models.results.thermal import FlowLevel, Modifier, PowerTable

THERMAL = ("time_constant", "effective_capacity", "stagnation_temperature")


def rating_blocks(subject: Subject) -> list[Block | None]:
    results = subject.results
    blocks: list[Block | None] = []
    if table := results.power_table:
        blocks += [power_table(table), power_curves(table)]
    if results.modifier:
        blocks += [modifier_table(results.modifier), modifier_table_figure(subject)]
    blocks += [thermal_facts(results), yield_table(results.yearly_yield)]
    if levels := results.flow_levels:
        blocks += [flow_table(levels), flow_panels(levels)]
    return blocks


def power_table(table: PowerTable) -> Table:
    """Power per m² under each reporting sky."""
    header: list[Cell] = [formula("T_{m} − T_{amb}\n[K]")]
    header += [
        f"{sky.name.capitalize()} sky\n{sky.beam:g} + {sky.diffuse:g}" for sky in table.skies
    ]
    rows = [
        [
            f"{difference:.0f}{'*' if round(difference) > round(table.largest_tested) else ''}",
            *(_watts(sky.power[row]) for sky in table.skies),
        ]
        for row, difference in enumerate(table.temperature_differences)
    ]
    note = (
        f"From the {METHODS.get(table.method, table.method)}, at normal incidence. Each sky is "
        f"beam + diffuse in W/m². ±: k = 2. Tested up to {table.largest_tested:.0f} K"
    )
    note += "; * is extrapolated." if any(str(row[0]).endswith("*") for row in rows) else "."
    note += f" {sentence(table.note)}" if table.note else ""
    note += null_notes(power for sky in table.skies for power in sky.power)
    return Table("Power [W/m²]", header, rows, note, wide=False)


def _watts(power: Estimate) -> Cell:
    """Datasheets give whole watts."""
    if power.value is None:
        return ABSENT
    reach = f" ± {max(1, round(COVERAGE * power.u))}" if power.u else ""
    return fixed(power.value, 0) + reach


def modifier_columns(modifier: Modifier) -> dict[str, dict[str, Estimate]]:
    """The tables that there are, by their symbol."""
    tables = {"K": modifier.table, "K_{L}": modifier.longitudinal, "K_{T}": modifier.transversal}
    return {name: table for name, table in tables.items() if table}


def modifier_table(modifier: Modifier) -> Table:
    tables = modifier_columns(modifier)
    angles = sorted({angle for table in tables.values() for angle in table}, key=float)
    rows = [
        [f"{angle}°", *(number(t[angle]) if angle in t else ABSENT for t in tables.values())]
        for angle in angles
    ]
    if modifier.kappa.value is None:
        kappa = f"κ: {sentence(modifier.kappa.reason or 'not determined')}"
    else:
        kappa = f"Ambrosetti's form, K = 1 − tan(θ/2)^{{κ}}, has κ = {number(modifier.kappa)}."
    note = f"From the {METHODS.get(modifier.method, modifier.method)}. ±: k = 2. {kappa}"
    if len(tables) > 1:
        note += " K_{L} is longitudinal and K_{T} transversal."
    estimates = [estimate for table in tables.values() for estimate in table.values()]
    remarks = dict.fromkeys(
        sentence(e.reason) for e in estimates if e.reason and e.value is not None
    )
    note = " ".join([note, *remarks]) + null_notes(estimates)
    header = ["θ", *map(formula, tables)]
    return Table("Incidence-angle modifier", header, rows, formula(note), wide=False)


def modifier_strip(modifier: Modifier) -> Table | None:
    """The modifier across the page, as datasheets set it."""
    tables = modifier_columns(modifier)
    angles = sorted({angle for table in tables.values() for angle in table}, key=float)
    rows: list[list[Cell]] = []
    for name, table in tables.items():
        pairs = [_value_and_reach(table.get(angle)) for angle in angles]
        if any(value is not ABSENT for value, _ in pairs):
            rows.append([formula(name), *(value for value, _ in pairs)])
            rows.append(["U (k = 2)", *(reach for _, reach in pairs)])
    header = ["Modifier at θ", *(f"{angle}°" for angle in angles)]
    return Table("", header, rows) if rows else None


def _value_and_reach(estimate: Estimate | None) -> tuple[Cell, Cell]:
    if estimate is None or estimate.value is None:
        return ABSENT, ABSENT
    value, reach = round_to_uncertainty(estimate.value, COVERAGE * (estimate.u or 0))
    return value, reach if estimate.u else ABSENT


def thermal_facts(results: Results) -> Table | None:
    rows: dict[str, Cell | None] = {}
    for name in THERMAL:
        if estimate := getattr(results, name):
            rows[meaning(name)] = quantity(estimate)
            if estimate.value is not None and estimate.reason:
                rows[meaning(name)] = f"{quantity(estimate)}. {sentence(estimate.reason)}"
    return facts("Response and stagnation (±: k = 2)", rows)


def flow_table(levels: list[FlowLevel]) -> Table:
    headings: dict[str, Cell] = {
        "efficiency": "Efficiency\n[–]",
        "fr_ta": formula("F_{R}(τα)\n[–]"),
        "fr_ul": formula("F_{R}·U_{L}\n[W/(m² K)]"),
        "pressure_drop": "Pressure drop\n[Pa]",
    }
    names = [name for name in headings if all(getattr(level, name) for level in levels)]
    header: list[Cell] = ["Flow\n[kg/s]", "Points", "Reduced temperature\n[m² K/W]"]
    rows = [
        [
            significant(level.flow),
            f"{level.points:,}",
            ABSENT if level.reduced_temperature is None else fixed(level.reduced_temperature, 4),
            *(number(getattr(level, name), name) for name in names),
        ]
        for level in levels
    ]
    note = f"The efficiency is that at each flow's lowest inlet temperature. {EXPANDED}"
    note += null_notes(getattr(level, name) for level in levels for name in names)
    return Table("Flow levels", header + [headings[name] for name in names], rows, note)


def yield_table(yearly: YearlyYield | None) -> Table | None:
    if yearly is None:
        return None
    rows = [[f"{temperature} °C", number(heat)] for temperature, heat in yearly.heat.items()]
    plane = f"tilt {yearly.tilt:g}°, azimuth {yearly.azimuth:g}°"
    if yearly.tracking != "fixed":
        plane = f"{yearly.tracking} tracking"
    setting = f"{yearly.weather}, {plane}: {yearly.irradiation:.0f} kWh/m² a year on the collector."
    note = " ".join([setting, "±: k = 2.", *map(sentence, yearly.notes)])
    header = ["Mean fluid temperature", "Heat [kWh/m² a year]"]
    return Table("Yearly yield", header, rows, note + null_notes(yearly.heat.values()), wide=False)


def acceptance_blocks(acceptance: Acceptance | None) -> list[Block | None]:
    if acceptance is None:
        return []
    rows: list[list[Cell]] = [
        [
            verdict.criterion,
            number(verdict.measured, "fr_ta"),
            badge(verdict.outcome),
            verdict.reason,
        ]
        for verdict in acceptance.verdicts
    ]
    return [
        Table("", ["Criterion", "Measured (k = 2)", "Verdict", "Why"], rows),
        Paragraph(f"Decision rule. {acceptance.decision_rule}"),
    ]
