"""Triggers in a file's channel, however it holds them."""

import numpy as np
import pytest

from core.ingest.epoching import selected
from core.ingest.triggers import triggers_in
from core.recording import Continuous, Event, Recording, Selection, Stretch
from storage.formats.binary import loaded_signal

ONSETS = list(range(500, 12_000, 1000))
NOISE = np.random.default_rng(0).normal(0, 1, 13_000)


def pulses(*heights, width=10):
    values = np.zeros(len(NOISE))
    for number, onset in enumerate(ONSETS):
        values[onset : onset + width] = heights[number % len(heights)]
    return values


def found(values, unit="code"):
    events = triggers_in(loaded_signal("Trigger", unit, 1000, np.asarray(values, dtype=float)))
    return [round(1000 * event.time_s) for event in events], [event.label for event in events]


@pytest.mark.parametrize(
    "values",
    [
        *(pulses(5000), 5000 - pulses(5000), 5000 - pulses(5000) + NOISE, NOISE - pulses(300), pulses(5000, width=800)),
        pulses(5000, width=800) + NOISE,
        pulses(400, 900, 3000) + NOISE,  # A stimulator's monitor output.
        pulses(5000, width=1) - np.roll(pulses(5000, width=1), 20) + NOISE,  # Through a capacitor.
    ],
    ids=range(8),
)
def test_a_pulse_triggers_as_it_begins(values, monkeypatch):
    monkeypatch.setattr("core.ingest.triggers._STRETCH_SAMPLES", 1505)  # Which ends within a pulse.
    assert found(values, "µV")[0] == ONSETS


@pytest.mark.parametrize(
    "values",
    [
        pulses(1, 4),
        pulses(1, 4) + 0xFF00,  # Unconnected inputs rest high.
        255 - pulses(1, 4),  # The lines go low.
        pulses(1, 4, width=1),
        np.where(np.arange(len(NOISE)) < 500, 0, np.roll(pulses(1, 4, width=1000), 0)),  # Each stands until the next.
    ],
    ids=range(5),
)
def test_codes(values):
    assert found(values) == (ONSETS, ["1", "4"] * 6)


@pytest.mark.parametrize("button", [256, 64])
def test_a_held_button_changes_no_code(button):
    values = pulses(1, 4)
    values[1200:2800] += button
    samples, labels = found(values)
    assert (samples, labels) == (sorted([*ONSETS, 1200]), ["1", str(button), "4", *["1", "4"] * 5])


def test_lines_that_switch_a_sample_apart_give_one_code():
    values = pulses(3)
    values[ONSETS] = 1
    assert found(values) == (ONSETS, ["3"] * 12)


def averaged(triggers, events=(), bad=()):
    signals = loaded_signal("Oz", "µV", 1000, NOISE), loaded_signal("Aux", "", 1000, pulses(1, 4))
    selection = Selection(triggers=triggers, epoch_ms=(-50, 300))
    return selected(
        Recording(format="test", continuous=Continuous(signals, events, bad=bad), selection=selection), None
    )


@pytest.mark.parametrize(("triggers", "sweeps"), [({"aux": ""}, [6, 6]), ({"Aux:4": ""}, [6]), ({"Aux": "all"}, [12])])
def test_each_code_of_any_channel_has_its_own_average(triggers, sweeps):
    assert [trace.acquisition.sweeps for trace in averaged(triggers).traces] == sweeps


def test_no_sweep_touches_a_stretch_marked_bad():
    bad = Stretch(0.79, 1.4), Stretch(2.8, 3.45), Stretch(0, 13, channel="Cz")
    recording = averaged({"Aux": "all"}, bad=bad)
    assert (recording.traces[0].acquisition.sweeps, "marked bad were left out: 1" in recording.warnings[0]) == (
        11,
        True,
    )


def test_both_edges_of_a_pulse_as_events_are_warned_of():
    events = tuple(Event((onset + later) / 1000, "edge") for onset in ONSETS for later in (0, 10))
    assert "12 of 24 triggers follow another at once" in averaged({"edge": ""}, events).warnings[0]
