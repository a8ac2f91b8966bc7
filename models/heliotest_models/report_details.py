"""The [report] table of test.toml: what only the laboratory can state."""

from heliotest_models.schema import Table


class ReportDetails(Table):
    laboratory: str | None = None
    customer: str | None = None
    number: str | None = None
    logo: str | None = None  # a path, relative to test.toml
