"""The cases of a cohort, and putting them into groups."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QLineEdit, QWidget

from core.analyses.cohort.cases import Case, Cohort, Group
from core.analyses.cohort.model_results import GROUP_TONES
from core.analyses.common.feature import Feature
from core.patient import fold
from core.results import Cell, Table, number_text
from widgets.common.controls import SPACE, Notice, button, column, label, row, tooltip
from widgets.common.table_view import TableView

_MOST_VALUES = 6
_CHOICES = (("Normal", Group.NORMAL, "N"), ("Abnormal", Group.ABNORMAL, "A"), ("No group", None, "Del"))


@dataclass(frozen=True)
class _Cases(Table):
    columns_of_words: int = 0

    def is_text(self, column: int) -> bool:
        return column < self.columns_of_words


def _row(case: Case, features: Sequence[Feature]) -> tuple[Cell, ...]:
    group = Cell(case.group.capitalize(), GROUP_TONES[case.group]) if case.group else Cell("none", "muted")
    values = (Cell(number_text(case.values[f.name])) if case.has([f]) else Cell("missing", "muted") for f in features)
    return (Cell(case.label), group, *map(Cell, case.details), *values)


class CaseList(QWidget):
    grouped = Signal(object)  # A group, or None, by the key of each case.
    export_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._cohort: Cohort | None = None
        self._features: Sequence[Feature] = ()
        self._shown: list[Case] = []
        self._words: list[str] = []
        self.search, self.table = QLineEdit(placeholderText="Find cases", clearButtonEnabled=True), TableView()
        self.search.setAccessibleName("Find cases")
        self.search.setToolTip(tooltip("Shows and selects the cases that have every word, such as a diagnosis"))
        self.notices, self.counts = Notice(), label(role="muted")
        self._buttons = []
        for text, group, key in _CHOICES:
            put = partial(self._put, group)
            self._buttons.append(button(text, put, hint=f"For the selected cases ({key} in the list)"))
            QShortcut(QKeySequence(key), self.table, put, context=Qt.ShortcutContext.WidgetShortcut)
        export = button("Export cases…", self.export_asked.emit, hint="Groups and features as a table, without names")
        top = row(self.search, label("Put the selected cases into"), *self._buttons)
        self.setLayout(column(top, self.notices, self.table, row(self.counts, None, export), margin=SPACE))
        self.search.textChanged.connect(self._find)
        self.table.selectionModel().selectionChanged.connect(self._count)
        self._count()

    def show_cohort(self, cohort: Cohort, features: Sequence[Feature]) -> None:
        """`features` get a column each. The selection stays while the cases do."""
        is_new = self._cohort is None or [c.key for c in self._cohort.cases] != [c.key for c in cohort.cases]
        selected = {case.key for case in self._selected()}
        self._cohort, self._features = cohort, features[:_MOST_VALUES]
        if is_new:
            self._words = [fold(" ".join((case.label, *case.details))) for case in cohort.cases]
            self.search.clear()
        self._fill()
        if is_new:
            self.table.clearSelection()
        elif len(selected) == len(self._shown):
            self.table.selectAll()
        self._count()

    def _fill(self) -> None:
        if cohort := self._cohort:
            wanted = fold(self.search.text()).split()
            pairs = zip(cohort.cases, self._words, strict=True)
            self._shown = [case for case, words in pairs if all(f" {word}" in f" {words}" for word in wanted)]
            columns = ("Case", "Group", *cohort.detail_names, *(feature.title for feature in self._features))
            rows = tuple(_row(case, self._features) for case in self._shown)
            self.table.show_table(_Cases("Cases", columns, rows, columns_of_words=2 + len(cohort.detail_names)))

    def _find(self) -> None:
        self._fill()
        if self.search.text().strip():
            self.table.selectAll()
        else:
            self.table.clearSelection()
        self._count()

    def _selected(self) -> list[Case]:
        ranges = self.table.selectionModel().selection().toList()
        return [case for part in ranges for case in self._shown[part.top() : part.bottom() + 1]]

    def _count(self) -> None:
        selected = len(self._selected())
        for control in self._buttons:
            control.setEnabled(bool(selected))
        if cohort := self._cohort:
            normal, abnormal = (len(cohort.members(group)) for group in Group)
            counts = f"{normal} normal  ·  {abnormal} abnormal  ·  {len(cohort.cases) - normal - abnormal} in no group"
            first_step = "  ·  Find or select cases, then put them into a group." if not normal + abnormal else ""
            self.counts.setText(counts + (f"  ·  {selected} selected" if selected else first_step))

    def _put(self, group: Group | None) -> None:
        if cases := self._selected():
            self.grouped.emit({case.key: group for case in cases})
