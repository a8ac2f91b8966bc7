"""A wrong test.toml is refused by key, with the mend."""

import os

import pytest

from heliotest import InputError
from heliotest.description.loading import find_logs, read_test_folder
from support.command import heliotest
from support.small_rig import FR_TA, SmallRig, parameters


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            "gross_area",
            "gros_area",
            "collector.gros_area. The nearest valid key is collector.gross_area",
        ),
        ("[collector]", "[colector]", "The nearest valid key is collector."),
        ("[collector]", "[collector]\ntilt = 30", "The nearest valid key is site.tilt"),
        ('"T_in", unit', '"T_in", units', "The nearest valid key is channels.inlet.unit"),
        ("= 2.0", "= -2.0", "collector.gross_area"),
        ("= 2.0", "= nan", "collector.gross_area"),
        ("= 2.0", '= "2 m2"', "without quotes or a unit"),
        ("= 2.0", "= 2,0", "line 3: not valid TOML"),
        ("= 2.0", '= "TODO"', "to be filled in: collector.gross_area"),
        ("= 2.0", '= 2.0\nreference_area = "aperture"', "collector.aperture_area is missing"),
        ("= 2.0", '= 2.0\ndesign = "no.toml"', "collector.design names"),
        ("gross_area", "area", "gross_area, aperture_area, absorber_area, "),
        ("= 2.0", "= 2.0 m2", "Its unit may follow behind a #"),
        ("= 2.0", "=\u00a02.0", "invisible character"),
        ("= 2.0", "= 2.0\nglazed = True", "true or false, in lower case"),
        (
            "= 2.0",
            "= 2.0\nserial = 17",
            'collector.serial is 17, but it should be text in "quotes"',
        ),
        ('"W/m2" }', '"W/m2", }', "with no last comma"),
        ('"W/m2" }', '"W/m2" }\n[channels.irradiance]', "already sets this table"),
        ('"W/m2" }', '"W/m2" }\n[[channels.flow.calibration]]', "already sets this table"),
        ("[log]", "[site]\nazimuth = -10\n[log]", "so 180 faces south"),
        ("[log]", '[exclude]\nline = 3\nreason = "dew"\n[log]', "head each with [[exclude]]"),
        ("[[20, 4180.0]]", "4180", "A constant is one pair"),
        ("[[20, 4180.0]]", "[[20, 4180]]\ndensity = [[20, 0.998]]", "not kg/L"),
        ("Europe/Vienna", "CEST", 'Did you mean "+02:00"?'),
        ("4180.0", "4.18", "not kJ"),
        ("heat_capacity = [[20, 4180.0]]", 'name = "ethylene-glycol"', "mass_fraction is missing"),
        ("heat_capacity = [[20, 4180.0]]", "", "fluid.name is missing"),
        ('"kg/s"', '"L/h"', "fluid.density is missing"),
        ('"kg/s"', '"buckets"', "Use one of kg/s"),
        (', unit = "kg/s"', "", "channels.flow.unit is missing"),
        ('"T_out"', '"T_in"', "name the same column"),
        ('"W/m2"', '"W/m2", bias = "much"', "is no bias"),
        ("Europe/Vienna", "Europe/Viena", "timezone"),
        ('time = { column = "time" }', "", "channels.time is missing"),
        (
            "[log]",
            '[analysis]\nlimits = "iso"\n[log]',
            "Use one of ashrae93, field, is12933, iso9806",
        ),
        ("[log]", "[[exclude]]\nline = 3\n[log]", "exclude[1].reason is missing"),
        ("[log]", '[[exclude]]\nreason = "dew"\n[log]', "names no rows"),
    ],
)
def test_a_wrong_key_is_named(rig, old, new, said):
    rig.edit(old, new)
    with pytest.raises(InputError) as refusal:
        read_test_folder(rig.toml)
    assert str(rig.toml) in str(refusal.value)
    assert said in str(refusal.value)


@pytest.mark.parametrize(
    "name", ["../up", "/tmp/x", "a\\\\b", "a?", "..", ".hidden", "", "index.html"]
)
def test_a_name_cannot_leave_the_output_folder(rig, name):
    rig.edit("[collector]", f'name = "{name}"\n[collector]')
    assert "cannot be a test's name" in rig.refusal()
    assert not list(rig.folder.parent.rglob("*.duckdb"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_description_as_windows_saves_it_reads_the_same(rig, encoding):
    clean = read_test_folder(rig.toml).description
    rig.toml.write_bytes(rig.toml.read_text().replace("\n", "\r\n").encode(encoding))
    assert read_test_folder(rig.toml).description == clean


@pytest.mark.parametrize("entry", ['{ file = "b", tilt = 300 }', '{ fil = "b" }', "3"])
def test_a_bad_entry_in_a_list_does_not_ask_for_text_instead(rig, entry):
    rig.edit("[log]", f'[site]\nweather = ["a", {entry}]\n[log]')
    with pytest.raises(InputError, match=r"site\.weather\[2\]") as refusal:
        read_test_folder(rig.toml)
    assert len(str(refusal.value).splitlines()) == 1


def test_a_code_page_matters_only_outside_comments(rig):
    clean, text = read_test_folder(rig.toml).description, rig.toml.read_text()
    rig.toml.write_bytes(f"# 2 m², 20 °C\n{text}".encode("cp1252"))
    assert read_test_folder(rig.toml).description == clean
    rig.toml.write_bytes(f'# 2 m²\nname = "Süd"\n{text}'.encode("cp1252"))
    with pytest.raises(InputError, match="line 2: the text is not UTF-8"):
        read_test_folder(rig.toml)


@pytest.mark.parametrize("files", ['"logs"', '"logs/"', "'logs\\*.csv'"])
def test_a_folder_or_a_windows_path_names_the_logs(rig, files):
    logs = read_test_folder(rig.toml).logs()
    rig.edit('"logs/*"', files)
    assert read_test_folder(rig.toml).logs() == logs


def test_the_sun_needs_its_keys_only_when_it_is_computed(rig):
    rig.edit("[log]", "[site]\nlatitude = 47\nlongitude = 15\ntilt = 30\n[log]")
    assert "site.azimuth" in rig.refusal()
    rig.edit("tilt = 30", 'source = "simulator"')
    assert parameters(rig.run())[0] == pytest.approx(FR_TA, rel=1e-4)


def test_a_labs_own_limits_apply(rig):
    own = (
        read_test_folder(rig.toml)
        .limits_path.read_text()
        .replace("measuring = 900", "measuring = 600")
    )
    (rig.folder / "ours.toml").write_text(own)
    rig.append('[analysis]\nlimits = "ours.toml"')
    results = rig.run()
    assert results["steady_state"]["points"] == 4 * 6
    assert "ours.toml" in results["provenance"]["files"]


def test_a_test_that_fails_does_not_stop_the_others(rig, tmp_path):
    odd = SmallRig(tmp_path, name="it's «x»; DROP [1]")
    rig.edit("gross_area", "area")
    done = heliotest("run", rig.folder, odd.folder, "--out", rig.out, "--outputs", "results")
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert done.stderr.endswith(f"1 of 2 tests gave no parameter:\n  {rig.toml}\n")
    assert parameters(odd.results())[0] == pytest.approx(FR_TA, rel=1e-4)
    listed = heliotest("sql", "--out", rig.out, "SELECT test, count(*) AS n FROM points GROUP BY 1")
    assert listed.stdout == f"test,n\n{odd.name},16\n"


@pytest.mark.parametrize("query", ["SELECT nothing FROM readings", "DELETE FROM test_0.readings"])
def test_a_wrong_or_writing_query_is_refused(rig, query):
    rig.run()
    done = heliotest("sql", "--out", rig.out, query)
    assert (done.returncode, done.stdout) == (2, "")
    assert "The tables are" in done.stderr


@pytest.mark.skipif(os.name == "nt", reason="Windows lets few users make links")
def test_a_tests_own_output_is_no_log_where_a_link_leads_to_its_folder(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    (real / "out").mkdir(parents=True)
    link.symlink_to(real)
    for name in ("day.csv", "out/copy.csv"):
        (real / name).touch()
    assert list(find_logs(link, ["**/*.csv"], link / "out")) == ["day.csv"]
