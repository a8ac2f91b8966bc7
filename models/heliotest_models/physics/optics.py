"""What the covers and the absorber do with sunlight."""

from dataclasses import dataclass

import numpy as np

from heliotest_models.arrays import Array, Floats
from heliotest_models.physics.correlations import DIFFUSE
from heliotest_models.physics.design import Covers, Design

DIFFUSE_ANGLE = 60.0  # degrees: a beam at this angle passes the covers like light from the plate
TEST_ANGLES = np.array([30.0, 45.0, 60.0])


@dataclass(frozen=True)
class Shares:
    """Where light from one direction ends up. The rest is reflected."""

    plate: Array  # (τα)
    glass: Array


def transmittance(covers: Covers, incidence: Floats) -> tuple[Array, Array]:
    """τr and τa: what reflection alone, and absorption alone, would let through the covers.

    τr = ½ Σ (1 − ρ)/(1 + (2N − 1) ρ) over both polarisations;  τa = exp(−N K δ/cos θr).
    From 90° on, τr is 0.
    """
    angle = np.abs(np.asarray(incidence, dtype=float))
    lit = np.where(angle >= 90, 0.0, 1.0)
    if covers.count == 0:
        return lit, np.ones_like(lit)
    n = covers.refractive_index
    outside = np.cos(np.radians(np.minimum(angle, 89.9999)))
    inside = np.sqrt(1 - (1 - outside**2) / n**2)
    # Fresnel's equations in cosines, which need no limit at normal incidence.
    perpendicular = ((outside - n * inside) / (outside + n * inside)) ** 2
    parallel = ((n * outside - inside) / (n * outside + inside)) ** 2
    passed = [(1 - rho) / (1 + (2 * covers.count - 1) * rho) for rho in (perpendicular, parallel)]
    path = covers.count * covers.thickness / inside
    return lit * (passed[0] + passed[1]) / 2, np.exp(-covers.extinction * path)


def diffuse_reflectance(covers: Covers) -> float:
    """ρd = τa (1 − τr) at 60°: the share of the plate's reflection that comes back to it."""
    tau_r, tau_a = transmittance(covers, DIFFUSE_ANGLE)
    return float(tau_a * (1 - tau_r))


def absorbed_shares(design: Design, incidence: Floats) -> Shares:
    """(τα) = τ α/(1 − (1 − α) ρd), and what the glass absorbs on the way in and out."""
    alpha = design.absorber.absorptance
    tau_r, tau_a = transmittance(design.covers, incidence)
    on_plate = tau_r * tau_a / (1 - (1 - alpha) * diffuse_reflectance(design.covers))
    on_the_way_out = 1 - transmittance(design.covers, DIFFUSE_ANGLE)[1]
    return Shares(on_plate * alpha, 1 - tau_a + on_plate * (1 - alpha) * on_the_way_out)


def measurable_modifier(
    design: Design, incidence: Floats, diffuse_share: float, tilt: float
) -> Array:
    """The K that a test would measure: (τα) of beam and diffuse together, over that at 0°."""
    sky_angle = DIFFUSE[design.correlations.diffuse].evaluate(np.asarray(tilt, dtype=float))[0]
    diffuse = diffuse_share * absorbed_shares(design, sky_angle).plate
    oblique, normal = (
        (1 - diffuse_share) * absorbed_shares(design, angle).plate + diffuse
        for angle in (incidence, 0.0)
    )
    return oblique / normal


def measurable_b0(design: Design, diffuse_share: float, tilt: float) -> float:
    """b0 of K = 1 − b0 (1/cos θ − 1), by least squares at the test angles of ASHRAE 93."""
    obliqueness = 1 / np.cos(np.radians(TEST_ANGLES)) - 1
    shortfall = 1 - measurable_modifier(design, TEST_ANGLES, diffuse_share, tilt)
    return float(obliqueness @ shortfall / (obliqueness @ obliqueness))
