"""Start-up is most of a run. These savings are for a process that heliotest has to itself.

None of them applies where heliotest is a library in someone else's program.
"""

import atexit
import gc
import os
import sys

_own = False


def own_process() -> None:
    """Call before numpy is imported."""
    global _own
    _own = True
    # Imports make a million objects that never die, and the collector would scan them again
    # and again: on the way, and once more at the exit.
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)
    # The matrices are small, so more threads only spin, on the cores that other tests could use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def import_lmfit_lean() -> None:
    """lmfit imports pandas wherever it finds it, for features that the fits do not use."""
    if not _own or "pandas" in sys.modules:
        return
    sys.modules["pandas"] = None  # type: ignore[assignment]
    try:
        import lmfit  # noqa: F401
    finally:
        del sys.modules["pandas"]
