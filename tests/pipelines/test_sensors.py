"""Sensors that change, and meters that log something else than a flow rate."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import heliotest
from heliotest.evaluation.totals import _step_rates
from heliotest_models import fluids
from support.campaigns import alarms, evaluate, found, sound_rig, values, with_keys

TIME, SUN = pl.col("time"), pl.col("irradiance")


def third_day(frame):
    """A moment in the night before it."""
    gaps = frame.filter(TIME.diff() > timedelta(hours=6))["time"]
    return gaps[1] - timedelta(hours=3)


def rescaled(frame, gain):
    return pl.when(third_day(frame) < TIME).then(SUN * gain).otherwise(SUN)


def test_each_dated_calibration_has_its_own_gain_bias_and_certificate():
    frame, description, sound = sound_rig()
    start = third_day(frame)
    dated = [{"start": start, "gain": 1 / 1.04, "bias": "2%", "certificate": "PTB 17"}]
    keys = {"channels.irradiance.calibration": dated, "channels.irradiance.bias": 0}
    changed = frame.with_columns(irradiance=rescaled(frame, 1.04))
    results = evaluate(changed, with_keys(description, keys))
    assert values(results) == pytest.approx(values(sound), rel=1e-3)
    before, after = (s for s in results["conditions"]["sensors"] if s["channel"] == "irradiance")
    assert (before["bias"], after["bias"], after["description"]) == ("0 W/m²", "2%", "PTB 17")

    # Its part of u is what a real error of that size, in that period alone, does.
    erring = evaluate(frame.with_columns(irradiance=rescaled(frame, 1.02)), description)
    moved = abs(values(erring)[1] - values(sound)[1])
    budget = results["steady_state"]["fr_ul"]["budget"]
    assert budget[f"irradiance from {start}"] == pytest.approx(moved, rel=0.25)
    assert "irradiance" not in budget


def test_a_calibration_from_before_the_test_is_the_only_one():
    frame, description, sound = sound_rig()
    dated = {"start": "2020-01-01", "bias": description["channels"]["irradiance"]["bias"]}
    keys = {"channels.irradiance": {"column": "irradiance", "calibration": [dated]}}
    results = evaluate(frame, with_keys(description, keys))
    assert results["steady_state"] == sound["steady_state"]
    assert not any(sensor["assumed"] for sensor in results["conditions"]["sensors"])


def test_a_dated_calibration_needs_dates():
    frame, description, _ = sound_rig()
    keys = {
        "channels.irradiance.calibration": [{"start": "2026-03-18", "gain": 0.96}],
        "channels.time.unit": "s",
    }
    elapsed = frame.with_columns((TIME - TIME.min()).dt.total_seconds())
    with pytest.raises(heliotest.InputError, match="no calendar date"):
        evaluate(elapsed, with_keys(description, keys))


def test_a_channel_may_be_the_mean_of_sensors_that_differ():
    frame, description, sound = sound_rig()
    outlet = pl.col("outlet")
    pair = frame.with_columns(left=outlet + 0.4, right=outlet - 0.4).drop("outlet")
    results = evaluate(pair, with_keys(description, {"channels.outlet.column": ["left", "right"]}))
    assert values(results) == pytest.approx(values(sound), rel=1e-6)
    assert alarms(results) == alarms(sound)


@pytest.mark.parametrize(
    "keys",
    [{"channels.irradiance.column": ["irradiance", "twin"]}, {"channels.beam.column": "beam"}],
    ids=["a second pyranometer", "beam and diffuse"],
)
def test_a_step_between_redundant_channels_is_named_with_its_day(keys):
    frame, description, _ = sound_rig()
    stepped = frame.with_columns(
        twin=SUN, beam=SUN - pl.col("diffuse"), irradiance=rescaled(frame, 1.04)
    )
    [step] = found(evaluate(stepped, with_keys(description, keys)), "sensor-step")
    day = frame.filter(third_day(frame) < TIME)["time"][0].date()
    assert "+4.00%" in step["message"] and str(day) in step["message"]


def test_a_saturated_pyranometer_is_named_and_its_rows_left_out():
    frame, description, sound = sound_rig()
    ceiling = round(frame["irradiance"].quantile(0.9))
    clipped = frame.with_columns(SUN.clip(upper_bound=ceiling))
    [finding] = found(evaluate(clipped, description), "sensor-saturated")
    assert finding["mend"] == {"channels.irradiance.saturation": ceiling}
    mended = evaluate(clipped, with_keys(description, finding["mend"]))
    assert mended["data"]["missing_values"] == {
        "irradiance": (frame["irradiance"] >= ceiling).sum()
    }
    assert values(mended)[:2] == pytest.approx(values(sound)[:2], rel=0.02)


def with_total(frame):
    """In whole kilograms or litres, each about a row's worth."""
    step = frame["time"].diff().median().total_seconds()
    return frame.with_columns((pl.col("flow").cum_sum() * step / 3600 + 400).floor())


@pytest.mark.parametrize("restart", ["never", "rollover", "daily", "held"])
def test_a_running_total_gives_what_the_rate_gives(restart):
    frame, description, sound = sound_rig()
    total, day = pl.col("flow"), (TIME.diff() > timedelta(hours=6)).fill_null(True).cum_sum()
    shown = {"never": total, "rollover": total % 1000, "daily": total - total.first().over(day)}
    shown["held"] = pl.when(pl.int_range(pl.len()) % 6 == 0).then(total).forward_fill()
    unit = description["channels"]["flow"]["unit"].removesuffix("/h")
    counted = with_total(frame).with_columns(shown[restart])
    results = evaluate(counted, with_keys(description, {"channels.flow.unit": unit}))
    assert values(results) == pytest.approx(values(sound), rel=0.01)
    assert alarms(results) == alarms(sound)


def test_a_total_and_a_rate_are_not_mistaken_for_each_other():
    frame, description, _ = sound_rig()
    assert found(evaluate(with_total(frame), description), "flow-is-a-total")
    as_total = with_keys(description, {"channels.flow.unit": "L"})
    assert "flow-not-a-total" in alarms(evaluate(frame, as_total))


def test_a_heat_meter_s_power_stands_in_for_the_flow():
    """Its heat does not depend on the rig's thermometers, whose biases then hardly count."""
    frame, description, _ = sound_rig()
    description = with_keys(description, {"channels.flow.unit": "kg/h", "fluid": {"name": "water"}})
    sound = evaluate(frame, description)
    mean = (frame["inlet"] + frame["outlet"]).to_numpy() / 2
    capacity = pl.Series(np.asarray(fluids.named_fluid("water", None).heat_capacity(mean)))
    watts = frame["flow"] / 3600 * capacity * (frame["outlet"] - frame["inlet"])
    metered = frame.with_columns(power=(watts / 1000).round(2).clip(0)).drop("flow")
    del description["channels"]["flow"]
    description["channels"]["power"] = {"column": "power", "unit": "kW", "bias": "2%"}
    results = evaluate(metered, description)
    assert values(results)[:2] == pytest.approx(values(sound)[:2], rel=0.01)
    fr_ta = results["steady_state"]["fr_ta"]
    assert fr_ta["budget"]["power"] == pytest.approx(0.02 * fr_ta["value"], rel=0.05)
    assert "outlet" not in fr_ta["budget"] and fr_ta["budget"]["inlet"] < 0.001

    in_watts = with_keys(description, {"channels.power.unit": "W"})
    mends = [finding.get("mend") for finding in evaluate(metered, in_watts)["findings"]]
    assert {"channels.power.unit": "kW"} in mends


def test_swapped_thermometers_are_mended_by_their_finding():
    frame, description, sound = sound_rig()
    swapped = frame.rename({"inlet": "outlet", "outlet": "inlet"})
    [finding] = found(evaluate(swapped, description), "inlet-outlet-swapped")
    mended = evaluate(swapped, with_keys(description, finding["mend"]))
    assert values(mended) == pytest.approx(values(sound), rel=1e-9)
    assert all("mend" not in f for f in sound["findings"] if f["code"] == "bias-assumed")


@pytest.mark.parametrize(
    ("channel", "twin", "code"),
    [
        ("outlet", pl.col("inlet"), "sensors-disagree"),
        ("irradiance", SUN * 0.8, "sensors-disagree"),
        ("irradiance", SUN * 0, "sensors-disagree"),
        ("outlet", pl.when(TIME.median() > TIME).then("outlet"), "mean-incomplete"),
    ],
    ids=["the wrong column", "soiled", "dead", "unplugged"],
)
def test_a_faulty_sensor_in_a_mean_is_named(channel, twin, code):
    frame, description, _ = sound_rig()
    both = with_keys(description, {f"channels.{channel}.column": [channel, "twin"]})
    [finding] = found(evaluate(frame.with_columns(twin=twin), both), code)
    assert '"twin"' in finding["message"]


def test_a_mean_s_second_sensor_is_converted_from_the_unit_in_its_header():
    frame, description, sound = sound_rig()
    ambient = pl.col("ambient")
    frame = frame.with_columns(ambient.alias("a [°C]"), (ambient * 1.8 + 32).alias("b [°F]"))
    both = with_keys(description, {"channels.ambient.column": ["a [°C]", "b [°F]"]})
    results = evaluate(frame, both)
    [finding] = found(results, "unit-differs-from-header")
    assert '"b [°F]" in degF' in finding["message"]
    assert values(results) == pytest.approx(values(sound), rel=1e-9)


def headed(name, unit):
    """The sound rig, whose header of a channel states that unit."""
    frame, description, _ = sound_rig()
    title = f"{name} [{unit}]"
    return frame.rename({name: title}), with_keys(description, {f"channels.{name}.column": title})


@pytest.mark.parametrize(
    ("name", "unit", "severity"),
    [
        ("flow", "m3/s", "note"),
        ("flow", "kg/min", "note"),
        ("irradiance", "kW/m2", "note"),
        ("ambient", "K", "note"),
        ("flow", "L/h", "warning"),  # which differs by a density alone
        ("ambient", "°F", "warning"),
    ],
)
def test_a_header_s_unit_is_only_noted_where_the_data_rule_it_out(name, unit, severity):
    [finding] = found(evaluate(*headed(name, unit)), "unit-differs-from-header")
    assert (finding["severity"], bool(finding.get("mend"))) == (severity, severity == "warning")


def test_a_bias_that_lacks_its_percent_sign_is_named():
    frame, description, _ = sound_rig()
    frame = frame.with_columns(pl.col("flow") / 3600)
    description = with_keys(description, {"channels.flow.unit": "kg/s"})
    keys = ("collector.area_bias", "channels.irradiance.bias", "channels.flow.bias")

    def mends(*biases):
        results = evaluate(frame, with_keys(description, dict(zip(keys, biases, strict=True))))
        return {k: v for f in found(results, "bias-implausible") for k, v in f["mend"].items()}

    assert mends(0.3, 1.5, 1) == dict(zip(keys, ("0.3%", "1.5%", "1%"), strict=True))
    assert mends(0.01, 10, 0.0002) == mends(0, 0, 0) == {}


def test_a_sensor_that_is_not_in_the_budget_is_listed_without_a_bias():
    frame, description, _ = sound_rig()
    level = with_keys(description, {"channels.horizontal": {"column": "level", "bias": "3%"}})
    sensors = evaluate(frame.with_columns(level=SUN * 0.9), level)["conditions"]["sensors"]
    assert [s.get("bias") for s in sensors if s["channel"] == "horizontal"] == [None]


def test_a_calibration_that_starts_after_the_test_is_named():
    frame, description, _ = sound_rig()
    keys = {"channels.irradiance.calibration": [{"start": "2062-03-18", "gain": 0.96}]}
    [finding] = found(evaluate(frame, with_keys(description, keys)), "calibration-unused")
    assert "2062-03-18" in finding["message"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"channels.irradiance.aliases": ["diffuse"]}, "name the same column"),
        ({"channels.ambient.file": "weather.csv"}, 'logger = "weather"'),
    ],
)
def test_a_channel_takes_no_other_s_column_and_no_file(keys, cause):
    frame, description, _ = sound_rig()
    with pytest.raises(heliotest.InputError, match=cause):
        evaluate(frame, with_keys(description, keys))


@pytest.mark.parametrize("phase", [0, 7])
def test_a_total_that_is_renewed_every_tenth_row_gives_the_steady_flow(phase):
    time = 60.0 * np.arange(200)
    held = 0.04 * 600 * ((np.arange(200) + phase) // 10)
    assert _step_rates(time, held)[0] == pytest.approx(0.04, rel=1e-6)


def test_a_heat_meter_s_energy_or_reversed_power_is_named():
    frame, description, _ = sound_rig()
    channels = {name: keys for name, keys in description["channels"].items() if name != "flow"}
    metered = description | {"channels": channels | {"power": {"column": "power"}}}
    watts = pl.col("flow") / 3600 * 4180 * (pl.col("outlet") - pl.col("inlet"))
    energy = frame.with_columns(power=watts.clip(0).cum_sum() / 1000)
    assert found(evaluate(energy, metered), "power-is-a-total")
    [backwards] = found(evaluate(frame.with_columns(power=-watts), metered), "flow-negative")
    assert backwards["mend"] == {"channels.power.calibration.gain": -1}
