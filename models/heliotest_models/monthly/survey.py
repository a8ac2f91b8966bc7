"""Twelve months of utilizability by one method."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from heliotest_models.arrays import Array
from heliotest_models.monthly.exposure import Exposure, OutOfRange
from heliotest_models.monthly.outputs import Twelve, Utilizability
from heliotest_models.monthly.utilizability import METHODS, bounds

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
