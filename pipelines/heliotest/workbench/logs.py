"""A test's logs as `init` sees them, beside what its test.toml says of them."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from heliotest.description.loading import find_logs
from heliotest.description.log_form import MAIN_LOG, Log, LogForm, TimeChannel, logger_of
from heliotest.description.toml_files import TODO
from heliotest.drafting.draft import Draft, draft_description
from heliotest.drafting.samples import LoggerFiles
from heliotest.workbench.bench import LabTest
from heliotest.workbench.catalogue import logger_key
from heliotest.workbench.editing import value_at

LOG_FOLDERS = ("logs", "uploads")


def patterns_by_logger(content: Mapping[str, Any]) -> dict[str, list[str]]:
    """From a description that may still be a draft."""
    found = {}
    for name in (MAIN_LOG, *content.get("loggers", {})):
        files = value_at(content, (*logger_key(name), "files"))
        usual = Log().files if name == MAIN_LOG else []
        listed = usual if files is None else [files] if isinstance(files, str) else files
        found[name] = [str(pattern).replace("\\", "/") for pattern in listed]
    return found


def loggers_of(content: Mapping[str, Any]) -> dict[str, Log]:
    return {name: Log(files=own) for name, own in patterns_by_logger(content).items() if own}


def named_logs(test: LabTest, content: Mapping[str, Any]) -> dict[str, Path]:
    patterns = [pattern for own in patterns_by_logger(content).values() for pattern in own]
    return find_logs(test.folder, patterns, test.bench.out / test.name)


def all_logs(test: LabTest, content: Mapping[str, Any]) -> dict[str, Path]:
    """With the uploads that no logger of test.toml takes yet."""
    uploaded = find_logs(test.folder, LOG_FOLDERS, test.bench.out / test.name)
    return named_logs(test, content) | uploaded


def draft_of(paths: Iterable[Path], content: Mapping[str, Any]) -> Draft:
    """Read as test.toml says, as far as that is valid."""
    stated = content.get(MAIN_LOG, {})
    form, time = LogForm(), None
    # Another logger's files have a form of their own.
    keys = LogForm.model_fields.keys() if "loggers" not in content else {"date_order"}
    with suppress(ValidationError):
        form = LogForm(**{k: v for k, v in stated.items() if k in keys and v != TODO})
    with suppress(ValidationError):
        time = TimeChannel.model_validate(value_at(content, ("channels", "time")))
    time = None if time and time.column == TODO else time
    return draft_description({path: path for path in paths}, form=form, time=time)


def name_loggers(
    draft: Draft, logs: Mapping[str, Path], named: Mapping[str, Path], content: Mapping[str, Any]
) -> dict[LoggerFiles, str]:
    """Each by its name in test.toml; one that it lacks, by a new name."""
    described = loggers_of(content)
    labels = {path: label for label, path in logs.items() if label in named}
    sources = [each for each in content.get("channels", {}).values() if isinstance(each, dict)]
    names: dict[LoggerFiles, str] = {}
    for name in described:
        wanted = [s.get("column") for s in sources if s.get("logger", MAIN_LOG) == name]
        scores = {
            logger: sum(c.column in wanted for c in draft.columns if c.logger is logger)
            for logger in draft.samples.loggers
            if logger not in names
            and any(logger_of(labels[p], described) == name for p in logger.paths if p in labels)
        }
        if scores:
            names[max(scores, key=scores.__getitem__)] = name
    for number, logger in enumerate(draft.samples.loggers, 1):
        words = [*re.findall(r"[a-z]+", logger.paths[0].stem.lower()), f"logger{number}"]
        taken = {*names.values(), *described, MAIN_LOG}
        names.setdefault(logger, next((w for w in words if w not in taken), f"logger{number}_"))
    return names
