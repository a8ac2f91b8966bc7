"""The manual's commands run as they are printed, and its links lead somewhere."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import tomlkit

from support.needs import ROOT, need

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text())


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    words = ["bash", "-e", "-c", script]
    return subprocess.run(
        words, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )


def fill_in(draft, answers):
    description = tomlkit.parse(draft.read_text())
    for table, keys in tomllib.loads(answers).items():
        description[table].update(keys)
    draft.write_text(tomlkit.dumps(description))


def test_the_tutorial(tmp_path):
    for language, text in blocks(ROOT / "docs" / "tutorial.md"):
        if language == "toml":
            fill_in(tmp_path / "graz" / "test.toml", text)
            continue
        done = shell(text, tmp_path)
        need(not (done.returncode and text.startswith("pip")), "a package index")
        assert done.returncode == 0, f"{text}\n{done.stderr}"
    results = json.loads((tmp_path / "out/graz/results.json").read_text())
    assert 0.71 <= results["quasi_dynamic"]["eta0_b"]["value"] <= 0.75
    assert "SolarCollectorPerformance:FlatPlate" in done.stdout and "matches" in done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", path.read_text().lower())
            assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
