"""What an evaluation gives: results, frames, charts, and the page and report on request."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl
import polars.selectors as cs

from heliotest.files import DASHBOARD_FILE, REPORT_FILE, RESULTS_FILE, write_file
from heliotest_dashboards.blocks import as_text
from heliotest_dashboards.charts.clock import Clock
from heliotest_dashboards.labels import DAY_SUMS
from heliotest_dashboards.sections import summary
from heliotest_dashboards.view import TestView

if TYPE_CHECKING:
    import altair as alt
    import lmfit


@dataclass(frozen=True, repr=False)
class Evaluation:
    """One evaluated test. `heliotest.evaluate` makes it."""

    view: TestView
    fits: Mapping[str, "lmfit.minimizer.MinimizerResult"] = field(default_factory=dict)

    @property
    def results(self) -> dict[str, Any]:
        """The content of results.json."""
        return self.view.results.model_dump(mode="json")

    @property
    def points(self) -> pl.DataFrame:
        """One row per steady point."""
        return self._timed(self.view.points)

    @property
    def intervals(self) -> pl.DataFrame:
        """One row per mean of the quasi-dynamic regression."""
        return self._timed(self.view.intervals)

    @property
    def days(self) -> pl.DataFrame:
        """One row per day: its irradiation, useful heat, efficiency and exergy efficiency."""
        rows = [
            (day.day, day.date, day.hours, *(getattr(day, name).value for name in DAY_SUMS))
            for day in self.view.results.days or []
        ]
        numbers = ["hours", *(n if "efficiency" in n else f"{n}_kwh_m2" for n in DAY_SUMS)]
        schema = {"day": pl.Int64, "date": pl.String} | dict.fromkeys(numbers, pl.Float64)
        return pl.DataFrame(rows, schema, orient="row").with_columns(
            pl.col("date").str.to_date("%F")
        )

    @property
    def charts(self) -> list[str]:
        """The names of the charts that this test has data for."""
        from heliotest_dashboards.figures import chart_names

        return chart_names(self.view)

    def chart(self, name: str) -> "alt.TopLevelMixin":
        """An Altair chart, such as "efficiency", "iam", "residuals" or "time-series"."""
        from heliotest_dashboards.figures import named_chart

        return named_chart(self.view, name)

    def chart_data(self, name: str) -> pl.DataFrame:
        """The points and curves that the chart draws."""
        from heliotest_dashboards.figures import chart_table

        return chart_table(self.view, name)

    def save_chart(self, name: str, path: str | PathLike[str]) -> None:
        """Write the chart as .svg, .png or .pdf, or its data as .csv, by the path's ending."""
        from heliotest_dashboards.figures import chart_file

        write_file(Path(path), chart_file(self.view, name, Path(path).suffix[1:].lower()))

    def dashboard(self) -> str:
        """dashboard.html"""
        from heliotest_dashboards.html.dashboard import dashboard_html

        return dashboard_html(self.view)

    def report(self) -> bytes:
        """report.pdf"""
        from heliotest_dashboards.pdf.report import report_pdf

        return report_pdf(self.view)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write results.json, dashboard.html and report.pdf into the folder."""
        write_file(Path(folder, RESULTS_FILE), self.view.results.to_json())
        write_file(Path(folder, DASHBOARD_FILE), self.dashboard())
        write_file(Path(folder, REPORT_FILE), self.report())

    def __repr__(self) -> str:
        results = self.view.results
        lines = [f"Evaluation of {summary.title(results)}: {summary.basis(results)}"]
        if table := summary.parameter_summary(results):
            rows = [[as_text(cell).plain for cell in row] for row in (table.header, *table.rows)]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
            lines.append(as_text(table.note).plain)
        findings = [f"{finding.severity}: {finding.message}" for finding in results.findings]
        return "\n".join([*lines, *summary.remarks(results), *findings])

    def _repr_html_(self) -> str:
        from heliotest_dashboards.html.notebook import notebook_html

        return notebook_html(self.view)

    def _timed(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Times without a date are durations."""
        if not Clock.of(self.view.results.conditions, frame).elapsed:
            return frame.clone()
        return frame.with_columns(cs.datetime().dt.epoch("us").cast(pl.Duration("us")))
