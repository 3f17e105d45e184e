"""From a continuous recording to averages, and to lines on the screen."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from core.dsp.envelope import Envelope
from core.dsp.filters import band_pass
from core.dsp.long_filter import band_pass_long
from core.errors import FieldError
from core.ingest.epoching import selected
from core.recording import Continuous, Event, Gap, Recording, Selection
from storage.formats.binary import loaded_signal
from storage.library.protocol_files import shipped_protocol

RATE_HZ = 1000
NOISE = np.random.default_rng(0).normal(0, 5, (2, 200_000))
TRIGGERS = np.arange(300, 199_500, 997)


def recording_of(rows=NOISE, gaps=(), labels=("EEG Cz-Ref", "A1", "Trig"), **selection):
    signals = tuple(loaded_signal(label, "µV", RATE_HZ, values) for label, values in zip(labels, rows, strict=False))
    events = tuple(Event(at / RATE_HZ, "odd" if n % 2 else "even") for n, at in enumerate(TRIGGERS))
    usual = {"triggers": {"odd": "all", "even": "all"}, "epoch_ms": (-20, 100)}
    return Recording(
        format="test", continuous=Continuous(signals, events, gaps), selection=Selection(**usual | selection)
    )


def sweeps_of(values, triggers=TRIGGERS):
    return values[triggers[:, np.newaxis] + np.arange(-20, 100)]


@pytest.mark.parametrize("band_hz", [(1, 30), (100, 450), (10, None), (None, 200)])
def test_the_long_filter_equals_scipy(band_hz):
    values = NOISE[0, :20_011] + 500
    expected = band_pass(np.pad(values, 5000, "reflect"), RATE_HZ, *band_hz)[5000:-5000]
    np.testing.assert_allclose(band_pass_long(values, RATE_HZ, *band_hz), expected, atol=1e-4)


def test_a_derivation_filtered_in_stretches_equals_one_filtered_whole():
    trace = selected(recording_of(band_hz=(10, 200)), None).traces[0]
    (derived,) = selected(recording_of(channels=("cz - a1",), triggers={"odd": ""}, band_hz=(10, 200)), None).traces
    assert trace.samples == approx(sweeps_of(band_pass(NOISE[0], RATE_HZ, 10, 200)).mean(axis=0), abs=1e-5)
    expected = sweeps_of(band_pass(NOISE[0] - NOISE[1], RATE_HZ, 10, 200), TRIGGERS[1::2])
    assert derived.samples == approx(expected.mean(axis=0), abs=1e-5)
    assert derived.halves[0] == approx(expected[::2].mean(axis=0), abs=1e-5)
    assert (derived.start_ms, derived.acquisition.sweeps, derived.channel) == (-20, 100, "EEG Cz-Ref–A1")


def test_no_sweep_or_filter_runs_across_a_gap():
    at = TRIGGERS[50] + 30
    stepped = np.where(np.arange(200_000) < at, 0.0, 5000.0)[np.newaxis]
    gaps = (Gap(at / RATE_HZ, 3.0),)
    (trace,) = selected(recording_of(stepped, gaps, band_hz=(1, 100)), None).traces
    assert (trace.acquisition.sweeps, trace.acquisition.rejected) == (len(TRIGGERS) - 1, 1)
    assert np.abs(trace.samples).max() < 1e-6
    with pytest.raises(FieldError, match="cannot run across a gap"):
        selected(recording_of(stepped, gaps, triggers={}), None)


def test_large_and_incomplete_sweeps_are_rejected():
    values = NOISE[:1].copy()
    values[0, TRIGGERS[3] + 10], values[0, TRIGGERS[9] + 10] = 900, np.nan
    (trace,) = selected(recording_of(values, reject_uv=100), None).traces
    kept = sweeps_of(values[0], np.delete(TRIGGERS, [3, 9]))
    assert trace.samples == approx((kept - kept[:, :20].mean(axis=1, keepdims=True)).mean(axis=0))
    assert trace.acquisition.rejected == 2


def test_a_trigger_channel_gives_the_same_average_as_events():
    pulses = NOISE[1] + 5000 * np.convolve(np.isin(np.arange(200_000), TRIGGERS), np.ones(3))[:200_000]
    by_channel = selected(recording_of([*NOISE, pulses], triggers={"trig": ""}), None).traces
    assert [trace.channel for trace in by_channel] == ["EEG Cz-Ref", "A1"]
    assert by_channel[0].samples == approx(selected(recording_of(), None).traces[0].samples)


def test_averages_named_left_and_right_are_sides_and_a_span_limits_them():
    traces = selected(recording_of(NOISE[:1], triggers={"odd": "Left", "even": "right"}, span_s=(0, 10)), None).traces
    assert [(t.side, t.site, t.acquisition.sweeps) for t in traces] == [("left", "", 5), ("right", "", 5)]


@pytest.mark.parametrize(
    ("selection", "words"),
    [
        ({"triggers": {}}, "choose the triggers"),
        ({"triggers": {"S9": ""}}, "the events are “even” × 100"),
        ({"channels": ("Oz",)}, "choose from EEG Cz-Ref, A1"),
        ({"epoch_ms": (50, 10)}, "must end after it starts"),
        ({"band_hz": (1, 600)}, "below 500 Hz"),
        ({"reject_uv": 0.1}, "Every sweep"),
        ({"span_s": (900, 901)}, "between 0 and 200 s"),
    ],
)
def test_a_choice_that_cannot_be_met_says_why(selection, words):
    with pytest.raises(FieldError, match=words):
        selected(recording_of(**selection), shipped_protocol("p300"))


@given(st.sampled_from([0.0005, 0.002, 0.0137, 0.3]), st.lists(st.integers(0, 900), min_size=1, max_size=4))
def test_thinning_keeps_every_peak_wherever_the_page_has_been(column_s, firsts):
    signal = loaded_signal("A", "µV", RATE_HZ, NOISE[0])
    envelope = Envelope(signal, column_s)
    for first in firsts:
        x, values = envelope.points(first, 500)
    fresh_x, fresh = Envelope(signal, column_s).points(first, 500)
    shown = NOISE[0, int(first * column_s * RATE_HZ) + 1 : int((first + 500) * column_s * RATE_HZ) - 1]
    assert (list(x), list(values)) == (list(fresh_x), list(fresh))
    assert len(values) <= 1002
    assert not len(shown) or (values.min() <= shown.min() and values.max() >= shown.max())
