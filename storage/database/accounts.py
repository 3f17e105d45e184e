"""The laboratory's accounts. Accounts are in force while there is at least one."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from storage.database.schema import accounts


class Role(StrEnum):
    TECHNICIAN = "technician"
    PHYSICIAN = "physician"
    ADMINISTRATOR = "administrator"


@dataclass(frozen=True)
class Account:
    login: str  # In lower case. It is what the audit log shows.
    name: str  # As it is printed under a report.
    roles: frozenset[Role]
    active: bool = True


@dataclass(frozen=True)
class Credentials:
    password_hash: str
    failed_attempts: int = 0
    failed_at_s: float = 0.0  # Since the epoch.


def _account(row: sa.Row[Any]) -> Account:
    return Account(row.login, row.name, frozenset(map(Role, row.roles.split())), row.active)


def _row(account: Account) -> dict[str, Any]:
    roles = " ".join(sorted(account.roles))
    return {"login": account.login, "name": account.name, "roles": roles, "active": account.active}


def in_force(connection: sa.Connection) -> bool:
    return connection.scalar(sa.select(accounts.c.login).limit(1)) is not None


def listed(connection: sa.Connection) -> list[Account]:
    return sorted(map(_account, connection.execute(accounts.select())), key=lambda account: account.login)


def find(connection: sa.Connection, login: str) -> Account | None:
    row = connection.execute(accounts.select().where(accounts.c.login == login)).first()
    return None if row is None else _account(row)


def add(connection: sa.Connection, account: Account, credentials: Credentials) -> None:
    connection.execute(accounts.insert(), _row(account) | vars(credentials))


def update(connection: sa.Connection, account: Account) -> None:
    connection.execute(accounts.update().where(accounts.c.login == account.login).values(_row(account)))


def credentials_of(connection: sa.Connection, login: str) -> Credentials | None:
    row = connection.execute(accounts.select().where(accounts.c.login == login, accounts.c.active)).first()
    return None if row is None else Credentials(row.password_hash, row.failed_attempts, row.failed_at_s)


def set_credentials(connection: sa.Connection, login: str, credentials: Credentials) -> None:
    connection.execute(accounts.update().where(accounts.c.login == login).values(vars(credentials)))


def remove_all(connection: sa.Connection) -> None:
    connection.execute(accounts.delete())
