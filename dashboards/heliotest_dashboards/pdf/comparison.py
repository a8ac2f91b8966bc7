"""comparison.pdf: the page's sections on paper."""

from heliotest_dashboards.pdf.charts import starting_vega
from heliotest_dashboards.pdf.layout import Layout
from heliotest_dashboards.pdf.typeface import Typeface
from heliotest_dashboards.sections import side_by_side as tables
from heliotest_dashboards.sections.comparison import comparison_sections
from heliotest_models.side_by_side.outputs import SideBySide


@starting_vega()
def comparison_pdf(found: SideBySide) -> bytes:
    layout = Layout(Typeface())
    data = {
        "title": layout.text(tables.title(found)),
        "basis": tables.basis_line(found),
        "version": found.version,
        "cautions": [layout.notice(caution) for caution in tables.cautions(found)],
        "sections": layout.sections(comparison_sections(found)),
    }
    return layout.pdf("comparison", data)
