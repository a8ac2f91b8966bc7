"""One function for each chart. The dashboard and the report draw the same ones."""
