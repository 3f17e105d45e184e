"""The keys of recording, which work wherever the focus is and can be reassigned to a footswitch."""

from collections.abc import Callable
from enum import StrEnum
from functools import cache

from PySide6.QtCore import QEvent, QObject, QSettings, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QShowEvent
from PySide6.QtWidgets import QApplication, QKeySequenceEdit, QLineEdit, QMessageBox, QWidget

from core.errors import DawsonError
from widgets.common.controls import button
from widgets.common.dialogs import FormDialog


class Key(StrEnum):
    STIMULATE = "stimulate"
    RUN = "run"
    RAISE = "raise"
    LOWER = "lower"
    RAISE_MORE = "raise-more"
    LOWER_MORE = "lower-more"
    KEEP = "keep"
    DISCARD = "discard"
    NEXT_SITE = "next-site"
    PREVIOUS_SITE = "previous-site"
    NEXT_TEST = "next-test"
    OTHER_SIDE = "other-side"


USUAL = {
    Key.STIMULATE: ("F5", "Stimulate"),
    Key.RUN: ("F6", "Start, pause or resume an average or a series"),
    Key.RAISE: ("F4", "Raise the intensity"),
    Key.LOWER: ("F3", "Lower the intensity"),
    Key.RAISE_MORE: ("Shift+F4", "Raise it by a large step"),
    Key.LOWER_MORE: ("Shift+F3", "Lower it by a large step"),
    Key.KEEP: ("F7", "Keep the trial, or confirm a jump"),
    Key.DISCARD: ("F8", "Discard the trial"),
    Key.NEXT_SITE: ("F9", "Next site, and after the last the next test"),
    Key.PREVIOUS_SITE: ("Shift+F9", "Previous site"),
    Key.NEXT_TEST: ("F10", "Next nerve or test"),
    Key.OTHER_SIDE: ("F12", "Other side"),
}
_MAY_REPEAT = (Key.LOWER, Key.LOWER_MORE, Key.RAISE)  # A foot that rests on its switch must give no second shock.
_WATCHED = (QKeyEvent, QShowEvent)
_KEY_EVENTS = (QEvent.Type.KeyPress, QEvent.Type.ShortcutOverride)


@cache
def key_of(key: Key) -> str:
    return str(QSettings().value(f"keys/{key}", USUAL[key][0]))


def _is_for_the_menu(watched: QObject, event: QKeyEvent) -> bool:
    """The focus rests in a field while recording, and a field would take Ctrl+U, K and D to erase its text."""
    if not isinstance(watched, QLineEdit) or QApplication.activeModalWidget():
        return False
    if event.matches(QKeySequence.StandardKey.Undo) or event.matches(QKeySequence.StandardKey.Redo):
        return not watched.isModified()
    is_letter = event.key() in (Qt.Key.Key_U, Qt.Key.Key_K, Qt.Key.Key_D)
    return is_letter and event.modifiers() == Qt.KeyboardModifier.ControlModifier


class KeyWatcher(QObject):
    """Takes the keys before any field does. Esc works even in a dialog, and a message stops stimulation too."""

    def __init__(self, owner: QWidget, pressed: Callable[[Key], object], stop: Callable[[], object]) -> None:
        super().__init__(owner)
        self._owner, self._pressed, self._stop = owner, pressed, stop
        self._keys: dict[str, Key] = {}

    def watch(self, *, wanted: bool) -> None:
        key_of.cache_clear()
        self._keys = {key_of(key): key for key in Key}
        if application := QApplication.instance():
            application.removeEventFilter(self)
            if wanted:
                application.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, _WATCHED):  # It sees every event of the application, and this is the quickest test.
            return False
        kind = event.type()
        if kind == QEvent.Type.Show and isinstance(watched, QMessageBox):
            self._stop()
        if kind not in _KEY_EVENTS or not isinstance(event, QKeyEvent):
            return False
        if event.key() == Qt.Key.Key_Escape:
            self._stop()
            return False
        if kind == QEvent.Type.ShortcutOverride and _is_for_the_menu(watched, event):
            event.ignore()
            return True
        key = self._keys.get(QKeySequence(event.keyCombination()).toString())
        is_ours = isinstance(watched, QWidget) and watched.window() is self._owner.window()
        if key is None or not is_ours or QApplication.activeModalWidget() or not self._owner.isVisible():
            return False
        if kind == QEvent.Type.KeyPress and (key in _MAY_REPEAT or not event.isAutoRepeat()):
            self._pressed(key)
        event.accept()
        return True


class KeysDialog(FormDialog):
    def __init__(self) -> None:
        super().__init__(
            "Keys and footswitch", "Save", "Click a field, then press the key or the pedal. Esc always stops."
        )
        self.fields = {key: QKeySequenceEdit(QKeySequence(key_of(key))) for key in Key}
        for key, field in self.fields.items():
            field.setMaximumSequenceLength(1)
            self.add(USUAL[key][1], field)
        self.buttons.insertWidget(0, button("Usual keys", self._reset))
        self.work = self._save

    def _reset(self) -> None:
        for key, field in self.fields.items():
            field.setKeySequence(QKeySequence(USUAL[key][0]))

    def _save(self) -> None:
        chosen = {key: field.keySequence().toString() for key, field in self.fields.items()}
        for key, text in chosen.items():
            if text and list(chosen.values()).count(text) > 1:
                raise DawsonError(f"{text} is given twice.")
            if text in ("Esc", "Return", "Enter", "Tab", "Backspace", ".", ",", *"0123456789"):
                raise DawsonError(
                    f"{text} is needed for stopping or for typing distances, so it cannot {USUAL[key][1].lower()}."
                )
        for key, text in chosen.items():
            QSettings().setValue(f"keys/{key}", text)
        key_of.cache_clear()
