"""The search for hearing thresholds, and the corrections that it uses."""

from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.protocol.recording import SOUND_KINDS

WIZARDS = {"threshold-search": f"{__name__}.search"}


def _corrections(workstation: Workstation) -> None:
    from app.window.features.hearing.corrections import CorrectionsDialog

    workstation.show_dialog(CorrectionsDialog(workstation))


def _is_of_sound(workstation: Workstation) -> bool:
    study = workstation.study
    return study is not None and not study.locked and study.protocol.stimulus.kind in SOUND_KINDS


def _conditions(workstation: Workstation) -> None:
    from app.window.features.hearing.conditions import ConditionsDialog

    workstation.show_dialog(ConditionsDialog(workstation))


COMMANDS = (
    Command(
        "hearing-conditions", "Earphones and gestation…", "Study", 25, _conditions, needs="test", enabled=_is_of_sound
    ),
    Command(
        "hearing-corrections", "Hearing corrections…", "Laboratory", 25, _corrections, hint="From dB nHL to dB eHL"
    ),
)
