"""The errors that all points share. Each is the shift, by point, for one standard uncertainty."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from heliotest_models.arrays import Array
from heliotest_models.comparison.case import ASSUMPTIONS, Case
from heliotest_models.measurements import Biases
from heliotest_models.physics.correlations import WIND
from heliotest_models.physics.optics import beam_shares
from heliotest_models.regression.monte_carlo import miscalibrated
from heliotest_models.results.base import Estimate

Effects = dict[str, Array]  # W per m² of the reference area

# What the model's own form is allowed, as standard uncertainties. The tests hold the first four
# against the spread of the published correlations; sizes without a reason are our judgement.
WIND_COEFFICIENT = 0.15  # share of it: the spread of the three correlations at 3 m/s
TOP_LOSS = 0.03  # share of it, for the gap's convection and the table of air
SKY_TEMPERATURE = 4.0  # K, unless measured: half of what the two correlations differ by at 25 °C
DUCT_RESISTANCE = 0.10  # as its two correlations differ; these three are shares of 1/F' − 1
COMPUTED_FILM_RESISTANCE = 0.15
GIVEN_FILM_RESISTANCE = 0.05
ABSORBED = 0.01  # share of it
# A drawing gives neither the coating's gloss nor the frame's darkness. For one cover they add about
# 0.07 to b0; sound plates run from the glass's own 0.08 to about 0.20.
B0 = 0.05
KD = 0.02  # beyond what follows from b0: the sky is no beam at 60°
# Evacuated tubes: light from behind and from the neighbours' glass is left out of the model, the
# coating's emittance rises with its temperature, and clips conduct.
TUBE_ABSORBED, TUBE_LOSS, TUBE_KD = 0.03, 0.15, 0.10  # shares
TUBE_IAM = 0.08  # share of the beam's (τα) at 60°, in either direction

_STEP = 0.01  # of a tolerance: a whole one could carry a value past what can be built


def model_effects(case: Case) -> Effects:
    """On the modelled heat: the design's tolerances, the assumptions, and the model's form."""
    return _tolerances(case) | _surroundings(case) | _form(case)


def sensor_effects(case: Case, biases: Biases) -> Effects:
    """On the residuals. The area has none, since heat is compared with heat."""
    sensors = [name for name in sorted(biases) if name != "area" and biases[name].size]
    cases = [case, *(replace(case, points=miscalibrated(case.points, s, biases)) for s in sensors)]
    modelled = case.modelled_at([variant.operating_point() for variant in cases])
    base, *shifted = np.array([variant.measured() for variant in cases]) - modelled
    return {f"channels.{s}": moved - base for s, moved in zip(sensors, shifted, strict=True)}


def summed(value: float, moves: Mapping[str, float], unit: str) -> Estimate:
    """An estimate from what each independent source moves it by."""
    u = math.hypot(*moves.values())
    sizes = sorted(((abs(float(move)), source) for source, move in moves.items()), reverse=True)
    budget = {source: size for size, source in sizes if size > 1e-3 * u}
    return Estimate(value=float(value), u=u, unit=unit, budget=budget)


def _tolerances(case: Case) -> Effects:
    design, numbers = case.design, case.design.numbers()
    stated = {key: u for key, u in design.uncertainties().items() if u}
    if not stated:
        return {}
    base = case.modelled()
    lower = {key: design.changed(key, numbers[key] - _STEP * u) for key, u in stated.items()}
    return {
        key: (base - replace(case, design=variant).modelled()) / _STEP
        for key, variant in lower.items()
    }


def _surroundings(case: Case) -> Effects:
    point = case.operating_point()
    assert point.sky is not None
    coefficient = WIND[case.design.correlations.wind].evaluate
    wind = np.asarray(point.wind)
    per_metre = coefficient(wind + 1) - coefficient(wind)
    unmeasured = ~(case.recorded("longwave") > 0)
    variants = {
        "wind correlation": replace(
            point, wind=wind + WIND_COEFFICIENT * coefficient(wind) / per_metre
        ),
        "sky temperature": replace(point, sky=point.sky + SKY_TEMPERATURE * unmeasured),
    }
    for name in case.lacking():
        # Towards the side on which the effect is larger: calm air, and a more oblique sun.
        step = ASSUMPTIONS[name].u * (-1 if name == "wind" else 1)
        assumed = {**case.assumed, name: case.assumed[name] + step}
        variants[f"assumed {name}"] = replace(case, assumed=assumed).operating_point()
    base, *shifted = case.modelled_at([point, *variants.values()])
    return {name: moved - base for name, moved in zip(variants, shifted, strict=True)}


def _form(case: Case) -> Effects:
    """To first order, F_R of any flux that the plate gains or loses reaches the fluid."""
    design, point, whole = case.design, case.operating_point(), case.solve()
    delivered = whole.f_r * design.area / case.area
    if design.tubes is None:
        resistance = DUCT_RESISTANCE
    elif design.tubes.film_coefficient is None:
        resistance = COMPUTED_FILM_RESISTANCE
    else:
        resistance = GIVEN_FILM_RESISTANCE
    light, scattered = whole.sunlight, np.asarray(point.diffuse + point.ground)
    if design.evacuated_tubes:
        absorbed, loss = TUBE_ABSORBED, TUBE_LOSS * (whole.top_loss + whole.back_loss)
        per_secant = TUBE_IAM * point.beam * light.tau_alpha_beam
        with_beam, diffuse = 0 * scattered, TUBE_KD * scattered * light.tau_alpha_diffuse
    else:
        normal = float(beam_shares(design, 0.0).plate)
        absorbed, loss = ABSORBED, TOP_LOSS * whole.top_loss
        # A b0 too high also takes from diffuse light, as from a beam at 60°.
        per_secant, with_beam = B0 * np.asarray(point.beam) * normal, B0 * scattered * normal
        diffuse = KD * scattered * normal
    on_plate = {
        "top loss": loss,
        "optics": absorbed * light.absorbed,
        **{name: per_secant * shape + with_beam for name, shape in case.iam_shapes().items()},
        "diffuse IAM": diffuse,
    }
    return {name: delivered * flux for name, flux in on_plate.items()} | {
        "heat transfer": resistance * (1 - whole.f_prime) * whole.useful_heat / case.area
    }
