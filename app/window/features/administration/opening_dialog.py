"""Shown in place of the window when the database does not open at once."""

from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QFileDialog

from app.records import restoring, settings
from app.records.clinic import Clinic
from app.records.locations import default_database
from app.window.features.administration.backup_dialog import BACKUP_FILES, backup_listing, recovery_text
from core.errors import DawsonError
from storage.database.connection import name_of
from storage.database.failures import DamagedError, SecretNeededError
from storage.database.server import is_server
from storage.database.sqlite_file import is_cut_to_nothing
from widgets.common.controls import button, label
from widgets.common.dialogs import confirm, message_box
from widgets.common.form_fields import password_field
from widgets.common.task_dialog import TaskDialog

_NO_KEYRING = "This computer has no keyring to keep it in. Untick the box to go on."


class OpeningDialog(TaskDialog):
    def __init__(self, location: str, failure: DawsonError, *, vanished: bool = False) -> None:
        super().__init__("Open the database", "Open", name_of(location), 600)
        self._location, self._name = location, name_of(location)
        self._backups = settings.backups_of(self._name)
        self.clinic: Clinic | None = None
        self.secret = password_field(self, "Password" if is_server(location) else "Passphrase")
        self.remember = QCheckBox("Remember it in this computer's keyring")
        self.form.addRow("", self.remember)
        self._heading, self.listing = label("Backups", "heading"), backup_listing(self._backups)
        self.listing.setMinimumHeight(160)
        self._restore_button = restore = button(
            "Restore", lambda: self.attempt(self._restore_chosen), primary=True, hint="The present file is kept"
        )
        elsewhere = button("Restore from a file…", lambda: self.attempt(self._restore_from_file))
        repair = button("Repair", lambda: self.attempt(self._repair), hint="Recover what is sound. The file is kept")
        repair.setEnabled(not vanished)
        self._for_damage = (self._heading, self.listing, restore, elsewhere, repair)
        self.buttons.insertWidget(0, repair)
        self._starts_afresh = vanished
        self.body.addWidget(self._heading)
        self.body.addWidget(self.listing)
        self.buttons.insertWidget(0, elsewhere)
        self.buttons.addWidget(restore)
        if is_server(location):
            hint = "For this once. Its studies stay on this computer until you export them."
            self.buttons.insertWidget(0, button("Work on this computer", self._work_locally, hint=hint))
        self.cancel_button.setText("Quit")
        self.work = self._open
        self._show_secret(False)
        self._show_backups(vanished)
        self.show_error(failure)
        if isinstance(failure, SecretNeededError):
            self.error.say()
            self._show_backups(False)
        else:
            self.accept_button.setText("Start an empty one" if vanished else "Try again")
        self.resize(self.minimumWidth(), 0)
        self.fit_height()

    def _show_secret(self, shown: bool) -> None:
        for field in (self.secret, self.remember):
            self.form.setRowVisible(field, shown)

    def _show_backups(self, shown: bool) -> None:
        shown &= not is_server(self._location)
        for part in self._for_damage:
            part.setVisible(shown)
        # After a wrong passphrase, Enter must try another one and never restore.
        is_restoring = shown and bool(self._backups) and not self.form.isRowVisible(self.secret)
        for made, is_main in ((self._restore_button, is_restoring), (self.accept_button, not is_restoring)):
            made.setDefault(is_main)
            made.setProperty("primary", is_main)
            made.style().polish(made)

    def show_error(self, error: DawsonError | None) -> None:
        super().show_error(error)
        if isinstance(error, SecretNeededError):
            self._show_secret(True)
            self.secret.setFocus()
            self.secret.selectAll()
        if isinstance(error, DamagedError):
            self._show_backups(True)
        elif isinstance(error, SecretNeededError) and self.secret.text() and self._backups:
            self._show_backups(True)  # Damage to an encrypted file looks like a wrong passphrase.
        self.fit_height()

    def _open(self) -> None:
        secret = self.secret.text()
        if self._starts_afresh and is_cut_to_nothing(Path(self._name)):
            restoring.set_aside_empty(self._name)
        self.commit("Opening", lambda _: Clinic(self._location, secret), self._opened)

    def _opened(self, clinic: Clinic) -> None:
        if self.remember.isChecked() and not settings.remember_secret(clinic.database.name, self.secret.text()):
            clinic.close()
            raise DawsonError(_NO_KEYRING)
        self.clinic = clinic
        self.finish()

    def _work_locally(self) -> None:
        def switch() -> None:
            self._location = str(default_database())
            self.attempt(self._open)

        question = "Other rooms will not see what you record here until you export each study and import it there."
        confirm(self, question, "Work on this computer", switch)

    def _restore_chosen(self) -> None:
        if (row := self.listing.chosen) is None:
            raise DawsonError("Choose a backup from the list, or restore from a file.")
        self._restore(self._backups[row].path)

    def _restore_from_file(self) -> None:
        folder = str(settings.backup_folder(self._name))
        if names := QFileDialog.getOpenFileNames(self, "Choose a backup", folder, BACKUP_FILES)[0]:
            self._restore(Path(names[0]))

    def _restore(self, backup: Path) -> None:
        secret = self.secret.text()
        self.commit(
            "Restoring",
            lambda progress: restoring.restore_lost(self._location, secret, backup, secret, progress),
            self._restored,
        )

    def _repair(self) -> None:
        secret = self.secret.text()
        self.commit(
            "Repairing", lambda progress: restoring.repair_lost(self._location, secret, progress), self._restored
        )

    def _restored(self, restored: restoring.Restored) -> None:
        if text := recovery_text(restored.recovery):
            box = message_box(self, f"There was damage.\n\n{text}")
            box.finished.connect(lambda: self.attempt(self._open))
            box.open()
        else:
            self._open()
