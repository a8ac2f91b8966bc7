"""The radiation that reaches a fixed or tracking aperture."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from heliotest_models.arrays import Array, Floats
from heliotest_models.monthly.climate import Hours
from heliotest_models.monthly.year import outside_atmosphere

Tracking = Literal["fixed", "single-axis", "two-axis"]
SkyModel = Literal["isotropic", "hay-davies"]

LOW_SUN = np.cos(np.radians(85))  # bounds the circumsolar light's gain at sunrise


@dataclass(frozen=True)
class Surface:
    """Degrees, the azimuth clockwise from north. With a single axis they describe the axis."""

    tilt: float
    azimuth: float
    tracking: Tracking = "fixed"
    concentration: float = 1.0  # C; above 1, it takes 1/C of the sky and none of the ground
    albedo: float = 0.2
    sky: SkyModel = "isotropic"


@dataclass(frozen=True)
class Plane:
    """Irradiance [W/m²] and angles [°] at each moment."""

    beam: Array
    sky: Array
    ground: Array
    tilt: Array
    incidence: Array
    longitudinal: Array  # the incidence, projected along the slope or the axis
    transversal: Array

    @cached_property
    def total(self) -> Array:
        return self.beam + self.sky + self.ground


@dataclass(frozen=True)
class View:
    """The share of each kind of light that the aperture takes, for each place of the sun."""

    beam: Array  # cos θ; 0 with the sun behind the plane or below the horizon
    sky: Array
    ground: Array  # of the total on the horizontal


def facing_equator(latitude: float) -> float:
    return 180.0 if latitude >= 0 else 0.0


def view(surface: Surface, sun: Array) -> View:
    normal, _ = _orient(surface, sun)
    beam = np.where(sun[2] > 0, np.clip(np.sum(normal * sun, axis=0), 0, 1), 0.0)
    sky = np.minimum((1 + normal[2]) / 2, 1 / surface.concentration)
    ground = surface.albedo * (1 - normal[2]) / 2 * (surface.concentration == 1)
    return View(beam, sky, ground)


def transpose(
    surface: Surface, sun: Array, day: Floats, total: Array, beam_normal: Array, diffuse: Array
) -> tuple[Array, Array, Array]:
    """The three terms of I_T = I_bn cos θ + I_d (1 + cos β)/2 + ρ I (1 − cos β)/2.

    The irradiances' last axis is that of the sun's places.
    """
    if surface.sky == "hay-davies":
        # The sky's light comes from the sun's direction in the share that the beam gets through.
        circumsolar = diffuse * np.minimum(beam_normal / outside_atmosphere(day), 1)
        beam_normal = beam_normal + circumsolar / np.maximum(sun[2], LOW_SUN)
        diffuse = diffuse - circumsolar
    shares = view(surface, sun)
    return beam_normal * shares.beam, diffuse * shares.sky, total * shares.ground


def irradiate(surface: Surface, hours: Hours) -> Plane:
    sun, day = hours.sun, hours.day.astype(float)
    shares = view(surface, sun)
    normal, along = _orient(surface, sun)
    across = np.cross(normal, along, axis=0)
    return Plane(
        *transpose(surface, sun, day, hours.total, hours.beam_normal, hours.diffuse),
        tilt=np.degrees(np.arccos(np.clip(normal[2], -1, 1))),
        incidence=np.degrees(np.arccos(shares.beam)),
        longitudinal=np.degrees(np.arctan2(np.abs(np.sum(along * sun, axis=0)), shares.beam)),
        transversal=np.degrees(np.arctan2(np.abs(np.sum(across * sun, axis=0)), shares.beam)),
    )


def _orient(surface: Surface, sun: Array) -> tuple[Array, Array]:
    """The aperture's normal, and the direction down its slope or along its axis."""
    tilt = np.full(sun.shape[1], np.radians(surface.tilt))
    azimuth = np.full(sun.shape[1], np.radians(surface.azimuth))
    is_up = sun[2] > 0
    if surface.tracking == "two-axis":
        tilt = np.where(is_up, np.arccos(np.clip(sun[2], -1, 1)), 0)
        azimuth = np.arctan2(sun[0], sun[1])
    heading = np.array([np.sin(azimuth), np.cos(azimuth)])
    normal = np.vstack([heading * np.sin(tilt), np.cos(tilt)])
    along = np.vstack([heading * np.cos(tilt), -np.sin(tilt)])
    if surface.tracking == "single-axis":
        across = np.cross(normal, along, axis=0)
        turn = np.arctan2(np.sum(across * sun, axis=0), np.sum(normal * sun, axis=0)) * is_up
        normal = normal * np.cos(turn) + across * np.sin(turn)
    return normal, along
