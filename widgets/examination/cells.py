"""A table's cell, or a message to the operator, as a label."""

from PySide6.QtWidgets import QLabel

from core.results import Cell
from widgets.common.controls import tooltip
from widgets.common.theme import current_theme


def show_cell(shown: QLabel, cell: Cell) -> None:
    shown.setText(cell.text)
    shown.setToolTip(tooltip(cell.hint))
    weight = "font-weight: 600" if cell.tone == "flag" else ""
    look = f"color: {current_theme().tone(cell.tone).name()}; {weight}" if cell.tone else ""
    if shown.styleSheet() != look:
        shown.setStyleSheet(look)


def show_message(shown: QLabel, text: str, *, is_warning: bool) -> None:
    show_cell(shown, Cell(f"⚠ {text}", "flag", hint=text) if is_warning else Cell(text, hint=text))
