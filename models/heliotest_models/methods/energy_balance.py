"""Energy and exergy straight from the readings, with no fit: row by row, and summed by day."""

from datetime import tzinfo

import numpy as np

from heliotest_models.arrays import ZERO_CELSIUS, Array
from heliotest_models.measurements import Biases, Measurements
from heliotest_models.regression.monte_carlo import miscalibrated
from heliotest_models.results.base import Estimate
from heliotest_models.results.history import Day
from heliotest_models.selection.gaps import day_numbers, longest_step, usual_step
from heliotest_models.zones import from_epoch

SUN_TEMPERATURE = 5772.0  # K, the IAU's nominal effective temperature of the sun
LEAST_IRRADIANCE = 50.0  # W/m²; under it, an efficiency is mostly stored heat and sensor offset
_JOULES_PER_KWH = 3.6e6
_SENSORS = ("inlet", "outlet", "rise", "ambient", "flow", "irradiance", "area")
_UNITS = {"irradiation": "kWh/m²", "heat": "kWh/m²", "efficiency": "-", "exergy_efficiency": "-"}
# A table is a day's readings, not chosen test points, if most of its rows follow at one step.
_REGULAR_SHARE = 0.75
_LONGEST_STEP = 3 * 3600.0  # s


def exergy_gain(data: Measurements) -> Array:
    """The work that the heat could do against the ambient air [W]. Friction is left out.

    ṁ cp (T_out − T_in − T_amb ln(T_out/T_in)), in kelvin: Δh − T_amb Δs at constant pressure.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        entropy = np.log1p(data.rise / (data.inlet + ZERO_CELSIUS))
    gain: Array = (
        data.flow * data.heat_capacity * (data.rise - (data.ambient + ZERO_CELSIUS) * entropy)
    )
    return gain


def solar_exergy(irradiance: Array, ambient: Array) -> Array:
    """The exergy of sunlight taken as black-body radiation, by Petela's factor [W/m²].

    I_T (1 − 4/3 T_amb/T_sun + 1/3 (T_amb/T_sun)⁴), with `ambient` in °C.
    """
    ratio = (ambient + ZERO_CELSIUS) / SUN_TEMPERATURE
    return irradiance * (1 - 4 / 3 * ratio + (ratio**2) ** 2 / 3)


def balance_columns(data: Measurements, area: float) -> dict[str, Array]:
    """Each row's useful heat per area, and its efficiencies, which are NaN in weak light."""
    light = np.where(data.irradiance >= LEAST_IRRADIANCE, data.irradiance, np.nan)
    return {
        "power_w_m2": data.power / area,
        "efficiency": data.power / (area * light),
        "exergy_efficiency": exergy_gain(data) / (area * solar_exergy(light, data.ambient)),
    }


def daily_balance(
    data: Measurements, area: float, biases: Biases, zone: tzinfo | None, *, is_series: bool
) -> list[Day] | None:
    """Each day's sums. A row stands for the logger's step around it, and a gap for nothing.

    `zone` is None where the time has no date. A table of scattered points has no days.
    """
    if data.time is None or not np.isfinite(data.time).all() or len(data) < 2:
        return None
    time = data.time
    if not is_series:
        order = np.argsort(time)
        data, time = data.take(order), time[order]
        if not _is_regular(time):
            return None
    duration = _durations(time)
    numbers, first = np.unique(day_numbers(time), return_index=True)

    def sums(rows: Measurements) -> dict[str, Array]:
        sun = rows.irradiance.clip(0)  # a pyranometer reads below zero at night
        rates = (sun, rows.power / area, solar_exergy(sun, rows.ambient), exergy_gain(rows) / area)
        light, heat, supplied, gained = (
            np.add.reduceat(rate * duration, first) / _JOULES_PER_KWH for rate in rates
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            return dict(zip(_UNITS, (light, heat, heat / light, gained / supplied), strict=True))

    values = sums(data)
    sensors = [key for key, bias in biases.items() if (bias.channel or key) in _SENSORS]
    moved = [sums(miscalibrated(data, sensor, biases)) for sensor in sensors]
    hours = np.add.reduceat(duration, first) / 3600
    lit = values["irradiation"] * 1000 >= LEAST_IRRADIANCE * hours
    middles = np.add.reduceat(time, first) / np.diff(first, append=len(time))

    def estimate(name: str, day: int) -> Estimate:
        value = float(values[name][day])
        if name.endswith("efficiency") and not lit[day]:
            reason = f"The mean irradiance is under {LEAST_IRRADIANCE:g} W/m²."
            return Estimate.undetermined(reason)
        u = float(np.linalg.norm([other[name][day] - value for other in moved]))
        if not np.isfinite(value + u):
            return Estimate.undetermined("A reading of that day is impossible.")
        return Estimate(value=value, u=u, unit=_UNITS[name])

    return [
        Day(
            day=int(number - numbers[0]) + 1,
            date=from_epoch(middles[day], zone).date().isoformat() if zone else None,
            hours=float(hours[day]),
            **{name: estimate(name, day) for name in _UNITS},
        )
        for day, number in enumerate(numbers)
    ]


def _is_regular(time: Array) -> bool:
    steps = np.diff(time)
    step = np.median(steps)
    even = np.abs(steps - step) <= 0.1 * step
    return bool(0 < step <= _LONGEST_STEP and even.mean() >= _REGULAR_SHARE)


def _durations(time: Array) -> Array:
    """Half of the step before each row and half of the step after it [s]."""
    steps = np.diff(time)
    steps = np.where(steps > longest_step(steps), usual_step(steps), steps)
    padded = np.pad(steps, 1, mode="edge")
    return (padded[:-1] + padded[1:]) / 2
