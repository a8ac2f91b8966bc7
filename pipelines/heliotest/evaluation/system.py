"""Yield and utilizability: read the collector and the weather that are named, and compute."""

from pathlib import Path
from typing import Any

from heliotest.description.installation import WeatherYear
from heliotest.description.loading import load_design
from heliotest.description.results_file import load_datasheet, load_parameters, results_path
from heliotest.description.toml_files import read_toml, validate
from heliotest.weather import read_weather
from heliotest_models.errors import InputError
from heliotest_models.monthly.climate import Climate
from heliotest_models.monthly.collector import Collector
from heliotest_models.monthly.exposure import Exposure
from heliotest_models.monthly.fixed_temperature import rate_year
from heliotest_models.monthly.outputs import Prediction, Utilizability
from heliotest_models.monthly.prediction import predict
from heliotest_models.monthly.sources import (
    collector_from_results,
    designed_collector,
    typed_collector,
)
from heliotest_models.monthly.survey import Options, survey
from heliotest_models.monthly.system import TYPED, CollectorTable, System
from heliotest_models.mounting import Aperture, Mounting
from heliotest_models.results.document import Results
from heliotest_models.results.rating import YearlyYield


def predict_system(system: Path | dict[str, Any], results: Results | None = None) -> Prediction:
    """From a system file or its content. `results` stand in for the collector that it names."""
    if isinstance(system, Path):
        content, source, folder, name = read_toml(system), str(system), system.parent, system.stem
    else:
        content, source, folder, name = system, "The system", Path(), "system"
    if results is not None and isinstance(table := content.get("collector", {}), dict):
        if own := table.keys() & {*TYPED, "design", "datasheet"}:  # a b0 is then that collector's
            table = {key: value for key, value in table.items() if key not in {*own, "b0"}}
        content = content | {"collector": table | {"results": results.name}}
    tables = validate(content, System, source)
    collector = _collector(tables.collector, source, folder, results)
    site, weather = tables.climate, folder / tables.climate.weather
    climate = read_weather(weather, site.latitude, site.albedo, site.sky)
    if climate.ambient is None:
        raise InputError(
            f"{weather}: the table has no ambient temperature, and the heat depends on it.\n"
            + (
                "Download it with the air temperature."
                if climate.hours
                else 'Add a column "ambient (degC)".'
            )
        )
    return predict(tables.name or name, tables, collector, climate)


def _collector(
    table: CollectorTable, source: str, folder: Path, results: Results | None
) -> Collector:
    if table.design:
        design = load_design(folder / table.design)
        return designed_collector(design, table.design, table.tilt or 0.0, table.flow)
    if table.datasheet:
        return collector_from_results(load_datasheet(folder / table.datasheet), table.b0)
    if not table.results:
        try:
            return typed_collector(table)
        except ValueError as error:
            raise InputError(f"{source}: {error}") from None
    origin = table.results
    if results is None:
        path = results_path(folder / table.results)
        results, origin = load_parameters(path), str(path)
    collector = collector_from_results(
        results, table.b0, table.fit, concentrates=table.concentration > 1
    )
    if len(collector.undetermined) == 2:
        raise InputError(
            f"{origin}: no yield can be given, as {collector.undetermined['inlet']}.\n"
            "Complete the test, or type the parameters into the system's [collector]."
        )
    return collector


def survey_weather(weather: Path, given: dict[str, Any]) -> tuple[Utilizability, Exposure]:
    """`given` holds the keys of Options."""
    options = validate(given, Options, "utilizability")
    climate = read_weather(weather, options.latitude, options.albedo, options.sky)
    exposure = Exposure(climate, options.surface(climate.latitude, options.albedo, options.sky))
    method = options.method or ("hourly" if climate.hours else "ratios")
    return survey(exposure, method, options.critical, options.critical_to), exposure


def yearly_yield(
    results: Results, climate: Climate, tilt: float | None, azimuth: float | None
) -> YearlyYield:
    """A test's heat in a weather year. Without a tilt or an azimuth it faces the equator."""
    site = results.conditions.site
    mounting = {key: site[key] for key in Mounting.model_fields if site.get(key) is not None}
    if tilt is None and mounting.get("tracking", "fixed") == "fixed":
        tilt = round(abs(climate.latitude))
    aperture = Aperture.model_validate(mounting | {"tilt": tilt, "azimuth": azimuth})
    surface = aperture.surface(climate.latitude)
    return rate_year(collector_from_results(results), Exposure(climate, surface))


def annual_output(results: Results, place: WeatherYear, climate: Climate) -> YearlyYield:
    """As on a Solar Keymark datasheet: a fixed collector alone, whatever the test's rig was.

    The usual tilt is the latitude less 15°, to the nearest 5°, which gives those of the Keymark's
    four places. A concentrator keeps its tracker.
    """
    tracking = results.conditions.site.get("tracking", "fixed")
    if not results.collector.properties.concentrates:
        tracking = "fixed"
    tilt = place.tilt
    if tilt is None and tracking == "fixed":
        tilt = max(5 * round((abs(climate.latitude) - 15) / 5), 0)
    aperture = Aperture.model_validate(
        {"tracking": tracking, "tilt": tilt, "azimuth": place.azimuth}
    )
    exposure = Exposure(climate, aperture.surface(climate.latitude))
    year = rate_year(collector_from_results(results), exposure)
    return year.model_copy(update={"weather": place.name or year.weather})
