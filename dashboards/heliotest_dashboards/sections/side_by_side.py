"""The words and tables of a comparison, for the terminal, the page and the PDF."""

from collections.abc import Callable, Mapping, Sequence

from heliotest_dashboards.blocks import Cell, Notice, Table, Text, Tone, formula
from heliotest_dashboards.labels import min_decimals, unit
from heliotest_dashboards.numbers import HEADLINE_DECIMALS, format_estimate
from heliotest_dashboards.sections.cells import ABSENT, EXPANDED, null_notes
from heliotest_models.quantities import PARAMETERS as QUANTITIES
from heliotest_models.results.base import Estimate
from heliotest_models.side_by_side.outputs import PARAMETERS, Difference, Performance, SideBySide
from heliotest_models.side_by_side.verdict import outcome_of, yearly_outcome

_STARRED = "A star marks a difference that exceeds its own ±."
_MOST_ROWS = 7  # of the power table
_AXES = {"incidence": "K", "longitudinal": "K_{L}", "transversal": "K_{T}"}

Rows = Callable[[Performance], Mapping[str, Estimate | None]]  # by the row's label


def title(found: SideBySide) -> str:
    return f"{', '.join(item.name for item in found.items[1:])} against {found.items[0].name}"


def basis_line(found: SideBySide) -> str:
    flow = f", at {found.flow:.3g} kg/(s m²)" if found.flow else ""
    return f"Per m² of {found.area_basis} area{flow}. {EXPANDED}"


def cautions(found: SideBySide) -> list[Notice]:
    names = ", ".join(item.name for item in found.items if item.simulated)
    return [Notice("warning", "Simulated", f"Not measured: {names}.")] if names else []


def summary_lines(found: SideBySide) -> list[str]:
    simulated = [f"{notice.label}. {notice.text}" for notice in cautions(found)]
    return [basis_line(found), *simulated, *(each.verdict for each in found.differences)]


def verdicts(found: SideBySide) -> list[Notice]:
    notices = [Notice(*_badge(each), each.verdict) for each in found.differences]
    return notices + [Notice("warning", "Warning", text) for text in found.warnings]


def _badge(difference: Difference) -> tuple[Tone, str]:
    if difference.delivers_declared is not None:
        return ("good", "Delivers") if difference.delivers_declared else ("warning", "Falls short")
    if not difference.spans:
        return "note", "No curve"
    places = {}
    for outcome, word in (("higher", "better"), ("lower", "worse")):
        spans = [_range([s.start, s.end], "K") for s in difference.spans if s.outcome == outcome]
        yearly = [
            int(at) for at, e in difference.heat_percent.items() if yearly_outcome(e) == outcome
        ]
        if spans or yearly:
            places[word] = " and ".join(spans) or _range(yearly, "°C")
    text = ", ".join(f"{word} at {where}" for word, where in places.items()) or "undecided"
    return "note", text[0].upper() + text[1:]


def _range(values: Sequence[float], unit: str) -> str:
    return "–".join(f"{end:g}" for end in sorted({min(values), max(values)})) + f" {unit}"


def notes(found: SideBySide) -> list[str]:
    """Each once, with the names of the items that it concerns."""
    named: dict[str, list[str]] = {}
    for item in found.items:
        for note in item.notes:
            named.setdefault(note, []).append(item.name)
    of_pairs = dict.fromkeys(note for each in found.differences for note in each.notes)
    return [*of_pairs, *(f"{', '.join(names)}: {note}" for note, names in named.items())]


def item_table(found: SideBySide) -> Table:
    rows: list[list[Cell]] = [
        [
            item.name,
            item.kind,
            f"{'simulated ' * item.simulated}{item.type}, {item.origin}",
            f"{item.area:.4g}",
            f"{item.test_flow:.3g}" if item.test_flow else ABSENT,
            f"{item.largest_tested:.0f}" if item.largest_tested else ABSENT,
        ]
        for item in found.items
    ]
    header = ["Item", "Kind", "From", "Area [m²]", "Own flow [kg/(s m²)]", "Tested to [K]"]
    return Table("The items", header, rows)


def parameter_tables(found: SideBySide) -> list[Table]:
    names = [name for name in PARAMETERS if getattr(found.items[0], name)]
    names = [n for n in names if any(getattr(item, n).value is not None for item in found.items)]
    labels = {}
    for name in names:
        measure = unit(Estimate(value=None, unit=QUANTITIES[name].unit))
        labels[QUANTITIES[name].formula + f" [{measure}]" * bool(measure)] = name
    note = (
        "F_R(τα) and F_R·U_L are brought to the one flow. a1 and a2 are uncertain together, so "
        "judge the losses by the power. K = 1 − b0 (1/cos θ − 1)."
    )
    note += null_notes(getattr(item, name) for item in found.items for name in names)

    def rows(each: Performance) -> dict[str, Estimate]:
        return {label: getattr(each, name) for label, name in labels.items()}

    decimals = {label: min_decimals(name) for label, name in labels.items()}
    return _tables(found, "Parameters", rows, note, decimals)


def power_tables(found: SideBySide) -> list[Table]:
    known = sorted({int(at) for item in found.items for at in item.power})
    step = next(s for s in (10, 20, 50, 100, 1000) if max(known, default=0) / s < _MOST_ROWS)
    note = (
        "By the mean fluid temperature above ambient, under ISO 9806's blue sky: 850 W/m² of beam "
        "at normal incidence and 150 W/m² of diffuse light. A test's power ends 30 K beyond what "
        "was tested."
    )

    def rows(each: Performance) -> dict[str, Estimate | None]:
        return {f"{at} K": each.power.get(str(at)) for at in known if at % step == 0}

    return _tables(found, "Power [W/m²]", rows, note)


def heat_tables(found: SideBySide) -> list[Table]:
    year, temperatures = found.year, max((item.heat for item in found.items), key=len)
    note = (
        f"By mean fluid temperature, in the weather of {year.weather}, at a tilt of "
        f"{year.tilt:g}° and an azimuth of {year.azimuth:g}°. The weather's own uncertainty is "
        "left out."
    )

    def rows(each: Performance) -> dict[str, Estimate | None]:
        cells = {f"{at} °C": each.heat.get(at) for at in temperatures}
        if isinstance(each, Difference):
            cells |= {f"{at} °C, in %": each.heat_percent.get(at) for at in temperatures}
        return cells

    return _tables(found, "Yearly heat [kWh/m²]", rows, note)


def iam_tables(found: SideBySide) -> list[Table]:
    axes = max((item.iam for item in found.items), key=len)

    def rows(each: Performance) -> dict[str, Estimate | None]:
        return {
            f"{_AXES[axis]} at {angle}°": each.iam.get(axis, each.iam.get("incidence", {})).get(
                angle
            )
            for axis in axes
            for angle in ("30", "50", "70")
        }

    return _tables(found, "IAM", rows, "", dict.fromkeys(rows(found.items[0]), HEADLINE_DECIMALS))


def _tables(
    found: SideBySide, name: str, rows: Rows, note: str, decimals: Mapping[str, int] | None = None
) -> list[Table]:
    """The items' values, and their differences. One without a number is left out."""

    def cell(estimate: Estimate | None, label: str, is_difference: bool) -> Cell:
        if estimate is None or estimate.value is None:
            return ABSENT
        text = format_estimate(estimate, min_decimals=(decimals or {}).get(label, 0))
        if not is_difference:
            return text
        text = f"+{text}" if estimate.value > 0 else text
        return (
            Text(f"{text}*", "strong")
            if estimate.u and outcome_of(estimate) != "undecided"
            else text
        )

    def table(heading: str, columns: Sequence[Performance], below: str) -> Table:
        cells = [rows(each) for each in columns]
        is_difference = isinstance(columns[0], Difference)
        body = [
            [formula(label), *(cell(each[label], label, is_difference) for each in cells)]
            for label in cells[0]
        ]
        body = [row for row in body if any(each is not ABSENT for each in row[1:])]
        header = ["", *(each.name for each in columns)]
        return Table(heading, header, body, below, wide=len(found.items) > 3)

    tables = (
        table(name, found.items, note),
        table(f"{name}, minus {found.items[0].name}", found.differences, _STARRED),
    )
    return [each for each in tables if each.rows]


def shared_table(found: SideBySide) -> Table | None:
    names: dict[tuple[str, float], list[str]] = {}
    for difference in found.differences:
        for each in difference.shared:
            names.setdefault((each.text, each.correlation), []).append(difference.name)
    rows = [[text, ", ".join(who), f"{r:g}"] for (text, r), who in names.items()]
    note = (
        "A channel with the same sensor text and calibration in two tests is one instrument, whose "
        "bias is taken not to drift between them. Collectors of one kind, tested by one method, "
        "share most of what the equation neglects; the weather's effect on the losses is shared "
        "only on the same days. One figure for both areas is one measurement, but the "
        "casings may differ a little. The noise is never shared."
    )
    heading = f"Taken as shared with {found.items[0].name}"
    return Table(heading, ["Source of error", "By", "Correlation"], rows, note) if rows else None


def budget_table(found: SideBySide) -> Table | None:
    """What limits each comparison, at the middle of the range that was judged."""
    rows: list[list[Cell]] = []
    for each in (difference for difference in found.differences if difference.spans):
        at = min(each.power, key=lambda at: abs(float(at) - each.spans[-1].end / 2))
        if budget := each.power[at].budget:
            parts = (f"{source} {part:.1f}" for source, part in budget.items() if part >= 0.05)
            rows.append([each.name, f"{at} K", f"{each.power[at].u:.1f}", ", ".join(parts)])
    header = ["Item", "At", "u", "Its parts, which add in quadrature"]
    heading = "What is left in the difference of power [W/m², k = 1]"
    return Table(heading, header, rows) if rows else None
