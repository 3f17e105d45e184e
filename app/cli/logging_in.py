"""Passphrases and passwords on the command line: from the environment or the terminal, never from an option."""

import getpass
import os
import sys
from collections.abc import Callable
from typing import TypeVar

from app.records import accounts, settings
from app.records.clinic import Clinic
from core.errors import DawsonError
from storage.database.connection import name_of
from storage.database.failures import SecretNeededError
from storage.database.server import is_server

Opened = TypeVar("Opened")


def _has_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _typed(prompt: str, *, hidden: bool = True) -> str:
    try:
        if hidden:
            return getpass.getpass(f"{prompt}: ")
        print(f"{prompt}: ", end="", file=sys.stderr, flush=True)
        return input()
    except EOFError:
        raise DawsonError("Nothing was entered.") from None


def new_secret(what: str) -> str:
    if given := os.environ.get("DAWSON_NEW_SECRET"):
        return given
    if not _has_terminal():
        raise DawsonError(f"Run this at a terminal, or put the new {what} in DAWSON_NEW_SECRET.")
    if (secret := _typed(f"New {what}")) != _typed("Once more"):
        raise DawsonError(f"The two {what}s differ.")
    return secret


def with_secret(location: str, attempt: Callable[[str | None], Opened]) -> Opened:
    """Try what is known of the database's passphrase or password, then ask for it."""
    variable = "PGPASSWORD" if is_server(location) else "DAWSON_PASSPHRASE"
    try:
        return attempt(None if is_server(location) else os.environ.get(variable))
    except SecretNeededError as error:
        failure = error
    if remembered := settings.remembered_secret(name_of(location)):
        try:
            return attempt(remembered)
        except SecretNeededError as error:
            failure = error
    if not _has_terminal():
        raise DawsonError(f"{str(failure).rstrip('.')}; run this at a terminal, or set {variable}.")
    return attempt(_typed(f"{'Password' if is_server(location) else 'Passphrase'} for {name_of(location)}"))


def log_in(clinic: Clinic) -> None:
    if not accounts.in_force(clinic):
        return
    login, password = os.environ.get("DAWSON_USER"), os.environ.get("DAWSON_PASSWORD")
    if not (login and password) and not _has_terminal():
        raise DawsonError(
            "This laboratory uses accounts; run this at a terminal, or set DAWSON_USER and DAWSON_PASSWORD."
        )
    accounts.log_in(clinic, login or _typed("Login", hidden=False), password or _typed("Password"))
