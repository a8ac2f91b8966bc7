"""Damaged lines are counted, and never read as values."""

import gzip

import pytest

from heliotest_models.errors import InputError
from support.log_text import HEADER, message, minutes, parse

POINTS = {"time": None, "columns": {"inlet": "T_in", "irradiance": "G"}}


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("2026-06-15 10:05:00,20,05,905.0", "line with too many fields"),
        ("2026-06-15 10:05:00,20.05905.0", "line with too few fields"),
        ("2026-06-15 10:05:00,20.2026-06-15 10:06:00,20.06,906.0", "line with too many fields"),
        ("2026-06-2026-06-15 10:06:00,20.06,906.0", "unreadable time"),
        ("2026-06-15 10:05:00,2\0\0\0.05,905.0", "garbled line"),
        ("\0" * 3_000_000, "garbled line"),
        ("2026-06-15 10:05:00,\0\r\x03\r,905.0", "garbled line"),
        ('"2026-06-15 10:05', "line with too few fields"),
        ("2026-06-31 10:05:00,20.05,905.0", "unreadable time"),
        ("2026-06-15 25:05:00,20.05,905.0", "unreadable time"),
        ("2026-06-15 10:05:00+0,20.05,905.0", "unreadable time"),
        (",20.05,905.0", "unreadable time"),
        ("Pump restarted", "line with too few fields"),
        ("Total,200.5,9050", "line of totals or means"),
    ],
    ids=lambda value: ascii(value[:40]),
)
@pytest.mark.parametrize("place", [0, 5, 10])
def test_a_bad_line_costs_only_itself(tmp_path, line, reason, place):
    rows = minutes(10)
    rows.insert(place, line)
    log = parse(tmp_path, [HEADER, *rows])
    assert log.rows["irradiance"].to_list() == list(range(900, 910))
    assert log.rows["line"].to_list() == [n for n in range(2, 13) if n != place + 2]
    if place or line != "Pump restarted":  # words right under the names are part of the header
        assert log.rejected == {reason: 1}
        assert f"line {place + 2}" in message(log, "log-lines-left-out")


def test_a_shift_shows_even_before_a_remark_column(tmp_path):
    rows = [f"{row},ok" for row in minutes(10)]
    rows[3] = "2026-06-15 10:03:00,20,03,903.0,ok"
    rows[4] = "2026-06-15 10:04:00,20.04904.0,ok"
    rows[5] += ", dome wiped, 3 times"
    log = parse(tmp_path, [f"{HEADER},Note", *rows])
    assert log.rejected == {"line with too many fields": 1, "line with too few fields": 1}
    assert log.rows["irradiance"].to_list() == [900, 901, 902, *range(905, 910)]


def test_quotes_in_remarks_swallow_nothing(tmp_path):
    notes = [
        '3/4" pipe',
        '"a, b"',
        '"two\nlines"',
        '"open',
        "ok",
        'shut"',
        '"say ""hi"", go"',
        "\0",
    ]
    rows = [row.replace(",", f",{note},", 1) for row, note in zip(minutes(8), notes, strict=True)]
    log = parse(tmp_path, ['Time,Note,"T_in\n[°C]",G', *rows])
    assert log.rows["irradiance"].to_list() == list(range(900, 908))
    assert log.rows["line"].to_list() == [3, 4, 5, 7, 8, 9, 10, 11]
    assert (log.rejected, log.stated_units) == ({}, {"inlet": "°C"})


@pytest.mark.parametrize("kept", range(1, 31))
def test_a_last_line_cut_anywhere_is_left_out(tmp_path, kept):
    *whole, last = minutes(6)
    log = parse(tmp_path, "\n".join([HEADER, *whole, last[:kept]]))
    complete = log.rows.drop_nulls()
    assert complete["irradiance"].to_list() == [900, 901, 902, 903, 904]
    assert log.rows.height + sum(log.rejected.values()) == 6


@pytest.mark.parametrize(
    ("above", "last", "kept"),
    [
        (["983", "977", "1006", "893"], "992", True),
        (["983", "977", "1006", "893"], "99", False),
        (["1.63", "1.57", "2.36", "1.96"], "1.1", True),
        (["1.63", "1.50", "2.36", "1.96"], "1.1", False),
        (["1.63", "1.5", "2", "1.96"], "1", True),
        (["0.0331", "0.0329", "0.0332"], "0.0", False),
        (["7.3e-07", "7.25e-07", "7.1e-07"], "7.35", False),
        (["7.3e-07", "7.25e-07", "7.1e-07"], "7.35e-0", False),
        (["7.3e-07", "7.25e-07", "7.1e-07"], "7.35e-", False),
        (["7.3e-07", "7.25e-07", "7.1e-07"], "7e-07", True),
        (["900.1", "901.5", "903.0"], "50.0", True),
        (["1001", "1006", "1003"], "803", True),
    ],
)
def test_a_table_without_a_final_line_end_keeps_a_whole_point(tmp_path, above, last, kept):
    text = "\n".join(["T_in,G", *(f"20.5,{cell}" for cell in [*above, last])])
    log = parse(tmp_path, text, **POINTS)
    assert log.rows["irradiance"].to_list() == [float(c) for c in above + [last] * kept]
    assert log.rejected == ({} if kept else {"cut-off last line": 1})


@pytest.mark.parametrize("last", ["1,0", "1,01", "1,012", "1,012."])
def test_a_last_value_cut_among_its_thousands(tmp_path, last):
    log = parse(tmp_path, f"T_in;G\n20.5;998.0\n20.5;1,001.5\n20.5;{last}", **POINTS)
    assert log.rows["irradiance"].to_list() == [998, 1001.5]


def test_a_gzip_file_that_breaks_off_is_read_up_to_there(tmp_path):
    packed = gzip.compress("\n".join([HEADER, *minutes(600), ""]).encode())
    log = parse(tmp_path, packed[: len(packed) // 2])
    values = log.rows["irradiance"].drop_nulls().to_list()
    assert len(values) > 100
    assert values == list(range(900, 900 + len(values)))
    assert "breaks off" in message(log, "log-cut-off")


def test_totals_under_a_table_are_no_point(tmp_path):
    log = parse(tmp_path, ["Point,T_in,G", "A,20.5,900", "B,40.5,910", "Mean,30.5,905"], **POINTS)
    assert log.rows["inlet"].to_list() == [20.5, 40.5]
    assert log.rejected == {"line of totals or means": 1}


def swapped(rows):
    return [",".join(row.split(",")[::-1]) for row in rows]


@pytest.mark.parametrize("cut", ["", "2026-06-15 10:05:00,20.0", "2026-06"])
def test_a_restart_may_change_the_order_even_on_a_cut_line(tmp_path, cut):
    later = swapped([HEADER.lower(), *minutes(5, start=5)])
    log = parse(
        tmp_path, [HEADER, *minutes(5), cut + later[0], *later[1:], HEADER, *minutes(2, 10)]
    )
    assert log.rows["irradiance"].to_list() == list(range(900, 912))
    assert sum(log.rejected.values()) == bool(cut)


def test_a_line_cut_before_a_restart_is_left_out(tmp_path):
    log = parse(tmp_path, [HEADER, *minutes(3), minutes(1, 3)[0][:-3], HEADER, *minutes(1, 4)])
    assert log.rows["irradiance"].to_list() == [900, 901, 902, 904]
    assert log.rejected == {"cut-off last line": 1}


def test_a_restart_without_a_channel_says_so(tmp_path):
    later = [f"{row},1" for row in minutes(3, start=3)]
    log = parse(tmp_path, [HEADER, *minutes(3), "Time,T_in,Wind,Door", *later])
    assert log.rows["irradiance"].to_list() == [900, 901, 902, None, None, None]
    assert "line 5" in message(log, "log-column-lost")


def test_a_restart_with_all_names_changed_is_not_read_as_the_old_columns(tmp_path):
    log = parse(tmp_path, [HEADER, *minutes(3), "Time,Sun,Inlet", *minutes(3, start=3)[:1]])
    assert log.rows["inlet"].to_list() == [20.0, 20.01, 20.02, None]


def test_statistics_below_the_table_are_no_rows(tmp_path):
    log = parse(tmp_path, [HEADER, *minutes(3), "", "Figure,T_in,G", "Mean,20,901", "Range,0.1,2"])
    assert (log.rows.height, sum(log.rejected.values()), log.missing) == (3, 2, {})


def test_a_restart_in_another_unit_is_refused(tmp_path):
    lines = [HEADER, ",°C,W/m2", *minutes(3), HEADER, ",°F,W/m2", *minutes(3, start=3)]
    with pytest.raises(InputError, match=r'line 6: .* "T_in" changes from °C to °F'):
        parse(tmp_path, lines)


def test_headers_of_empty_runs_are_passed_over(tmp_path):
    later = swapped([HEADER, *minutes(2, start=2)])
    log = parse(tmp_path, [HEADER, HEADER, *minutes(2), HEADER, *later, HEADER])
    assert log.rows["irradiance"].to_list() == [900, 901, 902, 903]
    assert log.rejected == {}
