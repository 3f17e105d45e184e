"""One view for the live signal, for what was frozen and for clips, with its trigger and its sound."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QSettings, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import QSpinBox, QWidget

from app.devices.sound import Loudspeaker
from core.acquisition.session import RecordingSession
from core.acquisition.source import Setup
from core.analyses.emg.interference import activity_of
from core.analyses.emg.level_trigger import trigger_of
from core.anatomy.muscles import effort_of
from core.errors import DawsonError
from core.needle.live import LiveNeedle
from core.needle.muscles import clip_title, muscle_of
from core.needle.playback import Playback, telling_start_s
from core.results import side_tone
from core.trace import Samples, Side, Trace
from core.view import DIVISIONS, View, step_125, time_text, voltage_text
from widgets.common.controls import button, choice, column, label, row, tick_box, tooltip
from widgets.needle.signal_views import ActivityPanel, FreeRunningView, Overview, TriggeredView

_SPEEDS_MS = (2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0)
_GAINS_UV = tuple(step_125(10, steps) for steps in range(10))
_USUAL_SCALES = {"rest": (50.0, 10.0), "slight": (200.0, 10.0), "strong": (1000.0, 100.0)}  # µV and ms a division.
_DRAW_EVERY_MS = 33
_MEASURED_S, _MEASURE_EVERY_S = 2.0, 0.5
_HIGHEST_LEVEL_UV = 50_000
_RASTER_LINES = 4
_TRIGGERED_PX = 290
_KEYS = "Space freezes or plays; ← → scroll; + − change the gain; ↑ ↓ or a click set the trigger level"


class SignalPanel(QWidget):
    changed = Signal()  # What is on show, or whether it runs.
    start_wanted = Signal()
    warned = Signal(str)

    def __init__(self, session: RecordingSession, side: Side | None, *, negative_up: bool) -> None:
        super().__init__()
        self._negative_up, self._speaker = negative_up, Loudspeaker()
        self.live = LiveNeedle(session, self._speaker.play)
        self.playback: Playback | None = None  # None while the signal runs, or when there is nothing.
        self.clip: Trace | None = None  # The stored clip that it plays; otherwise it holds what was frozen.
        self._ticked_at = self._measured_at = 0.0
        self._is_sounding = False
        self._timer = QTimer(self, interval=_DRAW_EVERY_MS)
        self._timer.timeout.connect(self._tick)
        self.running, self.triggered = FreeRunningView("Signal"), TriggeredView("Triggered")
        self.running.tone = self.triggered.tone = side_tone(side) or "accent"
        self.running.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.running.setToolTip(_KEYS)
        self.setFocusProxy(self.running)
        self.overview, self.readings = Overview(), ActivityPanel()
        views = row(self.triggered, self.running)
        self.triggered.setMinimumWidth(_TRIGGERED_PX)
        views.setStretch(0, 2)
        views.setStretch(1, 5)
        self.setLayout(layout := column(views, self.overview))
        self.controls = self._controls()  # For the owner to place.
        layout.setStretch(0, 1)
        layout.setSpacing(4)
        self.overview.time_chosen.connect(lambda seconds: self._go_to(seconds - self.shown_s / 2))
        for view in (self.running, self.triggered):
            view.level_chosen.connect(lambda level_uv: self.trigger.setValue(round(level_uv)))

    def _controls(self) -> list[QWidget]:
        self.play_button = button("Play", self.play_or_pause, hint="Space, on the trace")
        self.gain = choice([(f"{voltage_text(uv)}/div", uv) for uv in _GAINS_UV], "Gain")
        self.speed = choice([(f"{time_text(ms)}/div", ms) for ms in _SPEEDS_MS], "Sweep speed")
        self.trigger = QSpinBox(minimum=-_HIGHEST_LEVEL_UV, maximum=_HIGHEST_LEVEL_UV, suffix=" µV", singleStep=10)
        self.trigger.setAccessibleName("Trigger level")
        self.trigger.setToolTip(tooltip("Potentials that pass this level are held still; 0 is off"))
        self.trigger.setButtonSymbols(QSpinBox.ButtonSymbols.NoButtons)
        self.raster = tick_box("Raster", False)
        self.raster.setToolTip(tooltip("Successive sweeps one below the other"))
        self.sound = tick_box("Sound", str(QSettings().value("needle_sound", "on")) == "on")
        self.sound.setToolTip(tooltip("Play the signal on the computer's loudspeaker; it follows the gain"))
        self.sound.clicked.connect(self._switch_sound)
        for signal in (self.trigger.valueChanged, self.speed.currentIndexChanged, self.gain.currentIndexChanged):
            signal.connect(self._rescale)
        self.raster.toggled.connect(self._rescale)
        for box in (self.gain, self.speed):
            box.setMinimumContentsLength(6)
        return [
            self.play_button,
            self.gain,
            self.speed,
            label("Trigger", "muted"),
            self.trigger,
            self.raster,
            self.sound,
        ]

    @property
    def _lines(self) -> int:
        return _RASTER_LINES if self.raster.isChecked() else 1

    @property
    def shown_s(self) -> float:
        return float(self._lines * DIVISIONS * self.speed.currentData() / 1000)

    @property
    def is_frozen(self) -> bool:
        return self.playback is not None and self.clip is None

    @property
    def is_playing(self) -> bool:
        return self.playback is not None and self.playback.playing_at_s is not None

    def suit(self, activity: str) -> None:
        uv_per_div, ms_per_div = _USUAL_SCALES[effort_of(activity)]
        self.gain.setCurrentIndex(_GAINS_UV.index(uv_per_div))
        self.speed.setCurrentIndex(_SPEEDS_MS.index(ms_per_div))
        self.trigger.setValue(0)

    def start(self, setup: Setup) -> None:
        self.live.start(setup)
        self.playback = self.clip = None
        self.running.title = " · ".join(filter(None, (setup.muscle, setup.step.site, f"site {setup.needle_site}")))
        self._set_going()

    def now(self) -> Playback | None:
        """What is on show, which for a running signal is its last seconds."""
        if self.playback or not self._timer.isActive() or not (traces := self.live.held()):
            return self.playback
        held = Playback(traces)
        held.go_to(held.length_s, self.shown_s)
        return held

    def freeze(self) -> None:
        """Also pauses what is being played."""
        self.live.freeze()
        self.playback = self.now()
        if self.playback:
            self.playback.playing_at_s = None
        self._timer.stop()
        self._redraw()
        self.changed.emit()

    def show_clip(self, clip: Trace | None) -> None:
        self.live.freeze()
        self._timer.stop()
        self.clip, self.playback = clip, None  # Or each setting that follows would draw the clip again.
        self.running.title = f"{muscle_of(clip)} · {clip_title(clip)}" if clip else "Signal"
        if clip:
            self.suit(clip.site)
            self.trigger.setValue(round(trigger_of(clip)))
            if not clip.site:  # Nothing says what effort it holds.
                fitting_uv = max(float(np.quantile(np.abs(clip.samples), 0.9999)) / 5, 50)
                self.gain.setCurrentIndex(_GAINS_UV.index(min(step_125(fitting_uv), _GAINS_UV[-1])))
            self.playback = Playback((clip,))
            self.playback.go_to(telling_start_s(clip, self.shown_s), self.shown_s)
        self._redraw()
        self.changed.emit()

    def play_or_pause(self) -> None:
        if self.is_playing or self.live.is_running:
            self.freeze()
        elif self.playback:
            self.playback.play(self.shown_s)
            self._set_going()
        else:
            self.start_wanted.emit()

    def shut(self) -> None:
        self._timer.stop()
        self.live.end()
        self._speaker.close()
        self._is_sounding = False

    def _set_going(self) -> None:
        if self.sound.isChecked() and not self._is_sounding:
            self._open_speaker(lambda reason: self.sound.setToolTip(tooltip(reason)))
        self._ticked_at = time.monotonic()
        self._timer.start()
        self._redraw()
        self.changed.emit()

    def _open_speaker(self, tell: Callable[[str], object]) -> None:
        try:
            self._speaker.open()
            self._is_sounding = True
        except DawsonError as error:
            self.sound.setChecked(False)
            tell(str(error))

    def _switch_sound(self) -> None:
        QSettings().setValue("needle_sound", "on" if self.sound.isChecked() else "off")
        self._speaker.close()
        self._is_sounding = False
        if self.sound.isChecked():
            self._open_speaker(self.warned.emit)

    def _go_to(self, start_s: float) -> None:
        if self.playback:
            self.playback.go_to(start_s, self.shown_s)
        self._redraw()

    def _rescale(self) -> None:
        self._go_to(self.playback.start_s if self.playback else 0)

    def _tick(self) -> None:
        elapsed_s, self._ticked_at = time.monotonic() - self._ticked_at, time.monotonic()
        if self.playback and len(heard := self.playback.advance(min(elapsed_s, 0.3), self.shown_s)):
            self._speaker.play(heard, self.playback.rate_hz)
        self._draw()
        if not (self.is_playing or self.live.is_running):
            has_run = self.playback is None
            self.freeze()
            if has_run and self.live.run:
                self.warned.emit(self.live.run.fault or "The signal has ended.")

    def _redraw(self) -> None:
        self._measured_at = 0.0
        self._draw()

    def _draw(self) -> None:
        view = View(
            uv_per_div=self.gain.currentData(), ms_per_div=self.speed.currentData(), negative_up=self._negative_up
        )
        self._speaker.full_scale_uv = DIVISIONS / 2 * view.uv_per_div
        self.play_button.setEnabled(self.playback is not None)
        self.play_button.setText("Pause" if self.is_playing else "Play")
        self.running.alarm = self.running.footnote = ""
        held = self.playback
        self.overview.show_place(
            held.traces[0] if held else None, held.start_s if held else 0, self.shown_s, negative_up=self._negative_up
        )
        if held:
            self.running.footnote = (
                f"{'Frozen · ' if self.is_frozen else ''}{held.start_s:.2f} of {held.length_s:.1f} s"
            )
            to_s = max(held.start_s + self.shown_s, min(_MEASURED_S, held.length_s) * (not self.is_playing))
            shown, before = (
                held.between(held.start_s, held.start_s + self.shown_s),
                held.between(to_s - _MEASURED_S, to_s),
            )
            timed = replace(view, start_ms=round(1000 * held.start_s))
            self._show(shown, before[0], [trace.channel for trace in held.traces], held.rate_hz, timed)
        elif self._timer.isActive() and self.live.run and (snapshot := self.live.run.snapshot()).channels:
            self.running.alarm = "⚠ Clipping" if snapshot.clipping else ""
            latest = self.live.latest(max(self.shown_s, _MEASURED_S))
            shown = latest[:, -round(self.shown_s * snapshot.rate_hz) :]
            self._show(shown, latest[0], list(snapshot.channels), snapshot.rate_hz, view)
        else:
            self.readings.show_activity(None)
            self.triggered.placeholder = self.triggered.footnote = ""
            for each in (self.running, self.triggered):
                each.show_lanes((), view)

    def _show(self, shown: Samples, measured: Samples, channels: list[str], rate_hz: float, view: View) -> None:
        level_uv = self.trigger.value()
        self.running.show_signal(shown, channels, rate_hz, view, level_uv, self._lines)
        self.triggered.show_signal(measured, rate_hz, view, level_uv, raster=self.raster.isChecked())
        if len(measured) > 1 and time.monotonic() - self._measured_at > _MEASURE_EVERY_S:
            self.readings.show_activity(activity_of(measured, rate_hz))
            self._measured_at = time.monotonic()

    def _scroll(self, screens: float) -> None:
        if self.live.is_running:
            self.freeze()
        self._go_to((self.playback.start_s if self.playback else 0) + screens * self.shown_s)

    def _change_gain(self, steps: int) -> None:
        self.gain.setCurrentIndex(min(max(self.gain.currentIndex() - steps, 0), len(_GAINS_UV) - 1))

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.playback:
            self._scroll(-(event.angleDelta().y() or event.angleDelta().x()) / 480)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        upward_uv = round(self.gain.currentData() / 5) * (-1 if self._negative_up else 1)
        screens = {Qt.Key.Key_Left: -0.5, Qt.Key.Key_Right: 0.5, Qt.Key.Key_PageUp: -5, Qt.Key.Key_PageDown: 5}
        screens |= {Qt.Key.Key_Home: -1e9, Qt.Key.Key_End: 1e9}
        key = Qt.Key(event.key())
        if key in screens:
            self._scroll(screens[key])
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.trigger.setValue(self.trigger.value() + (upward_uv if key == Qt.Key.Key_Up else -upward_uv))
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self._change_gain(-1 if key == Qt.Key.Key_Minus else 1)
        elif key == Qt.Key.Key_Space:
            self.play_or_pause()
        else:
            super().keyPressEvent(event)
