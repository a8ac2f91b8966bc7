"""The sources of systematic error that the fits propagate: each calibration of each sensor."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heliotest.description.sources import STAND_INS, percentage
from heliotest.description.test import Test
from heliotest.evaluation.audit import AuditTrail
from heliotest.evaluation.calibration import dated_calibrations
from heliotest_models.measurements import Bias, Biases, Measurements
from heliotest_models.quantities import CHANNELS, TYPICAL_AREA_BIAS
from heliotest_models.results.base import Instrument

_ONLY_STAND_INS = ("horizontal", "rotation", "power")  # otherwise no fit reads them
_BALANCE = ("inlet", "outlet", "rise", "ambient", "flow", "irradiance")
# Of a transposed irradiance. docs/validation.md holds them against a plant's pyranometers.
_SKY_ERROR = 0.02  # of all of it: the albedo, the bright horizon, and the sensor's cosine error
_BEAM_SHARE_ERROR = 0.15  # of what the tilt adds: Erbs' beam share of 0.7 scatters by about 0.1
_SHADE_ERROR = 0.2  # of the light lost to row shading: the first of five rows loses none
_LOW_SUN_ERROR = 0.2  # the same, per 1/cos θ − 1: Erbs takes a clear low sun for a cloudy one
_BRIGHT = 800.0  # W/m², at which a bias in W/m² is made relative
# % of the reading: from under the best calibrations' to over the poorest. Engineering judgement.
_CREDIBLE = {
    "area": (0.01, 3.0),
    "flow": (0.02, 10.0),
    "power": (0.1, 10.0),
    "irradiance": (0.4, 10.0),
    "horizontal": (0.4, 10.0),
    "beam": (0.2, 10.0),
    "dni": (0.2, 10.0),
    "diffuse": (0.5, 25.0),
    "wind": (1.5, 50.0),
    "pressure_drop": (0.05, 25.0),
}


def biases_of(test: Test, samples: Measurements, density: float) -> Biases:
    """By the name that the budget gives each. `density` [kg/m³] is that at the flow meter."""
    collector = test.description.collector
    biases = {"area": TYPICAL_AREA_BIAS} | _sensor_biases(test, samples, density)
    if test.description.site.gcr:
        biases["shading"] = Bias(_SHADE_ERROR, relative=True)
    if isinstance(collector.area_bias, str):
        biases["area"] = percentage(collector.area_bias)
    elif collector.area_bias is not None:
        biases["area"] = Bias(collector.area_bias / collector.area, relative=True)
    elif not any(b.assumed for key, b in biases.items() if (b.channel or key) in _BALANCE):
        del biases["area"]  # a lab that brings its own budget gets that budget
    return biases


def _sensor_biases(test: Test, samples: Measurements, density: float) -> dict[str, Bias]:
    given, stand_ins, biases = test.description.channels.given(), _stand_ins(test), {}
    for name in (name for name in CHANNELS if getattr(test.description.channels, name)):
        channel = stand_ins.get(name, name)
        for since, bias in _periods(test, name, samples, density):
            key = "power" if name == "power" else channel
            bias = _equivalent_bias(name, bias, samples)
            biases[key + since] = replace(bias, channel=channel if key + since != channel else None)
    if "horizontal" in stand_ins:
        biases["transposition"] = Bias(_BEAM_SHARE_ERROR, relative=True)
        biases["transposition by angle"] = Bias(_LOW_SUN_ERROR, relative=True)
    if {"beam", "dni"} & (given.keys() - stand_ins.keys()):  # then they stand in for the diffuse
        biases.setdefault("diffuse", CHANNELS["diffuse"].typical_bias or Bias(0.0))
    if "power" in stand_ins:
        biases["rise"] = Bias(0.0)
    return biases


def _stand_ins(test: Test) -> dict[str, str]:
    """For each channel that takes the place of one that is not given, that one."""
    given = test.description.channels.given()
    stand_ins = {
        name: channel
        for channel, names in STAND_INS.items()
        if channel not in given and (name := next((n for n in names if n in given), None))
    }
    if "incidence" not in given:  # a rotation moves the incidence by at most as much
        stand_ins["rotation"] = "incidence"
    return stand_ins


def bias_of(test: Test, name: str, declared: float | str | None, density: float) -> Bias | None:
    """A calibration's own bias; else its channel's; else a typical one.

    None for a sensor that is not in the budget, since no result depends on it.
    """
    channels, stand_ins = test.description.channels, _stand_ins(test)
    metered = "power" in stand_ins  # the heat is the meter's, whatever the thermometers read
    replaced = {"outlet": metered or getattr(channels, "rise", None), "rise": metered}.get(name)
    if replaced or stand_ins.get(name, name) in _ONLY_STAND_INS:
        return None
    declared = getattr(channels, name).bias if declared is None else declared
    if declared is not None:
        return channels.stored_bias(name, declared, density)
    stands_in = name in STAND_INS["irradiance"] and "irradiance" not in channels.given()
    return CHANNELS["irradiance" if stands_in else name].typical_bias


def _periods(
    test: Test, name: str, samples: Measurements, density: float
) -> Iterator[tuple[str, Bias]]:
    """Each calibration under which rows were taken, with its start in words but for the first."""
    dated = dated_calibrations(test.description, name)
    edges = [-math.inf, *(start.timestamp() for start, _ in dated), math.inf]
    calibrations = [("", None), *((f" from {each.since}", each.bias) for _, each in dated)]
    used = [len(dated)]
    if dated and samples.time is not None and len(samples):
        used = (np.unique(np.searchsorted(edges, samples.time, side="right")) - 1).tolist()
    for at in used:
        since, declared = calibrations[at]
        if bias := bias_of(test, name, declared, density):
            period = (edges[at], edges[at + 1]) if len(used) > 1 else None
            yield (
                since if at != used[0] else "",
                replace(bias, period=period, instrument=_instrument(test, name, at)),
            )


def _instrument(test: Test, name: str, at: int) -> Instrument | None:
    """The channel's sensor after so many of its dated calibrations."""
    source = getattr(test.description.channels, name)
    dated = [each for _, each in dated_calibrations(test.description, name)][:at]
    texts = [text.strip() for each in (source, *dated) if (text := each.sensor) and text.strip()]
    if texts:
        since = dated[-1].since if dated else None
        return Instrument(channel=name, sensor=texts[-1], calibrated=since)
    if name == "rise" and not source.columns:  # the matched pair of inlet and outlet
        pair = [_instrument(test, end, 0) for end in ("inlet", "outlet")]
        dates = [
            e.since
            for end in ("inlet", "outlet")
            for _, e in dated_calibrations(test.description, end)
        ]
        if pair[0] and pair[1]:
            sensor = f"{pair[0].sensor} and {pair[1].sensor}"
            return Instrument(channel=name, sensor=sensor, calibrated=", ".join(dates) or None)
    return None


def instruments_of(biases: Biases) -> dict[str, Instrument]:
    return {key: bias.instrument for key, bias in biases.items() if bias.instrument}


def _equivalent_bias(name: str, bias: Bias, samples: Measurements) -> Bias:
    """A stand-in's bias, as one of the channel that it stands in for."""
    if name == "horizontal":
        share = bias.size / (1 if bias.relative else _BRIGHT)
        return replace(bias, size=math.hypot(share, _SKY_ERROR), relative=True)
    if name == "power" and not bias.relative:  # it acts on the flow, as a share of the usual heat
        usual = float(np.median(np.abs(samples.power))) if len(samples) else 0.0
        return replace(bias, size=bias.size / usual if usual else 0.0, relative=True)
    return bias


def note_assumed(biases: Biases, audit: AuditTrail) -> None:
    assumed = [f"{key} {bias_text(b.channel or key, b)}" for key, b in biases.items() if b.assumed]
    if assumed:
        area = ", and as collector.area_bias" if "area" in biases and biases["area"].assumed else ""
        audit.add_finding(
            "bias-assumed",
            "note",
            f"Typical calibration uncertainties (k = 1) were assumed: {', '.join(assumed)}. "
            f"Declare your own as bias in [channels]{area}.",
        )


def check_missing_percent(
    test: Test, samples: Measurements, density: float, audit: AuditTrail
) -> None:
    """Warn of a bias that is not credible in its channel's unit, but would be as a percentage."""
    for name, key, declared, unit, percent in _bare_biases(test, samples, density):
        low, high = _CREDIBLE[name]
        if low <= declared <= high and not low <= percent <= high:
            label = "area" if name == "area" else CHANNELS[name].label
            share = f"{float(f'{percent:.2g}'):g}%"
            audit.add_finding(
                "bias-implausible",
                "warning",
                f"The uncertainty of the {label} counts as {declared:g} {unit}, which is {share} "
                f"of it and implausibly {'large' if percent > high else 'small'}. If you mean a "
                f'percentage, write "{declared:g}%" in {key}; if it is right, write "{share}".',
                None if key.endswith("calibration") else {key: f"{declared:g}%"},
            )


def _bare_biases(
    test: Test, samples: Measurements, density: float
) -> Iterator[tuple[str, str, float, str, float]]:
    """Of each that is a number: its channel, key, value and unit, and its % of a high reading."""
    collector, channels = test.description.collector, test.description.channels
    if isinstance(area_bias := collector.area_bias, float):
        yield "area", "collector.area_bias", area_bias, "m²", 100 * area_bias / collector.area
    for name, source in channels.given().items():
        stated = [("bias", source.bias), *(("calibration", each.bias) for each in source.dated)]
        for key, declared in stated if name in _CREDIBLE else ():
            if isinstance(declared, float) and (bias := bias_of(test, name, declared, density)):
                logged = getattr(samples, name, None)  # a beam is about as strong as the whole
                readings = np.abs(samples.irradiance if logged is None else logged)
                if (readings := readings[readings > 0]).size:
                    percent = 100 * bias.size / float(np.percentile(readings, 90))
                    unit = channels.unit_name(name)
                    yield name, f"channels.{name}.{key}", declared, unit, percent


def bias_text(name: str, bias: Bias) -> str:
    if bias.relative:
        return f"{100 * bias.size:.3g}%"
    unit = CHANNELS[name].unit
    return f"{bias.size:.3g}" + {"°C": " K", "°": "°"}.get(unit, f" {unit}")
