"""heliotest issue and heliotest verify."""

import json
import shutil

import pytest
from pypdf import PdfReader

from heliotest.files import sha256
from support.command import heliotest
from support.small_rig import SmallRig, day_lines


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    """A test with one log archived and one outside its folder, issued once."""
    rig = SmallRig(tmp_path_factory.mktemp("issued"))
    rig.log("day4.csv").rename(rig.folder.parent / "day4.csv")
    rig.edit('"logs/*"', '"logs/*", "../day4.csv"')
    rig.run()
    rig.log("day1.csv").unlink()
    done = heliotest("issue", rig.folder, "--out", rig.out)
    assert done.returncode == 0, done.stderr
    return rig


@pytest.fixture
def bundle(issued, tmp_path):
    """A copy that is far from the lab, and can be written to."""
    original = issued.out / "rig" / "issued" / "001"
    return shutil.copytree(original, tmp_path / "copy", copy_function=shutil.copyfile)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def rehash(bundle, place):
    manifest = json.loads((bundle / "manifest.json").read_text())
    manifest["sha256"][place] = sha256(bundle / place)
    (bundle / "manifest.json").write_text(json.dumps(manifest))


def test_a_bundle_verifies_on_its_own(bundle):
    (bundle / "Thumbs.db").touch()
    done = heliotest("verify", bundle / "report.pdf")
    assert done.returncode == 0, done.stderr
    assert "rig-001 matches" in done.stdout
    (bundle / "inputs" / "logs" / "day9.csv").touch()
    assert "day9.csv was not issued" in heliotest("verify", bundle).stderr
    assert f"like {bundle}." in heliotest("verify", bundle.parent).stderr


def test_one_changed_digit_fails_and_names_the_log_even_with_a_new_hash(bundle):
    edit(bundle / "inputs/logs/day2.csv", ",915.0", ",916.0")
    done = heliotest("verify", bundle)
    assert done.returncode == 2 and "inputs/logs/day2.csv has changed" in done.stderr
    rehash(bundle, "inputs/logs/day2.csv")
    done = heliotest("verify", bundle)
    assert done.returncode == 2 and "logs/day2.csv is not the file" in done.stderr


def test_a_flattering_result_is_found_by_computing_again(bundle):
    results = json.loads((bundle / "results.json").read_text())
    results["steady_state"]["fr_ta"]["value"] += 0.001
    (bundle / "results.json").write_text(json.dumps(results))
    rehash(bundle, "results.json")
    done = heliotest("verify", bundle)
    assert done.returncode == 2
    assert "steady_state.fr_ta.value was issued as 0.721, and is now 0.72" in done.stderr


def test_an_amendment_names_what_it_replaces_and_leaves_it_alone(issued):
    first = issued.out / "rig" / "issued" / "001"
    before = {path: sha256(path) for path in first.rglob("*") if path.is_file()}
    issued.write("day5.csv", day_lines(5))
    assert "--reason" in heliotest("issue", issued.folder, "--out", issued.out).stderr
    done = heliotest("issue", issued.folder, "--out", issued.out, "--reason", "a fifth day")
    assert done.returncode == 0, done.stderr
    text = " ".join(
        page.extract_text() for page in PdfReader(first.with_name("002") / "report.pdf").pages
    )
    assert "rig-002" in text and "rig-001" in text and "a fifth day" in text
    assert before == {path: sha256(path) for path in before}

    first.with_name("002").rename(issued.folder.parent / "archived")
    assert "would amend rig-002" in heliotest("issue", issued.folder, "--out", issued.out).stderr
