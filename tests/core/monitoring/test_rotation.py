from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from app.services.monitoring import with_rules
from core.acquisition.replay import ReplaySource
from core.acquisition.session import RecordingSession
from core.acquisition.wiring import Connections, Lead, Wiring
from core.entries.monitoring import Change, MonitoringRecord, State, Turn
from core.errors import DawsonError
from core.monitoring.log import alarms_of
from core.monitoring.rotation import Clock, Rotation, Schedule, usual_turns
from core.recording import Continuous, Event, Signal
from core.simulation.operation import OperatedSource, Operation, simulated_operation
from core.simulation.patient import SimulatedPatient
from core.simulation.source import SimulatedSource
from core.study import Study
from core.trace import Side
from storage.library.protocol_files import shipped_protocol
from tests.support.bench_source import WatchedSource
from tests.support.monitored import BEGAN_AT, Theatre

_SPINE = shipped_protocol("monitor-spine")
SPINE = replace(
    _SPINE, steps=tuple(replace(s, sweep=replace(s.sweep, count=min(s.sweep.count, 8))) for s in _SPINE.steps)
)
LEVELS = {"Median": 14.0, "Tibial": 25.0, "Motor": 180.0}
RECORD = MonitoringRecord(turns=tuple(replace(turn, level=LEVELS[turn.site]) for turn in usual_turns(SPINE)))


def rotation_on(source, **options):
    session = RecordingSession()
    session.connect(source, simulated=True)
    return Rotation(session, SPINE, Clock(RECORD), **options)


def outcome_of(rotation):
    while (outcome := rotation.poll()) is None:
        rotation._session.wait()
    return outcome


def places_of(rotation, count):
    for _ in range(count):
        rotation.go_on(RECORD)
        trace = outcome_of(rotation).traces[0]
        yield trace.side, trace.site


def test_sides_and_modalities_take_turns_and_no_motor_stimulus_comes_unasked():
    source = WatchedSource()
    places = list(places_of(rotation_on(source), 5))
    assert places == [(side, site) for site in ("Median", "Tibial") for side in Side] + [(Side.LEFT, "Median")]
    assert max(source.levels) == 25
    assert source.levels[:2] == [10, 14]  # Led up by the stimulator's largest step.


def test_one_request_gives_one_motor_shock_and_an_unclipped_response():
    source = WatchedSource()
    rotation = rotation_on(source)
    rotation.stimulate_motor(rotation.schedule.next_motor(RECORD))
    hand, _ = outcome_of(rotation).traces
    assert source.levels == [180]
    assert np.ptp(hand.samples[hand.between(15, 60)]) > 250
    assert (np.abs(hand.samples) == np.abs(hand.samples).max()).sum() == 1
    assert rotation.schedule.next_motor(RECORD).side is Side.RIGHT


def test_a_shock_without_an_intensity_is_refused():
    with pytest.raises(DawsonError, match="no intensity"):
        rotation_on(WatchedSource()).go_on(replace(RECORD, turns=usual_turns(SPINE)))


def test_with_the_operators_own_stimulator_the_turn_changes_only_when_they_say():
    rotation = rotation_on(SimulatedSource(SimulatedPatient(), drives_stimulator=False))
    assert set(places_of(rotation, 2)) == {(Side.LEFT, "Median")}
    rotation.go_on(RECORD, is_asked=True)
    assert outcome_of(rotation).traces[0].side is Side.RIGHT


def test_cautery_ends_a_turn_in_good_time_as_a_gap():
    operation = Operation(cautery_s=((0, 1e9),))
    rotation = rotation_on(source := WatchedSource(), staged=lambda own, at_s: OperatedSource(own, operation, at_s))
    rotation.go_on(RECORD)
    assert outcome_of(rotation).state is State.REJECTED
    assert len(source.levels) <= 14


def test_a_replay_gives_averages_then_a_gap_where_its_triggers_stop_and_a_fault_at_its_end():
    samples = np.random.default_rng(0).normal(0, 1, 5000 * 30)
    signal = Signal("C", "µV", 5000, len(samples), lambda start, stop: samples[start:stop])
    continuous = Continuous((signal,), tuple(Event(0.5 + n / 4.7, "S") for n in range(8)))
    rotation = rotation_on(ReplaySource(continuous, Wiring(connections=Connections(leads={"Scalp": Lead("C")})), "a"))
    outcomes = []
    for _ in range(4):
        rotation.go_on(RECORD)
        outcomes.append(outcome_of(rotation))
    assert [(each.state, len(each.traces)) for each in outcomes[:2]] == [(State.UNREAD, 1), (State.NO_STIMULUS, 1)]
    assert "played to its end" in outcomes[-1].fault


def test_an_average_that_shows_a_change_is_repeated_once():
    theatre = Theatre()
    schedule, turns = Schedule(theatre.study.protocol), tuple(Turn(site="", side=side) for side in Side)
    assert schedule.next_averaged(replace(theatre.record, turns=turns)).side is Side.LEFT
    theatre.sizes(30)
    sides = [schedule.next_averaged(replace(theatre.record, turns=turns)).side for _ in range(2)]
    assert sides == [Side.LEFT, Side.RIGHT]


def test_the_clock_never_goes_back_when_the_computers_does():
    theatre = Theatre()
    assert Clock(replace(theatre.record, began_at=datetime.now() + timedelta(hours=1))).now_s >= theatre.now_s


def test_the_simulated_injury_is_announced_on_its_side_alone_and_recovers():
    study = with_rules(None, Study(protocol=shipped_protocol("monitor-brainstem")))
    study = simulated_operation(SimulatedPatient(seed=2), study, BEGAN_AT)
    alarms = [alarm for alarm in alarms_of(study.monitoring) if alarm.entry.change is not Change.SIGNAL]
    places = {(alarm.entry.series.side, alarm.entry.series.channel) for alarm in alarms}
    assert places == {(Side.RIGHT, channel) for channel in ("Cz–Ai", "Cz–Ac", "Scalp", "Hand")}
    assert all(26 * 60 < alarm.entry.at_s < alarm.ended.at_s < 55 * 60 and alarm.told for alarm in alarms)
    assert study.simulated
