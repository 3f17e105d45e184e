"""The clinician's own words."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, QTimer, Signal, SignalInstance
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from core.freshness.texts import out_of_date, text_changes
from core.review import Review
from core.study import Study
from core.summary.examined import Examined
from widgets.common.controls import Notice, column, label, panel, row, small_button, tooltip

_PAUSE_MS = 700
_WHAT_TO_WRITE = "What the findings mean for this patient"


def _joined(before: str, stored: str, typed: str) -> str:
    """Where another room has stored text while this was being typed, neither is lost."""
    if stored in (before, typed):
        return typed
    return stored if typed == before else f"{stored}\n{typed.removeprefix(before).strip()}".strip()


class FindingsPanel(QWidget):
    typed = Signal(str, str)  # Findings and interpretation, after a pause in the typing.
    draft_asked = Signal()
    confirmed = Signal()

    def __init__(self, *, of_examination: bool = False) -> None:
        super().__init__()
        self._uid = ""
        self._stored = "", ""
        self._unsaved = False
        self.findings = QPlainTextEdit(tabChangesFocus=True)
        self.interpretation = QPlainTextEdit(tabChangesFocus=True, placeholderText=_WHAT_TO_WRITE)
        self.draft_button = small_button(
            "Draft afresh", lambda: self._ask(self.draft_asked), "Let the findings follow the results again"
        )
        self.draft_button.hide()
        self.outdated = Notice()
        self.confirm_button = small_button(
            "The text is right", lambda: self._ask(self.confirmed), "Confirm it for the present results"
        )
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self.flush)
        names = ("Findings", "Impression") if of_examination else ("Comment on this test", "Interpretation")
        for edit, name in zip((self.findings, self.interpretation), names, strict=True):
            edit.setAccessibleName(name)
            edit.textChanged.connect(self._changed)
        findings = column(row(label(names[0], "heading"), None, self.draft_button), self.findings)
        self._conclusion = panel(column(label(names[1], "heading"), self.interpretation))
        warning = row(self.outdated, self.confirm_button)
        warning.setStretch(0, 1)
        if of_examination:
            self.interpretation.setFixedHeight(64)
            self.setLayout(column(warning, self._conclusion, findings))
        else:
            self.setLayout(column(warning, row(findings, self._conclusion), margin=4))

    def show_study(self, study: Study, review: Review) -> None:
        """Only a study that was written by itself has an interpretation of its own."""
        self._conclusion.setVisible(bool(study.interpretation))
        self.findings.setPlaceholderText("" if study.locked else "Printed among the findings")
        self._show(study.uid, (study.findings, study.interpretation), text_changes(study, review), locked=study.locked)

    def show_examined(self, examined: Examined) -> None:
        examination, locked = examined.examination, examined.locked
        self.draft_button.setVisible(bool(examination.findings) and not locked)
        self.interpretation.setPlaceholderText("" if locked else _WHAT_TO_WRITE)
        impression = examined.impression if locked else examination.impression
        self._show(examination.uid, (examined.findings, impression), examined.text_changes, locked=locked)
        lines = sum(1 + len(line) // 150 for line in examined.findings.splitlines())
        self.findings.setFixedHeight(min(max(lines, 2), 12) * self.fontMetrics().lineSpacing() + 22)

    def _show(self, uid: str, stored: tuple[str, str], changes: Sequence[str], *, locked: bool) -> None:
        """Text that has not been stored yet is never replaced by older text of the same record."""
        self._unsaved &= uid == self._uid and stored != self._texts() and not locked
        texts = tuple(map(_joined, self._stored, stored, self._texts())) if self._unsaved else stored
        self._uid, self._stored = uid, stored
        self.outdated.say(out_of_date(changes) if changes else "")
        self.outdated.setToolTip(tooltip("\n".join(changes)))
        self.confirm_button.setVisible(bool(changes))
        for edit, text in zip((self.findings, self.interpretation), texts, strict=True):
            edit.setReadOnly(locked)
            if edit.toPlainText() != text:
                with QSignalBlocker(edit):
                    edit.setPlainText(text)
                if self._unsaved:
                    edit.moveCursor(QTextCursor.MoveOperation.End)

    def flush(self) -> None:
        self._pause.stop()
        if self._unsaved and self._texts() != self._stored:
            self.typed.emit(*self._texts())

    def _texts(self) -> tuple[str, str]:
        return self.findings.toPlainText(), self.interpretation.toPlainText()

    def _changed(self) -> None:
        self._unsaved = True
        self._pause.start()

    def _ask(self, signal: SignalInstance) -> None:
        self.flush()
        signal.emit()
