import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliotest_dashboards.numbers import format_estimate, round_to_uncertainty, significant
from heliotest_models.results.base import Estimate


@pytest.mark.parametrize(
    ("value", "u", "expected"),
    [
        pytest.param(10.05762, 0.027, ("10.058", "0.027"), id="the-example-of-GUM-7.2.6"),
        pytest.param(10623, 1280, ("10600", "1300"), id="hundreds"),
        pytest.param(3.14159, 0.0996, ("3.14", "0.10"), id="u-rounds-up-a-decade"),
        pytest.param(-0.0001, 0.25, ("0.00", "0.25"), id="zero-has-no-sign"),
        pytest.param(0.72, 1e-16, ("0.720000", "0.000000"), id="noise-free"),
        pytest.param(2.34e-8, 4.1e-9, ("2.34e-8", "0.41e-8"), id="as-small-as-a8"),
        pytest.param(0, 0, ("0", "0"), id="a-dropped-term"),
    ],
)
def test_a_value_is_rounded_to_its_uncertainty(value, u, expected):
    assert round_to_uncertainty(value, u) == expected


@given(st.floats(-1e5, 1e5), st.floats(1e-3, 1e4), st.sampled_from([0, 3]))
def test_rounding_moves_a_value_by_little_of_its_uncertainty(value, u, decimals):
    shown, _ = round_to_uncertainty(value, u, decimals)
    assert float(shown) == pytest.approx(value, abs=0.053 * u, rel=1e-5)


def test_an_estimate_is_expanded_and_keeps_the_decimals_asked_for():
    estimate = Estimate(value=12.3456, u=0.27)
    assert format_estimate(estimate) == "12.35 ± 0.54"
    assert format_estimate(estimate, min_decimals=3) == "12.346 ± 0.540"
    assert format_estimate(Estimate.undetermined("no sun")) == "not determined"


def test_significant_digits():
    shown = [significant(value, 2) for value in (0.004567, 4567, -9.96, 3.2e-12, 0)]
    assert shown == ["0.0046", "4600", "-10", "3.2e-12", "0"]
