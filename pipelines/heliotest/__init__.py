"""heliotest: the open pipeline for testing solar thermal collectors."""
