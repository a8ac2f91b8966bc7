"""One campaign gives the same rows, and the same parameters, in whatever form it is saved."""

import json

import pytest

from heliotest.description.log_form import LogForm, TimeChannel
from heliotest.logs import text
from heliotest.logs.reader import parse_log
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


@pytest.mark.parametrize(
    "flaw",
    ["{};1", "{}x", "\0{}", "x{}", "", "time;a;b", "{:.21}", "{:.19};1,234;---", "{:.19}; 2.5;NAN"],
)
def test_a_flaw_after_many_clean_blocks_is_read_as_in_a_short_file(flaw, tmp_path, monkeypatch):
    lines = [f"2026-06-05 {n // 60:02}:{n % 60:02}:00;{n / 8};{n % 7 or ''}" for n in range(1440)]
    lines[1000] = flaw.format(lines[1000])
    (path := tmp_path / "log.csv").write_text("\n".join(["time;a;b", *lines, ""]))

    def read():
        time, columns = TimeChannel(column="time"), {"inlet": "a", "wind": "b"}
        log = parse_log(path, label="log", form=LogForm(), time=time, columns=columns)
        return log.rows.rows(), log.rejected, log.missing, log.findings

    in_one_block = read()
    monkeypatch.setattr(text, "BLOCK_BYTES", 4000)
    assert read() == in_one_block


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
