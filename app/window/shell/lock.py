"""Locking the window when it is left alone, and logging in again."""

import time
from contextlib import suppress

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QWindow
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from app.records import accounts
from app.records.clinic import Action, Clinic, LoginNeededError
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from widgets.common.dialogs import FormDialog
from widgets.common.form_fields import password_field, text_field
from widgets.common.tasks import Task

_CHECK_MS = 5000
_SIGNS_OF_LIFE = {QEvent.Type.KeyPress, QEvent.Type.MouseButtonPress, QEvent.Type.MouseMove, QEvent.Type.Wheel}


class LoginDialog(FormDialog):
    def __init__(self, clinic: Clinic, intro: str, login: str = "") -> None:
        super().__init__("Log in to Dawson", "Log in", intro)
        self._clinic = clinic
        self.login, self.password = text_field(self, "Login", "login", login), password_field(self, "Password")
        self.cancel_button.setText("Quit")
        self.work, self.closes_itself = self._check, False
        (self.password if login else self.login).setFocus()

    def _check(self) -> None:
        login, password = self.login.text(), self.password.text()
        self.password.clear()

        def log_in(_: object) -> None:
            if accounts.in_force(self._clinic):  # Another room may have turned them off meanwhile.
                accounts.log_in(self._clinic, login, password)

        def let_in(_: object) -> None:
            self.done(QDialog.DialogCode.Accepted)

        Task(self, "Logging in", log_in, let_in, self.show_error, commits=True).start()


class _LockDialog(LoginDialog):
    def reject(self) -> None:
        """Escape must not lift the lock."""


class Lock(QObject):
    """Hides the window's contents and ends the login. Whatever was open stays as it was, behind the cover."""

    def __init__(self, workstation: Workstation) -> None:
        super().__init__(workstation)
        self._workstation = workstation
        self._cover: QWidget | None = None
        self._hidden: list[QDialog] = []
        self._login = ""
        self.last_used_s = time.monotonic()
        self._timer = QTimer(self, interval=_CHECK_MS)
        self._timer.timeout.connect(self.lock_if_idle)
        self._timer.start()
        workstation.window.installEventFilter(self)
        if isinstance(application := QApplication.instance(), QApplication):
            application.focusWindowChanged.connect(self._listen_to)

    def _listen_to(self, window: QWindow | None) -> None:
        """Windows, and not the application: a Python filter on all its events would slow the scope."""
        if window and self._workstation.clinic.account:
            window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in _SIGNS_OF_LIFE:
            self.last_used_s = time.monotonic()
        elif event.type() == QEvent.Type.Resize and self._cover:
            self._cover.setGeometry(self._workstation.window.rect())
        return False

    def _is_busy(self) -> bool:
        return self._workstation.is_busy or any(t.isVisible() for t in self._workstation.window.findChildren(Task))

    def lock_if_idle(self) -> None:
        clinic = self._workstation.clinic
        if clinic.account is None or self._is_busy():
            self.last_used_s = time.monotonic()
            return
        self._listen_to(QApplication.focusWindow())
        if (idle_minutes := (time.monotonic() - self.last_used_s) / 60) >= 1:
            policy = accounts.AccessPolicy()
            with suppress(DawsonError):
                policy = accounts.policy(clinic)
            if idle_minutes >= policy.idle_minutes:
                self.lock("Lock when idle")

    def lock_if_needed(self) -> None:
        """After the accounts or the database have changed."""
        try:
            self._workstation.clinic.require(Action.VIEW)
        except LoginNeededError:
            if not self._is_busy():
                self.lock()

    def lock(self, what: str = "Log out") -> None:
        workstation, window = self._workstation, self._workstation.window
        if self._cover:
            return
        workstation.flushing.emit()
        self._login = workstation.clinic.account.login if workstation.clinic.account else ""
        accounts.log_out(workstation.clinic, what)
        while popup := QApplication.activePopupWidget():
            popup.close()
        self._hidden = [dialog for dialog in window.findChildren(QDialog) if dialog.isVisible()]
        for dialog in reversed(self._hidden):
            dialog.hide()
        self._cover = QWidget(window, autoFillBackground=True)
        self._cover.setObjectName("cover")
        self._cover.setGeometry(window.rect())
        self._cover.show()
        self._cover.raise_()
        login = _LockDialog(workstation.clinic, "Dawson is locked. Log in to go on.", self._login)
        login.setParent(window, login.windowFlags())
        login.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        login.accepted.connect(self._unlock)
        login.cancel_button.clicked.connect(lambda: login.done(QDialog.DialogCode.Rejected) if window.close() else None)
        login.open()

    def _unlock(self) -> None:
        workstation, account = self._workstation, self._workstation.clinic.account
        if self._cover:
            self._cover.hide()
            self._cover.deleteLater()
        self._cover, self.last_used_s = None, time.monotonic()
        hidden = [dialog for dialog in workstation.window.findChildren(QDialog) if dialog in self._hidden]
        for dialog in hidden:
            dialog.show()
        if account and account.login != self._login:  # Nobody inherits another's dialogs, or undoes their edits.
            for dialog in reversed(hidden):
                dialog.reject()
            workstation.done, workstation.undone = [], []
            if study := workstation.study:
                workstation.attempt(
                    lambda: workstation.clinic.note(
                        Action.VIEW, "Take over an open study", patient_id=study.patient_id, study_id=study.id
                    )
                )
        workstation.attempt(workstation.refresh)


def lock_of(workstation: Workstation) -> Lock:
    return workstation.findChild(Lock) or Lock(workstation)
