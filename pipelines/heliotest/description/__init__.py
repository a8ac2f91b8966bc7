"""test.toml: its schema, and loading it."""
