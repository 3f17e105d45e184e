"""Accounts: turning them on, logging in, and looking after them."""

import math
import re
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

from app.records import library
from app.records.clinic import Action, AuditedTransaction, Clinic, LoginNeededError
from core.errors import DawsonError, FieldError
from storage.database import accounts
from storage.database import library as stored_library
from storage.database.accounts import Account, Credentials, Role
from storage.documents import versioned

if TYPE_CHECKING:
    from argon2 import PasswordHasher

__all__ = ["Account", "Role"]

SHORTEST_PASSWORD = 8
_FREE_ATTEMPTS = 3
_FIRST_DELAY_S, _LONGEST_DELAY_S = 5, 900
_POLICY = "setting", "access"
_WRONG = "The login or the password is wrong."


@dataclass(frozen=True)
class AccessPolicy:
    idle_minutes: int = 10


@cache
def _hasher() -> "PasswordHasher":
    from argon2 import PasswordHasher

    return PasswordHasher()  # Argon2id, at the library's recommended cost.


def _hashed(password: str) -> Credentials:
    if len(password) < SHORTEST_PASSWORD:
        raise FieldError("password", f"A password needs at least {SHORTEST_PASSWORD} characters.")
    return Credentials(_hasher().hash(password.encode(errors="replace")))


def _matches(password_hash: str, password: str) -> bool:
    from argon2.exceptions import InvalidHashError, VerificationError

    try:
        return _hasher().verify(password_hash, password.encode(errors="replace"))
    except (VerificationError, InvalidHashError):
        return False


def _checked(account: Account) -> Account:
    account = replace(account, login=account.login.strip().casefold(), name=" ".join(account.name.split()))
    if not re.fullmatch(r"[\w.@-]{1,40}", account.login):
        raise FieldError("login", "A login is one word of up to 40 letters, digits, dots or dashes.")
    if not 0 < len(account.name) <= 100:
        raise FieldError("name", "Enter the name that is printed on reports, in at most 100 characters.")
    if not account.roles:
        raise DawsonError("Give the account at least one role.")
    return account


def _require_an_administrator(transaction: AuditedTransaction) -> None:
    if not any(
        account.active and Role.ADMINISTRATOR in account.roles for account in accounts.listed(transaction.connection)
    ):
        raise DawsonError("The laboratory needs at least one active administrator.")


def in_force(clinic: Clinic) -> bool:
    with clinic.database.reading() as connection:
        return accounts.in_force(connection)


def listed(clinic: Clinic) -> list[Account]:
    with clinic.reading(Action.ADMINISTER) as connection:
        return accounts.listed(connection)


def add(clinic: Clinic, account: Account, password: str) -> Account:
    """The first account turns accounts on. It must be an administrator's, who is then logged in."""
    account, credentials = _checked(account), _hashed(password)
    with clinic.acting(Action.ADMINISTER) as transaction:
        if accounts.find(transaction.connection, account.login):
            raise FieldError("login", f"The login “{account.login}” is taken.")
        if is_first := not accounts.in_force(transaction.connection):
            transaction.log("Turn accounts on")
        accounts.add(transaction.connection, account, credentials)
        _require_an_administrator(transaction)
        transaction.log(f"Add account {account.login} ({account.name}): {', '.join(sorted(account.roles))}")
    if is_first:
        clinic.account = account
    return account


def change(clinic: Clinic, account: Account, new_password: str = "") -> None:
    """Accounts are made inactive and never removed, so that a login in the audit log means one person."""
    account, credentials = _checked(account), new_password and _hashed(new_password)
    with clinic.acting(Action.ADMINISTER) as transaction:
        if (before := accounts.find(transaction.connection, account.login)) is None:
            raise DawsonError(f"There is no account “{account.login}”.")
        if account != before:
            accounts.update(transaction.connection, account)
            _require_an_administrator(transaction)
            roles = ", ".join(sorted(account.roles)) if account.active else "inactive"
            transaction.log(f"Change account {account.login} ({account.name}): {roles}")
        if credentials:
            accounts.set_credentials(transaction.connection, account.login, credentials)
            transaction.log(f"Set the password of {account.login}")
    if clinic.account and clinic.account.login == account.login:
        clinic.account = account


def turn_off(clinic: Clinic) -> None:
    with clinic.doing(Action.ADMINISTER, "Turn accounts off") as connection:
        accounts.remove_all(connection)
    clinic.account = None


def _seconds_to_wait(credentials: Credentials, now_s: float) -> int:
    if credentials.failed_attempts < _FREE_ATTEMPTS:
        return 0
    delay_s: int = min(_FIRST_DELAY_S * 2 ** (credentials.failed_attempts - _FREE_ATTEMPTS), _LONGEST_DELAY_S)
    # Another room's clock may differ from ours, which must not make the wait any longer.
    return max(math.ceil(delay_s - abs(now_s - credentials.failed_at_s)), 0)


def _authenticate(clinic: Clinic, login: str, password: str, what: str) -> Account:
    """An attempt counts as failed until it has succeeded, so that quitting early or trying at once gains nothing."""
    with clinic.database.transaction() as connection:
        if stored := accounts.credentials_of(connection, login):
            if wait_s := _seconds_to_wait(stored, time.time()):
                raise DawsonError(f"After several wrong passwords this account must wait. Try again in {wait_s} s.")
            attempt = Credentials(stored.password_hash, stored.failed_attempts + 1, time.time())
            accounts.set_credentials(connection, login, attempt)
    if stored is None:
        _hashed("takes as long as a real one")
    is_right = stored is not None and _matches(stored.password_hash, password)
    with clinic.database.transaction() as connection:
        account, latest = accounts.find(connection, login), accounts.credentials_of(connection, login)
        # An unknown login is not repeated in the log: it is often a password typed in the wrong field.
        transaction = AuditedTransaction(connection, Action.ACCESS, login if account else "(unknown login)")
        if is_right and account and stored and latest and latest.password_hash == stored.password_hash:
            accounts.set_credentials(connection, login, Credentials(stored.password_hash))
            transaction.log(what)
            return account
        transaction.log(f"Failed: {what}")
    raise FieldError("password", _WRONG)


def log_in(clinic: Clinic, login: str, password: str) -> Account:
    clinic.account = _authenticate(clinic, login.strip().casefold(), password, "Log in")
    return clinic.account


def log_out(clinic: Clinic, what: str = "Log out") -> None:
    """Even if the database cannot be told."""
    with suppress(DawsonError):
        clinic.note(Action.ACCESS, what)
    clinic.account = None


def change_password(clinic: Clinic, present: str, new: str) -> None:
    if (account := clinic.account) is None:
        raise LoginNeededError
    credentials = _hashed(new)
    try:
        _authenticate(clinic, account.login, present, "Confirm the password")
    except FieldError:
        raise FieldError("present", "The present password is wrong.") from None
    with clinic.doing(Action.ACCESS, "Change own password") as connection:
        accounts.set_credentials(connection, account.login, credentials)


def policy(clinic: Clinic) -> AccessPolicy:
    with clinic.database.reading() as connection:
        document = stored_library.get(connection, *_POLICY)
    return versioned.read("setting", document, AccessPolicy) if document else AccessPolicy()


def set_policy(clinic: Clinic, chosen: AccessPolicy) -> None:
    if not 1 <= chosen.idle_minutes <= 480:
        raise FieldError("idle_minutes", "The idle time must be between 1 and 480 minutes.")
    library.save(clinic, *_POLICY, chosen, Action.ADMINISTER)
