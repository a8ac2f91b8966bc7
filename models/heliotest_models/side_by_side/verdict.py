"""Which of two collectors is better at what temperature, in a sentence."""

import math
from collections.abc import Mapping
from itertools import groupby, takewhile
from statistics import median_low

from heliotest_models.monthly.fixed_temperature import SAFE_EXTRAPOLATION
from heliotest_models.results.base import COVERAGE, Estimate
from heliotest_models.side_by_side.items import Item
from heliotest_models.side_by_side.outputs import Outcome, Span

_ROUNDING = 0.5  # W/m²: half the last digit of a printed efficiency
_ROUNDING_OF_HEAT = 0.5  # %: what the last digit of a printed IAM is worth


def outcome_of(difference: Estimate, least: float = 0.0) -> Outcome:
    value = difference.value or 0.0
    if abs(value) <= max(COVERAGE * (difference.u or 0.0), least):
        return "undecided"
    return "higher" if value > 0 else "lower"


def yearly_outcome(percent: Estimate) -> Outcome:
    return outcome_of(percent, _ROUNDING_OF_HEAT)


def spans_of(first: Item, second: Item, power: Mapping[int, Estimate]) -> list[Span]:
    """As far as both were tested, and one of them still gains."""
    tested = min(item.collector.largest_tested or math.inf for item in (first, second))

    def is_judged(at: int) -> bool:
        gains = max(first.power[at].value, second.power[at].value) > 0
        return gains and at <= tested + SAFE_EXTRAPOLATION

    runs = groupby(takewhile(is_judged, power), lambda at: outcome_of(power[at], _ROUNDING))
    listed = ((outcome, list(run)) for outcome, run in runs)
    return [Span(start=run[0], end=run[-1], outcome=outcome) for outcome, run in listed]


def delivers_declared(first: Item, second: Item, spans: list[Span]) -> bool | None:
    """Of a test and a datasheet: whether the test's power is nowhere significantly the lower."""
    if {first.type, second.type} != {"test", "datasheet"} or not spans:
        return None
    short = "lower" if second.type == "test" else "higher"
    return all(span.outcome != short for span in spans)


def by_power(first: Item, second: Item, spans: list[Span], power: Mapping[int, Estimate]) -> str:
    declared, clauses = delivers_declared(first, second, spans), list[str]()
    test, sheet = (first, second) if first.type == "test" else (second, first)
    subject = "the tests cannot" if first.type == second.type == "test" else "these data cannot"
    for span in spans:
        inside = [at for at in power if span.start <= at <= span.end]
        both_gain = [at for at in inside if min(first.power[at].value, second.power[at].value) > 0]
        at = median_low(both_gain or inside)
        where = f"from {span.start:g} to {span.end:g} K" if span.end > at else f"at {at} K"
        where += "" if clauses else " above ambient"
        base, there = first if declared is None else sheet, f" at {at} K" * (span.end > at)
        gap, higher = _gap(power[at], base.power[at].value), span.outcome == "higher"
        if span.outcome != "undecided" and declared is not None:
            more = "more" if higher == (second is test) else "less"
            clause = f"{where} it delivers {more}, by {gap}{there}"
        elif span.outcome != "undecided":
            better = "better" if higher else "worse"
            clause = f"{second.name} is {better} than {first.name} {where}, by {gap}{there}"
        elif not power[at].u:
            clause = f"{where} {second.name} and {first.name} are equal"
        else:
            within = f"within ±{_digits(COVERAGE * (power[at].u or 0))} W/m²{there}"
            clause = f"{where} they agree, {within}"
            if declared is None:
                clause = f"{where} {subject} tell {second.name} from {first.name} ({within})"
        clauses.append(clause)
    text = "; ".join(clauses)
    if declared is not None:
        does = "delivers" if declared else "falls short of"
        return f"{test.name} {does} what {sheet.name} declares: {text}."
    if "test" not in (first.type, second.type):
        return f"On paper, {text}."
    return f"{text[0].upper() if spans[0].outcome == 'undecided' else text[0]}{text[1:]}."


def by_year(second: Item, percent: Mapping[int, Estimate]) -> str:
    """The temperatures at which the yearly heat differs; empty if there is none."""
    clauses = [
        f"{abs(each.value or 0):.1f}% {'more' if outcome == 'higher' else 'less'} at {at} °C"
        for at, each in percent.items()
        if (outcome := yearly_outcome(each)) != "undecided"
    ]
    return f"Over a year, {second.name} gives {', '.join(clauses)}." if clauses else ""


def by_intercept(first: Item, second: Item, fr_ta: Estimate) -> str:
    """Where one of them has no power curve."""
    lacking = " and ".join(item.name for item in (first, second) if not item.power)
    rest = f"There is no power curve of {lacking}"
    if fr_ta.value is None:
        return f"{rest}, so nothing tells which is better."
    size = f"{abs(fr_ta.value):.3f} ± {COVERAGE * (fr_ta.u or 0):.3f} in F_R(τα)"
    if (outcome := outcome_of(fr_ta)) == "undecided":
        found = f"the tests cannot tell {second.name} from {first.name}: they differ by {size}"
    else:
        better = "better" if outcome == "higher" else "worse"
        found = f"{second.name} is {better} than {first.name}, by {size}"
    return f"With the inlet at ambient, {found}. {rest}, so higher temperatures cannot be compared."


def _gap(power: Estimate, base: float) -> str:
    reach = COVERAGE * (power.u or 0.0)
    decimals = int(0 < reach < 10)
    text = f"{abs(power.value or 0):.{decimals}f}" + f" ± {reach:.{decimals}f}" * bool(reach)
    return f"{text} W/m²" + (f" ({abs(power.value or 0) / base:.1%})" if base > 0 else "")


def _digits(size: float) -> str:
    return f"{size:.{int(size < 10)}f}"
