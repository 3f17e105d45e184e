import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.acquisition.sample_clock import SampleClock
from core.acquisition.source import SourceError
from core.acquisition.trigger_channel import TriggerChannel

ONSETS = list(range(3000, 20_000, 1013))


def channel(kind):
    values = np.zeros(20_500)
    for number, onset in enumerate(ONSETS):
        if kind == "copy":  # A photodiode, which goes light and dark in turn.
            values[onset:] += 100 * (-1) ** number
        else:
            values[onset : onset + 12] = 101 + number % 2
    return values if kind == "code" else values + np.random.default_rng(0).normal(0, 1, len(values)) + 4000


@pytest.mark.parametrize("kind", ["code", "pulse", "copy"])
@given(cuts=st.sets(st.integers(1, 20_499), max_size=30))
def test_triggers_fall_on_their_samples_however_the_channel_is_divided(kind, cuts):
    finder, starts = TriggerChannel(kind, 10_000, 0.1), [0, *sorted(cuts)]
    parts = np.split(channel(kind), starts[1:])
    found = [trigger for part, start in zip(parts, starts, strict=True) for trigger in finder.feed(part, start)]
    assert [trigger.sample for trigger in found] == ONSETS
    assert [trigger.label for trigger in found[:2]] == (["101", "102"] if kind == "code" else ["", ""])


def test_an_analogue_input_is_not_taken_for_codes():
    with pytest.raises(SourceError, match="as a pulse"):
        TriggerChannel("code", 10_000, 0.1).feed(channel("pulse")[:200], 0)


def test_a_step_across_a_gap_is_no_trigger():
    finder = TriggerChannel("pulse", 1000, 1, threshold=10)
    assert finder.feed(np.zeros(100), 0) + finder.feed(np.full(100, 50.0), 150) == []


def test_markers_find_their_samples_despite_jitter_and_drift():
    rate_hz, true_hz, rng = 5000, 5000 * (1 + 100e-6), np.random.default_rng(1)
    clock = SampleClock(rate_hz)
    for first in range(0, 300_000, 100):
        stamps = 1e5 + (first + 99) / true_hz + rng.uniform(-1e-3, 1e-3) - np.arange(99, -1, -1) / rate_hz
        assert [part[0] for part in clock.place(stamps)] == [first]
    assert clock.sample_at(1e5 + 299_000 / true_hz) == 299_000  # Uncorrected drift would be 30 samples.


def test_lost_samples_are_counted_from_the_stamps():
    clock, stamps = SampleClock(1000), 50 + np.arange(3000) / 1000
    clock.place(stamps[:1000])
    assert clock.place(np.r_[stamps[1000:1500], stamps[1503:]]) == [(1000, slice(0, 500)), (1503, slice(500, 1997))]
    assert [clock.sample_at(at) for at in (49, 51.2, 52.2)] == [None, 1200, 2200]
    with pytest.raises(SourceError, match="backwards"):
        clock.place(stamps[:10])
