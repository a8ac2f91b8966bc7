import pytest

from heliotest_models.errors import InputError
from support.log_text import message, parse


def column(folder, cells, *, beside="20", channel="irradiance", separator=";", **form):
    lines = [f"A{separator}B", *(f"{beside}{separator}{cell}" for cell in cells)]
    return parse(folder, lines, time=None, columns={"inlet": "A", channel: "B"}, **form)


@pytest.mark.parametrize(
    ("cells", "beside", "expected"),
    [
        (["998,5", "1.002,5"], "20", [998.5, 1002.5]),
        (["998.5", "1,002.5"], "20", [998.5, 1002.5]),
        (["998", "1.002"], "20,5", [998, 1002]),
        (["998", "1,002"], "20.5", [998, 1002]),
        (["1,725", "1,731"], "20,123", [1.725, 1.731]),
        (["1.725", "1.731"], "20", [1.725, 1.731]),
        (["1.72", "1.725", "1.73"], "20,5", [1.72, 1.725, 1.73]),
        (["1.72", "1,73", "1.74"], "20.5", [1.72, 1.73, 1.74]),
        (["1.72", "1,725", "1.74"], "20.5", [1.72, 1.725, 1.74]),
        (["888.8", "1,003", "40.5", "1,004"], "20.5", [888.8, 1003, 40.5, None]),
        (["1\u00a0002,5", "1 003,5", "1'004,5"], "20,5", [1002.5, 1003.5, 1004.5]),
        (["+9.01E+02", "9,02e2", " 903 ", "9.04D+02"], "20.5", [901, 902, 903, 904]),
        (["−1.5", "(2.5)", "3.5-", "４.５", "1.0"], "20.5", [-1.5, -2.5, -3.5, 4.5, 1]),
        (["900 W/m²", "901,5 W/m²"], "20,5", [900, 901.5]),
        (["900", "901", "0.9 kW/m²"], "20.5", [900, 901, None]),
        (["900", "9.0.1", "1,2,3", "ca. 900"], "20.5", [900, None, None, None]),
    ],
)
def test_spellings(tmp_path, cells, beside, expected):
    assert column(tmp_path, cells, beside=beside).rows["irradiance"].to_list() == expected


def test_flags_may_be_words(tmp_path):
    log = column(tmp_path, ["1", "True", "no", "0", "perhaps"], channel="use")
    assert log.rows["use"].to_list() == [1, 1, 0, 0, None]


def test_quoted_decimal_commas_between_commas(tmp_path):
    log = column(tmp_path, ['"998,5"', "999", '"1000,25"'], beside='"20,125"', separator=",")
    assert log.rows.select("inlet", "irradiance").rows() == [
        (20.125, v) for v in (998.5, 999, 1000.25)
    ]


def test_bare_decimal_commas_between_commas_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .*both as separator and as decimal mark"):
        parse(tmp_path, ["Time,T_in,G", *["2026-06-15 10:00,20,5,900,5"] * 3])


def test_a_mark_that_nothing_settles_is_asked_for(tmp_path):
    with pytest.raises(InputError, match=r'(?s)line 3: "1.002".*log.decimal'):
        column(tmp_path, ["998", "1.002"])
    assert column(tmp_path, ["998", "1.002"], decimal=",").rows["irradiance"][1] == 1002
    assert column(tmp_path, ["998", "1.002"], decimal=".").rows["irradiance"][1] == 1.002


def test_a_decimal_mark_that_shows_only_after_a_night_of_zeros(tmp_path):
    log = column(tmp_path, ["0"] * 1000 + ["1,234", "12,5"])
    assert log.rows["irradiance"].to_list()[-2:] == [1.234, 12.5]


MARKS = [
    "NAN",
    "-9999",
    "9.9E37",
    "-9.90000000E+37",
    "OVERLOAD",
    "",
    "#N/A",
    "---",
    "inf",
    "-999.9",
]


@pytest.mark.parametrize("channel", ["outlet", "flow", "irradiance"])
def test_marks_are_missing_and_counted(tmp_path, channel):
    log = column(tmp_path, ["50.5", *MARKS, "50.6"], channel=channel)
    assert log.rows[channel].to_list() == [50.5, *[None] * len(MARKS), 50.6]
    assert (log.missing, log.rejected, log.findings) == ({channel: len(MARKS)}, {}, [])


@pytest.mark.parametrize(
    ("channel", "cells", "missing"),
    [
        ("irradiance", [888.7, 888.8, 888.8, 888.8, 888.9], 0),
        ("irradiance", [300, 888.8, 250, 999.9, 310], 0),
        ("irradiance", [888.8] * 5, 5),
        ("irradiance", [500, 888.8, 888.8, 888.8, 510, 900], 3),
        ("outlet", [50, 888.8, 51, -88.8, 52], 2),
        ("flow", [72, 888.8, 73], 1),
        ("flow", [885, 888.8, 890, 999.9, 1001], 0),
        ("pressure", [999.9] * 5, 0),
        ("diffuse", [-80, -88.8, -95], 0),
    ],
)
def test_a_reading_is_told_from_a_mark_of_the_same_value(tmp_path, channel, cells, missing):
    assert column(tmp_path, cells, channel=channel).rows[channel].null_count() == missing


def test_unknown_words_are_named_until_they_are_listed(tmp_path):
    cells = ["900.5", "Bruch", "-1", "901.5"]
    assert 'line 3: "Bruch"' in message(column(tmp_path, cells), "log-cells-unreadable")
    log = column(tmp_path, cells, missing=["Bruch", -1])
    assert (log.missing, log.findings) == ({"irradiance": 2}, [])
