"""From a path to a checked test, with everything that its description refers to."""

import glob
import os
from dataclasses import dataclass
from pathlib import Path

import heliotest_data
from heliotest.description.schema import Description
from heliotest.toml_files import TODO, load_toml, read_toml, validate
from heliotest_models.errors import InputError
from heliotest_models.limits import Limits

DESCRIPTION_FILE = "test.toml"
SHIPPED_LIMITS = heliotest_data.FOLDER / "limits"
LONGEST_NAME = 100

# What editors, file managers and unfinished copies leave among the logs.
_CLUTTER_STARTS = (".", "~")
WINDOWS_LITTER = ("thumbs.db", "desktop.ini")  # left in a folder that was looked at
_CLUTTER_ENDS = (
    *WINDOWS_LITTER,
    ".toml",
    ".lock",
    ".tmp",
    ".part",
    ".crdownload",
    ".swp",
    "~",
)


@dataclass(frozen=True)
class Test:
    __test__ = False  # not a pytest class

    path: Path  # of test.toml
    name: str
    description: Description
    limits_path: Path
    limits: Limits

    @property
    def folder(self) -> Path:
        return self.path.parent

    def logs(self, outside: Path | None = None) -> dict[str, Path]:
        """The logs now in the folder, by their path as seen from test.toml.

        Nothing under `outside`, the test's own output folder, is taken for a log.
        """
        found: dict[str, Path] = {}
        for pattern in self.description.log.files:
            named = self.folder / pattern
            literal, wanted = named.is_file(), pattern
            if literal or named.is_dir():
                wanted = glob.escape(pattern) if literal else str(Path(glob.escape(pattern), "*"))
            # Path.glob refuses absolute patterns.
            for match in glob.glob(wanted, root_dir=self.folder, recursive=True):  # noqa: PTH207
                path = self.folder / match
                if path.is_file() and (literal or not is_clutter(path)):
                    found[Path(os.path.normpath(match)).as_posix()] = path
        output = outside.resolve() if outside else None
        return {
            label: path
            for label, path in sorted(found.items())
            if output is None or output == self.folder.resolve() or output not in _parents(path)
        }

    def companions(self) -> dict[str, Path]:
        """The input files other than logs, by the key that names each."""
        return {key: self.locate(name) for key, name in self._companion_names().items()}

    def _companion_names(self) -> dict[str, str]:
        description = self.description
        limits = description.analysis.limits
        named = {
            "collector.design": description.collector.design,
            "analysis.limits": None if limits in shipped_limits() else limits,
            "site.weather": description.site.weather,
            "report.logo": description.report.logo,
            "report.font": description.report.font,
        }
        return {key: name for key, name in named.items() if name is not None}

    def descriptions(self) -> dict[str, Path]:
        """test.toml and its companions, by their path as seen from it."""
        named = {name: self.locate(name) for name in self._companion_names().values()}
        return {self.path.name: self.path} | named

    def locate(self, name: str) -> Path:
        return self.folder / name


def is_clutter(path: Path) -> bool:
    name = path.name.lower()
    return name.startswith(_CLUTTER_STARTS) or name.endswith(_CLUTTER_ENDS)


def _parents(path: Path) -> list[Path]:
    return list(Path(os.path.abspath(path)).parents)  # noqa: PTH100  (resolve is slow on shares)


def shipped_limits() -> list[str]:
    return sorted(path.stem for path in SHIPPED_LIMITS.glob("*.toml"))


def description_path(path: Path) -> Path:
    """The test.toml that a command's argument means: itself, or the one in that folder."""
    if not path.is_dir():
        return path
    if not (path / DESCRIPTION_FILE).exists():
        below = sorted(path.glob(f"*/{DESCRIPTION_FILE}"))
        mend = (
            f"For the tests below it, run: heliotest run {path}/*/{DESCRIPTION_FILE}"
            if below
            else f"Draft one with: heliotest init LOG... --into {path}"
        )
        raise InputError(f"{path}: this folder has no {DESCRIPTION_FILE}.\n{mend}")
    return path / DESCRIPTION_FILE


def name_of(path: Path) -> str:
    """The test's name. One whose description cannot be read goes by its folder's name."""
    try:
        name = read_toml(path).get("name")
    except InputError:
        name = None
    return _checked_name(name if isinstance(name, str) else path.resolve().parent.name, path)


def load_description(path: Path) -> Description:
    content = read_toml(path)
    fluid = content.get("fluid")
    if isinstance(fluid, dict) and fluid.get("name") == TODO and "heat_capacity" in fluid:
        del fluid["name"]  # the draft's to-do was answered with tables
    return validate(content, Description, path)


def load_test(path: Path) -> Test:
    description = load_description(path)
    limits = description.analysis.limits
    if limits in shipped_limits():
        limits_path = SHIPPED_LIMITS / f"{limits}.toml"
    elif not (limits_path := path.parent / limits).is_file():
        raise InputError(
            f'{path}: analysis.limits is "{limits}". Use one of {", ".join(shipped_limits())}, '
            f"or the path of your own copy of a file in {SHIPPED_LIMITS}."
        )
    test = Test(path, name_of(path), description, limits_path, load_toml(limits_path, Limits))
    for key, companion in test.companions().items():
        if not companion.is_file():
            raise InputError(
                f"{path}: {key} names {companion}, and there is no such file.\n"
                "Paths are relative to test.toml."
            )
    return test


def _checked_name(name: str, path: Path) -> str:
    """The name becomes a folder, on any system, and a partition key."""
    if name.casefold() == "index.html":
        raise InputError(
            f"{path}: {name!r} cannot be a test's name: the lab page has it. Set another."
        )
    if (
        not 0 < len(name.encode(errors="replace")) <= LONGEST_NAME
        or name != name.strip(". ")
        or not name.isprintable()
        or any(mark in name for mark in ("/", "\\", ":", "?", "..."))
    ):
        raise InputError(
            f"{path}: {name[:120]!r} cannot be a test's name, which becomes a folder's.\n"
            f"Set name to at most {LONGEST_NAME} characters, without / \\ : ? or ... "
            "and with no dot or space at either end."
        )
    return name
