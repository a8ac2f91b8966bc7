"""Errors of time: the lag between two loggers, and means that are stamped at their end.

Light warms the whole absorber at once, so the outlet starts to follow a cloud without delay,
however slowly it settles. For N stirred tanks in series with a residence time T, the impulse
response of the outlet to irradiance is proportional to Q(N, N t / T), the regularised upper
incomplete gamma function. A delay in front of that response is the clocks' difference, plus the
time that the fluid needs to reach the sensor. The limits here are our own choices;
docs/validation.md says how they fare.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heliotest_models.arrays import DAY, Array, Indices, Mask
from heliotest_models.quality.blocks import Blocks
from heliotest_models.quality.clear_sky import CLEAR, clear_moments
from heliotest_models.quality.rig import Rig
from heliotest_models.results.base import Finding
from heliotest_models.selection.gaps import longest_step

_FINEST_GRID = 20.0  # s; finer detail is the pyranometer's and the thermometer's own response
_MOST_GRID_POINTS = 50_000  # weeks of data, which bounds time and memory
_WIDEST_LAG = 15 * 3600.0  # s; time zones reach 14 h from UTC
_PUMP_ON = 0.2  # of the highest usual flow
_STEADY_FLOW = 0.15  # change of the flow while the outlet responds

_CLOUD_EDGE = 30.0  # W/m², second difference; a clear sky gives a few
_FEWEST_EDGES = 20
_TANKS = (1, 2, 5, 20)  # from fully mixed to nearly plug flow
_RESIDENCE_TIMES = np.geomspace(20, 1200, 22)  # s, from an unglazed mat to an air heater
_BEFORE, _AFTER = 12, 20  # grid steps of the response, around the peak of the cross-correlation
_LEAST_R2 = 0.6  # the irradiance explains most changes of the outlet
_CLEARLY_WORSE = 1.25  # ratio of the residual sums of squares without and with a lag
# What pipe, absorber and thermometer can add to the delay: this much, or a share of the residence
# time, as in the long pipes of an array.
_RIG_DELAY, _PIPE_SHARE = 35.0, 1 / 3  # s
_USUAL_RIG_DELAY = 10.0  # s, taken off the estimate

_DAY_GRID = 600.0  # s, on which the courses of clear days are compared
_LEAST_DAY_LAG = 1500.0  # s; the afternoon's warmer air alone can feign a quarter of an hour
_DAY_CLEARLY_WORSE = 4.0  # the RMS residual doubles
_LEAST_DAY_R2 = 0.95
_FEWEST_DAY_POINTS = 30
_LEAST_OVERLAP = 0.7  # of the greatest at any lag

_WIDEST_DATE_ERROR = 32 * DAY  # a wrong month
_LEAST_DATE_R2 = 0.5
_FEWEST_DATE_POINTS = 72  # 12 h of operation, since thousands of lags are tried
_SUN_NOISE = 1.0  # W/m²; smaller changes, as at night, tell nothing
_DATE_CLEARLY_WORSE = 3.0  # ratio of the residual sums of squares on the stamps' day and the best

_LEAST_MEAN = 300.0  # s; half of a shorter one turns the sun less than a pyranometer is aligned
_FEWEST_CLEAR_DAYS = 2
_NEAR_HALF_STEP = 0.3  # of half a step
_STAMP_RATIO = 1.5  # of the clear-sky misfits with the stamps as they are, and moved


@dataclass(frozen=True)
class Series:
    time: Array  # s, rising
    values: Array  # finite

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.time)))

    def on(self, grid: Array) -> Array:
        """Means over each step of an even grid, centred on it; NaN in gaps."""
        steps, width = np.diff(self.time), grid[1] - grid[0]
        if self.step > width / 2:
            means = np.interp(grid, self.time, self.values)
        else:
            integral = np.r_[0, np.cumsum(steps * (self.values[1:] + self.values[:-1]) / 2)]
            edges = np.append(grid - width / 2, grid[-1] + width / 2)
            means = np.diff(np.interp(edges, self.time, integral)) / width
        runs = np.r_[0, np.cumsum(steps > longest_step(steps))]
        reach = width / 2 if self.step <= width / 2 else 0.0
        first, last = (
            np.interp(grid + side, self.time, runs, np.nan, np.nan) for side in (-reach, reach)
        )
        return np.where((first == last) & (first % 1 == 0), means, np.nan)


@dataclass(frozen=True)
class Lag:
    seconds: float  # to add to the stamps of the irradiance
    resolution: float  # s, to which it is rounded
    from_clouds: bool  # else from the course of whole days

    @property
    def is_another_day(self) -> bool:
        return abs(self.seconds) > _WIDEST_LAG


def logger_lag(
    irradiance: Series, inlet: Series, outlet: Series, flow: Series | None
) -> Lag | None:
    """Zero where the clocks agree; None where the data cannot tell."""
    if min(len(s.time) for s in (irradiance, inlet, outlet, flow or outlet)) < _FEWEST_DAY_POINTS:
        return None
    step = max(irradiance.step, outlet.step, _FINEST_GRID)
    coarse = max(step, _DAY_GRID)

    def gridded(width: float, reach: float, shift: float = 0.0) -> tuple[Array, ...]:
        """Irradiance, inlet, outlet, and the flow where the pump runs."""
        grid = _grid(outlet.time, width, reach)
        rate = flow.on(grid) if flow else np.ones(len(grid))
        if not np.isnan(rate).all():
            rate[~(rate > _PUMP_ON * max(np.nanquantile(rate, 0.98), 0))] = np.nan
        return irradiance.on(grid - shift), inlet.on(grid), outlet.on(grid), rate

    lag = _from_clouds(step, *gridded(step, _WIDEST_LAG))
    if lag is None and (far := _other_day(coarse, *gridded(coarse, _WIDEST_DATE_ERROR))):
        shift, beyond_doubt = far
        if rest := _from_clouds(step, *gridded(step, _WIDEST_LAG, shift)):
            return replace(rest, seconds=shift + rest.seconds)
        if beyond_doubt:
            return Lag(shift, coarse, from_clouds=False)
    return lag or _from_days(coarse, *gridded(coarse, _WIDEST_LAG))


def _grid(time: Array, width: float, reach: float) -> Array:
    """Over the stretch with the most rows, and as far beyond it as a lag can `reach`."""
    ends = np.searchsorted(time, time + _MOST_GRID_POINTS * width)
    first = int(np.argmax(ends - np.arange(len(time))))
    margin = np.ceil(reach / width + _BEFORE + _AFTER) * width
    return np.arange(time[first] - margin, time[ends[first] - 1] + margin, width)


def _from_clouds(width: float, sun: Array, inlet: Array, outlet: Array, flow: Array) -> Lag | None:
    """A lag of zero where the clocks agree; None without clouds that the outlet follows."""
    if np.count_nonzero(np.abs(np.diff(sun, 2)) > _CLOUD_EDGE) < _FEWEST_EDGES:
        return None
    d_sun, d_inlet, d_outlet = (np.diff(v, prepend=np.nan) for v in (sun, inlet, outlet))
    memory = int(np.clip(_RESIDENCE_TIMES[-1] / 2 / width, 2, _AFTER))
    recent_flow = _history(flow, memory)
    usable = np.ptp(recent_flow, axis=1) < _STEADY_FLOW * flow
    usable &= np.isfinite(d_outlet + _history(d_inlet, memory).sum(axis=1))
    if np.count_nonzero(usable) < 2 * (_BEFORE + _AFTER):
        return None
    # At any flow, a change of irradiance changes the heat alike.
    response, inlets = (
        (d_outlet * flow)[usable],
        (_history(d_inlet, memory) * flow[:, None])[usable],
    )
    peak = _peak_of_correlation(d_sun, _residual(response, inlets), usable, width)
    light = _history(np.roll(d_sun, peak - _BEFORE), _BEFORE + _AFTER)[usable]
    known = np.isfinite(light).all(axis=1)
    edges = np.abs(light[known, _BEFORE] - light[known, _BEFORE + 1]) > _CLOUD_EDGE
    if np.count_nonzero(edges) < _FEWEST_EDGES or known.sum() < 2 * (_BEFORE + _AFTER):
        return None
    response, light = (_residual(each[known], inlets[known]) for each in (response, light))

    start = (peak - _BEFORE) * width
    delays, residence, kernels = _responses(width)
    delays = delays + start
    gain = np.maximum(kernels @ (light.T @ response), 0)
    power = np.einsum("kj,kj->k", kernels @ (light.T @ light), kernels)
    total = response @ response
    squares = total - gain**2 / np.maximum(power, 1e-300)
    best = int(np.argmin(squares))
    if not squares[best] < (1 - _LEAST_R2) * total:
        return None
    in_step = (delays >= -width / 4) & (delays <= max(_RIG_DELAY, _PIPE_SHARE * residence[best]))
    resolution = max(30.0, 30 * round(width / 120))
    if squares[in_step].min(initial=total) < _CLEARLY_WORSE * squares[best]:
        return Lag(0.0, resolution, from_clouds=True)
    seconds = round((delays[best] - _USUAL_RIG_DELAY) / resolution) * resolution
    return Lag(seconds, resolution, from_clouds=True)


def _history(values: Array, length: int) -> Array:
    """Column j holds the value j steps earlier."""
    return sliding_window_view(np.r_[np.full(length - 1, np.nan), values], length)[:, ::-1]


def _residual(values: Array, regressors: Array) -> Array:
    return np.asarray(values - regressors @ np.linalg.lstsq(regressors, values)[0])


def _peak_of_correlation(d_sun: Array, response: Array, usable: Mask, width: float) -> int:
    """In grid steps by which the response comes later."""
    spread = np.zeros(len(d_sun))
    spread[usable] = response
    size = 1 << len(d_sun).bit_length()
    spectrum = np.fft.rfft(spread, size) * np.fft.rfft(np.nan_to_num(d_sun), size).conj()
    reach = int(_WIDEST_LAG / width)
    lags = np.arange(-reach, reach + 1)
    return int(lags[np.argmax(np.fft.irfft(spectrum, size)[lags])])


def _responses(width: float) -> tuple[Array, Array, Array]:
    """Delay, residence time and weights on the grid, for each response that is tried."""
    from scipy.special import gammaincc

    fine = 12  # delays per grid step
    length = (_BEFORE + _AFTER) * fine
    time = (np.arange(length) + 0.5) * width / fine
    shapes = np.array([gammaincc(n, n * time / t) for t in _RESIDENCE_TIMES for n in _TANKS])
    shifts = np.arange((_BEFORE + 2) * fine)
    # Between two readings the irradiance is taken as a straight line.
    steps = (shifts[:, None, None] / fine + time[:, None] / width) - np.arange(_BEFORE + _AFTER)
    kernels = shapes @ np.maximum(1 - np.abs(steps), 0)
    return (
        np.repeat(shifts * width / fine, len(shapes)),
        np.tile(np.repeat(_RESIDENCE_TIMES, len(_TANKS)), len(shifts)),
        kernels.reshape(-1, _BEFORE + _AFTER),
    )


def _from_days(width: float, sun: Array, inlet: Array, outlet: Array, flow: Array) -> Lag | None:
    """The shift at which heat is best explained by irradiance and inlet temperature."""
    heat = flow * (outlet - inlet)
    heat[~(np.abs(np.gradient(inlet)) < width / 600)] = np.nan  # over 6 K/h stores heat
    reach = int(_WIDEST_LAG / width)
    lags = np.arange(-reach, reach + 1)
    rows = np.flatnonzero(np.isfinite(heat))[:: 1 + np.isfinite(heat).sum() // 2000]
    counts, unexplained = np.zeros(len(lags)), np.ones(len(lags))
    for at, lag in enumerate(lags):
        known = rows[np.isfinite(sun[rows - lag])]
        counts[at] = len(known)
        if len(known) >= _FEWEST_DAY_POINTS:
            others = np.column_stack([np.ones(len(known)), inlet[known]])
            y, x = _residual(np.column_stack([heat[known], sun[known - lag]]), others).T
            unexplained[at] = 1 - max(x @ y, 0) ** 2 / max((x @ x) * (y @ y), 1e-300)
    best = int(np.argmin(np.where(counts >= _LEAST_OVERLAP * counts.max(), unexplained, 1)))
    if (
        abs(lags[best]) * width < max(_LEAST_DAY_LAG, 1.5 * width)
        or unexplained[best] > 1 - _LEAST_DAY_R2
        or unexplained[reach] < _DAY_CLEARLY_WORSE * unexplained[best]
    ):
        return None
    resolution = max(900.0, width)
    return Lag(round(lags[best] * width / resolution) * resolution, resolution, from_clouds=False)


def _other_day(
    width: float, sun: Array, inlet: Array, outlet: Array, flow: Array
) -> tuple[float, bool] | None:
    """The lag [s] if the heat follows another day's irradiance best, and whether that is clear.

    By the energy balance, G is linear in the heat, T_m and dT_m/dt. That is regressed at every
    lag, on the changes from step to step: they differ between days more than the levels do.
    """
    heat, mean = flow * (outlet - inlet), (inlet + outlet) / 2
    terms = np.column_stack([heat, np.roll(heat, -1), mean, np.gradient(mean)])
    d_sun, d_terms = (np.diff(v, axis=0, prepend=np.nan) for v in (sun, terms))
    reach = int(_WIDEST_DATE_ERROR / width)
    lags = np.arange(-reach, reach + 1)
    own_day = np.abs(lags) * width <= _WIDEST_LAG
    counts, residual, total = _regress_at_lags(d_sun, d_terms, lags)
    best = int(np.argmax(np.where(counts >= _FEWEST_DAY_POINTS, total - residual, -1)))
    unexplained = residual[best] / total[best]
    if own_day[best] or counts[best] < _FEWEST_DAY_POINTS or unexplained > 1 - _LEAST_DATE_R2:
        return None
    # A date is more often wrong than a clock is by nearly a day.
    lag, days = lags[best] * width, round(lags[best] * width / DAY) * DAY
    shift = float(days if abs(lag - days) <= width else lag)
    if counts[best] < _FEWEST_DATE_POINTS:
        return shift, False
    # On the same rows, lest a lag win by leaving out a day with a fault.
    d_terms[np.isnan(np.roll(d_sun, lags[best]))] = np.nan
    counts, residual, total = _regress_at_lags(d_sun, d_terms, lags[own_day])
    enough = counts >= max(_LEAST_OVERLAP * counts.max(), _FEWEST_DAY_POINTS)
    rival = (residual / total)[enough].min(initial=1.0)
    return shift, bool(rival > max(_DATE_CLEARLY_WORSE * unexplained, 1 - _LEAST_DATE_R2))


def _regress_at_lags(y: Array, x: Array, lags: Indices) -> tuple[Array, Array, Array]:
    """Rows, and residual and total sum of squares, of y(t − lag) regressed on the columns x(t).

    The sums of the normal equations are cross-correlations, so an FFT gives them for all lags.
    """
    size = 1 << len(y).bit_length()
    has_y, has_x = np.isfinite(y), np.asarray(np.isfinite(x).all(axis=1))
    y, columns = np.where(has_y, y, 0), np.where(has_x, x.T, 0)
    columns /= np.maximum(np.linalg.norm(columns, axis=1, keepdims=True), 1e-300)

    def sums(of_x: Array | Mask, of_y: Array | Mask) -> Array:
        spectrum = np.fft.rfft(of_x, size) * np.fft.rfft(of_y, size).conj()
        return np.moveaxis(np.fft.irfft(spectrum, size)[..., lags], -1, 0)

    ridge = 1e-9 * np.eye(len(columns))  # for lags without rows, and terms that never change
    xx, xy = sums(columns[:, None] * columns, has_y) + ridge, sums(columns, y)
    counts = sums(has_x, has_y).round()
    total = sums(has_x, y**2) + _SUN_NOISE**2 * np.maximum(counts, 1)
    explained = np.einsum("li,li->l", xy, np.linalg.solve(xx, xy[..., None])[..., 0])
    return counts, total - explained, total


def check_stamps(rig: Rig, readings: Blocks, samples: Blocks) -> Iterator[Finding]:
    """Means that are stamped at one end of their interval are half a step off the sun."""
    step, mount = readings.step, rig.mount
    if rig.stamp_known or mount is None or mount.tracking != "fixed":
        return
    if not _LEAST_MEAN <= step < np.inf or (moments := clear_moments(readings, mount)) is None:
        return
    halves = np.arange(-8, 9) / 4
    misfit = np.array([moments.least_misfit(moments.angles(mount, h * step / 2)) for h in halves])
    clear = misfit.min(axis=0) < CLEAR
    if np.count_nonzero(clear) < _FEWEST_CLEAR_DAYS:
        return
    pooled = np.average(misfit[:, clear], axis=1, weights=moments.counts[clear])
    best = halves[np.argmin(pooled)]
    declared, mended = pooled[halves == 0].item(), pooled[halves == np.sign(best)].item()
    if abs(abs(best) - 1) > _NEAR_HALF_STEP or declared < _STAMP_RATIO * mended:
        return
    stamp, side = ("end", "behind") if best < 0 else ("start", "ahead of")
    yield Finding(
        code="means-stamped-at-end",
        # Few loggers stamp the start, and a pyranometer that is turned by 2° looks the same.
        severity="warning" if stamp == "end" else "note",
        message=f"On clear days the irradiance runs {step / 2:g} s {side} the sun, which is half "
        f"the time between rows. If each row is a mean that is stamped at its {stamp}, set "
        f'log.stamp = "{stamp}"; as it is, a5 and the IAM are biased. Otherwise set log.stamp = '
        '"instant", and check the clock, site.azimuth and how the pyranometer is aligned.',
        mend={"log.stamp": stamp},
    )
