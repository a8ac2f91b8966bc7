"""Pick the clear moments of a log, and score how well a geometry explains them.

Clear-sky irradiance in a plane is close to  scale × (cos θ · exp(−depth · air mass) + diffuse).
Scale, depth and diffuse are free for each day, so only the course through a day counts, and a
hazy day, a miscalibrated pyranometer or an idealised sky all fit their true geometry.

The thresholds are engineering judgement. tests/benchmarks/mistakes.py counts their misses and
false alarms.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from heliotest_models.arrays import DAY, Array, Indices, Mask
from heliotest_models.geometry import Mount, SunAngles, equatorial_position, sun_vector
from heliotest_models.quality.blocks import Blocks, change_points
from heliotest_models.selection.gaps import day_numbers

# Misfit is a day's mean of |ln(measured/modelled)|.
CLEAR = 0.025  # at most, of a clear day to its true geometry
_WORSE_RATIO, _WORSE_MARGIN = 2.0, 0.008  # the margin is about a pyranometer's cosine error
_WORST_MISFIT = 0.12  # a moment further off than this is a cloud, or as good as one
_SCALE_SOFTENING = 0.01  # moments nearer than this to a day's scale weigh alike

_MOST_DAYS = 16  # bounds the time taken
_FEWEST_MOMENTS = 7  # on a day: twice the free parameters, and one more
_SLOT = 900.0  # s; each gives at most one moment
_SUNNY_DAY, _SUNNY_MOMENT = 500.0, 250.0  # W/m², which an overcast sky seldom reaches
_MOST_DIFFUSE = 0.6  # share, above which the sun is hidden
_LEAST_SWING = 0.03  # over a day. A level line fits a tracker, a lamp and a lazy simulation alike.
_CALM = 0.04  # the flicker that noise and thin haze give, as a share of the reading
_MOST_SLOPE, _MOST_CURVATURE = 3000.0, 1500.0  # W/m² per rad, and rad², of the sun's own course
_DIP, _FOOT = 0.85, 0.35  # of the neighbouring peaks, and of the day's

_BRIGHTEST_BEAM, _BRIGHTEST_DIFFUSE = 1080.0, 200.0  # W/m², under a clear sky
_DIFFUSE_ERROR = 30.0  # W/m², of a shade ring
_MOST_PENALTY = 0.3  # for a moment that is brighter than the clearest sky
_LOWEST_SUN = 0.02  # cos θz, which bounds the air mass
# Optical depth, diffuse light, and the power of the sun's height by which that fades.
_USUAL_SKIES = np.array(
    [
        *product((0.07, 0.14, 0.25), (0.05, 0.15), [0.7]),
        *product([0.0], (0.0, 0.12, 0.3, 0.8), [0.0]),
        (0.0, 0.15, 1.0),
        (0.12, 0.12, 0.0),
        (0.12, 0.4, 0.7),
    ]
)
_ALL_SKIES = np.array(
    [
        *_USUAL_SKIES,
        *product(np.arange(0, 0.37, 0.03), (0.03, 0.06, 0.09, 0.13, 0.18, 0.25), (0.0, 0.5, 1.0)),
    ]
)


def clearly_worse(misfit: Array, other: Array) -> Mask:
    return misfit > _WORSE_RATIO * other + _WORSE_MARGIN


@dataclass(frozen=True)
class ClearMoments:
    time: Array
    irradiance: Array
    diffuse: Array  # NaN where it was not logged
    rotation: Array | None  # of a tracker, where it was logged
    day: Indices  # counted from 0, ascending
    site: Mount

    @cached_property
    def starts(self) -> Indices:
        return change_points(self.day)

    @cached_property
    def counts(self) -> Indices:
        return np.bincount(self.day)

    @cached_property
    def _position(self) -> tuple[Array, Array]:
        return equatorial_position(self.time, self.site)

    def angles(self, mount: Mount, shift: float = 0.0, rotation: Array | None = None) -> SunAngles:
        """With `shift` [s] added to the clock, and `rotation` in the place of the logged one."""
        declination, hour_angle = self._position
        turn = 2 * np.pi * (shift / DAY + (mount.longitude - self.site.longitude) / 360)
        sun = sun_vector(declination, hour_angle + turn, mount.latitude)
        return SunAngles.of(mount.surface, sun, self.rotation if rotation is None else rotation)

    def misfit(self, geometries: list[SunAngles]) -> Array:
        """Of each geometry (rows) on each day (columns), under the usual sky that fits best."""
        incidence, height = np.stack([(g.cos_incidence, g.height) for g in geometries], axis=1)
        return self._under_best(_USUAL_SKIES, incidence, height)

    def least_misfit(self, angles: SunAngles) -> Array:
        """Of each day, under any clear sky at all.

        Facing east or west, a little more haze looks like a turned collector. So the declared
        set-up is tried under many more skies than there is time for with each of its rivals.
        """
        at_once = _ALL_SKIES.T[None, ..., None]
        return np.asarray(self._under_best(at_once, angles.cos_incidence, angles.height).min(0))

    def _under_best(self, skies: Array, incidence: Array, height: Array) -> Array:
        # Single precision is ample for a misfit, and its exp and log take a third of the time.
        facing = np.where(height > 0, np.maximum(incidence, 0), 0).astype(np.float32)
        height = np.maximum(height, _LOWEST_SUN).astype(np.float32)
        logged, log_height = np.log(self.irradiance, dtype=np.float32), np.log(height)
        misfits = []
        for depth, diffuse, fade in skies.astype(np.float32):
            clear = facing * np.exp(-depth / height) + diffuse * np.exp(fade * log_height)
            off = logged - np.log(clear + 1e-3)
            # The scale is a mean that is taken again with less weight on what lies far from it.
            off -= self._spread(self._daily(off))
            for _ in range(2):
                weight = 1 / (_SCALE_SOFTENING + np.abs(off)) ** 2
                off -= self._spread(self._daily(off * weight) / self._daily(weight))
            misfits.append(self._daily(np.minimum(np.abs(off), _WORST_MISFIT)))
        # The scale is free, but not beyond what the clearest sky gives.
        scattered = np.where(self.diffuse > 0, self.diffuse + _DIFFUSE_ERROR, _BRIGHTEST_DIFFUSE)
        beyond = np.clip(logged - np.log(_BRIGHTEST_BEAM * facing + scattered), 0, _MOST_PENALTY)
        return np.asarray(np.min(misfits, axis=0) + self._daily(beyond))

    def _daily(self, values: Array) -> Array:
        means: Array = np.add.reduceat(values, self.starts, axis=-1) / self.counts
        return means

    def _spread(self, daily: Array) -> Array:
        """Each day's value for each of its moments."""
        return np.repeat(daily.astype(np.float32), self.counts, axis=-1)


def clear_moments(readings: Blocks, site: Mount, most: int = _MOST_DAYS) -> ClearMoments | None:
    """Those of the `most` clearest days, chosen without regard to where the sun should be."""
    time, irradiance, diffuse = _calm(readings)
    if len(time) < _FEWEST_MOMENTS:
        return None
    starts = change_points(day_numbers(time))
    ends = np.append(starts[1:], len(time))
    brightest = np.maximum.reduceat(irradiance, starts)
    worth = np.where(brightest > _SUNNY_DAY, np.add.reduceat(irradiance, starts), 0)
    days = []
    # The best of each stretch, so that a clock that is wrong only in summer is seen too.
    for stretch in np.array_split(np.flatnonzero(worth), most):
        if stretch.size:
            best = stretch[np.argmax(worth[stretch])]
            rows = np.arange(starts[best], ends[best])
            rows = rows[_on_the_arch(irradiance[rows])]
            if len(rows) >= _FEWEST_MOMENTS and np.ptp(np.log(irradiance[rows])) > _LEAST_SWING:
                days.append(rows)
    if not days:
        return None
    rows = np.concatenate(days)
    day = np.repeat(np.arange(len(days)), [len(rows) for rows in days])
    rotation = rotation_at(time[rows], readings)
    return ClearMoments(time[rows], irradiance[rows], diffuse[rows], rotation, day, site)


def rotation_at(time: Array, readings: Blocks) -> Array | None:
    """The logged rotation, if there is one."""
    rows = readings.rows
    if rows.rotation is None or rows.time is None:
        return None
    order = slice(None) if readings.is_series else np.argsort(rows.time)
    return np.asarray(np.interp(time, rows.time[order], rows.rotation[order]))


def _calm(readings: Blocks) -> tuple[Array, Array, Array]:
    """Time, irradiance and diffuse of each slot's brightest minute on a smooth course."""
    rows = readings.rows
    assert rows.time is not None
    time, irradiance = rows.time, rows.irradiance
    diffuse = np.broadcast_to(np.nan, len(time)) if rows.diffuse is None else rows.diffuse
    if not readings.is_series:
        order = np.argsort(time)
        order = order[irradiance[order] > _SUNNY_MOMENT]
        return time[order], irradiance[order], diffuse[order]
    if readings.step < 45:  # well under a minute
        minutes = change_points(np.floor(time / 60))
        counts = np.diff(minutes, append=len(time))
        time, irradiance, diffuse = (
            np.add.reduceat(values, minutes) / counts for values in (time, irradiance, diffuse)
        )
    step = max(readings.step, 60.0)
    lit = np.flatnonzero(irradiance[2:-2] > _SUNNY_MOMENT) + 2
    lit = lit[~(diffuse[lit] > _MOST_DIFFUSE * irradiance[lit])]
    here = irradiance[lit]
    calm = time[lit + 2] - time[lit - 2] < 6 * step  # at most one row is missing
    for reach in (1, 2) if step < 100 else (1,):  # up to about three minutes away
        before, after = irradiance[lit - reach], irradiance[lit + reach]
        turn = 2 * np.pi * reach * step / DAY  # how far the sun moves meanwhile
        calm &= np.abs(before + after - 2 * here) < _CALM * here + _MOST_CURVATURE * turn**2
        calm &= np.abs(after - before) < _CALM * here + _MOST_SLOPE * turn
    lit = lit[calm]
    slots = change_points(np.floor(time[lit] / _SLOT))
    peaks = np.repeat(np.maximum.reduceat(irradiance[lit], slots), np.diff(slots, append=len(lit)))
    lit = lit[irradiance[lit] == peaks]
    lit = lit[change_points(np.floor(time[lit] / _SLOT))]
    return time[lit], irradiance[lit], diffuse[lit]


def _on_the_arch(irradiance: Array) -> Mask:
    """Drop what lies well below both an earlier and a later moment: a steady cloud."""
    rising, falling = np.maximum.accumulate(irradiance), np.maximum.accumulate(irradiance[::-1])
    lowest: Array = np.maximum(_DIP * np.minimum(rising, falling[::-1]), _FOOT * rising[-1])
    return irradiance > lowest
