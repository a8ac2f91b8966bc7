"""Efficiencies that no collector has, and the slips that would explain them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from heliotest_models.arrays import Array, Mask
from heliotest_models.checks.blocks import Blocks
from heliotest_models.checks.declared_units import reread
from heliotest_models.checks.rig import Rig
from heliotest_models.checks.wording import listed, when_blocks
from heliotest_models.measurements import Measurements
from heliotest_models.results.base import Finding, Severity
from heliotest_models.units import FLOW, RADIATION, TEMPERATURE

_HIGHEST = 1.02  # above 1 by what sensors in good order can add
_HIGHEST_GLAZED = 0.93  # the best glass and the best coating together
_TYPICAL = 0.6
_LEAST_SUN = 200.0  # W/m²
_LEAST_HEAT = 100.0  # W/m²
_LEAST_RISE = 0.3  # K


@dataclass(frozen=True)
class _Poorest:
    """The poorest collector of a kind that anyone would test."""

    peak: float
    loss: float  # W/(m² K)

    @classmethod
    def like(cls, rig: Rig) -> "_Poorest":
        peak = 0.12 if rig.medium == "air" else 0.28 if rig.glazed else 0.15
        return cls(peak, 10.0 if rig.glazed else 35.0)


@dataclass(frozen=True)
class _Reading:
    """How a test's coolest sunny blocks performed."""

    low: float  # the 20th percentile of efficiency
    middle: float  # the median, less what the air can have given to a colder fluid
    high: float  # the 80th percentile
    least: float  # what the poorest collector would do there

    @classmethod
    def of(cls, rig: Rig, means: Measurements) -> "_Reading":
        poorest = _Poorest.like(rig)
        efficiency, reduced = _efficiency(rig, means), _reduced_temperature(means)
        low, high = np.percentile(efficiency, [20, 80])
        from_air = np.clip(-poorest.loss * reduced, 0, np.maximum(efficiency, 0) / 2)
        least = poorest.peak - poorest.loss * max(float(np.median(reduced)), 0)
        return cls(float(low), float(np.median(efficiency - from_air)), float(high), least)


def check_efficiency(rig: Rig, readings: Blocks, samples: Blocks) -> Iterator[Finding]:
    flow = readings.means.flow
    if "flow" not in rig.constants and -np.percentile(flow, 5) > 10 * max(np.max(flow), 0):
        yield Finding(
            code="flow-negative",
            severity="error",
            message="The flow is negative, so the meter is probably mounted or wired backwards. "
            "Give channels.flow a calibration = { gain = -1 }.",
        )
        return
    chosen = _cool_and_sunny(rig, samples)
    # Unsettled blocks may hold stored heat, as when a plant starts, and get the benefit of doubt.
    sure = bool(samples.settled[chosen].all())
    if chosen.sum() >= (6 if rig.field and not sure else 1):
        finding = _judge(rig, samples.means.take(chosen), sure) or _judge_periods(rig, samples)
        if finding:
            yield finding


def looks_swapped(rig: Rig, samples: Blocks) -> bool:
    """Whether the whole test would make sense with inlet and outlet exchanged."""
    chosen = _cool_and_sunny(rig, samples)
    if not chosen.any():
        return False
    means = samples.means
    sunny = means.take(means.irradiance >= np.min(means.irradiance[chosen]))
    in_step = np.percentile(np.abs(_efficiency(rig, sunny)), 90) < 1.2
    return bool(in_step and _Reading.of(rig, means.take(chosen)).middle < -0.05)


def _efficiency(rig: Rig, means: Measurements) -> Array:
    return means.power / (rig.area * means.irradiance)


def _reduced_temperature(means: Measurements) -> Array:
    return (means.mean_temperature - means.ambient) / means.irradiance


def _cool_and_sunny(rig: Rig, samples: Blocks) -> Mask:
    """The blocks that say most about the peak efficiency, whatever the units."""
    means = samples.means
    if not len(means):
        return np.zeros(0, dtype=bool)
    brightest = np.percentile(means.irradiance, 95)
    chosen: Mask = means.irradiance > max(0.6 * brightest, 0)
    if not chosen.any():
        return chosen
    if brightest < _LEAST_SUN and np.median(means.power[chosen]) < _LEAST_HEAT * rig.area:
        return np.zeros_like(chosen)
    preferences = [samples.held, samples.settled]
    if means.incidence is not None:
        preferences.append(means.incidence < 35)  # tubes gain from an oblique sun
    for preferred in preferences:
        if np.count_nonzero(chosen & preferred) >= 3:
            chosen = chosen & preferred
    excess = means.mean_temperature - means.ambient
    return chosen & (excess <= np.percentile(excess[chosen], 15) + 8)


def _judge(rig: Rig, means: Measurements, sure: bool) -> Finding | None:
    reading = _Reading.of(rig, means)
    rise = float(np.percentile(np.abs(means.rise), 80))
    if reading.middle > (_HIGHEST if sure else 1.3):
        return _out_of_scale(rig, means, reading.middle, "error", "which is impossible")
    if rig.glazed and sure and reading.middle > _HIGHEST_GLAZED:
        verdict = "more than glazing lets through"
        return _out_of_scale(rig, means, reading.middle, "warning", verdict)
    if rise < _LEAST_RISE and abs(reading.middle) < 0.05:
        return _no_gain(reading)
    if reading.high < -reading.low / 3:
        return _negative(rig, means, reading)
    # However great the losses, a fluid that carries this little heat per kelvin shows nothing.
    trickle = np.median(means.flow * means.heat_capacity) < 2.5 * rig.area
    absurd = reading.high < (0.05 if rig.medium == "air" else 0.1)
    if absurd and (trickle or reading.high < reading.least / 2):
        return _out_of_scale(rig, means, reading.high, "error", "far below any collector's")
    if reading.high < reading.least:
        return _out_of_scale(rig, means, reading.high, "warning", "unusually low")
    return None


def _no_gain(reading: _Reading) -> Finding:
    return Finding(
        code="no-heat-gain",
        severity="error" if reading.least > 0.1 else "warning",
        message="The collector gains no heat in full sun. Check that channels.inlet and "
        "channels.outlet name two different sensors, that the fluid passes through the collector, "
        "and that the collector is uncovered.",
    )


def _negative(rig: Rig, means: Measurements, reading: _Reading) -> Finding:
    mirrored = replace(means, inlet=means.outlet, outlet=means.inlet)
    if not _is_plausible(rig, mirrored) and (slips := _temperature_slips(rig, means)):
        return Finding(
            code="temperature-unit",
            severity="error",
            message=f"In full sun the outlet is {-np.median(means.rise):.0f} K colder than the "
            f"inlet. {' '.join(slips)}",
        )
    mend = "Exchange the columns of channels.inlet and channels.outlet."
    if rig.logs_rise:
        mend = "Give channels.rise a calibration = { gain = -1 }."
    certain = reading.low < reading.least - 0.03
    doubt = "" if certain else ", unless the inlet is above the collector's stagnation temperature"
    return Finding(
        code="inlet-outlet-swapped",
        severity="error" if certain else "warning",
        message=f"In full sun the outlet is {-np.percentile(means.rise, 20):.1f} K colder than the "
        f"inlet, an efficiency of {reading.low:.2f}. Inlet and outlet are probably swapped{doubt}. "
        f"{mend}",
    )


def _out_of_scale(
    rig: Rig, means: Measurements, efficiency: float, severity: Severity, verdict: str
) -> Finding:
    light = _irradiance_slips(rig, means)
    brightest = float(np.max(means.irradiance))
    if brightest < 30:
        mend = light or ["Check the column, the unit and the calibration of channels.irradiance."]
        return Finding(
            code="irradiance-unit",
            severity="error",
            message=f"The irradiance stays below {brightest * 1.05:.2g} W/m² while the collector "
            f"gains {np.median(means.power) / rig.area:.0f} W/m². {' '.join(mend)}",
        )
    slips = [
        *_heat_capacity_slips(means),
        *light,
        *_flow_slips(rig, means),
        *_temperature_slips(rig, means),
    ]
    area = f"the collector's area, {rig.area:g} m²"
    if 0.002 < efficiency < 200:
        fitting = float(f"{rig.area * efficiency / _TYPICAL:.2g}")
        area += f" ({fitting:g} m² would give {_TYPICAL})"
    flow = f"the flow, {np.median(means.flow):.3g} kg/s"
    slips.append(f"{'Otherwise check' if slips else 'Check'} {area}, and the unit of {flow}.")
    if _TYPICAL < efficiency < 2:
        slips.append(
            "A pyranometer that is shaded, or not in the collector's plane, does this too."
        )
    return Finding(
        code="efficiency-too-high" if efficiency > _TYPICAL else "efficiency-too-low",
        severity=severity,
        message=f"In full sun the efficiency is {efficiency:.3g}, {verdict}. {' '.join(slips)}",
    )


def _is_plausible(rig: Rig, means: Measurements) -> bool:
    reading = _Reading.of(rig, means)
    return max(reading.least, 0.05) + 0.12 < reading.middle < (0.9 if rig.glazed else 1.0)


def _would_give(rig: Rig, change: str, corrected: dict[str, Measurements]) -> list[str]:
    """A sentence on those units that make the efficiency plausible, the likeliest first."""
    fitting = {
        unit: float(np.median(_efficiency(rig, means)))
        for unit, means in corrected.items()
        if _is_plausible(rig, means)
    }
    ranked = sorted(fitting, key=lambda unit: abs(fitting[unit] - _TYPICAL))
    options = [f'"{unit}" (efficiency {fitting[unit]:.2f})' for unit in ranked]
    return [f"{change} {listed(options, 'or')} would fit."] if options else []


def _flow_slips(rig: Rig, means: Measurements) -> list[str]:
    declared = rig.unit("flow", "kg/s")
    density = float(rig.fluid.density(np.median(means.inlet)))
    mass = {name: unit.scale * (density if unit.volumetric else 1) for name, unit in FLOW.items()}
    del mass["gpm" if rig.medium == "air" else "cfm"]
    scale = FLOW[declared].scale * (density if FLOW[declared].volumetric else 1)
    corrected = {name: replace(means, flow=means.flow * kg / scale) for name, kg in mass.items()}
    corrected.pop(declared, None)
    return _would_give(rig, f'channels.flow.unit is "{declared}", but', corrected)


def _irradiance_slips(rig: Rig, means: Measurements) -> list[str]:
    declared = rig.unit("irradiance", "W/m2")
    corrected = {
        name: replace(means, irradiance=irradiance)
        for name, unit in RADIATION.items()
        if name != declared
        and 400 < np.max(irradiance := reread(means.irradiance, RADIATION[declared], unit)) < 1450
    }
    return _would_give(rig, f'channels.irradiance.unit is "{declared}", but', corrected)


def _temperature_slips(rig: Rig, means: Measurements) -> list[str]:
    """Celsius and Fahrenheit confused, at one end of the collector or at both."""
    if rig.logs_rise:
        fahrenheit = rig.units["rise"] == "degF"
        outlet = means.inlet + means.rise * (1.8 if fahrenheit else 1 / 1.8)
        other = {"K" if fahrenheit else "degF": replace(means, outlet=outlet)}
        return _would_give(rig, "For channels.rise, the unit", other)
    sentences = []
    for channels in (("inlet", "outlet"), ("inlet",), ("outlet",)):
        declared = rig.unit(channels[0], "degC")
        if declared == "K":
            continue
        actual = "degF" if declared == "degC" else "degC"
        values = {
            channel: reread(getattr(means, channel), TEMPERATURE[declared], TEMPERATURE[actual])
            for channel in channels
        }
        corrected = replace(means, **values)
        ambient = min(np.median(means.ambient), np.median(means.ambient - 32) / 1.8 + 10)
        if np.median(corrected.inlet) > max(ambient - 8, 0):
            keys = listed([f"channels.{channel}" for channel in channels])
            sentences += _would_give(rig, f"For {keys}, the unit", {actual: corrected})
    return sentences


def _heat_capacity_slips(means: Measurements) -> list[str]:
    heat_capacity = float(np.median(means.heat_capacity))
    if heat_capacity > 100:
        return []
    return [
        f"fluid.heat_capacity gives {heat_capacity:.3g} J/(kg K), which looks like kJ/(kg K): "
        "multiply its values by 1000."
    ]


def _judge_periods(rig: Rig, samples: Blocks) -> Finding | None:
    """Most of the test is plausible. Are there times at which it is not?"""
    means = samples.means
    sunny = samples.settled & (means.irradiance > 2 * _LEAST_SUN)
    heat = means.power / rig.area
    most_loss = _Poorest.like(rig).loss * (means.mean_temperature - means.ambient)
    too_high = sunny & (heat > 1.2 * means.irradiance + np.maximum(-most_loss, 0))
    too_low = sunny & (heat < -0.15 * means.irradiance - np.maximum(most_loss, 0))
    least = max(3, 0.01 * np.count_nonzero(sunny)) if rig.is_series else 1
    cases = (
        (too_low, "loses more heat in full sun than it could in the dark", "swapped"),
        (too_high, "gains more heat than the sun brings", "in another unit"),
    )
    for blocks, oddity, cause in cases:
        if np.count_nonzero(blocks) >= least:
            suspects = "inlet and outlet were" if blocks is too_low else "the flow was logged"
            return Finding(
                code="efficiency-impossible-at-times",
                severity="warning",
                message=f"The collector {oddity} {when_blocks(rig, samples, blocks)}. "
                f"Perhaps {suspects} {cause} then, or a sensor was faulty or shaded. "
                "Leave these rows out with [[exclude]].",
            )
    return None
