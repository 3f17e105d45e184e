"""Backing up, verifying and restoring, and encrypting."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from PySide6.QtWidgets import QMessageBox

from app.records import encrypting, restoring, settings, upkeep
from app.records.clinic import Action
from app.window.shell.lock import lock_of
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.results import date_text
from storage.database.backups import Backup
from storage.database.failures import SecretNeededError
from storage.database.mending import Recovery
from storage.database.verifying import Verification
from widgets.common.controls import button, label, row
from widgets.common.dialogs import ask_files, ask_folder, ask_save_path, message_box
from widgets.common.form_fields import NewPassword, password_field
from widgets.common.listing import Listing
from widgets.common.task_dialog import TaskDialog

BACKUP_FILES = "Backups (*.db);;All files (*)"
_MOST_FAULTS = 12


def _rows(backups: Sequence[Backup]) -> list[list[str]]:
    return [
        [
            f"{date_text(backup.made_at)}, {backup.made_at:%H:%M}",
            backup.occasion.replace("-", " ").capitalize(),
            f"{backup.size_bytes / 1e6:.1f} MB",
        ]
        for backup in backups
    ]


def backup_listing(backups: Sequence[Backup]) -> Listing:
    listing = Listing("Backups", ("Made", "Occasion", "Size"))
    listing.show_rows(_rows(backups), choose=0)
    return listing


def show_verification(workstation: Workstation, found: Verification) -> None:
    more = len(found.faults) - _MOST_FAULTS
    lines = [*found.sentences[:_MOST_FAULTS], *([f"And {more} more, which “dawson verify” lists."] if more > 0 else [])]
    icon = QMessageBox.Icon.Critical if found.faults else QMessageBox.Icon.Information
    workstation.show_dialog(message_box(workstation.window, "\n\n".join(lines), icon))


def recovery_text(recovery: Recovery) -> str:
    lines = [*recovery.lost, *recovery.mended]
    more = len(lines) - _MOST_FAULTS
    return "\n".join(
        [*lines[:_MOST_FAULTS], *([f"And {more} more. The audit log lists all that is lost."] if more > 0 else [])]
    )


def show_restored(workstation: Workstation, done: str, restored: restoring.Restored) -> None:
    workstation.show_patient(None)
    workstation.told.emit(f"{done} The database that it replaced is now {restored.kept}.")
    if text := recovery_text(restored.recovery):
        workstation.show_dialog(message_box(workstation.window, f"{done} There was damage.\n\n{text}"))
    lock_of(workstation).lock_if_needed()


def repair(workstation: Workstation) -> None:
    intro = (
        "All that is sound is kept, and what is damaged is taken from the backups. The present database is kept too."
    )
    dialog = TaskDialog("Repair the database", "Repair", intro)

    def repaired(restored: restoring.Restored | None) -> None:
        dialog.finish()
        if restored:
            show_restored(workstation, "Repaired.", restored)
        else:
            workstation.told.emit("No fault was found, and nothing was changed.")

    dialog.work = lambda: dialog.commit(
        "Repairing", lambda progress: restoring.repair(workstation.clinic, progress), repaired
    )
    workstation.show_dialog(dialog)


class RestoreDialog(TaskDialog):
    def __init__(self, workstation: Workstation, backup: Path) -> None:
        intro = (
            f"The records will be as they were in {backup.name}, accounts included. All that was done since then stays "
            "in the present database, which is put among the backups and can be restored in its turn."
        )
        super().__init__("Restore a backup", "Restore", intro)
        self._workstation, self._backup = workstation, backup
        self.passphrase = password_field(self, "Its passphrase")
        self.form.setRowVisible(self.passphrase, False)
        self.work = self._restore

    def show_error(self, error: DawsonError | None) -> None:
        super().show_error(error)
        if isinstance(error, SecretNeededError):
            self.form.setRowVisible(self.passphrase, True)

    def _restore(self) -> None:
        clinic, secret = self._workstation.clinic, self.passphrase.text()
        self.commit(
            "Restoring", lambda progress: restoring.restore(clinic, self._backup, secret, progress), self._restored
        )

    def _restored(self, restored: restoring.Restored) -> None:
        self.finish()
        show_restored(self._workstation, "Restored.", restored)


class BackupDialog(TaskDialog):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__("Backups", "Back up now", width=780)
        self._workstation, self._clinic = workstation, workstation.clinic
        self._clinic.require(Action.ADMINISTER)
        self._backups: list[Backup] = []
        self._about, self.status = label(role="muted", wrap=True), label(wrap=True)
        self.listing = backup_listing([])
        self.listing.setMinimumHeight(220)
        self._needing_one = (
            button("Verify", lambda: self.attempt(self._verify), hint="Check the chosen backup from end to end"),
            button("Restore…", lambda: self.attempt(self._restore), hint="Go back to the chosen backup"),
        )
        from_file = button("Restore from a file…", lambda: self.attempt(self._restore_from_file))
        folder = button("Change folder…", lambda: self.attempt(self._choose_folder), hint="Best on another disk")
        heading = row(self._about, folder)
        heading.setStretch(0, 1)
        self.body.addLayout(heading)
        self.body.addWidget(self.listing, 1)
        self.body.addLayout(actions := row(*self._needing_one, from_file, self.status))
        actions.setStretch(3, 1)
        self.buttons.insertWidget(2, button("Back up to…", lambda: self.attempt(self._back_up_elsewhere)))
        self.cancel_button.setText("Close")
        self.work = lambda: self._back_up(None)
        self._refresh()

    def _refresh(self) -> None:
        database = self._clinic.database
        self._backups = settings.backups_of(database.name)
        self.listing.show_rows(_rows(self._backups), choose=0)
        for made in self._needing_one:
            made.setEnabled(bool(self._backups))
        self._about.setText(
            "One is made on each day of use. Those of the last 7 days, 4 weeks and 6 months are kept in\n"
            f"{settings.backup_folder(database.name)}"
            if upkeep.backs_up_automatically(database)
            else "This workstation does not back up the server by itself. Choose a folder, and it does so each day."
        )

    def _chosen(self) -> Path:
        if (place := self.listing.chosen) is None:
            raise DawsonError("Choose a backup from the list.")
        return self._backups[place].path

    def _back_up(self, path: Path | None) -> None:
        def written(path: Path) -> None:
            self.status.setText(f"Written to {path}.")
            self._refresh()

        self.commit("Backing up", lambda progress: upkeep.back_up(self._clinic, path, progress), written)

    def _back_up_elsewhere(self) -> None:
        if path := ask_save_path(self, "Back up to", f"dawson-{datetime.now():%Y-%m-%d-%H%M}.db", BACKUP_FILES):
            self._back_up(path)

    def _choose_folder(self) -> None:
        if folder := ask_folder(self, "Folder for backups"):
            upkeep.choose_backup_folder(self._clinic, folder)
            self._back_up(None)

    def _verify(self) -> None:
        backup, passphrase = self._chosen(), self._clinic.database.passphrase
        self._workstation.run_task(
            "Verifying",
            lambda progress: upkeep.verify_backup(backup, passphrase, progress),
            lambda found: show_verification(self._workstation, found),
            self.show_error,
        )

    def _confirm_restore(self, backup: Path) -> None:
        self.finish()
        self._workstation.show_dialog(RestoreDialog(self._workstation, backup))

    def _restore(self) -> None:
        self._confirm_restore(self._chosen())

    def _restore_from_file(self) -> None:
        if paths := ask_files(self, "Choose a backup", BACKUP_FILES):
            self._confirm_restore(paths[0])


class EncryptDialog(TaskDialog):
    def __init__(self, workstation: Workstation) -> None:
        is_encrypted = workstation.clinic.database.passphrase is not None
        intro = (
            "The database, its backups and unsaved recordings will open only with this passphrase. Nobody can recover "
            "them without it, so keep it in a safe place. Backups that you have taken elsewhere stay as they are."
        )
        title, verb = ("Change the passphrase", "Change") if is_encrypted else ("Encrypt the database", "Encrypt")
        super().__init__(title, verb, intro)
        self._workstation = workstation
        workstation.clinic.require(Action.ADMINISTER)
        self._passphrase = NewPassword(self, "New passphrase", f"At least {encrypting.SHORTEST_PASSPHRASE} characters")
        self.work = self._encrypt

    def _encrypt(self) -> None:
        clinic, words = self._workstation.clinic, self._passphrase.text()
        self.commit("Encrypting", lambda progress: encrypting.encrypt(clinic, words, progress), self._encrypted)

    def _encrypted(self, warnings: list[str]) -> None:
        self.finish()
        self._workstation.refresh()
        self._workstation.told.emit("Encrypted. Dawson asks for the passphrase when it starts.")
        if warnings:
            self._workstation.show_error(DawsonError("\n".join([encrypting.ENCRYPTED_BUT, *warnings])))
