import csv
import io
import json
import os
import re
import subprocess
from importlib.util import find_spec
from pathlib import Path

import pytest

from heliotest.exports import TARGETS
from support import datasheet
from support.command import command_line, heliotest
from support.datasheet import UNKNOWN, estimate, write_results
from support.hourly_systems import sam_model
from support.needs import ROOT, need
from support.weather import GREENSBORO

TOOLS = ("energyplus", "sam", "modelica", "trnsys", "sunpeek")
AWKWARD = '=1+1, "a"; end x; */ \\ ! #set <b>\nVersion,9;\r\nEND'
CAPACITY = {"effective_capacity": estimate(9000)}
GLYCOL = {"conditions.fluid": "propylene glycol", "conditions.heat_capacity": 3740.0}
NO_B0 = {"steady_state.b0": UNKNOWN}


@pytest.fixture
def export(tmp_path):
    def export(target, changes=None, *options, status=0):
        done = heliotest("export", write_results(tmp_path, changes), "--to", target, *options)
        assert done.returncode == status, done.stderr
        assert status == 0 or done.stdout == ""
        return done

    return export


def parse_idf(text):
    """The one object in the text, checked by eppy against EnergyPlus 9.2's schema."""
    from eppy.modeleditor import IDF

    folder = Path(find_spec("eppy").origin).parent / "resources/iddfiles"
    if IDF.getiddname() is None:
        IDF.setiddname(str(folder / "Energy+V9_2_0.idd"))
    [found] = [item for kind in IDF(io.StringIO(text)).idfobjects.values() for item in kind]
    assert found.key == "SolarCollectorPerformance:FlatPlate"
    for name, value in zip(found.fieldnames[1:], found.fieldvalues[1:], strict=False):
        rules = found.getfieldidd(name)
        assert value != "" or "required-field" not in rules
        assert value in rules.get("key", [value])
        assert value == "" or found.checkrange(name) == value
    return found


def test_energyplus_has_negative_losses_on_gross_area(export):
    found = parse_idf(export("energyplus", datasheet.ON_APERTURE).stdout)
    assert (found.Gross_Area, found.Test_Correlation_Type) == (2.0, "Inlet")
    assert found.Test_Flow_Rate == pytest.approx(4e-5)
    assert found.Coefficient_1_of_Efficiency_Equation == pytest.approx(0.72 * 0.9)
    assert found.Coefficient_2_of_Efficiency_Equation == pytest.approx(-4.0 * 0.9)
    assert found.Coefficient_2_of_Incident_Angle_Modifier == -0.12


def test_energyplus_goes_without_an_unknown_modifier_and_says_so(export):
    done = export("energyplus", NO_B0)
    assert parse_idf(done.stdout).Coefficient_2_of_Incident_Angle_Modifier == ""
    assert "b0 is not known and is left out" in done.stderr


def test_a_name_cannot_break_out_of_an_idf(export):
    text = export("energyplus", {"name": AWKWARD * 5, "collector.manufacturer": AWKWARD}).stdout
    found = parse_idf(text)
    assert found.Name.startswith('=1+1 "a" end x')
    assert len(found.Name) <= 100
    assert found.Gross_Area == 2.0


def test_sam_runs_a_year_and_absorbs_what_was_tested(export):
    values = json.loads(export("sam", datasheet.ON_APERTURE).stdout)
    expected = {"FRta": 0.648, "FRUL": 3.6, "iam": 0.12, "area_coll": 2.0, "test_flow": 0.04}
    assert values == expected | {"test_fluid": 0}
    model = sam_model(GREENSBORO)
    model.SWH.assign(values)
    model.SWH.assign({"ncoll": 1, "mdot": 0.04, "fluid": 0, "hx_eff": 1, "pipe_length": 1e-3})
    model.execute()
    out = model.Outputs.export()
    # In its best hour, SAM's collector follows the tested line on the tested aperture.
    hour = max(range(8760), key=out["Q_useful"].__getitem__)
    excess = out["T_cold"][hour - 1] - out["T_amb"][hour]
    tested = 1.8 * (0.72 * out["I_transmitted"][hour] - 4.0 * excess)
    assert 1000 * out["Q_useful"][hour] == pytest.approx(tested, rel=0.03)
    assert 0.2 < out["solar_fraction"] < 0.7


def test_a_glycol_keeps_its_capacity_rate(export):
    sam = json.loads(export("sam", GLYCOL).stdout)
    assert (sam["test_fluid"], sam["test_flow"] * 3400) == pytest.approx((1, 0.04 * 3740))
    water = parse_idf(export("energyplus", GLYCOL).stdout).Test_Flow_Rate
    assert water * 1000 * 4180 == pytest.approx(0.04 * 3740, rel=1e-5)


def trnsys_parameters(text):
    lines = [line.split("!")[0] for line in text.splitlines() if not line.startswith("* ")]
    assert lines[:2] == ["UNIT 1 TYPE 1 Collector", "PARAMETERS 11"]
    return [float(line) for line in lines[2:]]


def test_trnsys_is_in_kilojoules_and_hours(export):
    found = trnsys_parameters(export("trnsys", {"name": AWKWARD}).stdout)
    assert found == [1, 2.0, 4.18, 1, 72, 0.72, 14.4, 0, 2, 0.12, 0]


def test_an_air_collector_has_the_flow_that_it_was_fitted_at(export):
    level = {"efficiency": estimate(0.5), "pressure_drop": estimate(45)}
    levels = [level | {"flow": 0.02, "points": 4}, level | {"flow": 0.06, "points": 12}]
    air = {"collector.medium": "air", "conditions.heat_capacity": 1007, "flow_levels": levels}
    assert trnsys_parameters(export("trnsys", air).stdout)[2:5] == [1.007, 1, 108]
    assert "dp_nominal=45.0" in export("modelica", air).stdout
    assert "at the test's flow only" in export("trnsys", air).stdout
    for target in ("energyplus", "sam"):
        assert "heats air" in export(target, air, status=2).stderr


def test_a_test_without_a_fit_is_told_to_make_one(export):
    unfitted = {"steady_state": None, "conditions.flow": None}
    for target in ("energyplus", "sam", "modelica", "trnsys", "sunpeek"):
        assert "analysis.methods" in export(target, unfitted, status=2).stderr


def modelica_records(text):
    """Each record's settings. Without them, comments and strings, a bare package must be left."""
    code = re.sub(r'"(?:[^"\\]|\\.)*"|//.*|/\*.*?\*/', "", text)
    record = r"record (\w+) = Buildings\.Fluid\.SolarCollectors\.Data\.Generic\1\(([^;]*)\)\s*;"
    assert re.fullmatch(r"\s*package ([A-Za-z]\w*)\s+end \1;\s*", re.sub(record, "", code))
    return {
        form: dict(setting.strip().split("=") for setting in body.split(",\n"))
        for form, body in re.findall(record, code)
    }


def test_modelica_has_both_forms_of_a_quasi_dynamic_test(export):
    changes = datasheet.DYNAMIC_ONLY | {"name": AWKWARD, "collector.model": AWKWARD}
    records = modelica_records(export("modelica", changes, "--set", "pressure_drop=200").stdout)
    inlet, mean = records["ASHRAE93"], records["EN12975"]
    assert (inlet["y_intercept"], inlet["slope"]) == ("0.7105", "-4.249")
    expected = {"eta0": 0.739, "IAMDiff": 0.91, "a1": 3.51, "a2": 0.017, "A": 2, "C": 21240}
    expected |= {"mperA_flow_nominal": 0.02, "dp_nominal": 200}
    assert {name: float(mean[name]) for name in expected} == expected
    modifier = [float(value) for value in mean["incAngModDat"].strip("{}").split(",")]
    assert (modifier[0], modifier[5], modifier[9]) == (1, 0.94, 0)


def test_modelica_leaves_open_what_was_not_measured(export):
    done = export("modelica")
    [settings] = modelica_records(done.stdout).values()
    assert not {"C", "dp_nominal"} & set(settings)
    assert "a5 is not known" in done.stderr


BUILD_IN_SUNPEEK = """
import json, sys
from sunpeek.common.unit_uncertainty import Q, to_s
from sunpeek.components import Collector

for arguments in json.load(sys.stdin):
    for name, value in arguments.items():
        if isinstance(value, dict) and "magnitude" in value:
            arguments[name] = Q(value["magnitude"], value["units"])
    built = Collector(**arguments)
    names = ("eta0hem", "a1", "a2", "a5", "area_gr", "gross_length")
    found = {name: getattr(built, name).to_base_units().magnitude for name in names}
    for name, turn in (("along", 0.0), ("across", 90.0)):
        angles = {"aoi": to_s([60.0], "deg"), "azimuth_diff": to_s([turn], "deg")}
        found[name] = float(built.iam_method.get_iam(**angles).iloc[0].magnitude)
    print("built", json.dumps(found))
"""


def test_sunpeek_builds_the_collectors(export):
    python = os.environ.get("SUNPEEK_PYTHON") or ROOT / ".venv-sunpeek/bin/python"
    need(Path(python).exists(), "SunPeek, in .venv-sunpeek or named by SUNPEEK_PYTHON")
    length = {"collector.gross_length": 2.1}
    exported = [
        export("sunpeek", datasheet.DYNAMIC_ONLY | length),
        export("sunpeek", datasheet.ON_APERTURE, "--set", "a5=9000", "--set", "gross_length=2"),
        export("sunpeek", datasheet.BIAXIAL | CAPACITY | length | {"name": AWKWARD}),
    ]
    given = json.dumps([json.loads(done.stdout) for done in exported])
    done = subprocess.run(
        [python, "-c", BUILD_IN_SUNPEEK], input=given, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    dynamic, steady, tubes = map(json.loads, re.findall(r"^built (.*)", done.stdout, re.M))
    assert dynamic == pytest.approx(
        {"eta0hem": 0.729, "a1": 3.51, "a2": 0.017, "a5": 10620, "area_gr": 2, "gross_length": 2.1}
        | {"along": 0.892, "across": 0.892},
        abs=1e-4,
    )
    assert [steady[name] for name in ("eta0hem", "a1", "a5")] == pytest.approx([0.6615, 3.15, 8100])
    assert (tubes["along"], tubes["across"]) == pytest.approx((0.8, 1.4))


def test_sunpeek_is_not_given_what_it_would_refuse_or_a_made_up_length(export):
    done = export("sunpeek")
    assert not {"a5", "gross_length"} & set(json.loads(done.stdout))
    assert "--set gross_length" in done.stderr
    assert "0 to 20" in export("sunpeek", {"steady_state.a1": estimate(25)}, status=2).stderr


@pytest.mark.parametrize("target", TOOLS)
def test_an_undetermined_slope_is_refused_with_the_reason(export, target):
    changes = {"steady_state.fr_ul": UNKNOWN, "steady_state.a1": UNKNOWN}
    assert "one inlet temperature" in export(target, changes, status=2).stderr
    assert "Probes are swapped" in export(target, changes | datasheet.ERROR, status=2).stderr


@pytest.mark.parametrize("target", TOOLS[1:])
def test_an_unknown_b0_is_refused_until_it_is_supplied(export, target):
    assert "--set b0=" in export(target, NO_B0, status=2).stderr
    done = export(target, NO_B0, "--set", "b0=0.12")
    assert "no result of the test" in done.stderr
    assert ("0.88," if target == "modelica" else "0.12") in done.stdout


@pytest.mark.parametrize("target", TOOLS)
def test_without_a_gross_area_there_is_no_export(export, target):
    changes = datasheet.ON_APERTURE | {"collector.areas": {"aperture": 1.8}}
    assert "gross_area" in export(target, changes, status=2).stderr
    found = export(target, changes, "--set", "gross_area=2").stdout
    assert ("0.6615" if target == "sunpeek" else "0.648") in found


@pytest.mark.parametrize("target", [*TOOLS, "csv"])
def test_simulated_and_faulty_results_say_so(export, target):
    done = export(target, datasheet.ERROR | {"simulated": True})
    for text in (done.stderr, *([] if target == "sam" else [done.stdout])):
        assert "SIMULATED" in text
        assert "ERROR FINDING" in text


def test_the_fit_can_be_chosen(export):
    both = {"quasi_dynamic": datasheet.QUASI_DYNAMIC}
    assert json.loads(export("sam", both, "--fit", "quasi-dynamic").stdout)["FRUL"] == 4.249
    assert json.loads(export("sunpeek", both).stdout)["test_type"] == "QDT"
    assert json.loads(export("sunpeek", both, "--fit", "steady-state").stdout)["test_type"] == "SST"
    assert "no quasi-dynamic fit" in export("sam", None, "--fit", "quasi-dynamic", status=2).stderr


def test_csv_keeps_text_as_text_and_unknowns_empty(export):
    text = export("csv", NO_B0 | {"collector.manufacturer": AWKWARD}).stdout
    rows = {row["key"]: row for row in csv.DictReader(io.StringIO(text))}
    assert rows["collector.manufacturer"]["value"].startswith("'=1+1, ")
    assert (rows["steady_state.fr_ul"]["value"], rows["steady_state.fr_ul"]["u"]) == ("4.0", "0.2")
    assert rows["steady_state.b0"]["value"] == ""
    assert rows["steady_state.b0"]["reason"] == UNKNOWN["reason"]


def test_a_real_runs_points_reach_csv_and_a_workbook(rig):
    import openpyxl

    rig.edit("[collector]", f"[collector]\nmanufacturer = {json.dumps(AWKWARD[:30])}")
    fit, folder = rig.run()["steady_state"], rig.out / rig.name
    text = heliotest("export", folder, "--to", "csv", "--table", "points").stdout
    points = list(csv.DictReader(io.StringIO(text)))
    assert len(points) == fit["points"]
    assert {float(point["inlet_c"]) for point in points} == {20, 40, 60, 80}

    piped = subprocess.run(command_line("export", folder, "--to", "xlsx"), capture_output=True)
    heliotest("export", folder, "--to", "xlsx", "--output", folder / "book.xlsx")
    assert piped.stdout == (folder / "book.xlsx").read_bytes()
    book = openpyxl.load_workbook(folder / "book.xlsx")
    values = {key.value: value for key, value, *_ in book["results"].iter_rows()}
    maker = values["collector.manufacturer"]
    assert (maker.value, maker.data_type) == (AWKWARD[:30], "s")
    assert values["steady_state.fr_ta"].value == pytest.approx(fit["fr_ta"]["value"])
    first = dict(zip(*list(book["points"].values)[:2], strict=True))
    assert first["efficiency"] == pytest.approx(float(points[0]["efficiency"]))
    assert (first["time"].day, first["time"].hour) == (15, 9)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (("polysun",), ", ".join(TARGETS)),
        (("sam", None, "--set", "b0=-0.1"), "from 0 to 1"),
        (("sam", None, "--set", "fr_ul=4"), "one of b0"),
        (("sam", None, "--set", "gross_area=3"), "states its gross area"),
        (("csv", None, "--table", "points"), "test.duckdb"),
        (("sam", {"format": 2}), "newer heliotest"),
        (("sam", {"format": None}), "no results of heliotest"),
        (("sam", {"area.value": "two"}), "area.value"),
    ],
)
def test_bad_requests_are_refused(export, words, expected):
    assert expected in export(*words, status=2).stderr
