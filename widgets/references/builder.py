"""Choosing the normal subjects and the method for a new reference set, beside the limits that they give."""

import re
from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QScrollArea, QTabWidget

from core.analysis import parameters_of
from core.patient import fold
from core.protocol import Protocol
from core.reference.building import Normals, Recipe
from core.results import Result
from widgets.common.controls import button, choice, column, label, panel, row
from widgets.common.dialogs import FormDialog
from widgets.common.parameter_form import ParameterForm
from widgets.common.tick_list import TickList
from widgets.results.result_view import ResultView

_START = "Choose the normal subjects on the left, then press Calculate."


class BuilderDialog(FormDialog):
    table_asked, calculate_asked, print_asked = Signal(), Signal(), Signal()

    def __init__(self, protocols: Sequence[Protocol], chosen: str) -> None:
        super().__init__("Build reference values", "Continue")
        self._texts: Sequence[str] = ()
        self._meanings: list[QComboBox] = []
        self.test = choice([(found.title, found.name) for found in protocols], "Test", chosen)
        self.studies: TickList[int] = TickList("Normal studies")
        self._filter = QLineEdit(placeholderText="Name or diagnosis")
        self._filter.setAccessibleName("Find")
        self._mapping = QScrollArea(widgetResizable=True)
        self.origin = QTabWidget()
        ticking = row(self._filter, button("Tick matches", self._tick_matches, hint="Tick just the studies that match"))
        self.origin.addTab(panel(column(ticking, self.studies, margin=4)), "Stored studies")
        self.origin.addTab(
            panel(column(button("Choose a table…", self.table_asked.emit), self._mapping, margin=4)), "Table"
        )
        self.recipe, self.preview = ParameterForm(parameters_of(Recipe)), ResultView(Result(title="", source=_START))
        subjects = panel(column(label("Test", "heading"), self.test, self.origin))
        subjects.setFixedWidth(350)
        calculate = button("Calculate", self.calculate_asked.emit)
        method = panel(column(label("Calculation", "heading"), self.recipe, calculate, None))
        method.setFixedWidth(290)
        self.body.addLayout(row(subjects, method, self.preview))
        self.buttons.insertWidget(0, button("Print…", self.print_asked.emit))
        self.resize(1320, 670)
        self._filter.setFocus()

    def show_studies(self, texts: Sequence[str]) -> None:
        self._texts = texts
        self.studies.offer([(text, n) for n, text in enumerate(texts)], ())

    def _tick_matches(self) -> None:
        """From the start of a word, so that "normal" does not take "abnormal"."""
        typed = re.compile(rf"(?<!\w){re.escape(fold(self._filter.text()))}")
        matches = {n for n, text in enumerate(self._texts) if typed.search(fold(text))}
        self.studies.offer([(text, n) for n, text in enumerate(self._texts)], matches)
        self.show_error(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.focusWidget() is self._filter:
            self._tick_matches()
        else:
            super().keyPressEvent(event)

    def show_columns(self, columns: Sequence[Normals], meant: Sequence[str], labels: Mapping[str, str]) -> None:
        """`meant` names the protocol's value for each column, and `labels` are those of all its values."""
        offered = [("Leave out", ""), *((text, name) for name, text in labels.items())]
        self._meanings = [choice(offered, found.label, name) for found, name in zip(columns, meant, strict=True)]
        form = QFormLayout()
        for found, meaning in zip(columns, self._meanings, strict=True):
            form.addRow(label(f"{found.label[:20]} ({len(found.normals)})"), meaning)
        self._mapping.setWidget(panel(column(form, None, margin=4)))

    def meanings(self) -> list[str]:
        return [meaning.currentData() for meaning in self._meanings]
