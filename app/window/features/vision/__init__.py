"""What a visual test needs beside its traces: each eye's acuity and correction, and the display's delay."""

from typing import TYPE_CHECKING

from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.protocol.recording import LIGHT_KINDS

if TYPE_CHECKING:
    from app.window.features.recording.recorder import Recorder


def _is_of_light(workstation: Workstation, kinds: tuple[str, ...] = LIGHT_KINDS) -> bool:
    study = workstation.study
    return study is not None and not study.locked and study.protocol.stimulus.kind in kinds


def _ask_eyes(workstation: Workstation) -> None:
    from app.window.features.vision.eyes import EyesDialog

    workstation.show_dialog(EyesDialog(workstation))


def _ask_delay(workstation: Workstation) -> None:
    from app.window.features.vision.delay import DelayDialog

    workstation.show_dialog(DelayDialog(workstation))


def aid_recording(workstation: Workstation, recorder: "Recorder", _: object) -> None:
    if _is_of_light(workstation):
        from app.window.features.vision.eyes import EyeButton

        EyeButton(workstation, recorder.panel, lambda: recorder.attempt(lambda: _stopped(workstation)))


def _stopped(workstation: Workstation) -> None:
    workstation.interrupting.emit()
    _ask_eyes(workstation)


COMMANDS = (
    Command("eyes", "Acuity and correction…", "Study", 30, _ask_eyes, needs="test", enabled=_is_of_light),
    Command(
        "display-delay",
        "Display delay…",
        "Study",
        40,
        _ask_delay,
        needs="test",
        hint="Enter it, or measure it with a photodiode",
        enabled=lambda workstation: _is_of_light(workstation, ("checkerboard",)),
    ),
)
