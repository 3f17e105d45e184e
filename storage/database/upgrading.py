"""Making a database ready: creating its tables, or bringing them up to date after a backup."""

from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from storage.database import backups, schema
from storage.database.connection import Database
from storage.database.failures import StorageError
from storage.database.migrating import revision_of, run_migrations


def _orphans(database: Database, connection: sa.Connection) -> int:
    return len(connection.exec_driver_sql("PRAGMA foreign_key_check").all()) if database.path else 0


def bring_up_to_date(database: Database, backup_folder: Path | None) -> None:
    """One transaction on either engine, so a kill leaves the old database or the new one."""
    # SQLite alters a table by replacing it, which it cannot do while it enforces references.
    with database.transaction(foreign_keys=False) as connection:
        revision = revision_of(connection, database.name)  # Another workstation may have been quicker.
        if revision is None:
            schema.create(connection)
        elif revision != schema.REVISION:
            if database.path is None:  # The backup may take long, and nobody else must write meanwhile.
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            if backup_folder:
                backups.write(database, backups.new_path(backup_folder, backups.BackupKind.MIGRATION))
            orphans_before = _orphans(database, connection)
            run_migrations(connection, schema.REVISION)
            if _orphans(database, connection) > orphans_before:
                raise StorageError(f"{database.name} could not be upgraded and was left as it is.")


def prepare(database: Database, backup_folder: Path | None) -> None:
    """A newer database is refused untouched. Only a throwaway copy goes without a folder for the backup."""
    revision = database.revision()
    database.choose_journal()
    if revision != schema.REVISION:
        bring_up_to_date(database, backup_folder)
        if database.path:
            with suppress(StorageError):  # So that the file by itself says what it is.
                database.run_alone("PRAGMA wal_checkpoint(PASSIVE)")
    database.is_prepared = True
