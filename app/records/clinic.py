"""An open database, who is using it, and the one gate for what they do."""

import getpass
import os
import platform
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection

from app.records.settings import backup_folder, emptied_error, has_held_records, note_holds_records
from core.errors import DawsonError
from storage.database import accounts as stored_accounts
from storage.database import audit, upgrading
from storage.database.accounts import Account, Role
from storage.database.audit import Action
from storage.database.connection import Database, name_of
from storage.database.failures import StorageError
from storage.database.server import is_server
from storage.database.sqlite_file import Passphrase, is_cut_to_nothing

# Whatever is not listed, every role may do.
__all__ = ["Action", "AuditedTransaction", "Clinic", "LoginNeededError", "RefusedError", "Role"]

_RESERVED = {
    Action.SIGN: (Role.PHYSICIAN,),
    Action.MERGE: (Role.PHYSICIAN, Role.ADMINISTRATOR),
    Action.CONFIGURE: (Role.PHYSICIAN, Role.ADMINISTRATOR),
    Action.ERASE: (Role.ADMINISTRATOR,),
    Action.ADMINISTER: (Role.ADMINISTRATOR,),
}


class LoginNeededError(DawsonError):
    def __init__(self) -> None:
        super().__init__("This laboratory uses accounts. Log in first.")


class RefusedError(DawsonError):
    """The account's roles do not allow it."""


def _storable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", text)


def system_user() -> str:
    with suppress(KeyError, OSError, ImportError):
        return f"{getpass.getuser()} (no account)"
    return "(no account)"


@dataclass(frozen=True)
class AuditedTransaction:
    """A permitted transaction. What it logs stands or falls with what it changes."""

    connection: Connection
    action: Action
    who: str

    def log(self, what: str, *, patient_id: int | None = None, study_id: int | None = None, seal: str = "") -> None:
        """`what` must not name a patient: the log outlives their erasure."""
        audit.append(
            self.connection,
            who=_storable(self.who),
            workstation=_storable(platform.node()),
            action=self.action.value,
            what=_storable(what),
            patient_id=patient_id,
            study_id=study_id,
            seal=seal,
        )


class Clinic:
    """An open database, and who is using it. Safe to use from worker threads.

    `secret` is the passphrase of an encrypted file or the password of a server.
    """

    def __init__(self, location: str | Path, secret: str | Passphrase | None = None) -> None:
        self.account: Account | None = None
        self.open(location, secret)

    def open(self, location: str | Path, secret: str | Passphrase | None = None) -> None:
        name = name_of(location)
        must_hold_records = not is_server(name) and os.path.exists(name) and has_held_records(name)  # noqa: PTH110
        if must_hold_records and is_cut_to_nothing(Path(name)):
            raise emptied_error(name)
        database = Database(location, secret)
        try:
            if must_hold_records and database.revision() is None:
                raise emptied_error(name)
            upgrading.prepare(database, backup_folder(name))
            if database.path:
                note_holds_records(name)
        except BaseException:
            database.close()
            raise
        self.database = database

    @property
    def user_name(self) -> str:
        """Who is at the workstation; empty where the laboratory has no accounts."""
        return self.account.name if self.account else ""

    def may(self, action: Action) -> bool:
        """For greying out commands. The use cases do not rely on it."""
        account = self.account
        return account is None or not account.roles.isdisjoint(_RESERVED.get(action, Role))

    def _admit(self, connection: Connection, action: Action) -> str:
        """Asks the database each time, since another room may have changed the accounts. Returns who it is."""
        present = self.account
        account = present and stored_accounts.find(connection, present.login)
        if account is None and not stored_accounts.in_force(connection):
            self.account = None
            return system_user()
        if account is None or not account.active:
            raise LoginNeededError
        if account != present and self.account is present:
            self.account = account
        if account.roles.isdisjoint(allowed := _RESERVED.get(action, tuple(Role))):
            raise RefusedError(f"This needs the role of {' or '.join(allowed)}, which {account.name} does not have.")
        return account.login

    @contextmanager
    def _logging_refusal(self, action: Action) -> Iterator[None]:
        try:
            yield
        except RefusedError:
            with suppress(StorageError):
                self.note(Action.ACCESS, f"Refused: {action}")
            raise

    @contextmanager
    def reading(self, action: Action = Action.VIEW) -> Iterator[Connection]:
        """For lists and settings, which are not logged."""
        with self._logging_refusal(action), self.database.reading() as connection:
            self._admit(connection, action)
            yield connection

    @contextmanager
    def acting(self, action: Action) -> Iterator[AuditedTransaction]:
        """The one gate for every change, print and export: it checks the role and runs a single transaction."""
        with self._logging_refusal(action), self.database.transaction() as connection:
            yield AuditedTransaction(connection, action, self._admit(connection, action))

    @contextmanager
    def doing(
        self, action: Action, what: str, *, patient_id: int | None = None, study_id: int | None = None
    ) -> Iterator[Connection]:
        """`acting`, for a transaction that is one entry of the log."""
        with self.acting(action) as transaction:
            yield transaction.connection
            transaction.log(what, patient_id=patient_id, study_id=study_id)

    def require(self, action: Action) -> None:
        """Refuse before long work begins."""
        with self.reading(action):
            pass

    def note(self, action: Action, what: str, *, patient_id: int | None = None, study_id: int | None = None) -> None:
        """Check and log a transaction that changes no record."""
        with self.acting(action) as transaction:
            transaction.log(what, patient_id=patient_id, study_id=study_id)

    def close(self) -> None:
        self.database.close()
