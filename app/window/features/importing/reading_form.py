"""What a file leaves unsaid."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QGroupBox, QWidget

from storage.formats.glimpse import Glimpse
from storage.formats.reading import ReadOptions
from widgets.common.controls import NumberEdit, choice, label, tooltip

_UNSAID = ("As in the file", None)
_OF_TABLES = ("layout", "time_unit", "rate_hz", "unit", "start_ms")
_ROWS = {
    "variable": ("Array", "The variable that holds the samples"),
    "layout": ("Each trace is", "How the samples of one trace lie in the file"),
    "time_unit": ("Times are in", "The unit of the file's time column, if it does not state one"),
    "rate_hz": ("Rate (Hz)", "Samples a second, if the file has no times or they are uneven"),
    "unit": ("Voltages are in", "Used only where the file states no unit"),
    "start_ms": ("First sample (ms)", "Its time after the stimulus; negative if the sweep starts before it"),
    "day_first": ("Dates", "How to read a date such as 3/4/2020"),
}


class ReadingForm(QGroupBox):
    """Shows only the questions that have come up."""

    changed = Signal()

    def __init__(self, glimpse: Glimpse | None, options: ReadOptions) -> None:
        super().__init__("What the file leaves unsaid")
        variables = glimpse.variables if glimpse else ()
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
                field = choice([_UNSAID, *offered[name]], title, getattr(options, name))
                field.currentIndexChanged.connect(self.changed)
            else:
                field = NumberEdit(title, getattr(options, name))
                field.setPlaceholderText(_UNSAID[0])
                field.textChanged.connect(self.changed)
            field.setObjectName(name)
            field.setToolTip(tooltip(hint))
            self.fields[name] = field
            self._form.addRow(label(title), field)
            self._form.setRowVisible(field, False)
        self.hide()
        self.ask(*(name for name in _ROWS if getattr(options, name) is not None))
        self.ask(*(_OF_TABLES if glimpse else ()), *(["variable"] if len(variables) > 1 else []))

    def ask(self, *names: str) -> None:
        for name in set(names) & set(self.fields):
            self._form.setRowVisible(self.fields[name], True)
            self.setHidden(False)

    def options(self) -> ReadOptions:
        values = {name: f.currentData() for name, f in self.fields.items() if isinstance(f, QComboBox)}
        values |= {name: f.value() for name, f in self.fields.items() if isinstance(f, NumberEdit)}
        return ReadOptions(**values)
