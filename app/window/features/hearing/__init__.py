"""The search for hearing thresholds, and the corrections that it uses."""

from app.window.features import Command
from app.window.shell.workstation import Workstation

WIZARDS = {"threshold-search": f"{__name__}.search"}


def _corrections(workstation: Workstation) -> None:
    from app.window.features.hearing.corrections import CorrectionsDialog

    workstation.show_dialog(CorrectionsDialog(workstation))


COMMANDS = (
    Command(
        "hearing-corrections", "Hearing corrections…", "Laboratory", 25, _corrections, hint="From dB nHL to dB eHL"
    ),
)
