"""`heliotest init`: draft a test.toml from the logs themselves."""
