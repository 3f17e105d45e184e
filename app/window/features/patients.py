"""Registering, editing and archiving patients."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from app.clinic import patients
from app.window.features import Command
from app.window.workstation import Workstation
from core.patient import Patient
from widgets.patient_dialog import PatientDialog


def patient_dialog(workstation: Workstation, patient: Patient, then: Callable[[Patient], object]) -> None:
    """Register or edit a patient, and go on with the stored record."""
    dialog = PatientDialog(patient, partial(patients.likely_duplicates, workstation.clinic))
    dialog.work = lambda: then(patients.save(workstation.clinic, dialog.patient()))
    workstation.show_dialog(dialog)


def _register(workstation: Workstation) -> None:
    patient_dialog(workstation, Patient(identifier=""), workstation.show_patient)


def _edit(workstation: Workstation) -> None:
    workstation.refresh()
    if workstation.patient:
        patient_dialog(workstation, workstation.patient, lambda _: workstation.refresh())


def _toggle_archived(workstation: Workstation) -> None:
    if patient := workstation.patient:
        patients.save(workstation.clinic, replace(patient, archived=not patient.archived))
        workstation.refresh()
        workstation.told.emit(f"{patient.name} is {'active again' if patient.archived else 'archived'}.")


COMMANDS = (
    Command("new-patient", "New patient…", "Patient", 10, _register, shortcut="Ctrl+N", icon="patient", toolbar=10),
    Command("edit-patient", "Edit patient…", "Patient", 20, _edit, needs="patient", shortcut="Ctrl+E"),
    Command("archive-patient", "Archive or bring back", "Patient", 30, _toggle_archived, needs="patient"),
)
