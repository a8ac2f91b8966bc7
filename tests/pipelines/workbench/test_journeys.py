"""From an empty lab to an issued, verified report, in Chromium, by mouse and keyboard alone.

The logs are simulated, from the test equation with known parameters.
"""

import io
import json
import tomllib
import zipfile
from datetime import datetime, timedelta
from threading import Event

import numpy as np
import pytest
import xlsxwriter

from heliotest.workbench import bench, jobs
from support.browser import drawn_charts, open_page, wait_until_drawn
from support.command import heliotest
from support.small_rig import SmallRig
from support.workbench import workbench

FR_TA, FR_UL, AREA = 0.74, 4.1, 2.0
IDENTITY = {
    "Laboratory": "Prüflabor Süd",
    "Laboratory's address": "Sonnenweg 1",
    "Customer": "<b>Example</b> & Co",
    "Customer's address": "Hauptstraße 2",
    "Authorised by": "The head of the laboratory",
    "Manufacturer": "Example Collectors",
    "Model": "FP-2",
    "Serial number": "0001",
}


def german_logs(folder):
    """Four days on a tracker. From 13:00 on the third, the collector is shaded but the pyranometer
    is not. The sensors of inlet and outlet are labelled the wrong way round.
    """
    noise = np.random.default_rng(1).normal
    header = "Datum;Uhrzeit;Vorlauf [°C];Rücklauf [°C];Außen [°C];Massenstrom [kg/h];"
    for day, inlet in enumerate((22, 40, 60, 80)):
        lines = [f"{header}Einstrahlung [W/m²];Einfallswinkel [°]"]
        for minute in range(300):
            time = datetime(2026, 6, 15 + day, 10) + timedelta(minutes=minute)
            sun, ambient = 900 + 0.2 * minute, 21 + 0.005 * minute
            lit = 0.85 if day == 2 and time.hour >= 13 else 1
            rise = AREA * (lit * FR_TA * sun - FR_UL * (inlet - ambient)) / (0.04 * 4185)
            values = (
                inlet + noise(0, 0.01),
                inlet + rise + noise(0, 0.01),
                ambient + noise(0, 0.05),
            )
            values += (144 + noise(0, 0.1), sun + noise(0, 1), 0)
            cells = ";".join(f"{value:.3f}".replace(".", ",") for value in values)
            lines.append(f"{time:%d.%m.%Y;%H:%M:%S};{cells}")
        path = folder / f"Prüfstand_{15 + day}.csv"
        path.write_bytes("\r\n".join([*lines, ""]).encode("cp1252"))
        yield path


def air_heater_sheet(path):
    """Twelve hourly rows. The sixth has a slip of the pen."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Time", "Ti (°C)", "To (°C)", "Ta (°C)", "Solar radiation (W/m2)"])
        for row in range(12):
            sun, ambient, inlet = 950 - 6 * (row - 5.5) ** 2, 28 + 0.3 * row, 30 + 12 * (row % 4)
            rise = 1.5 * (0.6 * sun - 6 * (inlet - ambient)) / (0.03 * 1008) - 5 * (row == 5)
            readings = [round(value, 1) for value in (inlet, inlet + rise, ambient, sun)]
            sheet.write_row(row + 1, 0, [f"{7 + row}:00", *readings])
    return path


def press(page, name, *, then):
    """A button or a link, and wait for the page that shows `then`."""
    with page.expect_navigation():
        button = page.get_by_role("button", name=name)
        button.or_(page.get_by_role("link", name=name, exact=True)).first.click()
    page.get_by_text(then).first.wait_for()
    wait_until_drawn(page)


def fill(page, values):
    for label, text in values.items():
        page.get_by_label(label, exact=label in IDENTITY).first.fill(text)


def make_test(page, files, name):
    with page.expect_file_chooser() as chooser:
        page.get_by_text("Drop the logger's files here").click()
    chooser.value.set_files(files)
    page.get_by_label("Name of the test").fill(name)
    press(page, "Make the test", then="Which column is which?")


def issue_and_verify(page, tmp_path, name):
    """The issued results, which `heliotest run` must give again from the folder alone."""
    press(page, "Report", then="Not ready to sign")
    fill(page, IDENTITY)
    for field in page.locator("[name$='.bias']").all():
        field.fill("0,1" if "[K]" in field.locator("..").inner_text() else "1 %")
    for field in page.locator("[name='report.deviations']:visible, [name='report.tested']").all():
        field.fill("As agreed with the customer.")
    press(page, "Save the details", then="Issuing freezes")
    assert page.get_by_role("heading", name="Ready to sign", exact=True).count() == 1
    press(page, "Issue the report", then="Keep this SHA-256")
    press(page, "Verify", then="its logs give its results again")
    with page.expect_download() as download:
        page.get_by_role("link", name="Bundle (ZIP)").click()
    with zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes())) as bundle:
        issued = json.loads(bundle.read(f"{name}-001/results.json"))
        assert bundle.read(f"{name}-001/report.pdf").startswith(b"%PDF")
    press(page, "All tests", then="Issued reports")
    assert page.get_by_role("link", name=f"{name}-001").count() == 1
    assert f"{name}-001" in (tmp_path / "out" / "index.html").read_text(encoding="utf-8")

    again = tmp_path / "again"
    done = heliotest("run", tmp_path / "lab" / name, "--out", again, "--outputs", "results")
    assert done.returncode == 0, done.stderr
    assert json.loads((again / name / "results.json").read_text(encoding="utf-8")) == issued
    return issued


def test_the_progress_ends_at_an_address_that_names_a_field(tmp_path, monkeypatch):
    rig, go, run_test = SmallRig(tmp_path / "lab"), Event(), bench.run_test
    monkeypatch.setattr(bench, "run_test", lambda *given: go.wait() and run_test(*given))
    monkeypatch.setattr(jobs.Job.result, "__defaults__", (0.5,))
    with (
        workbench(rig.folder.parent, rig.out) as client,
        open_page(client.server.workbench_url()) as page,
    ):
        page.goto(client.url("tests/rig/exclude#reason"), wait_until="commit")
        page.get_by_text("s so far").wait_for()
        go.set()
        page.locator("#reason:focus").wait_for()


def test_german_logs_with_a_spoiled_afternoon(tmp_path):
    logs = list(german_logs(tmp_path))
    with (
        workbench(tmp_path / "lab", tmp_path / "out") as client,
        open_page(client.server.workbench_url()) as page,
    ):
        assert "token" not in page.url
        make_test(page, logs, "fpc")
        assert page.get_by_label("Unit of the flow").input_value() == "kg/h"
        assert "kg/h" in page.locator("[id='channels.flow'] .plot").inner_text()
        press(page, "Confirm the columns", then="What was tested")

        fill(page, {"Gross area": "21 ft²", "Tilt": "45"})
        page.get_by_label("Fluid", exact=True).select_option("water")
        press(page, "Save and see the result", then="Write a number, without its unit.")
        page.keyboard.press("Control+A")  # the field with the mistake has the focus
        page.keyboard.type("2,0")
        press(page, "Save and see the result", then="Findings")
        press(page, "Set the column of the inlet temperature to", then="Last change")
        assert drawn_charts(page) >= 2

        press(page, "Exclude", then="Leave out")
        box = page.locator(".chart").first.bounding_box()
        page.mouse.move(box["x"] + _x_of(page, "17 12:57"), box["y"] + 60)
        page.mouse.down()
        page.mouse.move(box["x"] + _x_of(page, "17 15:20"), box["y"] + 70, steps=3)
        page.mouse.up()
        page.locator("#reason:focus").wait_for()
        assert page.locator("#start").input_value().startswith("2026-06-17 12:5")
        page.keyboard.type("Shaded by a crane")
        press(page, "Exclude and fit again", then="Take back")
        before, after = (row.inner_text() for row in page.locator(".change tbody tr").all())
        assert before.split()[1:] != after.split()[1:]

        press(page, "Design", then="How was it built?")
        press(page, "Start from a typical flat plate", then="How was it built?")
        press(page, "Save and compare", then="Measured minus modelled efficiency")
        assert drawn_charts(page) == 1
        results = issue_and_verify(page, tmp_path, "fpc")

    assert results["steady_state"]["fr_ta"]["value"] == pytest.approx(FR_TA, abs=0.003)
    assert results["steady_state"]["fr_ul"]["value"] == pytest.approx(FR_UL, abs=0.05)
    assert 120 <= results["data"]["left_out"]["excluded by the lab: Shaded by a crane"] <= 130
    text = (tmp_path / "lab/fpc/test.toml").read_text(encoding="utf-8")
    assert "# m², without quotes" in text
    assert tomllib.loads(text)["report"]["customer"] == IDENTITY["Customer"]
    assert [(tmp_path / "lab/fpc/logs" / log.name).read_bytes() for log in logs] == [
        log.read_bytes() for log in logs
    ]


def _x_of(page, when):
    """Where in the first chart a user sees that day of June and time, in px."""
    return page.evaluate(
        """when => {
            const { view } = charts.views[0], rows = charts.rowsOf("series");
            const row = rows.findLast((row) => row.when <= when);
            const beyond = Date.parse(`${when}Z`) - Date.parse(`${row.when}Z`);
            return view.scale("x")(row.place + beyond) + view.origin()[0] + view.padding().left;
        }""",
        f"2026-06-{when}:00",
    )


def test_an_air_heaters_twelve_hourly_rows(tmp_path):
    sheet = air_heater_sheet(tmp_path / "readings.xlsx")
    with (
        workbench(tmp_path / "lab", tmp_path / "out") as client,
        open_page(client.server.workbench_url(), width=390) as page,
    ):
        make_test(page, [sheet], "air")
        page.get_by_label("Flow", exact=True).select_option("a constant")
        page.get_by_label("Constant flow").fill("0.03")
        press(page, "Confirm the columns", then="Choose its unit.")
        page.get_by_label("Unit of the flow").select_option("kg/s")
        press(page, "Confirm the columns", then="What was tested")
        fill(page, {"Gross area": "1.5"})
        page.get_by_label("Medium").select_option("air")
        press(page, "Save and see the result", then="Go to the report")

        press(page, "Exclude", then="Leave out")
        page.locator("tr[data-point='6']").click()
        page.get_by_label("Reason").fill("Misread")
        press(page, "Exclude and fit again", then="Take back")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        before_and_after = page.locator(".change .scroll")
        assert before_and_after.evaluate("box => box.scrollWidth <= box.clientWidth")
        results = issue_and_verify(page, tmp_path, "air")

    assert results["data"]["rows_used"] == 11
    assert results["steady_state"]["fr_ta"]["value"] == pytest.approx(0.6, abs=0.01)
    assert results["steady_state"]["fr_ul"]["value"] == pytest.approx(6, abs=0.2)
