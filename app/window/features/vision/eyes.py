"""Each eye's acuity and correction."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QBoxLayout, QLineEdit, QWidget

from app.window.shell.workstation import Workstation
from core.study import SideConditions
from core.trace import Side
from widgets.common.controls import caption, row, small_button
from widgets.common.dialogs import FormDialog

_LONGEST = 40
_EYES = Side.RIGHT, Side.LEFT


def _field(name: str, text: str, example: str) -> QLineEdit:
    field = QLineEdit(text, placeholderText=example, maxLength=_LONGEST)
    field.setAccessibleName(name)
    return field


def _known(workstation: Workstation, side: Side) -> SideConditions:
    """Of this test, or else of another one in the examination."""
    studies = (workstation.open_study, *workstation.open_visit.examined.studies)
    conditions = (study.conditions_of(side) for study in studies)
    return next((own for own in conditions if own.acuity or own.correction), SideConditions(side=side))


class EyesDialog(FormDialog):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__("Acuity and correction", "Save", "As they were during this test. They are printed as typed.")
        self._workstation, self._fields = workstation, {}
        for side in _EYES:
            known, eye = _known(workstation, side), f"{side.capitalize()} eye"
            self._fields[side] = (
                _field(f"{eye}'s acuity", known.acuity, "Acuity: 6/9, 20/30 or 0.18 logMAR"),
                _field(f"{eye}'s correction", known.correction, "Correction: −2.50 DS, or none"),
            )
            self.form.addRow(eye, row(*self._fields[side]))
        self.setMinimumWidth(600)
        self.work = self._save

    def _save(self) -> None:
        study = self._workstation.open_study
        for side, fields in self._fields.items():
            acuity, correction = (" ".join(field.text().split()) for field in fields)
            if (typed := replace(was := study.conditions_of(side), acuity=acuity, correction=correction)) != was:
                study = study.with_conditions(typed)
        if study.id:
            self._workstation.edit(study, "Enter the acuity and correction")
        else:
            self._workstation.hold(study)


class EyeButton(QObject):
    """Under the title of the recording panel, it says what is known of the eye under test."""

    def __init__(self, workstation: Workstation, panel: QWidget, ask: Callable[[], object]) -> None:
        super().__init__(panel)
        self._workstation, self._button = workstation, small_button("", ask, "Enter the acuity and correction")
        if isinstance(layout := panel.layout(), QBoxLayout):
            layout.insertWidget(1, self._button)
        workstation.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        if (study := self._workstation.study) and (test := self._workstation.test):
            own = study.conditions_of(test.side)
            text = " · ".join(filter(None, (own.acuity, own.correction)))
            self._button.setText(caption(text[:_LONGEST] or "Enter acuity and correction…"))
