"""A step that runs the source: live traces, the level, and one key each to start, pause, keep and discard."""

import time
from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QGridLayout, QPushButton

from app.window.features.recording.checkpoints import RECOVERED, Checkpoints
from app.window.features.recording.wizard import Wizard, WizardStep
from core.acquisition.collector import Collector, Tally, stimulus_of, sweep_of
from core.acquisition.run import INPUT_SHOWN_S, Run, Snapshot, State
from core.acquisition.runs import refuse_mixing_simulated
from core.acquisition.schedule import interval_s
from core.acquisition.source import Setup
from core.errors import DawsonError
from core.study import Study
from core.trace import Trace
from core.view import DIVISIONS, View
from widgets.common.controls import SPACE, button, column, label, panel, row
from widgets.examination.keys import Key
from widgets.examination.lanes import Gains, input_lanes, sweep_lanes
from widgets.examination.live_view import LiveView
from widgets.examination.run_panels import LevelDial, TallyPanel

_FRAME_MS = 25
_TALLY_EVERY_S = 0.15
_SIDE_WIDTH = 236
_HIGHEST_TYPED = 1000.0


class RunStep(WizardStep):
    """A subclass gives `make_collector`, and may add widgets to `views`, `beside`, `below` and `side`.

    Esc, any error and leaving the wizard stop stimulation and take the level back to zero.
    """

    keeps = True  # False for trial stimuli, which are never stored.
    advice = ""  # Shown between runs.

    def __init__(self, wizard: Wizard, setup: Setup) -> None:
        super().__init__(wizard)
        if (patient := self.workstation.patient) is None:
            raise DawsonError("Choose or register the patient first.")
        self.setup, self.stimulus, self.instruction = setup, stimulus_of(setup), setup.step.instruction
        self.session = wizard.session
        self.session.run = self.session.discarded = None
        self.snapshot = Snapshot(state=State.ENDED, tally=Tally())
        self._watching, self._tallied_at = False, 0.0
        self._checkpoints = Checkpoints(self.workstation, self.workstation.clinic, patient)
        self._gains, self.gain_steps = Gains(), 0
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)
        try:
            self.guard = wizard.session.guard_for(setup)
        except DawsonError:  # Said when a run is started; the step can still take a file.
            self.guard = None
        self._build()
        self.keys = {
            Key.STIMULATE: self.start_button.click,
            Key.RUN: self.pause_button.click,
            Key.KEEP: self.keep_button.click,
            Key.DISCARD: self.discard_button.click,
        }
        self.workstation.failed.connect(self._halt_on_error)

    @property
    def run(self) -> Run | None:
        return self.session.run

    def _build(self) -> None:
        attempt = self.wizard.attempt
        self.live, self.input = LiveView("Average"), LiveView("Input", timed=False)
        self.live.tone = self.setup.side.value if self.setup.side else "accent"
        self.live.placeholder, self.input.placeholder = "Press Start (F5).", "The input appears here."
        self.live.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.live.setToolTip("Space starts and pauses; + and \N{MINUS SIGN} change the gain")
        self.input.tone = "muted"
        self.setFocusProxy(self.live)
        self.dial, self.tally, self.notice = self._make_dial(), TallyPanel(), label(wrap=True)
        self.start_button = button("Start  F5", lambda: attempt(self.start), primary=True, hint="Start, or go on")
        self.pause_button = button("Pause  F6", self.pause, hint="Hold the stimuli; Esc also resets the level")
        self.keep_button = button("Keep  F7", lambda: attempt(self.keep), hint="End the run and store it")
        self.discard_button = button("Discard  F8", self.discard, hint="Drop the run; Keep brings it back")
        self.watch_button = button("Watch input", lambda: attempt(self._watch), hint="Show the input without stimuli")
        keys = QGridLayout()
        keys.setSpacing(SPACE // 2)
        for place, each in enumerate((self.start_button, self.pause_button, self.keep_button, self.discard_button)):
            each.setMinimumHeight(34)
            keys.addWidget(each, *divmod(place, 2))
            each.setVisible(self.keeps or place < 2)
        self.side = column(self.dial, self.tally, self.notice)
        side = panel(column(self.side, None, keys))
        side.setFixedWidth(_SIDE_WIDTH)
        self.beside = column(self.input)
        self.views = row(self.beside, self.live)
        self.views.setStretch(0, 2)
        self.views.setStretch(1, 5)
        self.below = row(self.watch_button, None, label("Gain", "muted"), self._gain_button(-1), self._gain_button(1))
        traces = column(self.views, self.below)
        traces.setStretch(0, 1)
        layout = row(traces, side)
        layout.setSpacing(2 * SPACE)
        self.setLayout(layout)

    def _gain_button(self, steps: int) -> QPushButton:
        words = "Larger traces" if steps > 0 else "Smaller traces"
        made = button("+" if steps > 0 else "\N{MINUS SIGN}", lambda: self._step_gain(steps), hint=words)
        made.setAccessibleName(words)
        return made

    def _make_dial(self) -> LevelDial:
        stimulus, guard = self.stimulus, self.guard
        is_shock = stimulus.kind == "electrical"
        fine = (1.0 if stimulus.unit == "V" else 0.5) if is_shock else 5.0
        coarse = 10.0 if stimulus.unit != "mA" else 5.0
        if guard:
            fine, coarse = min(fine, guard.max_step / 2), min(coarse, guard.max_step)
        dial = LevelDial(
            "Level" if guard else "Level on your stimulator",
            guard.unit if guard else stimulus.unit,
            guard.cap if guard else _HIGHEST_TYPED,
            (fine, coarse),
            guard.max_step if guard and is_shock else None,
        )
        dial.show_level(self.wizard.session.level if is_shock else stimulus.level or 0)
        dial.changed.connect(self._level_changed)
        dial.refused.connect(self.wizard.caution.say)
        dial.setHidden(not stimulus.unit)
        return dial

    def make_collector(self) -> Collector:
        raise NotImplementedError

    def with_result(self, study: Study, run: Run, traces: Sequence[Trace]) -> Study:
        """The study with the run in it; also used for checkpoints. Read the collector within `run.looking()`."""
        return study.with_traces(traces)

    def kept(self) -> None:
        """A run has gone into the study."""

    def earlier_traces(self) -> Sequence[Trace]:
        """Drawn behind the run."""
        return ()

    def level(self) -> float | None:
        """For the next run. None where the operator has not said what their own stimulator gives."""
        if self.stimulus.unit:
            return self.dial.level or (0.0 if self.guard else None)
        if self.guard is None:
            return None
        return self.stimulus.level or self.wizard.session.bedside(self.setup).level or self.guard.cap

    def dial_is_free(self) -> bool:
        """While stimuli are being given. An average of two levels would be neither."""
        return False

    def enter(self) -> None:
        self._show_state()
        self.show_snapshot(self.snapshot)

    def busy(self) -> bool:
        return self.run is not None and self.run.state is State.RUNNING

    @property
    def has_result(self) -> bool:
        return self.keeps and self.run is not None and not self._watching and self.snapshot.tally.accepted > 0

    def start(self) -> None:
        if not self.dial.confirm():
            self.wizard.caution.say(self.dial.refusal)
            return
        if self.run and self.run.state is State.PAUSED and not self._watching:
            self.run.level = self.run.collector.level(self.level(), 0) if self.guard is None else self.level()
            self.run.resume()
            self._show_state()
            return
        if self.keeps and self.guard and self.stimulus.kind == "electrical" and not self.level():
            raise DawsonError("The level is zero. Raise it, then start.")
        self.begin(self.setup)

    def _watch(self) -> None:
        if self._watching:
            self.discard()
        else:
            self.begin(self.setup, watching=True)

    def begin(self, setup: Setup, *, control: bool = False, watching: bool = False) -> None:
        wizard, session = self.wizard, self.wizard.session
        wizard.connect_source()
        refuse_mixing_simulated(wizard.study, simulated=session.source.capabilities(setup).simulated)
        self.guard = session.guard_for(setup)
        self.discard()
        run = session.start(
            lambda: Run(
                session.source,
                setup,
                self.make_collector(),
                self.guard,
                level=self.level(),
                mains_hz=wizard.mains_hz,
                control=control,
                paused=watching,
            )
        )
        self._watching, self.session.discarded = watching, None
        self.snapshot = run.snapshot()
        self._timer.start()
        self.live.setFocus()
        self._show_state()

    def pause(self) -> None:
        if self.run:
            self.run.pause()
            self._poll()

    def halt(self) -> None:
        was_stimulating = self.busy()
        self.wizard.session.halt()
        if self.stimulus.kind == "electrical" and self.guard:
            self.dial.show_level(0)
        self._poll()
        if was_stimulating and self.stimulus.kind != "none" and self.run and not self.run.fault:
            own = "Dawson cannot stop your stimulator: switch it off."
            self.wizard.caution.say("Stimulation was stopped, and starts again from zero." if self.guard else own)

    def _halt_on_error(self) -> None:
        if self._timer.isActive():
            self.halt()

    def _end(self) -> None:
        if self.run:
            self.run.end()
            self.wizard.session.wait()
            self._poll()

    def keep(self, *, included: bool = True) -> None:
        if self.run is None and self.session.discarded:
            self.session.run, self.snapshot = self.session.discarded, self.session.discarded.snapshot()
        self._end()
        if not (self.has_result and (run := self.run)):
            return
        entry, traces = self.wizard.entry, [replace(trace, included=included) for trace in run.traces()]
        place = f"{(self.setup.side or '').capitalize()} {entry.title}".strip()
        used_before = {trace.id for trace in self.wizard.study.included_traces}
        study = self.with_result(self.wizard.study, run, traces)
        if used_before - {trace.id for trace in study.included_traces}:
            self.workstation.told.emit(
                "This run takes the place of the earlier one, which stays in the study unticked."
            )
        study = study.with_cautions(*(f"{place}: {caution}" for caution in run.cautions()))
        self._checkpoints.wait()
        self.session.run = self.session.discarded = None
        self.snapshot = replace(self.snapshot, traces=(), input=None)
        self.wizard.store(study, "Keep a run")
        self.kept()
        self.enter()

    def discard(self) -> None:
        self._end()
        if self.run is None:
            return
        self.session.discarded = self.run if self.has_result else None
        self.session.run, self._watching, self.snapshot = None, False, Snapshot(state=State.ENDED, tally=Tally())
        self._checkpoints.withdraw(self.wizard.study)
        self.wizard.caution.say()
        self.enter()

    def settle(self, *, wanted: bool) -> None:
        self._end()
        if self.has_result:
            self.keep(included=wanted)
            if not wanted:
                self.workstation.told.emit("The last run was stored but left out of the results; tick it to use it.")
        self.discard()

    def _level_changed(self, level: float) -> None:
        self.wizard.caution.say()
        if self.stimulus.kind == "electrical":
            self.wizard.session.level = level
        if self.run and self.dial_is_free():
            self.run.level = self.level()

    def _step_gain(self, steps: int) -> None:
        self.gain_steps = min(max(self.gain_steps + steps, -9), 9)
        self.show_snapshot(self.snapshot)

    def _poll(self) -> None:
        if (run := self.run) is None or not self._timer.isActive():
            return
        before, self.snapshot = self.snapshot, run.snapshot()
        ended = self.snapshot.state is State.ENDED
        if ended:
            self._timer.stop()
        try:
            self.show_snapshot(self.snapshot)
            if self.has_result:
                self._offer_checkpoint(run, now=ended)
        except Exception:
            self.wizard.session.halt()
            raise
        if run.fault:
            self._show_fault(run)
        elif ended and self.keeps:
            self.wizard.caution.say(*run.cautions(), self._checkpoints.failure)
        elif self._checkpoints.failure:
            self.wizard.caution.say(self._checkpoints.failure)
        if (
            ended
            or before.state is not self.snapshot.state
            or self.snapshot.tally.accepted > before.tally.accepted == 0
        ):
            self._show_state()

    def _offer_checkpoint(self, run: Run, *, now: bool) -> None:
        if now or self._checkpoints.wants(self.snapshot.tally.accepted):
            study = self.with_result(self.wizard.study, run, self.snapshot.traces)
            study = replace(study, in_progress=True).with_cautions(f"{self.wizard.entry.title}: {RECOVERED}")
            self._checkpoints.offer(self.snapshot.tally.accepted, lambda: study, now=now)

    def _show_fault(self, run: Run) -> None:
        self.wizard.session.halt()
        if self.stimulus.kind == "electrical" and self.guard:
            self.dial.show_level(0)
        self.wizard.caution.say(
            f"{run.fault} {'Keep (F7) stores the sweeps so far.' if self.has_result else ''}".strip()
        )

    def show_snapshot(self, snapshot: Snapshot) -> None:
        # Figures that change with every frame cannot be read, and each bar repaints at once.
        if snapshot.state is not State.RUNNING or time.monotonic() - self._tallied_at > _TALLY_EVERY_S:
            self._tallied_at = time.monotonic()
            self.tally.show_tally(snapshot.tally)
        self.notice.setText(snapshot.notice or self._prompt())
        self.input.alarm = "⚠ Clipping" if snapshot.clipping else ""
        if snapshot.input is None:
            self.input.show_lanes((), self.input.view)
        else:
            lanes, gain = input_lanes(snapshot.input, snapshot.channels, snapshot.rate_hz, self._gains)
            self.input.show_lanes(lanes, View(uv_per_div=gain, ms_per_div=1000 * INPUT_SHOWN_S / DIVISIONS))
        self.show_traces(snapshot.traces)

    def show_traces(self, traces: Sequence[Trace]) -> None:
        earlier = () if traces and traces[0].sequence else self.earlier_traces()
        lanes, view = sweep_lanes(
            self.setup.protocol,
            sweep_of(self.setup),
            [*earlier, *traces],
            self._gains,
            gain_steps=self.gain_steps,
            halves=bool(traces),
        )
        has_halves = any(trace.halves is not None for trace in traces)
        notes = (["faint: odd and even halves"] if has_halves else []) + (
            ["grey: kept runs"] if earlier and traces else []
        )
        self.live.footnote = "   ".join(notes)
        self.live.show_lanes(lanes, view)

    def _prompt(self) -> str:
        stimulus = self.stimulus
        if self.run is None and self.advice:
            return self.advice
        if self.guard or stimulus.kind == "none" or self.run:
            return "Stimulating. Esc stops at once." if self.busy() and self.guard else ""
        settings = (
            f"{1 / interval_s(stimulus, self.wizard.mains_hz):.4g} a second",
            f"{stimulus.pulse_ms:g} ms pulses" if stimulus.pulse_ms else "",
            stimulus.polarity,
            stimulus.form,
        )
        return f"Set your own stimulator to {', '.join(filter(None, settings))}."

    def _show_state(self) -> None:
        state = self.run.state if self.run else None
        live, single = state in (State.RUNNING, State.PAUSED), sweep_of(self.setup).count == 1
        # A further single shock replaces the one on the screen; an average must be kept or discarded first.
        self.start_button.setEnabled(state is not State.RUNNING and (live or single or not self.has_result))
        self.start_button.setText("Go on  F5" if state is State.PAUSED and not self._watching else "Start  F5")
        self.pause_button.setEnabled(state is State.RUNNING)
        self.keep_button.setEnabled(self.has_result or self.session.discarded is not None)
        self.keep_button.setText("Restore  F7" if self.session.discarded and self.run is None else "Keep  F7")
        self.discard_button.setEnabled(self.keeps and self.run is not None and not self._watching)
        self.watch_button.setEnabled(self._watching or not (live or self.has_result))
        self.watch_button.setText("Stop watching" if self._watching else "Watch input")
        self.dial.setEnabled(not live or self._watching or self.dial_is_free())
        self.changed.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        gain_keys: dict[int, int] = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}
        if event.key() == Qt.Key.Key_Space and self.live.hasFocus() and not event.isAutoRepeat():
            (self.pause_button if self.busy() else self.start_button).click()
        elif event.key() in gain_keys:
            self._step_gain(gain_keys[event.key()])
        else:
            super().keyPressEvent(event)
