"""Installed outside the checkout, with nothing but its declared dependencies."""

import json
import subprocess
import sys

import pytest

from support.needs import ROOT, need


def uv(*words):
    return subprocess.run([sys.executable, "-m", "uv", *words], capture_output=True, text=True)


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    assert uv("venv", "--python", sys.executable, folder).returncode == 0
    return folder / "bin"


def install(environment, source):
    done = uv(
        *("pip", "install", "--python", environment / "python"),
        *("--reinstall-package", "heliotest", "-c", ROOT / "constraints.txt", source),
    )
    need("Failed to fetch" not in done.stderr, "a package index")
    assert done.returncode == 0, done.stderr


def wheel(folder):
    done = uv("build", "--wheel", "--out-dir", folder, ROOT)
    need("Failed to fetch" not in done.stderr, "a package index")
    [built] = folder.glob("*.whl")
    return built


def git_url(folder):
    need((ROOT / ".git").exists(), "a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_demo_runs(environment, source, tmp_path):
    install(environment, source(tmp_path))
    done = subprocess.run(
        [environment / "heliotest", "demo"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    out = tmp_path / "out" / "demo"
    assert f"Open {out / 'dashboard.html'}" in done.stdout
    results = json.loads((out / "results.json").read_text())
    assert results["simulated"] and results["model"]["agrees"] and results["campaign"]["complete"]
    assert (out / "report.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    "words", [["--help"], ["model", ROOT / "data/heliotest_data/demo/design.toml"]]
)
def test_quick_commands_import_neither_dagster_nor_altair(words):
    command = [sys.executable, "-X", "importtime", "-m", "heliotest", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"dagster", "altair"}
