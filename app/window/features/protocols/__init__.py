"""The laboratory's protocols."""

from app.window.features import Command
from app.window.shell.workstation import Workstation


def _protocols(workstation: Workstation) -> None:
    from app.window.features.protocols.overview import ProtocolOverview

    workstation.show_dialog(ProtocolOverview(workstation))


COMMANDS = (
    Command("protocols", "Protocols…", "Laboratory", 10, _protocols, hint="Copy, change, import or export a test"),
)
