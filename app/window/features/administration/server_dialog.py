"""Choosing between this computer's own database and one that the rooms share."""

from PySide6.QtWidgets import QCheckBox, QMessageBox

from app.records import settings, sharing
from app.records.clinic import Action
from app.records.locations import default_database
from app.records.sharing import Server
from app.window.shell.lock import lock_of
from app.window.shell.workstation import Workstation
from core.errors import FieldError
from widgets.common.controls import button, choice, label
from widgets.common.dialogs import message_box
from widgets.common.form_fields import password_field, text_field
from widgets.common.task_dialog import TaskDialog

_CONNECTIONS = (
    ("Encrypted", "require"),
    ("Encrypted, and check the server's certificate", "verify-full"),
    ("Encrypted only if the server offers it", "prefer"),
)
_NOT_REMEMBERED = "This computer has no keyring to keep the password in, so Dawson will ask for it at each start."


class ServerDialog(TaskDialog):
    def __init__(self, workstation: Workstation) -> None:
        intro = "Workstations share their records through one PostgreSQL database, which must exist already."
        super().__init__("Shared database", "Connect", intro, 620)
        self._workstation, self._clinic = workstation, workstation.clinic
        self._clinic.require(Action.ADMINISTER)
        is_shared, server = self._clinic.database.path is None, sharing.server_of(self._clinic)
        self.form.addRow(label("In use now"), label(self._clinic.database.name, wrap=True))
        self.host = text_field(self, "Server", "host", server.host, "Its name or address")
        self.port = text_field(self, "Port", "port", str(server.port))
        self.database = text_field(self, "Database", "database", server.database)
        self.user = text_field(self, "User", "user", server.user)
        self.password = password_field(self, "Password", hint="Kept in this computer's keyring, never in a file")
        self.connection = choice(_CONNECTIONS, "Connection", server.ssl_mode)
        self.add("Connection", self.connection)
        self.copy = QCheckBox("It is empty: copy the present records into it first")
        self.form.addRow("", self.copy)
        self.status = label(wrap=True)
        self.form.addRow("", self.status)
        self.buttons.insertWidget(0, button("Test", lambda: self.attempt(self._test), hint="Changes nothing"))
        if is_shared:
            own = button("Use this computer's own", lambda: self.attempt(self._use_own), hint=str(default_database()))
            self.buttons.insertWidget(1, own)
        self.work = self._connect

    def _address(self) -> str:
        if not (port := self.port.text().strip()).isdecimal() or not 0 < int(port) < 2**16:
            raise FieldError("port", "The port is a number from 1 to 65535; PostgreSQL's own is 5432.")
        host, database, user = (field.text().strip() for field in (self.host, self.database, self.user))
        return Server(host, int(port), database, user, self.connection.currentData()).address()

    def _test(self) -> None:
        address, password = self._address(), self.password.text()
        self.status.clear()
        self.commit("Connecting", lambda _: sharing.describe(address, password), self.status.setText)

    def _connect(self) -> None:
        address, password, copy = self._address(), self.password.text(), self.copy.isChecked()
        self.commit(
            "Copying" if copy else "Connecting",
            lambda progress: sharing.switch(self._clinic, address, password, copy=copy, progress=progress),
            lambda _: self._switched(not password or settings.remember_secret(self._clinic.database.name, password)),
        )

    def _use_own(self) -> None:
        passphrase = self.password.text()  # For an encrypted one, whose error asks for it.
        location = str(default_database())
        self.commit(
            "Opening", lambda _: sharing.switch(self._clinic, location, passphrase), lambda _: self._switched(True)
        )

    def _switched(self, remembered: bool) -> None:
        workstation = self._workstation
        self.finish()
        workstation.show_patient(None)
        workstation.told.emit(f"This workstation now uses {self._clinic.database.name}.")
        lock_of(workstation).lock_if_needed()
        if not remembered:
            workstation.show_dialog(message_box(workstation.window, _NOT_REMEMBERED, QMessageBox.Icon.Information))
