"""A test in a few lines, for the terminal and for a notebook. Altair is not imported."""

from heliotest_dashboards.blocks import Cell, Notice, Table, formula
from heliotest_dashboards.labels import (
    HEADLINE,
    TEST_EQUATION,
    evaluation_name,
    iam_equation,
    is_of_the_beam,
    leading_parameters,
    mean_equation,
    symbol,
)
from heliotest_dashboards.numbers import counted
from heliotest_dashboards.sections.cells import fit_quality, number
from heliotest_models.quantities import unit_of
from heliotest_models.results.base import Estimate
from heliotest_models.results.document import IN_TURN, JOINED, Results
from heliotest_models.results.standard import Reported, StandardSteadyState

_NULL = Estimate(value=None)


def title(results: Results) -> str:
    return results.name + " (simulated data)" * results.simulated


def basis(results: Results) -> str:
    data, area = results.data, results.area
    joined = sum(data.left_out.get(reason, 0) for reason in (JOINED, IN_TURN))
    used = f"{data.rows_used:,} of {data.rows_read - joined:,} rows used"
    used += f", after joining {joined:,} more to them on time" if joined else ""
    return f"{used}; per m² of {area.basis} area ({area.value:g} m²)"


def origin(reported: Reported) -> str:
    """Like "Standard steady-state evaluation of 16 efficiency points and 4 IAM points"."""
    fit = reported.fit
    rows = counted(fit.points, "point" if reported.method == "steady-state" else "interval")
    if isinstance(fit, StandardSteadyState):
        rows = counted(fit.points, "efficiency point")
        rows += f" and {counted(fit.iam_points, 'IAM point')}" if fit.iam_points else ""
    return f"{evaluation_name(reported).capitalize()} of {rows}"


def not_to_standard(results: Results) -> Notice | None:
    """What every page must say where the headline is the extended evaluation."""
    reported = results.reported()
    # Results from before there were two evaluations have no headline.
    if reported is None or results.headline_choice is None or reported.evaluation == "standard":
        return None
    if results.standard is None:
        text = "The results come from the extended evaluation, under limits for working plants."
        return Notice("note", "This is no test to a standard", text)
    text = "The measurements do not suffice for it; the results come from the extended evaluation."
    return Notice("warning", "This is no test to the standard", text)


def parameter_summary(results: Results) -> Table | None:
    """The headline, and beside it the other method."""
    headline = results.reported()
    if headline is None:
        return None
    other = results.reported(
        "quasi-dynamic" if headline.method == "steady-state" else "steady-state"
    )
    shown = [headline, other] if other else [headline]
    header = ["", *(f"{each.method}, {each.evaluation}" for each in shown)]
    leading, beside = leading_parameters(results)
    rows: list[list[Cell]] = [
        [_label(name), *(number(getattr(each.fit, name) or _NULL, name) for each in shown)]
        for name in (*leading, *beside)
    ]
    equation, symbols = mean_equation(headline.fit)
    lines = [f"{TEST_EQUATION.content},  {iam_equation(results).content}."]
    if beside:
        lines.insert(leading == HEADLINE, f"{equation.content},  {symbols}")
    beam = "; the quasi-dynamic b₀ is that of the beam" * is_of_the_beam(results.quasi_dynamic)
    lines.append(f"± is the expanded uncertainty, k = 2{beam}.")
    lines += [
        f"{symbol(name).content}{f', {each.method}' * bool(other)}: {estimate.reason}"
        for each in shown
        for name in (*leading, *beside)
        if (estimate := getattr(each.fit, name)) and estimate.value == 0 and estimate.reason
    ]
    lines += ["The first column is the headline."] if other else []
    return Table("", header, rows, formula("\n".join(lines)))


def _label(name: str) -> Cell:
    unit = unit_of(name)
    return formula(symbol(name).content + ("" if unit == "-" else f", {unit}"))


def remarks(results: Results) -> list[str]:
    """Why a headline parameter is missing, and the other parts of the results in a line each."""
    lines = [
        f"{symbol(name).plain}: {reason}"
        for name in (HEADLINE if results.headline else ())
        if (reason := getattr(results.headline, name).reason)
    ]
    if standing := not_to_standard(results):
        lines.insert(0, f"{standing.label}. {standing.text}")
    fit = results.headline
    quality = fit_quality(fit) if fit and fit.fr_ul.value is not None else ""
    lines += filter(None, (quality, _daily_energy(results)))
    if results.campaign:
        lines.append(f"Requirements listed: {results.requirement_count}.")
    if (drop := results.pressure_drop) and drop.at_test_flow.value is not None:
        lines.append(f"Pressure drop: {number(drop.at_test_flow)} Pa at {drop.flow:.3g} kg/s")
    if results.time_constant and results.time_constant.value is not None:
        lines.append(f"Time constant: {number(results.time_constant)} s")
    lines += [part.summary for part in (results.model, results.diagnosis) if part]
    if results.campaign and results.campaign.advice:
        lines.append(f"Next: {results.campaign.advice[0].message}")
    verdicts = results.acceptance.verdicts if results.acceptance else []
    return lines + [f"{verdict.criterion}: {verdict.outcome}" for verdict in verdicts]


def _daily_energy(results: Results) -> str:
    """Of a test of one day. Several days are a table, on the dashboard and in `days`."""
    if len(days := results.days or []) != 1 or (day := days[0]).efficiency.value is None:
        return ""
    return (
        f"The day, over {day.hours:.3g} h: irradiation {number(day.irradiation)} kWh/m², useful "
        f"heat {number(day.heat)} kWh/m², efficiency {number(day.efficiency)}, exergy efficiency "
        f"{number(day.exergy_efficiency)}."
    )
