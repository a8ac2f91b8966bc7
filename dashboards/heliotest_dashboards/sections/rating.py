"""What a buyer reads: power, the IAM, capacity, flow, yearly heat and acceptance."""

from heliotest_dashboards.blocks import Block, Cell, Paragraph, Stack, Table, formula
from heliotest_dashboards.figures import chart
from heliotest_dashboards.labels import evaluation_name, heading
from heliotest_dashboards.numbers import fixed, format_estimate, significant
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.sections.cells import (
    ABSENT,
    AT_K_2,
    badge,
    null_notes,
    number,
    parameter_table,
    sentence,
)
from heliotest_dashboards.sections.iam import iam_table
from heliotest_models.results.base import COVERAGE, Estimate
from heliotest_models.results.document import Results
from heliotest_models.results.rating import Acceptance
from heliotest_models.results.standard import Reported
from heliotest_models.results.thermal import FlowLevel, PowerTable, PressureDrop

_FIELD_AREA = 50  # m², above which power reads better in kW
_SAME_FLOW = 0.1  # relative; flow levels lie further apart
THERMAL = ("time_constant", "effective_capacity", "stagnation_temperature")


def rating_blocks(page: PageData) -> list[Block | None]:
    """All of it follows from the headline."""
    results, reported = page.results, page.reported
    blocks: list[Block | None] = []
    if reported and (table := reported.power_table):
        blocks += [power_table(table, reported), chart(page, "power-curves")]
        blocks.append(module_power(table, results.area.value))
    if reported and reported.modifier:
        blocks.append(iam_table(reported.modifier, reported))
        blocks.append(None if page.on_paper else chart(page, "iam-table"))
    blocks += [daily_table(results), annual_table(results)]
    blocks += [thermal_facts(results), chart(page, "step-response")]
    if (drop := results.pressure_drop) is not None:
        blocks += [_pressure_drop_table(drop), chart(page, "pressure-drop")]
    if levels := results.flow_levels:
        blocks.append(
            Stack([flow_table(results, levels), *filter(None, [_temperature_forms(results)])])
        )
        blocks.append(chart(page, "flow-levels"))
    return blocks


def power_table(table: PowerTable, reported: Reported) -> Table:
    """Power per m² under each reporting sky."""
    header: list[Cell] = [formula("T_{m} − T_{amb}\n[K]")]
    header += [
        f"{sky.name.capitalize()} sky\n{sky.beam:g} + {sky.diffuse:g}" for sky in table.skies
    ]
    rows = [
        [
            f"{difference:.0f}{_star(table, difference)}",
            *(_watts(sky.power[row]) for sky in table.skies),
        ]
        for row, difference in enumerate(table.temperature_differences)
    ]
    start = "up" if table.smallest_tested is None else f"from {table.smallest_tested:.0f}"
    note = (
        f"From the {evaluation_name(reported)}, at normal incidence. Each sky is "
        f"beam + diffuse in W/m². {AT_K_2} Tested {start} to {table.largest_tested:.0f} K"
    )
    note += "; * is extrapolated." if any(str(row[0]).endswith("*") for row in rows) else "."
    if any((power.value or 0) < 0 for sky in table.skies for power in sky.power):
        note += " A negative power is a loss."
    note += f" {sentence(table.note)}" if table.note else ""
    note += null_notes(power for sky in table.skies for power in sky.power)
    return Table("Power [W/m²]", header, rows, note, wide=False)


def _star(table: PowerTable, difference: float) -> str:
    """The mark of a temperature difference outside those that were tested."""
    below = table.smallest_tested is not None and round(difference) < round(table.smallest_tested)
    return "*" if below or round(difference) > round(table.largest_tested) else ""


def _watts(power: Estimate) -> Cell:
    """Datasheets give whole watts."""
    if power.value is None:
        return ABSENT
    expanded = f" ± {max(1, round(COVERAGE * power.u))}" if power.u else ""
    return fixed(power.value, 0) + expanded


def module_power(table: PowerTable, area: float) -> Table | None:
    """The whole collector's power under the first sky, which datasheets lead with."""
    sky = next((sky for sky in table.skies if all(p.value is not None for p in sky.power)), None)
    if sky is None:
        return None
    size, prefix = (1e-3, "k") if area > _FIELD_AREA else (1, "")
    powers = [
        Estimate(value=(p.value or 0) * area * size, u=(p.u or 0) * area * size) for p in sky.power
    ]
    header: list[Cell] = [
        formula("Power at T_{m} − T_{amb}"),
        *(f"{d:.0f} K{_star(table, d)}" for d in table.temperature_differences),
    ]
    row: list[Cell] = [f"Whole collector, {sky.name} sky [{prefix}W]", *map(number, powers)]
    return Table("", header, [row])


def thermal_estimates(results: Results) -> dict[str, Estimate | None]:
    """Of THERMAL. The stagnation temperature is the headline's, and no other fit's."""
    estimates = {name: getattr(results, name) for name in THERMAL}
    reported = results.reported()
    return estimates | ({THERMAL[-1]: reported.stagnation_temperature} if reported else {})


def thermal_facts(results: Results) -> Table | None:
    estimates = {name: e for name, e in thermal_estimates(results).items() if e}
    return parameter_table("Response and stagnation", estimates, wide=False) if estimates else None


def _pressure_drop_table(drop: PressureDrop) -> Table:
    rows: list[list[Cell]] = [[significant(p.flow), number(p.pressure_drop)] for p in drop.points]
    note = (
        f"At the test's flow, {significant(drop.flow)} kg/s: {format_estimate(drop.at_test_flow)}"
    )
    note += f" Pa. The fluid was at {drop.temperature:.0f} °C. {AT_K_2}"
    if drop.linear and drop.quadratic and drop.curve:
        terms = (format_estimate(drop.linear), format_estimate(drop.quadratic))
        note += f" Δp = ({terms[0]})·ṁ + ({terms[1]})·ṁ², in Pa and kg/s."
    note += null_notes([drop.at_test_flow, *(point.pressure_drop for point in drop.points)])
    return Table("Pressure drop", ["Flow [kg/s]", "Pressure drop [Pa]"], rows, note, wide=False)


def flow_table(results: Results, levels: list[FlowLevel]) -> Table:
    """The headline's method at each flow of an air heater."""
    reported = results.reported()
    lines = [_line_at(level, reported) for level in levels]
    columns: dict[str, tuple[Cell, list[Estimate]]] = {
        name: (heading(name, "\n"), [line[at] for line in lines])
        for at, name in enumerate(("fr_ta", "fr_ul"))
        if any(line[at].value for line in lines)
    }
    notes = [f"From the {evaluation_name(reported)}."] if reported and columns else []
    if not all(line[0].value for line in lines):
        columns["efficiency"] = ("Efficiency\n[–]", [level.efficiency for level in levels])
        notes.append("The efficiency is that of the steady points at the lowest inlet temperature.")
    rows: list[list[Cell]] = [
        [
            significant(level.flow),
            *(number(cells[at], name) for name, (_, cells) in columns.items()),
        ]
        for at, level in enumerate(levels)
    ]
    header = ["Flow\n[kg/s]", *(title for title, _ in columns.values())]
    nulls = null_notes(estimate for _, cells in columns.values() for estimate in cells)
    return Table("Flow levels", header, rows, " ".join([*notes, AT_K_2]) + nulls, wide=False)


def _line_at(level: FlowLevel, reported: Reported | None) -> list[Estimate]:
    """F_R(τα) and F_R·U_L, by the headline's own evaluation."""
    found: dict[str, Estimate | None] = {}
    if reported and reported.evaluation == "standard":
        fits = [reported.fit, *(getattr(reported.fit, "other_flows", None) or [])]
        near = (f for f in fits if abs((getattr(f, "flow", 0) or 0) / level.flow - 1) < _SAME_FLOW)
        found = dict(next(near, {}))
    elif reported:
        found = dict((level.fits or {}).get(reported.method, {}))
        if level.fits is None and reported.method == "steady-state":  # of the first release
            found = {"fr_ta": level.fr_ta, "fr_ul": level.fr_ul}
    lacking = Estimate.undetermined("This evaluation has no fit at that flow.")
    return [found.get(name) or lacking for name in ("fr_ta", "fr_ul")]


def _temperature_forms(results: Results) -> Table | None:
    rows: list[list[Cell]] = [
        [name.capitalize(), number(form.intercept, "fr_ta"), number(form.slope)]
        for name, form in (results.temperature_forms or {}).items()
    ]
    note = formula(
        "η = intercept − slope·(T − T_{amb})/I_{T}, through the points of all flows. It describes "
        f"a heater that draws ambient air, and its slope is no loss coefficient. {AT_K_2}"
    )
    header = ["Temperature T", "Intercept [–]", "Slope [W/(m² K)]"]
    return Table("Across the flows", header, rows, note, wide=False) if rows else None


def annual_table(results: Results) -> Table | None:
    """As on a Solar Keymark datasheet: a row for each place, a column for each temperature."""
    years = results.annual_output or list(filter(None, [results.yearly_yield]))
    if not years:
        return None
    header: list[Cell] = ["Weather", "Mount", "Irradiation\n[kWh/m²]"]
    temperatures, area = list(years[0].heat), results.area.value
    size, prefix = (1e-3, "M") if area > _FIELD_AREA else (1, "k")
    for unit in ("kWh/m²", f"{prefix}Wh"):
        header += [f"{temperature} °C\n[{unit}]" for temperature in temperatures]
    rows: list[list[Cell]] = [
        [
            year.weather,
            f"tilt {year.tilt:g}°, azimuth {year.azimuth:g}°"
            if year.tracking == "fixed"
            else f"{year.tracking} tracking",
            f"{year.irradiation:.0f}",
            *map(number, year.heat.values()),
            *(
                ABSENT if e.value is None else fixed(e.value * area * size, 0)
                for e in year.heat.values()
            ),
        ]
        for year in years
    ]
    notes = [
        "Heat in a year at a constant mean fluid temperature, per m² and for the whole collector.",
        AT_K_2,
        *dict.fromkeys(
            sentence(note)
            if all(note in y.notes for y in years)
            else f"{year.weather}: {sentence(note)}"
            for year in years
            for note in year.notes
        ),
    ]
    nulls = null_notes(heat for year in years for heat in year.heat.values())
    return Table("Annual output", header, rows, " ".join(notes) + nulls)


def daily_table(results: Results) -> Table | None:
    """As on an SRCC OG-100 sheet: a row for each temperature class, a column for each sky."""
    if (daily := results.daily_output) is None:
        return None
    header: list[Cell] = ["Class", formula("T_{in} − T_{amb}\n[K]")]
    header += [f"{day.name.capitalize()}\n{day.irradiation:g} kWh/m²" for day in daily.days]
    tested = results.headline.power_table if results.headline else None
    beyond = {n: bool(tested and _star(tested, d)) for n, d in daily.classes.items()}
    rows: list[list[Cell]] = [
        [name, f"{excess:g}{'*' * beyond[name]}", *(number(day.heat[name]) for day in daily.days)]
        for name, excess in daily.classes.items()
    ]
    note = f"{daily.note} {AT_K_2}" + " * Extrapolated." * any(beyond.values())
    return Table("Daily output [kWh/m²]", header, rows, note, wide=False)


def acceptance_blocks(acceptance: Acceptance | None) -> list[Block | None]:
    if acceptance is None:
        return []
    rows: list[list[Cell]] = [
        [
            verdict.criterion,
            number(verdict.measured, "fr_ta" if verdict.measured.unit == "-" else ""),
            badge(verdict.outcome),
            verdict.reason,
        ]
        for verdict in acceptance.verdicts
    ]
    return [
        Table("", ["Criterion", "Measured (k = 2)", "Verdict", "Why"], rows),
        Paragraph(f"Decision rule. {acceptance.decision_rule}"),
    ]
