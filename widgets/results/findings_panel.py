"""The clinician's own words."""

from PySide6.QtCore import QSignalBlocker, QTimer, Signal, SignalInstance
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from core.freshness.texts import out_of_date, text_changes
from core.review import Review
from core.study import Study
from widgets.common.controls import Notice, column, label, row, small_button, tooltip

_PAUSE_MS = 700


def _joined(before: str, stored: str, typed: str) -> str:
    """Where another room has stored text while this was being typed, neither is lost."""
    if stored in (before, typed):
        return typed
    return stored if typed == before else f"{stored}\n{typed.removeprefix(before).strip()}".strip()


class FindingsPanel(QWidget):
    typed = Signal(str, str)  # Findings and interpretation, after a pause in the typing.
    draft_asked = Signal()
    confirmed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._uid = ""
        self._stored = "", ""
        self._unsaved = False
        self.findings = QPlainTextEdit(tabChangesFocus=True)
        self.interpretation = QPlainTextEdit(
            tabChangesFocus=True, placeholderText="What the findings mean for this patient"
        )
        self.draft_button = small_button(
            "Insert draft", lambda: self._ask(self.draft_asked), "Sentences drafted from the results"
        )
        self.outdated = Notice()
        self.confirm_button = small_button(
            "The text is right", lambda: self._ask(self.confirmed), "Confirm it for the present results"
        )
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self.flush)
        for edit, name in ((self.findings, "Findings"), (self.interpretation, "Interpretation")):
            edit.setAccessibleName(name)
            edit.textChanged.connect(self._changed)
        heading = label("Interpretation", "heading")
        heading.setMinimumHeight(self.draft_button.sizeHint().height())
        findings = column(row(label("Findings", "heading"), None, self.draft_button), self.findings)
        warning = row(self.outdated, self.confirm_button)
        warning.setStretch(0, 1)
        self.setLayout(column(warning, row(findings, column(heading, self.interpretation)), margin=4))

    def show_study(self, study: Study, review: Review) -> None:
        """Text that has not been stored yet is never replaced by older text of the same study."""
        stored = study.findings, study.interpretation
        self._unsaved &= study.uid == self._uid and stored != self._texts() and not study.locked
        texts = tuple(map(_joined, self._stored, stored, self._texts())) if self._unsaved else stored
        self._uid, self._stored = study.uid, stored
        self.draft_button.setEnabled(bool(review.findings) and not study.locked)
        changes = text_changes(study, review)
        self.outdated.say(out_of_date(changes) if changes else "")
        self.outdated.setToolTip(tooltip("\n".join(changes)))
        self.confirm_button.setVisible(bool(changes))
        self.findings.setPlaceholderText("" if study.locked else "Type here, or insert the draft")
        for edit, text in zip((self.findings, self.interpretation), texts, strict=True):
            edit.setReadOnly(study.locked)
            if edit.toPlainText() != text:
                with QSignalBlocker(edit):
                    edit.setPlainText(text)
                if self._unsaved:
                    edit.moveCursor(QTextCursor.MoveOperation.End)

    def flush(self) -> None:
        self._pause.stop()
        if self._unsaved:
            self.typed.emit(*self._texts())

    def _texts(self) -> tuple[str, str]:
        return self.findings.toPlainText(), self.interpretation.toPlainText()

    def _changed(self) -> None:
        self._unsaved = True
        self._pause.start()

    def _ask(self, signal: SignalInstance) -> None:
        self.flush()
        signal.emit()
