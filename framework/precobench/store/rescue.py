"""Copy whatever can still be read of a damaged store into a new one."""

import io
import itertools
import json
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from precobench.contracts.errors import InputError
from precobench.store import migrations
from precobench.store.database import APPLICATION_ID, FORMAT, RETIRED, TRIAL_COLUMNS
from precobench.store.folder import FILENAME, SQLITE_MARK, exclusive
from precobench.store.manifest import cells_of

_UNREADABLE = (sqlite3.DatabaseError, ValueError, TypeError, KeyError, EOFError, MemoryError)
_MISSES = 200  # in a row, after which a table is taken to have ended


class Rescued(NamedTuple):
    trials: int
    runs: int
    damaged: Path


def rescue(folder: Path) -> Rescued:
    """The damaged file is kept beside the new one."""
    path = folder / FILENAME
    if not path.is_file():
        raise InputError(f"There are no results in {folder}: it has no {FILENAME}.")
    with exclusive(folder, damaged=True), tempfile.TemporaryDirectory(dir=folder) as scratch:
        source, target = Path(scratch, "old"), Path(scratch, "new")
        source.write_bytes(_padded(path))
        with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
            migrations.create(new)
            with new:
                trials, runs = _copy(old, new)
        if not trials:
            raise InputError(f"No trial in {path} can be read. It is left as it was.")
        names = (path.with_name(f"{FILENAME}.damaged-{n}") for n in itertools.count(1))
        damaged = path.rename(next(name for name in names if not name.exists()))
        target.rename(path)
    return Rescued(trials, runs, damaged)


def _padded(path: Path) -> bytes:
    """SQLite refuses a whole file that is cut short, but only the missing pages of a padded one."""
    data = path.read_bytes()
    if data.startswith(SQLITE_MARK) and int.from_bytes(data[68:72]) != APPLICATION_ID:
        raise InputError(f"{path} was not written by precobench.")
    if data.startswith(SQLITE_MARK) and int.from_bytes(data[60:64]) > FORMAT:
        raise InputError(f"{path} has a newer format. Upgrade precobench.")
    whole = int.from_bytes(data[16:18]) * int.from_bytes(data[28:32])
    return (SQLITE_MARK + data[len(SQLITE_MARK) :]).ljust(min(whole, 100 * len(data)), b"\0")


def _copy(old: sqlite3.Connection, new: sqlite3.Connection) -> tuple[int, int]:
    keys = dict(_by_id(old, "cells"))
    drops: dict[int, int] = dict.fromkeys(keys, 0)
    runs = 0
    for run, text in _by_id(old, "runs"):
        with suppress(*_UNREADABLE):
            for suite in json.loads(text)["suites"]:
                for cell in cells_of(suite):
                    drops[cell] = max(drops.get(cell, 0), suite["drops"])
            new.execute("INSERT INTO runs VALUES (?, ?)", (run, text))
            runs += 1
    trials = 0
    for cell in drops:
        new.execute("INSERT INTO cells VALUES (?, ?)", (cell, keys.get(cell, f"lost/{cell}")))
        _copy_records(old, new, cell)
        for row in _trials(old, cell, drops[cell]):
            with suppress(*_UNREADABLE):
                values = (*row, None)[: len(TRIAL_COLUMNS) + 2]  # format 1 has one column less
                _check_trial(dict(zip(TRIAL_COLUMNS, values[2:], strict=True)))
                new.execute(f"INSERT INTO trials VALUES ({', '.join('?' * len(values))})", values)
                trials += 1
    return trials, runs


def _copy_records(old: sqlite3.Connection, new: sqlite3.Connection, cell: int) -> None:
    """A cell whose dependencies or objection are lost can be reported, but is never reused."""
    with suppress(*_UNREADABLE):
        for row in old.execute("SELECT * FROM patterns WHERE cell = ?", (cell,)):
            buffer = io.BytesIO(row[1])
            if len([np.load(buffer) for _ in range(3)]):
                new.execute("INSERT INTO patterns VALUES (?, ?)", row)
    for table in ("dependencies", "objections"):
        try:
            for row in old.execute(f"SELECT * FROM {table} WHERE cell = ?", (cell,)):
                new.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", row)
        except _UNREADABLE:
            new.execute("INSERT OR IGNORE INTO dependencies VALUES (?, ?, ?, ?)", (cell, *RETIRED))


def _check_trial(trial: dict[str, Any]) -> None:
    if trial["status"] == "ok":
        np.frombuffer(trial["user_rates"], "<f8")
    elif trial["status"] not in ("skipped", "failed"):
        raise ValueError(trial["status"])
    for name in ("diagnostics", "measures"):
        dict(json.loads(trial[name] or "{}"))


def _by_id(old: sqlite3.Connection, table: str) -> Iterator[tuple[Any, ...]]:
    """One lookup for each row, so that a damaged page hides no row after it."""
    misses = 0
    for number in itertools.count(1):
        row = None
        with suppress(*_UNREADABLE):
            row = old.execute(f"SELECT * FROM {table} WHERE id = ?", (number,)).fetchone()
        if (misses := 0 if row else misses + 1) > _MISSES:
            return
        if row:
            yield row


def _trials(old: sqlite3.Connection, cell: int, drops: int) -> list[tuple[Any, ...]]:
    with suppress(*_UNREADABLE):
        return old.execute("SELECT * FROM trials WHERE cell = ?", (cell,)).fetchall()
    rows = []
    for drop in range(max(drops, _MISSES)):
        with suppress(*_UNREADABLE):
            query = "SELECT * FROM trials WHERE cell = ? AND drop_index = ?"
            rows += old.execute(query, (cell, drop)).fetchall()
    return rows
