"""The processes that run several tests side by side."""

import multiprocessing
import os
import signal
import tempfile
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from threading import Thread
from typing import TypeVar

Result = TypeVar("Result")
_MOST_ON_WINDOWS = 61  # processes in a pool
# A socket's whole path may have about 100 bytes, and the libraries add up to 40 to the folder's.
_LONGEST_FOLDER = 60


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def worker_pool(size: int) -> Iterator[ProcessPoolExecutor]:
    """Its workers end with this process, however that ends."""
    # A fork server imports the libraries once for all workers; forking this process would copy
    # the locks of polars' threads.
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    context.set_forkserver_preload(["heliotest.orchestration.worker_start"])
    make_room_for_sockets()
    size = size if forks else min(size, _MOST_ON_WINDOWS)
    pool = ProcessPoolExecutor(size, mp_context=context, initializer=_end_with_parent)
    try:
        yield pool
    except BaseException:
        # A run loses nothing by being killed: the store is replaced whole or not at all.
        for worker in multiprocessing.active_children():
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def result_of(future: Future[Result]) -> Result:
    """Wait in short spells: once polars is imported, Ctrl-C no longer ends an endless wait."""
    while not wait([future], timeout=0.2).done:
        pass
    return future.result()


def _end_with_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    Thread(target=watch, daemon=True).start()


def make_room_for_sockets() -> None:
    """Leave a temporary folder whose path is too long for them, here and in child processes."""
    if os.name == "posix" and len(os.fsencode(tempfile.gettempdir())) > _LONGEST_FOLDER:
        os.environ["TMPDIR"] = tempfile.tempdir = "/tmp"
