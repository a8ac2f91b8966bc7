"""The report's shortcuts, against Vega-Lite drawing the same figure unaided."""

import re

import pytest
import vl_convert

from heliotest_dashboards.blocks import figures_in
from heliotest_dashboards.figures import chart
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.pdf.charts import chart_svg, print_spec
from heliotest_dashboards.pdf.typeface import Typeface
from support.sample_view import sample_view

PAGE = PageData(sample_view(days=3, points=12, intervals=12, samples=150), on_paper=True)


def without_ids(svg):
    return re.sub(r"clip\d+", "clip", svg)


@pytest.mark.parametrize("width", [240, 100], ids=["the titles fit", "one is too long"])
def test_a_stand_in_for_a_title_changes_nothing(width):
    spec = print_spec(chart(PAGE, "efficiency"), width)
    svg = chart_svg(spec, Typeface())
    assert ">Reduced inlet temperature [m² K/W]</text>" in svg
    assert without_ids(svg) == without_ids(vl_convert.vegalite_to_svg(spec))


def test_no_line_is_drawn_through_a_night():
    wind = figures_in([chart(PAGE, "time-series")])[-1]
    svg = chart_svg(print_spec(wind, 490), Typeface())
    [line] = re.findall(r'class="mark-line[^>]*><path d="([^"]*)"', svg)
    assert (line.count("M"), line.count("M") + line.count("L")) == (3, 150)
