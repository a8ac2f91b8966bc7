import pytest
from pydantic import ValidationError

from heliotest_models.acceptance import Criteria, judge
from heliotest_models.results.base import Estimate
from heliotest_models.results.thermal import SteadyState

UNKNOWN = Estimate.undetermined("one inlet temperature")
FIT = SteadyState(
    points=16,
    fr_ta=Estimate(value=0.70, u=0.01),
    fr_ul=Estimate(value=4.0, u=0.1),
    **dict.fromkeys(["b0", "eta0_hem", "a1", "a2"], UNKNOWN),
)


def outcomes(fit=FIT, trustworthy=True, **criteria):
    return [v.outcome for v in judge(Criteria(**criteria), fit, trustworthy).verdicts]


@pytest.mark.parametrize(
    ("criteria", "expected"),
    [
        ({"fr_ta_min": 0.679}, "pass"),
        ({"fr_ta_min": 0.681}, "inconclusive"),
        ({"fr_ta_min": 0.719}, "inconclusive"),
        ({"fr_ta_min": 0.721}, "fail"),
        ({"fr_ul_max": 4.21}, "pass"),
        ({"fr_ul_max": 4.19}, "inconclusive"),
        ({"fr_ul_max": 3.81}, "inconclusive"),
        ({"fr_ul_max": 3.79}, "fail"),
        ({"fr_ta_declared": 0.71}, "pass"),
        ({"fr_ta_declared": 0.71, "fr_ta_tolerance": 0}, "inconclusive"),
        ({"fr_ta_declared": 0.76}, "fail"),
    ],
)
def test_guard_band_is_two_standard_uncertainties(criteria, expected):
    assert outcomes(**criteria) == [expected]


def test_nothing_passes_or_fails_without_a_trusted_value():
    criteria = {"fr_ta_min": 0.1, "fr_ul_max": 1.0}
    assert outcomes(**criteria) == ["pass", "fail"]
    assert outcomes(trustworthy=False, **criteria) == ["inconclusive"] * 2
    assert outcomes(fit=None, **criteria) == ["inconclusive"] * 2
    verdict = judge(Criteria(fr_ul_max=5), FIT.model_copy(update={"fr_ul": UNKNOWN}), True)
    assert "one inlet temperature" in verdict.verdicts[0].reason


@pytest.mark.parametrize(
    "criteria", [{}, {"fr_ta_min": 70}, {"fr_ul_max": 5, "fr_ta_tolerance": 0.1}]
)
def test_meaningless_criteria_are_refused(criteria):
    with pytest.raises(ValidationError):
        Criteria(**criteria)
