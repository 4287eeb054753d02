"""results.sqlite: every trial, and the manifest that says which of them are current."""

import io
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from precobench.contracts.errors import InputError
from precobench.engine.outcome import Outcome, Pattern

FORMAT = 1
FILENAME = "results.sqlite"
TRIAL_COLUMNS = [name for name in Outcome._fields if name != "pattern"]

_APPLICATION_ID = int.from_bytes(b"PRCB")
_LOCK = ".precobench.lock"
_DRAFT = ".results.sqlite.new"
_IGNORED = {_LOCK, _DRAFT, f"{_DRAFT}-journal", ".DS_Store", "Thumbs.db", "desktop.ini"}
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE runs (id INTEGER PRIMARY KEY, manifest TEXT NOT NULL);
CREATE TABLE cells (id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE);
CREATE TABLE patterns (cell INTEGER PRIMARY KEY REFERENCES cells, arrays BLOB NOT NULL);
CREATE TABLE trials (
    cell INTEGER NOT NULL REFERENCES cells, drop_index INTEGER NOT NULL,
    status TEXT NOT NULL, message TEXT NOT NULL, traceback TEXT NOT NULL, user_rates BLOB,
    radiated_power REAL, peak_power REAL, design_time REAL, overhead REAL, unserved REAL,
    exact INTEGER, bit_errors INTEGER, bits INTEGER, fades INTEGER, diagnostics TEXT,
    PRIMARY KEY (cell, drop_index)
) WITHOUT ROWID;
"""


class Store:
    """An open database. Each method that writes is one transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def register(self, keys: list[str]) -> list[int]:
        """The id of each cell's key."""
        with self._db:
            self._db.executemany("INSERT OR IGNORE INTO cells (key) VALUES (?)", zip(keys))
        ids = dict(self._db.execute("SELECT key, id FROM cells"))
        return [ids[key] for key in keys]

    def forget(self, cells: list[int]) -> None:
        with self._db:
            for table in ("trials", "patterns"):
                self._db.executemany(f"DELETE FROM {table} WHERE cell = ?", zip(cells))

    def write_manifest(self, manifest: dict[str, Any], run: int | None = None) -> int:
        """Add a run, or update that one, and return its id."""
        with self._db:
            cursor = self._db.execute(
                "REPLACE INTO runs VALUES (?, ?)", (run, json.dumps(manifest))
            )
        return int(cursor.lastrowid or 0)

    def manifest(self) -> dict[str, Any]:
        row = self._db.execute("SELECT manifest FROM runs ORDER BY id DESC LIMIT 1").fetchone()
        if row is None:
            raise InputError("The results hold no run yet.")
        return json.loads(row[0])

    def settled_drops(self, cell: int) -> list[int]:
        """Failures do not count: they are tried again, as their cause may have gone."""
        query = "SELECT drop_index FROM trials WHERE cell = ? AND status != 'failed'"
        return [drop for (drop,) in self._db.execute(query, (cell,))]

    def add(self, rows: Iterable[tuple[int, int, Outcome]]) -> None:
        trials, patterns = [], []
        for cell, drop, outcome in rows:
            status, message, traceback, rates, *numbers, diagnostics, pattern = outcome
            texts = [text.encode(errors="replace").decode() for text in (message, traceback)]
            blob = None if rates is None else rates.astype("<f8").tobytes()
            extra = json.dumps(diagnostics) if diagnostics else None
            trials.append((cell, drop, status, *texts, blob, *numbers, extra))
            if pattern is not None:
                buffer = io.BytesIO()
                for array in pattern:
                    np.save(buffer, array.astype("<f4"))
                patterns.append((cell, buffer.getvalue()))
        marks = ", ".join("?" * (len(TRIAL_COLUMNS) + 2))
        with self._db:
            self._db.executemany(f"REPLACE INTO trials VALUES ({marks})", trials)
            self._db.executemany("REPLACE INTO patterns VALUES (?, ?)", patterns)

    def trials(self, cell: int, drops: int) -> list[tuple[Any, ...]]:
        """The drop's index and `TRIAL_COLUMNS`, as stored, for the first `drops` drops."""
        query = f"SELECT drop_index, {', '.join(TRIAL_COLUMNS)} FROM trials"
        query += " WHERE cell = ? AND drop_index < ? ORDER BY drop_index"
        return self._db.execute(query, (cell, drops)).fetchall()

    def sum_rates(self, cell: int, drops: int) -> list[float]:
        query = "SELECT user_rates FROM trials WHERE cell = ? AND drop_index < ? AND status = 'ok'"
        return [
            np.frombuffer(blob, "<f8").sum() for (blob,) in self._db.execute(query, (cell, drops))
        ]

    def pattern(self, cell: int) -> Pattern | None:
        row = self._db.execute("SELECT arrays FROM patterns WHERE cell = ?", (cell,)).fetchone()
        if row is None:
            return None
        buffer = io.BytesIO(row[0])
        return Pattern(*(np.load(buffer) for _ in Pattern._fields))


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
            connection.executescript(_SCHEMA)
            yield Store(connection)
        return
    path = folder / FILENAME
    with _explained(folder):
        if create and not path.exists():  # built aside, so a kill cannot leave half a schema
            for leftover in folder.glob(f"{_DRAFT}*"):
                leftover.unlink()
            with closing(sqlite3.connect(folder / _DRAFT)) as connection:
                connection.executescript(_SCHEMA)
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
        or int.from_bytes(header[68:72]) != _APPLICATION_ID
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
