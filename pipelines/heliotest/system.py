"""Read a system file, with the collector and the weather that it names, and predict its yield."""

from pathlib import Path

from heliotest.design import load_design
from heliotest.results_file import load_results, results_path
from heliotest.toml_files import load_toml
from heliotest.weather import read_weather
from heliotest_models.errors import InputError
from heliotest_models.monthly.collector import Collector
from heliotest_models.monthly.outputs import Prediction
from heliotest_models.monthly.prediction import predict
from heliotest_models.monthly.sources import (
    collector_from_results,
    designed_collector,
    typed_collector,
)
from heliotest_models.monthly.system import CollectorTable, System


def predict_system(path: Path) -> Prediction:
    system = load_toml(path, System)
    collector = _collector(system.collector, path)
    weather = path.parent / system.climate.weather
    climate = read_weather(weather, system.climate.latitude)
    if climate.ambient is None:
        raise InputError(
            f"{weather}: the table has no ambient temperature, and the heat depends on it.\n"
            'Add a column "ambient (degC)".'
        )
    return predict(system.name or path.stem, system, collector, climate)


def _collector(table: CollectorTable, path: Path) -> Collector:
    if table.design:
        design = load_design(path.parent / table.design)
        return designed_collector(design, table.design, table.tilt or 0.0, table.flow)
    if not table.results:
        try:
            return typed_collector(table)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
    results = results_path(path.parent / table.results)
    collector = collector_from_results(load_results(results), table.b0, table.fit)
    if len(collector.undetermined) == 2:
        raise InputError(
            f"{results}: no yield can be given, as {collector.undetermined['inlet']}.\n"
            f"Complete the test, or type the parameters into [collector] in {path}."
        )
    return collector
