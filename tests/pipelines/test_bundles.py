"""heliotest issue and heliotest verify."""

import errno
import io
import os
import shutil
import zipfile
from dataclasses import replace

import pytest
from pypdf import PdfReader, PdfWriter
from pypdf.annotations import FreeText

from heliotest.bundles import issuing, pages
from heliotest.bundles.manifest import read_manifest
from heliotest.bundles.register import issued_reports
from heliotest.description.loading import read_test_folder
from heliotest.files import sha256
from heliotest.store.database import Store
from heliotest.store.tables import load_view
from support.bundles import changing, rehash, writable_copy
from support.command import heliotest
from support.small_rig import SmallRig, day_lines

ITEM = 'gross_area = 2.0\nmanufacturer = "Example Ltd"\nmodel = "FP 2"\nserial = "A-17"'
REPORT = """[report]
number = "2026/017"
laboratory = "Example Solar Laboratory"
laboratory_address = "Test Field 1"
customer = "Example Ltd"
customer_address = "Works Road 2"
authorised_by = "Head of laboratory"
deviations = "No oblique sun was asked for."
"""


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    """A test that fails its criterion, with logs archived, overwritten and elsewhere."""
    rig = SmallRig(tmp_path_factory.mktemp("issued"))
    rig.log("day4.csv").rename(rig.folder.parent / "day4.csv")
    rig.edit('"logs/*"', '"logs/*", "../day4.csv", "misspelt.csv"')
    rig.edit("gross_area = 2.0", ITEM)
    rig.append("[acceptance]\nfr_ta_min = 0.9")
    rig.run()
    rig.log("day1.csv").unlink()
    rig.write("day3.csv", day_lines(7))
    rig.done = heliotest("issue", rig.folder, "--out", rig.out)
    assert rig.done.returncode == 0, rig.done.stderr
    return rig


@pytest.fixture
def bundle(issued, tmp_path):
    return writable_copy(issued.out / "rig" / "issued" / "001", tmp_path)


@pytest.fixture(params=["this build", "another build"])
def any_bundle(bundle, request):
    """Another build cannot draw the report again, and reads its figures."""
    if request.param == "another build":
        with changing(bundle, "manifest.json") as manifest:
            manifest["build"] = "0" * 64
    return bundle


@pytest.fixture(scope="module")
def view(issued):
    """What the bundle's report was drawn from."""
    bundle = issued.out / "rig" / "issued" / "001"
    view = load_view(Store(issued.out / "rig"), read_test_folder(issued.toml).test)
    return replace(view, issue=read_manifest(bundle).issue)


@pytest.fixture
def quick_pages(monkeypatch):
    """For tests of the bundle around the pages, which take seconds to draw."""
    monkeypatch.setattr(issuing, "report_pdf", lambda view: b"%PDF")
    monkeypatch.setattr(issuing, "dashboard_html", lambda view: "<p>")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def refusal(bundle, *options):
    done = heliotest("verify", bundle, *options)
    assert done.returncode == 2 and "Files were altered" in done.stderr, done.stdout + done.stderr
    return done.stderr


def redrawn(view, old, new):
    """The report of results in which a text was replaced."""
    content = view.results.model_dump_json()
    assert old in content
    results = view.results.model_validate_json(content.replace(old, new))
    return issuing.report_pdf(replace(view, results=results))


@pytest.fixture(scope="module")
def passing_report(view):
    return redrawn(view, '"outcome":"fail"', '"outcome":"pass"')


def test_a_bundle_verifies_on_its_own(bundle):
    (bundle / "Thumbs.db").touch()
    done = heliotest("verify", bundle / "report.pdf")
    assert done.returncode == 0, done.stderr
    assert "rig-001 matches" in done.stdout and "drawn again" in done.stdout
    (bundle / "inputs" / "logs" / "day9.csv").touch()
    assert "day9.csv was not issued" in heliotest("verify", bundle).stderr
    assert f"like {bundle}." in heliotest("verify", bundle.parent).stderr


def test_a_zip_is_verified_and_nothing_in_it_lands_elsewhere(bundle, tmp_path):
    def verified(*added):
        path = shutil.make_archive(tmp_path / "sent", "zip", bundle.parent, bundle.name)
        with zipfile.ZipFile(path, "a") as archive:
            for name in added:
                archive.writestr(name, "x")
        return heliotest("verify", path)

    assert "rig-001 matches" in verified().stdout
    assert "extra.csv was not issued" in verified(f"{bundle.name}/extra.csv").stderr
    for name in (f"{bundle.name}/../x", f"{bundle.name}\\..\\x", f"{tmp_path}/x", "report.pdf"):
        assert "lies outside the bundle" in verified(name).stderr
    assert "twice" in verified(f"{bundle.name}/./report.pdf").stderr
    (tmp_path / "cut.zip").write_bytes((tmp_path / "sent.zip").read_bytes()[:999])
    assert "cut.zip: cannot be unpacked" in heliotest("verify", tmp_path / "cut.zip").stderr


def test_one_changed_digit_fails_and_names_the_log_even_with_a_new_hash(bundle):
    edit(bundle / "inputs/logs/day2.csv", ",915.0", ",916.0")
    done = heliotest("verify", bundle)
    assert done.returncode == 2 and "inputs/logs/day2.csv has changed" in done.stderr
    rehash(bundle, "inputs/logs/day2.csv")
    done = heliotest("verify", bundle)
    assert done.returncode == 2 and "logs/day2.csv is not the file" in done.stderr


def test_a_flattering_result_is_found_by_computing_again(bundle):
    with changing(bundle, "results.json") as results:
        results["steady_state"]["fr_ta"]["value"] += 0.001
        del results["acceptance"]
        results["collector"]["serial"] = "A-18"
    said = refusal(bundle)
    assert "steady_state.fr_ta.value was issued as 0.721, and is now 0.72" in said
    assert "acceptance was issued as absent" in said and '"A-18", and is now "A-17"' in said


def test_a_pass_report_in_a_fail_bundle_is_found(any_bundle, passing_report):
    (any_bundle / "report.pdf").write_bytes(passing_report)
    rehash(any_bundle, "report.pdf")
    assert 'report.pdf: it does not give the verdict "fail"' in refusal(any_bundle)


def test_a_verdict_changed_in_both_files_is_no_correction(bundle, passing_report):
    (bundle / "report.pdf").write_bytes(passing_report)
    rehash(bundle, "report.pdf")
    with changing(bundle, "results.json") as results:
        results["acceptance"]["verdicts"][0]["outcome"] = "pass"
    with changing(bundle, "manifest.json") as manifest:
        del manifest["build"]
    assert "its verdicts do not follow from its parameters" in refusal(bundle)


def test_another_number_and_date_in_the_manifest_are_found(any_bundle):
    with changing(any_bundle, "manifest.json") as manifest:
        manifest |= {
            "number": "rig-00",
            "date": "2026-06-15",
        }  # a day of the test
    said = refusal(any_bundle)
    assert "the number rig-00" in said and "the date of issue 2026-06-15" in said


def test_the_figures_of_a_report_are_read_whatever_its_wording(view):
    fr_ta = view.results.headline.fr_ta
    honest = pages.Pdf(issuing.report_pdf(view))
    assert not list(pages.misstatements(honest, view, {"fr_ta": fr_ta}))
    assert "0.720 ±" in honest.texts[0]
    honest.texts[0] = honest.texts[0].replace("0.720 ±", "0.722 ±")
    said = " ".join(pages.misstatements(honest, view, {"fr_ta": fr_ta}))
    assert "does not give fr_ta as 0.72" in said and "gives 0.722 ±" in said


def test_pages_are_compared_by_what_is_drawn_and_not_by_their_bytes(issued):
    original = (issued.out / "rig/issued/001/report.pdf").read_bytes()
    writer = PdfWriter(clone_from=io.BytesIO(original))
    writer.write(saved := io.BytesIO())
    assert saved.getvalue() != original
    assert not pages.drawn_otherwise(pages.Pdf(saved.getvalue()), original)
    writer.pages[1].scale_by(0.9)
    writer.add_annotation(0, FreeText(text="Pass", rect=(50, 700, 100, 720)))
    writer.write(saved := io.BytesIO())
    changed = pages.Pdf(saved.getvalue())
    assert pages.drawn_otherwise(changed, original)[0].endswith("on page 2")
    assert changed.annotated_pages() == [1]


def test_a_changed_dashboard_and_a_report_that_is_no_pdf_are_found(bundle):
    page = (bundle / "dashboard.html").read_bytes()
    (bundle / "dashboard.html").write_bytes(page.replace(b"Fail", b"Pass"))
    (bundle / "report.pdf").write_text("Pass")
    rehash(bundle, "dashboard.html", "report.pdf")
    said = refusal(bundle)
    assert "dashboard.html: it is not what" in said and "cannot be read as a PDF" in said


def test_the_manifest_is_held_against_the_printed_hash(issued, bundle):
    printed = issued.done.stdout.split()[-1]
    assert "It is the one given" in heliotest("verify", bundle, "--sha256", printed.upper()).stdout
    assert "64 digits" in heliotest("verify", bundle, "--sha256", printed[:12]).stderr
    with changing(bundle, "manifest.json") as manifest:
        manifest["libraries"]["numpy"] = "1"
    assert "not the one given" in refusal(bundle, "--sha256", printed)


def test_issue_warns_of_what_strict_refuses(issued, tmp_path, quick_pages):
    assert "rig-001 is not ready to sign" in issued.done.stderr
    assert "report.laboratory," in issued.done.stderr
    assert "collector.model" not in issued.done.stderr
    rig = SmallRig(tmp_path)
    done = heliotest("issue", rig.folder, "--out", rig.out, "--strict")
    assert done.returncode == 2 and not issued_reports(rig.toml, rig.out)

    rig.edit("gross_area = 2.0", ITEM)
    rig.append(REPORT)
    [gap] = [gap for gap in issuing.readiness(rig.toml, rig.out).gaps if gap.blocking]
    assert gap.code == "bias-assumed" and "channels.irradiance.bias" in gap.keys
    assert gap.keys[-1] == "collector.area_bias"
    rig.edit(", unit =", ', bias = "0.1%", unit =')
    rig.edit('bias = "0.1%", unit = "degC"', 'bias = 0.05, unit = "degC"')
    done = heliotest("issue", rig.folder, "--out", rig.out, "--strict")
    assert done.returncode == 0 and "Issued 2026/017-001 " in done.stdout, done.stderr


def test_the_labs_own_number_is_kept_and_never_given_twice(tmp_path, quick_pages):
    rig, other = SmallRig(tmp_path), SmallRig(tmp_path, "other")
    issue = ("issue", rig.folder, "--out", rig.out, "--number", "PB 26/017")
    assert "Issued PB 26/017 as" in heliotest(*issue).stdout
    assert "PB 26/017 has been issued" in heliotest(*issue, "--reason", "a typo").stderr
    gaps = issuing.readiness(other.toml, rig.out, issuing.Request("PB 26/017")).gaps
    assert gaps[0].code == "number-taken" and gaps[0].blocking
    [report] = issued_reports(rig.toml, rig.out)
    shutil.move(report.bundle, tmp_path / "archive")
    listed = heliotest("issue", rig.folder, "--out", rig.out, "--list").stdout
    assert f"moved away, SHA-256 {sha256(tmp_path / 'archive/manifest.json')}" in listed


def test_a_full_disk_at_any_write_leaves_no_bundle_and_uses_no_number(
    tmp_path, quick_pages, monkeypatch
):
    rig, fsync = SmallRig(tmp_path, days=2), os.fsync
    results = issuing.run_test(rig.toml, rig.out, ["results"])
    monkeypatch.setattr(issuing, "run_test", lambda *_: results)
    for room in range(100):
        left = iter(range(room))

        def filling(descriptor, left=left):
            if next(left, None) is None:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            fsync(descriptor)

        monkeypatch.setattr(os, "fsync", filling)
        done = heliotest("issue", rig.folder, "--out", rig.out)
        if done.returncode == 0:
            break
        assert "No space left" in done.stderr and ".partial" not in done.stderr
        assert not list((rig.out / "rig").glob("issued/*"))
    assert room >= 9 and "Issued rig-001 " in done.stdout  # eight files, then the store


def test_an_amendment_is_as_previewed_and_leaves_what_it_replaces_alone(issued):
    first = issued.out / "rig" / "issued" / "001"
    before = {path: sha256(path) for path in first.rglob("*") if path.is_file()}
    issued.write("day5.csv", day_lines(5))
    assert "--reason" in heliotest("issue", issued.folder, "--out", issued.out).stderr
    amend = ("issue", issued.folder, "--out", issued.out, "--reason", "a fifth day")
    assert "Preview of rig-002" in heliotest(*amend, "--preview").stdout
    done = heliotest(*amend)
    assert done.returncode == 0, done.stderr
    final, preview = (
        [page.extract_text().split() for page in PdfReader(path).pages]
        for path in (first.with_name("002") / "report.pdf", issued.out / "rig" / "preview.pdf")
    )
    assert preview == [[*page, "PREVIEW:", "NOT", "ISSUED"] for page in final]
    text = " ".join(word for page in final for word in page)
    assert "rig-002" in text and "rig-001" in text and "a fifth day" in text
    assert before == {path: sha256(path) for path in before}

    first.with_name("002").rename(issued.folder.parent / "archived")
    assert "would amend rig-002" in heliotest("issue", issued.folder, "--out", issued.out).stderr
