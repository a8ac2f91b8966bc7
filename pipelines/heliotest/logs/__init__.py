"""One reader for every form of log."""
