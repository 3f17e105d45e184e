"""Keeps a SQLite file safe when something else in this process opens and closes it.

A file dialog or a reader that looks at the database, its -wal or its -shm makes the system drop SQLite's own locks.
Another process would then take itself to be alone, and delete or rewrite the log under this one. The guard holds
locks that cannot be dropped so, on the bytes that SQLite documents in "WAL-mode File Format".
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from storage.database import sqlite_file
from storage.database.failures import locked_error
from storage.locks import LockableFile

# In the database. While they are shared, nobody can fold the log in and delete it.
_SHARED_START, _SHARED_LENGTH = 0x40000002, 510
_WRITERS_TURN = _SHARED_START + _SHARED_LENGTH + 1  # Dawson's own, beyond those that SQLite uses.
# In the -shm.
_INDEX_IN_USE = 128  # While it is shared, nobody empties the index on opening.
_FIRST_READ_MARK = 123  # While it is shared, no checkpoint changes the pages under a reader.


class FileGuard:
    def __init__(self, path: Path, key: str) -> None:
        self._path, self._key = path, key
        self._database: LockableFile | None = LockableFile(path)
        self._index: LockableFile | None = None
        self._state, self._turn = threading.Lock(), threading.Lock()
        self._readers = 0
        # A database that cannot be guarded does without the log, and then holds no lock between transactions.
        self.allows_log = self._database.supports_locks() or sys.platform == "win32"
        if not self._database.supports_locks():
            self._database.close()
            self._database = None

    def _take(self, file: LockableFile, start: int, length: int = 1, *, exclusive: bool = False) -> None:
        if not file.lock(start, length, exclusive=exclusive, wait_s=sqlite_file.LOCK_WAIT_S):
            raise locked_error(self._path)

    def _hold_the_log(self) -> None:
        """From when the database has a write-ahead log until it is closed."""
        with self._state:
            if self._database is None or self._index:
                return
            self._take(self._database, _SHARED_START, _SHARED_LENGTH)
            try:
                with closing(sqlite_file.connect(self._path, self._key)) as connection:
                    if connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal":
                        index = LockableFile(self._path.with_name(f"{self._path.name}-shm"))
                        self._take(index, _INDEX_IN_USE)
                        self._index = index
            finally:
                if self._index is None:
                    self._database.unlock(_SHARED_START, _SHARED_LENGTH)

    @contextmanager
    def reading(self) -> Iterator[None]:
        self._hold_the_log()
        if (index := self._index) is None:
            yield
            return
        with self._state:
            if not self._readers:
                self._take(index, _FIRST_READ_MARK)
            self._readers += 1
        try:
            yield
        finally:
            with self._state:
                self._readers -= 1
                if not self._readers and self._index:
                    index.unlock(_FIRST_READ_MARK)

    @contextmanager
    def writing(self) -> Iterator[None]:
        if (database := self._database) is None or not database.writable:
            yield
            return
        if not self._turn.acquire(timeout=sqlite_file.LOCK_WAIT_S):
            raise locked_error(self._path)
        try:
            self._take(database, _WRITERS_TURN, exclusive=True)
            try:
                self._hold_the_log()
                yield
            finally:
                database.unlock(_WRITERS_TURN)
        finally:
            self._turn.release()

    def close(self) -> None:
        """After SQLite's connections. Whoever leaves last folds the log back into the one file."""
        with self._turn, self._state:
            database, index, self._database, self._index = self._database, self._index, None, None
            if database is None:
                return
            with closing(database):
                if index is None:
                    return
                index.close()
                if database.writable and database.lock(_WRITERS_TURN, exclusive=True):
                    database.unlock(_SHARED_START, _SHARED_LENGTH)
                    with suppress(Exception):  # The log is safe where it is, and the next opening takes it up.
                        sqlite_file.connect(self._path, self._key).close()
