"""From samples and points to the results."""
