"""The parameters week by week, or month by month."""

from heliotest_dashboards.blocks import Block, Cell, Notice, Notices, Paragraph, Table, formula
from heliotest_dashboards.charts.estimates import history_panels
from heliotest_dashboards.parameters import symbol, unit
from heliotest_dashboards.sections.cells import ABSENT, METHODS, null_notes, number
from heliotest_models.results.history import History


def history_blocks(history: History | None) -> list[Block | None]:
    if history is None or not history.periods:
        return []
    changes = [Notice("warning", change.date, change.message) for change in history.changes]
    return [
        Notices(changes) if changes else None,
        history_panels(history),
        None if changes else Paragraph("No change was flagged."),
        _period_table(history),
    ]


def _period_table(history: History) -> Table:
    units: dict[str, str] = {}
    for period in history.periods:
        for name, estimate in period.estimates.items():
            units[name] = units.get(name) or unit(estimate)
    header: list[Cell] = ["From", "To", "Points"]
    header += [formula(f"{symbol(name).content} [{text or '–'}]") for name, text in units.items()]
    rows = [
        [
            period.start,
            period.end,
            f"{period.points:,}",
            *(
                number(period.estimates[name], name) if name in period.estimates else ABSENT
                for name in units
            ),
        ]
        for period in history.periods
    ]
    nulls = null_notes(e for period in history.periods for e in period.estimates.values())
    title = f"The {METHODS.get(history.method or '', 'fit')} of each {history.by}"
    note = f"± is twice the noise, without the sensors' calibration.{nulls}"
    return Table(title, header, rows, note, folded=True)
