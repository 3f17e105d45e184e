"""The criteria of an examination: a line for each, and under them the evidence of the chosen one."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QModelIndex, QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QGridLayout, QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from core.criteria.outcome import Outcome
from core.criteria.tables import against, evidence_table
from core.criteria.truth import Truth
from core.examination import Examination
from core.results import counted
from widgets.common.controls import SPACE, NumberEdit, button, choice, column, label, panel, row, tick_box, tooltip
from widgets.common.table_view import TableView
from widgets.common.theme import current_theme

_MOST_EVIDENCE, _MOST_NEXT = 12, 3
_ANSWERS = {"Not judged": None, "Yes": True, "No": False}
_NOTHING = "No rule has found anything, and none bears on the question."
_HINT = "Space puts a line in the report or takes it out. Enter adds its next test."


def _candidates(outcome: Outcome) -> QWidget:
    grid = QGridLayout()
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setHorizontalSpacing(2 * SPACE)
    lines = [("Place", "Explains", "Speaks against it")]
    for number, each in enumerate(outcome.candidates, 1):
        lines.append((f"{number}. {each.name}", ", ".join(each.explains) or "Nothing", against(each) or "Nothing"))
    for line, texts in enumerate(lines):
        for place, text in enumerate(texts):
            cell = label(text, "" if line else "muted", wrap=True)
            cell.setAlignment(Qt.AlignmentFlag.AlignTop)
            grid.addWidget(cell, line, place)
            grid.setColumnStretch(place, 2 if place else 1)
    return panel(column(grid))


class CriteriaPanel(QWidget):
    reported = Signal(str, bool)  # An outcome's key.
    answered = Signal(str, object)  # A question's key, and True, False or None.
    days_typed = Signal(object)  # Since the onset; None for unknown.
    next_chosen = Signal(object)  # A NextTest.
    value_chosen = Signal(object)  # Its Origin.

    def __init__(self) -> None:
        super().__init__()
        self._outcomes: Sequence[Outcome] = ()
        self._shown: list[Outcome] = []
        self._examination = Examination()
        self.every = tick_box("Show every rule and condition", ticked=False)
        self.lines = QTreeWidget()
        self.lines.setAccessibleName("Criteria")
        self.lines.setHeaderLabels(["Tick for the report", "Result", "Edition"])
        self.lines.setRootIsDecorated(False)
        self.lines.setUniformRowHeights(True)
        self.lines.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.lines.header().setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        self.lines.header().setStretchLastSection(False)
        self._hint, self._details = label(_HINT, "muted"), QWidget()
        heading = row(label("Criteria and localisation", "heading"), self._hint, None, self.every)
        self._column = column(heading, self.lines, self._details)
        self.setLayout(self._column)
        self.setFocusProxy(self.lines)
        self.every.toggled.connect(self._fill)
        self.lines.currentItemChanged.connect(self._show_details)
        self.lines.itemChanged.connect(self._ticked)
        self.lines.itemActivated.connect(self._take_next)

    @property
    def chosen(self) -> Outcome | None:
        place = self.lines.currentIndex().row()
        return self._shown[place] if 0 <= place < len(self._shown) else None

    def show_outcomes(self, outcomes: Sequence[Outcome], examination: Examination) -> None:
        self.setVisible(bool(outcomes))
        if outcomes is not self._outcomes:
            self._outcomes, self._examination = outcomes, examination
            self._fill()

    def _fill(self) -> None:
        key, examination = self.chosen and self.chosen.key, self._examination
        self._shown = [
            outcome
            for outcome in self._outcomes
            if self.every.isChecked()
            or outcome.is_relevant(examination)
            or outcome.key in examination.reported_criteria
        ]
        with QSignalBlocker(self.lines):
            self.lines.clear()
            for outcome in self._shown:
                self.lines.addTopLevelItem(self._line(outcome))
            place = next((n for n, outcome in enumerate(self._shown) if outcome.key == key), 0)
            self.lines.setCurrentIndex(self.lines.model().index(place, 0))
        for place in (0, 2):
            self.lines.setColumnWidth(place, self.lines.sizeHintForColumn(place) + 4 * SPACE)
        rows_height = max(self.lines.sizeHintForRow(0), 0) * len(self._shown)
        self.lines.setFixedHeight(self.lines.header().sizeHint().height() + rows_height + SPACE)
        self.lines.setVisible(bool(self._shown))
        self._hint.setText(_HINT if self._shown else _NOTHING)
        self._show_details()

    def _line(self, outcome: Outcome) -> QTreeWidgetItem:
        item = QTreeWidgetItem([outcome.title, outcome.statement, outcome.rule.brief_edition])
        is_reported = outcome.is_reported(self._examination)
        item.setCheckState(0, Qt.CheckState.Checked if is_reported else Qt.CheckState.Unchecked)
        item.setToolTip(1, tooltip(outcome.statement))
        if outcome.positive:
            font = item.font(1)
            font.setBold(True)
            item.setFont(1, font)
            item.setForeground(1, current_theme().tone("flag"))
        return item

    def _ticked(self, item: QTreeWidgetItem) -> None:
        outcome = self._shown[self.lines.indexOfTopLevelItem(item)]
        self.reported.emit(outcome.key, item.checkState(0) is Qt.CheckState.Checked)

    def _take_next(self) -> None:
        if self.chosen and self.chosen.next:
            self.next_chosen.emit(self.chosen.next[0])

    def _lead_to_trace(self, view: TableView, index: QModelIndex) -> None:
        if origin := view.table.rows[index.row()][0].origin:
            self.value_chosen.emit(origin)

    def _evidence(self, outcome: Outcome) -> list[QWidget]:
        evidence = outcome.evidence
        if len(evidence) > _MOST_EVIDENCE and not self.every.isChecked():
            evidence = tuple(e for e in evidence if e.truth is not Truth.NO)
        parts: list[QWidget] = []
        if evidence:
            parts.append(view := TableView(evidence_table(evidence), whole=True))
            for signal in (view.clicked, view.activated):
                signal.connect(partial(self._lead_to_trace, view))
        if hidden := len(outcome.evidence) - len(evidence):
            parts.append(label(f"Not met: {counted(hidden, 'further condition')}.", "muted"))
        return parts

    def _questions(self, outcome: Outcome) -> list[QWidget]:
        parts: list[QWidget] = []
        for key, text in outcome.questions:
            given = self._examination.observed.get(key)
            answer = choice([(w, w) for w in _ANSWERS], text, next(w for w, a in _ANSWERS.items() if a is given))
            answer.currentTextChanged.connect(lambda words, key=key: self.answered.emit(key, _ANSWERS[words]))
            parts.append(panel(row(label(f"{text}:"), answer, None)))
        if outcome.rule.name.startswith("guillain-barre"):
            days = NumberEdit("Days since onset", self._examination.days_since_onset, low=0, high=3650)
            days.setFixedWidth(10 * SPACE)
            days.editingFinished.connect(lambda: self.days_typed.emit(days))
            parts.append(panel(row(label("Days since onset:"), days, None)))
        return parts

    def _show_details(self) -> None:
        parts: list[QWidget] = []
        if outcome := self.chosen:
            for test in outcome.next[:_MOST_NEXT]:
                take = button("Open" if test.study_uid else "Add", partial(self.next_chosen.emit, test))
                take.setAccessibleName(test.text)
                line = row(take, label(f"Could change it: {test.text}", wrap=True))
                line.setStretch(1, 1)
                parts.append(panel(line))
            parts += [_candidates(outcome)] if outcome.candidates else []
            parts += [*self._evidence(outcome), *self._questions(outcome)]
            parts += [label(note, wrap=True) for note in outcome.notes]
            parts.append(label(outcome.rule.citation, "muted", wrap=True))
        old, self._details = self._details, panel(column(*parts))
        if old.isAncestorOf(self.focusWidget() or self):
            self.lines.setFocus()
        self._column.replaceWidget(old, self._details)
        old.hide()
        old.deleteLater()
