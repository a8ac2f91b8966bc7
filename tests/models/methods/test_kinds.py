"""Every kind of collector, on rigs and cases that share no equation with the fits."""

import tomllib
from pathlib import Path

import numpy as np
import polars as pl
import pvlib
import pytest

import heliotest
from heliotest_dashboards.sections.rating import flow_table
from heliotest_models import collectors
from heliotest_models.monthly.sources import collector_from_results
from support import rigs, set_points

GREENSBORO = str(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")


def changed(description, **tables):
    """A key whose value is None is removed."""
    merged = {name: description.get(name, {}) | keys for name, keys in tables.items()}
    kept = {name: {k: v for k, v in keys.items() if v is not None} for name, keys in merged.items()}
    return description | kept


@pytest.fixture
def case(shared_data):
    def evaluate(name, **tables):
        folder = shared_data.parent / "cases" / "collectors" / name
        description = tomllib.loads((folder / "test.toml").read_text(encoding="utf-8"))
        return heliotest.evaluate(folder / "logs", changed(description, **tables)).results

    return evaluate


def covers(estimate, truth, u_below):
    return abs(estimate["value"] - truth) <= 2 * estimate["u"] and estimate["u"] < u_below


def warnings(results):
    return {f["code"] for f in results["findings"] if f["severity"] != "note"}


def power(results, sky, excess=0.0):
    table = results["power_table"]
    powers = next(each["power"] for each in table["skies"] if each["name"] == sky)
    return powers[table["temperature_differences"].index(excess)]


def points(efficiency, *, flow=0.04, heat_capacity=4180, **columns):
    """A table for 2 m² at 20 °C ambient. `efficiency` is of the rows as they stand."""
    frame = pl.DataFrame({"ambient": 20.0, "irradiance": 900.0, "flow": flow, **columns})
    rise = frame["irradiance"] * pl.Series(2 * efficiency) / (frame["flow"] * heat_capacity)
    return frame.with_columns(outlet=frame["inlet"] + rise)


def of_points(frame, **tables):
    channels = {name: {"column": name} for name in frame.columns}
    channels["flow"]["unit"] = "kg/s"
    description = {
        "collector": {"gross_area": 2.0},
        "fluid": {"heat_capacity": [[20, 4180]]},
        "log": {"kind": "points"},
        "channels": channels,
    }
    return heliotest.evaluate(frame, changed(description, **tables)).results


def test_a_trough_gets_almost_nothing_from_a_grey_sky(case):
    results = case(
        "trough-steady", collector={"kind": "concentrating"}, site={"weather": GREENSBORO}
    )
    assert covers(power(results, "grey"), 8, 10)
    assert covers(power(results, "hazy"), 311, 12)
    assert covers(results["yearly_yield"]["heat"]["50"], 674, 30)
    assert not warnings(results)


def test_a_tracker_of_undeclared_kind_is_not_taken_for_a_flat_plate(case):
    results = case("trough-steady", site={"weather": GREENSBORO})
    withheld = [power(results, "grey"), power(results, "hazy"), results["steady_state"]["kd"]]
    for estimate in [*withheld, results["yearly_yield"]["heat"]["50"]]:
        assert estimate["value"] is None and "may concentrate" in estimate["reason"]
    assert warnings(results) == {"kind-not-declared"}


def test_a_kd_of_zero_is_a_result(case):
    fit = case("trough-no-diffuse")["quasi_dynamic"]
    assert fit["eta0_b"]["value"] == pytest.approx(0.69, abs=0.03)
    assert covers(fit["kd"], 0, 0.04)


@pytest.mark.parametrize("logged", [True, False])
def test_a_cold_sky_is_no_iam(case, logged):
    results = case("unglazed-cold-sky", channels={} if logged else {"longwave": None})
    assert covers(results["steady_state"]["b0"], 0.04, 0.06)
    assert covers(power(results, "grey"), 321, 20)
    assert warnings(results) == (set() if logged else {"sky-estimated"})


def test_an_unglazed_collectors_parameters_hold_at_3_m_s(case):
    results = case("unglazed-points")
    for fit in (results["steady_state"], results["standard"]["steady_state"]):
        assert (fit["a1"]["value"], fit["a3"]["value"]) == pytest.approx((14.04, 1.10), rel=0.005)
    blue = [power(results, "blue", excess)["value"] for excess in (0, 30)]
    assert blue == pytest.approx([391, -30], abs=1)
    assert results["power_table"]["wind"] == 3


def test_an_air_heater_is_fitted_one_flow_at_a_time(case):
    results = case("air-three-flows")
    for level, truth in zip(results["flow_levels"], (0.357, 0.479, 0.587), strict=True):
        assert set(level["fits"]) == {"steady-state", "quasi-dynamic"}
        for fit in level["fits"].values():
            assert covers(fit["fr_ta"], truth, 0.02)
            assert "draws ambient air" in fit["fr_ul"]["reason"]
    said = [each["message"] for each in results["findings"] + results["campaign"]["advice"]]
    assert not [text for text in said if "°C inlet" in text or "inlet temperatures" in text]


@pytest.fixture(scope="module")
def regressed_air_heater():
    """Four days at one flow, one at half of it and one at twice, without a steady-state fit."""
    rig = rigs.draw("air", seed=4)
    assert "three flows" in rig.traits
    description = changed(rig.description, analysis={"methods": ["quasi-dynamic"]})
    return rig, heliotest.evaluate(rig.frame, description).view.results


def test_yield_and_exports_take_the_flow_that_an_air_heater_was_regressed_at(regressed_air_heater):
    rig, results = regressed_air_heater
    assert covers(results.headline.fr_ta.model_dump(), rig.truth().parameters["fr_ta"], 0.02)
    flow = collector_from_results(results).flow * results.area.value
    assert flow == pytest.approx(rig.truth().flow, rel=0.02)


def test_the_table_of_flows_has_the_regression_at_each(regressed_air_heater):
    _, results = regressed_air_heater
    table = flow_table(results, results.flow_levels)
    assert "extended quasi-dynamic" in table.note
    assert "steady points" not in table.note
    fitted = [level.fits["quasi-dynamic"]["fr_ta"].value for level in results.flow_levels]
    assert [float(row[1].split()[0]) for row in table.rows] == pytest.approx(fitted, abs=5e-4)


def test_the_spiral_heaters_lowest_flow_has_its_authors_efficiency(shared_data):
    columns = {"inlet": "Tin_C", "ambient": "Tin_C", "outlet": "Tout_C", "irradiance": "I_W_m2"}
    results = heliotest.evaluate(
        shared_data / "spiral-air-heater" / "rows_476-556.csv",
        {"log": {"kind": "points"}},
        area=1.7949,
        fluid="air",
        flow=("m_dot_kg_s", "kg/s"),
        **columns,
    ).results
    lowest = results["flow_levels"][0]
    assert lowest["points"] == 9
    assert lowest["efficiency"]["value"] == pytest.approx(0.536, abs=0.002)


def test_tubes_at_set_angles(case):
    angles = {
        "incidence_transversal": {"column": "aoi_T"},
        "incidence_longitudinal": {"column": "aoi_L"},
    }
    results = case("tube-points", channels=angles)
    iam = results["modifier"]
    across = [iam["transversal"][angle]["value"] for angle in ("20", "40", "60")]
    assert across == pytest.approx([1.05, 1.20, 1.45], abs=0.005)
    assert iam["longitudinal"]["50"]["value"] == pytest.approx(0.92, abs=0.005)
    assert results["steady_state"]["eta0_hem"]["value"] == pytest.approx(0.45, abs=0.002)


def test_one_angle_of_incidence_gives_tubes_no_iam(case):
    results = case("tube-points")
    assert results["steady_state"]["b0"]["value"] is None
    assert warnings(results) == {"no-projected-angles"}


def test_the_equations_own_error_is_in_u(case):
    results = case("flat-plate-cloudy")
    for fit in (results["quasi_dynamic"], results["standard"]["quasi_dynamic"]):
        assert covers(fit["kd"], 0.889, 0.04) and covers(fit["eta0_b"], 0.790, 0.02)
        assert next(iter(fit["kd"]["budget"])) == "equation"


def test_kd_is_less_certain_where_the_clouds_came_only_on_hot_days():
    """There the lower loss under a weak sun passes for diffuse light: Kd is 0.15 too high."""
    rig = rigs.draw("flat-plate", seed=2021)
    kd = heliotest.evaluate(rig.frame, rig.description).results["quasi_dynamic"]["kd"]
    assert kd["value"] > 1 and covers(kd, rig.truth().optical_kd, 0.12)


def test_a_steady_fit_allows_for_a_sky_that_is_not_the_blue_one():
    rig = rigs.draw("flat-plate", seed=1029)
    fit = heliotest.evaluate(rig.frame, rig.description).results["steady_state"]
    assert covers(fit["eta0_hem"], rig.truth().parameters["eta0_hem"], 0.012)


def test_a_steady_test_gives_the_datasheets_kd_and_pressure_drop(case):
    results = case("datasheet-points")
    fit = results["steady_state"]
    assert covers(fit["kd"], 0.91, 0.04) and covers(fit["eta0_b"], 0.739, 0.025)
    assert results["pressure_drop"]["at_test_flow"]["value"] == pytest.approx(150, abs=1)


@pytest.mark.parametrize("kind", rigs.KINDS)
def test_a_simulated_rigs_power_lies_within_its_uncertainty(kind):
    """One rig of each kind, at 3u; tests/benchmarks/kinds.py counts the coverage."""
    rig = rigs.draw(kind, seed=1)
    results = heliotest.evaluate(rig.frame, rig.description).results
    truth = rig.truth(results["conditions"]["flow"])
    pairs = [(results["quasi_dynamic"]["kd"], truth.parameters["kd"])]
    if "power_table" in results:
        pairs += [(power(results, sky, 10), curve(10)) for sky, curve in truth.power.items()]
    else:
        pairs.append((results["steady_state"]["fr_ta"], truth.line["fr_ta"]))
    for estimate, true in pairs:
        assert estimate["value"] == pytest.approx(true, abs=3 * estimate["u"])
    assert not warnings(results)


def test_a_concentrator_needs_only_the_beam():
    rig = rigs.draw("concentrating", seed=4)
    alone = changed(rig.description, channels={"irradiance": None})
    results = heliotest.evaluate(rig.frame, alone).results
    for part in ("steady_state", "quasi_dynamic"):
        assert covers(results[part]["eta0_b"], rig.truth().parameters["eta0_b"], 0.02)
    assert not warnings(results)
    flat = changed(alone, collector={"kind": "flat-plate", "concentration": None})
    with pytest.raises(heliotest.InputError, match="the beam alone is logged"):
        heliotest.evaluate(rig.frame, flat)


def test_snapshots_that_miss_the_clouds_are_warned_of():
    rig = rigs.draw("flat-plate", seed=7)
    slow = rig.frame.gather_every(30)  # five minutes
    description = changed(rig.description, analysis={"methods": ["quasi-dynamic"]})
    assert "snapshots-too-slow" in warnings(heliotest.evaluate(slow, description).results)


def test_a_kd_above_one_under_flat_glass_is_warned_of():
    rig = rigs.draw("flat-plate", seed=7)
    darker = rig.frame.with_columns(pl.col("irradiance") - 0.2 * pl.col("diffuse"))
    description = changed(rig.description, analysis={"methods": ["quasi-dynamic"]})
    assert "kd-above-one" in warnings(heliotest.evaluate(darker, description).results)


@pytest.mark.parametrize("limits", ["iso9806", "field"])
@pytest.mark.parametrize("loss", [0.1, -0.02])
def test_a_loss_known_to_be_near_zero_is_a_result(limits, loss):
    inlet = np.repeat([36.0, 65, 95, 124], 4)
    scatter = np.tile([-0.014, 0.014, 0.009, -0.009], 4)
    frame = points(0.7 - loss * (inlet - 20) / 900 + scatter, inlet=inlet, diffuse=0.0)
    fit = of_points(frame, collector={"kind": "concentrating"}, analysis={"limits": limits})
    assert covers(fit["steady_state"]["fr_ul"], loss, 0.15)
    assert covers(fit["steady_state"]["fr_ta"], 0.7, 0.025)


def test_a_liquid_test_at_several_flows_is_warned_and_not_complete():
    inlet, flow = np.repeat([20.0, 40, 60, 80], 8), np.tile([0.01, 0.04], 16)
    results = of_points(points(0.75 - 4 * (inlet - 20) / 900, inlet=inlet, flow=flow))
    assert "flow-varies" in warnings(results) and not results["campaign"]["complete"]


def test_the_outlet_and_mean_forms_of_a_heater_that_draws_ambient_air():
    """η = 0.8 − 12 (T_out − T_amb)/I_T, solved for η at each flow."""
    flow = np.repeat([0.02, 0.04, 0.08], 2)
    efficiency = 0.8 / (1 + 12 * 2 / (flow * 1007))
    frame = points(efficiency, inlet=np.full(6, 20.0), flow=flow, heat_capacity=1007)
    forms = of_points(frame, collector={"medium": "air"}, fluid={"heat_capacity": [[20, 1007]]})
    found = [e["value"] for form in forms["temperature_forms"].values() for e in form.values()]
    assert found == pytest.approx([0.8, 12, 0.8, 24])


def test_a_fan_whose_mass_flow_falls_with_the_inlet_widens_the_slopes_u():
    def line(flow):
        """Hottel-Whillier-Bliss, with a film coefficient that rises with ṁ^0.8."""
        rate, f_prime = flow * 1007 / 2, 1 / (1 + 6 / (28 * (flow / 0.04) ** 0.8))
        f_r = rate / 6 * -np.expm1(-6 * f_prime / rate)
        return 0.82 * f_r, 6 * f_r

    excess, sun = np.repeat([0.0, 20, 40, 60], 4), np.tile([850.0, 900, 950, 1000], 4)
    flow = 0.04 * 296 / (296 + excess)
    rise = 2 * (line(flow)[0] * sun - line(flow)[1] * excess) / (1007 * flow)
    readings = {"inlet": 23 + excess, "outlet": 23 + excess + rise, "irradiance": sun, "flow": flow}
    frame = pl.DataFrame(readings).with_columns(ambient=23.0)
    description = set_points.describe(frame, {"medium": "air"}) | {"fluid": {"name": "air"}}
    fit = heliotest.evaluate(frame, description).results["steady_state"]
    assert fit["fr_ul"]["value"] > 1.05 * line(flow.mean())[1]
    assert covers(fit["fr_ul"], line(flow.mean())[1], 0.4)


def test_points_in_the_dark_give_the_pressure_drops_curve():
    inlet = np.r_[np.repeat([20.0, 40, 60, 80], 2), np.full(4, 20.0)]
    flow = np.r_[np.full(8, 0.04), 0.01, 0.02, 0.06, 0.08]
    drop = (2000 * flow + 50_000 * flow**2) * np.where(inlet > 20, 0.7, 1)  # thinner when hot
    sun = np.where(flow == 0.04, 900.0, 2.0)  # a pyranometer's zero offset
    frame = points(0.75 - (inlet - 20) / 225, inlet=inlet, flow=flow, irradiance=sun)
    results = of_points(frame.with_columns(pressure_drop=drop))
    found = [results["pressure_drop"][key]["value"] for key in ("linear", "quadratic")]
    assert found == pytest.approx([2000, 50_000])
    assert results["pressure_drop"]["at_test_flow"]["value"] == pytest.approx(160)
    assert "flow-varies" not in warnings(results)


def test_every_kind_is_one_module_that_the_package_lists():
    modules = {path.stem for path in Path(collectors.__file__).parent.glob("*.py")}
    listed = {name.replace("-", "_") for name in collectors.KINDS}
    assert modules - {"__init__", "kind", "air_heater"} == listed
