"""Storing a recording, and what is offered when the database will not take it."""

from collections.abc import Callable
from contextlib import suppress

from app.records import unsaved
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.patient import Patient
from core.study import Study
from storage.files import safe_file_name
from widgets.common.controls import button, label
from widgets.common.dialogs import FormDialog, ask_save_path, confirm

_KEPT = "A copy is safe on this computer. Dawson offers it back at the next start, and under File → Unsaved recordings."
_IN_MEMORY = (
    "This computer's disk would not take a copy either. Save it elsewhere, such as on a USB stick, or it is lost."
)


class RescueDialog(FormDialog):
    def __init__(self, workstation: Workstation, patient: Patient, study: Study) -> None:
        super().__init__("The recording is not stored yet", "Try again")
        self._workstation, self._patient, self._study = workstation, patient, study
        self._is_safe = unsaved.is_kept(workstation.clinic, study)
        self.status = label(_KEPT if self._is_safe else _IN_MEMORY, wrap=True)
        self.body.addWidget(label(f"{study.protocol.title} of {patient.name}", "heading", wrap=True))
        self.body.addWidget(self.status)
        self.cancel_button.setText("Later")
        hint = "Write the recording to a file, to be taken in under File → Unsaved recordings"
        self.buttons.insertWidget(0, button("Save elsewhere…", self._save_elsewhere, hint=hint))
        self.setMinimumWidth(520)

    def _save_elsewhere(self) -> None:
        name = safe_file_name(f"{self._study.protocol.name} {self._study.recorded_at:%Y-%m-%d %H%M}") + unsaved.SUFFIX
        if path := ask_save_path(self, "Save the recording", name, f"Unsaved recording (*{unsaved.SUFFIX})"):
            try:
                unsaved.write_elsewhere(self._workstation.clinic, self._patient, self._study, path)
            except DawsonError as error:
                self.show_error(error)
            else:
                self._is_safe = True
                self.status.setText(f"Saved as {path}. Take it in under File → Unsaved recordings.")

    def reject(self) -> None:
        if self._is_safe:
            super().reject()
        else:
            question = "The recording is on no disk, and is lost if Dawson is closed before it is stored."
            confirm(self, question, "Go on without a copy", lambda: self.done(self.DialogCode.Rejected))


def store_recording(
    workstation: Workstation, study: Study, what: str, then: Callable[[Study], object] = lambda stored: None
) -> bool:
    """Store a new study of the chosen patient, or new runs in the open one, show it and call `then`.

    False if the database refused: the user is then asked what to do, and `then` runs once a retry succeeds.
    """
    if (patient := workstation.patient) is None:
        raise DawsonError("Choose or register the patient first.")

    def store() -> Study:
        return unsaved.store(workstation.clinic, patient, study, what)

    def go_on(stored: Study) -> None:
        with suppress(DawsonError):  # The connection may drop again, but the recording is stored.
            if workstation.study is None or workstation.study.uid == study.uid:
                workstation.show_study(stored)
        then(stored)

    try:
        stored = store()
    except DawsonError as error:
        if workstation.study and workstation.study.uid == study.uid:
            workstation.hold(study)
        dialog = RescueDialog(workstation, patient, study)
        dialog.show_error(error)
        dialog.closes_itself = False

        def retry() -> None:
            stored = store()
            dialog.done(dialog.DialogCode.Accepted)
            workstation.attempt(lambda: go_on(stored))

        dialog.work = retry
        workstation.failed.emit(str(error))
        workstation.show_dialog(dialog)
        return False
    go_on(stored)
    return True
