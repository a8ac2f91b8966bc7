"""The incidence angle modifier (IAM) as tables."""

from heliotest_dashboards.blocks import Cell, Table, formula, quiet
from heliotest_dashboards.labels import determined, evaluation_name
from heliotest_dashboards.numbers import fixed
from heliotest_dashboards.sections.cells import (
    ABSENT,
    AT_K_2,
    null_notes,
    null_reasons,
    number,
    sentence,
)
from heliotest_models.results.base import COVERAGE, Estimate
from heliotest_models.results.standard import Reported
from heliotest_models.results.thermal import Modifier

_DECIMALS = 3


def iam_table(modifier: Modifier, reported: Reported) -> Table:
    """A row for each angle, with the remarks on how its value came about."""
    tables = _tables(modifier)
    rows: list[list[Cell]] = []
    for angle in _angles(tables):
        estimates = {name: table.get(angle) for name, table in tables.items()}
        pairs = map(_value_and_expanded_u, estimates.values())
        values = (" ± ".join(filter(None, pair)) or ABSENT for pair in pairs)
        rows.append([f"{angle}°", *values, _remarks(estimates)])
    if modifier.kappa.value is None:
        kappa = f"Ambrosetti's κ is not determined: {sentence(modifier.kappa.reason or '')}"
    else:
        kappa = f"Ambrosetti's form, K = 1 − tan(θ/2)^{{κ}}, has κ = {number(modifier.kappa)}."
    if not tables:
        reasons = null_reasons([*modifier.table.values(), modifier.kappa])
        return Table(
            "Incidence angle modifier (IAM)",
            [],
            [[quiet(f"Not determined: {reasons}")]],
            wide=False,
        )
    note = f"From the {evaluation_name(reported)}. {AT_K_2} {kappa}"
    if tables.keys() != {"K"}:
        note += " K_{L} is longitudinal and K_{T} transversal."
    note += null_notes(estimate for table in tables.values() for estimate in table.values())
    header: list[Cell] = ["θ", *map(formula, tables), ""]
    return Table("Incidence angle modifier (IAM)", header, rows, formula(note), wide=False)


def iam_strip(modifier: Modifier) -> Table | None:
    """The IAM across the page, as datasheets set it."""
    tables = _tables(modifier)
    angles = _angles(tables)
    rows: list[list[Cell]] = []
    inferred = set()
    for name, table in tables.items():
        pairs = [_value_and_expanded_u(table.get(angle)) for angle in angles]
        rows.append([formula(name), *(value or ABSENT for value, _ in pairs)])
        rows.append(["U (k = 2)", *(expanded or ABSENT for _, expanded in pairs)])
        inferred |= {angle for angle, k in determined(table).items() if k.reason}
    header = ["IAM at θ", *(f"{angle}°{'*' * (angle in inferred)}" for angle in angles)]
    note = (
        "K is fitted angle by angle, so it need not follow the b₀ form."
        + " * Interpolated or extrapolated." * bool(inferred)
    )
    return Table("", header, rows, note) if rows else None


def _remarks(estimates: dict[str, Estimate | None]) -> Cell:
    """Those of one angle. A remark that does not hold for every table names its own."""
    remarks = {
        name: e.reason for name, e in estimates.items() if e and e.reason and e.value is not None
    }
    if len(remarks) == len(estimates) and len(shared := set(remarks.values())) == 1:
        return quiet(shared.pop())
    return formula("\n".join(f"{name}: {remark}" for name, remark in remarks.items()))


def _tables(modifier: Modifier) -> dict[str, dict[str, Estimate]]:
    """The tables that hold a value, by their symbol."""
    tables = {"K": modifier.table, "K_{L}": modifier.longitudinal, "K_{T}": modifier.transversal}
    return {name: table for name, table in tables.items() if table and determined(table)}


def _angles(tables: dict[str, dict[str, Estimate]]) -> list[str]:
    return sorted({angle for table in tables.values() for angle in table}, key=float)


def _value_and_expanded_u(estimate: Estimate | None) -> tuple[str, str]:
    """Both to the same decimals in every row; an uncertainty is never rounded away."""
    if estimate is None or estimate.value is None:
        return "", ""
    expanded = max(COVERAGE * estimate.u, 10**-_DECIMALS) if estimate.u else None
    return fixed(estimate.value, _DECIMALS), fixed(expanded, _DECIMALS) if expanded else ""
