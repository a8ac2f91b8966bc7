import numpy as np
import polars as pl

from heliotest_dashboards.charts.thinning import join_periods, keep_peaks, keep_spread


def noisy(rows):
    values = np.random.default_rng(3).normal(size=rows)
    return pl.DataFrame({"row": np.arange(rows), "value": values})


def test_a_thinned_series_keeps_its_spikes_its_holes_and_its_order():
    frame = noisy(50_000)
    frame[12_345, "value"], frame[33_333, "value"], frame[40_001, "value"] = 9.0, -9.0, None
    kept = keep_peaks(frame, ["value"], 600)["row"]
    assert len(kept) <= 600
    assert {12_345, 33_333, 40_001} <= set(kept)
    assert kept.is_sorted()


def test_a_thinned_scatter_is_even_and_keeps_its_extremes():
    frame = noisy(5000)
    kept = keep_spread(frame, 400, ["value", "absent"])
    assert 360 <= kept.height <= 400
    assert kept["row"].diff().max() <= 14  # 5000 rows over the 360 that are spread evenly
    assert {frame["value"].min(), frame["value"].max()} <= set(kept["value"])


def test_periods_that_touch_or_overlap_are_joined_and_a_gap_stays():
    periods = pl.DataFrame({"place": [50, 0, 2, 11, 30], "end": [60, 10, 4, 20, 48]})
    assert join_periods(periods, 1).rows() == [(0, 20), (30, 48), (50, 60)]
