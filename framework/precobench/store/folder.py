"""A results folder: whose it is, who is using it, and opening its database."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from precobench.contracts.errors import InputError
from precobench.store.database import APPLICATION_ID, FORMAT, SCHEMA, Store

FILENAME = "results.sqlite"

_LOCK = ".precobench.lock"
_DRAFT = ".results.sqlite.new"
_IGNORED = {_LOCK, _DRAFT, f"{_DRAFT}-journal", ".DS_Store", "Thumbs.db", "desktop.ini"}


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Hold a folder that is ours, empty or new. The system frees it if the process dies."""
    with _explained(folder):
        if (folder / FILENAME).exists():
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
    """The store in a folder, or for None a new one in memory. Create only inside `exclusive`."""
    if folder is None:
        with closing(sqlite3.connect(":memory:")) as connection:
            connection.executescript(SCHEMA)
            yield Store(connection)
        return
    path = folder / FILENAME
    with _explained(folder):
        if create and not path.exists():  # built aside, so a kill cannot leave half a schema
            for leftover in folder.glob(f"{_DRAFT}*"):
                leftover.unlink()
            with closing(sqlite3.connect(folder / _DRAFT)) as connection:
                connection.executescript(SCHEMA)
            (folder / _DRAFT).replace(path)
        if not path.is_file():
            raise InputError(f"There are no results in {folder}: it has no {FILENAME}.")
        _check_header(path)
        # The default rollback journal works on network disks; a write-ahead log does not.
        with closing(sqlite3.connect(path, timeout=120)) as connection:
            yield Store(connection)


def _check_header(path: Path) -> None:
    """Read the header as bytes: opening a stranger's database could change it."""
    with path.open("rb") as file:
        header = file.read(100)
    if (
        not header.startswith(b"SQLite format 3\0")
        or int.from_bytes(header[68:72]) != APPLICATION_ID
    ):
        raise InputError(f"{path} was not written by precobench.")
    if (found := int.from_bytes(header[60:64])) > FORMAT:
        raise InputError(
            f"{path} has the newer format {found}; this version reads {FORMAT}. Upgrade precobench."
        )


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.DatabaseError, OSError) as error:
        raise InputError(
            f"Cannot use {folder}: {error}. What was saved is kept; "
            "once that is mended, the same command goes on from there."
        ) from error
