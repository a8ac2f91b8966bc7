"""Charts, pages and the PDF report, drawn from results and small tables."""
