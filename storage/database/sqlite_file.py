"""SQLite files, plain or encrypted with SQLCipher."""

import hashlib
import os
import re
import shutil
import sqlite3
import stat
import zlib
from contextlib import closing, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import sqlalchemy as sa

from core.errors import MissingExtraError
from storage.database.failures import EmptyDatabaseError, SecretNeededError

LOCK_WAIT_S = 10.0
_PAGE_BYTES, _SALT_BYTES, _KEY_ROUNDS = 4096, 16, 256_000  # The defaults of SQLCipher 4.


class Passphrase:
    """Derives keys as SQLCipher does, but once: it would take a fifth of a second for every connection."""

    def __init__(self, words: str) -> None:
        self._words = words
        self._keys: dict[bytes, str] = {}

    def key(self, path: Path | None = None) -> str:
        """For that encrypted file; with no path, for a new file."""
        salt = _first_page(path)[:_SALT_BYTES] if path else next(iter(self._keys), os.urandom(_SALT_BYTES))
        if salt not in self._keys:
            secret = hashlib.pbkdf2_hmac("sha512", self._words.encode(errors="replace"), salt, _KEY_ROUNDS, 32)
            self._keys[salt] = f"x'{secret.hex()}{salt.hex()}'"
        return self._keys[salt]


def _first_page(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_PAGE_BYTES)


def sqlcipher() -> ModuleType:
    try:
        from sqlcipher3 import dbapi2
    except ImportError as error:
        raise MissingExtraError("An encrypted database", "encryption") from error
    module: ModuleType = dbapi2
    return module


def connect(path: Path, key: str = "", *, tolerant: bool = False) -> Any:
    """A connection of the driver, in which transactions are begun by hand. It never creates the file."""
    driver = sqlcipher() if key else sqlite3
    address = re.sub("^file://(?!/)", "file:////", path.absolute().as_uri())  # SQLite's form of a network path.
    connection = driver.connect(
        f"{address}?mode=rw", uri=True, timeout=LOCK_WAIT_S, isolation_level=None, check_same_thread=False
    )
    try:
        if key:
            connection.execute("PRAGMA cipher_log_level = NONE")
            connection.execute(f'PRAGMA key = "{key}"')
        if tolerant:  # Lets SQLite read a file that is shorter than its header says.
            connection.execute("PRAGMA writable_schema = ON")
        for setting in ("foreign_keys = ON", "synchronous = FULL", "fullfsync = ON", "secure_delete = ON"):
            connection.execute(f"PRAGMA {setting}")
        connection.execute("SELECT count(*) FROM sqlite_master").fetchall()
    except BaseException:
        connection.close()
        raise
    return connection


def _is_gibberish(path: Path, key: str) -> bool:
    try:
        with closing(connect(path, key)):
            return False
    except Exception as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_NOTADB":
            return True
        raise


def is_encrypted(path: Path) -> bool:
    """An encrypted file is whole pages of noise, which a damaged or foreign one seldom is."""
    if not _is_gibberish(path, ""):
        return False
    return path.stat().st_size % _PAGE_BYTES == 0 and len(zlib.compress(_first_page(path))) >= _PAGE_BYTES


def key_of(path: Path, passphrase: Passphrase | None) -> str:
    """What opens the file; empty for a plain one."""
    if not is_encrypted(path):
        return ""
    if passphrase is None:
        raise SecretNeededError(f"{path} is encrypted and needs its passphrase.")
    if _is_gibberish(path, key := passphrase.key(path)):
        raise SecretNeededError(f"That passphrase does not open {path}.")
    return key


def engine_for(path: Path, key: str = "") -> sa.Engine:
    return sa.create_engine(
        "sqlite://",
        module=sqlcipher() if key else sqlite3,
        creator=lambda: connect(path, key),
        poolclass=sa.QueuePool,
        hide_parameters=True,
    )


def companions(path: Path) -> list[Path]:
    """The files that SQLite keeps beside a database while it is open, or after a crash."""
    return [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "-journal")]


def match_permissions(path: Path) -> None:
    """Opened while read-only, a database leaves read-only companions, which would keep it so once it is mended."""
    for file in companions(path):
        with suppress(OSError):
            if not file.stat().st_mode & stat.S_IWUSR:
                shutil.copymode(path, file)


def remove(path: Path) -> None:
    for file in (path, *companions(path)):
        file.unlink(missing_ok=True)


def is_cut_to_nothing(path: Path) -> bool:
    """To be asked before connecting: SQLite takes such a file for a new one, and deletes the log beside it."""
    return path.is_file() and not path.stat().st_size


def require_content(path: Path) -> None:
    if is_cut_to_nothing(path):
        raise EmptyDatabaseError(f"{path} is empty.")


def key_of_damaged(path: Path, passphrase: Passphrase | None) -> str:
    """`key_of`, for a file that SQLite may refuse."""
    if passphrase is None or _first_page(path).startswith(b"SQLite format 3"):
        return ""
    return passphrase.key(path)
