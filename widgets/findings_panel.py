"""The clinician's own words."""

from PySide6.QtCore import QSignalBlocker, QTimer, Signal
from PySide6.QtGui import QTextCursor
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from core.study import Study
from widgets.controls import column, label, row
from widgets.scope.cursor_panel import small_button

_PAUSE_MS = 700


def _joined(before: str, stored: str, typed: str) -> str:
    """Where another room has stored text while this was being typed, neither is lost."""
    if stored in (before, typed):
        return typed
    return stored if typed == before else f"{stored}\n{typed.removeprefix(before).strip()}".strip()


class FindingsPanel(QWidget):
    typed = Signal(str, str)  # Findings and interpretation, after a pause in the typing.

    def __init__(self) -> None:
        super().__init__()
        self._draft: tuple[str, ...] = ()
        self._uid = ""
        self._stored = "", ""
        self._unsaved = False
        self.findings = QPlainTextEdit(tabChangesFocus=True)
        self.interpretation = QPlainTextEdit(
            tabChangesFocus=True, placeholderText="What the findings mean for this patient"
        )
        self.draft_button = small_button("Insert draft", self._insert_draft, "Add sentences drafted from the results")
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self.flush)
        for edit, name in ((self.findings, "Findings"), (self.interpretation, "Interpretation")):
            edit.setAccessibleName(name)
            edit.textChanged.connect(self._changed)
        heading = label("Interpretation", "heading")
        heading.setMinimumHeight(self.draft_button.sizeHint().height())
        findings = column(row(label("Findings", "heading"), None, self.draft_button), self.findings)
        self.setLayout(row(findings, column(heading, self.interpretation), margin=4))

    def show_study(self, study: Study, draft: tuple[str, ...]) -> None:
        """Text that has not been stored yet is never replaced by older text of the same study."""
        stored = study.findings, study.interpretation
        self._unsaved &= study.uid == self._uid and stored != self._texts() and not study.locked
        texts = tuple(map(_joined, self._stored, stored, self._texts())) if self._unsaved else stored
        self._draft, self._uid, self._stored = draft, study.uid, stored
        self.draft_button.setEnabled(bool(draft) and not study.locked)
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

    def _insert_draft(self) -> None:
        if missing := [sentence for sentence in self._draft if sentence not in self.findings.toPlainText()]:
            self.findings.appendPlainText("\n".join(missing))
            self.flush()
