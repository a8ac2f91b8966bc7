"""Heat from a collector that is held at one mean temperature, hour by hour."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliotest_models.arrays import STEFAN_BOLTZMANN, ZERO_CELSIUS, Array
from heliotest_models.methods.equation import LOSSES, REFERENCE_WIND, Conditions, heat_loss
from heliotest_models.methods.sky import estimated_longwave
from heliotest_models.monthly.collector import Collector
from heliotest_models.monthly.exposure import Exposure
from heliotest_models.monthly.outputs import Series, estimates, undetermined
from heliotest_models.results.rating import YearlyYield

MEAN_TEMPERATURES = (25.0, 50.0, 75.0)
WIND_AT_COLLECTOR = 0.5  # of the wind at 10 m
SAFE_EXTRAPOLATION = 10.0  # K beyond the test, in the mean over the operating hours


def power(collector: Collector, exposure: Exposure, temperature: float) -> Array:
    """ISO 9806's equation without its capacity term [W/m²]. The pump runs on a gain in daylight."""
    hours, plane, values = exposure.hours, exposure.plane, collector.values
    assert hours.ambient is not None
    wind = 0.0 if hours.wind is None else WIND_AT_COLLECTOR * hours.wind - REFERENCE_WIND
    at = Conditions(irradiance=plane.total, excess=temperature - hours.ambient, extra_wind=wind)
    if values.get("a4") or values.get("a7"):
        at = replace(at, net_longwave=net_longwave(exposure, hours.ambient))
    eta0 = values["eta0_b"] if "eta0_b" in values else values["eta0_hem"]
    losses = {name: value for name, value in values.items() if name in LOSSES}
    gain = eta0 * collector.effective_irradiance(plane) - heat_loss(losses, at)
    return np.where(plane.total > 0, np.maximum(gain, 0), 0.0)


def heat(collector: Collector, exposure: Exposure, temperature: float) -> Series:
    """kWh/m² in each month and in the year."""
    if reason := collector.undetermined.get("mean"):
        return undetermined(reason)
    if exposure.hours.ambient is None:
        return undetermined("the weather has no ambient temperature")

    def months_and_year(varied: Collector) -> Array:
        months = exposure.hours.monthly_sum(power(varied, exposure, temperature)) / 1000
        return np.append(months, months.sum())

    return estimates(*collector.propagate(months_and_year), unit="kWh/m²")


def assumptions(
    collector: Collector, exposure: Exposure, temperatures: Sequence[float]
) -> list[str]:
    """What the reader of `heat` should know."""
    hours, values = exposure.hours, collector.values
    notes = [*collector.notes, *exposure.climate.notes]
    if "mean" in collector.undetermined or hours.ambient is None:
        return notes
    if exposure.climate.hours is None:
        notes.append(
            "The hours were made from monthly means, which understates the heat, and more so the "
            "hotter the collector. Each day is a smooth arch, without the bright spells between "
            "clouds in which a hot collector gains; under a cloudy sky that is the main cause. The "
            "ambient temperature is also held day and night. Use a weather year to avoid both."
        )
    if any(values.get(name) for name in ("a3", "a6", "a7")):
        notes.append(
            f"The weather has no wind, so {REFERENCE_WIND:g} m/s is assumed."
            if hours.wind is None
            else f"The wind at the collector is taken as {WIND_AT_COLLECTOR:.0%} of that at 10 m."
        )
    if hours.longwave is None and any(values.get(name) for name in ("a4", "a7")):
        notes.append(
            "The weather has no long-wave irradiance, so it is estimated from the air's "
            "temperature and the clouds. A dry climate's sky is colder, and gives less heat."
        )
    for temperature in temperatures:
        weights = power(collector, exposure, temperature) * hours.duration
        if collector.largest_tested is not None and weights.any():
            excess = temperature - np.average(hours.ambient, weights=weights)
            if excess > collector.largest_tested + SAFE_EXTRAPOLATION:
                notes.append(
                    f"The heat at {temperature:g} °C is extrapolated: the collector would work "
                    f"{excess:.0f} K above ambient, and was tested up to "
                    f"{collector.largest_tested:.0f} K."
                )
    return notes


def rate_year(collector: Collector, exposure: Exposure) -> YearlyYield:
    surface = exposure.surface
    return YearlyYield(
        weather=exposure.climate.name,
        tilt=surface.tilt,
        azimuth=surface.azimuth,
        tracking=surface.tracking,
        irradiation=float(exposure.irradiation.sum() / 1000),
        heat={f"{t:g}": heat(collector, exposure, t).year for t in MEAN_TEMPERATURES},
        notes=assumptions(collector, exposure, MEAN_TEMPERATURES),
    )


def net_longwave(exposure: Exposure, ambient: Array) -> Array:
    """E_L − σ Ta⁴ in the plane [W/m²], with the ground at the air's temperature."""
    hours = exposure.hours
    if hours.longwave is None:
        net = estimated_longwave(ambient, hours.beam_normal, hours.diffuse)
    else:
        net = hours.longwave - STEFAN_BOLTZMANN * (ambient + ZERO_CELSIUS) ** 4
    return np.asarray(net * (1 + np.cos(np.radians(exposure.plane.tilt))) / 2)
