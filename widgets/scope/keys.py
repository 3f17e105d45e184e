"""The scope's keys. The shortcut sheet is made from this table."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent

from core.trace import Side
from widgets.scope.state import ScopeState

Key = Qt.Key
_Modifier = Qt.KeyboardModifier


@dataclass(frozen=True)
class Binding:
    shown: str
    meaning: str
    keys: dict[int, int]  # Each key with the number that `act` is given.
    act: Callable[[ScopeState, int, bool], object]  # The last argument says whether Shift is down.
    control: bool = False


_SIDEWAYS: dict[int, int] = {Key.Key_Left: -1, Key.Key_Right: 1}
_UPWARD: dict[int, int] = {Key.Key_Up: 1, Key.Key_Down: -1}
BINDINGS = (
    Binding("1  2", "Take a time cursor", {Key.Key_1: 0, Key.Key_2: 1}, lambda s, n, _: s.activate(n)),
    Binding("3  4", "Take a voltage cursor", {Key.Key_3: 2, Key.Key_4: 3}, lambda s, n, _: s.activate(n)),
    Binding(
        "←  →", "Move the time cursor; Shift for large steps", _SIDEWAYS, lambda s, n, big: s.nudge_time(n, coarse=big)
    ),
    Binding(
        "↑  ↓", "Move the voltage cursor, or choose a trace", _UPWARD, lambda s, n, big: s.nudge_level(n, coarse=big)
    ),
    Binding(
        "PgUp  PgDn", "Choose a trace", {Key.Key_PageUp: -1, Key.Key_PageDown: 1}, lambda s, n, _: s.select_next(n)
    ),
    Binding(
        "L  R",
        "Go to the left or right side",
        {Key.Key_L: 0, Key.Key_R: 1},
        lambda s, n, _: s.select_side(list(Side)[n]),
    ),
    Binding("P", "Snap to the nearest peak", {Key.Key_P: 0}, lambda s, *_: s.snap("peak")),
    Binding("T", "Snap to the nearest trough", {Key.Key_T: 0}, lambda s, *_: s.snap("trough")),
    Binding("O", "Snap to the onset", {Key.Key_O: 0}, lambda s, *_: s.snap("onset")),
    Binding("Z", "Zero on this cursor, or stop", {Key.Key_Z: 0}, lambda s, *_: s.set_cursors(s.cursors.zero_toggled())),
    Binding(
        "M",
        "Next marker; Shift for the previous",
        {Key.Key_M: 1},
        lambda s, n, back: s.choose_next_marker(-n if back else n),
    ),
    Binding(
        "Enter", "Place the marker at the cursor", {Key.Key_Return: 0, Key.Key_Enter: 0}, lambda s, *_: s.place_marker()
    ),
    Binding(
        "Delete",
        "Set the marker absent",
        {Key.Key_Delete: 0, Key.Key_Backspace: 0},
        lambda s, *_: s.place_marker(absent=True),
    ),
    Binding("A", "Accept the doubt under the scope", {Key.Key_A: 0}, lambda s, *_: s.accept_concern()),
    Binding("+  −", "Gain", {Key.Key_Plus: 1, Key.Key_Equal: 1, Key.Key_Minus: -1}, lambda s, n, _: s.step_gain(n)),
    Binding(
        "G",
        "Raise the gain of this row alone; Shift lowers it",
        {Key.Key_G: 1},
        lambda s, n, down: s.step_gain(-n if down else n, alone=True),
    ),
    Binding(",  .", "Shorter or longer sweep", {Key.Key_Comma: -1, Key.Key_Period: 1}, lambda s, n, _: s.step_sweep(n)),
    Binding("Ctrl+←  →", "Scroll in time", _SIDEWAYS, lambda s, n, _: s.pan(n), control=True),
    Binding("Ctrl+↑  ↓", "Move the trace", _UPWARD, lambda s, n, _: s.shift_row(n / 4), control=True),
    Binding("X", "Zoom to the time cursors", {Key.Key_X: 0}, lambda s, *_: s.zoom_to_cursors()),
    Binding("S", "Superimpose or stack", {Key.Key_S: 0}, lambda s, *_: s.toggle_superimposed()),
    Binding("Home", "Fit the traces", {Key.Key_Home: 0}, lambda s, *_: s.fit()),
)


def handle_key(state: ScopeState, event: QKeyEvent) -> bool:
    control, shift = (bool(event.modifiers() & m) for m in (_Modifier.ControlModifier, _Modifier.ShiftModifier))
    for binding in BINDINGS:
        if event.key() in binding.keys and control == binding.control:
            binding.act(state, binding.keys[event.key()], shift)
            return True
    return False
