"""The report of an evaluated test, as its customer and an auditor read it."""

import io
import re
from pathlib import Path

import numpy as np
import polars as pl
import pvlib
import pytest
import typst
from pypdf import PdfReader

import heliotest
from heliotest.bundles.readiness import gaps_of
from heliotest.drafting.simulated_test import simulate
from heliotest_dashboards.customer import without_mends
from heliotest_data import FOLDER
from support.command import heliotest as command
from support.set_points import describe, keymark, levels, table

HOURLY = FOLDER / "demo" / "hourly-readings.csv"
GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
KEY = r"\b(channels|analysis|collector|site|log|report)\.[a-z]|\[channels\]|Advice|Check "


def pages_of(evaluation):
    return [page.extract_text() for page in PdfReader(io.BytesIO(evaluation.report())).pages]


def flat(text):
    return " ".join(text.split())


def rows_of(text):
    """The numbers after each point's number and time."""
    lines = re.findall(r"(?m)^\d+ \d{4}-\d\d-\d\d \d\d:\d\d ([-\d. ]+)$", text)
    return np.array([line.split() for line in lines], dtype=float).T


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    test = heliotest.evaluate(
        simulate(FOLDER / "demo" / "design.toml", tmp_path_factory.mktemp("t"))
    )
    return test, pages_of(test)


def test_an_auditor_gets_page_1_from_the_printed_readings(demo):
    _, pages = demo
    summary, text = flat(pages[0]), "\n".join(pages[1:])
    efficiency, oblique = text.split("Efficiency points (")[1].split("IAM points (")
    area = float(re.search(r"gross ([\d.]+) m²", summary)[1])

    def readings(table):
        inlet, outlet, ambient, flow, capacity, sun, _, _, angle, *_ = rows_of(table)
        eta = flow * capacity * (outlet - inlet) / (area * sun)
        return eta, inlet - ambient, (inlet + outlet) / 2 - ambient, sun, angle

    def fit(eta, *losses):
        return np.linalg.lstsq(np.column_stack([eta**0, *np.negative(losses)]), eta)[0]

    eta, inlet, mean, sun, _ = readings(efficiency)
    assert f"{len(eta)} efficiency points" in summary
    eta0, a1, a2 = fit(eta, mean / sun, mean**2 / sun)
    fr_ta, fr_ul = fit(eta, inlet / sun)
    eta, _, mean, sun, angle = readings(oblique)
    k, s = (eta + (a1 * mean + a2 * mean**2) / sun) / eta0, 1 / np.cos(np.radians(angle)) - 1
    cards = {
        "Peak efficiency": eta0,
        "Linear heat loss": a1,
        "Quadratic heat loss": a2,
        "Optical efficiency": fr_ta,
        "Heat loss": fr_ul,
        "IAM coefficient": s @ (1 - k) / (s @ s),
    }
    found = [re.search(rf"{label} (\d+\.(\d+)) ±", summary) for label in cards]
    assert sorted(found, key=re.Match.start) == found  # the standard's parameters lead
    for printed, value in zip(found, cards.values(), strict=True):
        assert float(printed[1]) == pytest.approx(value, abs=10.0 ** -len(printed[2]))


def test_page_1_has_one_fit_and_no_page_speaks_to_the_operator(demo):
    test, pages = demo
    assert test.results["campaign"]["advice"] and "Advice" in test.dashboard()
    assert not re.search("(?i)quasi-dynamic|extended", pages[0])
    assert not re.search(f"{KEY}|no test to", flat(" ".join(pages)))
    assert len(set(re.findall(r"Requirements listed: [^.]*", flat(" ".join(pages))))) == 1


def test_every_page_says_so_where_it_is_no_test_to_the_standard():
    two_days = pl.read_csv(HOURLY).head(12)
    test = heliotest.evaluate(two_days, area=1.96, fluid="water", kind="points")
    pages = list(map(flat, pages_of(test)))
    assert all("no test to the standard" in p for p in [*pages, test.dashboard(), repr(test)])
    text = " ".join(pages)
    assert all(flat(item["text"]) in text for item in test.results["deviations"])
    assert "claims no accreditation" in text and "recalled" in text
    assert not re.search(KEY, text)


def test_an_auditor_gets_each_flow_of_an_air_heater_from_its_printed_points():
    def power(excess, row):
        return {0.02: 0.7, 0.04: 1.0}[row["flow"]] * (0.6 * row["irradiance"] - 6 * excess)

    frame = table(power, levels(20, 32, 44, 56, flow=0.02) + levels(20, 32, 44, 56, count=5))
    description = describe(frame, {"medium": "air"}) | {"report": {"sections": ["points"]}}
    test = heliotest.evaluate(frame, description)
    printed = "\n".join(pages_of(test)).split("Efficiency points at 0.0200 kg/s (16)")[1]
    rows = re.findall(r"(?m)^\d+ (\d+\.\d{3} [-\d. ]+)$", printed)
    inlet, _, ambient, _, _, sun, *_, eta, _ = np.array([r.split() for r in rows], dtype=float).T
    slope, intercept = np.polyfit((inlet - ambient) / sun, eta, 1)
    [other] = test.results["standard"]["steady_state"]["other_flows"]
    expected = (other["fr_ta"]["value"], other["fr_ul"]["value"])
    assert (intercept, -slope) == pytest.approx(expected, rel=1e-3)
    assert "leave out" not in printed


def test_what_a_hot_test_did_not_cover_is_marked():
    frame = table(keymark, levels(20, 55, 70, 85, 95))
    frame = frame.with_columns(cold=(pl.col("inlet") < 30).cast(int))
    description = describe(frame.drop("cold")) | {"report": {"sections": []}}
    description["channels"]["exclude"] = {"column": "cold"}
    text = flat(" ".join(pages_of(heliotest.evaluate(frame, description))))
    assert re.search(r" 0\* \d+ ±.* 10\* \d+ ±.* 50 \d+ ±.*Tested from 3\d to", text)
    assert "left out 4 readings: exclude flag set" in text
    assert "may exceed that of the peak efficiency" in text


def test_copied_limits_count_as_recalled_until_their_note_is_rewritten(tmp_path):
    assert command("limits", "iso9806", "--into", tmp_path).returncode == 0
    copy = tmp_path / "our-iso9806.toml"
    test = heliotest.evaluate(HOURLY, area=1.96, fluid="water", kind="points", limits=copy)
    text = flat(" ".join(pages_of(test)))
    assert "were recalled or taken from" in text and "limits listed were recalled" in text
    assert not re.search(KEY, text)
    assert "limits-recalled" in {gap.code for gap in gaps_of(test.view)}

    checked_limits(copy)
    assert "exists already" in command("limits", "iso9806", "--into", tmp_path).stderr
    test = heliotest.evaluate(HOURLY, area=1.96, fluid="water", kind="points", limits=copy)
    assert "limits-recalled" not in {gap.code for gap in gaps_of(test.view)}


def checked_limits(path):
    shipped = (FOLDER / "limits" / "iso9806.toml").read_text("utf-8")
    path.write_text(re.sub("(?m)^note = .*", 'note = "Read in our copy."', shipped), "utf-8")
    return path


def test_the_residuals_stand_on_the_temperature_of_the_curve_and_a_pair_names_the_outlet():
    pair = {"bias": 0.02, "sensor": "Pt100 no. 1 and 2"}
    for limits, axis in (("iso9806", "Reduced mean"), ("ashrae93", "Reduced inlet")):
        test = heliotest.evaluate(
            HOURLY, area=1.96, fluid="water", kind="points", limits=limits, rise=pair
        )
        for chart in ("efficiency", "residuals"):
            names = test.chart_data(chart).columns
            assert {name[: len(axis)] for name in names if "Reduced" in name} == {axis}
    assert "see the rise" in test.dashboard()


def test_the_laboratory_writes_its_own_report(tmp_path):
    photo = tmp_path / "front.png"
    photo.write_bytes(typst.compile(b"#set page(width: 9pt, height: 6pt, fill: red)", format="png"))
    test = heliotest.evaluate(
        HOURLY,
        area=1.96,
        fluid="water",
        kind="points",
        limits=checked_limits(tmp_path / "ours.toml"),
        weather=[GREENSBORO, {"file": GREENSBORO, "name": "A facade", "tilt": 90}],
        report={
            "accreditation": "Accredited as L-17.",
            "closing_statement": "Our own last word.",
            "photographs": [{"file": photo, "caption": "From the front"}],
            "sections": ["method", "rating"],
        },
    )
    reader = PdfReader(io.BytesIO(test.report()))
    text = flat(" ".join(page.extract_text() for page in reader.pages))
    for expected in ("Accredited as L-17.", "Our own last word.", "From the front", "Deviations"):
        assert expected in text
    assert "Read in our copy." in text
    assert not re.search("claims no|no standing|recalled|Traceability|Uncertainty budget", text)
    assert reader.pages[1].images and str(photo) in test.results["provenance"]["files"]

    roof, facade = test.results["annual_output"]
    assert (roof["tilt"], facade["weather"]) == (20, "A facade")  # 36° N, less 15°
    heat = [place["heat"][degrees]["value"] for place in (roof, facade) for degrees in ("25", "75")]
    assert heat[0] > heat[2] > heat[1] > heat[3] > 0
    assert f"tilt 20°, azimuth 180° {roof['irradiation']:.0f}" in text


@pytest.mark.parametrize(
    ("message", "printed"),
    [
        ("The wind was stuck. Check the anemometer.", "The wind was stuck."),
        ("K is 1. It lowers η0. Give channels.incidence.", "K is 1. It lowers η0."),
        ("That bias is assumed: declare it as channels.flow.bias.", "That bias is assumed."),
        ('No point passed. For a plant, set analysis.limits = "field".', "No point passed."),
        ("fluid.heat_capacity ends at 88 °C.", "The heat capacity ends at 88 °C."),
        ('It is 41. channels.flow.unit is "L/min". Otherwise check the area.', "It is 41."),
        ("It spans 2.5 K. The test is short.", "It spans 2.5 K. The test is short."),
    ],
)
def test_a_finding_keeps_its_facts_and_loses_its_mends(message, printed):
    assert without_mends(message) == printed
