import json
from dataclasses import replace

import numpy as np
import pytest

from heliotest import InputError, evaluate, predict_yield
from heliotest.description.results_file import load_results
from heliotest.evaluation.system import yearly_yield
from heliotest.weather import read_weather
from heliotest_models.geometry import Surface
from heliotest_models.monthly.climate import Climate, Hours
from heliotest_models.monthly.exposure import Exposure
from heliotest_models.monthly.f_chart import air_correlation, liquid_correlation
from heliotest_models.monthly.fixed_temperature import heat, power
from heliotest_models.monthly.sources import (
    collector_from_results,
    designed_collector,
    typed_collector,
)
from heliotest_models.monthly.system import CollectorTable
from support import datasheet, designs, hourly_systems, set_points, tools
from support.command import heliotest
from support.datasheet import UNKNOWN, estimate, write_results
from support.needs import ROOT
from support.weather import GREENSBORO, climate_of

EXAMPLE = ROOT / "data/examples/hot-water"
CLIMATE = f"[climate]\nweather = '{EXAMPLE / 'greensboro.csv'}'\n"
TYPED = "[collector]\nfr_ta = 0.72\nfr_ul = 4.0\nb0 = 0.1\narea = 20\ntilt = 50\n"
TESTED = "[collector]\nresults = 'results.json'\narea = 20\ntilt = 50\n"
HOUSE = "[space_heating]\nloss = 200\n"
WATER = "[hot_water]\ndraw = 1000\ntemperature = 55\nmains = 15\n"


@pytest.fixture
def run(tmp_path):
    def run(*parts, status=0):
        (tmp_path / "system.toml").write_text("".join(parts))
        done = heliotest("yield", tmp_path / "system.toml", "--json")
        assert done.returncode == status, done.stderr
        return done.stderr if status else json.loads(done.stdout)

    return run


def fraction(found, method, month=None):
    series = found[method]["solar_fraction"]
    return series["year"] if month is None else series["months"][month]


def collector(folder, changes=None):
    return collector_from_results(load_results(write_results(folder, changes)))


def under_a_blue_sky(**weather):
    """One moment with 850 W/m² of beam and 150 of diffuse, square on, at 20 °C."""
    light = (np.array([value]) for value in (1000.0, 850.0, 150.0, 20.0))
    hours = Hours(np.array([0]), np.ones(1), np.array([[0.0], [0], [1]]), *light, **weather)
    return Exposure(Climate("", 0, np.zeros(12), hours=hours), Surface(0, 180))


@pytest.mark.parametrize(("excess", "sheet"), [(0, 729), (30, 608), (70, 400), (83, 321)])
def test_the_power_is_that_of_a_keymark_sheet(tmp_path, excess, sheet):
    found = power(collector(tmp_path, datasheet.DYNAMIC_ONLY), under_a_blue_sky(), 20 + excess)
    assert found == pytest.approx(sheet, abs=0.5)


def test_a_typed_eta0_hem_is_the_efficiency_under_the_blue_sky_as_on_a_datasheet(tmp_path):
    keys = {"eta0_hem": 0.75, "a1": 3.5, "b0": 0.15}
    typed = typed_collector(CollectorTable(tilt=0, **keys))
    assert power(typed, under_a_blue_sky(), 20) == pytest.approx(750)
    sheet = tmp_path / "sheet.toml"
    sheet.write_text("[datasheet]\ngross_area = 2\n" + "".join(f"{k} = {keys[k]}\n" for k in keys))
    system = {"climate": {"weather": str(EXAMPLE / "greensboro.csv")}}
    years = [
        predict_yield(system | {"collector": source | {"tilt": 40}})["heat"]["50"]["year"]["value"]
        for source in (keys, {"datasheet": str(sheet)})
    ]
    assert years[0] == pytest.approx(years[1])


def test_wind_and_sky_count_for_an_unglazed_collector(tmp_path):
    terms = {"a3": 1.5, "a4": 0.4, "a6": 0.01, "a7": 0.05}
    changes = {"quasi_dynamic": datasheet.QUASI_DYNAMIC, "collector.glazed": False}
    changes |= {f"quasi_dynamic.{name}": estimate(value) for name, value in terms.items()}
    sky = np.array([5.670374e-8 * 293.15**4 - 100])
    found = power(
        collector(tmp_path, changes), under_a_blue_sky(wind=np.array([10.0]), longwave=sky), 30
    )
    assert found == pytest.approx(692.22 - 1.5 * 2 * 10 - 40 - 0.01 * 2 * 1000 + 10, abs=0.01)


@pytest.mark.parametrize("site", ["IL_Chicago", "FL_Miami", "CO_Golden", "AZ_Phoenix"])
def test_an_estimated_sky_gives_an_unglazed_collector_the_year_of_the_recorded_one(tmp_path, site):
    """EnergyPlus's weather files have the long-wave irradiance, from dew point and clouds."""
    terms = {"eta0_b": 0.85, "a1": 16, "a2": 0, "a3": 3, "a4": 0.75}
    changes = {"quasi_dynamic": datasheet.QUASI_DYNAMIC, "collector.glazed": False}
    changes |= {f"quasi_dynamic.{name}": estimate(value) for name, value in terms.items()}
    recorded = read_weather(next(tools.chicago().parent.glob(f"USA_{site}*.epw")))
    estimated = replace(recorded, hours=replace(recorded.hours, longwave=None))
    years = [
        heat(collector(tmp_path, changes), Exposure(climate, Surface(30, 180)), 25).year.value
        for climate in (recorded, estimated)
    ]
    assert years[1] == pytest.approx(years[0], rel=0.04 if "Phoenix" in site else 0.02)


def test_the_uncertainty_is_that_of_drawing_from_the_covariance(tmp_path):
    tested, exposure = collector(tmp_path), Exposure(climate_of(GREENSBORO), Surface(36, 180))
    given = datasheet.STEADY["steady_state"]["mean_form_covariance"]
    random = np.random.default_rng(0)
    years = []
    for draw in random.multivariate_normal([0.735, 3.5, 0.01], given["matrix"], 400):
        values = dict(zip(given["names"], draw, strict=True), b0=random.normal(0.12, 0.01))
        years.append(power(replace(tested, values=values), exposure, 75).sum() / 1000)
    found = heat(tested, exposure, 75).year
    assert found.value == pytest.approx(np.mean(years), rel=0.01)
    assert found.u == pytest.approx(np.std(years), rel=0.1)
    uncorrelated = collector(tmp_path, {"steady_state.mean_form_covariance": None})
    assert heat(uncorrelated, exposure, 75).year.u > 2 * found.u


def test_a_flat_biaxial_table_acts_like_no_modifier(tmp_path):
    flat = {"30": estimate(1.0), "89.99": estimate(1.0)}
    changes = datasheet.BIAXIAL | {"modifier.longitudinal": flat, "modifier.transversal": flat}
    plane = Exposure(climate_of(GREENSBORO), Surface(36, 180)).plane
    found = collector(tmp_path, changes).effective_irradiance(plane)
    assert found.sum() == pytest.approx(plane.total.sum(), rel=1e-4)


def test_the_reports_yield_says_what_it_assumed_and_what_it_cannot_know(tmp_path):
    def rated(changes):
        return yearly_yield(
            load_results(write_results(tmp_path, changes)), read_weather(GREENSBORO), None, None
        )

    assumed = rated({"steady_state.b0": UNKNOWN})
    assert (assumed.tilt, assumed.azimuth) == (36, 180)
    assert assumed.heat["25"].value > assumed.heat["50"].value > assumed.heat["75"].value > 0
    assert "typical 0.15" in assumed.notes[0]
    assert "one inlet temperature" in rated({"steady_state.a1": UNKNOWN}).heat["50"].reason
    assert rated(datasheet.ERROR).heat["50"].value is None


def test_the_example_runs_and_its_table_shows_the_json():
    found = json.loads(heliotest("yield", EXAMPLE / "system.toml", "--json").stdout)
    table = heliotest("yield", EXAMPLE / "system.toml").stdout
    assert sum(found["load"]) == pytest.approx(200 * 365 * 4180 * 40 / 3.6e6)
    assert f"{fraction(found, 'f_chart')['value']:.3f}" in table
    assert f"{found['heat']['50']['year']['value']:.1f}" in table
    for method in ("f_chart", "phi_f_chart"):
        by_area = dict(zip(found["areas"], found[method]["by_area"], strict=True))
        assert by_area[4] == fraction(found, method)["value"]
        assert list(by_area.values()) == sorted(by_area.values())


def test_the_liquid_f_chart_with_every_correction_by_hand(run):
    more = "[storage]\nvolume = 3\n[exchangers]\ncollector = 0.7\n"
    found = run(TYPED, "flow = 0.005\n", CLIMATE, HOUSE, more, "load = 200\n")
    # A quarter of the test's flow: r = 0.9305 for F_R·U_L = 4 at 83.6 W/(m² K).
    factor = 0.9305 / (1 + 4 * 0.9305 / 20.9 * (1 / 0.7 - 1))
    load = found["load"][0] * 1000
    x = 20 * 4 * factor * (100 - 0.3) * 744 / load * 2**-0.25
    y = 20 * 0.72 * factor * found["modifier"][0] * found["irradiation"][0] * 1000 / load
    expected = liquid_correlation(x, y * (0.39 + 0.65 * np.exp(-0.139)))
    assert load == pytest.approx(200 * 18 * 744, rel=0.01)
    assert fraction(found, "f_chart", 0)["value"] == pytest.approx(expected, abs=1e-4)


def test_the_correction_for_hot_water_and_for_two_in_series(run):
    found = run(TYPED, "series = 2\n", CLIMATE, WATER)
    reference = 11.6 + 1.18 * 55 + 3.86 * 15 - 2.32 * 0.3
    expected = 20 * 4 * 0.9761 * reference * 744 / (found["load"][0] * 1000)
    assert found["f_chart"]["variables"]["x"][0] == pytest.approx(expected, rel=1e-4)


def test_the_air_f_chart_with_its_corrections_by_hand(run):
    air = "medium = 'air'\ntest_flow = 0.018\n"
    found = run(TYPED, air, CLIMATE, "[space_heating]\nheat = 2000\n[storage]\nvolume = 10\n")
    x = 20 * 4 * (100 - 0.3) * 744 / 2e6 * 1.5**0.28 * 2**-0.3
    y = 20 * 0.72 * found["modifier"][0] * found["irradiation"][0] / 2000
    assert fraction(found, "f_chart", 0)["value"] == pytest.approx(air_correlation(x, y))
    assert "liquid" in fraction(found, "phi_f_chart")["reason"]


def test_the_worked_example_from_its_site_and_tilt(run, tmp_path):
    """Duffie & Beckman, example 21.3.1. With R, Rn and rt derived, not given, f is 0.528."""
    rows = "".join(f"{month},8.6,-5\n" for month in range(1, 13))
    (tmp_path / "w.csv").write_text(f"latitude: 41.3\nmonth,H (MJ/m2/day),ambient\n{rows}")
    system = hourly_systems.PROCESS.format(
        area=50, weather="w.csv", volume=4.187, loss=0, exchanger=""
    )
    found = run(system, "[analysis]\nutilizability = 'klein'")
    assert found["modifier"][0] == pytest.approx(0.94, abs=0.02)  # the book gives no b0
    assert fraction(found, "phi_f_chart", 0)["value"] == pytest.approx(0.528, abs=0.02)
    assert "process heat" in fraction(found, "f_chart")["reason"]


def test_process_heat_is_near_an_hourly_balance_on_the_same_means(run):
    size = {"weather": GREENSBORO, "area": 50, "volume": 4.2, "loss": 20}
    found = run(hourly_systems.PROCESS.format(exchanger="load = 1350", **size))
    hourly = hourly_systems.process_by_the_hour(exchanger=1350, monthly_means=True, **size)
    assert fraction(found, "phi_f_chart")["value"] == pytest.approx(hourly, abs=0.05)


def test_hot_water_is_near_sams_hourly_simulation(run):
    size = {"area": 4, "tilt": 36, "volume": 0.3}
    loss = hourly_systems.tank_loss(0.3)
    found = run(hourly_systems.HOT_WATER.format(weather=GREENSBORO, loss=loss, **size))
    sam, hourly = hourly_systems.sam_hot_water(GREENSBORO, **size)
    assert sum(found["irradiation"]) == pytest.approx(sum(hourly["I_incident"]) / 1000, rel=0.005)
    assert fraction(found, "f_chart")["value"] == pytest.approx(sam, abs=0.05)


def test_a_tests_uncertainty_reaches_the_solar_fraction(run, tmp_path):
    exact = {"steady_state.fr_ul": estimate(4.0), "steady_state.b0": estimate(0.1)}
    write_results(tmp_path, exact | {"simulated": True})
    found = run(TESTED, CLIMATE, WATER)
    typed, better = (run(TYPED.replace("0.72", eta), CLIMATE, WATER) for eta in ("0.72", "0.73"))
    assert found["simulated"]
    for method in ("f_chart", "phi_f_chart"):
        base, moved = fraction(typed, method)["value"], fraction(better, method)["value"]
        assert fraction(found, method)["value"] == pytest.approx(base)
        assert fraction(found, method)["u"] == pytest.approx(moved - base, rel=0.03)


def test_a_quasi_dynamic_test_gives_the_yield_of_its_datasheet(run, tmp_path):
    write_results(tmp_path, {"quasi_dynamic": datasheet.QUASI_DYNAMIC})
    sheet = "eta0_b = 0.739\nkd = 0.91\na1 = 3.51\na2 = 0.017\nb0 = 0.108"
    tested = run(TESTED, "fit = 'quasi-dynamic'\n", CLIMATE, WATER)
    typed = run(TESTED.replace("results = 'results.json'", sheet), CLIMATE, WATER)
    assert tested["heat"] == typed["heat"]
    assert fraction(tested, "f_chart") == pytest.approx(fraction(typed, "f_chart"), abs=1e-3)


def test_a_design_gives_its_own_parameters_and_tolerances(run, tmp_path):
    """With U_L held at 4, the lectures' worked example has F_R = 0.8640."""
    design = """
        absorber = {length=2.0, width=0.98, thickness=0.00015, conductivity=348, absorptance=0.94, emittance=0.14}
        covers = {count=0}
        tubes = {pitch=0.113, outer_diameter=0.0137, inner_diameter=0.0125, film_coefficient=200}
        insulation = {thickness=0.05, conductivity=0.04}
        tolerances = {"absorber.absorptance"=0.01}
        conditions = {beam=800, diffuse=0, incidence=0, tilt=30, inlet=55, ambient=25, wind=3, flow=0.0208333, heat_capacity=4180, loss_coefficient=4}
    """  # noqa: E501
    (tmp_path / "design.toml").write_text(design)
    found = run("[collector]\ndesign = 'design.toml'\ntilt = 30\n", CLIMATE)
    assert found["area_basis"] == "absorber"
    assert found["parameters"]["fr_ul"]["value"] == pytest.approx(0.8640 * 4, abs=1e-3)
    assert found["parameters"]["fr_ta"] == pytest.approx({"value": 0.8122, "u": 0.00864}, abs=1e-4)
    assert found["heat"]["50"]["year"]["u"] > 0
    assert found["parameters"]["b0"]["u"] == pytest.approx(0.05)


def test_a_design_has_the_optics_of_a_real_plate():
    """Its glass alone gives a b0 under 0.09, where datasheets have 0.10 to 0.20."""
    assert 0.1 < designed_collector(designs.design(), "plate", 30, None).values["b0"] < 0.2


@pytest.mark.parametrize(
    ("mount", "warned"), [({"tilt": 36}, True), ({"tracking": "two-axis"}, False)]
)
def test_a_trough_on_a_fixed_mount_is_warned_of(mount, warned):
    frame, collector = set_points.trough()
    test = evaluate(frame, set_points.describe(frame, collector))
    system = {"collector": mount, "climate": {"weather": EXAMPLE / "greensboro.csv"}}
    codes = [finding["code"] for finding in predict_yield(system, test)["findings"]]
    assert ("concentrator-not-tracking" in codes) is warned


def test_a_tube_design_has_a_biaxial_iam(tmp_path):
    found = designed_collector(designs.design(designs.EVACUATED), "tubes", 40, None)
    assert found.curve(50.0, 1) > 1 > found.curve(50.0)
    assert heat(found, Exposure(climate_of(GREENSBORO), Surface(40, 180)), 50).year.value > 300


def predicted(**keys):
    typed = {"fr_ta": 0.72, "fr_ul": 4.1, "b0": 0.14, "tilt": 36} | keys
    return predict_yield({"collector": typed, "climate": {"weather": EXAMPLE / "greensboro.csv"}})


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ({"azimuth": 0}, "set azimuth = 180"),
        ({"azimuth": 330}, "set azimuth = 150"),
        ({"b0": 0.92}, "set b0 = 0.144"),
        ({"azimuth": 90}, None),
        ({"azimuth": 0, "tilt": 0, "tracking": "single-axis"}, None),
    ],
)
def test_a_mistaken_convention_is_warned_of(keys, mend):
    messages = [finding["message"] for finding in predicted(**keys)["findings"]]
    assert [mend in message for message in messages] == [True] * bool(mend)


def test_the_command_warns_on_standard_error(shared_data):
    folder = shared_data.parent / "cases/weather/yield-conventions"
    assert "warning: With an azimuth of 0°" in heliotest("yield", folder / "azimuth-0.toml").stderr
    assert "K(50°)" in predict_yield(folder / "b0-is-k50.toml")["findings"][0]["message"]


def test_a_tests_stop_and_rows_reach_its_yield_as_a_systems_do(tmp_path):
    free = {"tracking": "single-axis", "tilt": 0.0, "azimuth": 180.0}
    stopped = free | {"max_rotation": 30.0}
    irradiation = []
    for site in (free, stopped, stopped | {"row_pitch": 4.0, "row_length": 2.0}):
        results = load_results(write_results(tmp_path, {"conditions.site": site}))
        rated = yearly_yield(results, read_weather(EXAMPLE / "greensboro.csv"), 0, 180)
        assert rated.irradiation == pytest.approx(sum(predicted(**site)["irradiation"]))
        irradiation.append(rated.irradiation)
    assert irradiation[0] > 1.01 * irradiation[1] > 1.03 * irradiation[2]


def test_a_trough_gives_the_year_of_its_true_optics(shared_data):
    """The simulated trough has a Kd of 0.03, and yields 674 kWh/m² at 50 °C."""
    folder = shared_data.parent / "cases/collectors/trough-steady"
    system = {
        "collector": {"tracking": "single-axis", "azimuth": 90},
        "climate": {"weather": GREENSBORO},
    }
    with pytest.raises(InputError, match="may concentrate"):
        predict_yield(system, evaluate(folder))
    year = predict_yield(system, evaluate(folder, kind="concentrating"))["heat"]["50"]["year"]
    assert abs(year["value"] - 674) < min(2 * year["u"], 25)


def test_beyond_the_polar_circle_in_the_south(run, tmp_path):
    rows = "".join(f"{month},{0.9 if month == 8 else 0.5},-10\n" for month in range(1, 13))
    (tmp_path / "w.csv").write_text(f"month,clearness,ambient\n{rows}")
    found = run(TYPED, "[climate]\nweather = 'w.csv'\nlatitude = -78\n", HOUSE)
    assert found["azimuth"] == 0
    assert "clearness index is 0.900" in fraction(found, "phi_f_chart", 7)["reason"]
    for method in ("f_chart", "phi_f_chart"):
        assert fraction(found, method, 5)["value"] == 0
        assert fraction(found, method, 11)["value"] > 0.2
        assert 0.1 < fraction(found, method)["value"] < 0.3


def test_a_store_off_the_charts_gives_no_fraction(run):
    found = run(TYPED, CLIMATE, HOUSE, "[storage]\nvolume = 300\n")
    for method in ("f_chart", "phi_f_chart"):
        assert "outside the method's 37.5 to 300" in fraction(found, method)["reason"]


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ((TYPED, "results = 'results.json'\n", CLIMATE), "Keep one source"),
        ((TYPED.replace("fr_ul", "a1"), CLIMATE), "one set of parameters"),
        ((TYPED.replace("4.0", "-4.0"), CLIMATE), "A loss is positive here"),
        ((TYPED.replace("0.1", "-0.1"), CLIMATE), "It is positive in K = 1 − b0"),
        ((TYPED, "test_flow = 0.0005\n", CLIMATE), "test flow's"),
        ((TYPED.replace("tilt", "tlit"), CLIMATE), "nearest valid key is collector.tilt"),
        ((TYPED.replace("area = 20", ""), CLIMATE, HOUSE), "collector.area is missing"),
        ((TYPED, "row_pitch = 4\n", CLIMATE), "both row_pitch and row_length"),
        ((TYPED, "max_rotation = 45\n", CLIMATE), 'tracking = "single-axis"'),
        ((TYPED, CLIMATE, WATER.replace("15", "[15, 16]")), "twelve"),
        ((TYPED, CLIMATE, WATER, "[exchangers]\nload = 500"), "drawn from the tank"),
        ((TYPED, CLIMATE.replace("greensboro", "nowhere")), "nowhere.csv: cannot be read"),
        ((TESTED, CLIMATE), "results.json: cannot be read"),
    ],
)
def test_a_bad_system_is_refused(run, parts, expected):
    assert expected in run(*parts, status=2)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"steady_state.fr_ul": UNKNOWN, "steady_state.a1": UNKNOWN}, "one inlet temperature"),
        (datasheet.ERROR, "error finding"),
        ({"steady_state": None}, "no efficiency fit"),
    ],
)
def test_a_test_without_parameters_gives_no_yield(run, tmp_path, changes, expected):
    write_results(tmp_path, changes)
    assert expected in run(TESTED, CLIMATE, status=2)
