"""The PDF back end: blocks as the data of a Typst template."""
