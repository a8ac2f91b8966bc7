"""Child processes that end with this one, however it ends."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path
from threading import Thread
from types import TracebackType
from typing import Any, Self

_GRACE = 3.0  # s. A run loses nothing by being killed: the store is replaced whole or not at all.
LONGEST_LOG = 5_000_000  # bytes, and as many in the file before it

Process = subprocess.Popen[bytes]

if sys.platform == "win32":

    class _Family:
        """A job object. Windows ends its processes, and theirs, when its last handle closes."""

        _EXTENDED_LIMITS, _KILL_ON_CLOSE = 9, 0x2000  # of SetInformationJobObject
        _SET_QUOTA_AND_TERMINATE = 0x0101  # the rights that joining a job needs

        def __init__(self) -> None:
            self._kernel = kernel = ctypes.WinDLL("kernel32", use_last_error=True)
            kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = ctypes.c_void_p
            self._job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
            # JOBOBJECT_EXTENDED_LIMIT_INFORMATION: 144 bytes on 64 bits, its flags from byte 16.
            limits = (ctypes.c_uint32 * 36)(0, 0, 0, 0, self._KILL_ON_CLOSE)
            size = ctypes.sizeof(limits)
            if not kernel.SetInformationJobObject(self._job, self._EXTENDED_LIMITS, limits, size):
                raise ctypes.WinError(ctypes.get_last_error())

        def start(self, command: Sequence[str], **options: Any) -> Process:
            # In a group of its own, it does not get the console's Ctrl-C.
            flags = subprocess.CREATE_NEW_PROCESS_GROUP
            process = subprocess.Popen(command, creationflags=flags, **options)
            opened = self._kernel.OpenProcess(self._SET_QUOTA_AND_TERMINATE, False, process.pid)
            self._kernel.AssignProcessToJobObject(self._job, ctypes.c_void_p(opened))
            self._kernel.CloseHandle(ctypes.c_void_p(opened))
            return process

        def end(self, members: Collection[Process]) -> None:
            self._kernel.TerminateJobObject(self._job, 1)
            self._kernel.CloseHandle(self._job)
            for member in members:
                member.kill()  # in case it could not join
                member.wait()

else:

    class _Family:
        """A process group, led by a watchdog."""

        # Its input ends when this process does, even by SIGKILL. It then kills its whole group.
        _WATCHDOG = ("/bin/sh", "-c", "trap '' TERM; read line; kill -s KILL 0")

        def __init__(self) -> None:
            self._leader = subprocess.Popen(self._WATCHDOG, stdin=subprocess.PIPE, process_group=0)

        def start(self, command: Sequence[str], **options: Any) -> Process:
            return subprocess.Popen(command, process_group=self._leader.pid, **options)

        def end(self, members: Collection[Process]) -> None:
            self._signal(signal.SIGTERM)
            deadline = time.monotonic() + _GRACE
            while any(each.poll() is None for each in members) and time.monotonic() < deadline:
                time.sleep(0.05)
            self._signal(signal.SIGKILL)
            for member in members:
                member.wait()
            self._leader.communicate()
            # The runs are grandchildren, which only their group's end tells of.
            deadline = time.monotonic() + _GRACE
            while self._signal(0) and time.monotonic() < deadline:
                time.sleep(0.05)

        def _signal(self, number: int) -> bool:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._leader.pid, number)
                return True
            return False


class ProcessGroup:
    """The members' output goes to `log`, which is rotated: a lasting fault repeats at each tick."""

    def __init__(self, folder: Path, environment: Mapping[str, str], log: Path) -> None:
        self.folder, self.environment = folder, environment
        self.members: dict[str, Process] = {}
        self._log = RotatingFileHandler(log, maxBytes=LONGEST_LOG, backupCount=1, encoding="utf-8")
        self._copiers: list[Thread] = []

    def __enter__(self) -> Self:
        self._family = _Family()
        return self

    def start(
        self, name: str, command: Sequence[str], own: Mapping[str, str] | None = None
    ) -> None:
        """`own` are environment variables that the others do not get."""
        self.members[name] = self._family.start(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=self.folder,
            env={**self.environment, **(own or {})},
        )
        self._copiers.append(Thread(target=self._copy, args=(self.members[name],), daemon=True))
        self._copiers[-1].start()

    def _copy(self, member: Process) -> None:
        assert member.stdout is not None
        with member.stdout as output:
            for line in output:
                text = line.decode(errors="replace").rstrip()
                self._log.handle(logging.makeLogRecord({"msg": text}))

    def ended(self) -> list[str]:
        return [name for name, member in self.members.items() if member.poll() is not None]

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._family.end(self.members.values())
        for copier in self._copiers:
            copier.join(_GRACE)
        self._log.close()
