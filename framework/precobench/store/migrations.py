"""From each format of results.sqlite to the next. A step that is released never changes."""

import sqlite3

from precobench.store.database import FIRST_SCHEMA, FORMAT

_STEPS = {
    2: """
        ALTER TABLE trials ADD COLUMN measures TEXT;
        CREATE TABLE objections (cell INTEGER PRIMARY KEY REFERENCES cells, reason TEXT NOT NULL);
        CREATE TABLE dependencies (
            cell INTEGER NOT NULL REFERENCES cells,
            kind TEXT NOT NULL, name TEXT NOT NULL, state TEXT NOT NULL,
            PRIMARY KEY (cell, kind, name, state)
        ) WITHOUT ROWID;
    """,
}


def create(connection: sqlite3.Connection) -> None:
    connection.executescript(FIRST_SCHEMA)
    migrate(connection)


def migrate(connection: sqlite3.Connection) -> None:
    """Each step is one transaction, so a store is always in one format or the next."""
    (present,) = connection.execute("PRAGMA user_version").fetchone()
    for version in range(present + 1, FORMAT + 1):
        connection.executescript(
            f"BEGIN; {_STEPS[version]} PRAGMA user_version = {version}; COMMIT;"
        )
