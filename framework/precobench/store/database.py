"""results.sqlite: every trial, and the manifest that says which of them are current."""

import io
import json
import sqlite3
from collections.abc import Iterable
from typing import Any

import numpy as np

from precobench.contracts.errors import InputError
from precobench.referee.outcome import Outcome, Pattern

FORMAT = 1
TRIAL_COLUMNS = [name for name in Outcome._fields if name != "pattern"]

APPLICATION_ID = int.from_bytes(b"PRCB")
SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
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
