"""One module for each `--to`, with `export(source: Source) -> str | bytes`."""
