"""Importing files, folders and patient lists."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.analysis import Progress
from core.errors import DawsonError
from core.recording import ARCHIVE_SUFFIX
from widgets.common.dialogs import ask_files, ask_folder

if TYPE_CHECKING:
    from app.services.import_preview import Importer, Preview
    from app.window.features.importing.offer import Offer

_TABLES = "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"


def _show_error(workstation: Workstation, error: DawsonError) -> None:

    workstation.show_error(error)


def _import_recordings(workstation: Workstation, paths: Sequence[Path]) -> None:
    from app.window.features.importing.answers import remembered

    answers, failed = remembered(), partial(_show_error, workstation)

    def read(progress: Progress) -> "tuple[Importer, Offer]":
        from app.services.import_preview import Importer
        from app.window.features.importing.offer import offer_of

        importer = Importer(workstation.clinic, paths)
        return importer, offer_of(importer, answers, progress)

    def ask(outcome: "tuple[Importer, Offer]") -> None:
        from app.window.features.importing.dialog import ImportDialog

        dialog = ImportDialog(workstation, *outcome)

        def show(preview: "Preview") -> None:
            dialog.show_preview(preview)
            workstation.show_dialog(dialog)

        workstation.run_task("Measuring", partial(outcome[0].preview, dialog.choices()), show, failed)

    workstation.run_task("Reading", read, ask, failed)


def import_paths(workstation: Workstation, paths: Sequence[Path]) -> None:
    from app.window.features.exporting import import_archive

    archives = [path for path in paths if path.suffix.lower() == ARCHIVE_SUFFIX]
    if archives and len(paths) > 1:
        raise DawsonError("A study archive brings its own patients; import it by itself.")
    if archives:
        import_archive(workstation, archives[0])
    elif paths:
        _import_recordings(workstation, paths)


def _choose_files(workstation: Workstation) -> None:
    import_paths(workstation, ask_files(workstation.window, "Import"))


def _choose_folder(workstation: Workstation) -> None:
    if folder := ask_folder(workstation.window, "Import a folder"):
        import_paths(workstation, [folder])


def _choose_list(workstation: Workstation) -> None:
    from app.window.features.importing.patient_list_dialog import PatientListDialog

    for path in ask_files(workstation.window, "Import a patient list", _TABLES)[:1]:
        workstation.show_dialog(PatientListDialog(workstation, path)).read()


def attach(workstation: Workstation) -> None:
    workstation.files_offered.connect(lambda paths: workstation.attempt(lambda: import_paths(workstation, paths)))


COMMANDS = (
    Command("import", "Import…", "File", 20, _choose_files, "", "Ctrl+O", "Open a machine's export", "import", 30),
    Command("import-folder", "Import a folder…", "File", 30, _choose_folder, "", "Ctrl+Shift+O", "As one batch"),
    Command("import-patients", "Import a patient list…", "Patient", 15, _choose_list, hint="From CSV or xlsx"),
)
