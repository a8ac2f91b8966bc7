"""All that `heliotest yield` says of a system."""

from typing import Any

import numpy as np

from heliotest_models.arrays import Array
from heliotest_models.iam import sec_aoi_minus_one
from heliotest_models.monthly import fixed_temperature
from heliotest_models.monthly.climate import DAYS_IN_MONTH, Climate
from heliotest_models.monthly.collector import TABLE_SHIFT, Collector
from heliotest_models.monthly.exposure import Exposure
from heliotest_models.monthly.outputs import Prediction, Twelve, with_nulls
from heliotest_models.monthly.solar_fraction import (
    SIZES,
    Plant,
    by_f_chart,
    by_phi_f_chart,
    mean_iam,
    solar_share,
)
from heliotest_models.monthly.survey import by_month, setting
from heliotest_models.monthly.system import STEEPEST_B0, System
from heliotest_models.monthly.utilizability import METHODS
from heliotest_models.results.base import Estimate, Finding

COMPARED_AT = 50.0  # °C at the inlet, for the methods of utilizability side by side


def predict(name: str, system: System, collector: Collector, climate: Climate) -> Prediction:
    """The climate must have ambient temperatures."""
    assert climate.ambient is not None
    table, temperatures = system.collector, system.analysis.mean_temperatures
    surface = table.surface(climate.latitude, system.climate.albedo, system.climate.sky)
    exposure, kind = Exposure(climate, surface), collector.kind
    iam = mean_iam(collector, exposure)
    critical = _critical_levels(collector, iam, climate.ambient)
    notes = fixed_temperature.assumptions(collector, exposure, temperatures)
    if system.has_load and kind.one_flow_per_fit and table.flow not in (None, collector.flow):
        notes.append("An air heater's F' changes with its flow; the test's is used all the same.")
    if system.hot_water and not system.space_heating and kind.store == "tank":
        notes.append(
            "For hot water, prefer the f-chart. The φ̄,f-chart is for a fully mixed tank, and "
            "gives less than a stratified one delivers."
        )
    where = setting(exposure)
    where["findings"] += _iam_as_b0(table.b0) + _without_its_tracker(collector, surface.tracking)
    return Prediction(
        **where,
        name=name,
        simulated=collector.simulated,
        collector=collector.source,
        area_basis=collector.basis,
        parameters=_parameters(collector),
        horizontal=(climate.irradiation * DAYS_IN_MONTH / 1000).tolist(),
        irradiation=(exposure.irradiation / 1000).tolist(),
        ambient=climate.ambient.tolist(),
        modifier=with_nulls(iam),
        beam_angle=_beam_angles(collector, exposure),
        heat={f"{t:g}": fixed_temperature.heat(collector, exposure, t) for t in temperatures},
        area=table.area,
        critical=critical,
        utilizability={
            method: by_month(exposure, method, critical)[0]["utilizability"] for method in METHODS
        },
        notes=notes,
        **(_solar_shares(Plant(system, exposure), collector) if system.has_load else {}),
    )


def _iam_as_b0(b0: float | None) -> list[Finding]:
    if b0 is None or b0 <= STEEPEST_B0:
        return []
    secant = float(sec_aoi_minus_one(50))
    message = (
        f"collector.b0 = {b0:g} means that the IAM is only {1 - b0 * secant:.2f} at 50°; flat "
        f"plates have a b0 of 0.05 to 0.25. If {b0:g} is a datasheet's K(50°), set b0 = "
        f"{(1 - b0) / secant:.3f}, from K = 1 − b0 (1/cos θ − 1)."
    )
    return [Finding(code="b0-is-k50", severity="warning", message=message)]


def _without_its_tracker(collector: Collector, tracking: str) -> list[Finding]:
    if tracking != "fixed" or not collector.kind.needs_a_tracker:
        return []
    message = (
        "The collector is a tracking concentrator, but here it is fixed. It then misses the sun "
        "most of the time, and the heat is only a rough figure. Set "
        'collector.tracking to "single-axis" or "two-axis".'
    )
    return [Finding(code="concentrator-not-tracking", severity="warning", message=message)]


def _solar_shares(plant: Plant, collector: Collector) -> dict[str, Any]:
    return {
        "load": (plant.load.heat / 1000).tolist(),
        "f_chart": solar_share(plant, collector, by_f_chart),
        "phi_f_chart": solar_share(plant, collector, by_phi_f_chart),
        "utilizability_method": plant.utilizability_method,
        "areas": (plant.area * SIZES).tolist(),
    }


def _parameters(collector: Collector) -> dict[str, Estimate]:
    u = np.sqrt(np.diag(collector.covariance))
    return {
        name: Estimate(value=value, u=u[index] or None)
        for index, (name, value) in enumerate(collector.values.items())
        if name != TABLE_SHIFT
    }


def _critical_levels(collector: Collector, iam: Array, ambient: Array) -> Twelve:
    """I_c = F_R U_L (T_in − T̄a)/F_R (τα), with the month's mean (τα)."""
    if "inlet" in collector.undetermined:
        return [None] * 12
    optical = collector.values["fr_ta"] * iam / collector.iam_in_test
    loss = collector.values["fr_ul"] * np.maximum(COMPARED_AT - ambient, 0)
    return with_nulls(loss / np.where(optical > 0, optical, np.nan))


def _beam_angles(collector: Collector, exposure: Exposure) -> Twelve:
    """Each month's effective incidence θ̄b, at which K equals its mean over the beam's energy."""
    angles = np.linspace(90, 0, 901)
    if len(collector.tables) == 2 or collector.curve(60.0) >= 1:
        return [None] * 12
    hours, plane = exposure.hours, exposure.plane
    beam = hours.monthly_sum(plane.beam)
    passed = hours.monthly_sum(collector.beam_iam(plane) * plane.beam)
    mean = passed / np.where(beam > 0, beam, np.nan)
    return with_nulls(np.interp(mean, np.maximum.accumulate(collector.curve(angles)), angles))
