"""The search box, the patients with their examinations, and the examinations that wait for review."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QPainter
from PySide6.QtWidgets import (
    QCheckBox,
    QHeaderView,
    QLineEdit,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTabBar,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from widgets.common.controls import SPACE, column, label, tooltip
from widgets.common.table_view import Index
from widgets.common.theme import current_theme

_NUMBER, _DETAIL = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1
_PATIENTS, _TO_REVIEW = range(2)


@dataclass(frozen=True)
class ExaminationLine:
    id: int
    title: str
    detail: str


@dataclass(frozen=True)
class PatientLine:
    id: int
    name: str
    detail: str
    examinations: tuple[ExaminationLine, ...] = ()


class _TwoLines(QStyledItemDelegate):
    """A long name is shortened on its own line, and never hides the ID below it."""

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(0, 2 * option.fontMetrics.height() + SPACE)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        self.initStyleOption(shown := QStyleOptionViewItem(option), index)
        shown.text, theme = "", current_theme()
        shown.widget.style().drawControl(QStyle.ControlElement.CE_ItemViewItem, shown, painter, shown.widget)
        line = option.rect.adjusted(6, SPACE // 2, -2, 0)
        painter.save()
        if index.row() and not index.parent().isValid():
            painter.setPen(QColor(theme.grid))
            painter.drawLine(option.rect.topLeft(), option.rect.topRight())
        for text, font, colour in (
            (index.data(), shown.font, theme.text),
            (index.data(_DETAIL), option.font, theme.muted),
        ):
            painter.setFont(font)
            painter.setPen(QColor(colour))
            fitting = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, line.width())
            painter.drawText(line, Qt.TextFlag.TextSingleLine, fitting)
            line.translate(0, option.fontMetrics.height())
        painter.restore()


class PatientList(QWidget):
    searched = Signal()
    patient_chosen = Signal(int)
    examination_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._lines: Sequence[PatientLine] = ()
        self.search = QLineEdit(placeholderText="Search by name or ID", clearButtonEnabled=True)
        self.search.setAccessibleName("Search patients")
        self.search.setToolTip("The beginning of any name, or any part of the ID (Ctrl+F)")
        self.tabs = QTabBar(drawBase=False, usesScrollButtons=False)
        self.tabs.setAccessibleName("List")
        self.tabs.addTab("Patients")
        self.tabs.setTabToolTip(self.tabs.addTab("To review"), "Examinations of every room that nobody has signed")
        self.archived = QCheckBox("Show archived and research subjects")
        self.tree = QTreeWidget()
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(16)
        self.tree.setItemDelegate(_TwoLines(self.tree))
        self.tree.setUniformRowHeights(True)
        self.tree.setRootIsDecorated(False)
        self.tree.setItemsExpandable(False)
        self.tree.setAccessibleName("Patients and examinations")
        self.tree.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.note = label(role="muted", wrap=True)
        self.setLayout(column(self.search, self.tabs, self.tree, self.note, self.archived))
        self.search.textChanged.connect(self._typed)
        self.tabs.currentChanged.connect(self.searched)
        self.archived.toggled.connect(self.searched)
        self.search.returnPressed.connect(self._choose_first)
        # Queued, because choosing rebuilds the tree and would delete the item under Qt's hands.
        self.tree.itemSelectionChanged.connect(self._chosen, Qt.ConnectionType.QueuedConnection)
        for signal in (self.tree.clicked, self.tree.activated):
            signal.connect(self._open_examination, Qt.ConnectionType.QueuedConnection)

    @property
    def shows_waiting(self) -> bool:
        return self.tabs.currentIndex() == _TO_REVIEW

    def show_waiting_count(self, count: str) -> None:
        self.tabs.setTabText(_TO_REVIEW, f"To review ({count})" if count else "To review")

    def show_patients(
        self, lines: Sequence[PatientLine], note: str, patient_id: int | None, examination_id: int | None
    ) -> None:
        self.note.setText(note)
        self.note.setHidden(not note)
        self.archived.setHidden(self.shows_waiting)
        with QSignalBlocker(self.tree):
            if lines != self._lines:
                self._rebuild(lines)
            self._mark(patient_id, examination_id)

    def _rebuild(self, lines: Sequence[PatientLine]) -> None:
        self._lines, scrolled = lines, self.tree.verticalScrollBar().value()
        self.tree.clear()
        for patient in lines:
            self.tree.addTopLevelItem(item := _item(patient.id, patient.name, patient.detail))
            item.addChildren([_item(s.id, s.title, s.detail) for s in patient.examinations])
            item.setExpanded(True)
        self.tree.doItemsLayout()
        self.tree.verticalScrollBar().setValue(scrolled)

    def _mark(self, patient_id: int | None, examination_id: int | None) -> None:
        current, font = None, self.font()
        for place, patient in enumerate(self._lines):
            if (item := self.tree.topLevelItem(place)) is None:
                continue
            font.setWeight(QFont.Weight.DemiBold if patient.id == patient_id else QFont.Weight.Normal)
            item.setFont(0, font)
            if patient.id == patient_id:
                current = next(
                    (item.child(n) for n, s in enumerate(patient.examinations) if s.id == examination_id), item
                )
        if current is None:
            self.tree.clearSelection()
        elif not current.isSelected():
            self.tree.setCurrentItem(current)

    def _typed(self) -> None:
        with QSignalBlocker(self.tabs):
            self.tabs.setCurrentIndex(_PATIENTS)
        self.searched.emit()

    def _choose_first(self) -> None:
        if first := self.tree.topLevelItem(0):
            with QSignalBlocker(self.tree):
                self.tree.setCurrentItem(first)
            self.tree.setFocus()
            self._chosen()  # At once, so that the next key finds the examinations listed.

    def _chosen(self) -> None:
        for item in self.tree.selectedItems():
            if not item.parent():
                self.patient_chosen.emit(item.data(0, _NUMBER))

    def _open_examination(self) -> None:
        """By a click or Enter alone, so that the arrows can pass over one examination to the next."""
        for item in self.tree.selectedItems():
            if item.parent() and self.isVisible():
                self.examination_chosen.emit(item.data(0, _NUMBER))


def _item(number: int, text: str, detail: str) -> QTreeWidgetItem:
    item = QTreeWidgetItem([text])
    item.setData(0, _NUMBER, number)
    item.setData(0, _DETAIL, detail)
    item.setData(0, Qt.ItemDataRole.AccessibleTextRole, f"{text}, {detail}")
    item.setToolTip(0, tooltip(f"{text}\n{detail}"))
    return item
