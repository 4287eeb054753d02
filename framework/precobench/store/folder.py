"""A results folder: whose it is, who is using it, and opening its database."""

import shlex
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from precobench.contracts.errors import InputError
from precobench.store import migrations
from precobench.store.database import APPLICATION_ID, FORMAT, Damage, Store

FILENAME = "results.sqlite"
SQLITE_MARK = b"SQLite format 3\0"

_LOCK = ".precobench.lock"
_DRAFT = ".results.sqlite.new"
_IGNORED = {_LOCK, _DRAFT, f"{_DRAFT}-journal", ".DS_Store", "Thumbs.db", "desktop.ini"}


def results_folder(given: str | Path) -> Path:
    """The folder, also if the database in it was named."""
    path = Path(given).expanduser()
    return path.parent if path.name == FILENAME else path


@contextmanager
def exclusive(folder: Path, *, damaged: bool = False) -> Iterator[None]:
    """Hold a folder that is ours, empty or new. The system frees it if the process dies."""
    with _explained(folder):
        if (folder / FILENAME).exists():
            if not damaged:
                _check_header(folder / FILENAME)
        elif folder.exists() and (
            not folder.is_dir() or {each.name for each in folder.iterdir()} - _IGNORED - {FILENAME}
        ):
            raise InputError(f"{folder} is not empty and holds no results. Choose another --out.")
        folder.mkdir(parents=True, exist_ok=True)
        try:
            held = FileLock(folder / _LOCK, timeout=0).acquire()
        except Timeout:
            raise InputError(f"Another precobench command is using {folder}.") from None
        with held:
            yield


@contextmanager
def open_store(folder: Path | None, *, create: bool = False) -> Iterator[Store]:
    """The store in a folder, or for None a new one in memory.

    With `create` it is to be written: it is checked and migrated. Do that only inside `exclusive`.
    Otherwise the file stays as it is, and an older format is migrated in memory.
    """
    if folder is None:
        with closing(sqlite3.connect(":memory:")) as connection:
            migrations.create(connection)
            yield Store(connection)
        return
    path = folder / FILENAME
    with _explained(folder):
        if create and not path.exists():  # built aside, so a kill cannot leave half a schema
            for leftover in folder.glob(f"{_DRAFT}*"):
                leftover.unlink()
            with closing(sqlite3.connect(folder / _DRAFT)) as connection:
                migrations.create(connection)
            (folder / _DRAFT).replace(path)
        if not path.is_file():
            raise InputError(f"There are no results in {folder}: it has no {FILENAME}.")
        version = _check_header(path)
        # The default rollback journal works on network disks; a write-ahead log does not.
        with closing(sqlite3.connect(path, timeout=120)) as connection:
            if create:
                _check_pages(connection)
                migrations.migrate(connection)
            if create or version == FORMAT:
                yield Store(connection)
                return
            with closing(sqlite3.connect(":memory:")) as copy:
                connection.backup(copy)
                migrations.migrate(copy)
                yield Store(copy)


def _check_pages(connection: sqlite3.Connection) -> None:
    """Writing to a damaged database can spread the damage."""
    (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise Damage(verdict.splitlines()[-1])


def _check_header(path: Path) -> int:
    """The format. The header is read as bytes: opening a stranger's database could change it."""
    with path.open("rb") as file:
        header = file.read(100)
    if len(header) < 100 or not header.startswith(SQLITE_MARK):
        raise InputError(
            f"{path} was not written by precobench, or its first bytes are damaged. "
            f"If it was ours: {_rescue_advice(path.parent)}"
        )
    if int.from_bytes(header[68:72]) != APPLICATION_ID:
        raise InputError(f"{path} was not written by precobench.")
    if (found := int.from_bytes(header[60:64])) > FORMAT:
        raise InputError(
            f"{path} has the newer format {found}; this version reads {FORMAT}. Upgrade precobench."
        )
    return found


def _rescue_advice(folder: Path) -> str:
    command = shlex.join(["precobench", "rescue", str(folder)])
    return f"`{command}` saves every trial that can still be read, and keeps the damaged file."


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.DatabaseError, OSError) as error:
        name = getattr(error, "sqlite_errorname", "")
        if isinstance(error, Damage) or name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            raise InputError(
                f"{folder / FILENAME} is damaged ({_name_damage(folder / FILENAME, error)}). "
                f"Nothing was removed. {_rescue_advice(folder)}"
            ) from error
        raise InputError(
            f"Cannot use {folder}: {error}. What was saved is kept; "
            "once that is mended, the same command goes on from there."
        ) from error


def _name_damage(path: Path, error: Exception) -> str:
    with path.open("rb") as file:
        header = file.read(100)
    whole, size = int.from_bytes(header[16:18]) * int.from_bytes(header[28:32]), path.stat().st_size
    return f"it is cut short, at {size:,} of {whole:,} bytes" if size < whole else str(error)
