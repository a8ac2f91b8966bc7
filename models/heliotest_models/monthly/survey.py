"""Twelve months of utilizability by one method."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from heliotest_models.arrays import Array
from heliotest_models.monthly.exposure import Exposure, OutOfRange
from heliotest_models.monthly.mean_day import NOON, mean_day
from heliotest_models.monthly.outputs import Twelve, Utilizability
from heliotest_models.monthly.utilizability import METHODS, bounds
from heliotest_models.monthly.year import MONTHS

LOW_NOON_SUN = 15.0  # degrees above the horizon

Value = TypeVar("Value")


def survey(
    exposure: Exposure, method: str, critical: float, critical_to: float | None = None
) -> Utilizability:
    """With `critical_to`, the level varies over each month between the two."""
    notes = list(exposure.climate.notes)
    spread: dict[str, Any] = {}
    if critical_to is not None:
        lowest, highest = sorted((critical, critical_to))
        critical, measured = (lowest + highest) / 2, method == "hourly"
        pairs, _ = _each_month(
            partial(bounds, exposure, lowest=lowest, highest=highest, measured=measured)
        )
        spread = {
            "critical_range": (lowest, highest),
            "lower": [pair and pair[0] for pair in pairs],
            "upper": [pair and pair[1] for pair in pairs],
        }
        if method not in ("hourly", "ratios"):
            notes.append(f"The bounds need single days, which {method} lacks: they are by ratios.")
    values, reasons = by_month(exposure, method, [critical] * 12)
    if method != "hourly":
        notes += _low_sun_notes(exposure)
    return Utilizability(
        **setting(exposure),
        method=method,
        critical=critical,
        utilizability=values,
        reasons=reasons,
        irradiation=(exposure.irradiation / 1000).tolist(),
        notes=notes,
        **spread,
    )


def by_month(
    exposure: Exposure, method: str, critical: Sequence[float | None]
) -> tuple[Twelve, list[str | None]]:
    """φ̄ at each month's own critical level, and the reason wherever there is none."""

    def one(month: int) -> float:
        of_critical, level = METHODS[method](exposure, month), critical[month]
        if level is None:
            raise OutOfRange("there is no critical level")
        return of_critical(level)

    return _each_month(one)


def _low_sun_notes(exposure: Exposure) -> list[str]:
    """A note on the months in which monthly means say little about the hours, if there are any."""
    climate = exposure.climate
    low = [
        name
        for month, name in enumerate(MONTHS)
        if climate.extraterrestrial[month] > 0
        and mean_day(climate.latitude, month).sun[2, NOON] < np.sin(np.radians(LOW_NOON_SUN))
    ]
    note = (
        f"In {', '.join(low)} the noon sun stands below {LOW_NOON_SUN:g}°, where a utilizability "
        "from monthly means can be off by 0.1 or more. Prefer the hourly sum."
    )
    return [note] if low else []


def setting(exposure: Exposure) -> dict[str, Any]:
    """The fields of outputs.Setting."""
    climate = exposure.climate
    place = {"weather": climate.name, "latitude": climate.latitude}
    return place | vars(exposure.surface) | {"clearness": with_nulls(climate.clearness)}


def with_nulls(values: Array | Sequence[float]) -> Twelve:
    return [float(value) if np.isfinite(value) else None for value in values]


def _each_month(compute: Callable[[int], Value]) -> tuple[list[Value | None], list[str | None]]:
    values: list[Value | None] = [None] * 12
    reasons: list[str | None] = [None] * 12
    for month in range(12):
        try:
            values[month] = compute(month)
        except OutOfRange as why:
            reasons[month] = str(why)
    return values, reasons
