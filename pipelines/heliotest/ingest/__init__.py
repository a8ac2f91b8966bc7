"""From log files to the `readings` table."""
