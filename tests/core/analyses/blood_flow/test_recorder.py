import time

import numpy as np
import pytest

from core.acquisition import run as run_module
from core.acquisition.run import Run
from core.acquisition.source import Block, Capabilities, Setup, Source, Stream
from core.analyses.blood_flow.recorder import GasChanges, WashoutCollector
from core.simulation import SimulatedPatient, SimulatedSource
from core.simulation.modalities.hydrogen import TIMETABLE
from storage.library.protocol_files import shipped_protocol

PROTOCOL = shipped_protocol("blood-flow")
CHANGES = GasChanges(1, 6)


class Polarograph(Source):
    """One electrode with a flow of 20 over a zero level of 40 mV, with hum if the rate can carry it."""

    def __init__(self, rate_hz, block, lost_s=(0, 0), saturated_from_min=1, waits=False):
        self.rate_hz, self.block, self.lost_s, self.saturated_from_min = rate_hz, block, lost_s, saturated_from_min
        self.position, self.waits = 0, waits

    def capabilities(self, setup):
        return Capabilities()

    def start(self, setup):
        return Stream(channels=("Electrode 1",), rate_hz=self.rate_hz)

    def read(self, timeout_s):
        if self.waits and self.position == 1:
            self.waits -= 1
            time.sleep(0.01)
            return Block(samples=np.empty((1, 0)), first_sample=1)
        while self.lost_s[0] <= self.position / self.rate_hz < self.lost_s[1]:
            self.position += self.block
        first, self.position = self.position, self.position + self.block
        minutes = np.arange(first, self.position) / self.rate_hz / 60
        hum = 30 * np.sin(2 * np.pi * 3000 * minutes) * (self.rate_hz > 100)
        mv = 40 + 500 * (minutes >= self.saturated_from_min) * np.exp(-0.2 * np.maximum(minutes - 6, 0)) + hum
        return Block(samples=1000 * mv[None], first_sample=first)

    def stop(self):
        pass


def recorded(source, changes=CHANGES, step=0):
    run = Run(source, Setup(protocol=PROTOCOL, step=PROTOCOL.steps[step], side=None), WashoutCollector(changes))
    run.execute()
    assert not run.fault
    return run.collector


@pytest.mark.parametrize(("rate_hz", "block"), [(1 / 15, 1), (1, 7), (10, 33), (256, 4001)])
def test_any_rate_gives_a_reading_every_15_s_until_a_tenth_of_the_peak(rate_hz, block):
    collector = recorded(Polarograph(rate_hz, block))
    trial = collector.trial("Trial")
    assert np.diff(trial.times_min) == pytest.approx(0.25)
    assert (trial.times_min[0], trial.times_min[-1]) == pytest.approx((-6, 11.75))
    assert trial.electrodes[0].zero == pytest.approx(40)
    assert trial.clearances[0].flow == pytest.approx(20, abs=0.01)
    assert not collector.cautions()


def test_the_wait_between_the_samples_of_a_slow_source_is_no_fault(monkeypatch):
    monkeypatch.setattr(run_module, "STALL_S", 0.001)
    assert recorded(Polarograph(1 / 15, 1, waits=3)).trial("Trial").clearances[0].acceptable


def test_lost_samples_leave_out_readings_without_shifting_the_rest():
    trial = recorded(Polarograph(10, 10, lost_s=(500, 560))).trial("Trial")
    assert np.diff(trial.times_min).max() == pytest.approx(1.25)
    assert trial.clearances[0].flow == pytest.approx(20, abs=0.01)


def test_first_readings_that_hold_hydrogen_are_no_zero_level():
    assert recorded(Polarograph(1, 15, saturated_from_min=0)).trial("Trial").electrodes[0].zero is None


def test_a_recording_without_marks_ends_and_says_so():
    collector = recorded(Polarograph(1, 600), GasChanges())
    assert "was not marked" in collector.cautions()[0]
    assert collector.trial("Trial").times_min[-1] == 180


def test_the_simulated_animals_flows_are_recovered_and_halve_under_the_cooled_saddle():
    source = SimulatedSource(SimulatedPatient(seed=3))
    baseline, cooled = (
        np.array([fit.flow for fit in recorded(source, TIMETABLE, step).trial("Trial").clearances]) for step in (0, 1)
    )
    truth = source.model(Setup(protocol=PROTOCOL, step=PROTOCOL.steps[0], side=None)).flows
    assert baseline == pytest.approx(truth, rel=0.08)
    assert cooled / baseline == pytest.approx([1, 1, 0.5, 0.5], rel=0.25)
