"""Creating the tables, and bringing those of an earlier release up to date."""

import re
from pathlib import Path

import sqlalchemy as sa

from core.errors import DawsonError
from storage.database import schema
from storage.database.failures import DamagedError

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
