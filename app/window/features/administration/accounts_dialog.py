"""Turning accounts on, and looking after them."""

from collections.abc import Callable

from app.records import accounts
from app.records.accounts import AccessPolicy, Account, Role
from app.window.shell.lock import lock_of
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from widgets.common.controls import button, choice, column, label, panel, row, tick_box
from widgets.common.dialogs import confirm
from widgets.common.form_fields import NewPassword, password_field, text_field
from widgets.common.listing import Listing
from widgets.common.task_dialog import TaskDialog

_ROLES = {
    Role.TECHNICIAN: "Technician: records, measures and prints",
    Role.PHYSICIAN: "Physician: also signs, and sets protocols and limits",
    Role.ADMINISTRATOR: "Administrator: accounts, backups and erasure; does not sign",
}
_FIRST = (
    "Everybody will have to log in, and the audit log will name them. Begin with your own account. Accounts do not "
    "stop somebody who can read the database's file; encryption does."
)
_LENGTH = f"At least {accounts.SHORTEST_PASSWORD} characters"


class AccountDialog(TaskDialog):
    def __init__(
        self, workstation: Workstation, account: Account | None, then: Callable[[], object], *, first: bool = False
    ) -> None:
        title = "Turn accounts on" if first else "Edit account" if account else "New account"
        super().__init__(title, "Turn on" if first else "Save", _FIRST if first else "")
        self._clinic, self._is_new, self._then = workstation.clinic, account is None, then
        shown = account or Account("", "", frozenset({Role.ADMINISTRATOR if first else Role.TECHNICIAN}))
        self.name = text_field(self, "Name", "name", shown.name, "As it is printed on reports")
        self.login = text_field(self, "Login", "login", shown.login)
        self.login.setEnabled(self._is_new)
        self.roles = {role: tick_box(text, role in shown.roles) for role, text in _ROLES.items()}
        self.roles[Role.ADMINISTRATOR].setEnabled(not first)
        self.add("Roles", panel(column(*self.roles.values())))
        self.password = NewPassword(self, "Password", _LENGTH if self._is_new else "Leave empty to keep it")
        self.active = tick_box("May log in", shown.active)
        self.form.addRow("", self.active)
        self.form.setRowVisible(self.active, not self._is_new)
        self.work = self._save

    def _save(self) -> None:
        roles = frozenset(role for role, box in self.roles.items() if box.isChecked())
        account, password = (
            Account(self.login.text(), self.name.text(), roles, self.active.isChecked()),
            self.password.text(),
        )
        store = accounts.add if self._is_new else accounts.change
        self.commit("Saving", lambda _: store(self._clinic, account, password), self._saved)

    def _saved(self, _: object) -> None:
        self.finish()
        self._then()


class AccountsDialog(TaskDialog):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__("Accounts", "", width=680)
        self._workstation, self._clinic = workstation, workstation.clinic
        self._accounts = accounts.listed(self._clinic)
        self.listing = Listing("Accounts", ("Name", "Login", "Roles"))
        self.listing.setMinimumHeight(220)
        self.listing.doubleClicked.connect(lambda: self.attempt(self._edit))
        minutes = accounts.policy(self._clinic).idle_minutes
        options = [(f"{n} minute{'s' if n > 1 else ''}", n) for n in sorted({1, 2, 5, 10, 15, 30, 60, minutes})]
        self.idle = choice(options, "Lock when idle for", minutes)
        self.idle.activated.connect(lambda: self.attempt(self._set_idle_time))
        new, edit = button("New…", lambda: self._open(None)), button("Edit…", lambda: self.attempt(self._edit))
        self.body.addWidget(self.listing, 1)
        self.body.addLayout(row(new, edit, None, label("Lock when idle for"), self.idle))
        self.buttons.insertWidget(0, button("Turn accounts off…", self._confirm_off))
        self.only_close()
        self._show()

    def _show(self) -> None:
        self.listing.show_rows(
            [
                [a.name, a.login, ", ".join(role for role in Role if role in a.roles) if a.active else "may not log in"]
                for a in self._accounts
            ],
            choose=self.listing.chosen or 0,
        )

    def _changed(self) -> None:
        try:
            self._accounts = accounts.listed(self._clinic)
        except DawsonError:  # Administrators may take the role, or the account, from themselves.
            self.finish()
            lock_of(self._workstation).lock_if_needed()
        self._show()
        self._workstation.changed.emit()

    def _open(self, account: Account | None) -> None:
        self._workstation.show_dialog(AccountDialog(self._workstation, account, self._changed))

    def _edit(self) -> None:
        if (place := self.listing.chosen) is None:
            raise DawsonError("Choose an account from the list.")
        self._open(self._accounts[place])

    def _set_idle_time(self) -> None:
        accounts.set_policy(self._clinic, AccessPolicy(self.idle.currentData()))

    def _confirm_off(self) -> None:
        def turn_off() -> None:
            accounts.turn_off(self._clinic)
            self.finish()
            self._workstation.changed.emit()

        question = "All accounts will be removed, and whoever opens Dawson may do everything. The audit log stays."
        confirm(self, question, "Turn accounts off", lambda: self.attempt(turn_off))


def show_accounts(workstation: Workstation) -> None:
    def listed() -> None:
        workstation.changed.emit()
        workstation.show_dialog(AccountsDialog(workstation))

    if accounts.in_force(workstation.clinic):
        listed()
    else:
        workstation.show_dialog(AccountDialog(workstation, None, listed, first=True))


def change_password(workstation: Workstation) -> None:
    dialog = TaskDialog("Change password", "Change")
    present, new = password_field(dialog, "Present password", "present"), NewPassword(dialog, "New password", _LENGTH)

    def change() -> None:
        typed = present.text(), new.text()
        dialog.commit(
            "Saving", lambda _: accounts.change_password(workstation.clinic, *typed), lambda _: dialog.finish()
        )

    dialog.work = change
    workstation.show_dialog(dialog)
