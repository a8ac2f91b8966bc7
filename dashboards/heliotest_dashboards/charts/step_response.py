"""The steps that gave the time constant."""

from collections.abc import Sequence

import altair as alt

from heliotest_dashboards import theme
from heliotest_dashboards.blocks import Figure, Key
from heliotest_dashboards.charts.linking import layered
from heliotest_dashboards.charts.marks import DASHED, chart_of, x_axis, y_axis
from heliotest_models.results.thermal import SHARE_AT_TIME_CONSTANT, StepResponse

_AT_TIME_CONSTANT = 100 * SHARE_AT_TIME_CONSTANT  # %
_KEYS = {False: Key("Shaded", theme.BLUE), True: Key("Uncovered", theme.ORANGE)}


def step_figure(steps: Sequence[StepResponse]) -> Figure | None:
    """Each step's measured course, with its time constant marked."""
    if not steps:
        return None
    x = x_axis("elapsed", "Time since the step [s]")
    y = y_axis("share", "Share of the change [%]")
    layers = [
        chart_of([{"share": _AT_TIME_CONSTANT}])
        .mark_rule(color=theme.GREY, strokeDash=DASHED)
        .encode(y=y)
    ]
    tip = alt.Tooltip("elapsed:Q", title="Time constant [s]", format=".1f")
    for step in steps:
        colour = _KEYS[step.rising].colour
        course = chart_of(
            {"elapsed": elapsed, "share": round(100 * share, 1)}
            for elapsed, share in zip(step.elapsed, step.share, strict=True)
        )
        crossing = chart_of([{"elapsed": step.time_constant, "share": _AT_TIME_CONSTANT}])
        layers += [
            course.mark_line(color=colour, strokeWidth=1.2).encode(x=x, y=y),
            crossing.mark_point(color=colour, filled=True, size=60).encode(x=x, y=y, tooltip=tip),
        ]
    keys = [key for rising, key in _KEYS.items() if any(step.rising == rising for step in steps)]
    keys.append(Key(f"{_AT_TIME_CONSTANT:.1f}%", theme.GREY, "dash"))
    caption = "The measured temperature rise. A dot marks each step's time constant."
    return Figure("Response to a step", layered(*layers), caption, keys)
