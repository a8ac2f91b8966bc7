"""heliotest serve: the pages and Dagster, from start to stop."""

import os
import signal
import sys
import time
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import Event, Thread

from heliotest.files import DiskError, write_file
from heliotest.lab.hosts import free_port, url_of
from heliotest.lab.settings import load_settings
from heliotest.orchestration.index import entries, write_index
from heliotest.orchestration.notes import (
    FAULTS,
    WATCHED,
    Addresses,
    addresses,
    locked,
    note_path,
    write_note,
)
from heliotest.orchestration.status import editing, statuses
from heliotest_models.errors import InputError

_DAGSTER_PORT = 3000
_MOST_STARTS = 3  # in a row, of a Dagster that ends within _STABLE
_STABLE = 600.0  # s


def serve(lab: Path, out: Path, host: str, port: int, *, browse: bool = False) -> bool:
    """Serve until Ctrl-C or SIGTERM. False if Dagster could not be kept running."""
    if not lab.is_dir():
        raise InputError(f"{lab}: there is no such folder. Name the one that holds the tests.")
    settings = load_settings(lab)
    lab, out = lab.resolve(), out.resolve()
    with _stop_on_signals() as stop, _only_server(out), ExitStack() as stack:
        # Slow to import, so only once the arguments are known to be good.
        from heliotest.lab import cluster, embedded
        from heliotest.workbench.server import web_server

        pages = stack.enter_context(web_server(lab, out, host, port))
        if cluster.in_cluster():
            cluster.check_servers()
            cluster.name_driver()
        instance = embedded.configure(out, settings)
        write_file(embedded.log_path(out), "")
        announce = _announcer(out)
        with _serving(out):
            if browse:
                _open_in_browser(pages.workbench_url(pages.guard.ticket()))
            failed_starts = 0
            while failed_starts < _MOST_STARTS:
                ui_port, started = free_port(host, _DAGSTER_PORT), time.monotonic()
                _publish(out, Addresses(pages=pages.url, dagster=url_of(host, ui_port)))
                _say(f"Watching {lab}. Ctrl-C stops.")
                _say(f"Workbench:  {pages.workbench_url()}")
                _say(f"Lab page:   {pages.url}\nDagster UI: {url_of(host, ui_port)}")
                dagster = embedded.running_dagster(lab, out, instance, pages.guard, ui_port, stop)
                with dagster as group:
                    while not (ended := group.ended()) and not stop.wait(1):
                        announce()
                if stop.is_set():
                    return True
                failed_starts = 1 + failed_starts * (time.monotonic() - started < _STABLE)
                log = embedded.log_path(out)
                print(f"Dagster's {ended[0]} has ended. See {log}.", file=sys.stderr)
    return False


def _open_in_browser(url: str) -> None:
    """Only for someone at a desktop: a text browser would take over the terminal."""
    desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if desktop and sys.stdout.isatty():
        Thread(target=webbrowser.open, args=(url,), daemon=True).start()


@contextmanager
def _stop_on_signals() -> Iterator[Event]:
    stop, numbers = Event(), [signal.SIGINT, signal.SIGTERM]
    if sys.platform == "win32":
        numbers.append(signal.SIGBREAK)
    elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        numbers.append(signal.SIGHUP)
    with ExitStack() as stack:
        for number in numbers:
            # In a thread, because the handler may interrupt a wait that holds the event's lock.
            before = signal.signal(number, lambda *_: Thread(target=stop.set).start())
            stack.callback(signal.signal, number, before)
        yield stop


@contextmanager
def _only_server(out: Path) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(out, "serve", timeout=0))
        except TimeoutError:
            where = f" at {pages}" if (pages := addresses(out).pages) else ""
            raise InputError(
                f"{out}: is already being served{where}.\nStop that server, or use another --out."
            ) from None
        yield


@contextmanager
def _serving(out: Path) -> Iterator[None]:
    """What is left afterwards is a page for a file share, without a link to Dagster."""
    write_index(out)
    try:
        yield
    finally:
        with suppress(DiskError):
            _publish(out, Addresses())


def _publish(out: Path, where: Addresses) -> None:
    """At a start or a stop, when no run is under way."""
    write_note(out, "addresses", where)
    for name in (WATCHED, *FAULTS):
        note_path(out, name).unlink(missing_ok=True)
    for known in statuses(out):
        if known.pending:
            with editing(known.path(out), out) as status:
                status.pending = False
    write_index(out)


def _announcer(out: Path) -> Callable[[], None]:
    """A function that prints each test whose state has changed since its last call."""
    shown: dict[str | None, str] = {}

    def announce() -> None:
        for entry in entries(out):
            state = "updating" if entry.pending else entry.state
            cause = f"\n{entry.failure}" if entry.failure and not entry.pending else ""
            line = f"{entry.name}: {state}{cause}"
            if entry.source and shown.get(entry.source) != line:
                shown[entry.source] = line
                _say(f"{time.strftime('%H:%M:%S')} {line}")

    return announce


def _say(text: str) -> None:
    with suppress(OSError):  # the terminal may have gone
        print(text, flush=True)
