"""results.sqlite: every trial, and the manifest that says which of them are current."""

import io
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from precobench.contracts.errors import InputError
from precobench.physics.shapes import RealArray
from precobench.referee.results.outcome import Outcome, Pattern

FORMAT = 2
TRIAL_COLUMNS = [name for name in Outcome._fields if name != "pattern"]

APPLICATION_ID = int.from_bytes(b"PRCB")
# Format 1. A new store goes through the same migrations as an old one.
FIRST_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = 1;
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


class Damage(sqlite3.DatabaseError):
    """The database holds something that precobench did not write."""


@contextmanager
def decoding(what: str) -> Iterator[None]:
    """SQLite has no checksums, so some damage shows only when a value is put to use."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, IndexError, AttributeError, EOFError) as error:
        raise Damage(f"{what} cannot be read") from error
    except sqlite3.OperationalError as error:
        if "decode" in str(error) or "no such" in str(error):
            raise Damage(f"{what} cannot be read") from error
        raise


class Dependency(NamedTuple):
    """Something that a cell's trials were seen to use, and a digest of what it was then."""

    kind: str
    name: str
    state: str


RETIRED = Dependency("retired", "", "")
"""Never current: the cell's trials stay for the runs that had them, and are not reused."""
VETTED = "vetted"
"""The kind of a mark that says when a cell's trials were last known to hold."""


class Store:
    """An open database. Each method that writes is one transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def versions(self, keys: Iterable[str]) -> dict[str, dict[int, list[Dependency]]]:
        """For each key its cells, newest first. There is one for each state of its dependencies."""
        found: dict[str, dict[int, list[Dependency]]] = {key: {} for key in keys}
        by_id: dict[int, list[Dependency]] = {}
        for cell, key in self._db.execute("SELECT id, key FROM cells ORDER BY id DESC"):
            if (base := key.partition("/")[0]) in found:
                found[base][cell] = by_id[cell] = []
        for cell, *dependency in self._db.execute("SELECT * FROM dependencies"):
            if cell in by_id:
                by_id[cell].append(Dependency(*dependency))
        return found

    def add_cells(self, keys: list[str]) -> list[int]:
        (last,) = self._db.execute("SELECT coalesce(max(id), 0) FROM cells").fetchone()
        ids = list(range(last + 1, last + 1 + len(keys)))
        rows = [(cell, f"{key}/{cell}") for cell, key in zip(ids, keys, strict=True)]
        with self._db:
            self._db.executemany("INSERT INTO cells VALUES (?, ?)", rows)
        return ids

    def write_manifest(self, manifest: dict[str, Any], run: int | None = None) -> int:
        """Add a run, or update that one, and return its id."""
        with self._db:
            cursor = self._db.execute(
                "REPLACE INTO runs VALUES (?, ?)", (run, json.dumps(manifest))
            )
        return int(cursor.lastrowid or 0)

    def count_runs(self) -> int:
        return self._db.execute("SELECT count(*) FROM runs").fetchone()[0]

    def manifest(self, run: int | None = None) -> dict[str, Any]:
        """That of a run, counted from 1, or else the latest. Its number is added as `run`."""
        ids = [each for (each,) in self._db.execute("SELECT id FROM runs ORDER BY id")]
        if not ids:
            raise InputError("The results hold no run yet.")
        if run is not None and (not isinstance(run, Integral) or not 1 <= run <= len(ids)):
            held = f"runs 1 to {len(ids)}" if len(ids) > 1 else "only run 1"
            raise InputError(f"There is no run {run!r}: the results hold {held}.")
        number = int(run or len(ids))
        query = "SELECT manifest FROM runs WHERE id = ?"
        with decoding(f"the record of run {number}"):
            (text,) = self._db.execute(query, (ids[number - 1],)).fetchone()
            return json.loads(text) | {"run": number}

    def count_trials(self, cell: int, drops: int) -> int:
        query = "SELECT count(*) FROM trials WHERE cell = ? AND drop_index < ?"
        return self._db.execute(query, (cell, drops)).fetchone()[0]

    def objections(self) -> dict[int, str]:
        return dict(self._db.execute("SELECT cell, reason FROM objections"))

    def settled_drops(self, cell: int) -> list[int]:
        """Failures do not count: they are tried again, as their cause may have gone."""
        query = "SELECT drop_index FROM trials WHERE cell = ? AND status != 'failed'"
        return [drop for (drop,) in self._db.execute(query, (cell,))]

    def add(
        self,
        rows: Iterable[tuple[int, int, Outcome]] = (),
        dependencies: Iterable[tuple[int, Dependency]] = (),
        objections: Iterable[tuple[int, str]] = (),
    ) -> None:
        trials, patterns = [], []
        for cell, drop, outcome in rows:
            status, message, traceback, rates, *numbers, diagnostics, measures, pattern = outcome
            texts = map(_storable, (message, traceback))
            blob = None if rates is None else rates.astype("<f8").tobytes()
            extras = [json.dumps(each) if each else None for each in (diagnostics, measures)]
            trials.append((cell, drop, status, *texts, blob, *numbers, *extras))
            if pattern is not None:
                buffer = io.BytesIO()
                for array in pattern:
                    np.save(buffer, array.astype("<f4"))
                patterns.append((cell, buffer.getvalue()))
        marks = ", ".join("?" * (len(TRIAL_COLUMNS) + 2))
        with self._db:
            self._db.executemany(f"REPLACE INTO trials VALUES ({marks})", trials)
            self._db.executemany("REPLACE INTO patterns VALUES (?, ?)", patterns)
            seen = [(cell, *map(_storable, dependency)) for cell, dependency in dependencies]
            self._db.executemany("INSERT OR IGNORE INTO dependencies VALUES (?, ?, ?, ?)", seen)
            self._db.executemany("INSERT OR IGNORE INTO objections VALUES (?, ?)", objections)

    def trials(self, cell: int, drops: int) -> list[tuple[Any, ...]]:
        """The drop's index and `TRIAL_COLUMNS`, as stored, for the first `drops` drops."""
        query = f"SELECT drop_index, {', '.join(TRIAL_COLUMNS)} FROM trials"
        query += " WHERE cell = ? AND drop_index < ? ORDER BY drop_index"
        return self._db.execute(query, (cell, drops)).fetchall()

    def scores(self, cell: int, drop: int) -> tuple[RealArray | None, Any, Any]:
        """One trial's rates, if it has any, its measures and its diagnostics."""
        query = "SELECT user_rates, measures, diagnostics FROM trials"
        query += " WHERE cell = ? AND drop_index = ?"
        with decoding(f"trial {cell}:{drop}"):
            rates, *texts = self._db.execute(query, (cell, drop)).fetchone()
            measures, diagnostics = (json.loads(text or "{}") for text in texts)
            return rates and np.frombuffer(rates, "<f8"), measures, diagnostics

    def replace_marks(self, marks: list[tuple[int, Dependency]]) -> None:
        """Each takes the place of its cell's dependencies of that kind."""
        with self._db:
            old = [(cell, mark.kind) for cell, mark in marks]
            self._db.executemany("DELETE FROM dependencies WHERE cell = ? AND kind = ?", old)
            new = [(cell, *mark) for cell, mark in marks]
            self._db.executemany("INSERT INTO dependencies VALUES (?, ?, ?, ?)", new)

    def pattern(self, cell: int) -> Pattern | None:
        row = self._db.execute("SELECT arrays FROM patterns WHERE cell = ?", (cell,)).fetchone()
        if row is None:
            return None
        buffer = io.BytesIO(row[0])
        return Pattern(*(np.load(buffer) for _ in Pattern._fields))


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()
