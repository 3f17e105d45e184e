"""Opening a database in a window."""

import os
from pathlib import Path

from PySide6.QtWidgets import QDialog

from app.records import accounts, settings
from app.records.clinic import Clinic
from app.window.main_window import MainWindow
from app.window.shell.lock import LoginDialog
from app.window.shell.watch import Watch
from core.errors import DawsonError
from storage.database.connection import name_of
from storage.database.failures import EmptyDatabaseError, SecretNeededError
from storage.database.server import is_server

_demo_windows: list[MainWindow | None] = []  # Qt does not keep a window without a parent alive.


def _has_vanished(location: str) -> bool:
    """Starting afresh in silence would hide the loss."""
    if is_server(location) or not settings.backups_of(name_of(location)):
        return False
    return not Path(location).exists()


def _without_asking(location: str) -> Clinic:
    try:
        return Clinic(location, None if is_server(location) else os.environ.get("DAWSON_PASSPHRASE"))
    except SecretNeededError:
        if not (remembered := settings.remembered_secret(name_of(location))):
            raise
    return Clinic(location, remembered)


def _open_clinic(location: str, demo: bool) -> Clinic | None:
    name = name_of(location)
    try:
        if not demo and _has_vanished(location):
            raise FileNotFoundError
        return _without_asking(location)
    except FileNotFoundError:
        failure, vanished = DawsonError(f"{name} is gone, but there are backups of it."), True
    except DawsonError as error:
        failure, vanished = error, isinstance(error, EmptyDatabaseError)
    from app.window.features.administration.opening_dialog import OpeningDialog

    dialog = OpeningDialog(location, failure, vanished=vanished)
    dialog.exec()
    return dialog.clinic


def open_window(location: str | None, demo: bool) -> MainWindow | None:
    """None if the user gave up."""
    if (clinic := _open_clinic(settings.chosen_location(location, demo), demo)) is None:
        return None
    if accounts.in_force(clinic):
        login = LoginDialog(clinic, "This laboratory uses accounts.")
        if login.exec() != QDialog.DialogCode.Accepted:
            clinic.close()
            return None
    window = MainWindow(clinic)
    window.show()
    Watch(window.workstation, window)
    offer_demo(window)
    if demo:
        window.workstation.demo_requested.emit()
    else:
        window.reopen_interrupted()
    return window


def offer_demo(window: MainWindow) -> None:
    def open_demo() -> None:
        _demo_windows[:] = [open_window(None, demo=True)]

    window.workstation.demo_window_wanted.connect(lambda: window.workstation.attempt(open_demo))
