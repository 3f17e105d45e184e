"""Under the scope: the doubt in hand with what to do about it, or else what a limit is waiting for."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSizePolicy, QWidget

from core.review import Judgement, Remedy
from widgets.common.controls import label, row, small_button, tooltip
from widgets.scope.state import ScopeState

_REMEDIES = {
    Remedy.INVERT: "Invert",
    Remedy.LEAVE_OUT: "Leave out",
    Remedy.SWAP_SITES: "Swap sites",
    Remedy.ENTER_DISTANCE: "Enter distance",
}
_LINES = 2
_PADDING = 10


class DoubtStrip(QWidget):
    """It keeps its height, so that the traces stay where they are when a message comes or goes."""

    mend_asked = Signal(object)  # A Doubt.
    entry_asked = Signal(object)  # A Judgement whose limit is withheld.

    def __init__(self, state: ScopeState) -> None:
        super().__init__()
        self._state = state
        self.text = label(wrap=True)
        self.text.setAccessibleName("Doubt in hand")
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.text.setAlignment(Qt.AlignmentFlag.AlignVCenter)
        self.text.setIndent(_PADDING // 2)
        self.mend = small_button("", self._mend, "Do as the message advises")
        self.accept = small_button("Accept", state.accept_concern, "Accept it as it is, which is recorded (A)")
        self.next = small_button("", state.take_next_concern, "Next doubt (Ctrl+J)")
        layout = row(self.text, self.mend, self.accept, self.next)
        layout.setStretch(0, 1)
        layout.setSpacing(4)
        self.setLayout(layout)
        self.setFixedHeight(_LINES * self.fontMetrics().lineSpacing() + _PADDING)
        state.changed.connect(self._refresh)

    @property
    def _withheld(self) -> Judgement | None:
        """Of the selected side before the other."""
        state = self._state
        waiting = [own for own in state.review.judgements if own.missing and own.number is not None]
        return min(waiting, key=lambda own: own.side != (state.selected and state.selected.side), default=None)

    def _mend(self) -> None:
        if (concern := self._state.concern) and concern.doubt:
            self.mend_asked.emit(concern.doubt)
        elif withheld := self._withheld:
            self.entry_asked.emit(withheld)

    def _say(self, text: str, *, is_fault: bool) -> None:
        self.text.setText(f"⚠ {text}" if is_fault else text)
        self.text.setToolTip(tooltip(text))
        if self.text.property("role") != (role := "caution" if is_fault else "muted"):
            self.text.setProperty("role", role)
            self.text.style().polish(self.text)

    def _refresh(self) -> None:
        state = self._state
        concern, count, withheld = state.concern, len(state.concerns), self._withheld
        is_draft = state.study is not None and not state.study.locked
        texts, action = [concern.text] if concern else [], ""
        if concern and concern.doubt:
            action = _REMEDIES[concern.doubt.remedy] if concern.doubt.remedy else ""
        elif withheld:
            texts.append(f"A limit is withheld: {withheld.reason}.")
            action = f"Enter {'birth date' if withheld.missing == 'age' else withheld.missing}"
        if not texts and state.responses:
            settled = len(state.review.measurements.doubts)
            texts.append(f"Doubts accepted: {settled}. See Notes." if settled else "No fault found in the traces.")
        self._say(" ".join(texts), is_fault=bool(concern and concern.doubt))
        self.mend.setText(action)
        self.mend.setVisible(is_draft and bool(action))
        self.accept.setVisible(is_draft and concern is not None)
        self.next.setText(f"Next ({count})" if count > 1 else "Show")
        self.next.setVisible(concern is not None)
