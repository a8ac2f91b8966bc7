"""From raw logs with a known truth to results.json, with and without a planted mistake."""

import json
from dataclasses import replace

import pytest

from support.command import heliotest
from support.plain_rig import PlainRig, changed

PLAIN = PlainRig(step=60, clouds=0.1, inlets=(22.0, 50.0, 80.0))
SHORT_TABLE = "heat_capacity = [[10, 4195], [50, 4181]]"


def run(folder):
    done = heliotest("run", folder, "--out", folder / "out", "--outputs", "results")
    return done, json.loads((folder / "out" / folder.name / "results.json").read_text())


def alarms(results):
    return [finding for finding in results["findings"] if finding["severity"] != "note"]


@pytest.fixture(scope="module")
def log():
    return PLAIN.measure()


@pytest.mark.parametrize(
    "plain",
    [
        pytest.param(PlainRig(clouds=0.1), id="north"),
        pytest.param(
            PlainRig(0.64, 6.2, 0.19, latitude=-34, longitude=151, azimuth=0, start="2025-10-01"),
            id="south",
        ),
    ],
)
def test_the_fit_finds_the_truth_and_raises_no_alarm(tmp_path, plain):
    done, results = run(plain.write(tmp_path / "rig"))
    fit = results["steady_state"]
    assert done.returncode == 0
    assert fit["fr_ta"]["value"] == pytest.approx(plain.fr_ta, abs=0.005)
    assert fit["fr_ul"]["value"] == pytest.approx(plain.fr_ul, abs=0.08)
    assert fit["b0"]["value"] == pytest.approx(plain.b0, abs=0.01)
    assert alarms(results) == []


def kelvin(log):
    names = ("inlet", "outlet", "ambient")
    return replace(log, **{name: getattr(log, name) + 273.15 for name in names})


def swapped(log):
    return replace(log, inlet=log.outlet, outlet=log.inlet)


def diffuse_for_global(log):
    return replace(log, irradiance=log.diffuse, diffuse=log.irradiance)


def litres_an_hour(log):
    return replace(log, flow=log.flow * 3600)


@pytest.mark.parametrize(
    ("plant", "edit", "code", "words"),
    [
        (swapped, None, "inlet-outlet-swapped", "probably swapped"),
        (litres_an_hour, ('"kg/s"', '"L/min"'), "efficiency-too-high", '"L/h"'),
        (None, ("gross_area = 2.0", "gross_area = 0.2"), "efficiency-too-high", "area, 0.2 m²"),
        (kelvin, None, "temperature-unit", "kelvin"),
        (None, ('"W/m2"', '"kW/m2"'), "irradiance-unit", '"W/m2"'),
        (None, ('"UTC"', '"Europe/Rome"'), "sun-path", "2 h behind"),
        (None, ("azimuth = 180.0", "azimuth = 0"), "sun-path", "azimuth of about 180°"),
        (diffuse_for_global, None, "diffuse-above-global", "swapped"),
    ],
)
def test_a_grave_mistake_is_named_and_no_value_published(tmp_path, log, plant, edit, code, words):
    edits = [edit] if edit else []
    done, results = run(PLAIN.write(tmp_path / "rig", plant(log) if plant else log, *edits))
    first = alarms(results)[0]
    assert (first["code"], first["severity"]) == (code, "error")
    assert words in first["message"]
    assert words in " ".join(done.stderr.split())
    assert done.returncode == 2
    assert all(results["steady_state"][name]["value"] is None for name in ("fr_ta", "fr_ul", "b0"))


@pytest.mark.parametrize(
    ("plant", "edits", "code"),
    [
        (lambda log: changed(log, "outlet", slice(600, 690), log.outlet[600]), [], "sensor-stuck"),
        (lambda log: changed(log, "inlet", [200, 700], 95.0), [], "sensor-spikes"),
        (lambda log: log, [('name = "water"', SHORT_TABLE)], "fluid-outside-table"),
        (lambda log: log.take(log.inlet < 30), [], "single-inlet-temperature"),
    ],
)
def test_a_lesser_mistake_is_a_warning_beside_the_result(tmp_path, log, plant, edits, code):
    done, results = run(PLAIN.write(tmp_path / "rig", plant(log), *edits))
    (finding,) = (finding for finding in alarms(results) if finding["code"] == code)
    assert finding["message"][:30] in " ".join((done.stdout + done.stderr).split())
    assert done.returncode == 0
    assert results["steady_state"]["fr_ta"]["value"] == pytest.approx(PLAIN.fr_ta, abs=0.03)
