"""Importing files, folders and patient lists."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.analysis import Progress
from core.errors import DawsonError
from core.recording import ARCHIVE_SUFFIX
from core.study import Study
from widgets.common.dialogs import ask_files, ask_folder

if TYPE_CHECKING:
    from app.services.importing.choices import Choices, Preview
    from app.services.importing.importer import Importer
    from app.services.importing.offer import Offer

_TABLES = "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"


def read_files(
    workstation: Workstation,
    paths: Sequence[Path],
    then: "Callable[[Importer, Offer], object]",
    failed: Callable[[DawsonError], object],
) -> None:
    from app.window.features.importing.answers import remembered

    answers, visit = remembered(), workstation.visit
    planned = {test.protocol for test in visit.examination.tests} if visit else set()

    def read(progress: Progress) -> "tuple[Importer, Offer]":
        from app.services.importing.importer import Importer
        from app.services.importing.offer import offer_of

        importer = Importer(workstation.clinic, paths)
        return importer, offer_of(importer, answers, planned, progress)

    workstation.run_task("Reading", read, lambda outcome: then(*outcome), failed)


def ask_about(
    workstation: Workstation,
    importer: "Importer",
    offer: "Offer",
    step: "Choices | None" = None,
    take: Callable[[Study], object] = lambda _: None,
) -> None:
    """Opens the dialog once it has something to show."""
    from app.window.features.importing.dialog import ImportDialog

    dialog = ImportDialog(workstation, importer, offer, step, take)

    def show(preview: "Preview") -> None:
        dialog.show_preview(preview)
        workstation.show_dialog(dialog)

    workstation.run_task("Measuring", partial(importer.preview, dialog.choices()), show)


def import_paths(workstation: Workstation, paths: Sequence[Path]) -> None:
    from app.window.features.exporting import import_archive

    archives = [path for path in paths if path.suffix.lower() == ARCHIVE_SUFFIX]
    if archives and len(paths) > 1:
        raise DawsonError("A study archive brings its own patients; import it by itself.")
    if archives:
        import_archive(workstation, archives[0])
    elif paths:
        read_files(workstation, paths, partial(ask_about, workstation), workstation.show_error)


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
