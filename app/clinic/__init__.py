"""Use cases on the laboratory's records. Nothing outside this package touches the database."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path

from sqlalchemy import Connection

from storage.database.connection import Database


class Action(StrEnum):
    VIEW = "view"
    CHANGE = "change"
    PRINT = "print"
    EXPORT = "export"
    CONFIGURE = "configure"


class Clinic:
    """An open database. Safe to use from worker threads."""

    def __init__(self, location: str | Path) -> None:
        self.database = Database(location)

    @property
    def user_name(self) -> str:
        """Who is at the workstation; empty where the laboratory has no accounts."""
        return ""

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.database.transaction() as connection:
            yield connection

    @contextmanager
    def doing(
        self, action: Action, what: str, *, patient_id: int | None = None, study_id: int | None = None
    ) -> Iterator[Connection]:
        """The one gate for every change, print and export: a single transaction, all or nothing."""
        with self.database.transaction() as connection:
            yield connection

    def close(self) -> None:
        self.database.close()
