"""What this workstation remembers of its databases. Secrets go to the system's keyring, never into the file."""

import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from app.records.locations import data_folder, default_database, demo_database, folder_name
from core.errors import DawsonError
from storage.database import backups
from storage.database.backups import Backup, BackupKind
from storage.database.connection import name_of
from storage.database.failures import EmptyDatabaseError, in_plain_words
from storage.database.server import is_server
from storage.documents import versioned
from storage.documents.upgrades import NewerFormatError
from storage.files import make_private_folder, write_whole

_KEYRING_SERVICE = "Dawson"
_KIND = "file of settings"


@dataclass(frozen=True)
class Settings:
    database: str = ""
    backup_folders: dict[str, str] = field(default_factory=dict)  # By database, like those below.
    earlier_backup_folders: dict[str, list[str]] = field(default_factory=dict)
    backups_elsewhere: dict[str, list[str]] = field(default_factory=dict)  # Files that a person named.


def _file() -> Path:
    return data_folder() / "workstation.json"


def _read() -> Settings:
    try:
        return versioned.read(_KIND, _file().read_bytes(), Settings)
    except FileNotFoundError:
        return Settings()
    except NewerFormatError:
        raise
    except (OSError, DawsonError) as error:
        # Falling back on the local database would file a shared clinic's studies where nobody looks.
        raise DawsonError(f"The settings in {_file()} cannot be read. Mend or remove that file.") from error


def _write(settings: Settings) -> None:
    with in_plain_words(data_folder()):
        make_private_folder(data_folder())
    write_whole(_file(), versioned.write(_KIND, settings).encode())


def chosen_location(named: str | None = None, demo: bool = False) -> str:
    """The demo's, the one named, the one that this workstation was set to, or else the user's own."""
    return str(demo_database() if demo else named or _read().database or default_database())


def choose_database(location: str | Path) -> None:
    _write(replace(_read(), database=name_of(location)))


def chosen_backup_folder(database: str) -> Path | None:
    chosen = _read().backup_folders.get(database)
    return Path(chosen) if chosen else None


def choose_backup_folder(database: str, parent: Path | None) -> None:
    """Each database gets a folder of its own within `parent`, so that rotation never removes another's backups."""
    settings = _read()
    folders = {name: folder for name, folder in settings.backup_folders.items() if name != database}
    if parent:
        with in_plain_words(parent):
            make_private_folder(folder := parent.resolve() / folder_name(database))
        folders[database] = str(folder)
    earlier = settings.earlier_backup_folders
    if left := settings.backup_folders.get(database):
        earlier = _adding(earlier, database, left)
    _write(replace(settings, backup_folders=folders, earlier_backup_folders=earlier))


def _adding(places: dict[str, list[str]], database: str, place: str) -> dict[str, list[str]]:
    return places | {database: list(dict.fromkeys([*places.get(database, ()), place]))}


def note_backup_elsewhere(database: str, path: Path) -> None:
    settings = _read()
    _write(replace(settings, backups_elsewhere=_adding(settings.backups_elsewhere, database, str(path.resolve()))))


def backups_elsewhere(database: str) -> list[Path]:
    return [Path(name) for name in _read().backups_elsewhere.get(database, ())]


def usual_backup_folder(database: str) -> Path:
    return data_folder() / "backups" / folder_name(database) if is_server(database) else Path(f"{database}-backups")


def backup_folder(database: str) -> Path:
    return chosen_backup_folder(database) or usual_backup_folder(database)


def chosen_folders(database: str) -> list[Path]:
    """Every folder that has been chosen for the database's backups on this workstation, the present one first."""
    earlier = map(Path, _read().earlier_backup_folders.get(database, ()))
    return list(filter(None, (chosen_backup_folder(database), *earlier)))


def all_backup_folders(database: str) -> list[Path]:
    return list(dict.fromkeys([*chosen_folders(database), usual_backup_folder(database)]))


def backups_of(database: str) -> list[Backup]:
    """Newest first, in every folder that they have been sent to."""
    found = (backup for folder in all_backup_folders(database) for backup in backups.listed(folder))
    return sorted(found, key=lambda backup: backup.made_at, reverse=True)


def note_holds_records(database: str) -> None:
    """Its folder of backups is the sign, since that lies outside the file and moves with it."""
    with suppress(OSError):
        make_private_folder(usual_backup_folder(database))


def has_held_records(database: str) -> bool:
    return any(map(os.path.isdir, all_backup_folders(database)))


def newest_backup_advice(database: str) -> str:
    sound = [b for b in backups_of(database) if b.occasion not in (BackupKind.DAMAGED, BackupKind.RESTORE)]
    return f"Its newest backup is {sound[0].path}, which “dawson restore” puts back." if sound else ""


def emptied_error(database: str) -> EmptyDatabaseError:
    advice = newest_backup_advice(database) or "Restore a backup, or remove the file to start afresh."
    return EmptyDatabaseError(f"{database} is empty: if it held records, they are no longer in it. {advice}")


def remembered_secret(database: str) -> str:
    with suppress(Exception):  # Each system's keyring fails in its own way; the user is then asked.
        import keyring

        return keyring.get_password(_KEYRING_SERVICE, database) or ""
    return ""


def remember_secret(database: str, secret: str) -> bool:
    """False where this computer has no keyring that protects what it holds."""
    with suppress(Exception):
        import keyring

        if keyring.get_keyring().priority >= 1:  # Keyrings in plain files rank below.
            keyring.set_password(_KEYRING_SERVICE, database, secret)
            return True
    return False
