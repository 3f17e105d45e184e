"""Restoring a backup, and repairing a damaged database."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from app.records import settings
from app.records.clinic import Action, AuditedTransaction, Clinic, system_user
from app.records.upkeep import Secret, closed_meanwhile, opened_copy
from core.analysis import Progress, no_progress
from core.errors import DawsonError
from storage.database import accounts, audit, backups, copying, drafts, replacing, sqlite_file, upgrading, verifying
from storage.database.backups import BackupKind
from storage.database.connection import Database, existing, name_of
from storage.database.failures import DamagedError, SecretNeededError, StorageError, in_plain_words
from storage.database.mending import Mender, Recovery
from storage.database.salvaging import salvage
from storage.database.server import is_server
from storage.database.sqlite_file import Passphrase
from storage.files import make_private_folder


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
            return Mender(connection, donors, AuditedTransaction(connection, Action.ADMINISTER, who).log).mend()


@contextmanager
def _sound_copy(
    source: Path, secret: Secret, draft: Path, name: str, who: str, progress: Progress
) -> Iterator[tuple[Database, Recovery]]:
    """A plain copy of a sound file; of a damaged one, all that can be recovered."""
    is_sound = False
    with ExitStack() as opened:
        with suppress(DamagedError):
            copy = opened.enter_context(opened_copy(source, secret, draft))
            is_sound = not verifying.verify(copy, progress).faults
        if is_sound:
            yield copy, Recovery()
            return
    for companion in sqlite_file.companions(draft):
        companion.unlink(missing_ok=True)
    draft.write_bytes(b"")
    passphrase = salvage(source, _as_passphrase(secret), draft)
    with closing(Database(draft, passphrase)) as copy:
        upgrading.prepare(copy, None)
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
                AuditedTransaction(connection, Action.ADMINISTER, who).log(what)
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
        with closed_meanwhile(present, passphrase or copy.passphrase):
            return Restored(replacing.swap_in(draft, path, passphrase, settings.backup_folder(name)), recovery)


def _require_another_file(location: str, backup: Path) -> None:
    if not is_server(location) and Path(location).exists() and backup.exists() and backup.samefile(location):
        raise DawsonError("That is the database itself. Choose one of its backups.")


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
    kept = backups.new_path(settings.backup_folder(database.name), BackupKind.RESTORE)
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
    kept = backups.new_path(settings.usual_backup_folder(location), BackupKind.RESTORE)
    with in_plain_words(location):
        make_private_folder(kept.parent)
        for file, place in zip(sqlite_file.companions(Path(location)), sqlite_file.companions(kept), strict=True):
            if file.exists():
                file.rename(place)
        Path(location).rename(kept)
