"""A typical year of 365 days, and the sun's path through it."""

import numpy as np

from heliotest_models.arrays import Array, Floats, Indices

MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
DAYS_IN_MONTH: Indices = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_OF_DAY: Indices = np.repeat(np.arange(12), DAYS_IN_MONTH)
SOLAR_CONSTANT = 1367.0  # W/m², the value that the clearness correlations were made with


def declination(day: Floats) -> Array:
    """Spencer's series [rad]. The day is 0 at the start of 1 January."""
    b = _year_angle(day)
    return np.asarray(
        0.006918
        - 0.399912 * np.cos(b)
        + 0.070257 * np.sin(b)
        - 0.006758 * np.cos(2 * b)
        + 0.000907 * np.sin(2 * b)
        - 0.002697 * np.cos(3 * b)
        + 0.00148 * np.sin(3 * b)
    )


def outside_atmosphere(day: Floats) -> Array:
    """Normal irradiance above the atmosphere [W/m²]."""
    return np.asarray(SOLAR_CONSTANT * (1 + 0.033 * np.cos(_year_angle(day))))


def sunset_angle(latitude: float, declination: Floats) -> Array:
    """The hour angle of sunset [rad]: 0 without a sunrise, π without a sunset."""
    return np.asarray(
        np.arccos(np.clip(-np.tan(np.radians(latitude)) * np.tan(declination), -1, 1))
    )


def extraterrestrial_irradiation(latitude: float) -> Array:
    """H₀ of each day [Wh/m²], on the horizontal (Duffie & Beckman, §1.10)."""
    noon = np.arange(0.5, 365.0, dtype=np.float64)
    phi, delta = np.radians(latitude), declination(noon)
    sunset = sunset_angle(latitude, delta)
    path = np.cos(phi) * np.cos(delta) * np.sin(sunset) + sunset * np.sin(phi) * np.sin(delta)
    return np.asarray(24 / np.pi * outside_atmosphere(noon) * np.maximum(path, 0))


def monthly_mean(daily: Array) -> Array:
    return np.asarray(np.bincount(MONTH_OF_DAY, daily) / DAYS_IN_MONTH)


def _year_angle(day: Floats) -> Floats:
    return 2 * np.pi * (day - 0.5) / 365
