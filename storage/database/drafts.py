"""Database files that are being written, under a hidden name until they are whole."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from core.trace import new_id
from storage.database import sqlite_file
from storage.database.failures import in_plain_words
from storage.files import create_private
from storage.locks import LockableFile

_IN_USE = 0x50000000  # A byte that SQLite never locks.
_JUST_MADE_S = 60
_ABANDONED_AFTER_S = 86_400  # Where the system has no locks to tell.


@contextmanager
def beside(path: Path) -> Iterator[Path]:
    """An empty private file, which is gone afterwards unless it has been put in place."""
    draft = path.with_name(f".dawson-{new_id()}.draft")
    with in_plain_words(path), ExitStack() as ending:
        create_private(draft)
        ending.callback(sqlite_file.remove, draft)
        file = ending.enter_context(closing(LockableFile(draft)))
        if file.supports_locks():
            file.lock(_IN_USE)
        else:
            file.close()  # Windows renames no file that is open.
        yield draft


def _is_abandoned(draft: Path) -> bool:
    status = draft.stat()
    age_s = time.time() - status.st_mtime
    with closing(LockableFile(draft)) as file:
        if not file.supports_locks():
            return age_s > _ABANDONED_AFTER_S
        return file.lock(_IN_USE, exclusive=True) and (status.st_size > 0 or age_s > _JUST_MADE_S)


def remove_abandoned(folder: Path) -> list[Path]:
    """A kill leaves a copy of the records that no erasure or encryption would reach. Returns those that stay."""
    for draft in folder.glob(".dawson-*.draft"):
        with suppress(OSError):
            if _is_abandoned(draft):
                sqlite_file.remove(draft)
    for companion in folder.glob(".dawson-*.draft-*"):
        if not companion.with_suffix(".draft").exists():
            with suppress(OSError):
                companion.unlink()
    staying = []
    for draft in folder.glob(".dawson-*.draft"):
        with suppress(FileNotFoundError):
            staying += [draft] if draft.stat().st_size else []
    return staying
