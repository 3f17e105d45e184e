import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.analyses.emg.audio import SignalQueue
from core.analyses.emg.interference import activity_of, epochs_of, turns_in
from core.analyses.emg.level_trigger import triggered_sweeps

SINE = np.sin(2 * np.pi * 100 * np.arange(20_000) / 20_000)


def test_a_sine_has_two_turns_a_cycle_and_its_known_rms():
    found = activity_of(400 * SINE + 1000, 20_000)
    assert (found.rms_uv, found.turns_per_s, found.amplitude_uv) == pytest.approx((400 / 2**0.5, 200, 800))
    assert [epoch.turns_per_s for epoch in epochs_of(400 * SINE, 20_000, 250)] == [200] * 4


def test_ripples_below_100_uv_are_not_turns():
    ripple = 45 * np.sin(2 * np.pi * 3000 * np.arange(20_000) / 20_000)
    assert activity_of(400 * SINE + ripple, 20_000).turns_per_s == 200
    assert activity_of(ripple, 20_000).amplitude_uv is None


@given(st.lists(st.integers(-300, 300), min_size=2, max_size=60))
def test_turns_alternate_by_at_least_the_threshold_and_ignore_polarity(values):
    samples = np.array(values, dtype=float)
    turns = turns_in(samples)
    swings = np.diff(samples[turns])
    assert np.all(np.abs(swings) >= 100)
    assert np.all(swings[1:] * swings[:-1] < 0)
    assert turns.tolist() == turns_in(-samples).tolist()


def test_a_potential_triggers_once_and_only_on_the_side_of_the_level():
    samples = np.zeros(10_000)
    samples[[2000, 2020, 6000]], samples[4000] = -500, 500
    sweeps, start_ms = triggered_sweeps(samples, 10_000, -300, 20)
    assert (start_ms, sweeps[:, 80].tolist()) == (-8, [-500, -500])


def test_sound_keeps_its_pitch_across_blocks():
    queue = SignalQueue(48_000)
    assert not queue.render(100).any()
    for block in np.array_split(SINE[:4000], 7):
        queue.add(block, 20_000)
    heard = queue.render(6000)
    np.testing.assert_allclose(
        heard[3:], np.sin(2 * np.pi * 100 * (np.arange(3, 6000) / 48_000 - 1 / 20_000)), atol=1e-3
    )


def test_real_muscles_rank_as_the_textbooks_say(real, dawson):
    values = {}
    for name in ("healthy", "myopathy", "neuropathy"):
        code, out, _ = dawson("analyze", "turns-amplitude", real / f"emg-needle-physionet/emg_{name}.hea", "--json")
        assert code == 0
        values[name] = {key: item["value"] for key, item in json.loads(out)["values"].items()}
    assert values["healthy"]["rms"] == pytest.approx(81.6, abs=0.1)
    assert values["myopathy"]["ratio"] > values["healthy"]["ratio"] > values["neuropathy"]["ratio"]
    assert values["neuropathy"]["amplitude_per_turn"] > 2 * values["healthy"]["amplitude_per_turn"]
