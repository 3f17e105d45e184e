"""Exports, and archives from another Dawson."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QCheckBox

from app.records import studies
from app.records.transfer import OtherPatientError
from app.services.export_formats import FORMATS
from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.analysis import Progress
from core.errors import DawsonError
from core.patient import Patient
from storage.files import safe_file_name
from widgets.common.controls import choice, label
from widgets.common.dialogs import FormDialog, ask_files, ask_save_path, confirm, message_box

if TYPE_CHECKING:
    from app.services.exporting import TakenIn

_DEIDENTIFIED = (
    "Leaves out names, IDs, file names and all typed text, and shifts the dates. "
    "Sex, age, height, weight, traces and measurements stay."
)


def _study_ids(workstation: Workstation, scope: str) -> list[int]:
    clinic, study, patient = workstation.clinic, workstation.study, workstation.patient
    if scope == "study" and study and study.id:
        return [study.id]
    if scope == "examination":
        return [each.id or 0 for each in workstation.open_visit.examined.studies]
    if scope == "patient" and patient and patient.id:
        return [entry.id for entry in reversed(studies.of_patient(clinic, patient.id))]
    protocol = study.protocol.name if study and scope == "protocol" else None
    return sorted(entry.id for entry in studies.of_protocol(clinic, protocol))


def _file_name(workstation: Workstation, scope: str, *, nameless: bool) -> str:
    study, patient = workstation.study, workstation.patient
    who = patient.identifier if patient and scope in ("study", "examination", "patient") and not nameless else ""
    what = study.protocol.title if study and scope in ("study", "protocol") else "Studies"
    when = f"{study.recorded_at:%Y-%m-%d}" if study and scope == "study" and not nameless else ""
    return safe_file_name(f"{who} {what} {when}")


def _export(workstation: Workstation) -> None:
    study = workstation.study if workstation.study and workstation.study.id else None
    scopes = [("This study", "study")] if study else []
    if workstation.visit and workstation.visit.examined.tests:
        scopes.append(("This examination", "examination"))
    if workstation.patient:
        scopes.append(("All studies of this patient", "patient"))
    scopes += [(f"{study.protocol.title} of all patients", "protocol")] if study else []
    dialog, scope = FormDialog("Export", "Export…"), choice([*scopes, ("Every study", "all")], "Studies")
    forms, nameless = choice([], "Format"), QCheckBox("De-identify")

    def offer_formats() -> None:
        forms.clear()
        for index, form in enumerate(FORMATS):
            fits = scope.currentData() == "study" or (form.is_report and scope.currentData() == "examination")
            for suffix in form.suffixes if form.holds_several or fits else ():
                forms.addItem(f"{form.title} ({suffix})", (index, suffix))

    def write() -> None:
        (index, suffix), chosen, deidentify = forms.currentData(), scope.currentData(), nameless.isChecked()
        name = _file_name(workstation, chosen, nameless=deidentify) + suffix
        if (path := ask_save_path(dialog, "Export", name, f"{FORMATS[index].title} (*{suffix})")) is None:
            return
        if path.suffix.lower() != suffix and (path := path.with_name(path.name + suffix)).exists():
            raise DawsonError(f"{path.name} exists already; choose it by its full name to replace it.")
        target, numbers = path, _study_ids(workstation, chosen)

        def work(progress: Progress) -> tuple[str, ...]:
            from app.services.exporting import export

            done = export(workstation.clinic, numbers, FORMATS[index], target, deidentify=deidentify, progress=progress)
            return (*done.left_out, *done.warnings)

        workstation.finish_dialog(
            dialog, "Exporting", work, lambda warnings: _tell(workstation, f"Saved {target}.", warnings)
        )

    dialog.add("Studies", scope)
    dialog.add("Format", forms)
    dialog.body.addWidget(nameless)
    dialog.body.addWidget(label(_DEIDENTIFIED, "muted", wrap=True))
    scope.currentIndexChanged.connect(offer_formats)
    offer_formats()
    dialog.work, dialog.closes_itself = write, False
    workstation.show_dialog(dialog)


def _tell(workstation: Workstation, outcome: str, warnings: tuple[str, ...]) -> None:
    workstation.told.emit(outcome)
    if warnings:
        message_box(workstation.window, "\n".join([outcome, "", *warnings[:10]])).open()


def import_archive(workstation: Workstation, path: Path) -> None:
    """Under the archive's own patients; where the ID belongs to somebody else here, under the one in hand."""

    def start(patient: Patient | None) -> None:
        def work(progress: Progress) -> "TakenIn":
            from app.services import exporting

            return exporting.import_archive(workstation.clinic, path, patient, progress, confirmed=patient is not None)

        workstation.run_task("Reading the archive", work, done, workstation.show_error if patient else refused)

    def done(taken: "TakenIn") -> None:
        workstation.show_study(taken.studies[-1])
        count = len(taken.studies)
        _tell(workstation, f"Imported {count} {'study' if count == 1 else 'studies'} from {path.name}.", taken.refusals)

    def refused(error: DawsonError) -> None:
        if (patient := workstation.patient) and isinstance(error, OtherPatientError):
            question = f"{error}\n\nFile it under {patient.name}, ID {patient.identifier}?"
            confirm(workstation.window, question, "File it there", lambda: start(patient))
        else:
            workstation.show_error(error)

    start(None)


def _choose_archives(workstation: Workstation) -> None:
    for path in ask_files(workstation.window, "Import a study archive", "Study archives (*.dawson)"):
        import_archive(workstation, path)


COMMANDS = (
    Command("import-archive", "Import a study archive…", "File", 150, _choose_archives),
    Command("export", "Export…", "File", 230, _export, "", "Ctrl+Shift+E", "Tables, EDF+, pictures, DICOM, FHIR"),
)
