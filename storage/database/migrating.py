"""Creating the tables, and bringing those of an earlier release up to date."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import sqlalchemy as sa

from core.errors import DawsonError
from storage.database import schema
from storage.database.failures import DamagedError, StorageError

if TYPE_CHECKING:
    from storage.database.connection import Database

SCRIPTS = Path(__file__).with_name("migrations")


def revision_of(connection: sa.Connection, name: str) -> str | None:
    """None for an empty database. Refuses one that this version must not touch."""
    tables = set(sa.inspect(connection).get_table_names())
    if not tables:
        return None
    if not tables >= {schema.format_version.name, schema.audit_end.name}:
        raise DawsonError(f"{name} belongs to another program and was left as it is. Choose a Dawson database.")
    revision = str(connection.scalar(sa.select(schema.format_version)))
    if not re.fullmatch("[0-9]{4}", revision):
        raise DamagedError(f"{name} is damaged. Restore it from a backup.")
    if revision > schema.REVISION:
        raise DawsonError(f"{name} is from a newer version of Dawson and was left as it is. Update Dawson to open it.")
    return revision


def run_migrations(connection: sa.Connection, revision: str) -> None:
    from alembic import command, config  # Slow to load, and rarely needed.

    settings = config.Config(attributes={"connection": connection})
    settings.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    command.upgrade(settings, revision)


def create_tables(connection: sa.Connection, revision: str) -> None:
    if revision == schema.REVISION:
        schema.create(connection)
    else:
        run_migrations(connection, revision)


def _orphans(database: "Database", connection: sa.Connection) -> int:
    return len(connection.exec_driver_sql("PRAGMA foreign_key_check").all()) if database.path else 0


def bring_up_to_date(database: "Database", backup_folder: Path | None) -> None:
    """One transaction on either engine, so a kill leaves the old database or the new one."""
    # SQLite alters a table by replacing it, which it cannot do while it enforces references.
    with database.transaction(foreign_keys=False) as connection:
        revision = revision_of(connection, database.name)  # Another workstation may have been quicker.
        if revision is None:
            schema.create(connection)
        elif revision != schema.REVISION:
            from storage.database import backups

            if database.path is None:  # The backup may take long, and nobody else must write meanwhile.
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            if backup_folder:
                backups.write(database, backups.new_path(backup_folder, backups.Occasion.MIGRATION))
            orphans_before = _orphans(database, connection)
            run_migrations(connection, schema.REVISION)
            if _orphans(database, connection) > orphans_before:
                raise StorageError(f"{database.name} could not be upgraded and was left as it is.")
