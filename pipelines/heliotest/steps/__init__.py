"""The steps from logs to report. Each is a plain function of a test and its store.

A step does nothing while its inputs are unchanged, and returns a few figures that describe what
it keeps. Dagster's assets only call these.
"""

import logging

Summary = dict[str, int | float | str]

progress = logging.getLogger("heliotest.progress")
