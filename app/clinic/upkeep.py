"""Backing up, verifying, restoring, encrypting and copying the database."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from app.clinic import Action, Clinic, Deed, settings, system_user, unsaved
from app.locations import data_folder, unsaved_folder
from core.analysis import Progress, no_progress
from core.errors import DawsonError, FieldError
from storage.database import accounts, audit, backups, copying, drafts, replacing, sqlite_file, verifying
from storage.database.backups import Occasion
from storage.database.connection import Database, existing, name_of
from storage.database.failures import DamagedError, SecretNeededError, StorageError, in_plain_words
from storage.database.mending import Mender, Recovery
from storage.database.salvaging import salvage
from storage.database.server import is_server
from storage.database.sqlite_file import Passphrase
from storage.database.verifying import Verification
from storage.files import make_private_folder, put_in_place

SHORTEST_PASSPHRASE = 12
ENCRYPTED = "Encrypted. The database and the backups in its folders now open only with the passphrase."
ENCRYPTED_BUT = "The database is encrypted, but the copies named here may still be read without the new passphrase."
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
            path = backups.new_path(path.parent, Occasion.DAMAGED)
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
        else backups.new_path(path or settings.backup_folder(clinic.database.name), Occasion.MANUAL)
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
    if Occasion.AUTOMATIC in today or not backs_up_automatically(database):
        return None
    with database.reading() as connection:
        if not audit.end(connection)[0]:
            return None
    if Occasion.DAMAGED in today and (faults := verifying.verify(database, progress, checksums_only=True).faults):
        raise DamagedBackupError(today[Occasion.DAMAGED], faults)
    try:
        path = _write_checked(database, backups.new_path(folder, Occasion.AUTOMATIC), progress, may_rename=True)
    except DamagedBackupError:
        backups.rotate(folder, Occasion.DAMAGED)
        raise
    backups.rotate(folder)
    for place in _folders_of_drafts(database):
        drafts.remove_abandoned(place)
    return path


def _folders_of_drafts(database: Database) -> set[Path]:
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
def _opened_copy(backup: Path, secret: Secret, draft: Path) -> Iterator[Database]:
    """A copy in today's format, so that the backup itself is never changed."""
    if sqlite_file.is_cut_to_nothing(backup):
        raise DawsonError(f"{backup} is empty.")
    with closing(existing(backup, secret)) as source:
        if source.revision() is None:
            raise DawsonError(f"{backup} is empty.")
        backups.fill(draft, source)
    with closing(Database(draft, source.passphrase)) as copy:
        copy.prepare(None)
        yield copy


def verify_backup(backup: Path, secret: Secret = None, progress: Progress = no_progress) -> Verification:
    with drafts.beside(data_folder() / "copy") as draft:
        try:
            with _opened_copy(backup, secret, draft) as copy:
                return verifying.verify(copy, progress)
        except DamagedError as error:
            return Verification((str(error),))


@dataclass(frozen=True)
class Restored:
    kept: Path | None  # Where the database that was replaced is now.
    recovery: Recovery = field(default_factory=Recovery)  # Empty if what was put in its place was sound.


def _as_passphrase(secret: Secret) -> Passphrase | None:
    return Passphrase(secret) if secret and isinstance(secret, str) else secret or None


def _mend(database: Database, name: str, passphrase: Passphrase | None, who: str) -> Recovery:
    """From the backups of the database of that name."""
    with ExitStack() as opened:
        donors = []
        for backup in settings.backups_of(name):
            with suppress(DawsonError):
                sqlite_file.require_content(backup.path)
                donors.append(opened.enter_context(closing(existing(backup.path, passphrase))))
        with database.transaction(foreign_keys=False) as connection:
            return Mender(connection, donors, Deed(connection, Action.ADMINISTER, who).log).mend()


@contextmanager
def _sound_copy(
    source: Path, secret: Secret, draft: Path, name: str, who: str, progress: Progress
) -> Iterator[tuple[Database, Recovery]]:
    """A plain copy of a sound file; of a damaged one, all that can be recovered."""
    is_sound = False
    with ExitStack() as opened:
        with suppress(DamagedError):
            copy = opened.enter_context(_opened_copy(source, secret, draft))
            is_sound = not verifying.verify(copy, progress).faults
        if is_sound:
            yield copy, Recovery()
            return
    for companion in sqlite_file.companions(draft):
        companion.unlink(missing_ok=True)
    draft.write_bytes(b"")
    passphrase = salvage(source, _as_passphrase(secret), draft)
    with closing(Database(draft, passphrase)) as copy:
        copy.prepare(None)
        recovery = _mend(copy, name, passphrase, who)
        if faults := verifying.verify(copy, progress).faults:
            raise DawsonError(f"{source.name} cannot be mended, so nothing was changed. {faults[0]}")
        yield copy, recovery


def _restore(
    backup: Path, backup_secret: Secret, location: str, secret: Secret, present: Clinic | None, progress: Progress
) -> Restored:
    """`backup` is the database itself in a repair."""
    name = name_of(location)
    path = None if is_server(name) else Path(name)
    who = present.account.login if present and present.account else system_user()
    with drafts.beside(path or settings.usual_backup_folder(name)) as draft:
        with _sound_copy(backup, backup_secret, draft, name, who, progress) as (copy, recovery):
            with copy.transaction() as connection:
                what = "Repair the database" if backup == path else f"Restore the backup {backup.name}"
                Deed(connection, Action.ADMINISTER, who).log(what)
                copying.continue_numbering(connection, connection)
                if present:  # The numbers of the studies that are set aside have been printed on reports.
                    with suppress(StorageError), present.database.reading() as replaced:
                        copying.continue_numbering(connection, replaced)
            if path is None:
                with closing(Database(location, secret)) as target:
                    copying.copy(copy, target, progress)
                return Restored(None, recovery)
        passphrase = present.database.passphrase if present else copy.passphrase
        if passphrase and passphrase is not copy.passphrase:
            replacing.encrypt(draft, copy.passphrase, passphrase)
        progress(1)  # The last chance to cancel.
        with _closed(present, passphrase or copy.passphrase):
            return Restored(replacing.swap_in(draft, path, passphrase, settings.backup_folder(name)), recovery)


def _require_another_file(location: str, backup: Path) -> None:
    if not is_server(location) and Path(location).exists() and backup.exists() and backup.samefile(location):
        raise DawsonError("That is the database itself. Choose one of its backups.")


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


def restore(clinic: Clinic, backup: Path, backup_secret: Secret = None, progress: Progress = no_progress) -> Restored:
    """Put a backup in the place of the open database, which is kept."""
    clinic.require(Action.ADMINISTER)
    _require_another_file(clinic.database.name, backup)
    if clinic.database.path is None:
        raise DawsonError("Restoring never overwrites a server's records. Restore into a new, empty database there.")
    restored = _restore(
        backup, backup_secret or clinic.database.passphrase, clinic.database.name, None, clinic, progress
    )
    clinic.account = None  # The accounts are now those of the backup.
    return restored


def repair(clinic: Clinic, progress: Progress = no_progress) -> Restored | None:
    """Keep all that is sound, take from backups what is not, and log the rest as lost. None if nothing is wrong."""
    clinic.require(Action.ADMINISTER)
    database = clinic.database
    if not verifying.verify(database, progress).faults:
        return None
    if database.path:
        return _restore(database.path, database.passphrase, database.name, None, clinic, progress)
    kept = backups.new_path(settings.backup_folder(database.name), Occasion.RESTORE)
    backups.write(database, kept, progress)
    return Restored(
        kept, _mend(database, database.name, None, clinic.account.login if clinic.account else system_user())
    )


def repair_lost(location: str, secret: Secret, progress: Progress = no_progress) -> Restored:
    """`repair`, for a file that cannot be opened."""
    if is_server(location) or not Path(location).is_file() or sqlite_file.is_cut_to_nothing(Path(location)):
        raise DawsonError(f"There is nothing to repair at {name_of(location)}. Restore a backup.")
    if not is_beyond_use(location, secret):
        raise DawsonError(f"{name_of(location)} can be opened, so open it and repair it from there.")
    return _restore(Path(name_of(location)), secret, location, secret, None, progress)


def is_beyond_use(location: str, secret: Secret = None) -> bool:
    """Whether the database is missing, empty or too damaged to log in to."""
    if not is_server(location) and (not Path(location).exists() or sqlite_file.is_cut_to_nothing(Path(location))):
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
) -> Restored:
    """`restore`, for a database that cannot be opened. Whatever is left of it is kept all the same."""
    _require_another_file(location, backup)
    if not is_beyond_use(location, secret):
        raise DawsonError(f"{name_of(location)} can be opened, so open it and restore from there.")
    return _restore(backup, backup_secret, location, secret, None, progress)


def set_aside_empty(location: str) -> None:
    """So that a new database can start there. A log beside the empty file may be the last of its records."""
    kept = backups.new_path(settings.usual_backup_folder(location), Occasion.RESTORE)
    with in_plain_words(location):
        make_private_folder(kept.parent)
        for file, place in zip(sqlite_file.companions(Path(location)), sqlite_file.companions(kept), strict=True):
            if file.exists():
                file.rename(place)
        Path(location).rename(kept)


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
    name, warnings = clinic.database.name, []
    own = [*unsaved.files(clinic), *(backup.path for backup in settings.backups_of(name))]
    for file in own:
        try:
            if not sqlite_file.is_cut_to_nothing(file):
                replacing.encrypt(file, old, new)
            elif any(companion.exists() for companion in sqlite_file.companions(file)):
                raise DamagedError
        except DawsonError:
            warnings.append(f"{file} could not be given the new passphrase. Remove it unless you need it.")
    for folder in sorted(_folders_of_drafts(clinic.database)):
        warnings += [
            f"{draft} is an unfinished copy that is still in use." for draft in drafts.remove_abandoned(folder)
        ]
    warnings += [
        f"The backups in {folder} cannot be reached." for folder in settings.chosen_folders(name) if not folder.is_dir()
    ]
    elsewhere = (file for file in settings.backups_elsewhere(name) if file not in own)
    return warnings + [
        f"The backup {file} stays as it was." for file in elsewhere if file.exists() or not file.parent.is_dir()
    ]


def copy_to(clinic: Clinic, location: str, secret: Secret = None, progress: Progress = no_progress) -> None:
    """Copy everything, accounts and audit log too, into an empty database."""
    clinic.require(Action.ADMINISTER)
    if name_of(location) == clinic.database.name:
        raise DawsonError("That is the database itself. Name an empty one.")
    with closing(Database(location, secret)) as target:
        target.revision()
        clinic.note(Action.ADMINISTER, f"Begin a copy to {target.name}")
        copying.copy(clinic.database, target, progress)
