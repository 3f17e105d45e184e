"""What the strip under the scope asks for: accepting a doubt, mending it, and entering what a limit needs."""

from collections.abc import Callable

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QApplication, QWidget

from app.window.shell.workstation import Workstation
from core.review import Doubt, Judgement, Remedy
from core.trace import ResponseKey

_PATIENT_FIELDS = {"age": "birth_date", "sex": "sex", "height": "height_cm", "weight": "weight_kg"}
_EDITS = {Remedy.INVERT: "Invert", Remedy.LEAVE_OUT: "Leave out a trace", Remedy.SWAP_SITES: "Swap two sites"}


class DoubtActions:
    def __init__(self, workstation: Workstation, focus_distance: Callable[[ResponseKey], bool]) -> None:
        self._workstation, self._focus_distance = workstation, focus_distance

    def accept(self, doubt: Doubt) -> None:
        from app.services.doubts import accepted

        workstation = self._workstation
        workstation.marking.emit(doubt.responses[0])
        by = workstation.clinic.user_name or workstation.open_visit.examination.technologist
        what = f"Accept a doubt: {doubt.fault.words.rstrip('?')}"
        workstation.attempt(lambda: workstation.edit(accepted(workstation.open_study, doubt, by), what))

    def mend(self, doubt: Doubt) -> None:
        from app.services.doubts import mended

        workstation = self._workstation
        if doubt.remedy is Remedy.ENTER_DISTANCE:
            self._enter_distance(doubt.responses[-1])
        elif remedy := doubt.remedy:
            workstation.interrupting.emit()
            workstation.marking.emit(doubt.responses[0])
            workstation.attempt(lambda: workstation.edit(mended(workstation.open_study, doubt), _EDITS[remedy]))

    def enter(self, withheld: Judgement) -> None:
        if withheld.missing in _PATIENT_FIELDS:
            self._run("edit-patient")
            dialog = QApplication.activeModalWidget()
            if field := dialog and dialog.findChild(QWidget, _PATIENT_FIELDS[withheld.missing]):
                field.setFocus()
            return
        sides = (
            side for side in self._workstation.scope.review.measurements.sides if withheld.side in (side.side, None)
        )
        keys = [key for side in sides for key, _ in side.values[withheld.name].markers]
        self._enter_distance(keys[-1] if keys else ResponseKey(withheld.side))

    def _enter_distance(self, key: ResponseKey) -> None:
        if not self._focus_distance(key):
            self._run("details")

    def _run(self, command: str) -> None:
        commands: dict[str, QAction] = getattr(self._workstation.window, "commands", {})
        commands[command].trigger()
