"""A time to be read from across the couch."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from widgets.common.controls import button, caption, column, label

_LARGE_PX = 40


class Countdown(QWidget):
    start_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.time, self.words = label(), label(wrap=True)
        self.time.setAccessibleName("Countdown")
        self.time.setStyleSheet(f"font-size: {_LARGE_PX}px; font-weight: 600")
        for text in (self.time, self.words):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.start = button("", self.start_asked.emit)
        self.start.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.start.setProperty("compact", True)
        layout = column(self.time, self.words, self.start, margin=4)
        layout.setSpacing(2)
        self.setLayout(layout)

    def show_time(self, time: str, words: str, start: str = "") -> None:
        self.time.setText(time)
        self.words.setText(words)
        self.start.setText(caption(start))
        self.start.setVisible(bool(start))
