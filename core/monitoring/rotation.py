"""Live monitoring: the stimuli take turns, an average each. A motor response is only ever asked for."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

from core.acquisition.averager import Averager
from core.acquisition.averaging import as_average
from core.acquisition.collector import Answer, Collector, Layout, Tally, stimulus_of, sweep_of
from core.acquisition.run import Run
from core.acquisition.run import State as RunState
from core.acquisition.session import RecordingSession
from core.acquisition.source import Setup, Source
from core.entries.monitoring import MonitoringRecord, State, Turn
from core.errors import DawsonError
from core.monitoring.log import alarms_of
from core.monitoring.responses import kind_of, step_of
from core.monitoring.trends import is_beyond_rule
from core.protocol import Protocol
from core.protocol.recording import Step
from core.trace import Samples, Side, Trace

_MOST_STIMULI = 1.5  # Times the sweep count, so that cautery on one side does not hold up the other.
_FEWEST_SWEEPS = 0.5  # Of the sweep count. Fewer make a gap.
_MOTOR_UV_PER_DIV = 1000.0
_PATIENCE_S = 15.0  # Beyond the time that the stimuli should take.


class Clock:
    """The time of a record. It never goes back, and runs ahead of the day with a source that does."""

    def __init__(self, record: MonitoringRecord) -> None:
        self._began_at, self._ahead_s, self._reached_s = record.began_at, 0.0, record.last_s

    @property
    def now_s(self) -> float:
        by_the_wall_s = (datetime.now() - self._began_at).total_seconds()
        self._ahead_s = max(self._ahead_s, self._reached_s - by_the_wall_s)
        self._reached_s = max(self._reached_s, by_the_wall_s + self._ahead_s)
        return self._reached_s

    def reach(self, at_s: float) -> None:
        self._reached_s = max(self._reached_s, at_s)


class TurnCollector(Collector):
    """One average, which ends in good time whatever is rejected and whether or not triggers come."""

    def __init__(self, *, is_one_shock: bool) -> None:
        self._is_one_shock = is_one_shock
        self._given = self._answers = 0
        self._level: float | None = None
        self.elapsed_s = 0.0

    def begin(self, layout: Layout) -> None:
        super().begin(layout)
        self._rules = sweep_of(layout.setup)
        self._count = 1 if self._is_one_shock else self._rules.count
        self._most = 1 if self._is_one_shock else math.ceil(_MOST_STIMULI * self._count)
        self._longest_s = self._most / stimulus_of(layout.setup).rate_hz + _PATIENCE_S
        self._averager = Averager(self._rules, layout.times_ms, len(layout.channels), balanced=layout.balanced)
        self._averager.rejection.set_baseline(layout.baseline_peak_uv)

    def ready(self) -> bool:
        return not (self._is_one_shock and self._given)

    def giving(self) -> None:
        self._given += 1

    def listen(self, samples: Samples, first_sample: int) -> None:
        self.elapsed_s = (first_sample + samples.shape[1]) / self.layout.rate_hz

    def take(self, answer: Answer) -> None:
        self._answers, self._level = self._answers + 1, answer.level
        self._averager.add(answer.samples, answer.phase, answer.clipped)

    def wanted(self) -> float:
        if self.elapsed_s > self._longest_s:
            return 0
        return min(self._count - self._averager.accepted, self._most - self._answers)

    def tally(self) -> Tally:
        return Tally(accepted=self._averager.accepted, planned=self._count, rejections=dict(self._averager.rejections))

    @property
    def state(self) -> State:
        if self._averager.accepted >= _FEWEST_SWEEPS * self._count:
            return State.UNREAD
        return State.REJECTED if self._answers >= _FEWEST_SWEEPS * self._count else State.NO_STIMULUS

    def shown(self) -> tuple[Trace, ...]:
        return ()

    def traces(self) -> tuple[Trace, ...]:
        average, limit_uv = self._averager.average(), self._averager.rejection.limit_uv
        return tuple(
            as_average(self.layout.trace(channel, mean, level=self._level), average, channel, self._rules, limit_uv)
            for channel, mean in enumerate(average.mean)
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a turn has left."""

    traces: tuple[Trace, ...] = ()
    state: State = State.UNREAD
    fault: str = ""


def usual_turns(protocol: Protocol) -> tuple[Turn, ...]:
    """A shock has no intensity until somebody has typed it."""
    turns = []
    for step in protocol.steps or (Step(),):
        stimulus = step.stimulus or protocol.stimulus
        level = None if stimulus.kind == "electrical" else stimulus.level
        turns += [Turn(site=step.site, side=side, level=level) for side in Side]
    return tuple(turns)


def turn_name(turn: Turn) -> str:
    return f"{(turn.side or '').capitalize()} {turn.site}".strip()


def _awaits_confirming(record: MonitoringRecord, turn: Turn) -> bool:
    """Whether its last average is beyond a line of which nobody has been warned."""
    warned = {alarm.entry.series for alarm in alarms_of(record) if alarm.stands}
    own = (s for s in record.series if (s.key.site, s.key.side) == (turn.site, turn.side) and s.key not in warned)
    return any(any(is_beyond_rule(record, series, len(series.facts) - 1)) for series in own)


def _after(turns: list[Turn], last: Turn | None) -> Turn:
    places = [(turn.site, turn.side) for turn in turns]
    place = places.index((last.site, last.side)) if last and (last.site, last.side) in places else -1
    return turns[(place + 1) % len(turns)]


class Schedule:
    """Whose turn it is."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._last: Turn | None = None
        self.last_motor: Turn | None = None
        self._repeats = 0
        self.stays = False  # The last average is to be taken again.

    def is_motor(self, turn: Turn | None) -> bool:
        return turn is not None and kind_of(self._protocol, turn.site) == "motor"

    def averaged(self, record: MonitoringRecord) -> list[Turn]:
        return [turn for turn in record.turns if turn.is_on and not self.is_motor(turn)]

    def next_motor(self, record: MonitoringRecord) -> Turn | None:
        turns = [turn for turn in record.turns if turn.is_on and self.is_motor(turn)]
        return _after(turns, self.last_motor) if turns else None

    def next_averaged(self, record: MonitoringRecord, *, is_asked: bool = False) -> Turn:
        """An average that shows a change is repeated at once, to confirm it. `is_asked` goes on regardless."""
        turns, last = self.averaged(record), self._last
        same = next((turn for turn in turns if last and (turn.site, turn.side) == (last.site, last.side)), None)
        if same and not is_asked:
            if self.stays:
                return same
            rule = record.rule_at(same.site)
            if rule and self._repeats < rule.repeats - 1 and _awaits_confirming(record, same):
                self._repeats += 1
                return same
        self._repeats, self._last = 0, _after(turns, last)
        return self._last


class Rotation:
    """`staged` may put something between the source and a turn that begins at a given time."""

    def __init__(
        self,
        session: RecordingSession,
        protocol: Protocol,
        clock: Clock,
        staged: Callable[[Source, float], Source] = lambda source, at_s: source,
    ) -> None:
        self._session, self._protocol, self._clock, self._staged = session, protocol, clock, staged
        self.turn: Turn | None = None  # Under way.
        self.tally, self.notice = Tally(), ""
        self._run: Run | None = None
        self._collector = TurnCollector(is_one_shock=False)
        self._began_s = 0.0
        self.schedule = Schedule(protocol)

    def setup_of(self, turn: Turn) -> Setup:
        protocol = self._protocol
        if self.schedule.is_motor(turn):  # The amplifier's range follows the scale, which is the evoked potentials'.
            protocol = replace(protocol, display=replace(protocol.display, uv_per_div=_MOTOR_UV_PER_DIV))
        return Setup(protocol=protocol, step=step_of(self._protocol, turn.site), side=turn.side)

    @property
    def is_driven(self) -> bool:
        return self._run is None or self._run.guard is not None

    def go_on(self, record: MonitoringRecord, *, is_asked: bool = False) -> None:
        """Begin the next average, if any stimulus is averaged."""
        if self.schedule.averaged(record):
            self._begin(self.schedule.next_averaged(record, is_asked=is_asked))
            self.schedule.stays = not self.is_driven  # Only the operator knows when their stimulator has moved on.

    def stimulate_motor(self, turn: Turn) -> None:
        """One shock, at the intensity that the operator has set for it."""
        self._begin(turn)
        self.schedule.last_motor = turn

    def _begin(self, turn: Turn) -> None:
        session, setup, is_motor = self._session, self.setup_of(turn), self.schedule.is_motor(turn)
        if guard := session.guard_for(setup):
            if not turn.level:
                raise DawsonError(f"{turn_name(turn)} has no intensity. Give it one under Stimuli and rules.")
            guard.check(turn.level)
            if is_motor:
                guard.permit(turn.level)
            if is_motor and not guard.within_reach(turn.level):
                raise DawsonError(
                    f"This stimulator rises by at most {guard.max_step:g} {guard.unit} a shock, so Dawson cannot "
                    "give a motor stimulus with it. Work it by hand."
                )
        self._collector = collector = TurnCollector(is_one_shock=is_motor)
        self._began_s = self._clock.now_s
        source = self._staged(session.source, self._began_s)
        self._run = session.start(
            lambda: Run(source, setup, collector, guard, level=turn.level, mains_hz=session.mains_hz)
        )
        self.turn, self.tally, self.notice = turn, Tally(), ""

    def _outcome(self, run: Run) -> Outcome:
        """An average that was cut short is kept if it has sweeps enough, and is no gap otherwise."""
        with run.looking() as begun:
            state = self._collector.state if begun else State.NO_STIMULUS
            is_whole = begun and self._collector.wanted() <= 0
        self._clock.reach(self._began_s + self._collector.elapsed_s)
        was_never_given = self.schedule.is_motor(self.turn) and state is State.NO_STIMULUS and run.guard is None
        is_kept = state is State.UNREAD or (is_whole and not was_never_given)
        self.schedule.stays |= not is_kept and not self.schedule.is_motor(self.turn)
        self.turn = self._session.run = None
        return Outcome(run.traces() if is_kept else (), state, run.fault)

    def poll(self) -> Outcome | None:
        """None while the turn goes on. It must be called all the time, or stimulation stops."""
        if (run := self._run) is None or self.turn is None:
            return None
        snapshot = run.snapshot()
        self.tally, self.notice = snapshot.tally, snapshot.notice
        self._clock.reach(self._began_s + self._collector.elapsed_s)
        return self._outcome(run) if snapshot.state is RunState.ENDED else None

    def halt(self) -> Outcome:
        """Stop stimulating at once."""
        self._session.halt()
        return self._outcome(self._run) if self._run and self.turn else Outcome()


def with_usual_turns(protocol: Protocol, record: MonitoringRecord) -> MonitoringRecord:
    return record if record.turns else replace(record, turns=usual_turns(protocol))
