"""Importing files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from app.clinic import studies
from app.window.features import Command
from app.window.workstation import Workstation
from core.errors import DawsonError
from core.recording import Recording
from core.study import Study
from core.trace import Side
from widgets.dialogs import ask_files


def _confirm(workstation: Workstation, recordings: Sequence[Recording]) -> None:
    from app.importing import study_from
    from app.protocols import all_protocols, protocol_named
    from app.reviewing import review_of
    from widgets.import_dialog import ImportDialog

    clinic, patient = workstation.clinic, workstation.patient
    if patient is None:
        raise DawsonError("Choose or register the patient first.")
    names = ", ".join(recording.file_name for recording in recordings)
    dialog = ImportDialog(names, patient, all_protocols(clinic), recordings[0].suggested_protocol)
    repeats = [
        f"{r.file_name} has been imported before." for r in recordings if studies.holding_file(clinic, r.fingerprint)
    ]

    def study() -> Study:
        side = Side(dialog.side.currentData()) if dialog.side.currentData() else None
        sided = [replace(r, traces=tuple(replace(t, side=side or t.side) for t in r.traces)) for r in recordings]
        return study_from(sided, protocol_named(clinic, dialog.protocol.currentData()))

    def preview() -> None:
        shown = study()
        dialog.preview.state.show_study(shown, review_of(clinic, shown, patient))
        dialog.cautions.say(*repeats, *shown.cautions)

    dialog.protocol.currentIndexChanged.connect(preview)
    dialog.side.currentIndexChanged.connect(preview)
    dialog.work = lambda: workstation.show_study(studies.create(clinic, patient, study(), "Import"))
    preview()
    workstation.show_dialog(dialog)


def import_paths(workstation: Workstation, paths: Sequence[Path]) -> None:
    from storage.formats import read_recording

    if paths:
        workstation.run_task(
            "Reading", lambda _: [read_recording(p) for p in paths], lambda r: _confirm(workstation, r)
        )


def attach(workstation: Workstation) -> None:
    workstation.files_offered.connect(lambda paths: import_paths(workstation, paths))


COMMANDS = (
    Command(
        "import",
        "Import…",
        "File",
        20,
        lambda workstation: import_paths(workstation, ask_files(workstation.window, "Import")),
        shortcut="Ctrl+O",
        icon="import",
        toolbar=30,
    ),
)
