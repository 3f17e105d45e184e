"""Undo, automatic markers and the details of a study."""

from app.window.features import Command
from app.window.workstation import Workstation


def _mark(workstation: Workstation) -> None:
    from core.measure.propose import propose

    workstation.edit(propose(workstation.open_study), "Automatic markers")
    workstation.told.emit("Markers proposed. Those that a person placed were left alone.")


def _details(workstation: Workstation) -> None:
    from widgets.study_details_dialog import StudyDetailsDialog

    dialog = StudyDetailsDialog(workstation.open_study)
    dialog.work = lambda: workstation.edit(dialog.study(), "Study details")
    workstation.show_dialog(dialog)


COMMANDS = (
    Command(
        "undo",
        "Undo",
        "Edit",
        10,
        Workstation.undo,
        "draft",
        "Ctrl+Z",
        icon="undo",
        toolbar=110,
        enabled=lambda w: bool(w.done),
    ),
    Command(
        "redo",
        "Redo",
        "Edit",
        20,
        Workstation.redo,
        "draft",
        "Ctrl+Shift+Z",
        icon="redo",
        toolbar=120,
        enabled=lambda w: bool(w.undone),
    ),
    Command("auto-mark", "Auto-mark", "Study", 10, _mark, "draft", "Ctrl+M", "Propose markers afresh", "mark", 210),
    Command("details", "Distances and details…", "Study", 20, _details, "draft", "Ctrl+D"),
)
