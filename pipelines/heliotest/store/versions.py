"""Parse a test's kept logs, and settle which rows of the earlier versions still count."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from heliotest.description.log_form import LogForm
from heliotest.evaluation.audit import AuditTrail
from heliotest.logs.earlier_copies import with_lines
from heliotest.logs.file_sets import parse_logs
from heliotest.logs.reader import read_log
from heliotest.logs.types import DATED, AmbiguousDates, NoLog, ParsedLog
from heliotest.store import keys
from heliotest.store.kept_logs import Copies
from heliotest.store.log_index import KeptLog
from heliotest.store.overwritten import is_correction, thinned, uncovered, without_redundant
from heliotest.store.parse_cache import ParseCache
from heliotest.store.recovery import UNNAMED
from heliotest_models.errors import InputError
from heliotest_models.quality.wording import listed


class Versions:
    """`logs` are those of this run, and `known` those of the last."""

    def __init__(self, copies: Copies, logs: Sequence[KeptLog], known: Sequence[KeptLog]) -> None:
        self._copies, self._logs, self._test = copies, logs, copies.test
        self._known = {(log.name, log.sha256): log for log in known}
        self._present = {log.name: log for log in logs if log.present}
        hashes = {log.file: log.sha256 for log in logs}
        self._cache = ParseCache(copies.store, keys.reading_rules(copies.test), hashes)

    def read(self, audit: AuditTrail) -> tuple[list[KeptLog], dict[str, ParsedLog]]:
        """The logs with the lines that count, and the rows of those lines."""
        open_ = {log for log in self._logs if self._is_unsettled(log)}
        refused = {log: error for log in open_ if (error := self._refusal(log))}
        parsed = self._parse(log for log in self._logs if log not in refused)
        logs: list[KeptLog] = []
        for log in self._logs:
            if log in refused:
                stray = isinstance(refused[log], NoLog) and self._was(log) == "found"
                if not stray and not self._was_covered(log, parsed):
                    raise refused[log]
                log = replace(log, lines=())
            elif log in open_ and (new := self._successor(log, logs, parsed)):
                before, log = log, uncovered(log, parsed[log.file], new)
                _report_replaced(before, log, parsed[before.file], new, audit)
            logs.append(log)
        for log in [log for log in logs if log.state == "earlier" and self._was(log) == "present"]:
            cells = partial(self._cells, order=parsed[log.name].date_order)
            logs = without_redundant(logs, log, self._present[log.name], cells)
        if any(log.counts and log.file not in parsed for log in logs):  # it took over some rows
            parsed = self._parse(logs)
        self._cache.save()
        lines = {log.file: log.lines for log in logs if log.lines}
        return logs, with_lines({log.file: parsed[log.file] for log in logs if log.counts}, lines)

    def _parse(self, logs: Iterable[KeptLog]) -> dict[str, ParsedLog]:
        sources = {log.file: self._copies.path(log) for log in logs if log.counts}
        return parse_logs(sources, self._test.description, self._cache.parse)

    def _was(self, log: KeptLog) -> str | None:
        before = self._known.get((log.name, log.sha256))
        return before.state if before else None

    def _is_unsettled(self, log: KeptLog) -> bool:
        """Whether it has yet to be held against the file that has its name."""
        if log.present or not log.counts:
            return False
        new = self._present.get(log.name)
        return self._was(log) == "found" or (new is not None and self._was(new) != "present")

    def _refusal(self, log: KeptLog) -> InputError | None:
        try:
            self._parse([log])
        except InputError as error:
            return None if isinstance(error, AmbiguousDates) else error
        return None

    def _successor(
        self, log: KeptLog, later: Sequence[KeptLog], parsed: dict[str, ParsedLog]
    ) -> ParsedLog | None:
        """The latest log of its name; or, if that is lost, one that starts at the same time."""
        if log.state == "earlier":
            return parsed.get(log.name)
        old = parsed[log.file]
        if not log.name.startswith(UNNAMED) or old.clock not in DATED:
            return None
        start = old.rows["time"].min()
        others = (parsed[other.file] for other in later if other.counts)
        alike = (new for new in others if new.rows.columns == old.rows.columns)
        return next((new for new in alike if new.rows["time"].min() == start), None)

    def _was_covered(self, log: KeptLog, parsed: dict[str, ParsedLog]) -> bool:
        """For a copy that the description no longer reads, as when both were corrected together."""
        stored, new = self._copies.store.read("logs"), parsed.get(log.name)
        if new is None or not new.rows.height or not stored.height:
            return False
        spans = stored.filter(sha256=log.sha256).select("first", "last").rows()
        if not spans or new.clock == "none" or spans[0][0] is None:
            return bool(spans)
        (first, last), (start, end) = spans[0], new.span
        return bool(start <= first and last <= end)

    def _cells(self, log: KeptLog, order: str | None) -> pl.DataFrame | None:
        """Every column, also those that are no channel today."""
        [logger] = self._test.description.by_logger([log.name])
        table = self._test.description.for_logger(logger).log
        form = table.model_dump(include=set(LogForm.model_fields), exclude_defaults=True)
        try:
            if self._copies.is_whole(log):
                return read_log(self._copies.path(log), **({"date_order": order} | form))
        except InputError:
            pass
        return None


def _report_replaced(
    before: KeptLog, log: KeptLog, old: ParsedLog, new: ParsedLog, audit: AuditTrail
) -> None:
    if channels := thinned(before, log, old, new):
        audit.add_finding(
            "log-replaced",
            "warning",
            f"{log.name} was taken for a correction, but has less than half of the readings of "
            f"{listed(channels)} that it had for the same time. The earlier ones no longer count. "
            f"If they should, copy kept-logs/{log.sha256} from the test's output folder to the "
            "logs.",
        )
    if old.clock == "none" and log.lines == () and not is_correction(old, new):
        audit.add_finding(
            "log-replaced",
            "warning",
            f"{log.name} holds other points than before, and has no times by which to tell a "
            f"correction from further points. Its {old.rows.height:,} earlier points no longer "
            f"count. If they should, copy kept-logs/{log.sha256} from the test's output folder to "
            "the logs.",
        )
