"""What this workstation remembers of its databases. Secrets go to the system's keyring, never into the file."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from app.locations import data_folder, default_database, demo_database, folder_name
from core.errors import DawsonError
from storage import documents
from storage.database.connection import name_of
from storage.database.failures import in_plain_words
from storage.database.server import is_server
from storage.files import make_private_folder, write_whole

_KEYRING_SERVICE = "Dawson"


@dataclass(frozen=True)
class _Settings:
    version: int = 1
    database: str = ""
    backup_folders: dict[str, str] = field(default_factory=dict)  # By database.


def _file() -> Path:
    return data_folder() / "workstation.json"


def _read() -> _Settings:
    try:
        return documents.from_json(_file().read_bytes(), _Settings)
    except FileNotFoundError:
        return _Settings()
    except (OSError, DawsonError) as error:
        # Falling back on the local database would file a shared clinic's studies where nobody looks.
        raise DawsonError(f"The settings in {_file()} cannot be read. Mend or remove that file.") from error


def _write(settings: _Settings) -> None:
    with in_plain_words(data_folder()):
        make_private_folder(data_folder())
    write_whole(_file(), documents.to_json(settings).encode())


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
    _write(replace(settings, backup_folders=folders))


def usual_backup_folder(database: str) -> Path:
    return data_folder() / "backups" / folder_name(database) if is_server(database) else Path(f"{database}-backups")


def backup_folder(database: str) -> Path:
    return chosen_backup_folder(database) or usual_backup_folder(database)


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
