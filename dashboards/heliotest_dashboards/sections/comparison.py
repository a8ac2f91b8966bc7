"""The sections of a comparison, the same on its page and on paper."""

from heliotest_dashboards.blocks import Notice, Notices, Section, section
from heliotest_dashboards.charts import side_by_side as charts
from heliotest_dashboards.sections import side_by_side as tables
from heliotest_models.side_by_side.outputs import SideBySide


def comparison_sections(found: SideBySide) -> list[Section]:
    notes = [Notice("note", "Note", note) for note in tables.notes(found)]
    return [
        section(
            "Which is better",
            Notices(tables.verdicts(found)),
            charts.power_figure(found),
            charts.difference_figure(found),
            tables.item_table(found),
        ),
        section("Power", *tables.power_tables(found)),
        section("Yearly heat", *tables.heat_tables(found)),
        section("Parameters", *tables.parameter_tables(found)),
        section("IAM", *tables.iam_tables(found), *charts.iam_figures(found)),
        section("Uncertainty", tables.shared_table(found), tables.budget_table(found)),
        section("Notes", Notices(notes) if notes else None),
    ]
