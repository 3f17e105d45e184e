"""A step in which a stage, not the dial, sets the level."""

import time
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import count

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent

from app.window.features.mune.settings import settings_in_use
from app.window.features.recording.guidance import stimulator_request
from app.window.features.recording.run_step import RunStep
from app.window.features.recording.wizard import Wizard
from core.acquisition.collector import Collector, channels_of, stimulus_of
from core.acquisition.run import INPUT_SHOWN_S, Run, Snapshot, State
from core.acquisition.source import Setup
from core.analyses.mune.record import found_level, levels_of, runs_of, with_runs_in_use, with_stage
from core.analyses.mune.settings import Settings
from core.analyses.mune.stage import Stage
from core.analyses.mune.sweeps import Outcome
from core.errors import DawsonError
from core.recording import Dataset
from core.results import Plot
from core.study import Study
from core.trace import Samples, Trace
from core.view import DIVISIONS, View, step_125
from widgets.analyses.mune_stage_panel import StageView
from widgets.examination.keys import Key, key_of
from widgets.examination.lanes import Gains, input_lanes
from widgets.examination.live_view import Curve, Lane, LiveView

_REDRAW_S = 0.15
_FINEST_UV = 10.0


def _prepared(setup: Setup, cap: float, rate_hz: float | None, uv_per_div: float | None) -> Setup:
    """The cap goes to the stimulator's guard as well. The display's gain also sets the amplifier's."""
    stimulus, protocol = stimulus_of(setup), setup.protocol
    stimulus = replace(
        stimulus,
        level=None,
        levels=(),
        max_level=min(cap, stimulus.max_level or cap),
        rate_hz=rate_hz or stimulus.rate_hz,
    )
    step = replace(setup.step, stimulus=stimulus, channels=tuple(channel.name for channel in channels_of(setup)[:1]))
    display = replace(protocol.display, uv_per_div=uv_per_div or protocol.display.uv_per_div)
    return replace(setup, step=step, protocol=replace(protocol, display=display))


class StageStep(RunStep):
    """A subclass gives `new_stage`, `outlook` and `plot_of`. A stopped run can be kept, or taken up again."""

    view: StageView
    stage_type: type[Stage]
    settings_type: type[Settings]
    rate_hz: float | None = None  # None for the protocol's, as is the gain.
    uv_per_div: float | None = None
    start_key = Key.RUN  # In every test, the key that stimulates gives one shock at most.

    def __init__(self, wizard: Wizard, setup: Setup) -> None:
        self.stage: Stage | None = None
        self._including = True
        settings, instruction = settings_in_use(wizard, self.settings_type), self.instruction
        super().__init__(wizard, _prepared(setup, settings.cap, self.rate_hz, self.uv_per_div), StageView())
        highest = self.guard.cap if self.guard else self.stimulus.max_level or settings.cap
        self.settings, self.instruction = replace(settings, cap=highest), instruction
        self._drawn: object = None
        self._drawn_at = self._tallied_at = 0.0
        self._fitted, self._input_gains, self.gain_steps = Gains(), Gains(), 0
        self._connect()
        self.changed.connect(self.show_buttons)
        self.keys[Key.RAISE_MORE] = self.view.panel.allow_button.click  # Not RAISE, which repeats while it is held.
        if self.start_key is Key.RUN:
            self.keys |= {Key.STIMULATE: self._refuse_single_shock, Key.RUN: self._start_or_pause}
        self.kept()

    def _connect(self) -> None:
        view = self.view
        view.live.tone = self.setup.side.value if self.setup.side else "accent"
        view.live.placeholder = "The response appears here."
        view.panel.allow_button.setText(f"Allow up to {self.level_text(self.settings.cap)}  {key_of(Key.RAISE_MORE)}")
        view.panel.allowed.connect(self._allow)
        view.panel.ticked.connect(self._ticked)
        view.watch_asked.connect(lambda: self.wizard.attempt(self._watch))
        view.gain_stepped.connect(self._step_gain)

    def _watch(self) -> None:
        if self.watching:
            self.discard()
        else:
            self.begin(self.setup, watching=True)

    def _step_gain(self, steps: int) -> None:
        self.gain_steps = min(max(self.gain_steps + steps, -9), 9)
        self.show_snapshot(self.snapshot)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        gain_keys: dict[int, int] = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}
        if event.key() == Qt.Key.Key_Space and self.view.live.hasFocus() and not event.isAutoRepeat():
            (self.view.pause_button if self.busy() else self.view.start_button).click()
        elif event.key() in gain_keys:
            self._step_gain(gain_keys[event.key()])
        else:
            super().keyPressEvent(event)

    def _start_or_pause(self) -> None:
        (self.view.pause_button if self.busy() else self.view.start_button).click()

    def _refuse_single_shock(self) -> None:
        self.wizard.caution.say(f"This step gives a series of shocks, not one. {key_of(Key.RUN)} starts and pauses it.")

    def outlook(self) -> tuple[float, str]:
        """The first level of a new run, and what its shocks will be. Raises if an earlier step is lacking."""
        raise NotImplementedError

    def new_stage(self) -> Stage:
        raise NotImplementedError

    def plot_of(self, stage: Stage | None) -> Plot:
        raise NotImplementedError

    def level_text(self, level: float) -> str:
        return f"{level:.4g} {self.stimulus.unit}"

    def stored_runs(self, kind: type[Stage] | None = None) -> list[Dataset]:
        muscle = self.setup.side, self.setup.step.site
        return runs_of(self.wizard.study, (kind or self.stage_type).kind, *muscle)

    def level_found_by(self, kind: type[Stage], lacking: str) -> float:
        levels = [level for run in self.stored_runs(kind) if run.included and (level := found_level(run))]
        if not levels:
            raise DawsonError(lacking)
        return float(np.mean(levels))

    def make_collector(self) -> Collector:
        if self.stage is None or self.stage.ended_because:
            self.stage = self.new_stage()
        return self.stage

    def begin(self, setup: Setup, *, watching: bool = False) -> None:
        stopped = self.stage if self.has_result else None
        self.new_stage()  # Says what is lacking while there is still nothing to undo.
        self.discard()
        self.stage = stopped
        super().begin(setup, watching=watching)

    def level(self) -> float | None:
        return self.settings.cap if self.guard else None

    @property
    def has_result(self) -> bool:
        swept = self.run.collector.swept if self.run and isinstance(self.run.collector, Stage) else ()
        return any(each.outcome is Outcome.ACCEPTED for each in swept)

    def keep(self, *, included: bool = True) -> None:
        self._including = included
        super().keep(included=included)
        self._including = True

    def with_result(self, study: Study, run: Run, traces: Sequence[Trace]) -> Study:
        with run.looking():
            stage = run.collector
            return (
                self.runs_changed(with_stage(study, stage, included=self._including))
                if isinstance(stage, Stage)
                else study
            )

    def runs_changed(self, study: Study) -> Study:
        """The study without what held only for the run that was in use."""
        return study

    def kept(self) -> None:
        runs = self.stored_runs()
        texts = (
            f"Run {number} · {self.level_text(level) if level else f'{len(levels_of(run))} sweeps'}"
            for number, run, level in zip(count(1), runs, map(found_level, runs))
        )
        self.view.panel.show_runs(list(texts), [place for place, run in enumerate(runs) if run.included])

    def _ticked(self) -> None:
        runs = self.stored_runs()
        used = [runs[place] for place in self.view.panel.runs.ticked()]
        if not self.stage_type.averaged_over_runs:
            used = [run for run in used if not run.included] or used
        self.wizard.store(self.runs_changed(with_runs_in_use(self.wizard.study, runs, used)), "Choose the run to use")
        self.kept()

    def is_done(self) -> bool:
        return any(run.included for run in self.stored_runs())

    def commit(self, study: Study) -> Study:
        if not self.is_done():
            raise DawsonError("This step has no run in use. Record and keep one, or skip the step.")
        return study

    def _allow(self) -> None:
        if self.stage:
            self.stage.consent()
            self.view.live.setFocus()

    def show_buttons(self) -> None:
        idle = self.run is None or self.run.state is State.ENDED
        self.view.panel.runs.setEnabled(idle and not self.has_result)
        self.view.watch_button.setEnabled(self.watching or (idle and not self.has_result))
        self.view.watch_button.setText("Stop watching" if self.watching else "Watch input")
        goes_on = self.view.start_button.text().startswith("Go on")
        if idle and self.has_result and self.stage:  # One press too many must not throw a finished run away.
            goes_on = not self.stage.ended_because
            self.view.start_button.setEnabled(goes_on)
        self.view.start_button.setText(f"{'Go on' if goes_on else 'Start'}  {key_of(self.start_key)}")

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self._show_readings(snapshot)
        self._show_traces()
        stage, level, notice = self.stage, None, ""
        if stage and self.run and stage.planned_level:
            notice = self._stage_notice(stage, snapshot)
            level = None if stage.ended_because else 0 if stage.relaxing else stage.planned_level
        elif not self.busy():
            with suppress(DawsonError):  # Said when the run is started.
                level, notice = self.outlook()
                notice = f"{notice} {self._lead_up(level)}" if self.guard else self.view.notice.text()
        if level and self.guard:
            level = min(level, self.guard.reach)
        self.view.next_level.setText("–" if level is None else self.level_text(level))
        self.view.panel.ask_for_consent(asks=bool(stage and snapshot.state is not State.ENDED and stage.needs_consent))
        if notice:
            self.view.notice.setText(notice.strip())

    def _show_readings(self, snapshot: Snapshot) -> None:
        view = self.view
        # Figures that change with every frame cannot be read, and each bar repaints at once.
        if snapshot.state is not State.RUNNING or time.monotonic() - self._tallied_at > _REDRAW_S:
            self._tallied_at = time.monotonic()
            view.tally.show_tally(snapshot.tally)
        view.notice.setText(snapshot.notice or self._prompt())
        view.input.alarm = "⚠ Clipping" if snapshot.clipping else ""
        if snapshot.input is None:
            view.input.show_lanes((), view.input.view)
        else:
            lanes, gain = input_lanes(snapshot.input, snapshot.channels, snapshot.rate_hz, self._input_gains)
            view.input.show_lanes(lanes, View(uv_per_div=gain, ms_per_div=1000 * INPUT_SHOWN_S / DIVISIONS))

    def _prompt(self) -> str:
        if self.guard or self.run:
            return "Stimulating. Esc stops at once." if self.busy() and self.guard else ""
        return f"{stimulator_request(self.stimulus, self.wizard.mains_hz)}."

    def _lead_up(self, level: float) -> str:
        """The guard lets no pulse jump, so weaker ones come first."""
        if self.guard is None or self.guard.within_reach(level):
            return ""
        return f"Shocks first climb to {self.level_text(level)} in steps of {self.level_text(self.guard.max_step)}."

    def _stage_notice(self, stage: Stage, snapshot: Snapshot) -> str:
        if stage.ended_because:
            return f"Ended: {stage.ended_because}. Keep the run, or discard it."
        if snapshot.state is State.ENDED:
            return (
                f"Stopped. Go on, or keep what there is. {self._lead_up(stage.planned_level)}"
                if self.has_result
                else ""
            )
        if stage.relaxing and self.busy():
            return "The signal is noisy, so there is no stimulus. Ask the patient to relax."
        if stage.needs_consent:
            return (
                f"The next intensity is above {self.level_text(stage.settings.confirm_above)}. Ask the patient first."
            )
        if stage.by_hand and snapshot.state is State.PAUSED and stage.planned_level:
            why = "The signal is noisy. " if stage.relaxing else ""
            level = 0 if stage.relaxing else stage.planned_level
            return f"{why}Set your stimulator to {self.level_text(level)}, then go on."
        return "" if self.busy() and self.start_key is not Key.RUN else self._lead_up(stage.planned_level)

    def _show_traces(self) -> None:
        stage = self.stage if self.snapshot.tally.accepted or self.run else None
        state = (stage, stage and len(stage.swept), self.gain_steps)
        if state == self._drawn or (self.busy() and time.monotonic() - self._drawn_at < _REDRAW_S):
            return
        self._drawn, self._drawn_at = state, time.monotonic()
        with self.run.looking() if self.run else nullcontext():
            stage = stage if stage and stage.swept else None
            self.show_stage(stage)
            plot = self.plot_of(stage)
        self.view.plot.show_plot(plot)

    def show_stage(self, stage: Stage | None) -> None:
        last = stage.swept[-1] if stage else None
        self.view.live.alarm = f"⚠ {last.outcome.text}" if last and last.outcome.spoiled else ""
        self.view.live.footnote = self.level_text(last.level) if last else ""
        self.draw(self.view.live, [last.cleaned] if last else [])

    def draw(
        self, view: LiveView, sweeps: Sequence[Samples], behind: Sequence[Samples] = (), uv_per_div: float | None = None
    ) -> None:
        """At a gain that fits the response window, unless one is given."""
        if not (sweeps and self.stage):
            view.show_lanes((), view.view)
            return
        cleaner, display = self.stage.cleaner, self.setup.protocol.display
        peak_uv = max(float(np.abs(samples[cleaner.window]).max()) for samples in (*sweeps, *behind))
        gain = uv_per_div or step_125(self._fitted.fitting(view.title, peak_uv, 1, _FINEST_UV), -self.gain_steps)
        start_ms = float(cleaner.times_ms[0])
        curves = [Curve(samples, start_ms, cleaner.step_ms, "earlier") for samples in behind]
        curves += [Curve(samples, start_ms, cleaner.step_ms) for samples in sweeps]
        scales = View(
            uv_per_div=gain, ms_per_div=display.ms_per_div, start_ms=display.start_ms, negative_up=display.negative_up
        )
        view.show_lanes([Lane("", curves)], scales)
