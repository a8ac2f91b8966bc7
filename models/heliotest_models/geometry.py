"""The sun's position, trackers, row shading and transposition, on pvlib.

Angles are in degrees unless stated. Vectors have (east, north, up) on their first axis. pvlib is
imported where it is called, since that takes a second and many commands never need it.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from heliotest_models.arrays import DAY, Array, Floats
from heliotest_models.fluids import pressure_at

Tracking = Literal["fixed", "single-axis", "two-axis"]
SkyModel = Literal["isotropic", "hay-davies"]

ALBEDO = 0.2  # of ordinary ground, as Liu & Jordan take it
SOLAR_CONSTANT = 1367.0  # W/m², the value that the clearness correlations were made with
# SPA runs on this grid only. It is anchored at the epoch, so that an instant's angles do not
# depend on which other instants are asked for.
_GRID = 3 * 3600.0  # s
_DELTA_T = 69.0  # s, terrestrial minus universal time; a minute's error moves the sun by 0.001°
_LOW_SUN = np.cos(np.radians(85))  # bounds 1/cos θz at sunrise


@dataclass(frozen=True)
class Surface:
    """An aperture's orientation, and the light that it takes.

    Azimuth runs clockwise from north. On a single-axis tracker, tilt and azimuth describe the
    axis: they are the aperture's own at rest. Rows are endless and stand on level ground.
    """

    tilt: float
    azimuth: float
    tracking: Tracking = "fixed"
    concentration: float = 1.0  # C; above 1, it takes 1/C of the sky and none of the ground
    albedo: float = ALBEDO
    sky: SkyModel = "isotropic"
    max_rotation: float | None = None  # to either side of rest
    gcr: float | None = None  # ground coverage ratio: a row's length up its slope over the pitch


@dataclass(frozen=True)
class Mount:
    """A collector's place and orientation, as in [site]. North and east are positive."""

    latitude: float
    longitude: float
    altitude: float = 0.0  # m
    tilt: float = 0.0
    azimuth: float = 180.0
    tracking: Tracking = "fixed"
    max_rotation: float | None = None
    gcr: float | None = None

    @property
    def surface(self) -> Surface:
        stop, gcr = self.max_rotation, self.gcr
        return Surface(self.tilt, self.azimuth, self.tracking, max_rotation=stop, gcr=gcr)


@dataclass(frozen=True)
class SunAngles:
    """How the sun strikes a surface at each moment. Each angle is computed when first asked for.

    Trackers do not backtrack, and rest while the sun is down.
    """

    surface: Surface
    zenith: Array
    azimuth: Array  # clockwise from north
    logged_rotation: Array | None = None
    hour_angle: Array = field(default_factory=lambda: np.empty(0))  # negative before solar noon

    @classmethod
    def of(cls, surface: Surface, sun: Array, rotation: Array | None = None) -> Self:
        """From unit vectors towards the sun."""
        zenith = np.degrees(np.arccos(np.clip(sun[2], -1, 1)))
        return cls(surface, zenith, np.degrees(np.arctan2(sun[0], sun[1])) % 360, rotation)

    @cached_property
    def height(self) -> Array:
        """cos θz"""
        return np.cos(np.radians(self.zenith))

    @cached_property
    def rotation(self) -> Array:
        """Of a single-axis tracker, with pvlib's sign: west is positive at an azimuth of 180."""
        if self.surface.tracking != "single-axis":
            return np.zeros_like(self.zenith)
        if self.logged_rotation is not None:
            return self.logged_rotation
        stop = self.surface.max_rotation or 180.0
        return np.where(self.zenith < 90, np.clip(self._across_axis, -stop, stop), 0.0)

    @property
    def tilt(self) -> Array:
        """The aperture's own."""
        return np.zeros_like(self.zenith) + self._facing[0]

    @cached_property
    def cos_incidence(self) -> Array:
        """Negative with the sun behind the aperture."""
        from pvlib.irradiance import aoi_projection

        cosine = aoi_projection(*self._facing, self.zenith, self.azimuth)
        return self._unless_facing_the_sun(cosine, 1.0)

    @cached_property
    def incidence(self) -> Array:
        return np.degrees(np.arccos(self.cos_incidence))

    @cached_property
    def longitudinal(self) -> Array:
        """The incidence projected along the slope or the axis, up the slope positive."""
        from pvlib.irradiance import aoi_projection

        rest = self.surface
        along = aoi_projection(rest.tilt - 90, rest.azimuth, self.zenith, self.azimuth)
        return self._unless_facing_the_sun(np.degrees(np.arctan2(along, self.cos_incidence)), 0.0)

    @cached_property
    def transversal(self) -> Array:
        """The incidence projected across the slope or the axis, west positive."""
        westwards = -1 if np.cos(np.radians(self.surface.azimuth)) > 1e-9 else 1
        return self._unless_facing_the_sun(westwards * (self._across_axis - self.rotation), 0.0)

    @cached_property
    def shaded(self) -> Array:
        """The share of an inner row in the next one's shadow (Anderson & Jensen, 2024)."""
        from pvlib.shading import shaded_fraction1d

        rest = self.surface
        if rest.gcr is None:
            return np.zeros_like(self.zenith)
        # Fixed rows are trackers that stand still, with a level axis along the row.
        fixed = rest.tracking == "fixed"
        azimuth, rotation = (
            (rest.azimuth - 90, rest.tilt) if fixed else (rest.azimuth, self.rotation)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            share = shaded_fraction1d(
                *(self.zenith, self.azimuth, azimuth, rotation),
                collector_width=rest.gcr,
                pitch=1.0,
                axis_tilt=0.0 if fixed else rest.tilt,
            )
        return np.where((self.zenith < 90) & (self.cos_incidence > 0), share, 0.0)

    @cached_property
    def view(self) -> tuple[Array, Array, Array]:
        """The shares of DNI, DHI and GHI that arrive as beam, sky and ground light.

        cos θ, (1 + cos β)/2 and ρ (1 − cos β)/2 in the open (Liu & Jordan). An inner row sees sky
        and ground between its neighbours only, and the rows take about `gcr` of the ground's light.
        """
        from pvlib.bifacial.utils import vf_row_sky_2d_integ
        from pvlib.irradiance import isotropic

        surface, tilt = self.surface, self.tilt
        beam = np.where(self.zenith < 90, np.maximum(self.cos_incidence, 0), 0.0)
        if surface.concentration > 1:
            beam = beam * (np.abs(self.transversal) <= acceptance_angle(surface.concentration))
        if surface.gcr is None:
            sky, ground = isotropic(tilt, 1.0), isotropic(180 - tilt, 1.0)
        else:
            sky, ground = (vf_row_sky_2d_integ(side, surface.gcr) for side in (tilt, 180 - tilt))
            beam, ground = beam * (1 - self.shaded), ground * max(1 - surface.gcr, 0)
        ground = surface.albedo * ground * (surface.concentration == 1)
        return beam, np.minimum(sky, 1 / surface.concentration), ground

    def transpose(
        self, day: Floats, ghi: Array, dni: Array, dhi: Array
    ) -> tuple[Array, Array, Array]:
        """Beam, sky and ground irradiance in the plane [W/m²]. The last axis counts the moments.

        In Hay and Davies' sky, the share DNI/G_on of the diffuse comes from around the sun. It is
        counted as beam here, since the IAM and the shadows act on it alike.
        """
        if self.surface.sky == "hay-davies":
            circumsolar = dhi * np.minimum(dni / extraterrestrial_normal(day), 1)
            dni, dhi = dni + circumsolar / np.maximum(self.height, _LOW_SUN), dhi - circumsolar
        beam, sky, ground = self.view
        return dni * beam, dhi * sky, ghi * ground

    def beam_of(self, day: Floats, ghi: Array) -> Array:
        """DNI from GHI alone, by the hourly diffuse fraction of Erbs et al. (1982)."""
        from pvlib.irradiance import erbs

        return np.asarray(erbs(ghi, self.zenith, day)["dni"])

    def from_horizontal(
        self, day: Floats, ghi: Array, dni: Array | None = None, sky: SkyModel = "hay-davies"
    ) -> Array:
        """What an unshaded pyranometer in the plane would read."""
        dni = self.beam_of(day, ghi) if dni is None else dni
        dhi = np.maximum(ghi - dni * np.maximum(self.height, 0), 0)
        in_the_open = replace(self, surface=replace(self.surface, sky=sky, gcr=None))
        return np.asarray(sum(in_the_open.transpose(day, ghi, dni, dhi)))

    @cached_property
    def _across_axis(self) -> Array:
        """The rotation that would face the sun."""
        from pvlib.shading import projected_solar_zenith_angle

        rest = self.surface
        return np.asarray(
            projected_solar_zenith_angle(self.zenith, self.azimuth, rest.tilt, rest.azimuth)
        )

    @cached_property
    def _facing(self) -> tuple[Floats, Floats]:
        """The aperture's tilt and azimuth."""
        from pvlib.tracking import calc_surface_orientation

        rest = self.surface
        if rest.tracking == "single-axis":
            turned = calc_surface_orientation(self.rotation, rest.tilt, rest.azimuth)
            return turned["surface_tilt"], turned["surface_azimuth"]
        return (
            self._unless_facing_the_sun(rest.tilt, self.zenith),
            self._unless_facing_the_sun(rest.azimuth, self.azimuth),
        )

    def _unless_facing_the_sun(self, usual: Floats, facing: Floats) -> Array:
        if self.surface.tracking != "two-axis":
            return np.asarray(usual)
        return np.where(self.zenith < 90, facing, usual)


def sun_angles(time: Array, mount: Mount, rotation: Array | None = None) -> SunAngles:
    """The apparent sun at `time` [s since 1970 UTC], in any order and spacing. NaN gives NaN."""
    from pvlib import spa

    declination, hour_angle = equatorial_position(np.asarray(time, dtype=float), mount)
    true = SunAngles.of(mount.surface, sun_vector(declination, hour_angle, mount.latitude))
    # SPA's refraction in a standard atmosphere at 12 °C. Its pole near −5° is not used.
    lift = spa.atmospheric_refraction_correction(
        pressure_at(mount.altitude) / 100, 12, np.maximum(90 - true.zenith, -2), 0.5667
    )
    zenith = true.zenith - lift
    return SunAngles(true.surface, zenith, true.azimuth, rotation, np.degrees(hour_angle))


def equatorial_position(time: Array, mount: Mount) -> tuple[Array, Array]:
    """The sun's declination and local hour angle [rad] by NREL's SPA (Reda & Andreas, 2008).

    Declination and the equation of time change slowly, so they are interpolated on a grid.
    """
    from pvlib import spa

    known = time[np.isfinite(time)]
    if not known.size:
        return np.full(time.shape, np.nan), np.full(time.shape, np.nan)
    cells = np.unique(np.floor(known / _GRID))
    nodes = np.union1d(cells, cells + 1) * _GRID
    # Pressure, temperature and the last argument only serve refraction, which is added later.
    _, zenith, _, _, azimuth, _ = np.radians(
        spa.solar_position(
            nodes, mount.latitude, mount.longitude, mount.altitude, 1013.25, 12, _DELTA_T, 0.5667
        )
    )
    # The turn from the equator to the horizon is its own inverse.
    west, meridional, polar = sun_vector(np.pi / 2 - zenith, azimuth, mount.latitude)
    lead = _wrap(np.arctan2(west, meridional) - _mean_hour_angle(nodes, mount))
    return (
        np.interp(time, nodes, np.arcsin(polar)),
        _wrap(np.interp(time, nodes, lead) + _mean_hour_angle(time, mount)),
    )


def sun_vector(declination: Array, hour_angle: Array, latitude: float) -> Array:
    """The unit vector towards the sun, without refraction. Latitude is in degrees, the rest rad."""
    sin_latitude, cos_latitude = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    polar, radial = np.sin(declination), np.cos(declination)
    meridional = radial * np.cos(hour_angle)
    return np.stack(
        [
            -radial * np.sin(hour_angle),
            polar * cos_latitude - meridional * sin_latitude,
            polar * sin_latitude + meridional * cos_latitude,
        ]
    )


def sunset_angle(latitude: float, declination: Floats) -> Array:
    """ωs = arccos(−tan φ tan δ) [rad, as δ]: 0 without a sunrise, π without a sunset."""
    cosine = -np.tan(np.radians(latitude)) * np.tan(declination)
    return np.asarray(np.arccos(np.clip(cosine, -1, 1)))


def extraterrestrial_normal(day: Floats) -> Array:
    """G_on = 1367 (1 + 0.033 cos 2πn/365) [W/m²]. The day is 0 at the start of 1 January."""
    from pvlib.irradiance import get_extra_radiation

    return np.asarray(get_extra_radiation(day - 0.5, SOLAR_CONSTANT, "asce"))


def acceptance_angle(concentration: float) -> float:
    """arcsin(1/C), the widest half-angle from which a linear concentrator can take the beam."""
    return float(np.degrees(np.arcsin(1 / concentration)))


def day_of_year(time: Array) -> Array:
    """From s since 1970, to within a day: enough for the sun's distance."""
    return time / DAY % 365.25


def facing_equator(latitude: float) -> float:
    return 180.0 if latitude >= 0 else 0.0


def _mean_hour_angle(time: Array, mount: Mount) -> Array:
    turns: Array = time % DAY / DAY - 0.5 + mount.longitude / 360
    return 2 * np.pi * turns


def _wrap(angle: Array) -> Array:
    return (angle + np.pi) % (2 * np.pi) - np.pi
