"""What the equation takes for the parts of the sky that a rig did not log."""

import numpy as np

from heliotest_models.arrays import STEFAN_BOLTZMANN, ZERO_CELSIUS, Array
from heliotest_models.iam import angles_of
from heliotest_models.measurements import Measurements

_SWINBANK = 0.0552  # K^-0.5: a clear sky radiates at 0.0552 Ta^1.5
_OVERCAST = 0.2  # of a clear sky's net long-wave irradiance, what is left under full cloud
_CLEAR_BEAM = 500.0  # W/m² normal to the sun, which even a hazy sky passes
_CLEAR_DIFFUSE = 120.0  # W/m², in the plane on a clear day
_CLEAR_SHARE = 0.25  # the diffuse share up to which the sky counts as clear


def net_longwave(data: Measurements, sky_view: float) -> Array:
    """L = E_L − σ Ta⁴ [W/m²], as logged, or else by `estimated_longwave`."""
    cosine = np.maximum(np.cos(np.radians(angles_of(data))), 0.2)
    scattered = diffuse(data)
    beam = np.maximum(data.irradiance - scattered, 0) / cosine
    estimate = sky_view * estimated_longwave(data.ambient, beam, scattered)
    if data.longwave is None:
        return estimate
    black = STEFAN_BOLTZMANN * ((data.ambient + ZERO_CELSIUS) ** 2) ** 2
    return np.where(np.isnan(data.longwave), estimate, data.longwave - black)


def estimated_longwave(ambient: Array, beam_normal: Array, scattered: Array) -> Array:
    """L [W/m²] on the horizontal by day, from the air's temperature [°C] and the light [W/m²].

    It is Swinbank's clear sky, less what clouds cover. Humidity alone moves it by a third.
    """
    squared = (ambient + ZERO_CELSIUS) ** 2
    clear = np.minimum(_SWINBANK**4 * squared - 1, -0.05) * STEFAN_BOLTZMANN * squared**2
    # By its share and not its size: haze too makes the sky bright, and leaves it cold.
    share = scattered / np.maximum(beam_normal + scattered, 1)
    by_share = (share - _CLEAR_SHARE) / (1 - _CLEAR_SHARE)
    clouds = np.clip(np.maximum(by_share, 1 - beam_normal / _CLEAR_BEAM), 0, 1)
    return np.asarray(clear * (1 - (1 - _OVERCAST) * clouds))


def diffuse(data: Measurements) -> Array:
    """[W/m²] as logged, or else that of a clear day."""
    estimate = np.minimum(data.irradiance, _CLEAR_DIFFUSE)
    if data.diffuse is None:
        return estimate
    return np.where(np.isnan(data.diffuse), estimate, data.diffuse)
