"""Child processes that end with this one, however it ends."""

import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Self

_GRACE = 3.0  # s. A run loses nothing by being killed: the store is replaced whole or not at all.
# Its input ends when this process does, even by SIGKILL. It then kills its whole group.
_WATCHDOG = ["/bin/sh", "-c", "trap '' TERM; read line; kill -s KILL 0"]


class ProcessGroup:
    def __init__(self, folder: Path, environment: Mapping[str, str], log: Path) -> None:
        self.folder, self.environment, self.log = folder, environment, log
        self.members: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        self._watchdog = subprocess.Popen(_WATCHDOG, stdin=subprocess.PIPE, process_group=0)
        return self

    def start(self, name: str, command: Sequence[str]) -> None:
        with self.log.open("ab") as log:
            self.members[name] = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.folder,
                env=self.environment,
                process_group=self._watchdog.pid,
            )

    def ended(self) -> list[str]:
        return [name for name, member in self.members.items() if member.poll() is not None]

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._signal(signal.SIGTERM)
        deadline = time.monotonic() + _GRACE
        while len(self.ended()) < len(self.members) and time.monotonic() < deadline:
            time.sleep(0.05)
        self._signal(signal.SIGKILL)
        for member in self.members.values():
            member.wait()
        self._watchdog.communicate()
        # The runs are grandchildren, which only their group's end tells of.
        deadline = time.monotonic() + _GRACE
        while self._signal(0) and time.monotonic() < deadline:
            time.sleep(0.05)

    def _signal(self, number: int) -> bool:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._watchdog.pid, number)
            return True
        return False
