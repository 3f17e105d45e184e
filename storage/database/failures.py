"""What can go wrong with a database, in words that name the cause and the remedy."""

from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from core.errors import DawsonError


class StorageError(DawsonError):
    """The database cannot be used just now. What was asked of it may be perfectly good."""


class DamagedError(StorageError):
    """Stored bytes are not those that were written."""


class EmptyDatabaseError(DamagedError):
    """A file that should hold records holds nothing."""


class SecretNeededError(StorageError):
    """The passphrase of an encrypted file, or the password of a server, is missing or wrong."""


class ConflictError(DawsonError):
    """The record has changed since it was read."""


_FULL = "The disk that holds {place} is full. Free some space and try again."
_READ_ONLY = "{place} is read-only. Make it and its folder writable, then try again."
_LOCKED = "{place} is locked by another program or workstation. Let that one finish, then try again."
_DAMAGED = "{place} is damaged, or is not a Dawson database. Repair it, or restore it from a backup."
_UNREACHABLE = "There is no connection to {place}. Check the network and the server, then try again."
_BAD_TEXT = "This text holds a character that cannot be stored. Type it again instead of pasting it."

# By SQLite's result code or PostgreSQL's SQLSTATE.
_SENTENCES = {
    "SQLITE_FULL": _FULL,
    "SQLITE_READONLY": _READ_ONLY,
    "SQLITE_BUSY": _LOCKED,
    "SQLITE_LOCKED": _LOCKED,
    "SQLITE_CORRUPT": _DAMAGED,
    "SQLITE_NOTADB": _DAMAGED,
    "SQLITE_CANTOPEN": "{place} cannot be opened. Check that its disk is there and that you may write to its folder.",
    "SQLITE_IOERR": "The disk that holds {place} is full, disconnected or failing. Check it and try again.",
    "53100": _FULL,
    "25006": "{place} is read-only. Ask whoever runs the server.",
    "42501": "The server does not let this login change {place}. Ask whoever runs the server.",
    "55P03": _LOCKED,
    "XX001": _DAMAGED,
    "XX002": _DAMAGED,
}


def locked_error(place: object) -> StorageError:
    return StorageError(_LOCKED.format(place=place))


def _translated(cause: BaseException, place: str, connection_lost: bool) -> DawsonError:
    sqlite_code = "_".join(getattr(cause, "sqlite_errorname", "").split("_")[:2])
    code, said = sqlite_code or getattr(cause, "sqlstate", None) or "", str(cause).partition("\n")[0]
    if sentence := _SENTENCES.get(code):
        return (DamagedError if sentence is _DAMAGED else StorageError)(sentence.format(place=place))
    if isinstance(cause, UnicodeEncodeError) or "NUL (0x00)" in said:
        return DawsonError(_BAD_TEXT)
    if said.startswith("Could not decode"):
        return DamagedError(_DAMAGED.format(place=place))
    # While it connects, libpq gives words and no code.
    if not code and "password" in said:
        return SecretNeededError(f"The password for {place} is missing or wrong.")
    if not code and "FATAL:" in said and not connection_lost:
        return StorageError(f"The server refuses {place}: {said.rpartition('FATAL:')[2].strip()}.")
    if connection_lost or (not code and type(cause).__module__.startswith("psycopg")):
        return StorageError(_UNREACHABLE.format(place=place))
    return StorageError(f"{place} cannot be used: {said}. Run “dawson verify” on it.")


@contextmanager
def in_plain_words(place: object) -> Iterator[None]:
    """Turn the failures of either driver into a `DawsonError`."""
    try:
        yield
    except sa.exc.DBAPIError as error:
        raise _translated(error.orig or error, str(place), error.connection_invalidated) from error
    except OSError as error:
        raise StorageError(f"Cannot use {error.filename or place}: {error.strerror or error}.") from error
    except Exception as error:
        if hasattr(error, "sqlite_errorname") or isinstance(error, UnicodeEncodeError):
            raise _translated(error, str(place), False) from error
        raise


@contextmanager
def decoding(what: str) -> Iterator[None]:
    """SQLite hands back whatever is in a cell, so a damaged date or word is noticed only as it is read."""
    try:
        yield
    except UnicodeEncodeError:
        raise
    except (ValueError, TypeError) as error:
        raise DamagedError(f"{what} is damaged. Restore the database from a backup.") from error
