"""One kind of source on offer: how it is set up, described and made."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import msgspec
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QLineEdit, QScrollArea, QWidget

from app.devices.installed import installed_class, installed_source
from app.devices.lsl_network import configure
from app.window.shell.workstation import Workstation
from core.acquisition.source import Source
from core.patient import Patient
from core.protocol import Protocol
from widgets.common.dialogs import FormDialog
from widgets.sources.wiring_form import align_labels

Kept = TypeVar("Kept")
LOOK_FURTHER = "look further"


def remember(key: str, value: object) -> None:
    """On this computer, since it describes the equipment here."""
    QSettings().setValue(f"sources/{key}", msgspec.json.encode(value).decode())


def remembered(key: str, kind: type[Kept]) -> Kept | None:
    try:
        return msgspec.json.decode(str(QSettings().value(f"sources/{key}", "")), type=kind)
    except msgspec.DecodeError:
        return None


def looks_further() -> bool:
    """Whether the user lets Lab Streaming Layer search beyond this computer."""
    return bool(remembered(LOOK_FURTHER, bool))


def scrolling(dialog: FormDialog, content: QWidget | None = None) -> QScrollArea:
    """Room in a dialog for a wiring form, however many channels it has."""
    area = QScrollArea()
    area.setWidgetResizable(True)
    if content:
        area.setWidget(content)
    dialog.body.addWidget(area, 1)
    dialog.resize(860, 580)
    align_labels(dialog.form)
    return area


@dataclass(frozen=True)
class SourceContext:
    """The test for which a source is being chosen."""

    workstation: Workstation
    protocol: Protocol
    patient: Patient | None
    changed: Callable[[], None]
    held: dict[str, Any]  # What is set up for this patient alone, and is forgotten with the examination.


class Choice(ABC):
    key: str
    title: str
    live = False  # A real amplifier, to which built-in stimuli can be added.

    def __init__(self, context: SourceContext) -> None:
        self.context = context

    @abstractmethod
    def summary(self) -> str: ...

    @abstractmethod
    def set_up(self) -> None:
        """Open its dialog, which calls `context.changed` when accepted."""

    @abstractmethod
    def source(self) -> Source:
        """Returns at once; connecting is left to `Source.start`."""

    @property
    def has_triggers(self) -> bool:
        """Whether it can record a copy of a built-in stimulus."""
        return True


class InstalledChoice(Choice):
    live = True

    def __init__(self, context: SourceContext, name: str) -> None:
        super().__init__(context)
        self.key, self.title = f"installed/{name}", name
        self._settings = remembered(self.key, dict[str, str]) or {}

    def summary(self) -> str:
        return ", ".join(f"{name}: {text}" for name, text in self._settings.items()) or "With its usual settings."

    def set_up(self) -> None:
        configure(look_further=looks_further())  # The driver may load pylsl itself.
        declared = installed_class(self.title).settings
        dialog = FormDialog(self.title, intro="" if declared else "This driver has no settings.")
        edits = {name: QLineEdit(self._settings.get(name, default)) for name, default in declared.items()}
        for name, edit in edits.items():
            dialog.add(name.replace("_", " ").capitalize(), edit)

        def keep() -> None:
            settings = {name: edit.text().strip() for name, edit in edits.items()}
            installed_source(self.title, settings).close()
            self._settings = settings
            remember(self.key, settings)
            self.context.changed()

        dialog.work = keep
        self.context.workstation.show_dialog(dialog)

    def source(self) -> Source:
        configure(look_further=looks_further())
        return installed_source(self.title, self._settings)
