"""What kind of record the logs are: a table of points, a rig's series, or a working plant's."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from heliotest_models.arrays import Array

_QUARTER_HOUR = 900  # s
_HELD_INLET = 0.4  # K, from lowest to highest in a quarter of an hour
_HELD_FLOW = 0.08  # likewise, as a share
_FLOW_STEP = 0.03  # flows closer than this share count as one
_MOST_FLOWS = 20  # a rig is run at a few; a plant's pump follows the sun


def is_table_of_points(time: Array, values: Mapping[str, Array]) -> bool:
    """Few rows, far apart, all in the sun. `time` is in s."""
    rows = ~np.isnan(values["inlet"]) if "inlet" in values else np.ones(len(time), bool)
    steps = np.abs(np.diff(time[rows]))
    sunny = "irradiance" not in values or not (values["irradiance"][rows] < 200).any()
    return bool(0 < len(steps) < 300 and np.median(steps) >= 300 and sunny)


def is_working_plant(time: Array, values: Mapping[str, Array], flow: Array | None) -> bool:
    """It logs day and night, and in full sun its inlet or flow drifts, which a rig would hold."""
    if "inlet" not in values or "irradiance" not in values or flow is None:
        return False
    series = {"inlet": values["inlet"], "sun": values["irradiance"], "flow": flow}
    quarters = (
        pl.DataFrame({"quarter": time // _QUARTER_HOUR, **series})
        .fill_nan(None)
        .group_by("quarter")
        .agg(
            pl.col("sun", "flow").min(),
            swing=pl.col("inlet").max() - pl.col("inlet").min(),
            surge=pl.col("flow").max() / pl.col("flow").min() - 1,
            level=pl.col("flow").mean(),
            rows=pl.col("inlet").count(),
        )
    )
    dark = (quarters["sun"] < 10).sum()
    sunny = quarters.filter(
        pl.col("sun") > 500, pl.col("flow") > pl.col("flow").max() / 5, pl.col("rows") > 1
    )
    held = ((sunny["swing"] <= _HELD_INLET) & (sunny["surge"] <= _HELD_FLOW)).sum()
    flows = (sunny["level"].log() / _FLOW_STEP).round().n_unique()
    return dark >= 24 and len(sunny) >= 8 and (held < len(sunny) / 3 or flows > _MOST_FLOWS)
