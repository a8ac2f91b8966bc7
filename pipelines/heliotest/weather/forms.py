"""The forms of hourly weather. Each is tidied, parsed by pvlib, and given its clock's meaning."""

import csv
import io
import json
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from itertools import dropwhile
from typing import Any

from heliotest.weather.sheet import Row, Sheet

DOWNLOAD_AGAIN = "Correct it, or download the file again."
_PVGIS_TIME = "time(UTC)"
_PVGIS_OFFSET = r"irradiance.time.offset(?: \(h\))?"


@dataclass(frozen=True)
class Year:
    """What a form gives. The frame has pvlib's column names, and each hour's start as its index."""

    name: str
    frame: Any
    lines: Sequence[int] | None  # of each row in the file
    latitude: float
    longitude: float
    utc_offset: float  # h, of the index
    # Hours from the index to the instant of the irradiance. None: they are means over the hour.
    instant: float | None = None
    timing_stated: bool = True


@dataclass(frozen=True)
class Form:
    name: str
    recognises: Callable[[Sheet], bool]
    read: Callable[[Sheet], Year]


def _tmy3(sheet: Sheet) -> Year:
    """Each row holds the means of the hour that ends at its stamp, in local standard time."""
    import pandas as pd
    from pvlib.iotools import read_tmy3

    header = sheet.find("Date (MM/DD/YYYY)") or 0
    line, cells = sheet.rows[max(header - 1, 0)]
    noted = len(cells) == 8 and cells[7][:1].isalpha()  # as SolarAnywhere writes it
    site = Row(line, cells[:7] if noted else cells)
    zone, latitude, longitude, _ = _site(sheet, site, 7, "zone, latitude, longitude and altitude")
    names, rows = sheet.rows[header].cells, sheet.rows[header + 1 :]
    _check_stamps(
        sheet, rows, r"(\d\d?)/(\d\d?)/\d{4},(?:[01]?\d|2[0-4]):00(?::00)?,", "MM/DD/YYYY"
    )
    names = ["Date (MM/DD/YYYY)", "Time (HH:MM)", *(name.replace("))", ")") for name in names[2:])]
    text = f"0,,,0,0,0,0\n{','.join(names)}\n{_csv(rows, len(names))}"
    with _parsing(sheet, "TMY3"):
        frame, _ = read_tmy3(io.StringIO(text), coerce_year=1990)
    frame.index -= pd.Timedelta(hours=1)
    name = " ".join(site.cells[1:-5]).title()
    return Year(name, frame, [row.line for row in rows], latitude, longitude, zone)


def _epw(sheet: Sheet) -> Year:
    """As TMY3. PVGIS, though, writes instants in UTC, whatever zone its first line names."""
    from pvlib.iotools import read_epw

    site = sheet.rows[sheet.find("LOCATION") or 0]
    latitude, longitude, zone, _ = _site(sheet, site, 10, "latitude, longitude, zone and altitude")
    rows = list(dropwhile(lambda row: not row.cells[0].isdigit(), sheet.rows))
    _check_stamps(sheet, rows, r"\d{1,4},(\d\d?),(\d\d?),(?:0?[1-9]|1\d|2[0-4]),", "year,month,day")
    text = ",,,,,,0,0,0,0\n" + "header\n" * 6 + "," * 34 + "\n" + _csv(rows, 35)
    with _parsing(sheet, "EPW"):
        frame, _ = read_epw(io.StringIO(text), coerce_year=2000)  # a leap year takes any date
    lines = [row.line for row in rows]
    offset = _stated(sheet, _PVGIS_OFFSET)
    if offset is None and "ECMWF/ERA" not in site.cells:
        return Year(site.cells[1], frame, lines, latitude, longitude, zone)
    instant = 0.0 if offset is None else 1 + offset  # counted from the end of the hour
    return Year("PVGIS", frame, lines, latitude, longitude, 0.0, instant, offset is not None)


def _pvgis_csv(sheet: Sheet) -> Year:
    """pvlib's CSV parser takes exactly 8,760 clean rows, so the cells go to it as JSON."""
    header = sheet.find(_PVGIS_TIME) or 0
    names = [_PVGIS_TIME, *sheet.rows[header].cells[1:]]
    rows = sheet.rows[header + 1 :]
    while rows and not rows[-1].cells[0][:1].isdigit():  # the legend
        rows = rows[:-1]
    _check_stamps(sheet, rows, r"\d{4}(\d\d)(\d\d):(?:[01]\d|2[0-3])[0-5]\d,", "YYYYMMDD:HHMM")
    records = [dict(zip(names, row.cells, strict=False)) for row in rows]
    return _pvgis(sheet, records, [row.line for row in rows])


def _pvgis_json(sheet: Sheet) -> Year:
    try:
        records = json.loads(sheet.text)["outputs"]["tmy_hourly"]
    except json.JSONDecodeError as error:
        raise sheet.refusal(error.lineno, f"not valid JSON ({error.msg})", DOWNLOAD_AGAIN) from None
    except (KeyError, TypeError):
        raise sheet.refusal(None, "it has no outputs.tmy_hourly", DOWNLOAD_AGAIN) from None
    return _pvgis(sheet, records, None)


def _pvgis(sheet: Sheet, records: object, lines: list[int] | None) -> Year:
    """Irradiances are those of an instant: the stamp in UTC, plus the offset in the header."""
    from pvlib.iotools import read_pvgis_tmy

    latitude, longitude = (
        _stated(sheet, rf"{name}(?: \(decimal degrees\))?") for name in ("latitude", "longitude")
    )
    if latitude is None or longitude is None:
        raise sheet.refusal(None, "its header gives no latitude and longitude", DOWNLOAD_AGAIN)
    outputs = {"months_selected": [], "tmy_hourly": records}
    content = {"inputs": {}, "meta": {"inputs": {}}, "outputs": outputs}
    with _parsing(sheet, "PVGIS"):
        frame, _ = read_pvgis_tmy(io.StringIO(json.dumps(content)), pvgis_format="json")
        minutes = float(frame.index[0].minute)
    frame = frame.rename(columns={"IR(h)": "ghi_infrared", "longwave_down": "ghi_infrared"})
    offset = _stated(sheet, _PVGIS_OFFSET)
    instant = minutes / 60 or offset or 0.0
    stated = offset is not None or minutes > 0
    return Year("PVGIS", frame, lines, latitude, longitude, 0.0, instant, stated)


def _is_epw(sheet: Sheet) -> bool:
    site = sheet.find("LOCATION")
    return site is not None and (
        len(sheet.rows[site].cells) >= 10 or sheet.find("DATA PERIODS") is not None
    )


FORMS = (
    Form("TMY3", lambda sheet: sheet.find("Date (MM/DD/YYYY)") is not None, _tmy3),
    Form("EPW", _is_epw, _epw),
    Form("PVGIS CSV", lambda sheet: sheet.find(_PVGIS_TIME) is not None, _pvgis_csv),
    Form("PVGIS JSON", lambda sheet: not sheet.rows and "tmy_hourly" in sheet.text, _pvgis_json),
)


def _site(sheet: Sheet, row: Row, fields: int, expected: str) -> list[float]:
    """The four numbers that end a site's line."""
    try:
        if len(row.cells) >= fields:
            return [float(cell) for cell in row.cells[-4:]]
    except ValueError:
        pass
    cause = f"the site's line should have {fields} fields, the last four being its {expected}"
    raise sheet.refusal(row.line, cause, DOWNLOAD_AGAIN)


def _stated(sheet: Sheet, label: str) -> float | None:
    """The number after a label in a PVGIS header, whether CSV, EPW or JSON."""
    found = re.search(rf'{label}"?: *(-?\d+(?:[.,]\d+)?)', sheet.text, re.IGNORECASE)
    return float(found[1].replace(",", ".")) if found else None


def _check_stamps(sheet: Sheet, rows: list[Row], stamp: str, date_form: str) -> None:
    """pvlib's errors name no line, so find a bad stamp first. The groups are month and day."""
    if not rows:
        raise sheet.refusal(None, "there are no hours below the header", DOWNLOAD_AGAIN)
    pattern = re.compile(stamp)
    for line, cells in rows:
        start = ",".join(cells[:5])
        found = pattern.match(start)
        try:
            date(2000, int(found[1]) if found else 0, int(found[2]) if found else 0)
        except ValueError:
            cause = f'"{start[:40]}" does not begin with a date ({date_form}) and an hour'
            raise sheet.refusal(line, cause, DOWNLOAD_AGAIN) from None


def _csv(rows: list[Row], columns: int) -> str:
    """The rows as plain CSV, each with so many columns."""
    text = io.StringIO()
    csv.writer(text).writerows((row.cells + [""] * columns)[:columns] for row in rows)
    return text.getvalue()


@contextmanager
def _parsing(sheet: Sheet, form: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of text among the numbers, which is refused later
            yield
    except (ValueError, KeyError, IndexError, TypeError) as error:
        cause = f"it cannot be read as {form} ({str(error).splitlines()[0][:150]})"
        raise sheet.refusal(None, cause, DOWNLOAD_AGAIN) from None
