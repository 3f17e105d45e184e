"""The needle table, filled in by keyboard."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from PySide6.QtGui import QFont, QKeyEvent
from PySide6.QtWidgets import QApplication, QHeaderView, QTableView, QWidget

from core.anatomy.muscles import Anatomy
from core.entries.needle import MuscleScore, Pattern
from core.needle.columns import COLUMNS, Column, Grade
from core.results import MINUS, Cell
from widgets.common.controls import label, row, small_button, tooltip
from widgets.common.table_view import Index
from widgets.common.theme import current_theme

_Role = Qt.ItemDataRole
_ROOT = QModelIndex()
_HEADINGS = ("Muscle", "Nerve, roots", *(column.heading for column in COLUMNS), "Pattern", "Comment")
_WIDTHS_PX = {"Muscle": 196, "Nerve, roots": 176, "Other": 52, "IP": 52, "Pattern": 92}
_GRADE_PX, _ROW_PX = 43, 24
_FIRST_GRADE, _COMMENT = 2, len(_HEADINGS) - 1
_LONGEST_COMMENT = 300


def _column_at(place: int) -> Column | None:
    return COLUMNS[place - _FIRST_GRADE] if 0 <= place - _FIRST_GRADE < len(COLUMNS) else None


class _Model(QAbstractTableModel):
    commented = Signal(object)

    def __init__(self, parent: QWidget, anatomy: Anatomy) -> None:
        super().__init__(parent)
        self._anatomy = anatomy
        self.scores: Sequence[MuscleScore] = ()
        self.locked = False

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.scores)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(_HEADINGS)

    def _cell(self, score: MuscleScore, place: int) -> Cell:
        if column := _column_at(place):
            return column.cell(score)
        muscle = self._anatomy.muscle(score.muscle)
        supply = ", ".join(filter(None, (muscle.nerve, muscle.roots_text))) if muscle else ""
        pattern = "" if score.pattern is Pattern.NOT_EXAMINED else score.pattern
        return {
            "Muscle": Cell(score.muscle, hint=score.muscle),
            "Nerve, roots": Cell(supply, "muted", supply),
            "Pattern": Cell(pattern, "flag" if score.abnormal else "muted"),
            "Comment": Cell(score.comment, hint=score.comment),
        }[_HEADINGS[place]]

    @staticmethod
    def _alignment(place: int) -> Qt.AlignmentFlag:
        return Qt.AlignmentFlag.AlignCenter if _column_at(place) else Qt.AlignmentFlag.AlignVCenter

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.TextAlignmentRole:
            return self._alignment(index.column())
        if role not in (_Role.DisplayRole, _Role.EditRole, _Role.ToolTipRole, _Role.ForegroundRole, _Role.FontRole):
            return None
        cell = self._cell(self.scores[index.row()], index.column())
        if role == _Role.FontRole:
            font = QFont(QApplication.font())
            font.setWeight(QFont.Weight.DemiBold if cell.tone == "flag" else QFont.Weight.Normal)
            return font
        if role == _Role.ForegroundRole:
            return current_theme().tone(cell.tone)
        return tooltip(cell.hint) if role == _Role.ToolTipRole else str(cell.text)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        column = _column_at(section)
        answers: dict[int, object] = {
            _Role.DisplayRole: _HEADINGS[section],
            _Role.ToolTipRole: column and column.title.capitalize(),
            _Role.TextAlignmentRole: self._alignment(section),
        }
        return answers.get(role)

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = super().flags(index)
        return flags | Qt.ItemFlag.ItemIsEditable if index.column() == _COMMENT and not self.locked else flags

    def setData(self, index: Index, value: Any, role: int = _Role.EditRole) -> bool:
        score, comment = self.scores[index.row()], " ".join(str(value).split())[:_LONGEST_COMMENT]
        if comment != score.comment:
            self.commented.emit(replace(score, comment=comment))
        return True


class ScoreGrid(QTableView):
    """It changes no score itself: it asks, and is shown the outcome."""

    edited = Signal(object, str)  # The score, and the edit's name.
    moved = Signal()  # To another cell.
    row_finished = Signal()
    search_wanted = Signal(str)  # With the first letter.
    rename_wanted = Signal()
    removal_wanted = Signal()

    def __init__(self, anatomy: Anatomy) -> None:
        super().__init__()
        self._model = _Model(self, anatomy)
        self._is_negative = False  # A minus has been typed, and its digit is yet to come.
        self.setModel(self._model)
        self.setAccessibleName("Needle table")
        self.setStyleSheet("QHeaderView::section { padding: 3px 3px; }")
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setEditTriggers(QTableView.EditTrigger.DoubleClicked | QTableView.EditTrigger.AnyKeyPressed)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(_ROW_PX)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.horizontalHeader().setStretchLastSection(True)
        for place, heading in enumerate(_HEADINGS):
            self.setColumnWidth(place, _WIDTHS_PX.get(heading, _GRADE_PX))
        self._model.commented.connect(lambda score: self.edited.emit(score, "Comment on a muscle"))
        self.doubleClicked.connect(
            lambda index: self.rename_wanted.emit() if index.column() == 0 and not self._model.locked else None
        )

    @property
    def scores(self) -> Sequence[MuscleScore]:
        return self._model.scores

    @property
    def score(self) -> MuscleScore | None:
        place = self.currentIndex().row()
        return self.scores[place] if 0 <= place < len(self.scores) else None

    @property
    def column(self) -> Column | None:
        return _column_at(self.currentIndex().column())

    def show_scores(self, scores: Sequence[MuscleScore], *, locked: bool) -> None:
        model, was, place = self._model, self.score, self.currentIndex().row()
        model.locked = locked
        if len(scores) == len(model.scores):
            model.scores = scores
            self.viewport().update()
            return
        model.beginResetModel()
        model.scores = scores
        model.endResetModel()
        keys = [score.key for score in scores]
        self.go_to(keys.index(was.key) if was and was.key in keys else min(max(place, 0), len(scores) - 1))

    def go_to(self, place: int) -> None:
        self.setCurrentIndex(self._model.index(place, _FIRST_GRADE))

    def currentChanged(self, current: Index, previous: Index) -> None:
        super().currentChanged(current, previous)
        self._is_negative = False
        self.moved.emit()

    def flush(self) -> None:
        """Take a comment that is still being typed."""
        if self.state() == QTableView.State.EditingState and (editor := self.indexWidget(self.currentIndex())):
            self.commitData(editor)

    def _edit(self, score: MuscleScore) -> None:
        if score != self.score and not self._model.locked:
            self.edited.emit(score, f"Score {score.muscle}")

    def _move(self, places: int) -> None:
        here = self.currentIndex()
        self.setCurrentIndex(here.siblingAtColumn(min(max(here.column() + places, _FIRST_GRADE), _COMMENT)))
        if _HEADINGS[self.currentIndex().column()] == "Pattern":
            self._move(places)

    def give(self, grade: Grade) -> None:
        """To the current cell, and on to the next."""
        if (score := self.score) and (column := self.column):
            self._edit(column.graded(score, grade))
            self._move(1)

    def call_normal(self) -> None:
        if (score := self.score) and not self._model.locked:
            self._edit(score.otherwise_normal())
            self.row_finished.emit()

    def _type_grade(self, score: MuscleScore, column: Column, text: str) -> None:
        key, self._is_negative = f"-{text}" if self._is_negative else text, text == "-"
        if grade := next((grade for grade in column.grades if grade.key == key), None):
            self.give(grade)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, text, score, column = event.key(), event.text(), self.score, self.column
        place, is_enter = self.currentIndex().column(), key in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        is_command = bool(event.modifiers() & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier))
        if self.state() == QTableView.State.EditingState:  # The editor passes its Enter on.
            return
        if self._model.locked or is_command or (place == _COMMENT and text.isprintable() and text):
            super().keyPressEvent(event)
        elif key == Qt.Key.Key_N and score:
            self.call_normal()
        elif text.isalpha() or key == Qt.Key.Key_Insert:
            self.search_wanted.emit(text if text.isalpha() else "")
        elif key == Qt.Key.Key_Down and self.currentIndex().row() == len(self.scores) - 1:
            self.search_wanted.emit("")
        elif is_enter:
            (self.rename_wanted if place == 0 else self.row_finished).emit()
        elif key == Qt.Key.Key_Delete and place == 0:
            self.removal_wanted.emit()
        elif key in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and score:
            if key == Qt.Key.Key_Backspace and not (column and column.held(score)):
                self._move(-1)
            if column := self.column:
                self._edit(column.graded(score, None))
            elif place == _COMMENT:
                self._edit(replace(score, comment=""))
        elif key == Qt.Key.Key_Space:
            self._move(1)
        elif score and column and text and text in "-0123456789":
            self._type_grade(score, column, text)
        else:
            super().keyPressEvent(event)


class GradeBar(QWidget):
    """The grades of the current column with their keys, for the eye and for the mouse."""

    def __init__(self, grid: ScoreGrid) -> None:
        super().__init__()
        self._grid, self._title = grid, label(role="heading")
        most = max(len(column.grades) for column in COLUMNS)
        self._buttons = [small_button("", partial(self._give, n), "") for n in range(most)]
        self._normal = small_button("N  the rest is normal", grid.call_normal, "Fill the blank columns, and go on")
        self.setLayout(row(self._title, *self._buttons, None, self._normal))
        self.setFixedHeight(self._normal.sizeHint().height())
        grid.moved.connect(self.refresh)
        self.refresh()

    def _give(self, place: int) -> None:
        if column := self._grid.column:
            self._grid.give(column.grades[place])
            self._grid.setFocus()

    def refresh(self) -> None:
        column, index = self._grid.column, self._grid.currentIndex()
        other = {0: "Enter changes the muscle; Delete removes its row.", _COMMENT: "Type a comment."}
        self._title.setText(column.title.capitalize() if column else other.get(index.column(), ""))
        self._normal.setEnabled(index.isValid())
        for place, made in enumerate(self._buttons):
            made.setVisible(column is not None and place < len(column.grades))
            if column and place < len(column.grades):
                grade = column.grades[place]
                made.setText(f"{grade.key.replace('-', MINUS)}  {grade.meaning}")
                made.setAccessibleName(grade.meaning)
