"""Backing up, verifying, restoring, encrypting and copying the database."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import date
from pathlib import Path

from app.clinic import Action, Clinic, Deed, settings, system_user, unsaved
from core.analysis import Progress, no_progress
from core.errors import DawsonError, FieldError
from storage.database import accounts, audit, backups, copying, replacing, sqlite_file, verifying
from storage.database.backups import Backup, Occasion
from storage.database.connection import Database, existing, name_of
from storage.database.failures import DamagedError, SecretNeededError, StorageError
from storage.database.server import is_server
from storage.database.sqlite_file import Passphrase
from storage.database.verifying import Verification

SHORTEST_PASSPHRASE = 12
Secret = str | Passphrase | None


def backups_of(database: str) -> list[Backup]:
    """Newest first, wherever they have been sent."""
    folders = {settings.backup_folder(database), settings.usual_backup_folder(database)}
    return sorted((b for folder in folders for b in backups.listed(folder)), key=lambda b: b.made_at, reverse=True)


def back_up(clinic: Clinic, path: Path | None = None, progress: Progress = no_progress) -> Path:
    """To that file, into that folder, or among the other backups."""
    clinic.require(Action.ADMINISTER)
    if path is None or path.is_dir():
        path = backups.new_path(path or settings.backup_folder(clinic.database.name), Occasion.MANUAL)
    # A database on a full disk takes no entry, and that is just when it must be possible to copy it elsewhere.
    with suppress(StorageError):
        clinic.note(Action.ADMINISTER, "Back up")
    backups.write(clinic.database, path, progress)
    return path


def backs_up_automatically(database: Database) -> bool:
    """A server's records are copied only to a workstation that was given a folder for them."""
    return database.path is not None or settings.chosen_backup_folder(database.name) is not None


def back_up_if_due(database: Database, progress: Progress = no_progress) -> Path | None:
    """Once on each day that the database is in use. It needs no login, and the copy is as private as the original."""
    folder = settings.backup_folder(database.name)
    made_today = any(
        b.occasion is Occasion.AUTOMATIC and b.made_at.date() == date.today() for b in backups.listed(folder)
    )
    if made_today or not backs_up_automatically(database):
        return None
    with database.reading() as connection:
        if not audit.end(connection)[0]:
            return None
    backups.write(database, path := backups.new_path(folder, Occasion.AUTOMATIC), progress)
    backups.rotate(folder)
    for place in (folder, (database.path or settings.usual_backup_folder(database.name)).parent):
        backups.remove_abandoned_drafts(place)
    return path


def choose_backup_folder(clinic: Clinic, parent: Path | None) -> None:
    with clinic.doing(Action.ADMINISTER, "Choose the folder for backups"):
        settings.choose_backup_folder(clinic.database.name, parent)


def verify(clinic: Clinic, progress: Progress = no_progress) -> Verification:
    clinic.require(Action.VIEW)
    return verifying.verify(clinic.database, progress)


@contextmanager
def _opened_copy(backup: Path, secret: Secret, draft: Path) -> Iterator[Database]:
    """A copy in today's format, so that the backup itself is never changed."""
    with closing(existing(backup, secret)) as source:
        if source.revision() is None:
            raise DawsonError(f"{backup} is empty.")
        backups.fill(draft, source)
    with closing(Database(draft, source.passphrase)) as copy:
        copy.prepare(None)
        yield copy


def verify_backup(backup: Path, secret: Secret = None, progress: Progress = no_progress) -> Verification:
    with tempfile.TemporaryDirectory() as folder, backups.draft_beside(Path(folder) / "copy") as draft:
        try:
            with _opened_copy(backup, secret, draft) as copy:
                return verifying.verify(copy, progress)
        except DamagedError as error:
            return Verification((str(error),))


def _restore(
    backup: Path, backup_secret: Secret, location: str, secret: Secret, present: Clinic | None, progress: Progress
) -> Path | None:
    name = name_of(location)
    path = None if is_server(name) else Path(name)
    if path and path.exists() and backup.exists() and path.samefile(backup):
        raise DawsonError("That is the database itself. Choose one of its backups.")
    with backups.draft_beside(path or settings.usual_backup_folder(name)) as draft:
        with _opened_copy(backup, backup_secret, draft) as copy:
            if faults := verifying.verify(copy, progress).faults:
                raise DawsonError(f"{backup.name} is not sound, so nothing was restored. {faults[0]}")
            with copy.transaction() as connection:
                who = present.account.login if present and present.account else system_user()
                Deed(connection, Action.ADMINISTER, who).log(f"Restore the backup {backup.name}")
                if present:  # The numbers of the studies that are set aside have been printed on reports.
                    with suppress(StorageError), present.database.reading() as replaced:
                        copying.continue_numbering(connection, replaced)
            if path is None:
                with closing(Database(location, secret)) as target:
                    copying.copy(copy, target, progress)
                return None
        passphrase = present.database.passphrase if present else copy.passphrase
        if passphrase and passphrase is not copy.passphrase:
            replacing.encrypt(draft, copy.passphrase, passphrase)
        progress(1)  # The last chance to cancel.
        with _closed(present, passphrase or copy.passphrase):
            return replacing.swap_in(draft, path, passphrase, settings.backup_folder(name))


@contextmanager
def _closed(clinic: Clinic | None, passphrase_afterwards: Passphrase | None) -> Iterator[None]:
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


def restore(
    clinic: Clinic, backup: Path, backup_secret: Secret = None, progress: Progress = no_progress
) -> Path | None:
    """Put a sound backup in the place of the open database. Returns where that one has been kept."""
    clinic.require(Action.ADMINISTER)
    if clinic.database.path is None:
        raise DawsonError("Restoring never overwrites a server's records. Restore into a new, empty database there.")
    kept = _restore(backup, backup_secret or clinic.database.passphrase, clinic.database.name, None, clinic, progress)
    clinic.account = None  # The accounts are now those of the backup.
    return kept


def is_beyond_use(location: str, secret: Secret = None) -> bool:
    """Whether the database is missing, empty or too damaged to log in to."""
    if not is_server(location) and not Path(location).exists():
        return True
    try:
        with closing(Database(location, secret)) as database:
            if database.revision() is None:
                return True
            with database.reading() as connection:
                accounts.listed(connection)
                return not audit.end(connection)[0]
    except DamagedError:
        return True
    except SecretNeededError:
        if secret and not is_server(location):  # Damage to an encrypted file looks like a wrong passphrase.
            return True
        raise


def restore_lost(
    location: str, secret: Secret, backup: Path, backup_secret: Secret = None, progress: Progress = no_progress
) -> Path | None:
    """`restore`, for a database that cannot be opened. Whatever is left of it is kept all the same."""
    if not is_beyond_use(location, secret):
        raise DawsonError(f"{name_of(location)} can be opened, so open it and restore from there.")
    return _restore(backup, backup_secret, location, secret, None, progress)


def encrypt(clinic: Clinic, words: str, progress: Progress = no_progress) -> list[str]:
    """Encrypt the database, its backups and its unsaved recordings, or give them a new passphrase.

    Returns a warning for each file that had to be left as it was.
    """
    clinic.require(Action.ADMINISTER)
    if (path := clinic.database.path) is None:
        raise DawsonError("A server's records are encrypted on the server, such as by encrypting its disk.")
    if len(words) < SHORTEST_PASSPHRASE:
        raise FieldError("password", f"A passphrase needs at least {SHORTEST_PASSPHRASE} characters.")
    sqlite_file.sqlcipher()
    old, new = clinic.database.passphrase, Passphrase(words)
    progress(0)
    with _closed(clinic, new):
        replacing.encrypt(path, old, new)
    clinic.note(Action.ADMINISTER, "Change the passphrase" if old else "Encrypt the database")
    warnings = []
    for file in (*unsaved.files(clinic), *(backup.path for backup in backups_of(clinic.database.name))):
        try:
            replacing.encrypt(file, old, new)
        except DawsonError:
            warnings.append(f"{file} could not be given the new passphrase. Remove it unless you need it.")
    return warnings


def copy_to(clinic: Clinic, location: str, secret: Secret = None, progress: Progress = no_progress) -> None:
    """Copy everything, accounts and audit log too, into an empty database."""
    clinic.require(Action.ADMINISTER)
    if name_of(location) == clinic.database.name:
        raise DawsonError("That is the database itself. Name an empty one.")
    with closing(Database(location, secret)) as target:
        target.revision()
        clinic.note(Action.ADMINISTER, f"Begin a copy to {target.name}")
        copying.copy(clinic.database, target, progress)
