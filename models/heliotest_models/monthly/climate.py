"""A site's weather: twelve monthly means and, where a file has them, the hours behind them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from heliotest_models.arrays import Array, Indices
from heliotest_models.monthly.year import (
    DAYS_IN_MONTH,
    MONTH_OF_DAY,
    extraterrestrial_irradiation,
    monthly_mean,
)


@dataclass(frozen=True)
class Hours:
    """The moments of a year, measured or made from monthly means. Irradiances are in W/m²."""

    day: Indices  # 0 to 364
    duration: Array  # h
    sun: Array  # unit vectors: rows east, north, up
    total: Array  # on the horizontal
    beam_normal: Array
    diffuse: Array  # on the horizontal
    ambient: Array | None = None  # °C
    wind: Array | None = None  # m/s, 10 m above the ground
    longwave: Array | None = None  # from the sky, on the horizontal

    @cached_property
    def month(self) -> Indices:
        return MONTH_OF_DAY[self.day]

    def daily_sum(self, rate: Array) -> Array:
        """Wh/m² on each day, from W/m²."""
        return np.asarray(np.bincount(self.day, rate * self.duration, minlength=365), float)

    def monthly_sum(self, rate: Array) -> Array:
        """Wh/m² in each month, from W/m²."""
        return np.asarray(np.bincount(self.month, rate * self.duration, minlength=12), float)


@dataclass(frozen=True)
class Climate:
    name: str
    latitude: float
    irradiation: Array  # H̄ of each month: Wh/m² a day on the horizontal
    diffuse: Array | None = None  # its diffuse part
    ambient: Array | None = None  # °C
    hours: Hours | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def from_hours(cls, name: str, latitude: float, hours: Hours, notes: tuple[str, ...]) -> Self:
        ambient = hours.ambient
        return cls(
            name=name,
            latitude=latitude,
            irradiation=hours.monthly_sum(hours.total) / DAYS_IN_MONTH,
            diffuse=hours.monthly_sum(hours.diffuse) / DAYS_IN_MONTH,
            ambient=None if ambient is None else hours.monthly_sum(ambient) / DAYS_IN_MONTH / 24,
            hours=hours,
            notes=notes,
        )

    @cached_property
    def extraterrestrial(self) -> Array:
        """H̄₀ of each month [Wh/m² a day]."""
        return monthly_mean(extraterrestrial_irradiation(self.latitude))

    @cached_property
    def clearness(self) -> Array:
        """K̄ = H̄/H̄₀ of each month; NaN where the sun does not rise."""
        return self.irradiation / np.where(self.extraterrestrial > 0, self.extraterrestrial, np.nan)
