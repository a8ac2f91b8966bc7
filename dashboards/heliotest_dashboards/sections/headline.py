"""The answer: the headline's parameters, their equations, and whether they can be relied on."""

from collections.abc import Collection

from heliotest_dashboards.blocks import (
    Block,
    Card,
    Cards,
    Equation,
    Notice,
    Notices,
    Paragraph,
    formula,
)
from heliotest_dashboards.labels import (
    HEADLINE,
    TEST_EQUATION,
    iam_equation,
    is_of_the_beam,
    leading_parameters,
    mean_equation,
    meaning,
    min_decimals,
    symbol,
    unit,
)
from heliotest_dashboards.numbers import counted, round_to_uncertainty, significant
from heliotest_dashboards.sections.campaign import campaign_notice
from heliotest_dashboards.sections.cells import EXPANDED, TONES, sentence
from heliotest_dashboards.sections.summary import not_to_standard, origin
from heliotest_models.results.base import COVERAGE, Estimate, Finding, Severity
from heliotest_models.results.document import Results

_BY_WEIGHT: tuple[Severity, ...] = ("error", "warning", "note")


def headline_cards(results: Results) -> list[Block]:
    """The standard's parameters, then the other form's; without a fit, what was measured."""
    if fit := results.headline:
        return [
            Cards([_card(name, getattr(fit, name)) for name in names], small=bool(rank))
            for rank, names in enumerate(leading_parameters(results))
            if names
        ]
    if results.dynamic:
        estimates = {name: getattr(results.dynamic, name) for name in ("eta0_b", "a1", "a5")}
    else:
        others = {name: getattr(results, name) for name in ("time_constant", "effective_capacity")}
        estimates = {name: estimate for name, estimate in others.items() if estimate}
    if not estimates:
        return [Paragraph("No parameter was asked for.")]
    return [Cards([_card(name, estimate) for name, estimate in estimates.items()])]


def _card(name: str, estimate: Estimate) -> Card:
    reason = sentence(estimate.reason or "")
    if estimate.value is None:
        return Card(symbol(name), meaning(name), note=_capitalised(reason))
    decimals = min_decimals(name)
    value, expanded = round_to_uncertainty(estimate.value, COVERAGE * (estimate.u or 0), decimals)
    uncertainty = expanded if estimate.u else ""
    return Card(symbol(name), meaning(name), value, uncertainty, unit(estimate), reason)


def _capitalised(text: str) -> str:
    """Unless it opens with a symbol or a key."""
    word = text.partition(" ")[0]
    return text[:1].upper() + text[1:] if word.isascii() and word.isalpha() else text


def headline_equation(results: Results, *, wide: bool) -> Equation | None:
    reported = results.reported()
    if reported is None:
        return None
    fit, (leading, beside) = reported.fit, leading_parameters(results)
    on_mean, symbols = mean_equation(fit)
    lines = [TEST_EQUATION, iam_equation(results)]
    if beside:
        lines.insert(len(lines) if leading == HEADLINE else 0, on_mean)
    area, flow = results.area, getattr(fit, "flow", None) or results.conditions.flow
    basis = f"m² of {area.basis} area ({area.value:g} m²)"
    at_flow = f", at {significant(flow)} kg/s" if flow else ""
    setting = f"{origin(reported)}, per {basis}{at_flow}." if fit.points else f"Per {basis}."
    scope = f"b₀ applies to {'the beam alone' if is_of_the_beam(fit) else 'the whole of I_{T}'}."
    sentences = [setting, symbols * bool(beside), scope * (fit.b0.value is not None)]
    sentences += [f"Parameters as defined in {results.edition}.", EXPANDED]
    return Equation(lines, formula(" ".join(filter(None, sentences))), wide)


def cautions(results: Results, *, incomplete: bool) -> list[Notice]:
    """What must be said on every page. `incomplete` adds an unfinished campaign."""
    notices = []
    if results.simulated:
        notices.append(Notice("note", "Simulated data", "No real collector was measured."))
    if results.errors:
        text = "The test has an error finding, so its results cannot be trusted."
        notices.append(Notice("error", "Error", text))
    if standing := not_to_standard(results):
        notices.append(standing)
    if incomplete and not (standing and results.standard) and (gap := _unfinished(results)):
        notices.append(Notice("warning", "Incomplete test", gap))
    return notices


def _unfinished(results: Results) -> str | None:
    if results.campaign and not results.campaign.complete:
        return "The measurements do not meet all the requirements listed."
    fit = results.headline
    if fit is None:
        return "No efficiency test was evaluated." if results.dynamic is None else None
    if fit.fr_ta.value is None:
        return "The efficiency was not determined."
    return None


def finding_notices(results: Results, *severities: Severity) -> Notices | None:
    """The findings of these severities, or of all, the gravest first."""
    notices = [
        Notice(severity, severity.capitalize(), finding.message)
        for severity in severities or _BY_WEIGHT
        for finding in results.findings
        if finding.severity == severity
    ]
    return Notices(notices) if notices else None


def at_a_glance(results: Results, *, wide: bool, omitted: Collection[str] = ()) -> Notices:
    """One line for each question that a reader asks first, but for the `omitted` sections."""
    notices = [_findings_count(results.findings)]
    if campaign := results.campaign:
        notices.append(campaign_notice(results, campaign, "#campaign"))
    if results.deviations:
        text = f"{len(results.deviations)} listed."
        notices.append(Notice("note", "Deviations", text, "#deviations"))
    if (model := results.model) and model.points != 0 and "design" not in omitted:
        if model.agrees:
            notices.append(Notice("good", "As designed", "It agrees with the model.", "#design"))
        else:
            text = "It does not agree with the model."
            notices.append(Notice("warning", "Not as designed", text, "#design"))
    if results.acceptance and results.acceptance.verdicts:
        notices.append(_acceptance([verdict.outcome for verdict in results.acceptance.verdicts]))
    if results.history and (changes := results.history.changes) and "history" not in omitted:
        text = f"{counted(len(changes), 'change')} over time that noise does not explain."
        notices.append(Notice("warning", "Changed", text, "#history"))
    return Notices(notices, wide)


def _findings_count(findings: list[Finding]) -> Notice:
    """Notes are not counted, since most are for the operator alone."""
    counts = {weight: sum(f.severity == weight for f in findings) for weight in _BY_WEIGHT[:2]}
    href = "#findings" if findings else None
    if listed := ", ".join(counted(count, weight) for weight, count in counts.items() if count):
        return Notice("error" if counts["error"] else "warning", "Findings", f"{listed}.", href)
    return Notice("good", "Findings", "No warnings." if findings else "No findings.", href)


def _acceptance(outcomes: list[str]) -> Notice:
    worst = next(outcome for outcome in ("fail", "inconclusive", "pass") if outcome in outcomes)
    text = f"Acceptance criteria passed: {outcomes.count('pass')} of {len(outcomes)}."
    return Notice(TONES[worst], worst.capitalize(), text, "#acceptance")
