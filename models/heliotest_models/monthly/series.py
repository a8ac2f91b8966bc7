"""Thirteen numbers, twelve months and the year, as estimates."""

from collections.abc import Sequence

import numpy as np

from heliotest_models.arrays import Array
from heliotest_models.monthly.outputs import Series
from heliotest_models.results.base import Estimate


def estimates(values: Array, u: Array | None, unit: str, reasons: Sequence[str] = ()) -> Series:
    """A NaN value becomes null, with its reason."""
    found = [
        Estimate.undetermined(reasons[index])
        if np.isnan(value)
        else Estimate(
            value=value, u=None if u is None or np.isnan(u[index]) else u[index], unit=unit
        )
        for index, value in enumerate(values)
    ]
    return Series(months=found[:12], year=found[12])


def undetermined(reason: str) -> Series:
    return estimates(np.full(13, np.nan), None, "", [reason] * 13)
