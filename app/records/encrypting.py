"""Encrypting the database and every copy of it."""

from app.records import settings, unsaved
from app.records.clinic import Action, Clinic
from app.records.upkeep import closed_meanwhile, folders_of_drafts
from core.analysis import Progress, no_progress
from core.errors import DawsonError, FieldError
from storage.database import drafts, replacing, sqlite_file
from storage.database.failures import DamagedError
from storage.database.sqlite_file import Passphrase

SHORTEST_PASSPHRASE = 12


ENCRYPTED = "Encrypted. The database and the backups in its folders now open only with the passphrase."


ENCRYPTED_BUT = "The database is encrypted, but the copies named here may still be read without the new passphrase."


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
    with closed_meanwhile(clinic, new):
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
    for folder in sorted(folders_of_drafts(clinic.database)):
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
