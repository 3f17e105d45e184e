"""Changing one reference set."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from core.errors import DawsonError, FieldError
from core.reference.sets import VERIFICATION_TEXTS, Limit, ReferenceSet, Span
from widgets.common.controls import NumberEdit, button, choice, column, label, panel, row, tick_box
from widgets.common.dialogs import FormDialog
from widgets.common.text_grid import TextGrid
from widgets.common.tick_list import TickList

_HINTS = {
    "Value": "The value's name in the protocol, such as I-V or distal_latency",
    "Of": "value, side-difference or side-ratio",
    "Mean": "With the SD, gives the z-score",
    "Log": "yes: the mean is geometric, and the SD and slopes are of the natural logarithm",
    "Sex": "F, M or empty for both",
    "Per year": "The limits and the mean hold at “At age”, and move by this much a year",
    "Per cm": "The limits and the mean hold at “At height”, and move by this much a centimetre",
}
_SPANS = {
    "ages_years": "Age (y)",
    "heights_cm": "Height (cm)",
    "levels_db": "Level (dB)",
    "stimulus_rates_hz": "Rate (/s)",
    "checks_deg": "Check (°)",
}


class _SpanEdit(QWidget):
    def __init__(self, name: str, span: Span | None) -> None:
        super().__init__()
        low, below = span or (0, math.inf)
        self._name = name
        self._low = NumberEdit(f"{name} from", low or None, low=0)
        self._below = NumberEdit(f"{name} below", below if math.isfinite(below) else None, low=0)
        self.setLayout(row(label("from", "muted"), self._low, label("below", "muted"), self._below))

    def span(self) -> Span | None:
        low, below = self._low.value(), self._below.value()
        if low is not None and below is not None and low >= below:
            raise DawsonError(f"{self._name} must run from a smaller to a larger number.")
        return None if low is None and below is None else (low or 0.0, math.inf if below is None else below)


class ReferenceEditor(FormDialog):
    """`titles` and `value_names` are by protocol. The limits are rows of `grid`, under `headings`."""

    table_asked = Signal()

    def __init__(
        self,
        edited: ReferenceSet,
        headings: Sequence[str],
        titles: Mapping[str, str],
        value_names: Mapping[str, Sequence[str]],
    ) -> None:
        super().__init__("Reference set", "Save")
        self._edited, self._headings, self._names_by_test = edited, headings, value_names
        about, conditions = QFormLayout(), QFormLayout()
        self._texts = {}
        for name in ("title", "source", "population", "technique"):
            self._texts[name] = edit = QLineEdit(getattr(edited, name), maxLength=150 if name == "title" else 600)
            edit.setObjectName(name)
            edit.setAccessibleName(name.capitalize())
            edit.setCursorPosition(0)
            about.addRow(label(name.capitalize()), edit)
        states = [(text[0].upper() + text[1:], name) for name, text in VERIFICATION_TEXTS.items()]
        self._verification = choice(states, "Verification", edited.verification)
        self._in_use = tick_box("In use", edited.in_use)
        about.addRow(label("Figures"), self._verification)
        about.addRow("", self._in_use)
        self._spans = {name: _SpanEdit(text, getattr(edited, name)) for name, text in _SPANS.items()}
        for name, text in _SPANS.items():
            conditions.addRow(label(text), self._spans[name])
        polarities = dict.fromkeys(("rarefaction", "condensation", "alternating", edited.polarity))
        self._polarity = choice(
            [("Any", ""), *((p.capitalize(), p) for p in polarities if p)], "Polarity", edited.polarity
        )
        self._temperature = NumberEdit("Lowest limb temperature", edited.lowest_temperature_c, low=15, high=42)
        conditions.addRow(label("Polarity"), row(self._polarity, label("Limb ≥ °C"), self._temperature))
        tests = {name: name for name in edited.protocols} | dict(titles)
        self.tests = TickList("Tests", [(title, name) for name, title in tests.items()], edited.protocols)
        self.tests.setFixedSize(250, 205)
        self.grid = TextGrid("Limits", {heading: _HINTS.get(heading, "") for heading in headings})
        self._names = label(role="muted", wrap=True)
        holds_for = panel(column(label("Holds for", "heading"), conditions, None))
        holds_for.setFixedWidth(340)
        described = column(label("About the set", "heading"), about, None)
        self.body.addLayout(row(described, holds_for, column(label("Tests", "heading"), self.tests, None)))
        tools = (
            button("Add a row", self._add_row),
            button("Remove rows", self.grid.remove_selected),
            button("Add from a table…", self.table_asked.emit),
        )
        self.body.addLayout(row(label("Limits", "heading"), None, *tools))
        self.body.addWidget(self.grid, 1)
        self.body.addWidget(self._names)
        self.tests.itemChanged.connect(self._show_names)
        self._show_names()
        self.resize(1200, 670)

    def _value_names(self) -> list[str]:
        return list(dict.fromkeys(name for test in self.tests.ticked() for name in self._names_by_test.get(test, ())))

    def _show_names(self) -> None:
        names = ", ".join(self._value_names())
        self._names.setText(f"Values of these tests: {names}"[:400] if names else "Tick the tests that the set is for.")

    def _add_row(self) -> None:
        taken = {cells["Value"] for cells in self.grid.rows()}
        self.grid.add_rows(
            [{"Value": next((name for name in self._value_names() if name not in taken), ""), "Of": "value"}]
        )
        self.grid.setCurrentCell(self.grid.rowCount() - 1, self._headings.index("Upper"))
        self.grid.setFocus()

    def edited(self, limits: tuple[Limit, ...]) -> ReferenceSet:
        spans = {name: edit.span() for name, edit in self._spans.items()}
        changes = {name: edit.text().strip() for name, edit in self._texts.items()} | spans
        try:
            return replace(
                self._edited,
                protocols=tuple(self.tests.ticked()),
                verification=self._verification.currentData(),
                in_use=self._in_use.isChecked(),
                polarity=self._polarity.currentData(),
                lowest_temperature_c=self._temperature.value(),
                limits=limits,
                **changes,  # type: ignore[arg-type]
            )
        except FieldError as error:
            raise FieldError(error.field, f"{str(error)[0].upper()}{str(error)[1:].rstrip('.')}.") from error
