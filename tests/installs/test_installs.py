"""Installed outside the checkout, heliotest passes tour.py. Run by: make long-tests"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from support.command import heliotest
from support.needs import ROOT, need

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
CONSTRAINTS = ROOT / "constraints.txt"
WINDOWS_PYTHON = ROOT.parent / "shared" / "windows-python"
_OF_THE_CHECKOUT = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "VIRTUAL_ENV", "PYTEST_XDIST_WORKER")


def run(folder, *words, **variables):
    """A fault's whole output is the test's message."""
    environment = {k: v for k, v in os.environ.items() if k not in _OF_THE_CHECKOUT} | variables
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"  # uv
    environment["LC_ALL"] = "C.UTF-8"  # Wine reads file names by it
    done = subprocess.run(
        words,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=1200,
    )
    need(not (done.returncode and "Failed to fetch" in done.stdout), f"an index\n{done.stdout}")
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.fixture
def wheel(tmp_path):
    run(tmp_path, "uv", "build", "--wheel", "--out-dir", "dist", ROOT)
    [built] = tmp_path.glob("dist/*.whl")
    return built


def take_the_tour(python, tmp_path):
    """The report that it issues there must verify here."""
    folder = tmp_path / "tour"
    shutil.copytree(ROOT / "data/examples/hot-water", folder / "hot-water")
    for file in ("installs/tour.py", "support/command.py"):
        shutil.copy(ROOT / "tests" / file, folder)
    (folder / "pytest.ini").touch()
    print(run(folder, python, "-m", "pytest", "--tb=short", "--durations=5", "tour.py"))
    [bundle] = folder.glob("*/out/*/issued/001")
    verified = heliotest("verify", bundle)
    assert verified.returncode == 0, verified.stderr


def test_a_wheel_on_windows_under_wine(wheel, tmp_path):
    need(WINDOWS_PYTHON.is_file(), "../shared/windows-python")
    need(shutil.which("wine") and shutil.which("micromamba"), "wine and micromamba")
    run(tmp_path, "bash", WINDOWS_PYTHON, "windows", "-c", CONSTRAINTS, wheel, "pytest")
    take_the_tour(tmp_path / "windows" / "python", tmp_path)


def test_a_wheel_at_the_lowest_declared_versions(wheel, tmp_path):
    # uv keeps the versions that its output file has, so indirect ones stay as they were tested.
    floors = dict(re.findall(r"([\w-]+)>=([\d.]+)", " ".join(PROJECT["dependencies"])))
    assert len(floors) == len(PROJECT["dependencies"])
    pins = [p for p in CONSTRAINTS.read_text().splitlines() if p.partition("==")[0] not in floors]
    (lowest := tmp_path / "lowest.txt").write_text("\n".join(pins))
    exact = [f"{name}=={floor}" for name, floor in floors.items()]
    (tmp_path / "floors.txt").write_text("\n".join([*exact, "pytest"]))
    run(tmp_path, "uv", "venv", "--python", sys.executable)
    run(tmp_path, "uv", "pip", "compile", "floors.txt", "--output-file", lowest)
    run(tmp_path, "uv", "pip", "install", "--requirements", lowest, wheel)
    take_the_tour(tmp_path / ".venv/bin/python", tmp_path)


@pytest.mark.parametrize("version", ["1.4", "1.5"])
def test_a_notebook_with_an_earlier_duckdb_reads_the_store(rig, tmp_path, version):
    stored = rig.run()["data"]["rows_stored"]
    query = "import duckdb; db = duckdb.connect('out/rig/test.duckdb', read_only=True); "
    query += "print(duckdb.__version__, *db.sql('SELECT count(inlet_c) FROM readings').fetchone())"
    alone = ("uv", "run", "--quiet", "--isolated", "--no-project", "--python", sys.executable)
    said = run(tmp_path, *alone, "--with", f"duckdb=={version}.*", "python", "-c", query)
    assert re.fullmatch(rf"{version}\.\d+ {stored}\n", said)


def test_a_git_url_as_a_uv_tool_on_the_newest_python(tmp_path):
    need((ROOT / ".git").exists(), "a git checkout")
    need(shutil.which("micromamba"), "micromamba")
    create = ("micromamba", "create", "--yes", "--quiet", "--channel", "conda-forge")
    run(tmp_path, *create, "--prefix", tmp_path / "newest", f"python{PROJECT['requires-python']}")
    run(
        tmp_path,
        *("uv", "tool", "install", "--python", tmp_path / "newest/bin/python"),
        *("--constraints", CONSTRAINTS, "--with", "pytest", f"git+{ROOT.as_uri()}"),
        UV_TOOL_DIR=tmp_path / "tools",
        UV_TOOL_BIN_DIR=tmp_path / "bin",
    )
    assert run(tmp_path, tmp_path / "bin/heliotest", "--version").startswith("heliotest")
    take_the_tour(tmp_path / "tools/heliotest/bin/python", tmp_path)
