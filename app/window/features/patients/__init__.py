"""Registering, editing and archiving patients, and correcting what was filed wrongly."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from app.records import patients
from app.records.clinic import Action
from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.patient import Patient
from widgets.patients.patient_dialog import PatientDialog
from widgets.patients.patient_list import PatientList


def patient_dialog(workstation: Workstation, patient: Patient, then: Callable[[Patient], object]) -> None:
    """Register or edit a patient, and go on with the stored record."""
    dialog = PatientDialog(patient, partial(patients.likely_duplicates, workstation.clinic))
    dialog.work = lambda: then(patients.save(workstation.clinic, dialog.patient()))
    workstation.show_dialog(dialog)


def _register(workstation: Workstation) -> None:
    patient_dialog(workstation, Patient(identifier=""), workstation.show_patient)


def _find(workstation: Workstation) -> None:
    workstation.show_patient(workstation.patient)
    if workstation.visit is None and (records := workstation.window.findChild(PatientList)):
        records.search.setFocus()
        records.search.selectAll()


def _edit(workstation: Workstation) -> None:
    workstation.refresh()
    if workstation.patient:
        patient_dialog(workstation, workstation.patient, lambda _: workstation.refresh())


def _toggle_archived(workstation: Workstation) -> None:
    if patient := workstation.patient:
        patients.save(workstation.clinic, replace(patient, archived=not patient.archived))
        workstation.refresh()
        workstation.told.emit(f"{patient.name} is {'active again' if patient.archived else 'archived'}.")


def _history(workstation: Workstation) -> None:
    from app.window.features.administration.audit_dialog import AuditDialog

    workstation.show_dialog(AuditDialog(workstation, whole=False))


def _merge(workstation: Workstation) -> None:
    from app.window.features.patients import correction_dialogs

    correction_dialogs.merge(workstation)


def _erase(workstation: Workstation) -> None:
    from app.window.features.patients import correction_dialogs

    correction_dialogs.erase(workstation)


def _move(workstation: Workstation) -> None:
    from app.window.features.patients import correction_dialogs

    correction_dialogs.move_study(workstation)


def _correct_side(workstation: Workstation) -> None:
    from app.window.features.patients import correction_dialogs

    correction_dialogs.correct_side(workstation)


def _correct_test(workstation: Workstation) -> None:
    from app.window.features.patients import correction_dialogs

    correction_dialogs.correct_test(workstation)


def _allowed(action: Action) -> Callable[[Workstation], bool]:
    return lambda workstation: workstation.clinic.may(action)


COMMANDS = (
    Command("new-patient", "New patient…", "Patient", 10, _register, shortcut="Ctrl+N", icon="patient", toolbar=5),
    Command("patients", "Find a patient", "Patient", 5, _find, shortcut="Ctrl+F"),
    Command("edit-patient", "Edit patient…", "Patient", 20, _edit, needs="patient", shortcut="F2"),
    Command("archive-patient", "Archive or bring back", "Patient", 30, _toggle_archived, needs="patient"),
    Command("history", "Who did what…", "Patient", 710, _history, "patient", hint="This patient's audit log"),
    Command("merge-patients", "Merge a duplicate…", "Patient", 810, _merge, "patient", enabled=_allowed(Action.MERGE)),
    Command("erase-patient", "Erase for good…", "Patient", 820, _erase, "patient", enabled=_allowed(Action.ERASE)),
    Command("move-study", "Move to another patient…", "Examination", 810, _move, "examination"),
    Command("correct-side", "Correct the side…", "Study", 820, _correct_side, "study"),
    Command("correct-test", "Correct the nerve…", "Study", 830, _correct_test, "study"),
)
