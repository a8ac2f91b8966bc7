"""heliotest utilizability"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from heliotest.cli.printing import check_page_name, print_monthly, write_page
from heliotest_models.errors import InputError


def _number(metavar: str, least: float, most: float, meaning: str) -> object:
    return typer.Option(metavar=metavar, min=least, max=most, help=meaning)


def command(
    weather: Annotated[
        Path,
        typer.Argument(
            metavar="WEATHER",
            help="A TMY3, EPW, NSRDB, SAM or PVGIS file, or a table of monthly means.",
        ),
    ],
    critical: Annotated[float, _number("W/m2", 0, 10_000, "The critical irradiance.")],
    tilt: Annotated[float | None, _number("D", 0, 180, "From the horizontal.")] = None,
    azimuth: Annotated[
        float | None, _number("D", 0, 360, "Clockwise from north. Default: facing the equator.")
    ] = None,
    method: Annotated[
        Literal["hourly", "ratios", "klein", "cpr", "emd"] | None,
        typer.Option(help="Default: hourly, or ratios for monthly means."),
    ] = None,
    critical_to: Annotated[
        float | None,
        _number("W/m2", 0, 10_000, "Bound a level that varies from --critical to this."),
    ] = None,
    tracking: Annotated[
        Literal["fixed", "single-axis", "two-axis"],
        typer.Option(help="With a single axis, --tilt and --azimuth describe the axis."),
    ] = "fixed",
    max_rotation: Annotated[float | None, _number("D", 0, 180, "Where that axis stops.")] = None,
    row_pitch: Annotated[float | None, _number("M", 0, 1000, "From one row to the next.")] = None,
    row_length: Annotated[float | None, _number("M", 0, 1000, "Up a row's slope.")] = None,
    concentration: Annotated[float, _number("C", 1, 100_000, "Of a tracking concentrator.")] = 1,
    albedo: Annotated[float, _number("R", 0, 1, "The ground's reflectance.")] = 0.2,
    sky: Annotated[
        Literal["isotropic", "hay-davies"], typer.Option(help="The model of the diffuse light.")
    ] = "isotropic",
    latitude: Annotated[float | None, _number("D", -90, 90, "For a table that gives none.")] = None,
    steps: Annotated[
        bool, typer.Option("--steps", help="Show the method's intermediate values too.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the numbers as JSON.")] = False,
    chart: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Draw all methods into this page.")
    ] = None,
) -> None:
    """Calculate each month's share of the radiation that lies above a critical level."""
    from heliotest.evaluation.system import survey_weather
    from heliotest_dashboards.sections import monthly as monthly_tables
    from heliotest_models.monthly.survey import survey
    from heliotest_models.monthly.utilizability import METHODS

    check_page_name(chart)
    if tilt is None and tracking == "fixed":
        raise InputError("--tilt is missing. Give it in degrees from the horizontal.")
    if concentration > 1 and tracking == "fixed":
        raise InputError("A concentrating collector must follow the sun. Give --tracking too.")
    level = {"critical": critical, "critical_to": critical_to, "method": method}
    mount = {"tilt": tilt, "azimuth": azimuth, "tracking": tracking, "max_rotation": max_rotation}
    field = {"row_pitch": row_pitch, "row_length": row_length, "concentration": concentration}
    site = {"albedo": albedo, "sky": sky, "latitude": latitude}
    found, exposure = survey_weather(weather, {**level, **mount, **field, **site})
    tables = [monthly_tables.utilizability_table(found)]
    tables += [monthly_tables.steps_table(found)] * steps
    print_monthly(found, [monthly_tables.setting_line(found)], tables, as_json=as_json)
    if chart is not None:
        from heliotest_dashboards.html.monthly_page import utilizability_html

        others = {name: survey(exposure, name, found.critical).utilizability for name in METHODS}
        write_page(chart, utilizability_html(found, others))
