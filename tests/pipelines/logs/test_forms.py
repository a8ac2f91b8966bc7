"""One campaign gives the same rows, and the same parameters, in whatever form it is saved."""

import json

import pytest

from heliotest.logs import text
from support import forms
from support.command import heliotest

ROWS = forms.campaign()
SINGLE = forms.single_forms()


def check(saved):
    log = saved.parse()
    expected = [(line, time, *values.values()) for line, time, values in saved.expected]
    assert log.rows.select("line", "time", *forms.COLUMNS).rows() == expected
    assert sum(log.rejected.values()) == saved.rejected
    assert (log.clock, log.missing, log.absent) == ("utc", {}, {})
    assert [finding for finding in log.findings if finding.severity != "note"] == []


@pytest.mark.parametrize("name", SINGLE)
def test_each_form_gives_the_same_rows(name, tmp_path):
    check(forms.save(ROWS, SINGLE[name], tmp_path / "log"))


@pytest.mark.parametrize("seed", range(50))
def test_forms_mixed_at_random_give_the_same_rows(seed, tmp_path):
    check(forms.save(ROWS, forms.random_form(seed), tmp_path / "log"))


@pytest.mark.parametrize("seed", range(100, 104))
def test_rows_do_not_depend_on_where_blocks_end(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 20_001 + seed)
    check(forms.save(forms.campaign(400), forms.random_form(seed), tmp_path / "log"))


def test_forms_give_the_same_parameters(tmp_path):
    chosen = [forms.Form(), forms.VENDOR_FORMS["lvm"], *map(forms.random_form, range(3))]
    folders = [tmp_path / f"form{number}" for number in range(len(chosen))]
    for folder, form in zip(folders, chosen, strict=True):
        folder.mkdir()
        (folder / "test.toml").write_text(forms.save(ROWS, form, folder / "log").description())
    out = tmp_path / "out"
    done = heliotest("run", *folders, "--out", out, "--outputs", "results", "--workers", 1)
    assert done.returncode == 0, done.stderr
    fits = [
        json.loads((out / f.name / "results.json").read_text())["steady_state"] for f in folders
    ]
    [(fr_ta, fr_ul)] = {(fit["fr_ta"]["value"], fit["fr_ul"]["value"]) for fit in fits}
    assert fr_ta == pytest.approx(forms.FR_TA, abs=0.001)
    assert fr_ul == pytest.approx(forms.FR_UL, abs=0.02)
