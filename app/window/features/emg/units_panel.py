"""Looking through a muscle's motor units: which of them count, and where each begins and ends."""

from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget

from core.analyses.emg.potentials import measures_of, with_marker
from core.analyses.emg.unit_results import doubt_text, firing_hz, mean_values
from core.entries.needle import MotorUnit, MuscleScore
from core.needle.gathering import Gathered
from core.needle.guidance import UnitLimits
from core.needle.muscles import clip_title
from core.results import counted, number_text, side_tone
from core.study import Study
from core.view import View, step_125
from widgets.common.controls import column, label, row
from widgets.needle.unit_views import UnitGallery, UnitView

_MARKING_UV = 100.0  # A division: duration is judged at this gain.
_STEP_MS, _LARGE_STEP_MS = 0.2, 1.0
_KEYS = (
    "Space counts a unit or leaves it out. Enter takes the next marker; then ← → move it and ↑ ↓ change the unit. "
    "+ − change the gain."
)


class UnitsPanel(QWidget):
    edited = Signal(object, str)  # The score, and the edit's name.
    _ticked = Signal(int)  # Queued, since storing a tick rebuilds the item that tells of it.

    def __init__(self, limits: UnitLimits, how_to_find: str) -> None:
        super().__init__()
        self._limits, self._gain_steps = limits, 0
        self._study: Study | None = None
        self._score: MuscleScore | None = None
        self.gallery, self.view = UnitGallery(), UnitView()
        self.view.placeholder = how_to_find
        self.summary, self.measures = label(role="heading", wrap=True), label()
        halves = row(column(self.summary, self.gallery), column(self.view, self.measures))
        halves.setStretch(0, 3)
        halves.setStretch(1, 2)
        self.setLayout(layout := column(halves, label(_KEYS, "muted"), margin=4))
        layout.setStretch(0, 1)
        self.measures.setFixedHeight(self.measures.sizeHint().height())
        self.setFocusProxy(self.gallery)
        self.gallery.currentRowChanged.connect(lambda: self._show_unit(self._unit))
        self.gallery.itemChanged.connect(lambda item: self._ticked.emit(self.gallery.row(item)))
        self._ticked.connect(self._toggle, Qt.ConnectionType.QueuedConnection)
        self.view.marker_dragged.connect(self._move_marker)

    @property
    def _unit(self) -> MotorUnit | None:
        units, place = self._score.units if self._score else (), self.gallery.currentRow()
        return units[place] if 0 <= place < len(units) else None

    def show_muscle(self, study: Study, score: MuscleScore | None) -> None:
        self._study, self._score = study, score
        self.view.tone = side_tone(score.side if score else None) or "accent"
        negative_up = study.protocol.display.negative_up
        self.gallery.show_units(
            score.units if score else (), self.view.tone, negative_up=negative_up, locked=study.locked
        )
        self.summary.setText(self._summary(study, score) if score else "")
        self._show_unit(self._unit)

    def _summary(self, study: Study, score: MuscleScore) -> str:
        gathered = Gathered.of(study, score, self._limits)
        if not gathered.units:
            return f"{score.muscle}: no units yet."
        means = mean_values(gathered.units)
        return (
            f"{score.muscle}: {gathered.progress}. Means {means['amplitude']}, {means['duration']}; "
            f"{means['polyphasic']} polyphasic. Outliers: {gathered.verdict}."
        )

    def _show_unit(self, unit: MotorUnit | None) -> None:
        if (study := self._study) is None:
            return
        clip = next((trace for trace in study.traces if unit and trace.id == unit.clip), None)
        gain_uv, negative_up = step_125(_MARKING_UV, -self._gain_steps), study.protocol.display.negative_up
        self.view.show_unit(unit, clip, View(uv_per_div=gain_uv, ms_per_div=5, start_ms=-20, negative_up=negative_up))
        self.view.alarm = f"? {doubt_text(unit)}" if unit and doubt_text(unit) else ""
        self.view.title = f"Unit {self.gallery.currentRow() + 1} · {clip_title(clip)}" if clip else ""
        if unit is None:
            self.view.footnote = ""
            self.measures.clear()
            return
        measures, rate_hz = measures_of(unit), firing_hz(unit)
        self.view.footnote = counted(len(unit.discharges_ms), "discharge") + (f", {rate_hz:.1f} Hz" if rate_hz else "")
        self.measures.setText(
            f"{measures.amplitude_uv:.0f} µV   {measures.duration_ms:.1f} ms   {counted(measures.phases, 'phase')}   "
            f"{counted(measures.turns, 'turn')}   size index {number_text(measures.size_index, 2)}"
        )

    def _store(self, place: int, unit: MotorUnit, what: str) -> None:
        if self._score and self._study and not self._study.locked:
            units = tuple(unit if n == place else other for n, other in enumerate(self._score.units))
            self.edited.emit(replace(self._score, units=units), what)

    def _toggle(self, place: int) -> None:
        if self._score and 0 <= place < len(self._score.units):
            unit = self._score.units[place]
            self._store(place, replace(unit, included=not unit.included), "Choose the motor units")

    def _move_marker(self, marker: str, time_ms: float, is_final: bool) -> None:
        if (unit := self._unit) and self._study and not self._study.locked:
            moved = with_marker(unit, marker, round(time_ms, 1))
            self._show_unit(moved)
            if is_final:
                self._store(self.gallery.currentRow(), moved, f"Move a motor unit's {marker}")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, unit, view = event.key(), self._unit, self.view
        if unit is None:
            super().keyPressEvent(event)
        elif key in (Qt.Key.Key_Left, Qt.Key.Key_Right) and view.hasFocus():
            step_ms = _LARGE_STEP_MS if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else _STEP_MS
            at_ms = unit.onset_ms if view.marker == "onset" else unit.end_ms
            self._move_marker(view.marker, at_ms + (step_ms if key == Qt.Key.Key_Right else -step_ms), True)
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            view.marker = "end" if view.hasFocus() and view.marker == "onset" else "onset"
            view.setFocus()
            view.update()
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Down) and view.hasFocus():
            self.gallery.setCurrentRow(
                (self.gallery.currentRow() + (1 if key == Qt.Key.Key_Down else -1)) % self.gallery.count()
            )
        elif key == Qt.Key.Key_Space and view.hasFocus():
            self._toggle(self.gallery.currentRow())
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self._gain_steps = min(max(self._gain_steps + (-1 if key == Qt.Key.Key_Minus else 1), -5), 2)
            self._show_unit(unit)
        else:
            super().keyPressEvent(event)
