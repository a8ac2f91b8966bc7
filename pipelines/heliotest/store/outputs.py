"""What a run gives out: its files, and word of its progress."""

import logging
from collections.abc import Iterable

from heliotest.files import DASHBOARD_FILE, REPORT_FILE, RESULTS_FILE
from heliotest_models.errors import InputError

FILES = {"results": RESULTS_FILE, "dashboard": DASHBOARD_FILE, "report": REPORT_FILE}
ISSUED = "issued"  # the folder of a test's bundles
MANIFEST = "manifest.json"  # of an issued bundle

progress = logging.getLogger("heliotest.progress")


def chosen_outputs(names: Iterable[str]) -> list[str]:
    """The named outputs in the order of their making. The others are drawn from the results."""
    wanted = {name.strip() for name in names} | {"results"}
    if unknown := sorted(wanted - FILES.keys()):
        raise InputError(f'"{unknown[0]}" is no output. Choose among {", ".join(FILES)}.')
    return [name for name in FILES if name in wanted]
