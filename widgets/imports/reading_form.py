"""What a file leaves unsaid."""

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QGroupBox, QWidget

from widgets.common.controls import NumberEdit, choice, label, tooltip

_UNSAID = ("Automatic", None)
_OF_TABLES = ("layout", "time_unit", "rate_hz", "unit", "start_ms")
_ROWS = {
    "variable": ("Array", "The variable that holds the samples"),
    "layout": ("Each trace is", "How the samples of one trace lie in the file"),
    "time_unit": ("Times are in", "The unit of the file's time column"),
    "rate_hz": ("Rate (Hz)", "Samples a second, if the file has no times or they are uneven"),
    "unit": ("Voltages are in", "Overrules any unit that the file states"),
    "start_ms": ("First sample (ms)", "Its time after the stimulus; negative if the sweep starts before it"),
    "day_first": ("Dates", "How to read a date such as 3/4/2020"),
}


class ReadingForm(QGroupBox):
    """Shows only the questions that have come up."""

    changed = Signal()

    def __init__(self, answers: Mapping[str, Any], variables: Sequence[str], *, is_table: bool) -> None:
        super().__init__("What the file leaves unsaid")
        offered: dict[str, list[tuple[str, object]]] = {
            "variable": [(name, name) for name in variables],
            "layout": [("A column", "columns"), ("A row", "rows")],
            "time_unit": [("s", "s"), ("ms", "ms"), ("µs", "us"), ("min", "min"), ("There are no times", "none")],
            "unit": [("V", "V"), ("mV", "mV"), ("µV", "uV"), ("nV", "nV")],
            "day_first": [("Day first", True), ("Month first", False)],
        }
        self._form, self.fields = QFormLayout(self), dict[str, QWidget]()
        self._form.setContentsMargins(0, 0, 0, 0)
        for name, (title, hint) in _ROWS.items():
            field: QComboBox | NumberEdit
            if name in offered:
                field = choice([_UNSAID, *offered[name]], title, answers.get(name))
                field.currentIndexChanged.connect(self.changed)
            else:
                field = NumberEdit(title, answers.get(name))
                field.setPlaceholderText(_UNSAID[0])
                field.textChanged.connect(self.changed)
            field.setObjectName(name)
            field.setToolTip(tooltip(hint))
            self.fields[name] = field
            self._form.addRow(label(title), field)
            self._form.setRowVisible(field, False)
        self.hide()
        self.ask(*(name for name in _ROWS if answers.get(name) is not None))
        self.ask(*(_OF_TABLES if is_table else ()), *(["variable"] if len(variables) > 1 else []))

    def ask(self, *names: str) -> None:
        for name in set(names) & set(self.fields):
            self._form.setRowVisible(self.fields[name], True)
            self.setHidden(False)

    def ask_all(self) -> None:
        """For a file that says something wrongly."""
        self.ask("rate_hz", "unit", "start_ms")

    def answers(self) -> dict[str, Any]:
        values = {name: f.currentData() for name, f in self.fields.items() if isinstance(f, QComboBox)}
        values |= {name: f.value() for name, f in self.fields.items() if isinstance(f, NumberEdit)}
        return values
