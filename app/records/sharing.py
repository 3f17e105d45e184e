"""Setting a workstation to a database that the rooms share, or back to its own."""

import re
from contextlib import closing
from dataclasses import dataclass

import sqlalchemy as sa

from app.records import settings, unsaved, upkeep
from app.records.clinic import Action, Clinic
from app.records.locations import data_folder
from core.analysis import Progress, no_progress
from core.errors import DawsonError, FieldError
from storage.database.connection import Database, name_of


@dataclass(frozen=True)
class Server:
    host: str = ""
    port: int = 5432
    database: str = "dawson"
    user: str = "dawson"
    ssl_mode: str = "require"

    def address(self) -> str:
        for field, what in (("host", "server"), ("database", "database"), ("user", "user")):
            if not getattr(self, field):
                raise FieldError(field, f"Enter the name of the {what}.")
        if not re.fullmatch(r"[\w.-]+|[0-9a-fA-F:]{2,}:[0-9a-fA-F]+", self.host):
            raise FieldError("host", "Enter only the server's name or address, with no port or path.")
        query = {"sslmode": self.ssl_mode}
        return sa.URL.create(
            "postgresql", self.user, None, self.host, self.port, self.database, query
        ).render_as_string()


def server_of(clinic: Clinic) -> Server:
    """The one in use, or else the usual values."""
    if clinic.database.path:
        return Server()
    url = clinic.database.engine.url
    ssl_mode = str(url.query.get("sslmode", "prefer"))
    return Server(url.host or "", url.port or Server.port, url.database or "", url.username or "", ssl_mode)


def describe(address: str, password: str) -> str:
    with closing(Database(address, password or settings.remembered_secret(name_of(address)))) as database:
        held = "is empty" if database.revision() is None else "is a Dawson database"
    return f"The connection works, and the database {held}."


def switch(clinic: Clinic, location: str, secret: str, *, copy: bool = False, progress: Progress = no_progress) -> None:
    """From now on, and at every start. The database that is left stays as it is."""
    clinic.require(Action.ADMINISTER)
    left, name = clinic.database, name_of(location)
    secret = secret or settings.remembered_secret(name)
    if name != left.name and unsaved.waiting(clinic):
        raise DawsonError("Store or discard the unsaved recordings first: they belong to the present database.")
    if copy:
        upkeep.copy_to(clinic, location, secret, progress)
        if not left.key:  # This computer held the records as they are, so it goes on backing them up.
            settings.choose_backup_folder(name, data_folder() / "backups")
    Clinic(location, secret).close()
    clinic.note(Action.ADMINISTER, f"Set this workstation to {name}")
    settings.choose_database(location)
    clinic.open(location, secret)
    left.close()
    if not copy:  # A login counts only where its password was checked.
        clinic.account = None
