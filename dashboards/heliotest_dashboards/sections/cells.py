"""Estimates and facts as the cells of tables."""

from collections.abc import Iterable, Mapping

from heliotest_dashboards.blocks import Cell, Table, Text, Tone, formula, quiet
from heliotest_dashboards.labels import determined, meaning, min_decimals, symbol, unit
from heliotest_dashboards.numbers import format_estimate, significant
from heliotest_models.results.base import Estimate
from heliotest_models.results.thermal import BeamAndDiffuseFit, SteadyState

NOT_SUPPLIED = quiet("not supplied")
ABSENT = quiet("–")
EXPANDED = "± is the expanded uncertainty (k = 2, about 95%)."
AT_K_2 = "± is U (k = 2)."
METHODS = {
    "steady_state": "steady-state fit",
    "quasi_dynamic": "quasi-dynamic fit",
    "dynamic": "dynamic fit",
}
TONES: dict[str, Tone] = {
    "met": "good",
    "pass": "good",
    "not met": "error",
    "fail": "error",
    "not checked": "note",
    "inconclusive": "warning",
}


def badge(outcome: str) -> Text:
    return Text(outcome, TONES[outcome])


def sentence(text: str) -> str:
    """Text of ours that may be a fragment, with a full stop."""
    text = text.strip()
    return text if text.endswith((".", "?", "!")) or not text else f"{text}."


def null_reasons(estimates: Iterable[Estimate]) -> str:
    """Why some have no value, each reason once."""
    reasons = dict.fromkeys(sentence(e.reason or "") for e in estimates if e.value is None)
    # The model's reason may quote the test's.
    return " ".join(r for r in reasons if not any(r in other for other in reasons if other != r))


def number(estimate: Estimate, name: str = "") -> Cell:
    """Value ± U, or a dash whose reason null_notes gives."""
    if estimate.value is None:
        return ABSENT
    return format_estimate(estimate, min_decimals=min_decimals(name))


def fit_quality(fit: SteadyState | BeamAndDiffuseFit) -> str:
    """R² and RMSE. A steady fit without a slope is a mean, which explains nothing."""
    in_unit, is_mean = "W/m²", False
    if isinstance(fit, SteadyState):
        in_unit, is_mean = "in η", fit.fr_ul.value is None
    figures = [] if fit.r_squared is None or is_mean else [f"R² = {fit.r_squared:.4f}"]
    if fit.rms_residual is not None:
        figures.append(f"RMSE = {significant(fit.rms_residual, 2)} {in_unit}")
    return sentence(", ".join(figures))


def null_notes(estimates: Iterable[Estimate]) -> str:
    """The reasons behind a table's dashes."""
    reasons = null_reasons(estimates)
    return f" A dash is not determined: {reasons}" if reasons else ""


def parameter_table(
    title: Cell, estimates: Mapping[str, Estimate], note: Cell = "", *, wide: bool = True
) -> Table:
    """A row for each value, then one for each reason why others have none."""
    rows: list[list[Cell]] = []
    nulls: dict[str, list[str]] = {}
    for name, estimate in estimates.items():
        if estimate.value is None:
            nulls.setdefault(sentence(estimate.reason or ""), []).append(symbol(name).content)
            continue
        rows.append([symbol(name), meaning(name), number(estimate, name), unit(estimate) or "–"])
        if estimate.reason:
            rows.append(["", quiet(sentence(estimate.reason))])
    for reason, symbols in nulls.items():
        rows.append([formula(f"{', '.join(symbols)} not determined: {reason}")])
    header = ["", "Parameter", "Value ± 2u", "Unit"]
    return Table(title, header if determined(estimates) else [], rows, note, wide)


def facts(
    title: str, rows: Mapping[str, Cell | None], *, wide: bool = False, required: bool = False
) -> Table | None:
    """A fact without a value is left out, unless it is `required`: then it is not supplied."""
    shown = [[name, value or NOT_SUPPLIED] for name, value in rows.items() if value or required]
    return Table(title, [], shown, wide=wide) if shown else None
