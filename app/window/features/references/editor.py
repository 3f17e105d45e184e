"""Changing one reference set."""

import math
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from app.services.building_limits import value_labels
from app.services.protocols import all_protocols
from app.services.reference_sets import save_set
from app.window.shell.workstation import Workstation
from core.errors import DawsonError, FieldError
from core.reference.sets import VERIFICATION_TEXTS, ReferenceSet, Span
from storage.library.reference_files import HEADINGS, limits_of, read_limits, row_of
from widgets.common.controls import NumberEdit, button, choice, column, label, panel, row, tick_box
from widgets.common.dialogs import FormDialog, ask_files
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
    """`replacing` is the title under which the set is stored now; empty for a new one."""

    def __init__(
        self, workstation: Workstation, edited: ReferenceSet, replacing: str, saved: Callable[[], object]
    ) -> None:
        super().__init__("Reference set", "Save")
        self._workstation, self._edited, self._replacing, self._saved = workstation, edited, replacing, saved
        self._protocols = {found.name: found for found in all_protocols(workstation.clinic) if value_labels(found)}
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
        tests = {name: name for name in edited.protocols} | {
            name: found.title for name, found in self._protocols.items()
        }
        self.tests = TickList("Tests", [(title, name) for name, title in tests.items()], edited.protocols)
        self.tests.setFixedSize(250, 205)
        self.grid = TextGrid("Limits", {heading: _HINTS.get(heading, "") for heading in HEADINGS})
        self.grid.add_rows([row_of(limit) for limit in edited.limits])
        self._names = label(role="muted", wrap=True)
        holds_for = panel(column(label("Holds for", "heading"), conditions, None))
        holds_for.setFixedWidth(340)
        described = column(label("About the set", "heading"), about, None)
        self.body.addLayout(row(described, holds_for, column(label("Tests", "heading"), self.tests, None)))
        tools = (
            button("Add a row", self._add_row),
            button("Remove rows", self.grid.remove_selected),
            button("Add from a table…", self._add_table),
        )
        self.body.addLayout(row(label("Limits", "heading"), None, *tools))
        self.body.addWidget(self.grid, 1)
        self.body.addWidget(self._names)
        self.tests.itemChanged.connect(self._show_names)
        self._show_names()
        self.work = self._save
        self.resize(1200, 670)

    def _value_names(self) -> dict[str, str]:
        ticked = (self._protocols[name] for name in self.tests.ticked() if name in self._protocols)
        return {name: text for protocol in ticked for name, text in value_labels(protocol).items()}

    def _show_names(self) -> None:
        names = ", ".join(self._value_names())
        self._names.setText(f"Values of these tests: {names}"[:400] if names else "Tick the tests that the set is for.")

    def _add_row(self) -> None:
        taken = {cells["Value"] for cells in self.grid.rows()}
        self.grid.add_rows(
            [{"Value": next((name for name in self._value_names() if name not in taken), ""), "Of": "value"}]
        )
        self.grid.setCurrentCell(self.grid.rowCount() - 1, HEADINGS.index("Upper"))
        self.grid.setFocus()

    def _add_table(self) -> None:
        try:
            for path in ask_files(self, "Limits from a table", "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"):
                self.grid.add_rows([row_of(limit) for limit in read_limits(path)])
            self.show_error(None)
        except DawsonError as error:
            self.show_error(error)

    def _save(self) -> None:
        numbered = [(n, cells) for n, cells in enumerate(self.grid.rows(), 1) if any(cells.values())]
        limits = limits_of([cells for _, cells in numbered], [f"Row {n}" for n, _ in numbered])
        spans = {name: edit.span() for name, edit in self._spans.items()}
        changes = {name: edit.text().strip() for name, edit in self._texts.items()} | spans
        try:
            changed = replace(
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
        save_set(self._workstation.clinic, changed, self._replacing)
        self._workstation.refresh()
        self._saved()
