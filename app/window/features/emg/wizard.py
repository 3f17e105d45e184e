"""Free-running EMG: watch and listen, hold a motor unit with the trigger, freeze, and keep stretches."""

import time
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QSlider, QSpinBox

from app.devices.sound import Loudspeaker
from app.window.features.recording.from_file import take_files
from app.window.features.recording.run_step import RunStep
from app.window.features.recording.wizard import Entry, Wizard
from core.acquisition.run import Snapshot, State
from core.acquisition.source import Setup
from core.analyses.emg.interference import activity_of
from core.analyses.emg.monitor import Monitor, with_stretch
from core.anatomy.muscles import NERVES, effort_of
from core.errors import DawsonError
from core.protocol.recording import Step
from core.study import Study
from core.trace import Side, Trace
from core.view import DIVISIONS, View, step_125, time_text
from widgets.analyses.emg_views import ActivityPanel, FreeRunningView, TriggeredView
from widgets.common.controls import button, choice, column, label, panel, row, tooltip
from widgets.common.tick_list import TickList
from widgets.examination.keys import Key

_SPEEDS_MS = (2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0)
_USUAL_SCALES = {"rest": (50.0, 10.0), "slight": (200.0, 10.0), "strong": (1000.0, 100.0)}  # µV and ms a division.
_READINGS_EVERY_S = 0.3
_HIGHEST_LEVEL_UV = 50_000
_LONGEST_NAME = 60


class EmgStep(RunStep):
    """All the muscles of one side. Keep stores a stretch and leaves the signal running."""

    def __init__(self, wizard: Wizard, side: Side | None) -> None:
        self._steps = wizard.protocol.steps or (Step(),)
        super().__init__(wizard, Setup(protocol=wizard.protocol, step=self._steps[0], side=side))
        self._speaker = Loudspeaker()
        self._measured_at = 0.0
        self._build_views()
        self._build_side()
        self._build_below()
        self.pause_button.setText("Freeze  F6")
        self.pause_button.setToolTip("Hold the picture, and look back through the last seconds")
        self.keep_button.setToolTip("Store the stretch around what is shown")
        self.discard_button.setToolTip("Leave the last kept stretch out of the results")
        self.discard_button.clicked.disconnect()
        self.discard_button.clicked.connect(self._leave_out_last)
        self.keys[Key.RAISE] = lambda: self.activity.setCurrentIndex(
            (self.activity.currentIndex() + 1) % len(self._steps)
        )
        self.changed.connect(self._enable)
        self._take_activity()
        self._list_kept()

    def _build_views(self) -> None:
        running, self.triggered = FreeRunningView("Free-running"), TriggeredView("Triggered")
        running.placeholder = "Choose the muscle, then press Start (F5)."
        running.tone = self.triggered.tone = self.live.tone
        running.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        running.setToolTip("Space freezes; + and \N{MINUS SIGN} change the gain; ↑ and ↓ move the trigger level")
        self.look_back = QSlider(Qt.Orientation.Horizontal)
        self.look_back.setRange(-1, 0)  # Milliseconds from the last sample.
        self.look_back.setAccessibleName("Look back")
        self.look_back.setToolTip("While frozen; also ← and →")
        self._ago = label(role="muted")
        self._ago.setMinimumWidth(56)
        pair = row(self.triggered, running)
        screens = column(pair, row(label("Look back", "muted"), self.look_back, self._ago))
        self.views.replaceWidget(self.live, panel(screens))
        for layout, place, stretch in ((pair, 0, 3), (pair, 1, 5), (screens, 0, 1), (self.views, 0, 0)):
            layout.setStretch(place, stretch)
        for unused in (self.live, self.input, self.tally, self.watch_button):
            unused.hide()
        self.live = self._running = running
        self.setFocusProxy(running)

    def _build_side(self) -> None:
        self.muscle = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.muscle.setAccessibleName("Muscle")
        self.muscle.addItems(list(NERVES))
        self.muscle.setCurrentIndex(-1)
        self._muscle_running = ""
        if edit := self.muscle.lineEdit():
            edit.setPlaceholderText("Choose or type")
            edit.setMaxLength(_LONGEST_NAME)
            edit.editingFinished.connect(self._take_muscle)
        self.muscle.activated.connect(self._take_muscle)
        self.activity = choice([(step.site or "Recording", n) for n, step in enumerate(self._steps)], "Activity")
        self.activity.setToolTip("F4 goes on to the next")
        self.activity.currentIndexChanged.connect(self._take_activity)
        self._readings, self.stretches = ActivityPanel(), TickList[str]("Kept stretches")
        self.stretches.setToolTip("Ticked stretches are measured and printed")
        self.stretches.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.stretches.itemChanged.connect(self._ticked, Qt.ConnectionType.QueuedConnection)
        headed = (label("Muscle", "heading"), self.muscle, self.activity, self._readings)
        for place, part in enumerate((*headed, label("Kept stretches", "heading"), self.stretches)):
            self.side.insertWidget(place, part)
        self.notice.hide()

    def _build_below(self) -> None:
        self.trigger = QSpinBox(minimum=-_HIGHEST_LEVEL_UV, maximum=_HIGHEST_LEVEL_UV, suffix=" µV", singleStep=10)
        self.trigger.setAccessibleName("Trigger level")
        self.trigger.setToolTip(tooltip("Potentials that pass this level are held still; 0 is off"))
        self.trigger.setButtonSymbols(QSpinBox.ButtonSymbols.NoButtons)
        self.speed = choice([(f"{time_text(ms)}/div", ms) for ms in _SPEEDS_MS], "Sweep speed")
        self.sound = QCheckBox("Sound")
        self.sound.setToolTip(tooltip("Play the signal on the computer's loudspeaker; it follows the gain"))
        self.sound.toggled.connect(lambda: self.wizard.attempt(self._switch_sound))
        self._file = button("From a file…", self._from_file, hint="Take a stretch from another machine's export")
        for place, part in enumerate((label("Trigger", "muted"), self.trigger, self.speed, self.sound, self._file)):
            self.below.insertWidget(place, part)
        for signal in (self.trigger.valueChanged, self.speed.currentIndexChanged, self.look_back.valueChanged):
            signal.connect(self._redraw)
        for view in (self._running, self.triggered):
            view.level_chosen.connect(lambda level_uv: self.trigger.setValue(round(level_uv)))

    @property
    def _muscle_name(self) -> str:
        return " ".join(self.muscle.currentText().split())

    @property
    def _monitor(self) -> Monitor | None:
        return self.run.collector if self.run and isinstance(self.run.collector, Monitor) else None

    @property
    def _view(self) -> View:
        uv_per_div = step_125(_USUAL_SCALES[effort_of(self.setup.step.site)][0], -self.gain_steps)
        negative_up = self.setup.protocol.display.negative_up
        return View(uv_per_div=uv_per_div, ms_per_div=self.speed.currentData(), negative_up=negative_up)

    @property
    def _shown(self) -> tuple[float, float]:
        """How long a time is on the screen, and how long ago it ended, in seconds."""
        return DIVISIONS * self._view.ms_per_div / 1000, -self.look_back.value() / 1000

    def _take_muscle(self) -> None:
        if self._muscle_name != self._muscle_running:
            self._start_afresh()

    def _take_activity(self) -> None:
        step = self._steps[self.activity.currentIndex()]
        self.setup, self.instruction, self.gain_steps = replace(self.setup, step=step), step.instruction, 0
        self.speed.setCurrentIndex(_SPEEDS_MS.index(_USUAL_SCALES[effort_of(step.site)][1]))
        self.trigger.setValue(0)
        self._start_afresh()

    def _start_afresh(self) -> None:
        """So that no stretch begins under one name and is kept under another. A frozen one may be renamed."""
        if self.busy():
            self.wizard.attempt(self._begin)
        self._redraw()
        self.changed.emit()

    def _begin(self) -> None:
        self._muscle_running = self._muscle_name
        protocol = self.setup.protocol
        self.begin(replace(self.setup, protocol=replace(protocol, nerve=NERVES.get(self._muscle_name, protocol.nerve))))

    def start(self) -> None:
        unchanged = self.run and (self.run.setup.step, self._muscle_running) == (self.setup.step, self._muscle_name)
        if self.run and self.run.state is State.PAUSED and unchanged:
            super().start()
        else:
            self._begin()

    def make_collector(self) -> Monitor:
        return Monitor(self._speaker.play)

    def _switch_sound(self) -> None:
        try:
            self._speaker.open() if self.sound.isChecked() else self._speaker.close()
        except DawsonError:
            self.sound.setChecked(False)
            raise

    def _redraw(self) -> None:
        self._measured_at = 0.0
        self.show_snapshot(self.snapshot)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        view, level_uv = self._view, self.trigger.value()
        self._speaker.full_scale_uv = DIVISIONS / 2 * view.uv_per_div
        self.live.alarm = "⚠ Clipping" if snapshot.clipping and self.busy() else ""
        if not (self.run and (monitor := self._monitor) and snapshot.channels):
            self.live.footnote = snapshot.notice
            self._readings.show_activity(None)
            for each in (self.live, self.triggered):
                each.show_lanes((), view)
            return
        frozen = snapshot.state is not State.RUNNING
        self.look_back.setMinimum(min(round(1000 * (self._shown[0] - monitor.held_s)), -1) if frozen else -1)
        if not frozen:
            self.look_back.setValue(0)
        self.look_back.setPageStep(round(1000 * self._shown[0]))
        self.look_back.setSingleStep(round(view.ms_per_div))
        with self.run.looking():
            shown, stretch = monitor.latest(*self._shown), monitor.around(*self._shown)[0]
        self.live.footnote = "Frozen" if frozen else ""
        self._ago.setText(f"{self._shown[1]:.2f} s" if frozen else "")
        self._running.show_signal(shown, snapshot.channels, snapshot.rate_hz, view, level_uv)
        self.triggered.show_signal(stretch, snapshot.rate_hz, view, level_uv)
        if len(stretch) > 1 and time.monotonic() - self._measured_at > _READINGS_EVERY_S:
            self._readings.show_activity(activity_of(stretch, snapshot.rate_hz))
            self._measured_at = time.monotonic()

    def _enable(self) -> None:
        self.keep_button.setEnabled(self.run is not None)
        self.discard_button.setEnabled(bool(self.stretches.ticked()))
        self.look_back.setEnabled(self.run is not None and not self.busy())
        self._file.setEnabled(not self.busy())
        self._redraw()

    def keep(self, *, included: bool = True) -> None:
        if not ((run := self.run) and (monitor := self._monitor)):
            return
        if not self._muscle_name:
            self.pause()
            self.muscle.setFocus()
            raise DawsonError("Name the muscle, then keep the stretch.")
        with run.looking() as begun:
            if not begun:
                raise DawsonError("There is no signal to keep yet.")
            traces = monitor.stretch(*self._shown)
        study = with_stretch(self.wizard.study, traces, self.setup.step.site, self._muscle_name, self.trigger.value())
        self._store(study.with_cautions(*(run.cautions())), "Keep a stretch")

    def _kept(self, study: Study) -> list[Trace]:
        return [trace for trace in study.traces if trace.side == self.setup.side and trace.derivation is None]

    def _list_kept(self) -> None:
        kept = self._kept(self.wizard.study)
        listed = [(f"{trace.channel} · {trace.site} #{trace.sequence or 1}", trace.id) for trace in kept]
        self.stretches.offer(listed, [trace.id for trace in kept if trace.included])
        self.stretches.scrollToBottom()

    def _store(self, study: Study, what: str) -> None:
        self.wizard.store(study, what)
        self._list_kept()
        self.changed.emit()

    def _use_only(self, ids: list[str]) -> None:
        study = self.wizard.study
        chosen = (replace(trace, included=trace.id in ids) for trace in self._kept(study))
        self._store(study.with_traces(chosen), "Choose the stretches to use")

    def _ticked(self) -> None:
        self._use_only(self.stretches.ticked())

    def _leave_out_last(self) -> None:
        self._use_only(self.stretches.ticked()[:-1])

    def _from_file(self) -> None:
        before, side, site = {trace.id for trace in self.wizard.study.traces}, self.setup.side, self.setup.step.site

        def name(study: Study) -> None:
            renamed = replace(study, traces=tuple(trace for trace in study.traces if trace.id in before))
            for trace in (trace for trace in study.traces if trace.id not in before):
                renamed = with_stretch(
                    renamed, [replace(trace, side=side)], site, self._muscle_name or trace.channel, 0
                )
            self._store(renamed, "Import into a step")

        take_files(self.workstation, self.setup, None, name, self.wizard.caution.say)

    def settle(self, *, wanted: bool) -> None:
        self.sound.setChecked(False)
        if not wanted or self.stretches.ticked():  # Otherwise the user stays here, and may yet keep what is frozen.
            super().settle(wanted=wanted)

    def commit(self, study: Study) -> Study:
        if not any(trace.included for trace in self._kept(study)):
            raise DawsonError("No stretch has been kept on this side. Keep one, take a file, or skip the step.")
        return study

    def keyPressEvent(self, event: QKeyEvent) -> None:
        upward_uv = round(self._view.uv_per_div / 5) * (-1 if self._view.negative_up else 1)
        moves: dict[int, tuple[QSpinBox | QSlider, int]] = {
            Qt.Key.Key_Up: (self.trigger, upward_uv),
            Qt.Key.Key_Down: (self.trigger, -upward_uv),
            Qt.Key.Key_Left: (self.look_back, -self.look_back.pageStep() // 2),
            Qt.Key.Key_Right: (self.look_back, self.look_back.pageStep() // 2),
        }
        if self.live.hasFocus() and event.key() in moves:
            control, change = moves[event.key()]
            control.setValue(control.value() + change)
        else:
            super().keyPressEvent(event)


def plan(wizard: Wizard) -> list[Entry]:
    return [Entry("muscles", "Muscles", partial(EmgStep, side=wizard.side))]
