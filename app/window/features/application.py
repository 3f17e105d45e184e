"""Themes, help and leaving."""

import sys

from PySide6.QtCore import QSettings
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QMessageBox

from app.window.features import Command
from app.window.shell.workstation import Workstation
from core.display.wording import NOT_A_DEVICE
from core.results import Table
from widgets.common.controls import row
from widgets.common.dialogs import FormDialog, message_box
from widgets.common.table_view import TableView
from widgets.common.theme import apply_theme, current_theme
from widgets.examination.keys import USUAL, key_of
from widgets.scope.keys import BINDINGS

_MOUSE = [
    ["Drag a marker", "Move it"],
    ["Drag a row's name", "Move the trace; Ctrl+drag works anywhere"],
    ["Shift+drag", "Zoom to a range"],
    ["Wheel", "Gain; with Ctrl the sweep, with Shift scroll"],
]


def _switch_theme(workstation: Workstation) -> None:
    name = "light" if current_theme().name == "dark" else "dark"
    QSettings().setValue("theme", name)
    if isinstance(application := QApplication.instance(), QApplication):
        apply_theme(application, name)
    workstation.refresh()


def _toggle_large_scope(workstation: Workstation) -> None:
    workstation.large_scope_toggled.emit()


def _shortcuts(workstation: Workstation) -> None:
    commands = [
        [action.shortcut().toString(QKeySequence.SequenceFormat.NativeText), action.iconText()]
        for action in workstation.window.findChildren(QAction)
        if not action.shortcut().isEmpty()
    ]
    scope = Table.of_text("Scope", ("On the scope", ""), [[b.shown, b.meaning] for b in BINDINGS] + _MOUSE)
    dialog = FormDialog("Keyboard and mouse", "Close")
    dialog.cancel_button.hide()
    dialog.body.addLayout(both := row())
    both.addWidget(TableView(scope), 3)
    recording = [[key_of(key), meaning] for key, (_, meaning) in USUAL.items()] + [["Esc", "Stop stimulation"]]
    commands = recording + sorted(commands, key=lambda command: command[1])
    both.addWidget(TableView(Table.of_text("Commands", ("Elsewhere", ""), commands)), 2)
    dialog.resize(980, 670)
    workstation.show_dialog(dialog)


def _add_launcher(workstation: Workstation) -> None:
    from app.devices.desktop_entry import install

    install()
    workstation.told.emit("Dawson is now in the applications menu.")


def _about(workstation: Workstation) -> None:
    from importlib import metadata

    version = next((found.version for found in metadata.distributions(name="dawson")), "")
    text = f"Dawson {version}\nEvoked potentials and nerve conduction.\n\n{NOT_A_DEVICE}\n\nMIT licence."
    message_box(workstation.window, text, QMessageBox.Icon.Information).open()


COMMANDS = (
    Command("quit", "Quit", "File", 910, lambda workstation: workstation.window.close(), shortcut="Ctrl+Q"),
    Command("theme", "Switch light and dark", "View", 10, _switch_theme),
    Command("large-scope", "Enlarge the scope, or go back", "View", 20, _toggle_large_scope, "study", "F11"),
    Command("shortcuts", "Keyboard and mouse", "Help", 10, _shortcuts, shortcut="F1"),
    *(
        [Command("launcher", "Add to the applications menu", "Help", 30, _add_launcher)]
        if sys.platform == "linux"
        else []
    ),
    Command("about", "About Dawson", "Help", 110, _about),
)
