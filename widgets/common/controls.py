"""Small controls. Text given to them stays text: Qt would otherwise read `<b>` as markup."""

import html
import math
from collections.abc import Callable, Iterable
from typing import Any, Literal

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from core.errors import FieldError

SPACE = 8
Part = QWidget | QLayout | None


def label(
    text: str = "", role: Literal["", "title", "heading", "muted", "reading"] = "", *, wrap: bool = False
) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setProperty("role", role)
    made.setWordWrap(wrap)
    return made


def tooltip(text: str) -> str:
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def caption(text: str) -> str:
    """For buttons, tabs and menus, where `&` marks a shortcut letter."""
    return text.replace("&", "&&")


def button(text: str, pressed: Callable[[], object], *, primary: bool = False, hint: str = "") -> QPushButton:
    made = QPushButton(caption(text))
    made.setProperty("primary", primary)
    made.setAutoDefault(False)
    made.setToolTip(tooltip(hint))
    made.clicked.connect(lambda: pressed())
    return made


def tick_box(text: str, ticked: bool) -> QCheckBox:
    made = QCheckBox(caption(text))
    made.setChecked(ticked)
    return made


class _Choice(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling a page must never change an answer that passes under the pointer."""
        event.ignore()


def choice(options: Iterable[tuple[str, Any]], name: str, current: Any = None) -> QComboBox:
    """From (text, data) pairs. Qt hands a string enumeration back as a plain string."""
    made = _Choice()
    made.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    made.setAccessibleName(name)
    made.setMaxVisibleItems(24)
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    made.setMinimumContentsLength(10)
    for text, data in options:
        made.addItem(text, data)
        if data == current:
            made.setCurrentIndex(made.count() - 1)
    return made


def _filled(layout: QBoxLayout, parts: Iterable[Part], margin: int) -> QBoxLayout:
    layout.setSpacing(SPACE)
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QWidget):
            layout.addWidget(part)
        else:
            layout.addLayout(part)
    return layout


def row(*parts: Part, margin: int = 0) -> QBoxLayout:
    """None is a stretch."""
    return _filled(QHBoxLayout(), parts, margin)


def column(*parts: Part, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, margin)


def panel(layout: QBoxLayout) -> QWidget:
    made = QWidget()
    made.setLayout(layout)
    return made


class Notice(QLabel):
    """Warnings or an error, in place. Hidden while there is nothing to say."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", "caution")
        self.setWordWrap(True)
        self.hide()

    def say(self, *messages: str) -> None:
        self.setText("\n".join(f"⚠ {message}" for message in dict.fromkeys(messages) if message))
        self.setHidden(not self.text())


class NumberEdit(QLineEdit):
    """A number that may be left empty, typed with a decimal point or comma."""

    def __init__(
        self, name: str, value: float | None = None, *, low: float = -math.inf, high: float = math.inf
    ) -> None:
        super().__init__()
        self._limits = low, high
        self.setAccessibleName(name)
        self.set_value(value)

    def set_value(self, value: float | None) -> None:
        self.setText("" if value is None else f"{value:.10g}")

    def valid_value(self) -> float | None:
        """For text that is still being typed: None instead of an error."""
        try:
            return self.value()
        except FieldError:
            return None

    def value(self) -> float | None:
        if not (text := self.text().strip()):
            return None
        name, (low, high) = self.accessibleName(), self._limits
        try:
            number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise FieldError(self.objectName(), f"{name} must be a number, not “{text}”.")
        if not low <= number <= high:
            bound = f"at least {low:g}" if number < low else f"at most {high:g}"
            raise FieldError(self.objectName(), f"{name} must be {bound}.")
        return number


def small_button(text: str, pressed: Callable[[], object], hint: str) -> QPushButton:
    """Leaves the keyboard with the scope, where each of these has its key."""
    made = button(text, pressed, hint=hint)
    made.setProperty("compact", True)
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    made.setAccessibleName(hint)
    made.setMinimumWidth(24)
    return made
