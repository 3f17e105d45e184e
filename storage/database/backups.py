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
from storage.database import copying, drafts, sqlite_file
from storage.database.connection import Database
from storage.database.failures import DamagedError, in_plain_words
from storage.files import put_in_place
from storage.outputs import refuse_database_companion

# The newest automatic backup is kept of each of so many days, weeks and months.
_KEPT = {"%Y-%m-%d": 7, "%G-%V": 4, "%Y-%m": 6}
_TIME = "%Y-%m-%d-%H%M%S"
_PAGES_A_STEP = 2000


class BackupKind(StrEnum):
    AUTOMATIC = "automatic"
    MANUAL = "manual"
    MIGRATION = "before-upgrade"
    RESTORE = "before-restore"
    DAMAGED = "damaged"


@dataclass(frozen=True)
class Backup:
    path: Path
    made_at: datetime
    occasion: BackupKind
    size_bytes: int


def new_path(folder: Path, occasion: BackupKind, at: datetime | None = None) -> Path:
    at = at or datetime.now()
    while (path := folder / f"{at:{_TIME}}-{occasion}.db").exists():
        at += timedelta(seconds=1)
    return path


def listed(folder: Path) -> list[Backup]:
    """Newest first. Files that Dawson did not name are not its business."""
    pattern = re.compile(rf"(\d{{4}}-\d\d-\d\d-\d{{6}})-({'|'.join(BackupKind)})\.db")
    found = []
    for path in folder.glob("*.db"):
        if named := pattern.fullmatch(path.name):
            try:
                found.append(
                    Backup(path, datetime.strptime(named[1], _TIME), BackupKind(named[2]), path.stat().st_size)
                )
            except (ValueError, OSError):
                continue
    return sorted(found, key=lambda backup: backup.made_at, reverse=True)


def rotate(folder: Path, occasion: BackupKind = BackupKind.AUTOMATIC) -> None:
    """Thin out the backups of one occasion, so that damaged ones never push out a sound one."""
    alike = [backup for backup in listed(folder) if backup.occasion is occasion]
    kept: set[Backup] = set()
    for period, count in _KEPT.items():
        newest: dict[str, Backup] = {}
        for backup in alike:
            newest.setdefault(f"{backup.made_at:{period}}", backup)
        kept.update(list(newest.values())[:count])
    with in_plain_words(folder):
        for backup in set(alike) - kept:
            sqlite_file.remove(backup.path)


def _snapshot(path: Path, key: str, draft: Path, progress: Progress) -> None:
    with closing(sqlite_file.connect(path, key)) as source, closing(sqlite_file.connect(draft, key)) as target:
        # An open read holds one moment; otherwise every write by another process would restart the copy.
        source.execute("BEGIN")
        source.execute("SELECT count(*) FROM sqlite_master").fetchall()
        source.backup(target, pages=_PAGES_A_STEP, progress=lambda _, left, pages: progress(1 - left / max(pages, 1)))
        target.execute("PRAGMA journal_mode = DELETE")  # One file, which opens on a read-only disk too.
        if target.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
            raise DamagedError(f"{path} is damaged, so it was not copied. Repair it, or restore a sound backup.")


def fill(draft: Path, database: Database, progress: Progress = no_progress) -> None:
    if database.path:
        with database.guarded():
            _snapshot(database.path, database.key, draft, progress)
    else:
        with closing(Database(draft)) as target:
            copying.copy(database, target, progress)


@contextmanager
def drafted(database: Database, path: Path, progress: Progress = no_progress) -> Iterator[Path]:
    """A copy beside `path`, made while others go on working, for the caller to put in place."""
    refuse_database_companion(path)
    with drafts.beside(path) as draft:
        if path.exists():
            raise DawsonError(f"{path} exists already, and a backup never replaces a file. Choose another name.")
        fill(draft, database, progress)
        yield draft


def write(database: Database, path: Path, progress: Progress = no_progress) -> None:
    """The file appears under its name only once it is whole."""
    with drafted(database, path, progress) as draft:
        put_in_place(draft, path)
