"""The limits against what was measured, and what to measure next."""

from collections.abc import Sequence

from heliotest_dashboards.blocks import Block, Cell, Notice, Notices, Paragraph, Table, formula
from heliotest_dashboards.numbers import COVERAGE, significant
from heliotest_dashboards.parameters import estimates_of, symbol
from heliotest_dashboards.sections.cells import badge, sentence
from heliotest_models.results.base import Requirement
from heliotest_models.results.document import Results
from heliotest_models.results.thermal import Advice

CHECK_THE_LIMITS = (
    "The limits that ship with heliotest must be checked against the laboratory's own copy of "
    "the standard. “Met” means that the measurements meet the limit listed."
)


def campaign_blocks(results: Results) -> list[Block | None]:
    campaign, conditions = results.campaign, results.conditions
    notices = []
    if campaign:
        if campaign.complete:
            notices.append(Notice("good", "Complete", "The campaign meets the limits listed."))
        else:
            text = "The campaign does not meet all the requirements listed."
            notices.append(Notice("warning", "Incomplete", text))
        label = "To improve" if campaign.complete else "Measure next"
        notices += [Notice("note", label, _advice(results, item)) for item in campaign.advice]
    return [
        Notices(notices) if notices else None,
        _requirements("The campaign", campaign.requirements) if campaign else None,
        _requirements("Each point", results.limits),
        Paragraph(f"Limits: {conditions.limits}. {sentence(conditions.limits_note)}"),
    ]


def _requirements(title: str, requirements: Sequence[Requirement]) -> Table | None:
    rows: list[list[Cell]] = [
        [item.name[:1].upper() + item.name[1:], item.required, item.measured, badge(item.status)]
        for item in requirements
    ]
    return Table(title, ["Requirement", "Limit", "Measured", "Status"], rows) if rows else None


def _advice(results: Results, advice: Advice) -> Cell:
    """The message, and each expanded uncertainty now and afterwards."""
    now = estimates_of(results.headline) if results.headline else {}
    gains = []
    for name, expected in advice.expected_u.items():
        u = now[name].u if name in now else None
        before = significant(COVERAGE * u, 2) if u else "undetermined"
        gains.append(f"{symbol(name).content} {before} → {significant(COVERAGE * expected, 2)}")
    if not gains:
        return advice.message
    return formula(f"{sentence(advice.message)}\nExpected U (k = 2): {'; '.join(gains)}.")
