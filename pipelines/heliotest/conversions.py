"""Restate parameters on another temperature, area or flow. Part of the public API."""

from heliotest_models.conversions import (
    area_factor,
    flow_factor,
    inlet_to_mean,
    mean_to_inlet,
    series_factor,
)

__all__ = ["area_factor", "flow_factor", "inlet_to_mean", "mean_to_inlet", "series_factor"]
