"""Copying every row that can still be read out of a damaged SQLite file."""

from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from storage.database import migrating, schema, sqlite_file
from storage.database.connection import Database
from storage.database.failures import DamagedError, in_plain_words
from storage.database.sqlite_file import Passphrase

_MOST_PROBES = 200_000
_REBUILT = (schema.format_version.name, schema.search_terms.name)


def _until_damage(source: Any, query: str) -> Iterator[tuple[Any, ...]]:
    with suppress(source.DatabaseError):
        yield from source.execute(query)


def _row_numbers(source: Any, table: str) -> Iterator[int]:
    """A damaged table is walked from both ends, and each number between the two places where that fails is tried."""
    walk = f"SELECT rowid FROM {table} NOT INDEXED ORDER BY rowid"
    forward = [number for (number,) in _until_damage(source, walk)]
    backward = [number for (number,) in _until_damage(source, f"{walk} DESC")]
    yield from sorted({*forward, *backward})
    if not forward and list(_until_damage(source, f"SELECT count(*) FROM {table} NOT INDEXED")) == [(0,)]:
        return
    first = max(forward, default=0) + 1
    yield from range(first, min(min(backward, default=first + _MOST_PROBES), first + _MOST_PROBES))


def _copy_table(source: Any, target: Any, table: str) -> None:
    columns = [row[1] for row in target.execute(f"PRAGMA table_info({table})")]
    listed = ", ".join(f'"{column}"' for column in columns)
    insert = f"INSERT OR IGNORE INTO {table} ({listed}) VALUES ({', '.join('?' * len(columns))})"
    for number in _row_numbers(source, table):
        for row in _until_damage(source, f"SELECT {listed} FROM {table} WHERE rowid = {number}"):
            with suppress(target.IntegrityError):
                target.execute(insert, row)


def salvage(path: Path, passphrase: Passphrase | None, draft: Path) -> Passphrase | None:
    """Into the empty file `draft`, in the format of the damaged one. Returns the passphrase that `draft` needs."""
    with in_plain_words(path):
        key = sqlite_file.key_of_damaged(path, passphrase)
        with closing(sqlite_file.connect(path, key, tolerant=True)) as source:
            source.text_factory = lambda raw: raw.decode(errors="replace")
            revisions = [str(row[0]) for row in _until_damage(source, f"SELECT * FROM {schema.format_version.name}")]
            if not revisions or not "0001" <= revisions[0] <= schema.REVISION:
                raise DamagedError(f"Nothing can be recovered from {path}. Restore a backup.")
            with closing(sqlite_file.connect(draft, key)) as target:
                target.execute("VACUUM")  # Gives the file its first page, and so its encryption.
                target.execute("PRAGMA user_version = 0")
            with closing(Database(draft, passphrase)) as empty, empty.transaction(foreign_keys=False) as connection:
                migrating.create_tables(connection, revisions[0])
            with closing(sqlite_file.connect(draft, key)) as target:
                target.execute("PRAGMA foreign_keys = OFF")
                target.execute("BEGIN")
                target.execute("DELETE FROM audit_end")
                for (table,) in target.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
                    if table not in _REBUILT and not table.startswith("sqlite_"):
                        _copy_table(source, target, table)
                target.execute("COMMIT")
    return passphrase if key else None
