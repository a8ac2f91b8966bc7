"""What `heliotest.evaluate` is given, as logs and a description."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timezone
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from heliotest.description.loading import (
    DESCRIPTION_FILE,
    TestFolder,
    description_path,
    files_in,
    read_description,
    read_test_folder,
)
from heliotest.description.schema import Description
from heliotest.description.toml_files import plain, validate
from heliotest.drafting import keywords
from heliotest.evaluation.evaluate import evaluate_logs
from heliotest.evaluation.evaluation import Evaluation
from heliotest.files import sha256
from heliotest.logs.types import LogSource
from heliotest_models.errors import InputError
from heliotest_models.quantities import CHANNELS
from heliotest_models.results.base import Finding

_FRAME = "data"  # a frame's name in messages, and in the column `file`
_TIME_IN_TEXT = r"\d:\d\d|(?i:\d ?[ap]\.?m\b)"
_NO_LOG = "There is no log to evaluate. Give a frame, or the path of a log."


def evaluate(data: Any, description: Any, shortcuts: Mapping[str, Any]) -> Evaluation:
    if description is None and _is_test(data):
        data, description = None, data
    if description is None:
        try:
            return _from_keywords(data, plain(shortcuts))
        except InputError as error:
            raise InputError(keywords.in_keywords(str(error))) from None
    if isinstance(description, str | PathLike):
        path = description_path(Path(description))
        content, source = read_description(path), str(path)
    elif isinstance(description, Mapping):
        path, content, source = None, plain(description), "The description"
    else:
        raise InputError(
            f"The second argument, the description, is of type {type(description).__name__}.\n"
            f"Give a dict in the shape of {DESCRIPTION_FILE} or that file's path, or use keywords: "
            'evaluate(data, area=2.0, fluid="water").'
        )
    shortcuts = plain(shortcuts)
    logs = _logs(data, path.parent if path else Path())
    if data is None and path is not None and shortcuts.keys() & CHANNELS.keys():
        logs = dict(read_test_folder(path).logs())
    content = keywords.with_keywords(content, shortcuts)
    if data is not None and logs and keywords.lacks_columns(content):
        content, note = _completed(content, data, logs, shortcuts)
        folder = TestFolder.of(validate(content, Description, source), path, source)
        return _evaluate(folder, logs, [note])
    content = keywords.with_header_units(logs, content, shortcuts)
    folder = TestFolder.of(validate(content, Description, source), path, source)
    return _evaluate(
        folder, dict(folder.logs()) if data is None and path else _with_loggers(folder, logs)
    )


def _with_loggers(folder: TestFolder, logs: Mapping[str, LogSource]) -> dict[str, LogSource]:
    """Add the files of each further logger for which the data holds nothing."""
    description = folder.description
    lacking = description.loggers.keys() - description.by_logger(logs).keys()
    found = folder.logs() if lacking else {}
    groups = description.by_logger(found)
    added = {file: found[file] for name in sorted(lacking) for file in groups.get(name, [])}
    paths = {path.resolve() for path in added.values()}
    given = {
        n: log for n, log in logs.items() if not isinstance(log, Path) or log.resolve() not in paths
    }
    return given | added


def _from_keywords(data: Any, shortcuts: Mapping[str, Any]) -> Evaluation:
    given = keywords.with_keywords({}, shortcuts)
    if not (logs := _logs(data, Path())):
        raise InputError(_NO_LOG)
    content, note = _completed(given, data, logs, shortcuts)
    folder = TestFolder.of(validate(content, Description, keywords.CALL), None, keywords.CALL)
    return _evaluate(folder, logs, [note])


def _completed(
    given: dict[str, Any], data: Any, logs: Mapping[str, LogSource], shortcuts: Mapping[str, Any]
) -> tuple[dict[str, Any], Finding]:
    """A description's tables with the rest guessed from the data, and the note that says so."""
    _refuse_numbered_columns(logs, shortcuts)
    content, note = keywords.guessed_tables(logs, given)
    if zone := _zone_of(data, content["channels"].get("time", {}).get("column")):
        content["log"].setdefault("timezone", zone)
    return content, note


def _refuse_numbered_columns(logs: Mapping[str, LogSource], shortcuts: Mapping[str, Any]) -> None:
    """Pandas numbers the columns of a table without a header, and a number is a constant here."""
    names = {name for log in logs.values() if isinstance(log, pl.DataFrame) for name in log.columns}
    for channel, value in shortcuts.items():
        if channel in CHANNELS and isinstance(value, int) and str(value) in names:
            raise InputError(
                f"{keywords.CALL}: {channel}={value} may be a column or a constant. Write "
                f'{channel}="{value}" for the column, or {channel}={value}.0 for the constant.'
            )


def _zone_of(data: Any, column: Any) -> str | None:
    """The zone that a frame's column of times carries, as log.timezone takes it."""
    if not isinstance(column, str):
        return None
    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        return getattr(data.collect_schema().get(column), "time_zone", None)
    if _is_pandas(data):
        data = _pandas_columns(data)
    times = data.get(column) if isinstance(data, Mapping) else None
    zone = getattr(getattr(times, "dtype", None), "tz", None)
    if zone is None:
        return None
    if (offset := zone.utcoffset(None)) is not None:
        return str(timezone(offset)).removeprefix("UTC") or "UTC"
    return getattr(zone, "key", None) or getattr(zone, "zone", None)  # zoneinfo's, or pytz's


def _evaluate(
    folder: TestFolder, logs: Mapping[str, LogSource], notes: Sequence[Finding] = ()
) -> Evaluation:
    if not logs:
        raise InputError(_NO_LOG)

    def hashes() -> dict[str, str]:
        return {name: sha256(log) for name, log in logs.items() if isinstance(log, Path)}

    return evaluate_logs(folder.test, logs, hashes, notes)


def _is_test(data: object) -> bool:
    if not isinstance(data, str | PathLike):
        return False
    return Path(data).suffix == ".toml" or Path(data, DESCRIPTION_FILE).is_file()


def _logs(data: Any, base: Path) -> dict[str, LogSource]:
    """By the name that messages and the results give each."""
    if data is None:
        return {}
    if isinstance(data, str | PathLike):
        data = [data]
    if isinstance(data, Mapping) and data and all(hasattr(f, "columns") for f in data.values()):
        return {str(logger): _as_frame(frame) for logger, frame in data.items()}
    if not isinstance(data, Sequence) or not all(isinstance(d, str | PathLike) for d in data):
        return {_FRAME: _as_frame(data)}
    logs: dict[str, LogSource] = {}
    for path in map(Path, data):
        if not path.exists():
            raise InputError(f"{path}: there is no such file. Check the path.")
        for file in files_in(path) if path.is_dir() else [path]:
            near = file.resolve().is_relative_to(base.resolve())
            logs[(file.resolve().relative_to(base.resolve()) if near else file).as_posix()] = file
    return logs


def _as_frame(data: Any) -> pl.DataFrame:
    if isinstance(data, pl.LazyFrame | pl.DataFrame):
        return data.lazy().collect()
    if hasattr(data, "read"):
        raise InputError("The data is an open file. Give its path, or read it into a frame.")
    if _is_pandas(data):
        data = _pandas_columns(data)
    try:
        if isinstance(data, Mapping):
            return pl.DataFrame({str(name): _column(values) for name, values in data.items()})
        return pl.DataFrame(data, strict=False)
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"The data cannot be read as a table ({str(error).splitlines()[0]}).\n"
            "Give a polars or pandas frame, a dict of arrays of one length, or a log's path."
        ) from None


def _is_pandas(data: Any) -> bool:
    return hasattr(data, "iloc") and hasattr(data, "columns")


def _pandas_columns(frame: Any) -> dict[str, Any]:
    """Column by column, which needs no pyarrow. An index of times, or a named one, is a column."""
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f'The data has two columns "{min(twice)}". Rename or drop one.')
    columns = {name: frame.iloc[:, at] for at, name in enumerate(names)}
    levels = {}
    for at, given in enumerate(frame.index.names):
        level = frame.index.get_level_values(at)
        if hasattr(level, "to_timestamp"):  # periods, of which each stands at its middle
            level = level.start_time + ((level + 1).start_time - level.start_time) / 2
        name = _name_of_times(level) if given is None else str(given)
        if name and name not in columns:  # else the index was made from that column
            levels[name] = level
    return levels | columns


def _name_of_times(index: Any) -> str | None:
    """For an index without a name; None if it holds no times."""
    first = next(iter(index.dropna()), None)
    if isinstance(first, datetime | time) or index.dtype.kind == "m":
        return "time"
    if isinstance(first, date):
        return "date"
    return "time" if isinstance(first, str) and re.search(_TIME_IN_TEXT, first) else None


def _column(values: Any) -> Any:
    if isinstance(values, pl.Series) or np.ndim(values) == 0:
        return values
    if getattr(getattr(values, "dtype", None), "tz", None):  # pandas' zoned times
        return _column(values.to_numpy("datetime64[us]")).dt.replace_time_zone("UTC")
    array = np.asarray(values)
    if array.dtype.kind in "Mm":
        return pl.Series(array.astype(f"{array.dtype.kind}8[us]"))
    if array.dtype.kind in "biuf":
        return pl.Series(array, nan_to_null=True)
    # Mixed cells are left as text, for the reader to judge.
    missing = values.isna().tolist() if hasattr(values, "isna") else [v is None for v in values]
    cells = zip(values, missing, strict=True)
    return pl.Series([None if gap else _text(cell) for cell, gap in cells], dtype=pl.String)


def _text(cell: object) -> str:
    return cell.isoformat() if isinstance(cell, date | datetime) else str(cell)
