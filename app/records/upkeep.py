"""Backing up, verifying and copying the database."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import date
from pathlib import Path

from app.records import settings
from app.records.clinic import Action, Clinic
from app.records.locations import data_folder, unsaved_folder
from core.analysis import Progress, no_progress
from core.errors import DawsonError
from storage.database import audit, backups, copying, drafts, sqlite_file, upgrading, verifying
from storage.database.backups import BackupKind
from storage.database.connection import Database, existing, name_of
from storage.database.failures import DamagedError, StorageError
from storage.database.sqlite_file import Passphrase
from storage.database.verifying import Verification
from storage.files import put_in_place

_MOST_FAULTS = 3
Secret = str | Passphrase | None


class DamagedBackupError(DamagedError):
    """The copy was written, and is as damaged as the database."""

    def __init__(self, path: Path, faults: Sequence[str]) -> None:
        more = f" And {len(faults) - _MOST_FAULTS} more." if len(faults) > _MOST_FAULTS else ""
        super().__init__(
            f"The database is damaged, and so is its backup {path.name}. {' '.join(faults[:_MOST_FAULTS])}{more} "
            "Earlier backups are kept, and a repair takes from them what it can."
        )
        self.path = path


def _write_checked(database: Database, path: Path, progress: Progress, *, may_rename: bool) -> Path:
    with backups.drafted(database, path, lambda done: progress(done / 2)) as draft:
        with closing(Database(draft, database.passphrase)) as copy:
            faults = verifying.verify(copy, lambda done: progress(0.5 + done / 2), checksums_only=True).faults
        if faults and may_rename:
            path = backups.new_path(path.parent, BackupKind.DAMAGED)
        put_in_place(draft, path)
    if faults:
        raise DamagedBackupError(path, faults)
    return path


def back_up(clinic: Clinic, path: Path | None = None, progress: Progress = no_progress) -> Path:
    """To that file, into that folder, or among the other backups."""
    clinic.require(Action.ADMINISTER)
    is_named = path is not None and not path.is_dir()
    target = (
        path
        if path and is_named
        else backups.new_path(path or settings.backup_folder(clinic.database.name), BackupKind.MANUAL)
    )
    # A full disk takes no entry, and that is just when it must be possible to copy the database elsewhere.
    with suppress(StorageError):
        clinic.note(Action.ADMINISTER, "Back up")
    if path:
        with suppress(DawsonError):
            settings.note_backup_elsewhere(clinic.database.name, target)
    return _write_checked(clinic.database, target, progress, may_rename=not is_named)


def backs_up_automatically(database: Database) -> bool:
    """A server's records are copied only to a workstation that was given a folder for them."""
    return database.path is not None or settings.chosen_backup_folder(database.name) is not None


def back_up_if_due(database: Database, progress: Progress = no_progress) -> Path | None:
    """Once on each day that the database is in use. It needs no login, and the copy is as private as the original."""
    folder = settings.backup_folder(database.name)
    today = {b.occasion: b.path for b in backups.listed(folder) if b.made_at.date() == date.today()}
    if BackupKind.AUTOMATIC in today or not backs_up_automatically(database):
        return None
    with database.reading() as connection:
        if not audit.end(connection)[0]:
            return None
    if BackupKind.DAMAGED in today and (faults := verifying.verify(database, progress, checksums_only=True).faults):
        raise DamagedBackupError(today[BackupKind.DAMAGED], faults)
    try:
        path = _write_checked(database, backups.new_path(folder, BackupKind.AUTOMATIC), progress, may_rename=True)
    except DamagedBackupError:
        backups.rotate(folder, BackupKind.DAMAGED)
        raise
    backups.rotate(folder)
    for place in folders_of_drafts(database):
        drafts.remove_abandoned(place)
    return path


def folders_of_drafts(database: Database) -> set[Path]:
    beside = (database.path or settings.usual_backup_folder(database.name)).parent
    elsewhere = (path.parent for path in settings.backups_elsewhere(database.name))
    return {
        beside,
        data_folder(),
        unsaved_folder(database.name),
        *settings.all_backup_folders(database.name),
        *elsewhere,
    }


def choose_backup_folder(clinic: Clinic, parent: Path | None) -> None:
    with clinic.doing(Action.ADMINISTER, "Choose the folder for backups"):
        settings.choose_backup_folder(clinic.database.name, parent)


def verify(clinic: Clinic, progress: Progress = no_progress) -> Verification:
    clinic.require(Action.VIEW)
    return verifying.verify(clinic.database, progress)


@contextmanager
def opened_copy(backup: Path, secret: Secret, draft: Path) -> Iterator[Database]:
    """A copy in today's format, so that the backup itself is never changed."""
    if sqlite_file.is_cut_to_nothing(backup):
        raise DawsonError(f"{backup} is empty.")
    with closing(existing(backup, secret)) as source:
        if source.revision() is None:
            raise DawsonError(f"{backup} is empty.")
        backups.fill(draft, source)
    with closing(Database(draft, source.passphrase)) as copy:
        upgrading.prepare(copy, None)
        yield copy


def verify_backup(backup: Path, secret: Secret = None, progress: Progress = no_progress) -> Verification:
    with drafts.beside(data_folder() / "copy") as draft:
        try:
            with opened_copy(backup, secret, draft) as copy:
                return verifying.verify(copy, progress)
        except DamagedError as error:
            return Verification((str(error),))


@contextmanager
def closed_meanwhile(clinic: Clinic | None, passphrase_afterwards: Passphrase | None) -> Iterator[None]:
    if clinic is None:
        yield
        return
    passphrase = clinic.database.passphrase
    clinic.close()
    try:
        yield
        passphrase = passphrase_afterwards
    finally:
        clinic.open(clinic.database.name, passphrase)


def copy_to(clinic: Clinic, location: str, secret: Secret = None, progress: Progress = no_progress) -> None:
    """Copy everything, accounts and audit log too, into an empty database."""
    clinic.require(Action.ADMINISTER)
    if name_of(location) == clinic.database.name:
        raise DawsonError("That is the database itself. Name an empty one.")
    with closing(Database(location, secret)) as target:
        target.revision()
        clinic.note(Action.ADMINISTER, f"Begin a copy to {target.name}")
        copying.copy(clinic.database, target, progress)
