"""Putting another file in the place of a SQLite database: a restored one, or an encrypted one."""

import shutil
from contextlib import closing
from pathlib import Path

from storage.database import backups, drafts, sqlite_file
from storage.database.failures import DamagedError, SecretNeededError, StorageError, in_plain_words
from storage.database.sqlite_file import Passphrase
from storage.files import put_in_place


def _fold_into_one_file(path: Path, passphrase: Passphrase | None) -> str:
    """SQLite leaves its write-ahead log only when nobody else has the file open. Returns the file's key."""
    with in_plain_words(path):
        key = sqlite_file.key_of(path, passphrase)
        with closing(sqlite_file.connect(path, key)) as connection:
            try:
                connection.execute("PRAGMA journal_mode = DELETE")
            except Exception as error:
                if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
                    raise StorageError(f"{path} is open in another window or program. Close that one first.") from error
                raise
    return key


def swap_in(draft: Path, path: Path, passphrase: Passphrase | None, backup_folder: Path) -> Path | None:
    """Returns where the present database was put, however damaged. This process must have closed it."""
    kept = None
    with in_plain_words(path):
        if path.exists():
            try:
                sqlite_file.require_content(path)
                _fold_into_one_file(path, passphrase)
                files = [path]
            except (DamagedError, SecretNeededError):
                files = [file for file in (path, *sqlite_file.companions(path)) if file.exists()]
            kept = backups.new_path(backup_folder, backups.BackupKind.RESTORE)
            for file in files:
                with drafts.beside(kept) as copy:
                    shutil.copyfile(file, copy)
                    put_in_place(copy, kept.with_name(kept.name + file.name.removeprefix(path.name)))
        for stale in sqlite_file.companions(path):  # The old file's log must never be played into the new one.
            stale.unlink(missing_ok=True)
        put_in_place(draft, path)
    return kept


def encrypt(path: Path, old: Passphrase | None, new: Passphrase) -> None:
    """A kill leaves the file as it was or wholly under the new passphrase. This process must have closed it."""
    sqlcipher = sqlite_file.sqlcipher()
    key = _fold_into_one_file(path, old)
    with drafts.beside(path) as draft:
        source = sqlite_file.connect(path, key) if key else sqlcipher.connect(str(path), isolation_level=None)
        with closing(source):
            source.execute("PRAGMA foreign_keys = OFF")  # Tables are exported in no particular order.
            source.execute("ATTACH DATABASE ? AS encrypted KEY ?", (str(draft), new.key()))
            source.execute("SELECT sqlcipher_export('encrypted')")
            source.execute("DETACH DATABASE encrypted")
        with closing(sqlite_file.connect(draft, new.key())) as written:
            if written.execute("PRAGMA quick_check(1)").fetchall() != [("ok",)]:
                raise DamagedError(f"{path} could not be encrypted and was left as it is. Verify it.")
        put_in_place(draft, path)
