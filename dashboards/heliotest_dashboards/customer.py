"""The results as a customer reads them: what was found, without the operator's keys and mends."""

import re
from typing import Any

from pydantic import BaseModel

from heliotest_dashboards.sections.campaign import limits_are_recalled
from heliotest_models.results.document import Exclusion, Results

# Of the notes, those that state an assumption behind the figures.
_ASSUMPTIONS = ("no-incidence", "tracker-without-stop", "rows-shaded", "fluid-outside-table")
_WORDED = ("reason", "message", "note", "notes", "summary", "interval_reason", "measured")
_TABLES = "analysis|channels|collector|fluid|log|loggers|report|site"
_KEY = re.compile(rf"\b(?:{_TABLES})\.(?:[\w-]+\.)*([a-z_]+)\b|\[+({_TABLES}|exclude)\]+")
_COMMAND = re.compile(r"test\.toml|heliotest [a-z]+|\b[a-z_]+ = [\"\[{tf]")
_MENDS = (
    "add|calibrate|check|clean|compare|correct|declare|exclude|give|leave|log|look|make|measure|"
    "mend|move|name|prefer|remove|repeat|run|see|set|swap|test|try|turn|use"
)
_LEAD_IN = r"(?:(?:if|for|where|to|otherwise|or)\b.*, )?(?:or |otherwise |then )?"
_MEND = re.compile(rf"(?i)^{_LEAD_IN}(?:{_MENDS}) (?!is )")
_MEND_CLAUSE = re.compile(rf"(?:[:;]|, so|, or) (?:{_MENDS}) .*")
_SENTENCE_END = re.compile(rf"(?<=[.?!])\s+(?=[A-Z\"“]|(?:{_TABLES})\.)")


def for_customer(results: Results) -> Results:
    findings = [f for f in results.findings if f.severity != "note" or f.code in _ASSUMPTIONS]
    campaign = results.campaign and results.campaign.model_copy(update={"advice": []})
    conditions = results.conditions
    if conditions.limits_file is None or limits_are_recalled(results):  # else it wrote the note
        note = without_mends(conditions.limits_note)
        conditions = conditions.model_copy(update={"limits_note": note})
    changed = {"findings": findings, "campaign": campaign, "conditions": conditions}
    shown: Results = _reworded(results.model_copy(update=changed))
    return shown


def without_mends(text: str) -> str:
    """The first sentence, which says what was found, and those after it that ask for nothing."""
    first, *others = (_MEND_CLAUSE.sub(".", part) for part in _SENTENCE_END.split(text))
    kept = [s for s in others if not (_KEY.search(s) or _COMMAND.search(s) or _MEND.match(s))]
    return " ".join([_KEY.sub(_in_words, first), *kept])


def _in_words(key: re.Match[str]) -> str:
    words = (key[1] or key[2]).replace("_", " ")
    return words if key.start() else f"The {words}"


def _reworded(part: Any, name: str = "") -> Any:
    if isinstance(part, str):
        return without_mends(part) if name in _WORDED else part
    if isinstance(part, BaseModel) and not isinstance(part, Exclusion):  # the lab's own words
        return part.model_copy(update={key: _reworded(inner, key) for key, inner in part})
    if isinstance(part, dict):
        return {key: _reworded(inner) for key, inner in part.items()}
    if isinstance(part, list) and part and not isinstance(part[0], float):
        return [_reworded(inner, name) for inner in part]
    return part
