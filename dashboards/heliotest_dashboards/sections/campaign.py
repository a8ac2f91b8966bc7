"""The limits against what was measured, and what to measure next."""

from collections import Counter
from collections.abc import Sequence

from heliotest_dashboards.blocks import Block, Cell, Notice, Notices, Paragraph, Table, Tone
from heliotest_dashboards.sections.cells import badge, sentence
from heliotest_models.results.base import Requirement
from heliotest_models.results.document import Results
from heliotest_models.results.thermal import Campaign

CHECK_THE_LIMITS = (
    "The limits that ship with heliotest must be checked against the laboratory's own copy of "
    "the standard. “Met” means that the measurements meet the limit listed."
)


def campaign_blocks(results: Results) -> list[Block | None]:
    campaign, conditions = results.campaign, results.conditions
    advice = (
        [Notice("note", "Advice", item.message) for item in campaign.advice] if campaign else []
    )
    notices = [campaign_notice(results, campaign), *advice] if campaign else []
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


def campaign_notice(results: Results, campaign: Campaign, href: str | None = None) -> Notice:
    """One method's campaign can complete a test, so the counts say what else is not met."""
    statuses = Counter(item.status for item in [*campaign.requirements, *results.limits])
    counts = [f"{statuses[s]} {s}" for s in ("met", "not met", "not checked") if statuses[s]]
    text = f"Requirements listed: {', '.join(counts) or 'none'}."
    if campaign.complete and statuses.keys() <= {"met"}:
        text = "The campaign meets the limits listed."
    elif campaign.complete:
        text = f"Enough was measured. {text}"
    tone: Tone = "good" if campaign.complete else "warning"
    return Notice(tone, "Complete" if campaign.complete else "Incomplete", text, href)
