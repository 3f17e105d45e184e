"""The fields of one part of a protocol."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QWidget

import resources
from core.protocol.draft import Draft, Slot, Typed, slots_of
from widgets.common.controls import SPACE, choice, label, tooltip

_NUMBER_WIDTH = 150
_TEXT_WIDTH = 260
_SENTENCES = ("description", "instruction")


@cache
def _words() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads(resources.path("protocol_fields.toml").read_text(encoding="utf-8"))


def words_for(kind: type[Any], name: str) -> tuple[str, str]:
    """A field's label and hint."""
    title, hint = _words()[kind.__name__].get(name, (name.replace("_", " ").capitalize(), ""))
    return title, hint


def in_the_forms_words(kind: type[Any], field: str, message: str) -> str:
    """A message about a field, with labels for the keys of the protocol file."""
    keys = {slot.name for slot in slots_of(kind) if "_" in slot.name}

    def named(word: re.Match[str]) -> str:
        is_key = word[0] in keys or (word.start() == 0 and word[0] == field)
        return f"“{words_for(kind, word[0])[0]}”" if is_key else word[0]

    text = re.sub(r"\w+", named, message).rstrip(".")
    return f"{text}." if message.startswith(f"{field} ") else f"“{words_for(kind, field)[0]}”: {text}."


class PartForm(QWidget):
    """Writes each change into the draft. `choices` narrows text fields by name."""

    edited = Signal()

    def __init__(self, kind: type[Any], draft: Draft, choices: Mapping[str, Sequence[str]]) -> None:
        super().__init__()
        self._draft = draft
        self.fields: dict[str, QWidget] = {}
        grid, order = QGridLayout(self), [*_words()[kind.__name__], *(slot.name for slot in slots_of(kind))]
        grid.setContentsMargins(0, 0, SPACE, 0)
        grid.setHorizontalSpacing(2 * SPACE)
        grid.setVerticalSpacing(SPACE)
        slots = sorted((slot for slot in slots_of(kind) if not slot.is_part), key=lambda slot: order.index(slot.name))
        wordy = sum(slot.kind is str for slot in slots) > len(slots) / 2
        for place, slot in enumerate(slots):
            title, hint = words_for(kind, slot.name)
            field = self.fields[slot.name] = self._field(slot, slot.choices or choices.get(slot.name, ()))
            field.setAccessibleName(title)
            field.setToolTip(tooltip(hint))
            grid.addWidget(label(title), place, 0)
            grid.addWidget(field, place, 1, 1, 2 if slot.name in _SENTENCES else 1)
            if slot.name not in _SENTENCES:
                field.setFixedWidth(_TEXT_WIDTH if wordy else _NUMBER_WIDTH)
                grid.addWidget(label(hint, "muted", wrap=True), place, 2)
        grid.setColumnStretch(2, 1)
        grid.setRowStretch(len(slots), 1)

    def _field(self, slot: Slot, choices: Sequence[str]) -> QWidget:
        value, put = self._draft[slot.name], partial(self._put, slot.name)
        if slot.kind is bool:
            box = QCheckBox()
            box.setChecked(value)
            box.toggled.connect(put)
            return box
        if choices:
            names = dict.fromkeys((*choices, value))
            menu = choice([(name.replace("_", " ") or "none", name) for name in names], slot.name, value)
            menu.currentIndexChanged.connect(lambda: put(menu.currentData()))
            return menu
        edit = QLineEdit(slot.text_of(value))
        edit.setCursorPosition(0)
        edit.textChanged.connect(lambda text: put(Typed(text)))
        return edit

    def _put(self, name: str, value: object) -> None:
        self._draft[name] = value
        self.edited.emit()

    def mark(self, faulty: str) -> None:
        for name, field in self.fields.items():
            field.setProperty("invalid", name == faulty)
            field.style().polish(field)
