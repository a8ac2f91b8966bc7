"""The [report] table of test.toml: what only the laboratory can state."""

from datetime import date, datetime
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from heliotest_models.schema import Number, Positive, Table, explained

# The keys of test.toml for what ISO/IEC 17025 asks of every test report, as recalled.
REQUIRED_KEYS = (
    "report.laboratory",
    "report.laboratory_address",
    "report.customer",
    "report.customer_address",
    "report.authorised_by",
    "collector.manufacturer",
    "collector.model",
    "collector.serial",
)
# What it asks for where that matters, which only the laboratory can judge.
USUAL_KEYS = (
    "report.location",
    "report.tested_by",
    "report.description",
    "report.received",
    "report.condition",
    "report.sampling",
    "report.customer_data",
    "report.rig",
    # What a datasheet states.
    "collector.gross_length",
    "report.width",
    "report.height",
    "report.mass",
    "report.fluid_volume",
    "report.max_temperature",
    "report.max_pressure",
)


def _as_text(value: object) -> object:
    """TOML reads 2026-03-01 as a date and 17 as a number; the report prints them as written."""
    if isinstance(value, datetime):
        return value.isoformat(sep=" ", timespec="minutes")
    if isinstance(value, date) or type(value) is int:
        return str(value)
    return (value.strip() or None) if isinstance(value, str) else value


# The limits keep the summary on one page and the running header on its line.
Line = Annotated[Annotated[str, Field(max_length=200)] | None, BeforeValidator(_as_text)]
Prose = Annotated[Annotated[str, Field(max_length=10_000)] | None, BeforeValidator(_as_text)]


# A report always has its summary, identity, deviations, acceptance and statements besides.
ReportSection = Literal[
    "rig",
    "method",
    "results",
    "rating",
    "uncertainty",
    "other-evaluations",
    "design",
    "history",
    "days",
    "data",
    "points",
    "files",
]
USUAL_SECTIONS = tuple(name for name in get_args(ReportSection) if name != "days")


class Photograph(Table):
    file: str  # PNG, JPEG or SVG; a path, relative to test.toml
    caption: Line = None


def file_alone(value: object) -> object:
    """In a list of tables, a path stands for { file = path }."""
    return {"file": value} if isinstance(value, str) else value


class ReportDetails(Table):
    """Every key is optional; the report shows one that is left out as not supplied."""

    number: Line = explained(
        None, "Report number", "Each issue adds its serial. By default the test's name.", rare=True
    )
    date: Line = explained(
        None, "Date of the draft", "An issued report bears the day of its issue.", rare=True
    )
    laboratory: Line = explained(None, "Laboratory")
    laboratory_address: Prose = explained(None, "Laboratory's address")
    location: Prose = explained(None, "Place of the test")
    customer: Line = explained(None, "Customer")
    customer_address: Prose = explained(None, "Customer's address")
    tested: Line = explained(None, "Dates of the test", "For logs that carry no date.", rare=True)
    tested_by: Line = explained(None, "Tested by")
    authorised_by: Line = explained(None, "Authorised by", "Who signs the report.")
    logo: str | None = explained(None, "Logo", "PNG, JPEG or SVG.", rare=True, path=True)
    font: str | None = explained(
        None,
        "Font",
        "TrueType or OpenType, for scripts that the shipped font lacks.",
        rare=True,
        path=True,
    )

    description: Prose = explained(None, "Description of the collector", rare=True)
    condition: Prose = explained(None, "Condition as received", rare=True)
    received: Line = explained(None, "Date of receipt", rare=True)
    sampling: Prose = explained(None, "Sampling", "How the collector was chosen.", rare=True)
    customer_data: Prose = explained(
        None, "Customer's data", "Which of the data the customer supplied.", rare=True
    )
    rig: Prose = explained(None, "Test rig", rare=True)
    deviations: Prose = explained(
        None, "Deviations", "From the method, and why the test stands all the same.", rare=True
    )
    remarks: Prose = explained(None, "Remarks", rare=True)
    accreditation: Prose = explained(
        None,
        "Accreditation",
        "Without a statement, the report says that it claims none.",
        rare=True,
    )
    closing_statement: Prose = explained(
        None,
        "Closing statement",
        "It takes the place of the usual one above the signatures.",
        rare=True,
    )
    photographs: Annotated[
        list[Annotated[Photograph, BeforeValidator(file_alone)]], Field(max_length=24)
    ] = explained([], "Photographs", "PNG, JPEG or SVG.", rare=True, path=True)
    sections: list[ReportSection] = explained(
        list(USUAL_SECTIONS), "Sections", "Beside those that every report has.", rare=True
    )

    width: Positive | None = explained(None, "Gross width", unit="m", rare=True)
    height: Positive | None = explained(None, "Height", unit="m", rare=True)
    mass: Positive | None = explained(None, "Mass when empty", unit="kg", rare=True)
    fluid_volume: Positive | None = explained(None, "Fluid volume", unit="L", rare=True)
    max_temperature: Number | None = explained(
        None, "Highest operating temperature", unit="°C", rare=True
    )
    max_pressure: Positive | None = explained(
        None, "Highest operating pressure", unit="Pa", rare=True
    )
