from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.acquisition.sample_clock import SampleClock
from core.acquisition.source import SourceError
from core.acquisition.timeline import Timeline
from core.acquisition.trigger_channel import TriggerChannel
from core.acquisition.trigger_pace import pace_doubt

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


@pytest.mark.parametrize("maker", ["Brain Products", "BioSemi", "a held button"])
@given(cuts=st.sets(st.integers(1, 20_499), max_size=9))
@settings(max_examples=5)
def test_the_makers_code_channels_give_one_trigger_a_stimulus(maker, cuts):
    codes, late = channel("code"), np.arange(20_500) > 9000
    values = {
        "Brain Products": np.where(np.diff(codes, prepend=0) != 0, codes, -1),
        "BioSemi": codes + 0x10FF00 + 0x10000 * late - 2**23,
        "a held button": codes + 256 * (late & (np.arange(20_500) < 12_000)),
    }[maker]
    finder, starts = TriggerChannel("code", 10_000, 0.1), [0, *sorted(cuts)]
    found = [
        t for part, start in zip(np.split(values, starts[1:]), starts, strict=True) for t in finder.feed(part, start)
    ]
    assert [(t.sample, t.label) for t in found if t.label != "256"] == [
        (at, str(101 + n % 2)) for n, at in enumerate(ONSETS)
    ]


@pytest.mark.parametrize("lost_chunks", [0, 3])
def test_a_marker_with_its_samples_stamp_has_no_jitter_and_a_stall_is_no_gap(lost_chunks):
    timeline, rng, found, firsts = Timeline(5000), np.random.default_rng(2), [], []
    for chunk in (n for n in range(200) if not 150 <= n < 150 + lost_chunks):
        read_s = max(
            100 + (chunk + 1) / 50 + rng.uniform(0, 0.002), (102.06 + chunk / 7919) * (chunk >= 100)
        )  # 50 ms late, once.
        stamps = read_s - np.arange(99, -1, -1) / 5000
        timeline.add_markers([(stamps[37], "S1")] if chunk < 150 else [])
        firsts += [(first, first + part.shape[1]) for first, part in timeline.add_samples(np.zeros((1, 100)), stamps)]
        found += timeline.triggers()
    assert [trigger.sample for trigger in found] == list(range(37, 15_000, 100))
    gaps = [later[0] - earlier[1] for earlier, later in pairwise(firsts) if later[0] != earlier[1]]
    assert gaps == pytest.approx([100 * lost_chunks] * bool(lost_chunks), abs=10)


def test_triggers_are_checked_against_the_stimulus_rate():
    steady_s = np.arange(40) / 10
    assert not pace_doubt(steady_s, 9.8, rate_is_set=True)
    assert not pace_doubt(steady_s, 2)
    assert "came at 10 a second, but the test's stimuli at 5" in pace_doubt(steady_s, 5, rate_is_set=True)
    assert "follow another at once" in pace_doubt([*steady_s, *(steady_s + 0.002)], 9.8, rate_is_set=True)
