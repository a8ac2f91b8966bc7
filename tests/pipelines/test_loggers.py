"""Several loggers and files. The right result is that of the same rig with one logger."""

import json
import tomllib
from datetime import date

import polars as pl
import pytest

import heliotest
from heliotest.description.log_form import Log, Logger, logger_of
from support.campaigns import alarms, evaluate, found, sound_rig, two_loggers, values, with_keys
from support.command import heliotest as command
from support.needs import SHARED_DATA, need
from support.small_rig import FR_TA, FR_UL, day_lines, parameters

TIME = pl.col("time")


@pytest.mark.parametrize(
    ("file", "owner"),
    [
        ("logs/rig.csv", "log"),
        ("logs/met_1.dat", "met"),
        ("logs/met_1.dat (earlier 6f0118df)", "met"),
        ("../station/2026/05/a.csv", "station"),
        ("roof [2]/a.csv", "roof"),
        ("logs/metal.csv", "log"),
        ("station", "station"),
    ],
)
def test_a_file_belongs_to_the_logger_that_names_it_most_closely(file, owner):
    loggers = {
        "log": Log(files=["logs/*", "logs/metal.csv"]),
        "met": Logger(files="./logs/met*"),
        "station": Logger(files="../station/**/*.csv"),
        "roof": Logger(files="roof [2]"),
    }
    assert logger_of(file, loggers) == owner


def test_two_loggers_in_step_give_what_one_gives():
    frame, description, sound = sound_rig()
    results = evaluate(*two_loggers(frame, description))
    assert values(results) == pytest.approx(values(sound), rel=1e-9)
    assert alarms(results) == alarms(sound)


@pytest.mark.parametrize("slow", [120, -60, 3600])
def test_a_lag_is_named_with_the_offset_that_mends_it(slow):
    frame, description, sound = sound_rig()
    logs, description = two_loggers(frame, description, slow)
    [lag] = found(evaluate(logs, description), "logger-lag")
    assert lag["mend"] == {"loggers.weather.clock_offset": slow}
    if slow == 120:
        mended = evaluate(logs, with_keys(description, lag["mend"]))
        assert values(mended) == pytest.approx(values(sound), rel=1e-9)
        assert not found(mended, "logger-lag")


@pytest.mark.parametrize("slow", [86_400, -2 * 86_400, 20 * 3600])
def test_the_weather_of_another_day_withholds_the_results(slow):
    frame, description, _ = sound_rig()
    results = evaluate(*two_loggers(frame, description, slow))
    [lag] = found(results, "logger-lag")
    assert (lag["severity"], lag["mend"]) == ("error", {"loggers.weather.clock_offset": slow})
    assert values(results) == [None] * 3


def test_without_clouds_a_wrong_date_shows_in_when_the_logs_start_and_end():
    frame, description, _ = sound_rig()
    steady = frame.with_columns(irradiance=900.0)
    [lag] = found(evaluate(*two_loggers(steady, description, -86_400)), "logger-lag")
    assert (lag["severity"], lag["mend"]) == ("warning", {"loggers.weather.clock_offset": -86_400})
    logs, description = two_loggers(steady, description)
    logs["weather"] = logs["weather"].filter(TIME.min() + pl.duration(days=1) <= TIME)
    assert not found(evaluate(logs, description), "logger-lag")


@pytest.mark.parametrize("later", [0, 5])
def test_rows_of_two_boards_are_joined(later):
    frame, description, sound = sound_rig()
    logs, _ = two_loggers(frame, description)
    second = logs["weather"].with_columns(TIME + pl.duration(seconds=later))
    results = evaluate(pl.concat([logs["log"], second], how="diagonal").sort("time"), description)
    assert values(results) == pytest.approx(values(sound), rel=0.01)
    assert results["data"]["rows_stored"] == frame.height
    assert results["data"]["missing_values"] == {}


def test_a_slower_schedule_is_joined_but_a_dead_sensor_is_not_filled_in():
    frame, description, _ = sound_rig()
    row = pl.int_range(pl.len())
    slow = frame.with_columns(ambient=pl.when(row % 5 == 0).then("ambient"))
    assert evaluate(slow, description)["data"]["left_out"].get("no ambient temperature", 0) < 20
    dead = frame.with_columns(ambient=pl.when(row < frame.height // 2).then("ambient"))
    left_out = evaluate(dead, description)["data"]["left_out"]
    assert left_out["no ambient temperature"] == frame.height - frame.height // 2


def test_a_logger_with_its_own_form_and_clock_is_issued_and_verified(rig):
    """Both loggers call a column T_in; the station keeps UTC, and is a minute slow."""
    station = ["Zeit;T_in"]
    for day in range(1, 5):
        rows = [line.split(",") for line in day_lines(day)]
        rig.write(f"day{day}.csv", [",".join(row[:3] + row[4:]) for row in rows])
        for minute, row in enumerate(rows[1:], start=9 * 60 - 1):
            stamp = f"{14 + day}.06.2026 {minute // 60:02}:{minute % 60:02}"
            station.append(f"{stamp};{row[3].replace('.', ',')}")
    rig.write("station.txt", station)
    rig.edit('"T_amb", ', '"T_in", logger = "roof", ')
    rig.append('[loggers.roof]\nfiles = ["logs/*.txt"]\ntimezone = "UTC"\nclock_offset = 60')
    rig.append('time = { column = "Zeit" }')
    assert command("issue", rig.folder, "--out", rig.out).returncode == 0
    [bundle] = (rig.out / "rig" / "issued").iterdir()
    results = json.loads((bundle / "results.json").read_text())
    assert parameters(results) == pytest.approx([FR_TA, FR_UL], rel=1e-5)
    assert "no ambient temperature" not in results["data"]["left_out"]
    assert command("verify", bundle).returncode == 0
    frame = pl.concat(pl.read_csv(rig.log(f"day{day}.csv")) for day in range(1, 5))
    assert parameters(evaluate(frame, rig.toml)) == pytest.approx(parameters(results))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"channels.wind.logger": "mast"}, "no such logger"),
        ({"loggers.mast.files": ["mast/*"]}, "loggers.mast gives no channel"),
        ({"channels.wind.calibration": [{"gain": 0.9}]}, r"calibration\[1\].start is missing"),
        ({"channels.wind.calibration": {"start": "2026-03-18", "bais": 1}}, r"is .*\[1\].bias"),
        ({"loggers.mast.file": ["mast/*"]}, "nearest valid key is loggers.mast.files"),
        ({"loggers.mast.files": ["no/*"], "channels.wind.logger": "mast"}, "loggers.mast.files"),
        (
            {"loggers.mast.timezone": "Mars", "channels.wind.logger": "mast"},
            "loggers.mast.timezone",
        ),
    ],
)
def test_a_logger_that_is_described_wrongly_is_named(keys, said):
    frame, description, _ = sound_rig()
    with pytest.raises(heliotest.InputError, match=said):
        evaluate(frame, with_keys(description, keys))


def test_a_finding_about_a_further_logger_s_file_names_that_logger_s_key():
    frame, description, _ = sound_rig()
    logs = {"log": frame.drop("flow"), "meter": frame.select(TIME.alias("time (UTC)"), "flow")}
    meter = {"timezone": "+02:00", "time": {"column": "time (UTC)"}}
    keys = {"loggers.meter": meter, "channels.flow.logger": "meter"}
    [finding] = found(evaluate(logs, with_keys(description, keys)), "timezone-contradicts-header")
    assert finding["mend"] == {"loggers.meter.timezone": "UTC"}
    assert "loggers.meter.timezone" in finding["message"]


def test_points_that_are_rounded_otherwise_count_once_even_without_a_time(tmp_path):
    rows = [line for day in range(1, 5) for line in day_lines(day)[1::25]]
    names = ["time", "inlet", "outlet", "ambient", "flow", "irradiance"]
    points = pl.read_csv("\n".join(rows).encode(), has_header=False, new_columns=names).drop("time")
    points.with_columns(pl.col("outlet").round(1)).write_csv(tmp_path / "a.csv")
    points.write_csv(tmp_path / "b.csv")
    channels = {name: {"column": name} for name in points.columns}
    description = {
        "collector": {"gross_area": 2.0},
        "log": {"kind": "points"},
        "channels": channels,
    }
    keys = {"fluid.heat_capacity": [[20, 4180]], "channels.flow.unit": "kg/s"}
    results = evaluate(tmp_path, with_keys(description, keys))
    assert results["steady_state"]["points"] == points.height
    assert parameters(results) == pytest.approx([FR_TA, FR_UL], rel=1e-4)
    assert "16 of 32 points" in found(results, "points-twice")[0]["message"]
    pasted = evaluate(pl.concat([points, points]), with_keys(description, keys))
    assert "equal an earlier one" in found(pasted, "points-twice")[0]["message"]


SAME_MAKE = {
    "loggers.weather.files": ["logs/wx.csv"],
    "channels.ambient": {"column": "CH1", "logger": "weather"},
    **{f"channels.{name}.logger": "weather" for name in ("irradiance", "diffuse", "wind")},
}
RECALIBRATED = {"channels.irradiance.calibration": [{"start": date(2026, 3, 18), "gain": 1 / 1.04}]}
RIGHT = {"fr_ta": 0.744, "fr_ul": 4.18, "b0": 0.135}


@pytest.mark.parametrize(
    ("case", "keys", "warning", "right"),
    [
        ("other-rig-interleaved", {}, "files-interleave", {}),
        ("points-counted-twice", {}, "points-twice", {"fr_ta": 0.741, "fr_ul": 4.14}),
        ("two-loggers-same-column", {}, "loggers-disagree", RIGHT),
        ("two-loggers-same-make", SAME_MAKE, None, RIGHT),
        ("two-clocks", {}, "logger-lag", {"a5": 7980, "kd": 0.88}),
        ("avg-stamped-at-end", {}, "means-stamped-at-end", {"a5": 7300}),
        ("fields-in-turn", {}, None, RIGHT),
        ("recalibration", RECALIBRATED, None, RIGHT),
        ("volume-counter", {}, "flow-is-a-total", RIGHT),
        ("clipped-pyranometer", {}, "sensor-saturated", RIGHT),
    ],
)
def test_a_shared_case_is_right_once_its_mend_is_applied(case, keys, warning, right, monkeypatch):
    """The right values are those of the cases' README, to within their last digit or 1%."""
    folder = SHARED_DATA.parent / "cases" / "logs" / case
    need(folder.is_dir(), "the simulated cases in ../shared/cases")
    monkeypatch.chdir(folder)
    description = with_keys(tomllib.loads((folder / "test.toml").read_text("utf-8")), keys)
    results = evaluate("logs", description)
    if warning:
        [finding] = found(results, warning)
        assert finding["severity"] == "warning"
        if "mend" in finding:
            results = evaluate("logs", with_keys(description, finding["mend"]))
            assert not found(results, warning)
    fit = results["quasi_dynamic" if "a5" in right else "steady_state"]
    assert {name: fit[name]["value"] for name in right} == pytest.approx(right, rel=0.01)


def test_another_rig_s_log_over_the_same_days_is_named():
    frame, description, _ = sound_rig()
    other = frame.with_columns(TIME + pl.duration(seconds=7), pl.col("outlet") - 0.5)
    results = evaluate({"ours": frame, "theirs": other}, description)
    [finding] = found(results, "files-interleave")
    assert "theirs covers the same time as ours" in finding["message"]


def test_means_are_known_by_a_campbell_header(rig):
    for day in range(1, 5):
        header, *rows = day_lines(day)
        rig.write(f"day{day}.csv", [header, ",Avg,Avg,Avg,Avg,Avg", *rows[::5]])
    [finding] = found(evaluate(rig.folder, None), "means-stamped-at-end")
    assert finding["mend"] == {"log.stamp": "end"}
