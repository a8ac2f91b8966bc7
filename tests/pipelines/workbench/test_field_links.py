"""A key that a message names is shown as its field's label, and leads to that field."""

import re
from html import unescape

import pytest
from markupsafe import escape

from heliotest.workbench.catalogue import _fields, find_field
from heliotest.workbench.field_links import FieldLinks
from support.workbench import workbench


def worded(message):
    html = str(escape(FieldLinks(lambda step: step)(message)))
    assert "<b>" not in html
    return unescape(re.sub(r'<a [^>]*href="(.*?)">(.*?)</a>', r"[\2](\1)", html))


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            "Correct channels.flow.unit in rig/test.toml.",
            "Correct [Unit of the flow](columns#channels.flow.unit).",
        ),
        (
            'If <b> keeps UTC, set log.timezone = "UTC".',
            'If <b> keeps UTC, set [Time zone](setup#log.timezone) to "UTC".',
        ),
        (
            "Set loggers.met.clock_offset = 120.",
            "Set [Clock offset of the logger “met”](columns#loggers.met.clock_offset) to 120.",
        ),
        ("Add an [[exclude]].", "Add [an exclusion](exclude)."),
        ("See gross_area.", "See [Gross area](setup#collector.gross_area)."),
        (
            "Check absorber.emittance.",
            "Check [Absorber: emittance](design#absorber.emittance).",
        ),
    ],
)
def test_keys_become_labels(message, shown):
    assert worded(message) == shown


def test_users_text_and_files_stay_as_they_are():
    message = (
        'logs/log.stamp has no column "site.tilt" (k = 2); see report.pdf and <b>row_pitch.csv.'
    )
    assert worded(message) == message


def test_a_quoted_line_of_a_file_stays_as_it_is():
    message = "line 5: not valid:\n    gross_area = 2,3 # calibration = { gain = 1 }\nMend it."
    assert worded(message) == message


def test_each_link_has_its_field_on_its_page(rig):
    absent = "channels.(?!time|inlet|outlet|ambient|flow|irradiance)|evacuated|duct|fins"
    keys = [key for key in [*_fields(), "log.files"] if not re.match(absent, key)]
    with workbench(rig.folder.parent, rig.out) as client:
        steps = ("files", "columns", "setup", "design")
        pages = {step: client.get(f"tests/rig/{step}").text for step in steps}
        rig.edit('"kg/s"', '"kg/h"')
        result = client.get("tests/rig/result").text
    places = [find_field(key) for key in keys]
    assert len(places) > 150
    assert [field.name for step, field in places if f'id="{field.name}"' not in pages[step]] == []
    assert 'columns#channels.flow.unit">Unit of the flow</a>' in result
    assert not re.search(r"\b(channels|collector)\.\w", re.sub(r"<[^>]*>", "", result))
