"""What conduction studies add to routine recording: sites and muscles on the spot, hints, and the exercise clock."""

from typing import TYPE_CHECKING

from app.window.features import Command
from app.window.shell.workstation import Workstation

if TYPE_CHECKING:
    from PySide6.QtWidgets import QWidget

    from app.window.features.recording.recorder import Recorder
    from widgets.examination.site_table import SiteTable


def _add_site(workstation: Workstation) -> None:
    from app.window.features.conduction.additions import ask_site

    ask_site(workstation)


def _add_muscle(workstation: Workstation) -> None:
    from app.window.features.conduction.additions import ask_muscle

    ask_muscle(workstation)


def _takes_sites(workstation: Workstation) -> bool:
    from core.protocol.conduction import takes_more_sites

    return takes_more_sites(workstation.open_study.protocol)


def _takes_muscles(workstation: Workstation) -> bool:
    is_of_a_muscle = workstation.open_study.protocol.modality in ("f-wave", "recruitment", "repetitive", "mep")
    return is_of_a_muscle or _takes_sites(workstation)


def aid_recording(workstation: Workstation, recorder: "Recorder", site_table: "SiteTable") -> None:
    from app.window.features.conduction.additions import Additions
    from app.window.features.conduction.curve import CurveAid
    from app.window.features.conduction.exercise import ExerciseAid

    if _takes_muscles(workstation):
        Additions(workstation, recorder, site_table)
    if recorder.recording.protocol.exercises:
        ExerciseAid(workstation, recorder)
    if recorder.recording.protocol.modality in ("recruitment", "mep"):
        CurveAid(workstation, recorder)


def summary_panel(workstation: Workstation) -> "QWidget":
    from app.window.features.conduction.hints import HintPanel

    return HintPanel(workstation)


COMMANDS = (
    Command(
        "add-site",
        "Add a site to this test…",
        "Examination",
        112,
        _add_site,
        "test",
        "Ctrl+Alt+S",
        "Stimulate the nerve at one more site",
        enabled=_takes_sites,
    ),
    Command(
        "add-muscle",
        "Add a second muscle…",
        "Examination",
        114,
        _add_muscle,
        "test",
        "Ctrl+Alt+M",
        "The same stimuli, recorded from another muscle or place",
        enabled=_takes_muscles,
    ),
)
