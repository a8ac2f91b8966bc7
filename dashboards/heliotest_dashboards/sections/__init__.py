"""The text and tables of one test, as blocks. The dashboard and the report share them."""
