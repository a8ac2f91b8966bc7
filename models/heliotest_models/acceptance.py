"""The [acceptance] table of test.toml, and the verdicts on it."""

from heliotest_models.schema import Positive, Table


class Criteria(Table):
    fr_ta_min: Positive | None = None
    fr_ul_max: Positive | None = None
