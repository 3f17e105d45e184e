"""Editing a test list."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtWidgets import QLineEdit, QListWidget

from core.planning.starting_lists import ListedTest, StartingList
from core.protocol import Protocol
from widgets.common.controls import button, choice, row, tick_box
from widgets.common.dialogs import FormDialog

_SIDES = {"both": "both sides", "affected": "the affected side", "other": "the other side"}


class ListEditor(FormDialog):
    def __init__(self, edited: StartingList, protocols: Sequence[Protocol]) -> None:
        super().__init__("Test list", "Save")
        self._edited, self._tests = edited, list(edited.tests)
        self._titles = {protocol.name: protocol.brief_title for protocol in protocols}
        self.title, self.question = QLineEdit(edited.title, maxLength=80), QLineEdit(edited.question, maxLength=200)
        self.title.setObjectName("title")
        self.add("Title", self.title)
        self.add("Question", self.question)
        self._by_limb, self.listing = tick_box("Finish one side before the other", edited.by_limb), QListWidget()
        self.listing.setAccessibleName("Tests of the list")
        self._protocol = choice(sorted((title, name) for name, title in self._titles.items()), "Test")
        self._sides = choice([(text.capitalize(), name) for name, text in _SIDES.items()], "Sides")
        self.body.addWidget(self.listing)
        adding = row(self._protocol, self._sides, button("Add", self._add))
        for place, stretch in enumerate((2, 1)):
            adding.setStretch(place, stretch)
        self.body.addLayout(adding)
        moves = (button("Up", lambda: self._move(-1)), button("Down", lambda: self._move(1)))
        self.body.addLayout(row(*moves, button("Remove", self._remove), None, self._by_limb))
        self.resize(560, 520)
        self._show(0)

    def _show(self, place: int) -> None:
        self.listing.clear()
        self.listing.addItems([f"{self._titles.get(t.protocol, t.protocol)}, {_SIDES[t.sides]}" for t in self._tests])
        self.listing.setCurrentRow(min(place, len(self._tests) - 1))

    def _add(self) -> None:
        self._tests.append(ListedTest(protocol=self._protocol.currentData(), sides=self._sides.currentData()))
        self._show(len(self._tests))

    def _remove(self) -> None:
        if (place := self.listing.currentRow()) >= 0:
            del self._tests[place]
            self._show(place)

    def _move(self, places: int) -> None:
        if (place := self.listing.currentRow()) >= 0 and 0 <= place + places < len(self._tests):
            self._tests.insert(place + places, self._tests.pop(place))
            self._show(place + places)

    def edited(self) -> StartingList:
        title, question = " ".join(self.title.text().split()), self.question.text().strip()
        edited = replace(self._edited, title=title, question=question, by_limb=self._by_limb.isChecked())
        source = edited.source if set(self._tests) == set(edited.tests) else ""  # Other tests are not the guideline's.
        return replace(edited, tests=tuple(self._tests), source=source)
