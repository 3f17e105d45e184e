from dataclasses import replace

import numpy as np
import pytest

from core.acquisition import replay
from core.acquisition.replay import ReplaySource
from core.acquisition.source import SourceError
from core.acquisition.wiring import Connections, Harness, Input, Lead, Wiring, proposed_connections
from core.recording import Gap
from core.trace import Side
from tests.support.amplifier import averaged, continuous_of, setup_of

RATE_HZ, CLICKS = 5000, range(500, 40_000, 1000)
WIRING = Wiring(connections=Connections(leads={"Cz–Ai": Lead("Cz", "A1")}), markers_exact=True)


def unfiltered(count, side=Side.LEFT):
    return setup_of("baep", side, count=count, low_cut_hz=None, high_cut_hz=None, weighting="plain", reject_uv=None)


def numbered(wiring=WIRING, *, missing=slice(0), gaps=(), **options):
    """The nth click is answered, 4 ms later, by n µV at the vertex."""
    inputs = np.zeros((3, 40_000)) + np.array([[0], [-1], [-2]])
    inputs[0, np.add(CLICKS, 20)] = np.arange(1, 41)
    inputs[:, missing] = np.nan
    continuous = continuous_of(inputs, RATE_HZ, ["Cz", "A1", "A2"], [(click, "S 1") for click in CLICKS], gaps)
    return ReplaySource(continuous, wiring, "test.edf", **options)


def at_4_ms(run):
    trace = run.traces()[0]
    return trace.samples[trace.between(4, 4)][0]


def test_a_second_run_goes_on_with_other_sweeps_until_the_file_ends():
    source = numbered()
    first, second = averaged(source, unfiltered(10)), averaged(source, unfiltered(100))
    assert at_4_ms(first) == pytest.approx(5.5 + 1)
    assert second.traces()[0].acquisition.sweeps in (29, 30)
    assert at_4_ms(second) >= 25.5 + 1
    assert "played to its end" in averaged(source, unfiltered(10)).fault


@pytest.mark.parametrize("damage", [{"missing": slice(2530, 2540)}, {"gaps": (Gap(2530 / RATE_HZ, 2.0),)}])
def test_a_sweep_across_a_hole_is_left_out_and_the_hole_reported(damage):
    run = averaged(numbered(**damage), unfiltered(4))
    assert at_4_ms(run) == pytest.approx(np.mean([1, 2, 4, 5]) + 1)
    assert "gap" in " ".join(run.cautions())


def test_each_side_has_its_own_inputs_and_the_unit_and_delay_apply():
    right = Connections(leads={"Cz–Ai": Lead("Cz", "A2")})
    wiring = replace(WIRING, right=right, uv_per_unit=0.5, delay_ms=1.0)
    trace = averaged(numbered(wiring), unfiltered(1, Side.RIGHT)).traces()[0]
    assert (trace.times_ms[trace.samples.argmax()], trace.samples.max()) == pytest.approx((3, 0.5 * (1 + 2)))


def test_an_input_at_the_stated_range_is_reported_as_clipped():
    wiring = Wiring(connections=Connections(leads={"Cz–Ai": Lead("Cz")}), range_uv=3)
    assert "clipped" in " ".join(averaged(numbered(wiring), unfiltered(4)).cautions())


def test_real_time_follows_the_clock(monkeypatch):
    class Clock:
        now_s = 0.0

        def monotonic(self):
            return self.now_s

        def sleep(self, seconds):
            self.now_s += seconds

    monkeypatch.setattr(replay, "time", clock := Clock())
    averaged(numbered(real_time=True), unfiltered(10))
    assert clock.now_s == pytest.approx(CLICKS[9] / RATE_HZ, abs=0.05)


@pytest.mark.parametrize(
    ("lead", "words"), [(Lead("Fz"), "no input “Fz”"), (Lead("Cz", "Cz"), "flat"), (Lead("Counts"), "what unit")]
)
def test_wiring_that_cannot_record_is_refused(lead, words):
    wiring = Wiring(connections=Connections(leads={"Cz–Ai": lead}))
    with pytest.raises(SourceError, match=words):
        Harness(wiring, [Input("Cz", 1.0), Input("Counts")], unfiltered(1), RATE_HZ)


def test_only_plain_names_are_connected_unasked():
    inputs = [Input(label) for label in ("EEG Cz", "A1", "contra", "TRIGGER")]
    proposed = proposed_connections(unfiltered(1).protocol, inputs)
    assert proposed == Connections(leads={"Cz–Ac": Lead("contra")}, trigger_input="TRIGGER")
