"""The parts of a protocol in a tree, and the chosen one as a form."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QLineEdit, QMenu, QPushButton, QScrollArea, QTreeWidget, QTreeWidgetItem

from core.errors import DawsonError, FieldError
from core.protocol import Protocol
from core.protocol.draft import Draft, Slot, Typed, blank_draft, built, draft_of, slots_of
from core.protocol.recording import Step, Stimulus
from widgets.common.controls import SPACE, button, column, label, panel, row
from widgets.common.dialogs import FormDialog, confirm
from widgets.editors.protocol.part_form import PartForm, in_the_forms_words

_PATH = Qt.ItemDataRole.UserRole
_TREE_WIDTH = 264
_NOUNS = {"channels": "Channel", "steps": "Step", "markers": "Marker", "values": "Value", "classes": "Stimulus class"}
_NOUNS |= {"exercises": "Exercise", "tones": "Tone"}


@dataclass(frozen=True, eq=False)
class _Part:
    path: str  # As in a `FieldError`.
    kind: type[Any]
    draft: Draft
    under: str = ""  # The path of the row above it in the tree.
    owner: Draft | None = None
    slot: Slot | None = None

    @property
    def name(self) -> str:
        if self.slot is None:
            return "General"
        if not self.slot.many:
            return f"Own {self.slot.name}" if self.slot.optional else self.slot.name.capitalize()
        name = "label" if self.slot.name == "values" and self.draft.get("label") else "name"
        given = (self.draft.get(key, "") for key in (name, "site"))
        return " · ".join(filter(None, (v.text if isinstance(v, Typed) else v for v in given))) or "(no name)"

    @property
    def title(self) -> str:
        return f"{_NOUNS[self.slot.name]} {self.name}" if self.slot and self.slot.many else self.name


def _parts_within(kind: type[Any], draft: Draft, path: str = "") -> Iterator[_Part]:
    for slot in sorted(slots_of(kind), key=lambda slot: (slot.many, slot.kind is not Stimulus)):
        if slot.is_part and draft[slot.name] is not None:
            own = f"{path}.{slot.name}".lstrip(".")
            for number, inner in enumerate(draft[slot.name] if slot.many else [draft[slot.name]]):
                place = f"{own}[{number}]" if slot.many else own
                yield _Part(place, slot.kind, inner, path or own * slot.many, draft, slot)
                yield from _parts_within(slot.kind, inner, place)


class ProtocolEditor(FormDialog):
    """`choices` narrows the protocol's own text fields. A `FieldError` from `work` leads to its field."""

    def __init__(
        self,
        protocol: Protocol,
        intro: str,
        choices: Mapping[str, Sequence[str]],
        *,
        renamable: bool,
    ) -> None:
        super().__init__(f"Protocol: {protocol.title}", "Save", intro)
        self._draft, self._original = draft_of(protocol), protocol
        self._choices, self._renamable = choices, renamable
        self._parts: dict[str, _Part] = {}
        self._items: dict[str, QTreeWidgetItem] = {}
        self.tree, self._title, self._scroll = QTreeWidget(), label(role="title"), QScrollArea(widgetResizable=True)
        self.tree.setAccessibleName("Parts of the protocol")
        self.tree.setHeaderHidden(True)
        self.tree.setRootIsDecorated(False)
        self.tree.setItemsExpandable(False)
        self.tree.setIndentation(14)
        self.tree.setUniformRowHeights(True)
        self.tree.ensurePolished()  # Or the first rows would be measured without the theme's padding.
        self.tree.currentItemChanged.connect(self._show_form)
        self.add_button = QPushButton("Add", autoDefault=False)
        self.add_button.setMenu(menu := QMenu(self))
        menu.aboutToShow.connect(self._offer_parts)
        self._remove = button("Remove", self._remove_part, hint="Remove the chosen part")
        self._moves = {step: self._move_button(step) for step in (-1, 1)}
        left = panel(column(self.tree, row(self.add_button, self._remove, *self._moves.values())))
        left.setFixedWidth(_TREE_WIDTH)
        halves = row(left, column(self._title, self._scroll))
        halves.setSpacing(2 * SPACE)
        self.body.addLayout(halves, 1)
        self._show_parts("")
        self.resize(1080, 690)
        if renamable and isinstance(title := self.part_form.fields["title"], QLineEdit):
            title.setFocus()
            title.selectAll()

    def _move_button(self, step: int) -> QPushButton:
        words = "Move up" if step < 0 else "Move down"
        made = button("↑" if step < 0 else "↓", lambda: self._move(step), hint=words)
        made.setAccessibleName(words)
        return made

    def protocol(self) -> Protocol:
        protocol: Protocol = built(Protocol, self._draft)
        return protocol

    @property
    def _chosen(self) -> _Part:
        return self._parts[item.data(0, _PATH) if (item := self.tree.currentItem()) else ""]

    def _show_parts(self, chosen: str) -> None:
        parts = (_Part("", Protocol, self._draft), *_parts_within(Protocol, self._draft))
        self._parts, self._items = {part.path: part for part in parts}, {}
        with QSignalBlocker(self.tree):
            self.tree.clear()
            for part in parts:
                if part.under and part.under not in self._items:
                    heading = self._items[part.under] = QTreeWidgetItem(self.tree, [part.under.capitalize()])
                    font = self.font()
                    font.setWeight(font.Weight.DemiBold)
                    heading.setFont(0, font)
                    heading.setFlags(Qt.ItemFlag.ItemIsEnabled)
                above = self._items[part.under] if part.under else self.tree.invisibleRootItem()
                self._items[part.path] = QTreeWidgetItem(above, [part.name])
                self._items[part.path].setData(0, _PATH, part.path)
            self.tree.expandAll()
        self.tree.setCurrentItem(self._items[chosen if chosen in self._parts else ""])

    def _show_form(self, item: QTreeWidgetItem, before: QTreeWidgetItem | None) -> None:
        if item.data(0, _PATH) is None:  # A heading: go on in the direction of travel.
            if onward := self.tree.itemAbove(item) if before is item.child(0) else item.child(0):
                self.tree.setCurrentItem(onward)
            return
        part = self._chosen
        self.part_form = PartForm(part.kind, part.draft, {} if part.path else self._choices)
        self.part_form.edited.connect(self._edited)
        if not part.path:
            self.part_form.fields["name"].setEnabled(self._renamable)
        self._scroll.setWidget(self.part_form)
        self._remove.setEnabled(bool(part.slot and (part.slot.many or part.slot.optional)))
        siblings = self._siblings(part)
        for step, move in self._moves.items():
            move.setEnabled(bool(siblings) and 0 <= self._place(part) + step < len(siblings))
        self._title.setText(part.title)

    def _edited(self) -> None:
        self._title.setText(self._chosen.title)
        self._items[self._chosen.path].setText(0, self._chosen.name)
        self.part_form.mark("")
        self.error.say()

    @staticmethod
    def _siblings(part: _Part) -> list[Draft]:
        return part.owner[part.slot.name] if part.owner and part.slot and part.slot.many else []

    def _place(self, part: _Part) -> int:
        return next(number for number, draft in enumerate(self._siblings(part)) if draft is part.draft)

    def _go_to(self, draft: Draft) -> None:
        self._show_parts(next(part.path for part in _parts_within(Protocol, self._draft) if part.draft is draft))

    def _offer_parts(self) -> None:
        menu, chosen = self.add_button.menu(), self._chosen
        menu.clear()
        owners = [self._parts[""], chosen if chosen.kind is Stimulus else self._parts["stimulus"]]
        for owner in [*owners, *([chosen] if chosen.kind is Step else [])]:
            for slot in slots_of(owner.kind):
                if slot.is_part and (slot.many or owner.draft[slot.name] is None):
                    text = _NOUNS[slot.name] if slot.many else f"Own {slot.name} for this step"
                    menu.addAction(text, partial(self._add, owner.draft, slot))

    def _add(self, owner: Draft, slot: Slot) -> None:
        if slot.many:
            owner[slot.name].append(added := blank_draft(slot.kind))
        else:
            added = owner[slot.name] = copy.deepcopy(self._draft[slot.name])
        self._go_to(added)
        next(iter(self.part_form.fields.values())).setFocus()

    def _remove_part(self) -> None:
        part = self._chosen
        if siblings := self._siblings(part):
            del siblings[self._place(part)]
        elif part.owner and part.slot:
            part.owner[part.slot.name] = None
        above = self.tree.itemAbove(self._items[part.path])
        self._show_parts((above and above.data(0, _PATH)) or part.path)

    def _move(self, step: int) -> None:
        part = self._chosen
        siblings, place = self._siblings(part), self._place(part)
        siblings.insert(place + step, siblings.pop(place))
        self._go_to(part.draft)

    def show_error(self, error: DawsonError | None) -> None:
        path, _, field = error.field.rpartition(".") if isinstance(error, FieldError) else ("", "", "")
        if not field or path not in self._parts:
            self.error.say(str(error or ""))
            return
        self.tree.setCurrentItem(self._items[path])
        part = self._parts[path]
        self.error.say(f"{part.title}: {in_the_forms_words(part.kind, field, str(error))}")
        self.part_form.mark(field)
        if faulty := self.part_form.fields.get(field):
            faulty.setFocus()
            self._scroll.ensureWidgetVisible(faulty)

    def _is_changed(self) -> bool:
        try:
            return bool(built(Protocol, self._draft) != self._original)
        except FieldError:
            return True

    def reject(self) -> None:
        if self._is_changed():
            confirm(self, "Discard the changes to this protocol?", "Discard", lambda: self.done(0))
        else:
            super().reject()
