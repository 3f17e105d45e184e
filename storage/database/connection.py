"""Opening a database and running transactions on it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

import sqlalchemy as sa

from core.errors import DawsonError
from storage.database import migrating, schema, server, sqlite_file
from storage.database.failures import StorageError, in_plain_words
from storage.database.file_guard import FileGuard
from storage.database.sqlite_file import Passphrase
from storage.files import create_private


def name_of(location: str | Path) -> str:
    """The location as it may be shown, logged and remembered: with no password."""
    if server.is_server(location):
        return server.without_password(server.parse(str(location)))
    return str(Path(location).resolve())


class Database:
    """A SQLite file or a PostgreSQL database. Creating one changes nothing in it.

    `secret` is the file's passphrase or the server's password.
    """

    def __init__(self, location: str | Path, secret: str | Passphrase | None = None) -> None:
        self.name = name_of(location)
        self.path = None if server.is_server(location) else Path(self.name)
        self.passphrase: Passphrase | None = None  # Only where the file is encrypted.
        self.key = ""
        self._guard: FileGuard | None = None
        self.is_prepared = self._closed = False
        if self.path is None:
            url = server.parse(str(location))
            self.engine = server.engine_for(url.set(password=secret) if secret and isinstance(secret, str) else url)
            return
        passphrase = Passphrase(secret) if secret and isinstance(secret, str) else secret or None
        with in_plain_words(self.name):
            create_private(self.path)
            sqlite_file.match_permissions(self.path)
            self.key = sqlite_file.key_of(self.path, passphrase)
            self._guard = FileGuard(self.path, self.key)
        self.passphrase = passphrase if self.key else None
        self.engine = sqlite_file.engine_for(self.path, self.key)

    def choose_journal(self) -> None:
        """With a write-ahead log a backup holds up nobody. A busy or read-only file does without, for now."""
        if self._guard:
            with suppress(StorageError):
                self._set_journal("wal" if self._guard.allows_log else "delete")

    def _set_journal(self, mode: str) -> None:
        with self._connected(writes=False) as connection:
            present = connection.exec_driver_sql("PRAGMA journal_mode").scalar()
        if present != mode:
            self.run_alone(f"PRAGMA journal_mode = {mode}")

    def revision(self) -> str | None:
        """None while the database is empty."""
        with self.reading() as connection:
            return migrating.revision_of(connection, self.name)

    def guarded(self, *, writes: bool = False) -> AbstractContextManager[None]:
        """Every use of a SQLite file happens within this."""
        if self._guard is None:
            return nullcontext()
        return self._guard.writing() if writes else self._guard.reading()

    @contextmanager
    def _connected(self, *, writes: bool) -> Iterator[sa.Connection]:
        if self._closed:
            raise StorageError(f"{self.name} has been closed.")
        with in_plain_words(self.name), self.guarded(writes=writes), self.engine.begin() as connection:
            yield connection

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """Sees one moment of the database, and neither waits for writers nor holds them up."""
        with self._connected(writes=False) as connection:
            if self.path:
                connection.exec_driver_sql("BEGIN")
            else:
                server.begin_reading(connection)
            yield connection
            connection.rollback()

    @contextmanager
    def transaction(self, *, foreign_keys: bool = True) -> Iterator[sa.Connection]:
        """All or nothing, and on the disk when it ends. Only one runs at a time."""
        with self._connected(writes=True) as connection:
            if self.path:
                connection.exec_driver_sql(f"PRAGMA foreign_keys = {int(foreign_keys)}")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                server.begin_writing(connection)
            if self.is_prepared and connection.scalar(sa.select(schema.format_version)) != schema.REVISION:
                raise StorageError(f"A newer version of Dawson has upgraded {self.name}. Update Dawson here too.")
            yield connection

    def run_alone(self, statement: str) -> None:
        """For SQLite's statements that cannot be part of a transaction."""
        with self._connected(writes=True) as connection:
            connection.exec_driver_sql(statement).close()

    def close(self) -> None:
        self._closed = True
        self.engine.dispose()
        if self._guard:
            self._guard.close()


def existing(location: str | Path, secret: str | Passphrase | None = None) -> Database:
    if not server.is_server(location) and not Path(location).is_file():
        raise DawsonError(f"There is no database at {location}.")
    return Database(location, secret)
