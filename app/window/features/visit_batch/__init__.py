"""Importing many patients' recordings from a table that lists them."""

from app.window.features import Command
from app.window.shell.workstation import Workstation
from widgets.common.dialogs import ask_files

_TABLES = "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"


def _choose(workstation: Workstation) -> None:
    from app.window.features.visit_batch.dialog import BatchDialog

    for path in ask_files(workstation.window, "A table of visits, beside their recordings", _TABLES)[:1]:
        workstation.show_dialog(BatchDialog(workstation, path))


COMMANDS = (
    Command("import-batch", "Import a table of visits…", "File", 35, _choose, hint="Many patients' recordings at once"),
)
