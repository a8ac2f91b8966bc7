"""The limits against what was measured, and what to measure next."""

from collections.abc import Sequence

from heliotest_dashboards.blocks import Block, Cell, Notice, Notices, Paragraph, Table, Tone
from heliotest_dashboards.sections.cells import badge, sentence
from heliotest_models.results.base import Requirement
from heliotest_models.results.document import Results
from heliotest_models.results.thermal import Campaign

_RECALLED = "The limits listed were recalled, not read in the standard."
_UNCHECKED = "not read in the standard"  # in the note of each standard's shipped file
_NAMED = 3  # of the requirements that are not met
_OBLIQUE = "Points beyond the limit on incidence are not counted here."
_ALL_FITTED = " The extended evaluation fits them too, and those outside any other limit."


def campaign_blocks(results: Results) -> list[Block | None]:
    campaign = results.campaign
    advice = (
        [Notice("note", "Advice", item.message) for item in campaign.advice] if campaign else []
    )
    notices = [campaign_notice(results, campaign), *advice] if campaign else []
    return [
        Notices(notices) if notices else None,
        _requirements("The campaign", campaign.requirements) if campaign else None,
        _requirements("Each steady point", results.limits, _uncounted(results)),
        Paragraph(
            f"{limits_label(results)}: {results.conditions.limits}. {_limits_origin(results)}"
        ),
    ]


def _uncounted(results: Results) -> str:
    if not any("near-normal" in held.measured for held in results.limits):
        return ""
    steady = results.reported("steady-state")
    return _OBLIQUE + _ALL_FITTED * bool(steady and steady.evaluation == "extended")


def limits_label(results: Results) -> str:
    return "Standard" if results.standard else "Limits"


def limits_are_recalled(results: Results) -> bool:
    """A copy of a standard's shipped limits counts as recalled until its note is rewritten."""
    conditions = results.conditions
    unchecked = conditions.limits_file is None or _UNCHECKED in conditions.limits_note
    return unchecked and results.standard is not None


def _limits_origin(results: Results) -> str:
    file, note = results.conditions.limits_file, sentence(results.conditions.limits_note)
    return f"The limits are from the laboratory's file {file}. {note}" if file else note


def limits_statement(results: Results) -> str:
    """For above the signatures."""
    recalled = _RECALLED * limits_are_recalled(results)
    return f"{recalled} “Met” means that the measurements meet the limit listed.".strip()


def _requirements(title: str, requirements: Sequence[Requirement], note: str = "") -> Table | None:
    rows: list[list[Cell]] = [
        [item.name[:1].upper() + item.name[1:], item.required, item.measured, badge(item.status)]
        for item in requirements
    ]
    return (
        Table(title, ["Requirement", "Limit", "Measured", "Status"], rows, note) if rows else None
    )


def campaign_notice(results: Results, campaign: Campaign, href: str | None = None) -> Notice:
    """One method's campaign can complete a test, so the counts say what else is not met."""
    count = results.requirement_count
    text = f"Requirements listed: {count}."
    unmet = [held.name for held in results.requirements if held.status == "not met"]
    names = "; ".join(unmet[:_NAMED]) + f"; and {len(unmet) - _NAMED} more" * (len(unmet) > _NAMED)
    if not campaign.complete:
        text = f"More must be measured for the reported method. {text}"
        text += f" Not met: {names}." * bool(unmet)
    elif unmet or count.not_checked:
        text = f"Enough was measured. {text}"
        text += f" Not met, but not needed to finish the test: {names}." * bool(unmet)
    tone: Tone = "warning" if not campaign.complete else "note" if count.not_met else "good"
    return Notice(tone, "Complete" if campaign.complete else "Incomplete", text, href)
