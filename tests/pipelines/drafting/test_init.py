import json
import os
import re
import tomllib

import pytest

from support import forms
from support.command import heliotest
from support.small_rig import FR_TA, day_lines

SITE = {"latitude": 47.047201, "longitude": 15.436428, "tilt": 30, "azimuth": 180}


def init(folder, *logs):
    done = heliotest("init", *logs, "--into", folder)
    assert done.returncode == 0, done.stderr
    return tomllib.loads((folder / "test.toml").read_text(encoding="utf-8"))


def sources(draft):
    return {name: tuple(source.values()) for name, source in draft["channels"].items()}


def fill_and_run(folder, **values):
    path = folder / "test.toml"
    text = path.read_text(encoding="utf-8")
    for key, value in values.items():
        assert f'{key} = "TODO"' in text
        text = text.replace(f'{key} = "TODO"', f"{key} = {json.dumps(value)}")
    path.write_text(text, encoding="utf-8")
    done = heliotest("run", folder, "--out", folder / "out", "--outputs", "results")
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "out" / folder.name / "results.json").read_text())


def write(path, lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def test_graz_runs_with_only_site_area_and_fluid(shared_data, tmp_path):
    folder = tmp_path / "graz"
    draft = init(folder, *(shared_data / "graz-array").glob("*.gz"))
    assert sources(draft) == {
        "time": ("timestamps_UTC",),
        "inlet": ("te_in", "K"),
        "outlet": ("te_out", "K"),
        "ambient": ("te_amb", "K"),
        "flow": ("vf", "m3/s"),
        "irradiance": ("rd_gti", "W/m2"),
        "diffuse": ("rd_dti", "W/m2"),
        "wind": ("ve_wind", "m/s"),
        "exclude": ("is shadowed",),
    }
    assert (draft["log"]["timezone"], draft["analysis"]["limits"]) == ("UTC", "field")
    asked = heliotest("run", folder, "--out", tmp_path / "out")
    assert asked.returncode == 2
    assert "collector.gross_area, site.latitude" in asked.stderr
    results = fill_and_run(folder, gross_area=515.66, name="water", **SITE)
    # The certificate says 0.745 for one clean collector; here the glycol is taken for water.
    assert results["quasi_dynamic"]["eta0_b"]["value"] == pytest.approx(0.745, abs=0.05)


def test_a_table_of_points_needs_neither_time_nor_site(shared_data, tmp_path):
    draft = init(tmp_path / "pvt", shared_data / "autotherm-points" / "autotherm.csv")
    assert (draft["log"]["kind"], draft["site"]) == ("points", {})
    assert sources(draft)["rise"][0] == "collector_temperature_gain"
    results = fill_and_run(tmp_path / "pvt", gross_area=1.4, name="water")
    assert results["steady_state"]["fr_ta"]["value"] == pytest.approx(0.475, abs=0.005)


def test_a_headerless_log_leaves_its_columns_to_the_user(shared_data, tmp_path):
    draft = init(tmp_path, *sorted((shared_data / "htw-saar-pvt").glob("*.txt")))
    assert (sources(draft)["time"], sources(draft)["inlet"][0]) == ((1, "s"), "TODO")
    assert "#   13: values 22." in (tmp_path / "test.toml").read_text(encoding="utf-8")


def test_a_rig_with_a_weather_station_in_awkward_paths(tmp_path):
    logs = tmp_path / 'June [1] "a"'
    for day in range(1, 5):
        rows = [line.split(",") for line in day_lines(day)]
        write(logs / f"day{day}.csv", [",".join(row[:3] + row[4:]) for row in rows])
        weather = [f"{row[0]};{row[3]}" for row in rows[1:]]
        write(logs / f"meteo{day}.txt", ["TIMESTAMP;Air temp\\\x7f [°C]", *weather])
    write(logs / "readme.pdf", ["%PDF-1.7"])
    draft = init(tmp_path / "rig", logs)
    assert sources(draft)["flow"] == ("flow", "kg/s")
    assert not any(map(os.path.isabs, draft["log"]["files"]))
    assert draft["analysis"]["limits"] == "iso9806"
    site = SITE | {"azimuth": 140, "timezone": "Europe/Vienna"}
    results = fill_and_run(tmp_path / "rig", gross_area=2, name="water", **site)
    assert results["steady_state"]["fr_ta"]["value"] == pytest.approx(FR_TA, abs=0.02)


@pytest.mark.parametrize(
    "name", [*forms.VENDOR_FORMS, "container='xlsx'", "stamp='split'", "separator='  '"]
)
def test_every_vendor_s_channels_are_found(tmp_path, name):
    saved = forms.save(forms.campaign(), forms.single_forms()[name], tmp_path / "log")
    channels = init(tmp_path, saved.path)["channels"]
    for channel, column in saved.columns.items():
        assert column in channels[channel]["column"]
    assert channels["flow"]["unit"] in ("kg/h", "L/h")
    drafted = forms.Saved(
        saved.path, channels.pop("time"), {n: s["column"] for n, s in channels.items()}, [], 0
    )
    assert drafted.parse().rows.equals(saved.parse().rows)


@pytest.mark.parametrize(
    "header",
    [
        "Tin,Tout,Tamb,mdot,GT,GHI",
        "Inlet Temperature,Outlet Temp.,Ambient,Mass Flow,POA Irradiance,Horizontal irradiance",
        "T_fi,T_fo,T_a,m,I_T,ID",
        "TempIn_Avg,TempOut_Avg,AirTC_Avg,Flow_Avg,SlrW_Avg,SlrW_Max",
        "T_Eintritt,T_Austritt,T_Umgebung,Durchfluss,Globalstrahlung,Sollwert",
        "Water in (C),Water out (C),Outdoor (C),Inlet flow,Pyranometer in plane,Power out (W)",
        "Sensor 2 [°C],Sensor 1 [°C],Sensor 3 [°C],Sensor 4 [kg/s],Sensor 5 [W/m2],Relay",
    ],
)
def test_usual_names(tmp_path, header):
    rows = [line for day in (1, 2) for line in day_lines(day)[1:]]
    spare = [f"{row},{n + 700}" for n, row in enumerate(rows)]
    found = sources(init(tmp_path, write(tmp_path / "log.csv", [f"Time,{header}", *spare])))
    assert list(found) == ["time", "inlet", "outlet", "ambient", "flow", "irradiance"]
    assert [column for column, _ in list(found.values())[1:]] == header.split(",")[:5]


@pytest.mark.parametrize(("flow_varies", "limits"), [(False, "iso9806"), (True, "field")])
def test_a_plant_is_told_from_a_rig_that_also_logs_at_night(tmp_path, flow_varies, limits):
    rows = []
    for minute in range(0, 3 * 1440, 5):
        sun = max(0, 1000 - abs(minute % 1440 - 720) * (2 + minute / 5000))
        flow = 0.04 * 1.04 ** (minute // 15 % 30) if flow_varies else 0.04
        time = f"2026-06-{15 + minute // 1440} {minute // 60 % 24}:{minute % 60:02}"
        rows.append(f"{time},40,45,20,{flow},{sun}")
    draft = init(tmp_path, write(tmp_path / "a.csv", ["Time,Tin,Tout,Tamb,Flow,G", *rows]))
    assert draft["analysis"]["limits"] == limits


def test_fahrenheit_and_gallons_from_the_values(tmp_path):
    rows = [f"2026-06-15 10:{m:02},{104 + m / 50},115.7,77.5,0.63,905" for m in range(40)]
    found = sources(init(tmp_path, write(tmp_path / "a.csv", ["t,Tin,Tout,Tamb,Flow,G", *rows])))
    assert [found[name][1] for name in ("inlet", "ambient", "flow")] == ["degF", "degF", "gpm"]


def test_open_dates_and_times_become_to_dos_or_guesses(tmp_path):
    log = write(
        tmp_path / "a.csv", ["Time,Tin,Tout", *(f"05/06/2026 10:0{m},20,25" for m in range(5))]
    )
    assert init(tmp_path / "a", log)["log"]["date_order"] == "TODO"
    log = write(tmp_path / "b.csv", ["Time,Tin,Tout", *(f"{10 * m},20,25" for m in range(5))])
    assert sources(init(tmp_path / "b", log))["time"] == ("Time", "s")


def test_a_folder_of_logs_becomes_a_pattern(tmp_path):
    log = write(tmp_path / "logs" / "day1.csv", day_lines(1))
    assert init(tmp_path, log)["log"]["files"] == ["logs/*"]


def test_refusals_leave_what_is_there(tmp_path):
    log, toml = write(tmp_path / "a.csv", day_lines(1)), write(tmp_path / "test.toml", ["# mine"])
    for logs, into, cause in [
        (log, tmp_path, "exists already"),
        (tmp_path / "none.csv", tmp_path / "new", "no such file"),
        (write(tmp_path / "empty.csv", []), tmp_path / "new", "no rows yet"),
    ]:
        done = heliotest("init", logs, "--into", into)
        assert (done.returncode, cause in done.stderr) == (2, True)
    assert toml.read_text() == "# mine\n"
    assert not (tmp_path / "new").exists()


def rig_log(folder, name, header, row, minutes=range(60), day=15):
    rows = (f"2026-06-{day:02} 10:{minute:02}:00,{row(minute)}" for minute in minutes)
    return write(folder / "logs" / name, [f"Time,{header}", *rows])


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("G,Flow total [m3]", lambda n: f"900,{131 + n / 400:.3f}", {"flow": "m3"}),
        ("G,Flow", lambda n: f"900,{5000 + 2.5 * n}", {"flow": "L"}),
        ("G,Flow [L/h]", lambda n: f"900,{5000 + 2.5 * n}", {"flow": "L"}),
        ("G,Volume (L),Flow (L/h)", lambda n: f"900,{2.5 * n},150", {"flow": "L/h"}),
        ("G,Power [kW],Pump power [W]", lambda n: "900,1.3,45", {"power": "kW", "flow": None}),
        ("G,Power [kW],Flow", lambda n: "900,1.3,150", {"power": None, "flow": "L/h"}),
        ("GHI,Flow", lambda n: "900,150", {"horizontal": "W/m2", "irradiance": None}),
        ("Globalstrahlung horizontal,m", lambda n: "900,0.04", {"horizontal": "W/m2"}),
        (
            "G,m,Tracker angle",
            lambda n: f"900,0.04,{n / 4}",
            {"rotation": "deg", "incidence": None},
        ),
        (
            "G,m,aoi_L,aoi_T",
            lambda n: "900,0.04,0,40",
            {"incidence_longitudinal": "deg", "incidence_transversal": "deg", "incidence": None},
        ),
    ],
)
def test_what_rigs_log_in_place_of_a_flow_rate_or_the_plane_s_irradiance(
    tmp_path, header, row, expected
):
    log = rig_log(tmp_path, "a.csv", f"Tin,Tout,Tamb,{header}", lambda n: f"40,47.5,20,{row(n)}")
    channels = init(tmp_path, log)["channels"]
    assert {name: channels.get(name, {}).get("unit") for name in expected} == expected


def test_each_logger_gets_its_table_and_a_renamed_column_its_alias(tmp_path):
    for day in range(1, 15):
        sun = "G" if day < 9 else "G_new"
        rig_log(
            tmp_path, f"rig{day:02}.csv", "Tin,Tout,Flow,Tamb", lambda n: "40,47.5,150,21", day=day
        )
        rig_log(
            tmp_path, f"met{day:02}.csv", f"Tamb,{sun}", lambda n: "25,900", range(0, 60, 5), day
        )
    draft = init(tmp_path, tmp_path / "logs")
    assert draft["log"]["files"] == ["logs/rig*.csv"]
    assert draft["loggers"] == {"met": {"files": ["logs/met*.csv"], "time": {"column": "Time"}}}
    found = sources(draft)
    assert (found["ambient"], found["flow"]) == (("Tamb", "met", "degC"), ("Flow", "L/h"))
    assert found["irradiance"] == ("G", ["G_new"], "met", "W/m2")


def test_the_draft_offers_every_key_that_issue_asks_for(tmp_path):
    init(tmp_path, *(write(tmp_path / f"logs/{day}.csv", day_lines(day)) for day in (1, 2, 3, 4)))
    path = tmp_path / "test.toml"
    text = re.sub(r'(?m)^(\w+ = "TODO")', r"# \1", path.read_text(encoding="utf-8"))
    text = text.replace('# gross_area = "TODO"', "gross_area = 2")
    text = text.replace('# name = "TODO"', 'name = "water"')

    def warnings():
        path.write_text(text, encoding="utf-8")
        return heliotest("issue", tmp_path, "--out", tmp_path / "out", "--preview").stderr

    asked = re.findall(r"(?:report|collector)\.(\w+)", warnings())
    assert {"laboratory", "rig", "mass", "gross_length"} <= set(asked)
    for key in asked:
        text = re.sub(rf'(?m)^# {key} = ""', f'{key} = "Stated"', text)
        text = text.replace(f'# {key} = "TODO"', f"{key} = 1").replace(f"# {key} = ", f"{key} = ")
    assert not re.findall(r"(?:report|collector)\.\w+", warnings())
