"""comparison.html"""

from heliotest_dashboards.html.page import render_page
from heliotest_dashboards.sections import side_by_side as tables
from heliotest_dashboards.sections.comparison import comparison_sections
from heliotest_models.side_by_side.outputs import SideBySide


def comparison_html(found: SideBySide) -> str:
    return render_page(
        tables.title(found),
        comparison_sections(found),
        subtitle=tables.basis_line(found),
        banners=tables.cautions(found),
        footer=f"heliotest {found.version}",
    )
