"""Backups. Whatever the engine, one is a single SQLite file, encrypted if the database is."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from pathlib import Path

from core.analysis import Progress, no_progress
from core.errors import DawsonError
from core.trace import new_id
from storage.database import copying, sqlite_file
from storage.database.connection import Database
from storage.database.failures import DamagedError, in_plain_words
from storage.files import create_private, put_in_place

# The newest automatic backup is kept of each of so many days, weeks and months.
_KEPT = {"%Y-%m-%d": 7, "%G-%V": 4, "%Y-%m": 6}
_TIME = "%Y-%m-%d-%H%M%S"
_PAGES_A_STEP = 2000
_ABANDONED_AFTER = timedelta(days=1)


class Occasion(StrEnum):
    AUTOMATIC = "automatic"
    MANUAL = "manual"
    MIGRATION = "before-upgrade"
    RESTORE = "before-restore"


@dataclass(frozen=True)
class Backup:
    path: Path
    made_at: datetime
    occasion: Occasion
    size_bytes: int


def new_path(folder: Path, occasion: Occasion, at: datetime | None = None) -> Path:
    at = at or datetime.now()
    while (path := folder / f"{at:{_TIME}}-{occasion}.db").exists():
        at += timedelta(seconds=1)
    return path


def listed(folder: Path) -> list[Backup]:
    """Newest first. Files that Dawson did not name are not its business."""
    pattern = re.compile(rf"(\d{{4}}-\d\d-\d\d-\d{{6}})-({'|'.join(Occasion)})\.db")
    found = []
    for path in folder.glob("*.db"):
        if named := pattern.fullmatch(path.name):
            try:
                found.append(Backup(path, datetime.strptime(named[1], _TIME), Occasion(named[2]), path.stat().st_size))
            except (ValueError, OSError):
                continue
    return sorted(found, key=lambda backup: backup.made_at, reverse=True)


def rotate(folder: Path) -> None:
    """Thin out the automatic backups. The others stay until a person removes them."""
    automatic = [backup for backup in listed(folder) if backup.occasion is Occasion.AUTOMATIC]
    kept: set[Backup] = set()
    for period, count in _KEPT.items():
        newest: dict[str, Backup] = {}
        for backup in automatic:
            newest.setdefault(f"{backup.made_at:{period}}", backup)
        kept.update(list(newest.values())[:count])
    with in_plain_words(folder):
        for backup in set(automatic) - kept:
            sqlite_file.remove(backup.path)


def remove_abandoned_drafts(folder: Path) -> None:
    """A kill leaves its draft behind, with a copy of the records that no erasure or encryption would reach."""
    with in_plain_words(folder):
        for draft in folder.glob(".dawson-*.draft"):
            if datetime.fromtimestamp(draft.stat().st_mtime) < datetime.now() - _ABANDONED_AFTER:
                sqlite_file.remove(draft)


@contextmanager
def draft_beside(path: Path) -> Iterator[Path]:
    """An empty private file, which is gone afterwards unless it has been put in place."""
    draft = path.with_name(f".dawson-{new_id()}.draft")
    with in_plain_words(path):
        create_private(draft)
        try:
            yield draft
        finally:
            sqlite_file.remove(draft)


def _snapshot(path: Path, key: str, draft: Path, progress: Progress) -> None:
    with closing(sqlite_file.connect(path, key)) as source, closing(sqlite_file.connect(draft, key)) as target:
        # An open read holds one moment; otherwise every write by another process would restart the copy.
        source.execute("BEGIN")
        source.execute("SELECT count(*) FROM sqlite_master").fetchall()
        source.backup(target, pages=_PAGES_A_STEP, progress=lambda _, left, pages: progress(1 - left / max(pages, 1)))
        target.execute("PRAGMA journal_mode = DELETE")  # One file, which opens on a read-only disk too.
        if target.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
            raise DamagedError(f"{path} is damaged, so it was not copied. Verify it, and restore a sound backup.")


def fill(draft: Path, database: Database, progress: Progress = no_progress) -> None:
    if database.path:
        _snapshot(database.path, database.key, draft, progress)
    else:
        with closing(Database(draft)) as target:
            copying.copy(database, target, progress)


def write(database: Database, path: Path, progress: Progress = no_progress) -> None:
    """While others go on working. The file appears under its name only once it is whole."""
    with draft_beside(path) as draft:
        if path.exists():
            raise DawsonError(f"{path} exists already, and a backup never replaces a file. Choose another name.")
        fill(draft, database, progress)
        put_in_place(draft, path)
