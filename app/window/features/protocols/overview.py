"""The list of protocols, from which one is changed, copied, imported or exported."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QPushButton

from app.records.clinic import Action
from app.services import protocols
from app.window.features.recording.wizards import wizard_names
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.protocol import Protocol
from storage.library.protocol_files import read_protocol, shipped_protocol, shipped_protocol_names, write_protocol
from widgets.common.controls import button
from widgets.common.dialogs import FormDialog, ask_files, ask_save_path, confirm
from widgets.editors.protocol.editor import ProtocolEditor
from widgets.examination.protocol_list import ProtocolBrowser

_FILES = "Protocols (*.toml)"
_CHANGING = "The change holds for new studies. Those already recorded keep the protocol as it was."
_NEW = "A new protocol has no reference limits until it is named in a set under Laboratory → Reference values."


class ProtocolOverview(FormDialog):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__("Protocols", "Close")
        self._workstation, self._clinic = workstation, workstation.clinic
        self._own: list[str] = []
        self.browser = ProtocolBrowser()
        self.tests = self.browser.tests
        self._change = self._button("Change…", lambda: self._open(self._chosen, is_new=False), "Edit it for everyone")
        copy = self._button("Copy…", self._copy, "Make a new test from this one")
        take = self._button("Import…", self._import, "Take a protocol from a TOML file")
        self._remove = self._button("Remove", self._ask_to_remove, "Discard this laboratory's version")
        export = self._button("Export…", self._export, "Write it to a TOML file")
        for place, each in enumerate((self._change, copy, take, export, self._remove)):
            self.buttons.insertWidget(place, each)
        for each in (self._change, copy, take):
            each.setEnabled(self._clinic.may(Action.CONFIGURE))
        self.body.addWidget(self.browser, 1)
        self.cancel_button.hide()
        self.tests.currentItemChanged.connect(self._enable)
        self.tests.itemDoubleClicked.connect(self._change.click)
        self.resize(760, 620)
        self._refresh(workstation.study.protocol.name if workstation.study else "")

    def _button(self, text: str, work: Callable[[], object], hint: str) -> QPushButton:
        return button(text, lambda: self._workstation.attempt(work), hint=hint)

    @property
    def _chosen(self) -> Protocol:
        if (chosen := self.tests.chosen()) is None:
            raise DawsonError("Choose a protocol.")
        return chosen

    def _refresh(self, current: str) -> None:
        self._own = protocols.own_protocol_names(self._clinic)
        self.browser.show_protocols(protocols.all_protocols(self._clinic), current, self._own)

    def _enable(self) -> None:
        name = chosen.name if (chosen := self.tests.chosen()) else ""
        self._remove.setEnabled(name in self._own and self._clinic.may(Action.CONFIGURE))
        self._remove.setText("Back to shipped" if name in shipped_protocol_names() else "Remove")

    def _open(self, protocol: Protocol, *, is_new: bool, intro: str = "") -> None:
        modalities = sorted({shipped_protocol(name).modality for name in shipped_protocol_names()})
        editor = ProtocolEditor(
            protocol,
            intro or (_NEW if is_new else _CHANGING),
            {"modality": modalities, "wizard": [*wizard_names(), ""]},
            renamable=is_new,
        )

        def save() -> None:
            protocols.save_protocol(self._clinic, edited := editor.protocol(), is_new=is_new)
            self._refresh(edited.name)

        editor.work = save
        self._workstation.show_dialog(editor)

    def _copy(self) -> None:
        self._open(protocols.copy_of(self._clinic, self._chosen), is_new=True)

    def _import(self) -> None:
        for path in ask_files(self, "Import a protocol", _FILES)[:1]:
            taken = read_protocol(path)
            same = next((known for known in protocols.all_protocols(self._clinic) if known.name == taken.name), None)
            replacing = f"Saving replaces the protocol “{same.title}”. {_CHANGING}" if same else ""
            self._open(taken, is_new=same is None, intro=replacing)

    def _export(self) -> None:
        if path := ask_save_path(self, "Export the protocol", f"{self._chosen.name}.toml", _FILES):
            write_protocol(path, self._chosen)
            self._workstation.told.emit(f"Saved {path}.")

    def _ask_to_remove(self) -> None:
        chosen = self._chosen

        def remove() -> None:
            protocols.remove_protocol(self._clinic, chosen.name)
            self._refresh(chosen.name)

        question = f"Discard this laboratory's “{chosen.title}”? Studies keep the protocol they were recorded with."
        confirm(self, question, "Discard", partial(self._workstation.attempt, remove))
