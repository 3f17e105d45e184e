"""A recording that is not in the database yet, as a small SQLite file of its own.

It has the durability of the database and its encryption, and a checkpoint writes only the arrays that are new.
"""

from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from core.errors import DawsonError
from core.patient import Patient
from core.study import Study
from storage.database import sqlite_file, waves
from storage.database.failures import DamagedError, in_plain_words
from storage.database.sqlite_file import Passphrase
from storage.documents import versioned
from storage.files import create_private

SUFFIX = ".dawson-unsaved"
_KIND = "unsaved recording"
_FILE_LAYOUT = 1  # Of its tables. The document has its own format number.


@dataclass(frozen=True, eq=False)
class Unsaved:
    patient: Patient
    study: Study
    kept_at: datetime


def write(path: Path, unsaved: Unsaved, passphrase: Passphrase | None) -> None:
    """A kill leaves the last checkpoint or this one."""
    document, arrays = waves.split(_KIND, unsaved)
    with in_plain_words(path):
        create_private(path)
        key = sqlite_file.key_of(path, passphrase) if path.stat().st_size else passphrase.key() if passphrase else ""
        with closing(sqlite_file.connect(path, key)) as file:
            file.execute("BEGIN IMMEDIATE")
            file.execute(f"PRAGMA user_version = {_FILE_LAYOUT}")
            file.execute("CREATE TABLE IF NOT EXISTS unsaved (only_row INTEGER PRIMARY KEY, checksum, document)")
            file.execute("CREATE TABLE IF NOT EXISTS waves (digest TEXT PRIMARY KEY, samples BLOB)")
            present = {digest for (digest,) in file.execute("SELECT digest FROM waves")}
            file.executemany("DELETE FROM waves WHERE digest = ?", [(digest,) for digest in present - arrays.keys()])
            new = ((digest, waves.to_bytes(arrays[digest])) for digest in arrays.keys() - present)
            file.executemany("INSERT INTO waves VALUES (?, ?)", new)
            file.execute("REPLACE INTO unsaved VALUES (1, ?, ?)", (waves.checksum(document), document))
            file.execute("COMMIT")


def read(path: Path, passphrase: Passphrase | None) -> Unsaved | None:
    """None for a file whose first checkpoint was never finished."""
    foreign = DawsonError(f"{path.name} is damaged, or is not a recording that Dawson set aside.")
    try:
        with in_plain_words(path), closing(sqlite_file.connect(path, sqlite_file.key_of(path, passphrase))) as file:
            file.execute("BEGIN")
            if not (tables := {name for (name,) in file.execute("SELECT name FROM sqlite_master")}):
                return None
            if file.execute("PRAGMA user_version").fetchone()[0] > _FILE_LAYOUT:
                raise DawsonError(f"{path.name} is from a newer version of Dawson. Update Dawson to open it.")
            if not tables >= {"unsaved", "waves"}:
                raise foreign
            checksum, document = file.execute("SELECT checksum, document FROM unsaved").fetchone() or ("", "")
            if waves.checksum(document) != checksum:
                raise foreign
            stored = dict(file.execute("SELECT digest, samples FROM waves"))
        return versioned.read(_KIND, document, Unsaved, waves.getter(stored, path.name))
    except DamagedError as error:
        raise foreign from error
