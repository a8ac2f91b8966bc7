"""A test's DuckDB file. Writers replace it whole: readers never wait, and a crash harms nothing."""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import polars as pl
from filelock import FileLock

from heliotest.files import PARTIAL, DiskError, discard, replacing, write_error, write_file
from heliotest_models.errors import InputError

FORMAT = 1
DATABASE = "test.duckdb"
_LONG = ("readings", "samples")
# Every DuckDB since 1.0 opens this storage version. A file's header gives it as 64.
_STORAGE, _STORAGE_HEADER = "v1.0.0", b"DUCK" + (64).to_bytes(8, "little")
# The logs cannot give these documents again, so a file beside the database has them too.
LASTING, _LASTING_FILE = ("owner", "issued", "issue_records"), ".lasting.json"
# What DuckDB says, on any system, of a file that is sound.
_IN_USE = ("Could not set lock", "used by another process", "already open", "handle conflict")
_NEWER = ("database file with version", "newer version of DuckDB")
_UNREADABLE = ("Cannot open file", "does not exist", "Input/output error", "Stale file handle")

_idle: dict[int, list[duckdb.DuckDBPyConnection]] = {}
_sound: dict[Path, tuple[int, ...]] = {}  # the version of each file that this process has checked


class DamagedStore(DiskError):
    """test.duckdb is corrupt. A run sets it aside and builds a new one."""


class _ArrowStream:
    """Hides a frame's type: DuckDB would otherwise ask for pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.frame.__arrow_c_stream__(requested_schema)


def sql_text(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def sql_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def connect(**settings: str) -> duckdb.DuckDBPyConnection:
    """An in-memory connection, in UTC, that never goes to the network."""
    connection = duckdb.connect(config={"autoinstall_known_extensions": False, **settings})
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    return connection


def to_frame(relation: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    if "INTERVAL" in (types := list(map(str, relation.types))):  # which polars cannot import
        spans = [n for n, kind in enumerate(types) if kind == "INTERVAL"]
        columns = (
            f"(epoch(#{n + 1}) * 1e6)::BIGINT AS {sql_name(name)}" if n in spans else f"#{n + 1}"
            for n, name in enumerate(relation.columns)
        )
        frame = to_frame(relation.project(", ".join(columns)))
        return frame.with_columns(pl.nth(spans).cast(pl.Duration("us")))
    frame = pl.DataFrame(relation)
    zoned = [name for name, kind in frame.schema.items() if getattr(kind, "time_zone", None)]
    return frame.with_columns(pl.col(zoned).dt.convert_time_zone("UTC"))


@dataclass(frozen=True)
class Store:
    """Everything kept for one test: the folder DIR/NAME."""

    folder: Path

    @property
    def database(self) -> Path:
        return self.folder / DATABASE

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Wait until no other process works on this test. A holder may enter again."""
        lock = FileLock(self.folder.absolute() / ".lock", is_singleton=True)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except OSError as error:
            raise write_error(self.folder, error) from error
        try:
            if lock.lock_counter == 1:
                _remembered.cache_clear()  # a share may count time too coarsely to show a change
                self._sweep()
            yield
        finally:
            lock.release()

    def _sweep(self) -> None:
        """Remove what a killed run left half-written."""
        for leftover in list(self.folder.rglob(f".*{PARTIAL}*")):
            shutil.rmtree(leftover, ignore_errors=True)
            discard(leftover)

    def attach(self, connection: duckdb.DuckDBPyConnection, alias: str) -> None:
        """Open the file read-only under that alias."""
        with self._explaining():
            connection.execute(f"ATTACH {sql_text(self.database)} AS {alias} (READ_ONLY)")
            [(found,)] = connection.sql(f"SELECT version FROM {alias}.format").fetchall()
        if found > FORMAT:
            raise InputError(
                f"{self.database}: has format {found}, from a newer heliotest. Upgrade heliotest."
            )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (duckdb.InterruptException, duckdb.OutOfMemoryException):
            raise
        except duckdb.Error as error:
            _sound.pop(self.database.absolute(), None)
            cause = str(error).splitlines()[0]
            said = str(error).replace(str(self.folder), "")
            if any(words in said for words in _IN_USE):
                mend = "Another program has it open for writing. Open it there with read_only=True."
            elif any(words in said for words in _NEWER):
                mend = "A newer DuckDB wrote it. Upgrade duckdb."
            elif isinstance(error, duckdb.IOException) and any(w in said for w in _UNREADABLE):
                mend = "Check its permissions, and the disk or share that holds it."
            else:
                raise DamagedStore(
                    f"{self.database}: is damaged ({cause}).\n"
                    "heliotest run builds it again from the kept logs."
                ) from None
            raise DiskError(f"{self.database}: cannot be opened ({cause}).\n{mend}") from None

    def check(self) -> None:
        """Raise DamagedStore unless every table reads: DuckDB checks only the blocks it loads."""
        if not self.database.exists() or _sound.get(self.database.absolute()) == self._version():
            return
        version = self._version()
        with _workspace() as connection, self._explaining():
            self.attach(connection, "store")
            for table in _tables_in_store(connection):
                query = f"SELECT bit_xor(hash(COLUMNS(*))) FROM store.{sql_name(table)}"
                connection.sql(query).fetchall()
        _sound[self.database.absolute()] = version

    def _version(self) -> tuple[int, ...]:
        status = self.database.stat()
        return status.st_ino, status.st_mtime_ns, status.st_ctime_ns, status.st_size

    def read(self, table: str) -> pl.DataFrame:
        """A table without its `test` column; an empty frame if it is not there."""
        if not self.database.exists():
            return pl.DataFrame()
        return self._summary().logs if table == "logs" else self.read_all(table)[table]

    def read_all(self, *tables: str) -> dict[str, pl.DataFrame]:
        """Several tables of a file that exists, which is opened once."""
        frames = dict.fromkeys(tables, pl.DataFrame())
        with _workspace() as connection, self._explaining():
            self.attach(connection, "store")
            for table in _tables_in_store(connection).intersection(tables):
                compact = _files_as_enum(connection) if table in _LONG else ""
                query = f"SELECT * EXCLUDE (test) {compact} FROM store.{sql_name(table)}"
                frames[table] = to_frame(connection.sql(query))
        return frames

    def columns(self, table: str) -> dict[str, str]:
        """The SQL type of each."""
        with _workspace() as connection, self._explaining():
            self.attach(connection, "store")
            relation = connection.sql(f"SELECT * FROM store.{sql_name(table)}")
            return dict(zip(relation.columns, map(str, relation.types), strict=True))

    def documents(self) -> dict[str, Any]:
        """What each step noted for the later ones, by step. Callers share them, so change none."""
        return self.lasting() | (self._summary().documents if self.database.exists() else {})

    def _summary(self) -> "_Summary":
        return _remembered(Store(self.folder.absolute()), self._version())

    def lasting(self) -> dict[str, Any]:
        """The LASTING documents, without opening the database."""
        try:
            return dict(json.loads((self.folder / _LASTING_FILE).read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def write(self, tables: Mapping[str, pl.DataFrame], documents: Mapping[str, object]) -> None:
        """Replace tables and documents, all or none."""
        with self.locked():
            noted = self.documents() | dict(documents)
            sound = not self.database.exists() or (
                _sound.get(self.database.absolute()) == self._version()
            )
            notes = pl.DataFrame(
                {"step": list(noted), "content": [json.dumps(note) for note in noted.values()]},
                schema={"step": pl.String, "content": pl.String},
            )
            with replacing(self.database) as scratch:
                try:
                    self._copy_to(scratch)
                    self._update(scratch, {**tables, "documents": notes})
                except (
                    duckdb.IOException,
                    duckdb.FatalException,
                    duckdb.TransactionException,
                ) as error:
                    self._sweep()
                    cause = str(error).splitlines()[0].rpartition(": ")[2]
                    raise write_error(self.database, cause) from None
            if sound:
                _sound[self.database.absolute()] = self._version()
            if (lasting := {k: noted[k] for k in LASTING if k in noted}) != self.lasting():
                write_file(self.folder / _LASTING_FILE, json.dumps(lasting))

    def _copy_to(self, path: Path) -> None:
        """A file of another storage version, or none, becomes one of ours."""
        if exists := self.database.exists():
            with self.database.open("rb") as file:
                if file.read(20)[8:] == _STORAGE_HEADER:
                    shutil.copyfile(self.database, path)
                    return
        with _workspace() as connection:
            connection.execute(f"ATTACH {sql_text(path)} AS store (STORAGE_VERSION '{_STORAGE}')")
            if exists:
                self.attach(connection, "earlier")
                connection.execute("COPY FROM DATABASE earlier TO store; DETACH earlier")
            else:
                connection.execute(f"CREATE TABLE store.format AS SELECT {FORMAT} AS version")
            connection.execute("CHECKPOINT store")

    def _update(self, path: Path, tables: Mapping[str, pl.DataFrame]) -> None:
        _remembered.cache_clear()
        with _workspace() as connection:
            # A copy that is left unfinished is thrown away, so it needs no write-ahead log.
            connection.execute(f"ATTACH {sql_text(path)} AS store (RECOVERY_MODE 'no_wal_writes')")
            replaced = _tables_in_store(connection).intersection(tables)
            for name in replaced:
                connection.execute(f"DROP TABLE store.{sql_name(name)}")
            if replaced.intersection((*_LONG, "runs")):
                connection.execute("CHECKPOINT store")  # frees the old blocks for the new rows
            connection.execute("BEGIN")
            for name, frame in tables.items():
                connection.register("incoming", _ArrowStream(frame))
                target = f"store.{sql_name(name)}"
                rows = f"SELECT {sql_text(self.folder.name)} AS test, * FROM incoming"
                connection.execute(f"CREATE TABLE {target} AS {rows}").fetchall()
                connection.unregister("incoming")
            connection.execute("COMMIT; CHECKPOINT store")


class _Summary(NamedTuple):
    """What every step asks for, several times."""

    documents: dict[str, Any]
    logs: pl.DataFrame


@lru_cache(maxsize=4)
def _remembered(store: Store, version: tuple[int, ...]) -> _Summary:
    documents, logs = store.read_all("documents", "logs").values()
    return _Summary({step: json.loads(content) for step, content in documents.iter_rows()}, logs)


@contextmanager
def _workspace() -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection to attach `store` to. It is used again, as starting DuckDB takes 40 ms."""
    idle = _idle.setdefault(os.getpid(), [])  # a forked process cannot use its parent's
    try:
        connection = idle.pop()
    except IndexError:
        connection = connect(memory_limit="512MB", temp_directory="")
    try:
        yield connection
        connection.execute("DETACH store")
    except BaseException:
        with suppress(duckdb.Error):
            connection.close()
        raise
    idle.append(connection)


def _tables_in_store(connection: duckdb.DuckDBPyConnection) -> set[str]:
    query = "SELECT table_name FROM duckdb_tables() WHERE database_name = 'store'"
    return {name for (name,) in connection.sql(query).fetchall()}


def _files_as_enum(connection: duckdb.DuckDBPyConnection) -> str:
    """The file's name repeats in every row: as an enum it takes a byte or two."""
    files = [sql_text(file) for (file,) in connection.sql("SELECT file FROM store.logs").fetchall()]
    return f"REPLACE (file::ENUM ({', '.join(files)}) AS file)"


def read_table(folder: Path, table: str) -> pl.DataFrame:
    """A table of the test whose results lie in `folder`."""
    store = Store(folder)
    if not store.database.exists():
        raise InputError(
            f"{store.database}: there is no such file, and the {table} are stored in it.\n"
            "Use the results.json in the folder that heliotest run wrote."
        )
    return store.read(table)
