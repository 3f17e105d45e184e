"""Recording one side of a routine test, site by site: single shocks, averages and series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from core.acquisition.averaging import AveragingCollector
from core.acquisition.collector import Collector, Tally, stimulus_of, sweep_of
from core.acquisition.guard import StimulatorGuard
from core.acquisition.run import Run, Snapshot, State
from core.acquisition.runs import refuse_mixing_simulated, run_label
from core.acquisition.schedule import arm_delay_ms
from core.acquisition.series import SeriesCollector, ShockCollector, TrialCollector
from core.acquisition.session import RecordingSession
from core.acquisition.settings import RunSettings
from core.acquisition.source import Setup
from core.acquisition.trials import Trial
from core.errors import DawsonError
from core.planning.sites import Site, sites_in
from core.protocol import Protocol
from core.study import Study
from core.trace import Side

_SHOCKS_HZ = 1.0  # However slow a test's series, a single shock never waits longer than this after its key.
IDLE = Snapshot(state=State.ENDED, tally=Tally())


class JumpError(DawsonError):
    """The intensity is far above that of the last shock. `SiteRecorder.confirm_jump` allows it."""


class Mode(Enum):
    SHOCKS = auto()  # One for each press.
    RUN = auto()  # An average or a series.
    TRYING = auto()  # Sounds or patterns, while a threshold is sought. Nothing is stored.
    WATCHING = auto()  # The input alone.


@dataclass(frozen=True, eq=False)
class News:
    snapshot: Snapshot = IDLE
    finished: Sequence[Trial] = ()
    growing: Trial = ()  # The average or series so far.
    cautions: Sequence[str] = ()  # Of what has finished.
    fault: str = ""


class SiteRecorder:
    """It gives stimuli and hands over trials. What becomes of them is for `trials`."""

    def __init__(self, session: RecordingSession, protocol: Protocol, side: Side | None) -> None:
        self.session, self.protocol, self.side = session, protocol, side
        self.sites = sites_in(protocol)
        self.site = self.sites[0]
        self.mode: Mode | None = None
        self.of_this_stay: set[str] = set()
        self._changed: dict[str, object] = {}  # Settings that hold for every site of the test.
        self._has_stimulated = False
        session.halt()
        self._take_usual_level()

    @property
    def _usual(self) -> Setup:
        return Setup(protocol=self.protocol, step=self.site.step, side=self.side)

    @property
    def settings(self) -> RunSettings:
        return replace(RunSettings.of(self._usual), **self._changed)  # type: ignore[arg-type]

    @property
    def setup(self) -> Setup:
        return self.settings.applied_to(self._usual)

    @property
    def is_electrical(self) -> bool:
        return stimulus_of(self._usual).kind in ("electrical", "magnetic")

    @property
    def has_runs(self) -> bool:
        return not self.is_electrical or self.protocol.separate_sweeps or sweep_of(self._usual).count > 1

    @property
    def is_running(self) -> bool:
        """Whether stimuli follow one another without a press."""
        run = self.session.run
        return self.mode in (Mode.RUN, Mode.TRYING) and run is not None and run.state is State.RUNNING

    @property
    def level_is_free(self) -> bool:
        """An average of two intensities would be neither."""
        run = self.session.run
        if self.site.level is not None or stimulus_of(self._usual).levels:
            return False
        if self.mode is not Mode.RUN or run is None:
            return True
        return self.protocol.separate_sweeps and not self._series_levels() and run.collector.pausable

    def guard(self) -> StimulatorGuard | None:
        """None where the operator works the stimulator, or while there is no source."""
        if not self.session.is_connected:
            return None
        level, guard = self.session.level, self.session.guard_for(self.setup)
        if self.session.level != level and not self._has_stimulated:  # The dial was set before the source was there.
            self.session.level = level
        return guard

    def _take_usual_level(self) -> None:
        stimulus = stimulus_of(self._usual)
        if self.site.level is not None or stimulus.levels:
            self.session.level = stimulus.levels[0] if self.site.level is None else self.site.level
        elif not self.is_electrical:
            self.session.level = stimulus.level or 0

    def go_to(self, site: Site) -> None:
        """After `end`. The new site is offered the last one's intensity."""
        self.site, self.of_this_stay = site, set()
        self.guard()
        self._take_usual_level()

    def change_settings(self, settings: RunSettings) -> None:
        """After `end`."""
        settings.applied_to(self._usual)  # Refuses a band or a sweep that cannot be.
        usual = vars(RunSettings.of(self._usual))
        self._changed = {name: value for name, value in vars(settings).items() if value != usual[name]}

    def set_level(self, level: float) -> None:
        if not self.level_is_free:
            raise DawsonError("The intensity stays as it is until this run has ended.")
        guard = self.guard()
        level = max(level, 0.0) if guard or self.is_electrical else level
        level = min(level, guard.cap) if guard else level
        if guard and self.is_electrical and self.is_running:
            level = min(level, guard.reach)
        self.session.level = level
        if run := self.session.run:
            with run.looking():
                run.level = self._level(guard)
                if isinstance(run.collector, ShockCollector):
                    run.collector.withhold()  # A shock is never given at another intensity than is shown.

    def _level(self, guard: StimulatorGuard | None) -> float | None:
        """None where the operator has not said what their own stimulator gives."""
        stimulus = stimulus_of(self._usual)
        if stimulus.unit:
            return self.session.level or (0.0 if guard else None)
        return (stimulus.level or self.session.bedside(self.setup).level or guard.cap) if guard else None

    def _series_levels(self) -> Sequence[float]:
        """Of a series that rises from sweep to sweep."""
        stimulus, top = stimulus_of(self._usual), self.session.level
        if stimulus.levels or not (stimulus.rise_from and top):
            return stimulus.levels
        shares = np.geomspace(stimulus.rise_from, 1, self.settings.count)
        return [min(round(float(share) * top, 1), top) for share in shares]

    def _first_level(self, *, of_run: bool) -> float:
        levels = self._series_levels() if of_run and self.protocol.separate_sweeps else ()
        return levels[0] if levels else self.session.level

    def _require_safe(self, guard: StimulatorGuard | None, level: float) -> None:
        if guard is None:
            return
        guard.check(level)
        if not self.is_electrical or (level and guard.within_reach(level)):
            return
        if not level:
            raise DawsonError("The intensity is zero. Raise it first.")
        if guard.may_jump:
            raise JumpError(f"From {guard.last_level:g} to {level:g} {guard.unit} is a large jump.")
        self.session.level = guard.reach
        raise DawsonError(
            f"This stimulator rises by at most {guard.max_step:g} {guard.unit} a shock, "
            f"so it is set to {guard.reach:g}."
        )

    def confirm_jump(self) -> None:
        if guard := self.guard():
            guard.permit(self.session.level)

    def _start(
        self, study: Study, mode: Mode, collector: Collector, *, control: bool = False, shorted: bool = False
    ) -> Run:
        session, setup, guard = self.session, replace(self.setup, shorted_input=shorted), self.guard()
        refuse_mixing_simulated(study, simulated=session.source.capabilities(setup).simulated)
        sweep = sweep_of(setup)
        if sweep.arm_delay and (length_mm := study.conditions_of(self.side).distances_mm.get(setup.step.site)):
            setup = replace(setup, step=replace(setup.step, sweep=replace(sweep, start_ms=arm_delay_ms(length_mm))))
        if mode is Mode.SHOCKS and (stimulus := stimulus_of(setup)).rate_hz < _SHOCKS_HZ:
            setup = replace(setup, step=replace(setup.step, stimulus=replace(stimulus, rate_hz=_SHOCKS_HZ, jitter=0)))
        # A train after exercise is due at once: a pause would let what it looks for wear off.
        owes_rest = self._has_stimulated and not self.protocol.exercise_before(setup.step.site)
        options = {"control": control, "paused": mode is Mode.WATCHING, "after_stimuli": owes_rest}
        level = self._level(guard)
        run = session.start(
            lambda: Run(
                session.source, setup, collector, guard, level=level, mains_hz=session.mains_hz, seed=None, **options
            )
        )
        self.mode = mode
        self._has_stimulated |= mode is not Mode.WATCHING and not control
        return run

    def shock(self, study: Study) -> None:
        """One shock at the intensity shown. With the operator's own stimulator, it begins to listen for theirs."""
        guard = self.guard()
        self._require_safe(guard, self.session.level)
        run = self.session.run
        if run is None or self.mode is not Mode.SHOCKS or run.state is State.ENDED:
            run = self._start(study, Mode.SHOCKS, ShockCollector())
        with run.looking():
            if guard and isinstance(run.collector, ShockCollector):
                run.collector.press(self.session.level)

    def begin_run(self, study: Study, *, control: bool = False, shorted: bool = False) -> None:
        """After `end`."""
        guard = self.guard()
        if not control:
            self._require_safe(guard, self._first_level(of_run=True))
        if guard:
            guard.check(max([self.session.level, *self._series_levels()]))
        collector = SeriesCollector(self._series_levels()) if self.protocol.separate_sweeps else AveragingCollector()
        self._start(study, Mode.RUN, collector, control=control, shorted=shorted)

    def try_stimuli(self, study: Study) -> None:
        self._start(study, Mode.TRYING, TrialCollector())

    def watch(self, study: Study) -> None:
        self._start(study, Mode.WATCHING, TrialCollector())

    def pause_or_resume(self) -> None:
        if (run := self.session.run) is None:
            return
        if run.state is State.RUNNING:
            run.pause()
        else:
            run.level = self._level(run.guard) if run.guard else run.collector.level(self._level(None), 0)
            run.resume()

    def end(self) -> None:
        """The next `poll` hands over what there is."""
        if self.session.run:
            self.session.run.end()
            self.session.wait()

    def halt(self) -> None:
        """Stop at once. A driven stimulator of shocks starts from zero again."""
        level, run = self.session.level, self.session.run
        self.session.halt()
        if not self.is_electrical or (run and not run.guard) or stimulus_of(self._usual).levels:
            self.session.level = level

    def poll(self) -> News:
        """Must go on while a run does, or stimulation stops."""
        if (run := self.session.run) is None:
            return News()
        snapshot, finished = run.snapshot(), list[Trial]()
        growing: Trial = ()
        has_ended = snapshot.state is State.ENDED
        with run.looking():
            if isinstance(run.collector, ShockCollector):
                finished += run.collector.hand_over()
        if self.mode is Mode.RUN and has_ended and (traces := run.traces()):
            is_shorted = run.setup.shorted_input
            finished.append([replace(t, label=run_label(t, "shorted input")) if is_shorted else t for t in traces])
        elif self.mode is Mode.RUN:
            growing = snapshot.traces
        if run.fault:
            self.halt()
        if has_ended:
            self.session.run = self.mode = None
        self.of_this_stay |= {trace.id for trial in (*finished, growing) for trace in trial}
        cautions = run.cautions() if finished else ()
        return News(snapshot, finished, growing, cautions, run.fault)
