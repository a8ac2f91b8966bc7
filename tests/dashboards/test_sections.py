"""What the dashboard and the report say, before either is laid out."""

from dataclasses import replace

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heliotest_dashboards.blocks import Table, as_text, figures_in
from heliotest_dashboards.charts.estimates import variance_shares
from heliotest_dashboards.html.dashboard import dashboard_html, dashboard_sections
from heliotest_dashboards.html.notebook import notebook_html
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.pdf.report import report_sections
from heliotest_dashboards.sections.campaign import campaign_notice
from heliotest_dashboards.sections.datasheet import datasheet_blocks
from heliotest_dashboards.sections.headline import headline_equation
from heliotest_dashboards.sections.iam import iam_table
from heliotest_dashboards.sections.points import points_table
from heliotest_dashboards.sections.rating import module_power
from heliotest_dashboards.sections.uncertainty import uncertainty_blocks
from heliotest_models.results.document import Results
from heliotest_models.results.thermal import Campaign
from support.sample_view import FR_TA, modifier, sample_view, undetermined, with_results

VIEW = sample_view()
OPTIONAL_PARTS = [name for name, field in Results.model_fields.items() if field.default is None]
OPTIONAL_COLUMNS = sorted({*VIEW.points.columns, *VIEW.intervals.columns} - {"point", "segment"})


def rows_of(table):
    return [[as_text(cell).content for cell in row] for row in table.rows]


def figures_of(view):
    sections = dashboard_sections(PageData(view, on_paper=False))
    return [figure for section in sections for figure in figures_in(section.blocks)]


def test_every_chart_is_valid_vega_lite_with_a_unit_on_each_numeric_axis():
    for figure in figures_of(VIEW):
        spec = figure.chart.to_dict(validate=True)
        for layer in spec["layer"]:
            for axis in (layer["encoding"].get(channel, {}) for channel in "xy"):
                if axis.get("type") == "quantitative":
                    assert axis["title"].endswith("]")


def test_the_efficiency_chart_gives_back_what_incidence_took_from_each_point():
    points = PageData(VIEW, on_paper=False).points
    taken = FR_TA * (1 - modifier(points["incidence_deg"].to_numpy()))
    given = points["normal_efficiency"] - points["efficiency"]
    assert given.to_numpy() == pytest.approx(taken, abs=1e-4)


def test_an_outlier_among_thousands_of_points_is_drawn_and_listed():
    table = points_table(PageData(sample_view(days=365, points=5000), on_paper=True))
    assert len(table.rows) <= 400
    assert "6*" in [row[0] for row in table.rows]


def test_the_budget_s_shares_are_those_of_the_variance():
    shares = variance_shares(VIEW.results.steady_state.fr_ta)  # parts of 0.8, 0.48 and 0.36 u
    assert shares == pytest.approx({"irradiance": 0.64, "flow": 0.2304, "noise": 0.1296})


def test_the_budget_and_the_covariance_are_those_of_the_results():
    tables = {
        b.title: rows_of(b)
        for b in uncertainty_blocks(PageData(VIEW, on_paper=True))
        if isinstance(b, Table)
    }
    budget = {
        row[0]: row[1]
        for row in tables["Uncertainty budget of the extended steady-state evaluation"]
    }
    assert (budget["Combined u"], budget["u by ISO 9806's weighted regression"]) == (
        "0.012",
        "0.0047",
    )
    # 6e-4 over u of 0.01 and 0.1
    assert tables["Covariance, extended steady-state evaluation"][0][1:] == [
        "0.010",
        "1.00",
        "0.60",
    ]


def test_the_whole_collector_s_power_is_that_per_area_times_the_area():
    assert rows_of(module_power(VIEW.results.power_table, 2.0))[0][1] == "1458 ± 44"


def test_a_complete_campaign_does_not_hide_a_limit_that_was_not_checked():
    notice = campaign_notice(VIEW.results, VIEW.results.campaign)
    assert notice.text == "Enough was measured. Requirements listed: 1 met, 1 not checked."


def test_a_requirement_that_is_not_met_is_said_to_leave_the_test_finished_or_not():
    [held] = VIEW.results.campaign.requirements
    unmet = [held.model_copy(update={"name": "noon", "status": "not met"})]
    for complete, words in ((True, "not needed to finish the test: noon."), (False, "More must")):
        campaign = Campaign(complete=complete, requirements=unmet)
        results = VIEW.results.model_copy(update={"campaign": campaign})
        assert words in campaign_notice(results, campaign).text


def test_the_table_of_points_names_failed_limits_and_outliers():
    table = points_table(PageData(VIEW, on_paper=True))
    rows = rows_of(table)
    assert rows[0][:2] + rows[0][-1:] == ["1", "2025-06-02 09:00", "a"]
    assert (rows[5][0], rows[5][-1]) == ("6*", "met")
    assert "a, incidence" in table.note


def test_the_diagnosis_is_drawn_without_a_steady_state_fit():
    points = VIEW.points.drop("reduced_temperature_m2k_w", "efficiency", "residual", "modifier")
    view = replace(with_results(VIEW, steady_state=None), points=points)
    titles = [as_text(figure.title).content for figure in figures_of(view)]
    assert {"absorber.absorptance", "absorber.emittance"} <= set(titles)


def test_every_null_shows_its_reason():
    view, reasons = undetermined(VIEW)
    page = dashboard_html(view)
    assert [reason for reason in reasons if reason not in page] == []


@settings(max_examples=25)
@given(
    parts=st.sets(st.sampled_from(OPTIONAL_PARTS)),
    dropped=st.sets(st.sampled_from(OPTIONAL_COLUMNS), max_size=6),
    blank=st.sets(st.sampled_from(["wind_m_s", "residual", "efficiency", "power_w_m2"])),
    rows=st.sampled_from([0, 1, 28]),
    on_paper=st.booleans(),
)
def test_any_part_column_or_row_may_be_missing(parts, dropped, blank, rows, on_paper):
    def reduced(frame):
        kept = frame.head(rows).drop(dropped, strict=False)
        return kept.with_columns(pl.lit(float("nan")).alias(n) for n in blank & {*kept.columns})

    frames = {name: reduced(getattr(VIEW, name)) for name in ("points", "intervals", "series")}
    page = PageData(replace(with_results(VIEW, **dict.fromkeys(parts)), **frames), on_paper)
    sections = (report_sections if on_paper else dashboard_sections)(page)
    blocks = [*datasheet_blocks(page), *(b for section in sections for b in section.blocks)]
    for figure in figures_in(blocks):
        for layer in figure.chart.layer:
            if name := getattr(layer.data, "name", None):
                axes = (layer.encoding[channel] for channel in "xy")
                fields = {axis["field"] for axis in axes if hasattr(axis, "field")}
                assert fields <= set(figure.data[name].columns)
                assert figure.data[name].height


def test_a_biaxial_test_shows_its_own_equation_and_says_which_table_is_extrapolated():
    def table(reason=None):
        return {"40": {"value": 1.1, "u": 0.01}, "60": {"value": 0.9, "u": 0.05, "reason": reason}}

    none = {"value": None, "reason": "It is biaxial."}
    tables = {"table": {}, "longitudinal": table("Extrapolated."), "transversal": table()}
    results = with_results(
        VIEW, modifier={"method": "steady_state", "kappa": none, **tables}
    ).results
    assert headline_equation(results, wide=True).lines[1].content.startswith("K(θ) = K_{L}")
    assert [row[-1] for row in rows_of(iam_table(results.modifier, results.reported()))] == [
        "",
        "K_{L}: Extrapolated.",
    ]


def test_a_step_s_time_constant_is_marked_on_its_course():
    [figure] = [f for f in figures_of(VIEW) if f.title == "Response to a step"]
    *_, course, dot = (rows[-1] for rows in figure.spec()["datasets"].values())
    assert dot == pytest.approx(course, abs=0.05)
    assert [key.label for key in figure.keys] == ["Shaded", "63.2%"]


@pytest.mark.parametrize(
    ("kd", "scope"), [({"value": 0.9, "u": 0.01}, "beam alone"), ({"value": None}, "whole of")]
)
def test_the_headline_says_which_light_the_modifier_applies_to(kd, scope):
    fit = VIEW.results.quasi_dynamic.model_dump() | {"kd": kd | {"reason": "Why."}}
    results = with_results(VIEW, steady_state=None, quasi_dynamic=fit).results
    assert scope in headline_equation(results, wide=True).note.content


def test_the_notebook_says_that_a2_was_set_to_zero():
    reason = "Set to zero, and the fit repeated: it came out negative."
    a2 = {"value": 0.0, "u": 0.004, "unit": "W/(m² K²)", "reason": reason}
    small = sample_view(points=8, intervals=0, samples=0)
    fit = small.results.steady_state.model_dump() | {"a2": a2}
    assert f"a₂, steady-state: {reason}" in notebook_html(with_results(small, steady_state=fit))
