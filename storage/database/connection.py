"""Opening a database and running transactions on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from core.errors import DawsonError
from storage.database import schema


def _configure_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = None  # The driver's own transactions leave DDL out.
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")


class Database:
    def __init__(self, location: str | Path) -> None:
        self.path = Path(location)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DawsonError(f"Cannot create the folder {self.path.parent}: {error.strerror}.") from error
        self.engine = sa.create_engine(sa.URL.create("sqlite", database=str(self.path)), hide_parameters=True)
        sa.event.listen(self.engine, "connect", _configure_sqlite)
        sa.event.listen(self.engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN IMMEDIATE"))
        with self.transaction() as connection:
            self._migrate(connection)

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.begin() as connection:
                yield connection
        except sa.exc.DBAPIError as error:
            raise DawsonError(f"The database {self.path} cannot be used: {error.orig}.") from error

    def close(self) -> None:
        self.engine.dispose()

    def _migrate(self, connection: sa.Connection) -> None:
        if sa.inspect(connection).has_table("alembic_version") and (
            connection.scalar(sa.text("SELECT version_num FROM alembic_version")) == schema.REVISION
        ):
            return
        from alembic import command, config  # Slow to load, and rarely needed.

        settings = config.Config(attributes={"connection": connection})
        settings.set_main_option("script_location", "storage.database:migrations")
        command.upgrade(settings, "head")
