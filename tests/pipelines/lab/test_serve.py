"""heliotest serve as a whole process, with its default settings."""

import json
import re
import signal
import time
from urllib.parse import urlsplit

import pytest

from heliotest.lab.hosts import free_port
from heliotest.orchestration.notes import addresses
from support.browser import drawn_charts, open_page, wait_until_drawn
from support.command import heliotest
from support.servers import (
    LOOPBACK,
    PATIENCE,
    fetch,
    listening,
    mock_webhook,
    served,
    session_of,
    wait_for,
)
from support.small_rig import FR_TA, FR_UL, SmallRig, day_lines, parameters

MATERIALIZATIONS = """{ assetNodes { assetKey { path } assetMaterializations(limit: 1) {
    partition metadataEntries { label ... on UrlMetadataEntry { url } } } } }"""


def _may_launch_runs(graphql):
    answer = json.loads(fetch(graphql, {"query": "{ permissions { permission value } }"}))
    granted = {each["permission"]: each["value"] for each in answer["data"]["permissions"]}
    return granted["launch_pipeline_execution"]


def test_a_dropped_log_reaches_the_open_lab_page(tmp_path):
    lab = tmp_path / "lab [1]"  # which Dagster would take for a glob, and so miss its settings
    rig = SmallRig(lab, days=0)  # its output lies inside the lab
    with mock_webhook() as webhook:
        (lab / "lab.toml").write_text(f'[alerts]\nwebhook = "{webhook.url}"')
        with served(lab, rig.out) as (server, url), open_page(url) as page:
            page.set_default_timeout(PATIENCE * 1000)
            page.locator("#tests .error", has_text="failed").wait_for()
            assert "no file matches" in page.locator("#needs-attention").inner_text()
            [alert] = wait_for(lambda: webhook.received, "the alert")
            assert (alert["event"], alert["test"]) == ("failure", "rig")

            rows = [row for day in (1, 2, 3, 4) for row in day_lines(day)[1:]]
            rig.write("week.csv", [day_lines(1)[0], *rows])
            dropped = time.monotonic()
            page.locator("#tests").get_by_text("ok", exact=True).wait_for()
            print(f"From the log to the page: {time.monotonic() - dropped:.0f} s")
            wait_until_drawn(page)
            assert drawn_charts(page) == 1
            assert f"{FR_TA:.3f} ±" in page.locator("#tests").inner_text()
            assert page.locator("#needs-attention").count() == 0
            results = json.loads(fetch(f"{url}rig/results.json"))
            assert parameters(results) == pytest.approx([FR_TA, FR_UL], rel=1e-4)

            dagster = page.get_by_role("link", name="Dagster UI").get_attribute("href")
            page.goto("about:blank")  # or it would go on asking a server that has stopped
            wait_for(lambda: listening(urlsplit(dagster).port), "Dagster's UI")
            nodes = json.loads(fetch(f"{dagster}graphql", {"query": MATERIALIZATIONS}))
            by_name = {node["assetKey"]["path"][0]: node for node in nodes["data"]["assetNodes"]}
            [latest] = by_name["results"]["assetMaterializations"]
            assert latest["partition"] == "rig"
            assert {"label": "dashboard", "url": f"{url}rig/dashboard.html"} in latest[
                "metadataEntries"
            ]

            printed = next(tmp_path.glob("serve-*.log")).read_text()
            [(address, token)] = re.findall(rf"Workbench: +({url}\S+token=(\w+))", printed)
            assert 'type="file"' in fetch(address)
            assert not _may_launch_runs(f"{dagster}graphql")
            assert _may_launch_runs(f"{dagster}graphql?token={token}")

            second = heliotest("serve", lab, "--out", rig.out, "--port", 0)
            assert second.returncode == 2
            assert f"already being served at {url}" in second.stderr

            assert len(session_of(server)) >= 4
            server.send_signal(signal.SIGTERM)
            assert server.wait(PATIENCE) == 0
            assert session_of(server) == []
    assert len(webhook.received) == 1
    assert "Telemetry" not in (rig.out / ".lab/dagster.log").read_text("utf-8")
    assert not list(rig.out.glob(".lab/dagster/logs/*"))  # what it would upload
    assert not list(rig.out.glob(".lab/dagster/storage/*/compute_logs"))
    assert "Dagster UI" not in (rig.out / "index.html").read_text()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "killed"])
def test_no_process_outlives_the_server(tmp_path, number):
    (tmp_path / "lab").mkdir()
    with served(tmp_path / "lab", tmp_path / "out") as (server, url):
        assert "No test yet" in fetch(url)
        wait_for(lambda: len(session_of(server)) >= 3, "Dagster's first process")
        server.send_signal(number)
        assert server.wait(PATIENCE) == (0 if number == signal.SIGINT else -number)
        wait_for(lambda: not session_of(server), "the children's end", patience=10)


def test_a_port_in_use_is_refused(tmp_path):
    with mock_webhook() as other:
        done = heliotest("serve", tmp_path, "--out", tmp_path / "out", "--port", other.server_port)
        assert free_port(LOOPBACK, other.server_port) != other.server_port
        assert listening(other.server_port)
    assert done.returncode == 2
    assert f"Port {other.server_port} is in use" in done.stderr
    assert addresses(tmp_path / "out").pages is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("[watch]\nsetle = 3", "nearest valid key is watch.settle"),
        ('[nightly]\ntime = "25:00"', 'Write it like "02:30"'),
        ('[nightly]\ntimezone = "Kolkata"', 'Did you mean "Asia/Kolkata"'),
        ('[nightly]\ntimezone = "+05:30"', "a schedule needs a name"),
        ('[alerts]\nwebhook = "chat"', "starts with http://"),
    ],
)
def test_bad_settings_are_refused(tmp_path, settings, message):
    (tmp_path / "lab.toml").write_text(settings)
    done = heliotest("serve", tmp_path, "--out", tmp_path / "out", "--port", 0)
    assert done.returncode == 2
    assert "lab.toml" in done.stderr
    assert message in done.stderr


def test_a_missing_lab_is_refused(tmp_path):
    done = heliotest("serve", tmp_path / "typo", "--out", tmp_path / "out")
    assert (done.returncode, (tmp_path / "out").exists()) == (2, False)
    assert "no such folder" in done.stderr
