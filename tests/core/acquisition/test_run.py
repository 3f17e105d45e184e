from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.acquisition import run as run_module
from core.acquisition.averaging import AveragingCollector
from core.acquisition.guard import StimulatorGuard, gives
from core.acquisition.reaveraging import Reaveraging, with_reaveraged
from core.acquisition.run import Run, State
from core.acquisition.series import SeriesCollector
from core.acquisition.source import Pulse, Setup, Stimulator
from core.acquisition.trials import trials_at, with_trial
from core.errors import DawsonError
from core.planning.sites import sites_in
from core.processing.operations import smoothed, with_processed, with_raw_traces
from core.protocol.recording import Stimulus
from core.study import Study
from core.trace import Side
from storage.library.protocol_files import shipped_protocol
from tests.support.bench_source import WatchedSource


def setup_of(name, **sweep):
    protocol = shipped_protocol(name)
    protocol = replace(protocol, sweep=replace(protocol.sweep, **sweep))
    return Setup(protocol=protocol, step=protocol.steps[0], side=Side.RIGHT)


def finished(source, setup, level=None, collector=None, **options):
    stimulator = source.capabilities(setup).stimulator
    guard = stimulator and StimulatorGuard(source, stimulator)
    level = source.bedside(setup).level if level is None else level
    run = Run(source, setup, collector or AveragingCollector(), guard, level=level, seed=0, **options)
    run.execute()
    assert run.state is State.ENDED
    return run


class Recorder:
    name = "Recorder"

    def __init__(self):
        self.queue = []
        self.stimulate, self.halt = self.queue.append, self.queue.clear


@given(st.lists(st.one_of(st.floats(-50, 200), st.just(np.nan), st.sampled_from(["halt", "pause", "arm", "deliver"]))))
def test_whatever_is_asked_the_patient_never_gets_more_than_the_cap_or_one_step_more(actions):
    source = Recorder()
    guard, last = StimulatorGuard(source, Stimulator(unit="mA", max_level=100, max_step=10)), 0.0
    guard.limit(35)
    guard.arm()
    for action in [*actions, "deliver"]:
        if action == "deliver":
            while source.queue:
                level = source.queue.pop(0).level
                assert 0 <= level <= min(last + 10, 35)
                guard.confirm(last := level)
        elif isinstance(action, str):
            getattr(guard, action)()
            last = 0.0 if action == "halt" else last
            assert action == "arm" or (not source.queue and guard.give(Pulse(at_s=0, level=1)) is None)
        elif 0 <= action <= 35:
            guard.give(Pulse(at_s=0, level=action))
        else:
            with pytest.raises(DawsonError, match="between 0 and 35 mA"):
                guard.give(Pulse(at_s=0, level=action))


def test_a_current_stimulator_is_never_driven_for_a_sound_or_a_pattern():
    current = Stimulator(unit="mA", max_level=100, max_step=10)
    others = (Stimulus(kind="click", unit="dB", level=70), Stimulus(kind="checkerboard"), Stimulus())
    assert not any(gives(current, stimulus) for stimulus in others)
    assert gives(current, Stimulus(kind="electrical", unit="mA"))
    with pytest.raises(DawsonError, match="in V, but the stimulator works in mA"):
        gives(current, Stimulus(kind="electrical", unit="V"))


def test_pulses_lead_up_to_the_level_and_only_those_at_it_count():
    source = WatchedSource()
    run = finished(source, setup_of("sensory-median"), level=25)
    step = run.guard.max_step
    assert source.levels == [*np.arange(step, 25, step), *[25] * 10]
    assert [(trace.level, trace.acquisition.sweeps) for trace in run.traces()] == [(25, 10)]


def test_a_train_begins_after_a_rest_and_keeps_its_pace():
    source = WatchedSource()
    finished(source, setup_of("repetitive-stimulation"), level=25, collector=SeriesCollector())
    intervals_s = np.diff([trigger.sample for trigger in source.given]) / 25_000
    assert intervals_s[-10] >= 10
    assert intervals_s[-9:] == pytest.approx(1 / 3, abs=1e-4)


@pytest.mark.parametrize(
    ("fault", "words"),
    [("vanish", "unplugged"), ("stall", "has sent nothing"), ("nan", "not numbers"), ("crash", "bus error")],
)
def test_a_fault_ends_the_run_stops_the_stimulator_and_keeps_the_sweeps(fault, words, monkeypatch):
    monkeypatch.setattr(run_module, "STALL_S", 0.05)
    source = WatchedSource(fault, fails_after=20)
    run = finished(source, setup_of("median-sep"))
    assert words in run.fault
    assert words in run.cautions()[0]
    assert not source.queued
    assert not run.guard.within_reach(run.guard.max_step + 1)
    assert [15 <= trace.acquisition.sweeps <= 20 for trace in run.traces()] == [True] * 3


def test_a_gap_costs_only_its_own_sweep_and_is_reported():
    run = finished(WatchedSource("gap", fails_after=5), setup_of("median-sep", count=12))
    assert not run.fault
    assert run.traces()[0].acquisition.sweeps == 12
    assert "1 gap" in " ".join(run.cautions())


def test_a_run_stops_at_its_noise_target():
    run = finished(WatchedSource(noise=1), setup_of("median-sep", stop_at_noise_uv=0.5))
    tally = run.collector.tally()
    assert tally.note == "Noise target reached."
    assert 0.4 < tally.noise_uv <= 0.5


def test_a_run_stops_at_a_response_but_not_without_one():
    setup = setup_of("median-sep", stop_on_response=True, count=120)
    with_response, without = (finished(WatchedSource(noise=0.5), setup, level).collector.tally() for level in (8, 0.5))
    assert (with_response.note, with_response.confidence) == ("Response detected.", 1)
    assert with_response.accepted < 120
    assert (without.note, without.accepted) == ("Sweep count reached.", 120)


def test_nobody_is_stimulated_on_and_on_while_every_sweep_is_rejected():
    source = WatchedSource()
    run = finished(source, setup_of("baep", reject_uv=0.01))
    assert len(source.given) < 220
    assert "rejected sweeps in a row" in run.collector.tally().note


def test_the_gain_is_fitted_and_widened_after_clipping_which_is_reported():
    setup = setup_of("motor-median", count=6)
    setup = replace(setup, protocol=replace(setup.protocol, display=replace(setup.protocol.display, uv_per_div=100)))
    run = finished(WatchedSource(), setup, level=30, collector=SeriesCollector())
    peaks_uv = [np.abs(trace.samples[trace.between(2, 20)]).max() for trace in run.traces()]
    assert peaks_uv[0] == 2000
    assert peaks_uv[-1] > 5000
    assert "clipped" in " ".join(run.cautions())


def test_a_sweep_delay_moves_the_window_and_not_the_response():
    whole, delayed = (
        finished(WatchedSource(noise=0), setup_of("median-sep", count=2, start_ms=start_ms)).traces()[0]
        for start_ms in (-5, 12)
    )
    assert delayed.start_ms == 12
    np.testing.assert_allclose(delayed.samples[:300], whole.samples[170:470], atol=1e-6)


@pytest.fixture(scope="module")
def kept():
    setup = setup_of("baep", count=40, keep_sweeps=True, reject_uv=None)
    stimulus = replace(setup.protocol.stimulus, polarity="alternating")
    setup = replace(setup, protocol=replace(setup.protocol, stimulus=stimulus))
    return setup, with_trial(
        Study(protocol=setup.protocol),
        sites_in(setup.protocol)[0],
        finished(WatchedSource(noise=1), setup, 70).traces(),
    )


def again(study, **options):
    return with_reaveraged(study, study.included_traces, Reaveraging(**options))


def test_averaging_again_with_the_same_settings_gives_the_same_average(kept):
    _, study = kept
    for before, after in zip(study.traces, again(study, weighting="noise").included_traces, strict=True):
        np.testing.assert_allclose(after.samples, before.samples, atol=1e-12)


def test_a_limit_rejects_on_all_channels_and_a_looser_one_gets_the_sweeps_back(kept):
    _, study = kept
    sweeps = np.array([trace.single_sweeps for trace in study.traces])
    times_ms = study.traces[0].times_ms
    peaks_uv = np.abs(sweeps[..., (times_ms < 0) | (times_ms >= 0.8)]).max(axis=(0, 2))
    strict = again(study, reject_uv=float(np.median(peaks_uv)))
    assert [(t.acquisition.sweeps, t.acquisition.rejected) for t in strict.included_traces] == [(20, 20)] * 2
    loose = again(strict)
    assert [trace.acquisition.sweeps for trace in loose.included_traces] == [40, 40]
    assert len(loose.traces) == 4
    assert [trace.id for trace in with_raw_traces(loose).included_traces] == [trace.id for trace in study.traces]


def test_the_two_polarities_are_averaged_apart(kept):
    _, study = kept
    rarefaction, condensation = (again(study, polarity=p).included_traces[0] for p in ("rarefaction", "condensation"))
    assert (rarefaction.acquisition.polarity, rarefaction.acquisition.sweeps) == ("rarefaction", 20)
    np.testing.assert_allclose(
        (rarefaction.samples + condensation.samples) / 2, again(study).included_traces[0].samples
    )
    with pytest.raises(DawsonError, match="none of the 40 sweeps"):
        again(study, first=41)


def test_a_processed_run_stands_for_its_recording_when_a_step_is_resumed(kept):
    setup, study = kept
    processed = with_processed(study, study.traces, smoothed)
    assert trials_at(processed, setup.side, sites_in(setup.protocol)[0]) == [list(processed.included_traces)]
