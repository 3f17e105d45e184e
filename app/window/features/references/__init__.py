"""The laboratory's reference values."""

from app.window.features import Command
from app.window.shell.workstation import Workstation


def _references(workstation: Workstation) -> None:
    from app.window.features.references.overview import ReferenceOverview

    workstation.show_dialog(ReferenceOverview(workstation))


COMMANDS = (
    Command("references", "Reference values…", "Laboratory", 20, _references, hint="Edit, import or build limits"),
)
