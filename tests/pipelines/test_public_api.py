"""The names and arguments that every later release must keep."""

import inspect
import subprocess
import sys

import pytest

import heliotest
from heliotest import conversions
from support.small_rig import FR_TA, ROWS

RELEASED = {
    heliotest.run: ["test", "out", "outputs"],
    heliotest.sql: ["query", "out"],
    heliotest.read_log: ["path", "form"],
    conversions.mean_to_inlet: ["eta0", "a1", "capacity_rate"],
    conversions.inlet_to_mean: ["fr_ta", "fr_ul", "capacity_rate"],
    conversions.area_factor: ["old_area", "new_area"],
    conversions.flow_factor: ["fr_ul", "tested_rate", "new_rate"],
    conversions.series_factor: ["fr_ul", "capacity_rate", "modules"],
}

HOST = """
import asyncio, signal, sys, threading
import heliotest

def run(out):
    print(heliotest.run(sys.argv[1], sys.argv[2] + out, ["results"])["name"])

async def cell():
    run("cell")

asyncio.run(cell())
thread = threading.Thread(target=run, args=["thread"])
thread.start()
thread.join()
print(signal.getsignal(signal.SIGTERM) == signal.SIG_DFL)
"""


@pytest.mark.parametrize("function", RELEASED, ids=lambda function: function.__name__)
def test_released_arguments_keep_their_names_and_order(function):
    arguments = RELEASED[function]
    assert list(inspect.signature(function).parameters)[: len(arguments)] == arguments


def test_a_script_runs_a_test_reads_its_log_and_queries_it(rig):
    results = heliotest.run(str(rig.folder), out=str(rig.out), outputs=["results"])
    assert results == rig.results()
    assert results["steady_state"]["fr_ta"]["value"] == pytest.approx(FR_TA, rel=1e-4)
    assert heliotest.read_log(rig.log("day1.csv"))["G"][0] == 900
    assert heliotest.sql("SELECT count(*) FROM readings", out=rig.out).item() == 4 * ROWS
    with pytest.raises(heliotest.InputError, match=r"no test\.toml"):
        heliotest.run(rig.folder / "logs")


def test_a_run_in_a_notebook_or_a_thread_leaves_no_trace_in_its_host(rig):
    done = subprocess.run(
        [sys.executable, "-c", HOST, rig.folder, rig.out], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr, done.stdout.split()) == (0, "", ["rig", "rig", "True"])
