"""The sensor and the schedule: what they ask for, and what running it does."""

import gzip
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from itertools import pairwise

import dagster as dg
import pytest

import heliotest
from heliotest.files import DiskError
from heliotest.lab.settings import Watch
from heliotest.lab.watching import PROMPT_RUNS, FolderState
from heliotest.orchestration import assets, steps
from heliotest.orchestration.discovery import Stamp, find_tests
from heliotest.orchestration.runner import run_test
from heliotest.orchestration.status import status_of
from support.command import heliotest as command
from support.small_rig import FR_TA, FR_UL, ROWS, day_lines, parameters


def test_only_the_changed_test_runs_and_only_once_its_files_hold_still(lab):
    first, second = lab.add("first"), lab.add("second")
    assert lab.update() == {"first": True, "second": True}
    assert parameters(first.results()) == pytest.approx([FR_TA, FR_UL], rel=1e-4)
    assert "first ok 0.720 ±" in lab.page
    assert lab.settle() == []

    for rows in (20, 40, 60, ROWS + 1):
        second.write("day5.csv", day_lines(5)[:rows])
        assert lab.look() == []
    requests = lab.settle()
    assert "second ok, updating" in lab.page
    assert list(lab.execute(requests)) == ["second"]
    assert second.results()["data"]["rows_stored"] == 5 * ROWS
    assert (lab.settle(), lab.night()) == ([], [])
    kept = heliotest.sql("SELECT test, count(DISTINCT inputs) FROM runs GROUP BY 1", lab.out)
    assert dict(kept.rows()) == {"first": 1, "second": 2}

    (lab.out / "first" / "report.pdf").unlink()
    assert lab.update() == {"first": True}


def test_a_half_copied_log_does_no_harm(lab):
    rig = lab.add("rig")
    text = "\n".join(day_lines(5)) + "\n"
    # Within the last number of a row, so that 930.0 W/m² would be read as 93.
    rig.log("day5.csv").write_text(text[: text.index(",930.0") + 3])
    assert lab.update() == {"rig": True}
    assert parameters(rig.results()) == pytest.approx([FR_TA, FR_UL], rel=1e-4)
    assert heliotest.sql("SELECT min(irradiance_w_m2) FROM readings", lab.out).item() == 900

    rig.log("day5.csv").write_text(text)
    packed = gzip.compress("\n".join([*day_lines(6), ""]).encode())
    rig.log("day6.csv.gz").write_bytes(packed[: len(packed) // 2])
    lab.update()
    assert parameters(rig.results()) == pytest.approx([FR_TA, FR_UL], rel=1e-4)

    rig.log("day6.csv.gz").write_bytes(packed)
    assert lab.update() == {"rig": True}
    assert rig.results() == rig.run(lab.folder / ".fresh")
    assert rig.results()["data"]["rows_stored"] == 6 * ROWS


def test_a_log_that_never_stops_growing_is_read_promptly_and_then_at_a_steady_pace():
    sighting, rules, runs = FolderState(), Watch(), []
    for now in range(0, 8 * 3600, 5):
        sighting.see(Stamp("same files", f"{now} bytes"), now)
        if sighting.has_settled(now, rules):
            runs.append(now)
    waits = [later - earlier for earlier, later in pairwise(runs)]
    assert runs[0] == rules.patience
    assert max(waits[:PROMPT_RUNS]) <= rules.patience + 5
    assert set(waits[PROMPT_RUNS + 2 :]) == {rules.refresh}

    sighting.see(Stamp("an edited test.toml", "0 bytes"), runs[-1] + 5)
    assert sighting.has_settled(now + rules.patience, rules)


def test_a_broken_test_keeps_its_result_and_is_not_tried_again(lab):
    broken, sound = lab.add("folder"), lab.add("sound")
    broken.edit("[collector]", 'name = "named"\n[collector]')
    assert lab.update() == {"named": True, "sound": True}
    good = (lab.out / "named" / "results.json").read_bytes()

    broken.edit("[fluid]", "[fluid")
    sound.write("day5.csv", day_lines(5))
    runs = lab.execute(lab.settle())
    assert {name: run.success for name, run in runs.items()} == {"named": False, "sound": True}
    assert not any(event.is_step_up_for_retry for event in runs["named"].all_events)
    assert (lab.out / "named" / "results.json").read_bytes() == good
    assert "named stale 0.720 ±" in lab.page
    assert "not valid TOML" in lab.page
    assert (lab.look(86400), lab.night()) == ([], [])

    broken.edit("[fluid", "[fluid]")
    assert lab.update() == {}  # as it was, so nothing is computed
    assert "stale" not in lab.page


def test_a_passing_fault_is_tried_again(lab, monkeypatch):
    lab.add("rig")
    faults, read = [DiskError("The share is away.")] * 4, assets.update_readings

    def flaky(test, store):
        if faults:
            raise faults.pop()
        return read(test, store)

    monkeypatch.setattr(assets, "update_readings", flaky)
    monkeypatch.setattr(assets, "RETRY_DELAYS", (0, 0))
    assert lab.update() == {"rig": False}
    assert len(faults) == 1
    assert "The share is away." in lab.page
    assert lab.look() == []
    assert lab.execute(lab.look(15))["rig"].success
    assert "The share is away." not in lab.page


def test_an_edit_does_not_wait_for_the_report_and_is_no_failure(lab, monkeypatch):
    rig, draw = lab.add("rig"), steps._report

    def edit_meanwhile(view):
        monkeypatch.setattr(steps, "_report", draw)
        rig.edit("gross_area = 2.0", "gross_area = 2.5")
        with ThreadPoolExecutor() as elsewhere:
            elsewhere.submit(run_test, rig.toml, rig.out, ["results"]).result(timeout=60)
        return draw(view)

    monkeypatch.setattr(steps, "_report", edit_meanwhile)
    assert lab.update() == {"rig": True}
    assert not (lab.out / "rig" / "report.pdf").exists()
    assert status_of(rig.toml, lab.out).failure is None
    assert lab.update() == {"rig": True}
    assert json.loads((lab.out / "rig" / "report.pdf").read_bytes())["area"]["value"] == 2.5


def test_a_run_under_way_is_left_alone_and_one_that_died_is_repeated(lab):
    rig = lab.add("rig")
    [request] = lab.settle()
    run = dg.DagsterRun("update_test", tags=request.tags, status=dg.DagsterRunStatus.STARTED)
    lab.instance.add_run(run)
    rig.write("day5.csv", day_lines(5))
    assert (lab.settle(), lab.night()) == ([], [])

    lab.instance.report_run_failed(run)
    requests = lab.look()
    assert "ended without a result" in lab.page
    assert lab.execute(requests)["rig"].success
    assert "rig ok" in lab.page


def test_the_schedule_catches_up_on_what_was_missed(lab):
    lab.settings('[nightly]\ntime = "03:30"\ntimezone = "Asia/Kolkata"')
    schedule = lab.repository.get_schedule_def("catch_up")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("30 3 * * *", "Asia/Kolkata")
    assert schedule.default_status == dg.DefaultScheduleStatus.RUNNING

    done, missed = lab.add("done"), lab.add("missed")
    assert command("run", done.folder, "--out", lab.out).returncode == 0
    runs = lab.execute(lab.night())
    assert list(runs) == ["missed"]
    assert parameters(missed.results()) == parameters(done.results())
    assert "missed ok" in lab.page
    assert lab.night() == []


def test_assets_carry_their_figures_and_findings_are_checks(lab):
    sound, swapped = lab.add("sound"), lab.add("swapped")
    swapped.edit('inlet = { column = "T_in"', 'inlet = { column = "T_out"')
    swapped.edit('outlet = { column = "T_out"', 'outlet = { column = "T_in"')
    runs = lab.execute(lab.settle())

    def metadata(asset):
        [event] = runs["sound"].asset_materializations_for_node(asset)
        return {label: entry.value for label, entry in event.metadata.items()}

    assert metadata("readings")["dagster/row_count"] == 4 * ROWS
    assert metadata("points")["dagster/row_count"] == sound.results()["steady_state"]["points"]
    assert metadata("results")["fr_ta"] == pytest.approx(FR_TA, rel=1e-4)
    assert metadata("results")["dashboard"] == (lab.out / "sound" / "dashboard.html").as_uri()
    assert [check.passed for check in runs["sound"].get_asset_check_evaluations()] == [True] * 3

    [failed] = [c for c in runs["swapped"].get_asset_check_evaluations() if not c.passed]
    error = swapped.results()["findings"][0]
    assert (failed.check_name, failed.partition) == ("set_up_is_sound", "swapped")
    assert failed.severity == dg.AssetCheckSeverity.ERROR
    assert failed.metadata[f"error: {error['code']}"].value == error["message"]
    assert "swapped error" in lab.page


def test_a_copied_test_does_not_stop_its_original(lab):
    rig = lab.add("rig")
    lab.update()
    shutil.copytree(rig.folder, lab.folder / "copies" / "rig")
    rig.write("day5.csv", day_lines(5))
    assert lab.update() == {"rig": True}
    assert "rig ok" in lab.page
    assert "rig failed" in lab.page
    assert "Give each its own name" in lab.page

    shutil.rmtree(lab.folder / "copies")
    shutil.rmtree(rig.folder)
    assert lab.update() == {}
    assert "rig archived 0.720 ±" in lab.page
    assert "failed" not in lab.page


@pytest.mark.parametrize("out", ["out", "."])
def test_bundles_and_hidden_folders_hold_no_tests(lab, out):
    rig, out = lab.add("deep/rig"), lab.folder / out
    assert command("issue", rig.folder, "--out", out).returncode == 0
    [bundle] = (out / "rig" / "issued").iterdir()
    assert list(bundle.rglob("test.toml"))
    shutil.copytree(bundle, lab.folder / "sent to the customer")
    shutil.copytree(rig.folder, lab.folder / ".snapshot" / "rig")
    (lab.folder / "deep" / "loop").symlink_to(lab.folder)
    found = find_tests(lab.folder, out)
    assert (found.tests, found.refused) == ({"rig": rig.toml}, {})


def test_settings_that_break_while_served_are_shown_and_stop_nothing(lab):
    lab.add("rig")
    lab.settings('[alerts]\nsilent_hours = 6\nlive = ["r*"]')
    lab.now = datetime(2026, 6, 18, 17, tzinfo=UTC).timestamp()
    lab.look()
    lab.settings("[alerts]\nsilent_hour = 6")
    assert lab.update() == {"rig": True}
    lab.look()
    assert "unknown key alerts.silent_hour" in lab.page
    assert "No data since 2026-06-18 10:15 UTC" in lab.page

    lab.settings("")
    lab.look()
    assert "Needs attention" not in lab.page


def test_the_definitions_load_without_any_setting():
    from heliotest.definitions import defs

    dg.Definitions.validate_loadable(defs)
    assert {sensor.default_status for sensor in defs.sensors} == {dg.DefaultSensorStatus.STOPPED}
    assert list(defs.assets) == assets.GRAPH
