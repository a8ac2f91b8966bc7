"""The time constant and the effective capacity, from all the steps in a log."""

from dataclasses import dataclass

import numpy as np

from heliotest_models.arrays import Array, Mask
from heliotest_models.fitting.noise import small_sample_factor
from heliotest_models.fitting.setup import FitSetup
from heliotest_models.fitting.step_response import DARK, Response, respond
from heliotest_models.fitting.steps import find_steps
from heliotest_models.fitting.trials import Trials, miscalibrated
from heliotest_models.measurements import Measurements
from heliotest_models.results.base import Estimate
from heliotest_models.results.thermal import StepResponse

_LEAD_IN_MIN = 25.0  # s
_MOST_STEPS = 12
_MOST_DRAWN = 100  # rows of a response

NO_STEP = (
    "No shading or uncovering step was found. With steady inlet, flow and sun, log for a few "
    "minutes, cover or uncover the collector at once, and go on until the outlet has settled."
)


@dataclass(frozen=True)
class StepTest:
    responses: list[Response]
    used: Mask  # the samples of these steps
    covered: Mask  # the samples in which the collector was shaded but the pyranometer was not


def analyse_steps(samples: Measurements) -> StepTest:
    """Only the deepest steps count, so that a cover is preferred to a cloud."""
    responses: list[Response] = []
    start_ups: list[Response] = []
    for step in sorted(find_steps(samples), key=lambda step: step.shade):
        deep = not responses or step.shade <= responses[0].step.shade + 0.05
        if not deep or (len(responses) >= _MOST_STEPS and step.onset is not None):
            break
        if (response := respond(samples, step)) is not None:
            assert samples.time is not None
            lead_in = response.instant - samples.time[step.run.start]
            if step.onset is not None or not step.rising or lead_in > 2 * response.time_constant:
                responses.append(response)
            elif lead_in > _LEAD_IN_MIN:
                start_ups.append(response)
    # A pump that starts under the sun looks much like an uncovering soon after the log begins.
    responses = responses or start_ups
    used, covered = np.zeros((2, len(samples)), dtype=bool)
    for response in responses:
        used[response.step.rows] = True
        if response.step.onset is None:
            covered[_under_cover(samples, response)] = True
    return StepTest(responses, used, covered)


def time_constant(test: StepTest) -> Estimate:
    if not test.responses:
        return Estimate.undetermined(NO_STEP)
    value, u = _pooled(test, np.array([response.time_constant for response in test.responses]))
    trials = Trials({"time": value}, {}, np.array([[u**2]]))
    count, shade = len(test.responses), max(response.step.shade for response in test.responses)
    reason = "From one step." if count == 1 else f"The mean of {count} steps."
    if shade > DARK:
        reason += f" {shade:.0%} of the irradiance was left in the shade, so it may be a cloud's."
    return trials.estimate(trials["time"], "s", reason)


def effective_capacity(
    test: StepTest, samples: Measurements, setup: FitSetup, loss: tuple[float, float]
) -> Estimate:
    """ISO 9806's energy balance over the step, C/A = ∫(η0 G − q − U ΔT) dt / (Tm2 − Tm1).

    The settled state stands in for η0 G, which leaves C/A = (2c + U) × the mean delay.
    `loss` is U and its uncertainty [W/(m² K)].
    """
    if not test.responses:
        return Estimate.undetermined(NO_STEP)
    delays = np.array([response.mean_delay for response in test.responses])
    parts = [samples.take(response.step.rows) for response in test.responses]

    def capacities(parts: list[Measurements]) -> Array:
        rates = np.array([np.mean(part.flow * part.heat_capacity) for part in parts]) / setup.area
        return np.asarray((2 * rates + loss[0]) * delays)

    nominal = capacities(parts)
    shifts = {"assumed a1": np.array([loss[1] * delays.mean()])}
    for sensor in sorted({"flow", "area"} & set(setup.biases)):
        shifted = capacities([miscalibrated(part, sensor, setup.biases) for part in parts])
        shifts[sensor] = np.array([np.mean(shifted - nominal)])
    value, u = _pooled(test, nominal)
    trials = Trials({"capacity": value}, shifts, np.array([[u**2]]))
    return trials.estimate(trials["capacity"], "J/(m² K)")


def step_responses(test: StepTest, samples: Measurements) -> list[StepResponse]:
    """The measured course of each step, in time order."""
    courses = []
    for response in sorted(test.responses[:_MOST_STEPS], key=lambda response: response.instant):
        rows = samples.take(response.step.rows)
        rows = rows.take(slice(None, None, -(-len(rows) // _MOST_DRAWN)))
        assert rows.time is not None
        before, after = response.levels
        courses.append(
            StepResponse(
                rising=response.step.rising,
                time_constant=response.time_constant,
                elapsed=(rows.time - response.instant).round(1).tolist(),
                share=((rows.rise - before) / (after - before)).round(4).tolist(),
            )
        )
    return courses


def _pooled(test: StepTest, values: Array) -> tuple[float, float]:
    """The mean of a quantity that scales with the time constant, and its u."""
    shares = np.array([response.u / response.time_constant for response in test.responses])
    value = float(np.average(values, weights=shares**-2))
    # The steps share the fitted shape's error, so repeating them does not shrink it.
    u = float(shares.min() * value)
    if len(values) > 1:
        scatter = np.sqrt(np.average((values - value) ** 2, weights=shares**-2) / (len(values) - 1))
        u = float(np.hypot(u, scatter * small_sample_factor(max(len(values) - 1, 3))))
    return value, u


def _under_cover(samples: Measurements, response: Response) -> slice:
    """From the step to where the rise is high again, or was; the run's end if it never is."""
    assert samples.time is not None
    rows, run, rise = response.step.rows, response.step.run, samples.rise
    middle = (rise[rows.start] + rise[rows.stop - 1]) / 2
    passing = rows.start + int(np.argmax((rise[rows] > middle) == response.step.rising))
    if not response.step.rising:
        return slice(
            rows.start,
            rows.stop + int(np.argmax(np.append(rise[rows.stop : run.stop] > middle, True))),
        )
    lit = np.flatnonzero(rise[run.start : rows.start] > middle)
    if not len(lit):
        return slice(run.start, passing)
    shaded = samples.time[run.start + lit[-1]] - 2 * response.time_constant
    return slice(max(int(np.searchsorted(samples.time, shaded)), run.start), passing)
