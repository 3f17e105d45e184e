"""Offering back recordings that were interrupted or could not be stored."""

from app.records import patients, unsaved
from app.records.unsaved import Kept
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.patient import Patient
from core.results import date_text
from core.study import Study
from widgets.common.controls import button
from widgets.common.dialogs import ask_files, confirm
from widgets.common.listing import Listing
from widgets.common.task_dialog import TaskDialog
from widgets.patients.patient_chooser import PatientChooser

_SOME = "These recordings were interrupted, or could not be stored at the time. They were kept on this computer."
_NONE = "No recording is waiting on this computer. One that was saved elsewhere can be opened from its file."


def _cells(kept: Kept) -> list[str]:
    if (recording := kept.recording) is None:
        return ["Cannot be read", kept.fault, "", ""]
    patient, study, at = recording.patient, recording.study, recording.kept_at
    count = len(study.traces) + len(study.datasets)
    count += sum(len(series.facts) for series in study.monitoring.series) if study.monitoring else 0
    return [f"{patient.name} ({patient.identifier})", study.protocol.title, f"{date_text(at)}, {at:%H:%M}", str(count)]


class UnsavedDialog(TaskDialog):
    def __init__(self, workstation: Workstation, waiting: list[Kept]) -> None:
        super().__init__("Unsaved recordings", "Store", _SOME if waiting else _NONE, 720)
        self._workstation, self._clinic, self._waiting = workstation, workstation.clinic, waiting
        self.listing = Listing("Unsaved recordings", ("Patient", "Test", "Kept", "Traces"))
        self.body.addWidget(self.listing)
        self._discard = button("Discard…", lambda: self.attempt(self._confirm_discard))
        hint = "For a recording whose patient cannot be found by ID"
        self._store_under = button("Store under…", lambda: self.attempt(self._choose_patient), hint=hint)
        for place, made in enumerate(
            (button("Open a file…", lambda: self.attempt(self._open)), self._discard, self._store_under)
        ):
            self.buttons.insertWidget(place, made)
        self.cancel_button.setText("Later" if waiting else "Close")
        self.work = self._store
        self._show()

    def _show(self) -> None:
        self.listing.show_rows([_cells(kept) for kept in self._waiting], choose=0)
        for made in (self.accept_button, self._discard, self._store_under):
            made.setEnabled(bool(self._waiting))

    def _chosen(self) -> Kept:
        if (place := self.listing.chosen) is None:
            raise DawsonError("Choose a recording from the list.")
        return self._waiting[place]

    def _dealt_with(self, kept: Kept) -> None:
        self._waiting.remove(kept)
        self._show()
        if not self._waiting:
            self.finish()

    def _store(self, patient: Patient | None = None) -> None:
        kept = self._chosen()

        def stored(study: Study) -> None:
            self._workstation.show_study(study)
            self._workstation.told.emit(f"The recording is stored in study {study.id}.")
            self._dealt_with(kept)

        self.commit("Storing", lambda _: unsaved.recover(self._clinic, kept, patient), stored)

    def _choose_patient(self) -> None:
        dialog = TaskDialog("Store under a patient", "Store", f"Recorded for {_cells(self._chosen())[0]}.", 600)
        dialog.body.addWidget(chooser := PatientChooser(lambda text: patients.search(self._clinic, text)))

        def store() -> None:
            patient = chooser.patient()
            dialog.finish()
            self._store(patient)

        dialog.work = store
        self._workstation.show_dialog(dialog)

    def _confirm_discard(self) -> None:
        kept = self._chosen()

        def discard() -> None:
            unsaved.discard(self._clinic, kept)
            self._dealt_with(kept)

        confirm(self, "A discarded recording cannot be brought back.", "Discard it", lambda: self.attempt(discard))

    def _open(self) -> None:
        paths = ask_files(self, "Open a recording that was saved elsewhere", f"Unsaved recording (*{unsaved.SUFFIX})")

        def read(_: object) -> list[Kept]:
            return [Kept(path, unsaved.read(self._clinic, path)) for path in paths]

        def listed(opened: list[Kept]) -> None:
            self._waiting[:0] = opened
            self._show()

        if paths:
            self._workstation.run_task("Reading", read, listed, self.show_error)


def offer_unsaved(workstation: Workstation, *, only_if_any: bool = False) -> None:
    def offer(waiting: list[Kept]) -> None:
        if waiting or not only_if_any:
            workstation.show_dialog(UnsavedDialog(workstation, waiting))

    workstation.run_task("Looking for unsaved recordings", lambda _: unsaved.waiting(workstation.clinic), offer)
