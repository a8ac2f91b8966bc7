"""report.pdf: one test as a laboratory's report."""

import typst

from heliotest_dashboards.view import TestView


def report_pdf(view: TestView) -> bytes:
    source = b"#set document(date: none)\n#sys.inputs.name"
    return typst.compile(source, sys_inputs={"name": view.results.name}, ignore_system_fonts=True)
