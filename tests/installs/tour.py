"""Every command, run by the Python under test. test_installs.py starts it outside the checkout.

It needs only heliotest, pytest, support/command.py and the folder hot-water beside it.
"""

import ctypes
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import chdir, contextmanager, suppress
from functools import partial
from pathlib import Path

import pytest
from command import heliotest

from heliotest.exports import TARGETS
from heliotest_data import FOLDER

HOME = Path(__file__).parent / "Prüfstand Süd [1]"
HOT_WATER = Path(__file__).parent / "hot-water"
DESIGN = FOLDER / "demo" / "design.toml"
HEADER, *ROWS = (FOLDER / "demo" / "hourly-readings.csv").read_text("utf-8").splitlines()
PATIENCE = 600  # s; only a fault takes that long
DESCRIPTION = """
[collector]
medium = "liquid"
gross_area = 1.96
manufacturer = "Müller & Söhne"
[site]
latitude = 19.12
longitude = 72.85
tilt = 20
azimuth = 180
[fluid]
name = "water"
[log]
files = ["logs/*"]
kind = "points"
timezone = "Asia/Kolkata"
[channels]
time = { column = "Time" }
inlet = { column = "T_in [degC]", unit = "degC" }
outlet = { column = "T_out [degC]", unit = "degC" }
ambient = { column = "T_amb [degC]", unit = "degC" }
flow = { column = "Flow [L/h]", unit = "L/h" }
irradiance = { column = "I_T [W/m2]", unit = "W/m2" }
"""

on_windows = pytest.mark.skipif(os.name != "nt", reason="Windows alone has the fault")


@pytest.fixture(scope="module", autouse=True)
def home():
    if os.name == "nt":
        # Wine starts its desktop on first use. Started by a child, it would hold that one's pipes.
        ctypes.windll.user32.GetDesktopWindow()
    HOME.mkdir()
    with chdir(HOME):
        yield


def start(*words, **options):
    """The installed command, or its module where the packages were only unpacked."""
    script = shutil.which("heliotest", path=Path(sys.executable).parent)
    program = [script] if script else [sys.executable, "-m", "heliotest"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*program, *words], **pipes | options)


def succeed(*words):
    done = heliotest(*words)
    assert done.returncode == 0, done.stderr
    return done.stdout


def log(rows):
    return "\r\n".join([HEADER, *rows, ""]).encode()


def make_test(name, rows=ROWS[:18]):
    (logs := Path(name, "logs")).mkdir(parents=True)
    (logs / "März 1.csv").write_bytes(log(rows))
    Path(name, "test.toml").write_text(DESCRIPTION, "utf-8")
    return Path(name)


def results(name, out="out"):
    return json.loads(Path(out, name, "results.json").read_bytes())


@pytest.fixture(scope="module")
def stored():
    succeed("run", make_test("Kollektor ä"))
    return "Kollektor ä"


def test_heliotest_is_the_installed_one():
    assert "site-packages" in FOLDER.parts


def test_demo():
    process = start("demo")
    printed, errors = process.communicate(timeout=PATIENCE)
    assert (process.returncode, errors.decode()) == (0, "")
    assert f"Open {HOME / 'out' / 'demo' / 'dashboard.html'} in your browser.\n" in printed.decode()
    assert "F_R(τα)" in printed.decode()
    found = results("demo")
    assert found["simulated"] and found["model"]["agrees"] and found["campaign"]["complete"]
    assert Path("out/demo/report.pdf").read_bytes().startswith(b"%PDF")


def test_workers_finish_although_the_output_s_reader_has_left():
    names = [make_test(name).name for name in ("Paar [a]", "Paar [b]")]
    tests = ["Paar [*"] if os.name == "nt" else names  # elsewhere the shell expands it
    with start("run", *tests, "--workers", "2", "--outputs", "results") as process:
        process.stdout.close()
        errors = process.stderr.read().decode()
    assert process.returncode == 0 and "Traceback" not in errors, errors
    assert [results(name)["data"]["rows_stored"] for name in names] == [18, 18]


def test_an_update_while_a_notebook_reads_the_store():
    test, count = make_test("Wächst"), "SELECT count(*) FROM readings"
    succeed("run", test, "--outputs", "results")
    notebook = (
        "import duckdb; store = duckdb.connect('out/W\\xe4chst/test.duckdb', read_only=True); "
        f"print(flush=True); input(); print(store.sql('{count}').fetchall()[0][0])"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", notebook], **pipes) as reader:
        assert reader.stdout.readline()
        (test / "logs" / "März 2.csv").write_bytes(log(ROWS[18:]))
        succeed("run", test, "--outputs", "results")
        assert succeed("sql", f"{count} WHERE test = 'Wächst'").split()[-1] == "24"
        assert int(reader.communicate(b"\n")[0]) == 18
    (test / "logs" / "März 2.csv").unlink()
    assert "März 2.csv" in succeed("forget", test, "--gone")
    succeed("run", test, "--outputs", "results")
    assert results("Wächst")["data"]["rows_stored"] == 18
    assert not list(Path("out", test).rglob("*.partial*"))


def test_init_simulate_and_model():
    advice = succeed("simulate", DESIGN, "--into", "Erdacht ö")
    assert ('run "Erdacht ö"' if os.name == "nt" else "run 'Erdacht ö'") in advice
    succeed("init", Path("Erdacht ö", "logs"), "--into", "Entwurf")
    assert "../Erdacht ö/logs/*" in Path("Entwurf", "test.toml").read_text("utf-8")
    assert 0.8 < json.loads(succeed("model", DESIGN, "--json"))["f_r"] < 1


def test_yield_and_utilizability():
    succeed("yield", HOT_WATER / "system.toml", "--chart", "Erträge.html")
    assert "Greensboro" in Path("Erträge.html").read_text("utf-8")
    options = ("--tilt", 36, "--azimuth", 180, "--critical", 200, "--json")
    months = json.loads(succeed("utilizability", HOT_WATER / "greensboro.csv", *options))
    assert [0 < month < 1 for month in months["utilizability"]] == [True] * 12


def test_chart_export_and_compare(stored):
    folder = Path("out", stored)
    files = succeed("chart", folder, "efficiency").splitlines()
    assert [Path(file).stat().st_size > 100 for file in files] == [True] * 4
    for target in TARGETS:
        supplied = ("--set", "b0=0.1", "--set", "a5=7000", "--set", "gross_length=2")
        succeed("export", folder, "--to", target, *supplied, "--output", f"Für.{target}")
        assert Path(f"Für.{target}").stat().st_size > 100
    [difference] = json.loads(succeed("compare", DESIGN, folder, "--json"))["differences"]
    assert abs(difference["fr_ta"]["value"]) < 0.05
    assert Path("out/comparison.pdf").read_bytes().startswith(b"%PDF")


def test_issue_and_verify(stored):
    [sha256] = re.findall(r"[0-9a-f]{64}", succeed("issue", stored, "--number", "100%% $$"))
    bundle = Path("out", stored, "issued", "001")
    assert "100%% $$ matches" in succeed("verify", bundle, "--sha256", sha256)


@on_windows
def test_a_report_that_is_open_in_a_viewer():
    test, report = make_test("Offen"), Path("out/Offen/report.pdf")
    report.parent.mkdir(parents=True)
    report.write_bytes(b"earlier")
    with report.open("rb"):
        refused = heliotest("run", test, "--outputs", "report")
    assert refused.returncode == 2 and "Close it in the program that has it open" in refused.stderr
    assert report.read_bytes() == b"earlier"


@on_windows
@pytest.mark.parametrize("name", ["a|b", "CON", "nul.2025"])
def test_a_name_that_windows_forbids(name, tmp_path):
    (tmp_path / "test.toml").write_text(f'name = "{name}"\n{DESCRIPTION}', "utf-8")
    refused = heliotest("run", tmp_path)
    assert refused.returncode == 2 and "Windows" in refused.stderr


@on_windows
def test_a_clock_that_was_reset_to_before_1970():
    test = make_test("Uhr", [row.replace("2025", "1904") for row in ROWS])
    succeed("run", test)
    assert results("Uhr")["data"]["rows_stored"] == 24


def wait_for(condition, what, server=None):
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline and not (server and server.poll() is not None):
        with suppress(OSError):
            if found := condition():
                return found
        time.sleep(0.5)
    log = Path("served/.lab/dagster.log")
    pytest.fail(f"no {what}\n{log.read_text('utf-8', 'replace') if log.exists() else ''}")


@contextmanager
def serving(lab):
    """The addresses that it prints, by their labels, and a way to wait while it lives."""
    server = start("serve", lab, "--out", "served", "--port", "0", stderr=subprocess.STDOUT)
    said = []
    threading.Thread(target=said.extend, args=(server.stdout,), daemon=True).start()
    try:
        wait = partial(wait_for, server=server)
        wait(lambda: b"Dagster UI" in b"".join(said), "address")
        yield dict(re.findall(r"(?m)^([\w ]+): +(http\S+)", b"".join(said).decode())), wait
    finally:
        server.terminate()  # on Windows, with no time to tidy up
        server.wait(PATIENCE)
        print(b"".join(said).decode())


def fetch(url, token, file=None):
    headers, body = {"Authorization": f"token {token}"}, None
    if file:
        name, content = file
        part = f'--part\r\nContent-Disposition: form-data; name="files"; filename="{name}"\r\n\r\n'
        body = part.encode() + content + b"\r\n--part--\r\n"
        headers["Content-Type"] = "multipart/form-data; boundary=part"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(urllib.request.Request(url, body, headers), timeout=PATIENCE) as answer:
        return answer.read()


def test_a_served_upload():
    test = make_test("Labor ü/Süd 1")
    with serving("Labor ü") as (addresses, wait):
        bench, token = addresses["Workbench"].split("?token=")
        pages, dagster = addresses["Lab page"], addresses["Dagster UI"].rstrip("/")
        fetch(f"{bench}tests/S%C3%BCd%201/files", token, ("März|2.csv", log(ROWS[18:])))
        assert (test / "logs" / "März_2.csv").read_bytes() == log(ROWS[18:])
        # The workbench fits, and Dagster's watcher publishes the report.
        wait(lambda: results("Süd 1", "served")["data"]["rows_stored"] == 24, "fit")
        report = wait(lambda: fetch(f"{pages}S%C3%BCd%201/report.pdf", token), "report")
        assert report.startswith(b"%PDF")
        assert b"dagster" in wait(lambda: fetch(f"{dagster}/server_info", token), "UI")
        fetch(f"{bench}tests", token, ("Nord.csv", log(ROWS)))
        assert Path("Labor ü", "Nord", "test.toml").is_file()

    def has_ended():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", int(dagster.rpartition(":")[2])))

    wait_for(has_ended, "end of Dagster")
    assert not Path("served/.lab/dagster/.telemetry").exists()
