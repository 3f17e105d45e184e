"""A step that runs the source: one key each to start, pause, keep and discard."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import Qt, QTimer

from app.window.features.recording.checkpoints import RECOVERED, Checkpoints
from app.window.features.recording.wizard import Wizard, WizardStep
from core.acquisition.collector import Collector, Tally, stimulus_of, sweep_of
from core.acquisition.run import Run, Snapshot, State
from core.acquisition.runs import refuse_mixing_simulated
from core.acquisition.source import Setup
from core.caution import RUN, Caution
from core.errors import DawsonError
from core.study import Study
from core.trace import Trace
from widgets.common.controls import column
from widgets.examination.keys import Key, key_of
from widgets.examination.run_panels import RunView

_FRAME_MS = 25


class RunStep(WizardStep):
    """A subclass gives its view, `make_collector` and `show_snapshot`.

    Esc, any error and leaving the wizard stop stimulation and take the intensity back to zero.
    """

    def __init__(self, wizard: Wizard, setup: Setup, view: RunView) -> None:
        super().__init__(wizard)
        if (patient := self.workstation.patient) is None:
            raise DawsonError("Choose or register the patient first.")
        self.setup, self.stimulus, self.instruction = setup, stimulus_of(setup), setup.step.instruction
        self.session = wizard.session
        self.session.run = self.session.discarded = None
        self.snapshot = Snapshot(state=State.ENDED, tally=Tally())
        self.watching = False  # The input, without stimuli.
        self._checkpoints = Checkpoints(self.workstation, self.workstation.clinic, patient)
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)
        try:
            self.guard = wizard.session.guard_for(setup)
        except DawsonError:  # Said when a run is started; the step can still take a file.
            self.guard = None
        self.view = view
        self.setLayout(column(view))
        self.setFocusProxy(view)
        view.start_asked.connect(lambda: wizard.attempt(self.start))
        view.pause_asked.connect(self.pause)
        view.keep_asked.connect(lambda: wizard.attempt(self.keep))
        view.discard_asked.connect(self.discard)
        self.keys = {
            Key.STIMULATE: view.start_button.click,
            Key.RUN: view.pause_button.click,
            Key.KEEP: view.keep_button.click,
            Key.DISCARD: view.discard_button.click,
        }
        self.workstation.failed.connect(self._halt_on_error)

    @property
    def run(self) -> Run | None:
        return self.session.run

    def make_collector(self) -> Collector:
        raise NotImplementedError

    def with_result(self, study: Study, run: Run, traces: Sequence[Trace]) -> Study:
        """The study with the run in it; also used for checkpoints. Read the collector within `run.looking()`."""
        return study.with_traces(traces)

    def kept(self) -> None:
        """A run has gone into the study."""

    def level(self) -> float | None:
        """What a run is started with."""
        return None

    def enter(self) -> None:
        self._show_state()
        self.show_snapshot(self.snapshot)

    def busy(self) -> bool:
        return self.run is not None and self.run.state is State.RUNNING

    @property
    def has_result(self) -> bool:
        return self.run is not None and not self.watching and self.snapshot.tally.accepted > 0

    def start(self) -> None:
        if self.run and self.run.state is State.PAUSED and not self.watching:
            self.run.level = self.run.collector.level(self.level(), 0) if self.guard is None else self.level()
            self.run.resume()
            self._show_state()
            return
        self.begin(self.setup)

    def begin(self, setup: Setup, *, watching: bool = False) -> None:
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
                paused=watching,
            )
        )
        self.watching, self.session.discarded = watching, None
        self.snapshot = run.snapshot()
        self._timer.start()
        self.view.setFocus()
        self._show_state()

    def pause(self) -> None:
        if self.run:
            self.run.pause()
            self._poll()

    def halt(self) -> None:
        was_stimulating = self.busy()
        self.wizard.session.halt()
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
        study = study.with_cautions(*(Caution(f"{place}: {caution}", RUN) for caution in run.cautions()))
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
        self.session.run, self.watching, self.snapshot = None, False, Snapshot(state=State.ENDED, tally=Tally())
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
        elif ended:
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
        remedy = f"Keep ({key_of(Key.KEEP)}) stores the sweeps so far." if self.has_result else ""
        self.wizard.caution.say(f"{run.fault} {remedy}".strip())

    def show_snapshot(self, snapshot: Snapshot) -> None:
        raise NotImplementedError

    def _show_state(self) -> None:
        view, state = self.view, self.run.state if self.run else None
        live, single = state in (State.RUNNING, State.PAUSED), sweep_of(self.setup).count == 1
        goes_on, restores = state is State.PAUSED and not self.watching, self.session.discarded and self.run is None
        # A further single shock replaces the one on the screen; an average must be kept or discarded first.
        view.start_button.setEnabled(state is not State.RUNNING and (live or single or not self.has_result))
        view.start_button.setText(f"{'Go on' if goes_on else 'Start'}  {key_of(Key.STIMULATE)}")
        view.pause_button.setEnabled(state is State.RUNNING)
        view.keep_button.setEnabled(self.has_result or self.session.discarded is not None)
        view.keep_button.setText(f"{'Restore' if restores else 'Keep'}  {key_of(Key.KEEP)}")
        view.discard_button.setEnabled(self.run is not None and not self.watching)
        self.changed.emit()
