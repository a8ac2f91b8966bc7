"""Whether the rows suit the kind of collector: the channels and keys it needs, and one flow."""

from collections.abc import Iterator, Mapping

import numpy as np

from heliotest_models.measurements import Measurements
from heliotest_models.methods.choice_of_iam import RISING_IAM
from heliotest_models.methods.fit_state import FitState
from heliotest_models.methods.setup import FitSetup
from heliotest_models.results.base import COVERAGE, Finding
from heliotest_models.results.thermal import Modifier

_ONE_FLOW = 1.1 / 0.9  # the highest over the lowest: ISO 9806's ±10% from point to point
_SEVERALFOLD = 2.0  # halving 0.02 kg/(s m²) takes 2.5% from a flat plate's F_R, more if laminar
_SEVERALFOLD_IN_A_PLANT = 3.0  # whose controller sets the flow


def check_suitability(states: Mapping[str, FitState], setup: FitSetup) -> list[Finding]:
    """`states` holds each method's fit, by its part of the results."""
    states = {part: state for part, state in states.items() if state.fit is not None}
    if not states:
        return []
    fitted = {part: state.equation.data for part, state in states.items()}
    return [
        *_missing_channels(next(iter(fitted.values())), setup),
        *_missing_keys(list(states.values()), setup),
        *_flow(fitted, setup),
    ]


def check_iam_table(modifier: Modifier | None, setup: FitSetup) -> Iterator[Finding]:
    """A flat cover's K cannot exceed 1, whatever b0 the whole range of angles gives."""
    for angle, k in modifier.table.items() if modifier and setup.kind.flat_cover else ():
        if k.value and k.u and not k.reason and k.value - COVERAGE * k.u > 1:
            message = f"The IAM is {k.value:.3f} at {angle}°: {RISING_IAM}"
            yield Finding(code="modifier-above-one", severity="warning", message=message)
            return


def _missing_keys(states: list[FitState], setup: FitSetup) -> Iterator[Finding]:
    kind = setup.kind
    loss = min((s.fit.values[s.slope] for s in states if s.fit and s.has(s.slope)), default=0.0)
    if not kind.declared and loss > kind.greatest_loss and not kind.one_flow_per_fit:
        yield Finding(
            code="kind-not-declared",
            severity="warning",
            message=f"The collector loses {loss:.1f} W/(m² K), as one without a cover does. Wind "
            "and sky then act on it, and a glazed collector's equation takes them for efficiency "
            'and heat loss. Set collector.kind to "unglazed", or to "flat-plate" if it is glazed.',
        )
    assumed = any("kd" in s.equation.held and s.equation.usual_sky.diffuse for s in states)
    if kind.has_acceptance_angle and kind.biaxial_iam and kind.concentration is None and assumed:
        yield Finding(
            code="concentration-not-declared",
            severity="warning",
            message="Where Kd is not measured it is taken as 0.04, as for a concentration of 10 or "
            "more. A fixed CPC has 0.3 to 0.9, which changes η0,b, the power under hazy and grey "
            "skies and the yearly yield. Set collector.concentration.",
        )


def _missing_channels(rows: Measurements, setup: FitSetup) -> Iterator[Finding]:
    if setup.kind.wind_and_sky_sensitive and rows.longwave is None:
        yield Finding(
            code="sky-estimated",
            severity="warning",
            message="The long-wave irradiance was not logged, and an uncovered absorber radiates "
            "to the sky. It is estimated from the air's temperature and the clouds, and the "
            "uncertainties include that. Add channels.longwave.",
        )
    if setup.kind.wind_and_sky_sensitive and rows.wind is None:
        yield Finding(
            code="wind-not-logged",
            severity="warning",
            message="The wind was not logged, so the parameters of this uncovered absorber hold "
            "only for the test's own wind. Add channels.wind.",
        )
    if setup.kind.concentrates and rows.diffuse is None:
        yield Finding(
            code="beam-not-logged",
            severity="warning",
            message="The beam, which is what a concentrator uses, was not logged apart from the "
            "diffuse light. A clear sky's diffuse irradiance is assumed, and the uncertainties "
            "include that, but no cloud. Add channels.dni; if channels.irradiance is in truth "
            "the beam, name it channels.beam.",
        )


def _flow(fitted: Mapping[str, Measurements], setup: FitSetup) -> Iterator[Finding]:
    if setup.kind.one_flow_per_fit:
        return
    pooled = setup.settings.pool_flows
    # On the mean temperature, a plant's parameters hardly depend on its flow.
    flows = [rows.flow for part, rows in fitted.items() if part == "steady_state" or not pooled]
    ranges = [np.percentile(flow, [5, 95]) for flow in flows]
    low, high = max(ranges, key=lambda ends: ends[1] / ends[0], default=(1.0, 1.0))
    severalfold = high / low >= (_SEVERALFOLD_IN_A_PLANT if pooled else _SEVERALFOLD)
    if severalfold or (high / low > _ONE_FLOW and not pooled):
        yield Finding(
            code="flow-varies",
            severity="warning" if severalfold else "note",
            message=f"The flow ranges from {low:.3g} to {high:.3g} kg/s, and F_R depends on it"
            + (", so the parameters hold for none of these flows. " if severalfold else ". ")
            + "Keep it within ±10%, or leave the other flows out with [[exclude]].",
        )
