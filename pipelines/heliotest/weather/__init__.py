"""Weather files: TMY3, EPW, PVGIS, and tables of twelve monthly means."""

from pathlib import Path
from typing import cast

from heliotest.weather.forms import FORMS
from heliotest.weather.hours import hourly_climate
from heliotest.weather.monthly_table import is_monthly_table, monthly_climate
from heliotest.weather.sheet import read_sheet
from heliotest_models.errors import InputError
from heliotest_models.monthly.climate import Climate
from heliotest_models.monthly.exposure import Exposure
from heliotest_models.monthly.fixed_temperature import rate_year
from heliotest_models.monthly.sources import collector_from_results
from heliotest_models.monthly.surface import Surface, Tracking, facing_equator
from heliotest_models.results.document import Results
from heliotest_models.results.rating import YearlyYield


def read_weather(path: Path, latitude: float | None = None) -> Climate:
    """The climate in a file, whose form is told by its content. Only a table needs `latitude`."""
    sheet = read_sheet(path)
    for form in FORMS:
        if form.recognises(sheet):
            climate = hourly_climate(sheet, form.read(sheet))
            break
    else:
        if not is_monthly_table(sheet):
            raise InputError(
                f"{path}: this is no weather file that heliotest knows.\n"
                f"Give a typical year as {', '.join(form.name for form in FORMS)}, or a CSV table "
                'of twelve monthly means with the header "month,irradiation (kWh/m2/day),ambient".'
            )
        climate = monthly_climate(sheet, latitude)
    if latitude is not None and abs(latitude - climate.latitude) > 0.5:
        raise InputError(
            f"{path}: its latitude is {climate.latitude:g}, but {latitude:g} was given.\n"
            "Leave the latitude out, or use a weather file of that site."
        )
    return climate


def yearly_yield(
    results: Results, weather: Path, tilt: float | None, azimuth: float | None
) -> YearlyYield:
    """A test's heat in a weather year. Without a tilt or an azimuth it faces the equator."""
    climate = read_weather(weather)
    tracking = cast(Tracking, results.conditions.site.get("tracking", "fixed"))
    usual_tilt = round(abs(climate.latitude)) if tracking == "fixed" else 0.0
    surface = Surface(
        tilt=usual_tilt if tilt is None else tilt,
        azimuth=facing_equator(climate.latitude) if azimuth is None else azimuth,
        tracking=tracking,
    )
    return rate_year(collector_from_results(results), Exposure(climate, surface))
