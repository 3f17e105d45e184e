"""One run: stimuli go out through the guard, sweeps come in to a collector, and faults end it safely."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum

import numpy as np

from core.acquisition.collector import Answer, Collector, Layout, Tally, stimulus_of, sweep_of
from core.acquisition.guard import StimulatorGuard
from core.acquisition.intake import Intake
from core.acquisition.pacer import Pacer
from core.acquisition.schedule import Schedule, interval_s
from core.acquisition.source import Block, Setup, Source, SourceError, Stream, Trigger
from core.acquisition.sweeps import AmplifierFilter
from core.acquisition.trigger_pace import pace_doubt
from core.errors import DawsonError
from core.results import counted
from core.trace import STIMULUS_FORM, Acquisition, Samples, Trace

STALL_S = 3.0  # Without a sample.
HANG_S = 15.0  # Within one call to the source.
UNATTENDED_S = 5.0  # Without a snapshot: a window that has frozen could not take Esc.
INPUT_SHOWN_S = 0.5
_READ_S = 0.05
_QUEUE_AHEAD_S = 0.3  # Also the longest that a change of level takes to reach the patient.
_BASELINE_S = 0.25
_TRIGGERS_JUDGED = 40
_EXPECTED_DIVISIONS = 10


class State(StrEnum):
    RUNNING = "running"
    PAUSED = "paused"
    ENDED = "ended"


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot:
    """A run at one moment, for drawing."""

    state: State
    tally: Tally
    traces: tuple[Trace, ...] = ()
    channels: tuple[str, ...] = ()
    input: Samples | None = None  # The filtered signal of the last moments, channels × samples.
    rate_hz: float = 1.0
    notice: str = ""
    clipping: bool = False


class Run:
    """`execute` does the work on one thread; every other method is for any thread.

    With a guard it gives the stimuli; without one it follows the source's triggers. A `control`
    run gives no stimulus and times its own sweeps.
    """

    def __init__(
        self,
        source: Source,
        setup: Setup,
        collector: Collector,
        guard: StimulatorGuard | None = None,
        *,
        level: float | None = None,
        mains_hz: float = 50.0,
        control: bool = False,
        paused: bool = False,
        after_stimuli: bool = False,
        seed: int | None = None,
    ) -> None:
        self.source, self.setup, self.collector, self.guard = source, setup, collector, guard
        self.level = level  # The operator's dial.
        self.control = control or setup.shorted_input
        self.state = State.PAUSED if paused else State.RUNNING
        self.fault = ""
        self._stimulus, self._mains_hz = stimulus_of(setup), mains_hz
        self._capabilities = source.capabilities(setup)
        lead_s = _BASELINE_S + 2 * _READ_S + max(-sweep_of(setup).start_ms, 0) / 1000
        self._schedule = Schedule(self._stimulus, mains_hz, lead_s, np.random.default_rng(seed))
        self._lock = threading.RLock()
        self._intake: Intake | None = None
        self._begun = False
        self._pacer = Pacer(guard, self._schedule, owes_rest=after_stimuli) if guard and not self.control else None
        self._triggers = 0
        self._last_trigger_s = 0.0
        self._trigger_times_s: deque[float] = deque(maxlen=_TRIGGERS_JUDGED)
        self._watched_at: float | None = None
        self._first_trigger_s: float | None = None
        self._told_level: float | None = None  # What the operator's own stimulator stands at.
        self._warnings: dict[str, None] = {}
        self._heard_at = math.inf
        if guard and not paused and not self.control:
            guard.arm()

    def pause(self) -> None:
        with self._lock:
            if self.state is State.RUNNING:
                self._leave_running(State.PAUSED if self.collector.pausable else State.ENDED)

    def resume(self) -> None:
        with self._lock:
            if self.state is State.PAUSED:
                self._told_level = None
                if self.guard and self._pacer:
                    self._pacer.forget()
                    self.guard.arm()
                self.state = State.RUNNING

    def end(self) -> None:
        """What has been collected stays."""
        if self.state is not State.ENDED:
            self._leave_running(State.ENDED)

    def halt(self) -> None:
        """End, and take the stimulator back to zero."""
        self.state = State.ENDED
        if self.guard:
            self._ask_to_stop(self.guard.halt)

    def _leave_running(self, state: State) -> None:
        self.state = state
        if self.guard:
            self._ask_to_stop(self.guard.pause)

    def _ask_to_stop(self, stop: Callable[[], None]) -> None:
        try:
            stop()
        except Exception as error:
            self.state = State.ENDED
            self.fault = f"{self.source.name} did not confirm the stop ({error}). Switch the stimulator off by hand."

    def _fail(self, message: str) -> None:
        self.fault = self.fault or message
        self.halt()

    def execute(self) -> None:
        """Returns when the run has ended. Whatever goes wrong becomes its `fault`."""
        try:
            if self.state is not State.ENDED:
                self._loop()
        except DawsonError as error:
            self._fail(str(error))
        except Exception as error:  # A driver may raise anything, and stimulation must stop all the same.
            self._fail(f"The run failed with {type(error).__name__}: {error}. Check the device and start again.")
            logging.getLogger(__name__).exception("A run failed")
        finally:
            self.end()
            self._ask_to_stop(self.source.stop)

    def _loop(self) -> None:
        AmplifierFilter.load()  # Before a stream starts to back up.
        self._heard_at = time.monotonic()
        self._tell_level()
        stream = self.source.start(self.setup)
        intake = self._intake = Intake(self.source, stream, sweep_of(self.setup))
        sampled_at = self._heard_at = time.monotonic()
        while self.state is not State.ENDED:
            asked_at, before_s = time.monotonic(), intake.now_s
            block = self.source.read(_READ_S)
            self._heard_at = time.monotonic()
            with self._lock:
                if self.state is State.ENDED:  # type: ignore[comparison-overlap]  # Another thread may have ended it.
                    return
                if block is None:
                    self._begin(stream, intake)
                    self._collect(intake)
                    return
                self._receive(block, stream, intake)
            if intake.now_s > before_s:
                sampled_at = time.monotonic()
            elif asked_at - sampled_at > (stall_s := max(STALL_S, 2 / stream.rate_hz)):
                raise SourceError(f"{self.source.name} has sent nothing for {stall_s:g} s. Check its connection.")
            if self._pacer and self._watched_at and time.monotonic() - self._watched_at > UNATTENDED_S:
                raise DawsonError("The window stopped answering, so stimulation was stopped.")
            self._tell_level()
            self._stimulate(intake)
            if self._is_idling():
                # A source that is not bound to the clock would otherwise race on for nothing.
                time.sleep(max(min((intake.now_s - before_s) / 2, _READ_S) - (time.monotonic() - asked_at), 0))

    def _is_idling(self) -> bool:
        with self.looking() as begun:
            endless = begun and (math.isinf(self.collector.wanted()) or not self.collector.ready())
        return endless or self.state is State.PAUSED

    def _receive(self, block: Block, stream: Stream, intake: Intake) -> None:
        filtered, running = intake.add(block), self.state is State.RUNNING
        self._warnings |= dict.fromkeys(block.warnings)
        if running and not self.control:
            for trigger in block.triggers:
                self._note(trigger, intake)
            if self._pacer:
                self._pacer.expire(intake.now_s)
        if intake.now_s >= _BASELINE_S or intake.expected or self._stimulus.kind == "none":
            self._begin(stream, intake)
        if self._begun:
            if running and filtered.size:
                self.collector.listen(filtered, block.first_sample)
            self._collect(intake)
        if intake.spoiled:
            raise SourceError(f"{self.source.name} delivered values that are not numbers. Check the amplifier.")

    def _begin(self, stream: Stream, intake: Intake) -> None:
        if self._begun:
            return
        stimulus, driven = self._stimulus, self.guard is not None
        # Only a clipped sweep widens the range again, so a run without stimuli keeps the source's own.
        if (ranges_uv := self._capabilities.ranges_uv) and stimulus.kind != "none":
            display, limit_uv = self.setup.protocol.display, sweep_of(self.setup).reject_uv or 0
            largest_uv = _EXPECTED_DIVISIONS * max(display.uv_per_div, display.split_uv_per_div or 0)
            intake.fit_range(ranges_uv, max(largest_uv, limit_uv))
        stimulated = stimulus.kind != "none" and not self.control
        acquisition = Acquisition(
            low_cut_hz=intake.filter.low_cut_hz,
            high_cut_hz=intake.filter.high_cut_hz,
            notch=False,
            stimulus=stimulus.kind if stimulated else "",
            stimulus_rate_hz=1 / interval_s(stimulus, self._mains_hz) if stimulated and driven else None,
            pulse_ms=stimulus.pulse_ms if stimulated else None,
            polarity=stimulus.polarity if stimulated else "",
            recorded_at=datetime.now(),
            source=self.source.name,
            simulated=self._capabilities.simulated,
            latency_calibrated=self._capabilities.latency_calibrated,
            details={STIMULUS_FORM: stimulus.form} if stimulated and driven and stimulus.form else {},
        )
        layout = Layout(
            setup=self.setup,
            channels=stream.channels,
            rate_hz=stream.rate_hz,
            times_ms=intake.times_ms,
            acquisition=acquisition,
            level_unit=(self.guard.unit if self.guard else stimulus.unit) if stimulated and stimulus.unit else "",
            balanced=stimulus.polarity == "alternating" or (stimulus.cancel_mains and (driven or self.control)),
            control=self.control,
            baseline_peak_uv=0.0 if intake.expected else intake.peak_uv,  # A response is no baseline.
        )
        self.collector.begin(layout)
        self._begun = True

    def _note(self, trigger: Trigger, intake: Intake) -> None:
        self._last_trigger_s = trigger.sample / intake.rate_hz
        if self._pacer is None:
            self._trigger_times_s.append(self._last_trigger_s)
            intake.expect(replace(trigger, level=self._told_level) if trigger.level is None else trigger)
        elif counted := self._pacer.answer(trigger, self._last_trigger_s):
            intake.expect(counted)

    def _collect(self, intake: Intake) -> None:
        for trigger, samples, clipped in intake.sweeps():
            if self.collector.wanted() <= 0:
                break
            time_s = trigger.sample / intake.rate_hz
            phase = self._phase(trigger, time_s)
            level, label = trigger.level, trigger.label
            self.collector.take(
                Answer(samples=samples, clipped=clipped, level=level, label=label, phase=phase, time_s=time_s)
            )
            if clipped[:, intake.times_ms >= sweep_of(self.setup).artifact_ms].any():
                intake.widen_range(self._capabilities.ranges_uv)
        if self.collector.wanted() <= 0:
            self.end()

    def _phase(self, trigger: Trigger, time_s: float) -> int:
        self._triggers += 1
        if self._first_trigger_s is None:
            self._first_trigger_s = time_s
        if self._stimulus.polarity == "alternating":
            return int(trigger.polarity < 0) if self.guard else self._triggers % 2
        return round((time_s - self._first_trigger_s) * 2 * self._mains_hz) % 2

    def _tell_level(self) -> None:
        """Where the operator works the stimulator, the run waits for them whenever it needs another level."""
        if self.guard or self.state is not State.RUNNING:
            return
        level = 0.0 if self.control else self.collector.level(self.level, 0)
        if level is None or level == self._told_level:
            return
        if self._told_level is not None and level != self.level:
            self.state = State.PAUSED
            return
        self.source.operator_set(level)
        self._told_level = level

    def _stimulate(self, intake: Intake) -> None:
        pacer = self._pacer
        if self.state is not State.RUNNING or not self._begun or not (pacer or self.control):
            return
        self._schedule.skip_to(intake.now_s + _READ_S / 2)
        while self._schedule.next_s <= intake.now_s + _QUEUE_AHEAD_S:
            with self._lock:
                ahead = intake.expected + (pacer.ahead if pacer else 0)
                if ahead >= self.collector.wanted() or not self.collector.ready():
                    return
                level = self.collector.level(self.level, ahead) or 0.0
                if pacer is None:
                    pulse = self._schedule.take(0.0)
                    intake.expect(Trigger(sample=round(pulse.at_s * intake.rate_hz), label=pulse.label))
                    continue
                self.collector.giving()
            # Outside the lock, so that a device which hangs here cannot hold up the window.
            if not pacer.give(level, self.collector.rest_s):
                return

    @contextmanager
    def looking(self) -> Iterator[bool]:
        """Holds the run still while its collector is read. Gives whether the collector has begun."""
        with self._lock:
            yield self._begun

    def snapshot(self) -> Snapshot:
        """Once begun, snapshots must go on, or stimulation stops. They also notice a source that hangs."""
        self._watched_at = time.monotonic()
        if self.state is not State.ENDED and time.monotonic() - self._heard_at > HANG_S:
            self._fail(f"{self.source.name} has stopped answering. Check its connection.")
        with self.looking() as begun:
            if not begun or (intake := self._intake) is None:
                return Snapshot(
                    state=self.state, tally=Tally(), notice="Connecting…" if self.state != State.ENDED else ""
                )
            return Snapshot(
                state=self.state,
                tally=self.collector.tally(),
                traces=self.collector.shown(),
                channels=self.collector.layout.channels,
                input=intake.latest(INPUT_SHOWN_S),
                rate_hz=intake.rate_hz,
                notice=self._notice(intake.now_s),
                clipping=intake.now_s - intake.clipped_at_s < 1.0,
            )

    def _notice(self, now_s: float) -> str:
        if self.state is State.ENDED or self.control or self._stimulus.kind == "none":
            return ""
        if self.state is State.PAUSED:
            level = self.collector.level(self.level, 0)
            asks = self.guard is None and level is not None and level != self.level
            return f"Set your stimulator to {level:g} {self._stimulus.unit}, then go on." if asks else ""
        if self._pacer and self._pacer.leading_up:
            return "Raising the level step by step…"
        if self._pacer and now_s < self._pacer.resting_until_s:
            return f"Resting for {math.ceil(self._pacer.resting_until_s - now_s)} s before the train…"
        waiting = self.guard is None and now_s - self._last_trigger_s > 2 + 2 / self._stimulus.rate_hz
        return "Waiting for a trigger from the stimulator…" if waiting else self._pace_doubt()

    def _pace_doubt(self) -> str:
        """A few shocks are given by hand as often as not, so they need not keep the protocol's rate."""
        is_steady = self._stimulus.kind != "electrical" or sweep_of(self.setup).count > _TRIGGERS_JUDGED
        return pace_doubt(list(self._trigger_times_s), self._stimulus.rate_hz, rate_is_set=is_steady)

    def traces(self) -> tuple[Trace, ...]:
        with self.looking() as begun:
            return self.collector.traces() if begun else ()

    def cautions(self) -> tuple[str, ...]:
        """What a reader of the result should know about how it was recorded."""
        with self.looking() as begun:
            if not begun or (intake := self._intake) is None:
                return ()
            rules, missed = sweep_of(self.setup), self._pacer.missed if self._pacer else 0
            found = (
                (self.fault, f"The run ended early: {self.fault}"),
                (intake.gaps, f"The signal had {counted(intake.gaps, 'gap')}, {intake.missing_s:.3g} s in all."),
                (doubt := self._pace_doubt(), doubt),
                (missed, f"No trigger came back for {missed} of the stimuli."),
                (
                    rules.high_cut_hz and not intake.filter.high_cut_hz,
                    f"At {intake.rate_hz:g} samples a second the source is too slow for the protocol's band.",
                ),
                (
                    not self._capabilities.latency_calibrated and not self.control,
                    "Latencies are uncalibrated: the triggers came from software timing.",
                ),
            )
            return (*(text for applies, text in found if applies), *self.collector.cautions(), *self._warnings)
