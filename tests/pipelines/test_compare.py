"""Comparisons, held against the simulator's truth, shifted logs and closed forms."""

import copy
import json
import re
import shutil
import subprocess
import tarfile

import numpy as np
import polars as pl
import pytest
import tomlkit

import heliotest
from heliotest_dashboards.sections.side_by_side import verdicts
from support.browser import open_page
from support.command import heliotest as command
from support.needs import ROOT, need
from support.rigs.pairs import on_one_rig

DESIGN = ROOT / "data/heliotest_data/demo/design.toml"


def evaluated(rig, frame=None, **changes):
    description = rig.description | {"analysis": {"methods": ["steady-state"]}} | changes
    return heliotest.evaluate(rig.frame if frame is None else frame, description).results


@pytest.fixture(scope="module")
def rigs():
    return on_one_rig("flat-plate", 0, ("first", "improved"), same_days=True)


@pytest.fixture(scope="module")
def tests(rigs):
    return [evaluated(rig) for rig in rigs]


def sheet(name="sheet", **keys):
    usual = {"gross_area": 2.0, "test_flow": 0.02, "eta0_hem": 0.75, "a1": 4.0, "b0": 0.1}
    return {"name": name, "datasheet": usual | keys}


def difference(*items, **options):
    return heliotest.compare(*items, **options)["differences"][0]


def test_on_one_rig_a_gain_shows_that_two_rigs_would_hide(rigs, tests):
    found = difference(*tests)
    first, second = (float(rig.truth().power["blue"](0)) for rig in rigs)
    assert abs(found["power"]["0"]["value"] - (second - first)) < 2 * found["power"]["0"]["u"]
    assert found["verdict"].startswith("improved is better than first from 0 to")
    assert {"irradiance", "flow", "equation", "weather"} <= {s["source"] for s in found["shared"]}

    elsewhere = copy.deepcopy(tests[1])
    for instrument in elsewhere["conditions"]["instruments"].values():
        instrument["sensor"] += " of another lab"
    apart = difference(tests[0], elsewhere)
    assert "the tests cannot tell improved from first" in apart["verdict"]
    assert apart["fr_ta"]["value"] == found["fr_ta"]["value"]
    assert apart["fr_ta"]["u"] > 3 * found["fr_ta"]["u"]
    assert apart["heat"]["25"]["u"] > 1.5 * found["heat"]["25"]["u"]


def test_unnamed_instruments_are_warned_of(tests):
    unnamed = copy.deepcopy(tests[1])
    del unnamed["conditions"]["instruments"]["irradiance"]
    [warning] = heliotest.compare(tests[0], unnamed)["warnings"]
    assert warning.startswith("No instrument is named for the irradiance of improved, so")
    assert not heliotest.compare(*tests)["warnings"]


def test_the_badge_says_where():
    plate, tube = sheet("plate", eta0_hem=0.78, a1=4.5), sheet("tube", eta0_hem=0.7, a1=2.0)
    found = heliotest.compare(plate, tube).found
    assert verdicts(found)[0].label == "Better at 35–80 K, worse at 0–30 K"
    [crossing] = found.differences  # as if its power told them apart only at first
    found.differences[0] = crossing.model_copy(update={"spans": crossing.spans[:1]})
    assert verdicts(found)[0].label == "Better at 50–75 °C, worse at 0–30 K"


def test_the_sensitivities_are_what_a_shifted_log_gives(rigs, tests):
    """With their signs: the outlet's thermometer reads high by its bias."""
    bias = rigs[0].description["channels"]["outlet"]["bias"]
    shifted = evaluated(rigs[0], rigs[0].frame.with_columns(pl.col("outlet") + bias))
    before, after = tests[0]["steady_state"], shifted["steady_state"]
    moves = before["covariance"]["sensitivities"]["outlet"]
    assert after["fr_ta"]["value"] - before["fr_ta"]["value"] == pytest.approx(moves[0], rel=0.05)


def test_a_recalibrated_pyranometer_is_another_source(rigs, tests):
    channels = copy.deepcopy(rigs[1].description["channels"])
    channels["irradiance"]["calibration"] = [
        {"start": np.datetime64("2020-01-01").item(), "gain": 1}
    ]
    channels["rise"] = {"bias": 0.02}
    found = difference(tests[0], evaluated(rigs[1], channels=channels))
    shared = {each["source"] for each in found["shared"]}
    assert "flow" in shared and not shared & {"irradiance", "rise", "outlet"}
    own = tests[0]["steady_state"]["fr_ta"]["budget"]["irradiance"]
    assert found["fr_ta"]["budget"]["irradiance"] == pytest.approx(2**0.5 * own, rel=0.05)


def test_results_without_signs_cancel_alike_in_parameters_and_power(tests):
    def as_released(value):
        if isinstance(value, dict):
            later = ("sensitivities", "instruments")
            return {key: as_released(inner) for key, inner in value.items() if key not in later}
        return list(map(as_released, value)) if isinstance(value, list) else value

    new, old = difference(*tests), difference(as_released(tests[0]), tests[1])
    # A budget has the equation's errors as one, so one site's sky cancels less than it could.
    assert 1 <= old["fr_ta"]["u"] / new["fr_ta"]["u"] < 1.5
    assert 1 <= old["power"]["0"]["u"] / new["power"]["0"]["u"] < 1.5
    assert old["heat"]["50"]["u"] > new["heat"]["50"]["u"]
    assert "earlier release" in " ".join(old["notes"])


def test_the_last_release_s_results_compare():
    with tarfile.open(ROOT / "tests/released/format-1.tar.xz") as archive:
        results = json.load(archive.extractfile("out/rig/results.json"))
    found = heliotest.compare(results, sheet(fr_ta=0.6, fr_ul=4.0, eta0_hem=None, a1=None))
    assert found["items"][0]["fr_ta"]["value"] == results["steady_state"]["fr_ta"]["value"]
    assert found["differences"][0]["delivers_declared"] is True


def test_a_test_against_its_own_datasheet(rigs, tests):
    truth = rigs[0].truth()
    excess = np.linspace(0, truth.largest_tested, 8)
    a2, a1, gain = np.polyfit(excess, truth.power["blue"](excess), 2)
    own = sheet(eta0_hem=gain / 1000, a1=-a1, a2=-a2)
    found = difference(own, tests[0])
    assert found["verdict"].startswith("first delivers what sheet declares")
    assert abs(found["fr_ul"]["value"]) < 2 * found["fr_ul"]["u"]
    own["datasheet"]["eta0_hem"] *= 1.1
    for pair in ((own, tests[0]), (tests[0], own)):
        assert difference(*pair)["delivers_declared"] is False
        assert "it delivers less" in difference(*pair)["verdict"]


def test_curves_that_cross_are_judged_by_temperature():
    """700 − 2 ΔT overtakes 780 − 4.5 ΔT at 32 K."""
    found = difference(sheet("plate", eta0_hem=0.78, a1=4.5), sheet("tube", eta0_hem=0.7, a1=2.0))
    spans = [(span["start"], span["end"], span["outcome"]) for span in found["spans"]]
    assert spans == [(0, 30, "lower"), (35, 80, "higher")]
    assert "tube is better than plate from 35 to 80 K" in found["verdict"]
    assert re.search(r"Over a year, tube gives \S+ less at 25 °C.* more at 75 °C", found["verdict"])


def test_one_collector_on_another_area_and_flow_does_not_differ():
    """Hottel and Whillier's F_R at two flows, for F'(τα) = 0.8 and F'U_L = 4 on the aperture."""

    def printed(flow, per_aperture, **areas):
        f_r = -flow * 4180 / 4 * np.expm1(-4 / (flow * 4180)) * per_aperture
        keys = {"fr_ta": 0.8 * f_r, "fr_ul": 4 * f_r, "test_flow": flow * per_aperture}
        return {"datasheet": {"gross_area": 2.0, **areas, **keys}}

    on_aperture = printed(0.012, 1.0, aperture_area=1.8, reference_area="aperture")
    found = difference(printed(0.02, 0.9), on_aperture)
    assert [found[name]["value"] for name in ("fr_ta", "fr_ul")] == pytest.approx([0, 0], abs=1e-9)
    assert abs(found["heat_percent"]["50"]["value"]) < 0.1


def test_a_design_needs_its_gross_area():
    guessed, given = (heliotest.compare(sheet(), DESIGN, gross_area=a).results for a in (None, 2.2))
    assert "no gross area" in guessed["warnings"][0] and not given["warnings"]
    ratio = given["items"][1]["eta0_hem"]["value"] / guessed["items"][1]["eta0_hem"]["value"]
    assert ratio == pytest.approx(1.96 / 2.2, rel=0.005)


@pytest.mark.parametrize(
    ("items", "options", "words"),
    [
        ([sheet()], {}, "2 to 7 items"),
        ([sheet(), {"channels": {}}], {}, "Run it"),
        ([sheet(), 3], {}, "Item 2 is a int"),
        ([sheet(), "absent.json"], {}, "cannot be read"),
        ([sheet(), sheet()], {"area": "aperture"}, "states no aperture area"),
        ([sheet(), sheet()], {"flow": 72}, "kg/s per m²"),
    ],
)
def test_refusals(items, options, words):
    with pytest.raises(heliotest.InputError, match=words):
        heliotest.compare(items, **options)


def test_the_command_prints_json_and_writes_a_page_and_a_pdf(tests, tmp_path):
    name = "<b>Rival</b> #[x]"
    paths = [tmp_path / "a.json", tmp_path / "b.json", tmp_path / "rival.toml"]
    texts = [*map(json.dumps, tests), tomlkit.dumps(sheet(name))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    found = json.loads(command("compare", *paths, "--json", "--out", tmp_path).stdout)
    assert [item["name"] for item in found["items"]] == ["first", "improved", name]
    fr_ta = [item["fr_ta"]["value"] for item in found["items"]]
    assert [d["fr_ta"]["value"] for d in found["differences"]] == [f - fr_ta[0] for f in fr_ta[1:]]
    need(shutil.which("pdftotext"), "pdftotext, from poppler-utils")
    words = ["pdftotext", tmp_path / "comparison.pdf", "-"]
    paper = subprocess.run(words, capture_output=True).stdout.decode().split("\f")[:-1]
    assert name in paper[0] and all("Simulated" in leaf for leaf in paper)
    with open_page(tmp_path / "comparison.html") as page:
        assert name in page.inner_text("h1")
        assert found["differences"][0]["verdict"] in page.inner_text("main")


def from_points(inlets, gain=1.0, flow=0.04):
    """Of η = 0.75 − 3.5 ΔT/G − 0.014 ΔT²/G on 2 m², without an IAM, and on one rig."""
    noise = np.random.default_rng(len(inlets) + inlets[-1]).normal(0, 0.01, 4 * len(inlets))
    inlet, rise = np.repeat(inlets, 4).astype(float), 0.0
    for _ in range(30):
        excess = inlet + rise / 2 - 22
        rise = 2 * gain * (0.75 * 900 - 3.5 * excess - 0.014 * excess**2) / (flow * 4180)
    readings = {"inlet": inlet, "outlet": inlet + rise + noise}
    constant = {"ambient": 22.0, "irradiance": 900.0, "flow": flow}
    readings |= {name: np.full(len(inlet), value) for name, value in constant.items()}
    units = {"irradiance": "W/m2", "flow": "kg/s"}
    channels = {n: {"column": n, "unit": units.get(n, "degC"), "sensor": n} for n in readings}
    description = {"collector": {"gross_area": 2.0}, "log": {"kind": "points"}}
    return heliotest.evaluate(
        readings, description | {"fluid": {"name": "water"}, "channels": channels}
    )


@pytest.fixture(scope="module")
def wide():
    return from_points([22, 42, 62, 82])


@pytest.mark.parametrize(("inlets", "flow"), [([22, 32, 42, 52], 0.04), ([22, 42, 62, 82], 0.016)])
def test_one_collector_over_another_range_does_not_differ(wide, inlets, flow):
    found = difference(wide, from_points(inlets, flow=flow))["fr_ul"]
    assert abs(found["value"]) > 0.1
    assert found["budget"]["range"] == pytest.approx(abs(found["value"]), rel=0.25)


def test_an_assumed_iam_decides_no_year(wide):
    bare = sheet("bare", b0=None)
    assert "Over a year" not in difference(bare, sheet(b0=0.1))["verdict"]
    assert "Over a year" in difference(sheet(b0=0.15), sheet(b0=0.1))["verdict"]
    notes = " ".join(difference(wide, from_points([22, 42, 62, 82], gain=1.015))["notes"])
    assert re.search(r"If it is the same.* gives \+1\.[456] ± 0\.\d% at 25 °C", notes)


def test_slips_in_a_datasheet_or_an_azimuth_are_warned_of():
    def warnings(azimuth=None, **keys):
        return " ".join(heliotest.compare(sheet(), sheet(**keys), azimuth=azimuth)["warnings"])

    assert "Btu" in warnings(eta0_hem=None, a1=None, y_intercept=0.73, slope=-0.72)
    assert "datasheet.kind" in warnings(a1=0.4)
    assert "concentrating" in warnings(kd=0.03)
    assert "faces the pole" in warnings(azimuth=0)
    assert not warnings(a1=1.2, kind="evacuated-tube") + warnings(a1=1.2, kd=0.95)
