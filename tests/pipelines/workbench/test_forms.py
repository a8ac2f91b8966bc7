"""The workbench's forms, sent as a browser sends them."""

import json
import re
import tomllib
from datetime import date, datetime, timedelta
from html import unescape
from threading import Event
from zoneinfo import ZoneInfo

import pytest

from heliotest.store.database import read_table
from heliotest.workbench import bench, jobs
from heliotest.workbench.catalogue import find_field
from heliotest.workbench.fields import parse_time
from support.command import heliotest
from support.small_rig import HEADER, SmallRig, day_lines
from support.workbench import column, workbench


@pytest.fixture
def rig(tmp_path):
    return SmallRig(tmp_path / "lab")


@pytest.fixture
def client(rig):
    with workbench(rig.folder.parent, rig.out) as client:
        yield client


def content(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def mistakes(page):
    return dict(re.findall(r'class="mistake" id="(.*?):mistake">(.*?)</p>', unescape(page.text)))


def log(lines):
    return ("\n".join(lines) + "\n").encode()


def test_a_form_sent_as_it_came_changes_nothing(rig, client):
    rig.edit('"T_in", unit = "degC"', '"t_in", unit = "°C", calibration = { polynomial = [0, 1] }')
    rig.append('[report]\nreceived = 2026-06-01\ncustomer_address = """\nA\nB\n"""')
    before = rig.toml.read_bytes()
    for step in ("columns", "setup"):
        page = client.submit(client.get(f"tests/rig/{step}"), f"/{step}", {})
        assert not page.url.endswith(step), mistakes(page)
    assert rig.toml.read_bytes() == before


def test_each_mistake_stands_beside_its_field(rig, client):
    before, page = rig.toml.read_bytes(), client.get("tests/rig/setup")
    typed = {
        "site.latitude": "95",
        "log.timezone": "Vienna",
        "collector.aperture_area": "3",
        "channels.flow.bias": "a lot",
        "report.customer": "<script>alert(1)</script>",
    }
    page = client.submit(page, "/setup", typed)
    assert mistakes(page).keys() == typed.keys() - {"report.customer"}
    assert "Europe/Vienna" in mistakes(page)["log.timezone"]
    assert "&lt;script&gt;alert" in page.text
    assert "<script>alert" not in page.text
    assert rig.toml.read_bytes() == before


def test_a_number_may_end_in_its_fields_unit_and_no_other(rig, client):
    page = client.get("tests/rig/setup")
    wrong = {"collector.gross_area": "21 ft²", "channels.inlet.bias": "50 mK"}
    found = mistakes(client.submit(page, "/setup", wrong))
    assert found.keys() == wrong.keys()
    assert "a number in K" in found["channels.inlet.bias"]
    client.submit(page, "/setup", dict(zip(wrong, ("2,1 m²", "0,05K"), strict=True)))
    assert content(rig.toml)["collector"]["gross_area"] == 2.1
    assert content(rig.toml)["channels"]["inlet"]["bias"] == 0.05


def test_an_uncertainty_that_may_be_a_percentage_needs_its_unit(rig, client):
    page = client.get("tests/rig/report")
    bare = {"collector.area_bias": "0,3", "channels.irradiance.bias": "1,5"}
    found = mistakes(client.submit(page, "/report", bare))
    assert found["collector.area_bias"] == "Write 0,3% or 0,3 m², as you mean it."
    assert found.keys() == bare.keys()
    client.submit(page, "/report", dict(zip(bare, ("0,3 %", "1,5 W/m2"), strict=True)))
    assert 'value="1.5 W/m²"' in client.get("tests/rig/setup").text
    client.submit(client.get("tests/rig/result"), "/mend", {"finding": "0"})
    assert content(rig.toml)["channels"]["irradiance"]["bias"] == "1.5%"


def test_a_place_may_be_typed_as_a_map_gives_it():
    latitude, longitude = (find_field(f"site.{key}")[1] for key in ("latitude", "longitude"))
    typed = {"48° N": 48, "s 33,9": -33.9, "-12°": -12, "48°30′36″S": -48.51, "48° 30' N": 48.5}
    assert {text: latitude.value(text) for text in typed} == typed
    assert longitude.value("7.85 W") == -7.85
    for wrong in ("48 E", "-48 S", "N 48 S", "48°70′", "N"):
        with pytest.raises(ValueError, match="Write it like"):
            latitude.value(wrong)


def test_a_time_may_be_typed_as_a_german_log_has_it():
    assert parse_time("1.06.2026 11:00") == datetime(2026, 6, 1, 11)


def test_each_unit_that_fits_has_its_button(rig, client):
    rig.edit("[fluid]", "[fluid]\ndensity = [[20, 1000]]")
    rig.edit('"kg/s"', '"kg/h"')
    page = client.get("tests/rig/result")
    buttons = re.findall(r'name="finding" value="(.*?)".*?“(.*?)”', unescape(page.text))
    choices = {unit: value for value, unit in buttons}
    assert {"kg/s", "L/s"} <= choices.keys()
    client.submit(page, "/mend", {"finding": choices["L/s"]})
    assert content(rig.toml)["channels"]["flow"]["unit"] == "L/s"
    assert rig.results()["steady_state"]["fr_ta"]["value"] == pytest.approx(0.72, abs=0.002)


def test_an_editors_changes_survive_an_open_form(rig, client):
    page = client.get("tests/rig/setup")
    rig.edit("gross_area = 2.0", "gross_area = 2.1  # remeasured")
    refused = client.submit(page, "/setup", {"collector.gross_area": "2.2"})
    assert 'changed to "2.1"' in mistakes(refused)["collector.gross_area"]
    result = client.submit(page, "/setup", {"collector.model": "FP-2"})
    assert content(rig.toml)["collector"] == {"gross_area": 2.1, "model": "FP-2"}
    rig.append("# checked")
    assert client.submit(result, "/undo", {}).status_code == 409
    assert "# checked" in rig.toml.read_text()


def test_picked_points_are_excluded_taken_back_and_undone(rig, client):
    before = rig.toml.read_bytes()
    page = client.get("tests/rig/exclude")
    assert "no point 99" in mistakes(client.submit(page, "/exclude", {"points": "99"}))["points"]
    page = client.submit(page, "/exclude", {"points": "3-4", "reason": "Dew"})
    period = {"start": datetime(2026, 6, 15, 11, 45), "end": datetime(2026, 6, 15, 12, 14)}
    assert content(rig.toml)["exclude"] == [period | {"reason": "Dew"}]  # on the logger's clock
    assert rig.results()["data"]["left_out"]["excluded by the lab: Dew"] == 30
    page = client.submit(page, "/take-back", {"exclusion": "0"})
    assert "exclude" not in content(rig.toml)
    client.submit(client.submit(page, "/undo", {}), "/undo", {})
    assert rig.toml.read_bytes() == before
    assert rig.results()["steady_state"]["points"] == 16


def test_a_refused_exclusion_keeps_its_reason_and_its_points_under_their_new_numbers(rig, client):
    page = client.get("tests/rig/exclude")
    rig.append('[[exclude]]\nfile = "logs/day1.csv"\nreason = "Dust"')
    refused = client.submit(page, "/exclude", {"points": "2, 7", "reason": "Dew"})
    assert (refused.status_code, len(content(rig.toml)["exclude"])) == (409, 1)
    assert mistakes(refused)["points"] == "Your points 2, 7 are 3 in the new fit."
    client.submit(refused, "/exclude", {})
    period = {"start": datetime(2026, 6, 16, 11, 45), "end": datetime(2026, 6, 16, 11, 59)}
    assert content(rig.toml)["exclude"][1] == period | {"reason": "Dew"}


@pytest.mark.parametrize("typo", ["gross_area = 2,3", "gros_area = 2.3"])
def test_after_a_typo_the_last_valid_description_is_restored(rig, client, typo):
    valid = rig.toml.read_bytes()
    rig.edit("gross_area = 2.0", typo)
    page = client.get("tests/rig/result")
    assert f"<code>{typo}</code>" in page.text
    rig.append("# still at it")
    assert client.submit(page, "/restore", {}).status_code == 409
    broken = rig.toml.read_bytes()
    page = client.submit(client.get("tests/rig/result"), "/restore", {})
    assert "Optical efficiency" in page.text
    assert rig.toml.read_bytes() == valid
    assert (rig.folder / "test-broken-1.toml").read_bytes() == broken


def test_a_file_without_rows_is_not_kept(rig, client):
    notes = {"Notizen.txt": "Dienstag Gerüst vor dem Kollektor\n".encode()}
    assert "holds no rows" in client.upload("tests/rig/files", notes).text
    client.upload("tests", notes | {"a.csv": log(day_lines(2))}, name="new", like="")
    assert (rig.folder.parent / "new/logs/a.csv").exists()
    assert not list(rig.folder.parent.rglob("Notizen*"))


def test_a_reused_swap_is_named_as_taken_over(rig, client):
    rig.edit('inlet = { column = "T_in"', 'inlet = { column = "T_out"')
    rig.edit('outlet = { column = "T_out"', 'outlet = { column = "T_in"')
    page = client.upload("tests", {"a.csv": log(day_lines(1))}, name="new", like="rig")
    assert "the inlet temperature is read from “T_out”" in page.text
    page = client.submit(client.get("tests/new/setup"), "/setup", {"collector.gross_area": "2"})
    assert "probably swapped" in page.text and "taken over from rig." in page.text


def test_a_calibration_follows_its_column(rig, client):
    rig.edit('"T_in", unit = "degC"', '"T_in", unit = "degC", calibration = { offset = 0.2 }')
    swap = {"channels.inlet.column": column("T_out"), "channels.outlet.column": column("T_in")}
    client.submit(client.get("tests/rig/columns"), "/columns", swap)
    channels = content(rig.toml)["channels"]
    assert channels["inlet"] == {"column": "T_out", "unit": "degC"}
    assert channels["outlet"]["calibration"] == {"offset": 0.2}


def test_a_remark_on_a_guessed_column_goes_with_that_column(rig, client):
    page = client.upload("tests", {"a.csv": log(day_lines(2))}, name="new", like="")
    swap = {"channels.inlet.column": column("T_out"), "channels.outlet.column": column("T_in")}
    client.submit(page, "/columns", swap | {"channels.flow.unit": "kg/s"})
    lines = (rig.folder.parent / "new/test.toml").read_text(encoding="utf-8").splitlines()
    remarked = {line.split()[0] for line in lines if "  # values" in line}
    assert remarked & {"inlet", "outlet", "ambient"} == {"ambient"}


def test_two_sensors_are_averaged(rig, client):
    for day in (1, 2, 3, 4):
        header, *rows = day_lines(day)
        second = [f"{row},{float(row.split(',')[3]) + 2}" for row in rows]
        rig.write(f"day{day}.csv", [f"{header},T_shade", *second])
    typed = {"channels.ambient.second": column("T_shade"), "log.missing": "-77\nkaputt"}
    client.submit(client.get("tests/rig/columns"), "/columns", typed)
    assert content(rig.toml)["channels"]["ambient"]["column"] == ["T_amb", "T_shade"]
    assert content(rig.toml)["log"]["missing"] == [-77, "kaputt"]
    client.get("tests/rig/result")
    assert read_table(rig.out / "rig", "readings")["ambient_c"][0] == pytest.approx(21)
    client.submit(client.get("tests/rig/columns"), "/columns", {"channels.ambient.second": ""})
    assert content(rig.toml)["channels"]["ambient"]["column"] == "T_amb"


def test_the_set_up_takes_a_dated_calibration_photographs_and_a_matched_pair(rig, client):
    typed = {
        "simulated": "true",
        "channels.rise.bias": "0.02",
        "channels.flow.calibration.gain": "0,96",
        "channels.flow.calibration.start": "17.06.2026",
    }
    svg = b'<svg xmlns="http://www.w3.org/2000/svg" width="4" height="4"/>'
    photographs = [("report.photographs:file", (f"{side}.svg", svg)) for side in ("front", "back")]
    page = client.submit(client.get("tests/rig/setup"), "/setup", typed, photographs)
    assert "No real collector was measured" in page.text
    saved = content(rig.toml)
    assert saved["channels"]["rise"] == {"bias": 0.02}
    assert saved["channels"]["flow"]["calibration"] == {"gain": 0.96, "start": date(2026, 6, 17)}
    assert saved["report"]["photographs"] == ["files/front.svg", "files/back.svg"]
    outside = {"report.photographs": "files/front.svg\n../../../other.svg"}
    refused = client.submit(client.get("tests/rig/setup"), "/setup", outside)
    assert "inside the lab" in mistakes(refused)["report.photographs"]


def test_a_log_is_left_out_and_used_again(rig, client):
    client.get("tests/rig/result")
    page = client.post("tests/rig/files/choose", {"drop": "logs/day2.csv"})
    assert "not used" in page.text
    assert "No channel is read from logs/day2.csv" in client.get("tests/rig/columns").text
    client.get("tests/rig/result")
    assert (rig.results()["steady_state"]["points"], rig.log("day2.csv").exists()) == (12, True)
    client.post("tests/rig/files/choose", {"use": "logs/day2.csv"})
    client.get("tests/rig/result")
    assert rig.results()["steady_state"]["points"] == 16


@pytest.mark.parametrize(("unit", "reused"), [("kg/h", True), ("L/s", False)])
def test_a_corrected_unit_is_reused_only_under_the_same_wrong_header(rig, client, unit, reused):
    def headed(day, unit):
        header, *rows = day_lines(day)
        return [header, f",degC,degC,degC,{unit},W/m2", *rows]

    for day in (1, 2, 3, 4):
        rig.write(f"day{day}.csv", headed(day, "kg/h"))
    page = client.upload("tests", {"a.csv": log(headed(5, unit))}, name="new", like="rig")
    assert ("Rig not reused" not in page.text) == reused
    flow = content(rig.folder.parent / "new/test.toml")["channels"]["flow"]
    assert flow["unit"] == ("kg/s" if reused else unit)


def test_a_second_logger_is_added_and_removed(rig, client):
    stamps = [line.split(",")[0] for day in (1, 2, 3, 4) for line in day_lines(day)[1:]]
    met = ["Stamp,Wind [m/s]", *(f"{stamp},{2.5 + n % 3 / 10}" for n, stamp in enumerate(stamps))]
    page = client.upload("tests/rig/files", {"met.csv": log(met)})
    assert "another logger" in page.text
    client.submit(page, "/columns", {"channels.wind.column": column("Wind [m/s]", "met")})
    client.get("tests/rig/result")
    assert rig.results()["conditions"]["wind"] == pytest.approx(2.6, abs=0.02)
    client.submit(client.get("tests/rig/columns"), "/columns", {"channels.wind.column": ""})
    assert "loggers" not in content(rig.toml)


def test_a_new_test_reuses_the_laboratory_and_the_rig(rig, client):
    rig.edit('"kg/s"', '"kg/s", bias = "0.5%", sensor = "Coriolis 7"')
    rig.append('[report]\nlaboratory = "Lab"\ncustomer = "Another"\nlogo = "logo.svg"')
    (rig.folder / "logo.svg").write_text("<svg/>")
    client.upload("tests", {"a.csv": log(day_lines(5))}, name="same", like="rig")
    renamed = [HEADER.replace("flow", "mdot"), *day_lines(5)[1:]]
    page = client.upload("tests", {"a.csv": log(renamed)}, name="other", like="rig")
    assert "Rig not reused" in page.text
    same, other = (content(rig.folder.parent / name / "test.toml") for name in ("same", "other"))
    assert same["report"] == other["report"] == {"laboratory": "Lab", "logo": "files/logo.svg"}
    assert (same["channels"], same["fluid"]) == tuple(
        map(content(rig.toml).get, ("channels", "fluid"))
    )
    assert same["collector"] == {"gross_area": "TODO"}
    assert "sensor" not in other["channels"]["flow"]


def test_a_design_is_entered_and_changed(rig, client):
    rig.append("[site]\ntilt = 30")
    empty = client.submit(client.get("tests/rig/design"), "/design", {})
    assert mistakes(empty)["absorber.length"] == "This is needed."
    page = client.get("tests/rig/design?example")
    assert (
        "4 mm is 0.004"
        in mistakes(client.submit(page, "/design", {"covers.thickness": "4"}))["covers.thickness"]
    )
    page = client.submit(page, "/design", {})
    selective = rig.results()["model"]["fr_ul"]["value"]
    page = client.submit(page, "/design", {"absorber.emittance": "0,9"})
    assert content(rig.folder / "design.toml")["absorber"]["emittance"] == 0.9
    assert rig.results()["model"]["fr_ul"]["value"] > 1.3 * selective
    assert "Before" in page.text
    valid = (rig.folder / "design.toml").read_bytes()
    (rig.folder / "design.toml").write_bytes(valid.replace(b"0.9", b"0,9"))
    client.submit(client.get("tests/rig/design"), "/restore", {})
    assert (rig.folder / "design.toml").read_bytes() == valid


@pytest.mark.parametrize(("step", "verdict"), [(0, "Steady"), (1, "Not steady")])
def test_the_campaign_says_what_is_missing_and_whether_the_rig_is_steady(
    rig, client, step, verdict
):
    rig.log("day4.csv").unlink()
    rows = [line.split(",") for line in day_lines(3)[1:]]
    now = datetime.now(ZoneInfo("Europe/Vienna")).replace(microsecond=0)
    for age, row in enumerate(reversed(rows)):
        row[0], row[1] = str(now - timedelta(minutes=age)), str(60 + step * (age < 3))
    rig.write("day3.csv", [HEADER, *map(",".join, rows)])
    page = client.get("tests/rig/campaign").text
    assert f">{verdict}</span>" in page
    assert ("not met: steady inlet temperature" in page) == bool(step)
    assert page.count("4 needed") == 1


def test_exports_and_figures_are_downloaded(rig, client):
    assert "b0" in client.get("tests/rig/report/export/sam").text
    exported = client.get("tests/rig/report/export/sam?b0=0,1&download").content
    printed = heliotest("export", rig.out / "rig", "--to", "sam", "--set", "b0=0.1").stdout
    assert json.loads(exported) == json.loads(printed)
    table = client.get("tests/rig/report/figure?name=efficiency&format=csv")
    assert "rig-efficiency.csv" in table.headers["Content-Disposition"]


def test_longer_work_shows_its_progress(client, monkeypatch):
    go, run_test = Event(), bench.run_test
    monkeypatch.setattr(bench, "run_test", lambda *given: go.wait() and run_test(*given))
    monkeypatch.setattr(jobs.Job.result, "__defaults__", (0.01,))
    waiting = client.session.get(client.url("tests/rig/result"))
    go.set()
    assert (waiting.status_code, "<progress>" in waiting.text) == (202, True)
    assert "Optical efficiency" in client.get("tests/rig/result").text
