"""What each step depends on. While a step's key stays the same, so does its output."""

import json
from collections.abc import Sequence
from typing import Any

from heliotest.description.loading import Test
from heliotest.files import sha256, write_file
from heliotest.fingerprints import fingerprint
from heliotest.ingest.archive import KeptLog, signature, stored_logs
from heliotest.outputs import FILES
from heliotest.store import Store

_PUBLISHED = ".published.json"


def reading_rules(test: Test) -> str:
    """Of all that decides how logs become readings."""
    tables = test.description.model_dump(include={"log", "channels", "fluid"})
    return fingerprint(tables, test.description.collector.medium, test.description.site.altitude)


def readings_key(test: Test, logs: Sequence[KeptLog]) -> str:
    return fingerprint(reading_rules(test), [(log.file, log.sha256, log.present) for log in logs])


def points_key(test: Test, readings: str) -> str:
    description = test.description.model_dump(exclude={"report", "acceptance"})
    return fingerprint(readings, description, test.limits.model_dump())


def input_hashes(test: Test) -> dict[str, str]:
    """Of every input but the logs."""
    return {name: sha256(path) for name, path in test.descriptions().items()}


def results_key(test: Test, points: str) -> str:
    return fingerprint(points, test.name, input_hashes(test))


def is_published(store: Store, output: str, key: str) -> bool:
    """Whether the output's file is there, untouched, and was made from those results."""
    path = store.folder / FILES[output]
    return path.exists() and _published(store).get(output) == [key, sha256(path)]


def publish(store: Store, output: str, key: str, content: str | bytes) -> None:
    path = store.folder / FILES[output]
    write_file(path, content)
    published = _published(store) | {output: [key, sha256(path)]}
    write_file(store.folder / _PUBLISHED, json.dumps(published))


def is_current(test: Test, store: Store, outputs: Sequence[str]) -> bool:
    """Whether a run would change nothing. No log is opened to tell."""
    logs = stored_logs(store)
    try:
        found = {file: signature(path) for file, path in test.logs(store.folder).items()}
    except OSError:
        return False
    if "" in found.values() or found != {log.file: log.signature for log in logs if log.present}:
        return False
    key = results_key(test, points_key(test, readings_key(test, logs)))
    stored = store.documents().get("results", {}).get("key")
    return stored == key and all(is_published(store, output, key) for output in outputs)


def _published(store: Store) -> dict[str, Any]:
    try:
        return dict(json.loads((store.folder / _PUBLISHED).read_bytes()))
    except (OSError, ValueError):
        return {}
