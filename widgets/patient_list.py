"""The search box, and the patients with their studies."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QHeaderView, QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from core.patient import Patient
from widgets.controls import column, label, tooltip

_NUMBER = Qt.ItemDataRole.UserRole


class PatientList(QWidget):
    searched = Signal()
    patient_chosen = Signal(int)
    study_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.search = QLineEdit(placeholderText="Search by name or ID", clearButtonEnabled=True)
        self.search.setAccessibleName("Search patients")
        self.archived = QCheckBox("Show archived")
        self.tree = QTreeWidget()
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(12)
        self.tree.setRootIsDecorated(False)
        self.tree.setItemsExpandable(False)
        self.tree.setAccessibleName("Patients and studies")
        self.tree.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self._note = label(role="muted", wrap=True)
        self.setLayout(column(self.search, self.tree, self._note, self.archived))
        self.search.textChanged.connect(self.searched)
        self.archived.toggled.connect(self.searched)
        self.search.returnPressed.connect(self._choose_first)
        # Queued, because choosing rebuilds the tree and would delete the item under Qt's hands.
        self.tree.itemSelectionChanged.connect(self._chosen, Qt.ConnectionType.QueuedConnection)

    def show_patients(
        self,
        patients: Sequence[Patient],
        note: str,
        patient_id: int | None,
        studies: Sequence[tuple[int, str, str]],
        study_id: int | None,
    ) -> None:
        """`studies` are the chosen patient's, each as number, title and a second line."""
        self._note.setText(note)
        self._note.setHidden(not note)
        scrolled = self.tree.verticalScrollBar().value()
        with QSignalBlocker(self.tree):
            self.tree.clear()
            current = None
            for patient in patients:
                item = _item(patient.id, f"{patient.name}  ·  {patient.identifier}{' (archived)' * patient.archived}")
                self.tree.addTopLevelItem(item)
                if patient.id != patient_id:
                    continue
                current, font = item, self.font()
                font.setBold(True)
                item.setFont(0, font)
                for number, title, detail in studies:
                    item.addChild(child := _item(number, f"{title}\N{LINE SEPARATOR}{detail}"))
                    current = child if number == study_id else current
                item.setExpanded(True)
            self.tree.doItemsLayout()
            self.tree.verticalScrollBar().setValue(scrolled)
            if current:
                self.tree.setCurrentItem(current)

    def _choose_first(self) -> None:
        if first := self.tree.topLevelItem(0):
            self.tree.setCurrentItem(first)
            self.tree.setFocus()

    def _chosen(self) -> None:
        for item in self.tree.selectedItems():
            (self.study_chosen if item.parent() else self.patient_chosen).emit(item.data(0, _NUMBER))


def _item(number: int | None, text: str) -> QTreeWidgetItem:
    item = QTreeWidgetItem([text])
    item.setData(0, _NUMBER, number)
    item.setToolTip(0, tooltip(text))
    return item
