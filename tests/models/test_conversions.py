"""The check values are those of the test-methods reference, at c = 83.6 W/(m² K)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heliotest_models import conversions

RATE = 83.6


def test_mean_to_inlet():
    assert conversions.mean_to_inlet(0.7290, 3.51, RATE) == pytest.approx((0.7140, 3.438), rel=1e-4)


@given(st.floats(0.1, 0.9), st.floats(0.5, 20), st.floats(15, 200))
def test_inlet_to_mean_undoes_mean_to_inlet(eta0, a1, rate):
    there = conversions.mean_to_inlet(eta0, a1, rate)
    assert conversions.inlet_to_mean(*there, rate) == pytest.approx((eta0, a1))


def test_quarter_flow_and_two_in_series():
    assert conversions.flow_factor(4.0, RATE, RATE / 4) == pytest.approx(0.9305, abs=5e-5)
    assert conversions.series_factor(4.0, RATE, 2) == pytest.approx(0.9761, abs=5e-5)


def test_modules_in_series_are_one_long_module():
    assert conversions.series_factor(4.0, RATE, 3) == pytest.approx(
        conversions.flow_factor(4.0, RATE, RATE / 3)
    )


def test_another_area_keeps_the_watts():
    assert 0.8 * conversions.area_factor(2.0, 2.5) * 2.5 == pytest.approx(0.8 * 2.0)


def test_secant_meets_the_curve_at_its_end():
    assert conversions.linear_loss(3.51, 0.017, 50) * 50 == pytest.approx(729.02 - 511.02)


def test_hemispherical_efficiency_of_the_keymark_sheet():
    eta0_hem = conversions.hemispherical_efficiency(0.739, 0.91)
    assert eta0_hem == pytest.approx(0.72902, abs=5e-6)
    assert conversions.beam_efficiency(eta0_hem, 0.91) == pytest.approx(0.739)


def test_isotropic_kd_is_the_integral_over_the_sky():
    angle = np.linspace(0, np.pi / 2, 20001)[:-1]
    modifier = np.maximum(1 - 0.2 * (1 / np.cos(angle) - 1), 0)
    integral = np.trapezoid(modifier * np.sin(2 * angle), angle)
    assert conversions.isotropic_kd(0.2) == pytest.approx(integral, abs=1e-5)
