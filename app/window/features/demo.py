"""The demo clinic."""

from PySide6.QtWidgets import QApplication

from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.analysis import Progress

_TITLE = "Dawson: demo clinic with simulated patients"


def _prepare(workstation: Workstation) -> None:
    def fill(progress: Progress) -> int | None:
        from app.services import demo

        if not demo.is_filled(workstation.clinic):
            demo.fill(workstation.clinic, progress)
        return demo.first_examination(workstation.clinic)

    def show(number: int | None) -> None:
        if number:
            workstation.show_examination(number)

    workstation.window.setWindowTitle(_TITLE)
    workstation.run_task("Simulating the demo patients", fill, show)


def _open(workstation: Workstation) -> None:
    if shown := [w for w in QApplication.topLevelWidgets() if w.windowTitle() == _TITLE and w.isVisible()]:
        shown[0].raise_()
        shown[0].activateWindow()
    else:
        workstation.demo_window_wanted.emit()


def attach(workstation: Workstation) -> None:
    workstation.demo_requested.connect(lambda: _prepare(workstation))


COMMANDS = (
    Command(
        "demo",
        "Open the demo clinic",
        "Help",
        20,
        _open,
        hint="Simulated patients, in a database of their own",
        enabled=lambda workstation: workstation.window.windowTitle() != _TITLE,
    ),
)
