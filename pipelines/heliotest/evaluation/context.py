"""The parts of the results that say what was tested, and how."""

from collections.abc import Iterator

import numpy as np

from heliotest.description.loading import shipped_limits
from heliotest.description.log_form import MAIN_LOG
from heliotest.description.sources import Calibration, Source
from heliotest.description.test import Test
from heliotest.evaluation.biases import bias_of, bias_text, instruments_of
from heliotest.evaluation.calibration import dated_calibrations
from heliotest.evaluation.fluid_state import fluid_of
from heliotest.logs.types import DATED, Clock
from heliotest_models.arrays import Array
from heliotest_models.measurements import Biases, Measurements
from heliotest_models.quantities import CHANNELS
from heliotest_models.results.document import Collector, Conditions, Sensor
from heliotest_models.zones import from_epoch


def collector_of(test: Test) -> Collector:
    table = test.description.collector
    return Collector(areas=table.areas, **table.model_dump(include=set(Collector.model_fields)))


def conditions_of(
    test: Test,
    used: Measurements,
    fitted: Measurements | None,
    clock: Clock,
    density: float | None,
    biases: Biases,
) -> Conditions:
    """The flow is that of the `fitted` rows, since the parameters hold for it."""
    description = test.description
    start = end = None
    if used.time is not None and len(used) and clock in DATED:
        start, end = (
            from_epoch(round(time)).isoformat() for time in (used.time.min(), used.time.max())
        )
    channels, fluid = description.channels, description.fluid
    limits = description.analysis.limits
    site = description.site.model_dump(exclude={"source"}, exclude_unset=True)
    sensors = [
        sensor
        for name in CHANNELS
        if getattr(channels, name)
        for sensor in _sensors(test, name, density or 1.0, used)
    ]
    if area := biases.get("area"):
        source = f"{description.collector.reference_area} area, {description.collector.area:g} m²"
        sensors.append(
            Sensor(
                channel="area", source=source, bias=bias_text("area", area), assumed=area.assumed
            )
        )
    return Conditions(
        fluid=fluid_of(test).name,
        limits=test.limits.title,
        limits_note=test.limits.note,
        limits_file=None if limits in shipped_limits() else limits,
        source=description.site.source,
        site={key: value for key, value in site.items() if not isinstance(value, list)},
        zone_unknown=clock == "local" or None,
        timezone=description.log.timezone,
        start=start,
        end=end,
        flow=_mean((fitted or used).flow),
        heat_capacity=_mean(used.heat_capacity),
        density=None if fluid.heat_capacity and not fluid.density else density,
        wind=_mean(used.wind),
        sensors=sensors,
        instruments=instruments_of(biases),
    )


def _mean(values: Array | None) -> float | None:
    known = np.empty(0) if values is None else values[np.isfinite(values)]
    return float(known.mean()) if known.size else None


def _sensors(test: Test, name: str, density: float, used: Measurements) -> Iterator[Sensor]:
    """A channel's sensor under each of its calibrations."""
    channels = test.description.channels
    source: Source = getattr(channels, name)
    unit = channels.unit_name(name)
    origin = "outlet − inlet"
    if source.columns:
        origin = ", ".join(f"column {c}" if isinstance(c, int) else c for c in source.columns)
        origin = f"mean of {origin}" if len(source.columns) > 1 else origin
        origin += f" ({source.logger})" if source.logger != MAIN_LOG else ""
    elif source.value is not None:
        origin = f"constant, {source.value:g} {unit}"

    def sensor(declared: float | str | None, calibration: str | None, *words: str | None) -> Sensor:
        bias = bias_of(test, name, declared, density)
        return Sensor(
            channel=name,
            source=origin,
            bias=bias_text(name, bias) if bias else None,
            assumed=bool(bias and bias.assumed),
            calibration=calibration,
            description=", ".join(filter(None, words)) or None,
        )

    dated = dated_calibrations(test.description, name)
    if isinstance(source.calibration, Calibration):
        yield sensor(None, _formula(source.calibration, unit), source.sensor)
    elif not dated or used.time is None or (used.time < dated[0][0].timestamp()).any():
        yield sensor(None, f"none before {dated[0][1].since}" if dated else None, source.sensor)
    instrument = source.sensor
    for _, each in dated:
        instrument = each.sensor or instrument
        yield sensor(
            each.bias, f"from {each.since}: {_formula(each, unit)}", instrument, each.certificate
        )


def _formula(calibration: Calibration, unit: str) -> str:
    terms = [
        f"{factor:.10g}" + {0: "", 1: " x"}.get(power, f" x^{power}")
        for power, factor in enumerate(calibration.coefficients)
    ]
    return f"{' + '.join(terms).replace('+ -', '− ')}, in {unit}"
