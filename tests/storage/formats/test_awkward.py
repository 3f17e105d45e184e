"""Traits of files from other laboratories: in tables, in the standards' less known clauses, and in sloppy headers."""

from datetime import datetime, timedelta

import edfio
import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from core.errors import FieldError
from core.ingest.epoching import selected
from core.recording import Selection
from storage.formats import read_recording
from storage.formats.reading import ReadOptions
from tests.support.files import bump, write_edf, write_table

TIMES_MS = (np.arange(100) / 10 - 2).round(1)
WAVE = np.round(8000 * bump(TIMES_MS, 4, 1) + 12 * np.sin(9 * TIMES_MS))
ROWS = np.column_stack([TIMES_MS, WAVE, WAVE / 2]).tolist()


@pytest.fixture
def table(tmp_path):
    return lambda rows, separator=",", **options: read_recording(
        write_table(tmp_path / "a.csv", rows, separator), ReadOptions(**options)
    )


@pytest.mark.parametrize(("mark", "separator"), [(".", ";"), (",", ";"), (",", "\t"), ("'", ";"), ("\u202f", ";")])
def test_thousands_marks(table, mark, separator):
    rows = [[100 * n, f"{int(uv):,}".replace(",", mark)] for n, uv in enumerate(WAVE)]
    assert list(table([["time (us)", "APB (uV)"], *rows], separator).traces[0].samples) == list(WAVE)


@pytest.mark.parametrize(
    "headings",
    [
        [["", "Left", "Right"], ["time (ms)", "Wrist (uV)", "Wrist (uV)"]],
        [["time (ms)", "Wrist (uV)", "Wrist (uV)"], ["", "Left", "Right"]],
        [["Side", "L", "R"], ["time", "Wrist", "Wrist"], ["ms", "uV", "uV"]],
        [["time", "Left", "Right"], ["", "Wrist", "Wrist"], ["ms", "uV", "uV"]],
        [["Gain", 100, 100], ["Sweeps", 1, 1], ["time (ms)", "L Wrist (uV)", "R Wrist (uV)"]],
        [["time (ms)", "L Wrist (uV)", "R Wrist (uV)"], ["Gain", 100, 100], ["", 100, 100]],
    ],
)
def test_rows_above_the_samples_describe_traces_and_are_never_samples(table, headings):
    traces = table([*headings, *ROWS]).traces
    assert [(t.side, "Wrist" in t.label, t.start_ms) for t in traces] == [("left", True, -2), ("right", True, -2)]
    assert list(traces[0].samples) == list(WAVE)


def test_a_merged_heading_and_a_row_of_levels(table):
    headings = [["", "Left", ""], ["time (ms)", "a (uV)", "b (uV)"], ["Level (dB)", 80, 60]]
    assert [(t.side, t.level) for t in table([*headings, *ROWS]).traces] == [("left", 80), ("left", 60)]


def test_a_rate_and_unit_above_the_table_and_a_row_of_counts(table):
    rows = [["Sample rate: 10 kHz"], ["Unit: mV"], ["a", "b"], [100, 100], *(row[1:] for row in ROWS)]
    first = table(rows).traces[0]
    assert (first.rate_hz, list(first.samples)) == (10_000, list(1000 * WAVE))


@pytest.mark.parametrize("rate_hz", [9000, 7000, 25_000])
def test_rounded_times_lose_no_rows(table, rate_hz):
    recording = table([["t (ms)", "a (uV)"], *([f"{1000 * n / rate_hz:.1f}", n % 7] for n in range(900))])
    assert (recording.traces[0].rate_hz, len(recording.traces[0].samples), recording.warnings) == (rate_hz, 900, ())


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S.%f", "%H:%M:%S,%f"])
def test_clock_times_across_midnight(table, form):
    began = datetime(2020, 3, 27, 23, 59, 59, 950_000)
    rows = [[(began + timedelta(milliseconds=n)).strftime(form), uv] for n, uv in enumerate(WAVE)]
    (trace,) = table([["TIME_1", "RE_1 (uV)"], *rows], ";").traces
    assert (trace.rate_hz, list(trace.samples), trace.acquisition.stimulus_time_known) == (1000, list(WAVE), False)


def test_sweeps_one_under_another(table):
    rows = [[level, *row[:2]] for level, length in ((80, 100), (60, 70)) for row in ROWS[:length]]
    traces = table([["Level (dB)", "time (ms)", "ABR (uV)"], *rows]).traces
    assert [(t.level, t.start_ms, len(t.samples)) for t in traces] == [(80, -2, 100), (60, -2, 70)]
    bare = table(ROWS * 2, unit="uV", time_unit="ms").traces
    assert [len(trace.samples) for trace in bare] == [100] * 4


def test_options_that_contradict_a_table_or_do_not_apply_to_it(table):
    rows = [["time (s)", "a (uV)", "b (uV)"], *ROWS]
    recording = table(rows, time_unit="ms", selection=Selection(band_hz=(1, 100)))
    assert (recording.traces[0].rate_hz, "taken as ms as asked" in recording.warnings[0]) == (10_000, True)
    assert "not used: the band" in selected(recording, None).warnings[-1]


def test_unequal_sweeps_are_averaged_as_far_as_they_all_go(table):
    rows = [["time (ms)", "sweep 1 (uV)", "sweep 2 (uV)"], *ROWS[:80], *([*row[:2], ""] for row in ROWS[80:])]
    (average,) = selected(table(rows, selection=Selection(traces_are="sweeps")), None).traces
    assert (len(average.samples), average.acquisition.sweeps) == (80, 2)


def edf(tmp_path, label="Cz", seconds=3, events=(), **keywords):
    """Record n holds 10 n µV, and 50 more at its tenth sample."""
    return write_edf(
        tmp_path / "a.edf", [label], 100, seconds, lambda n: 10 * n + 50 * (np.arange(100) == 10), events, **keywords
    )


@pytest.mark.parametrize(
    "micro", [b"\xb5", b"\xc2\xb5", b"\xce\xbc", b"\x83\xca", b"\xe6", b"\xa6\xcc", b"mc", b"micro"]
)
def test_the_spellings_of_micro(tmp_path, micro):
    (signal,) = read_recording(edf(tmp_path, unit=(micro + b"V").decode("latin-1"))).continuous.signals
    assert (signal.unit, signal.read(10, 11)[0]) == ("µV", approx(50))


@pytest.mark.parametrize("unit", [".V", "?V"])
def test_a_lost_prefix_is_asked_for(tmp_path, unit):
    with pytest.raises(FieldError, match="give the unit"):
        selected(read_recording(path := edf(tmp_path, unit=unit)), None)
    assert read_recording(path, ReadOptions(unit="mV")).continuous.signals[0].read(10, 11) == approx([50_000])


def test_an_edf_with_a_date_for_its_version_that_was_cut_short(tmp_path):
    (path := edf(tmp_path)).write_bytes(b"20190304" + path.read_bytes()[8:-10])
    recording = read_recording(path)
    assert (recording.continuous.duration_s, "2 of 3" in recording.warnings[0]) == (2, True)


@pytest.mark.parametrize("starts_s", [[0, 1], [0, 14]])
def test_edf_sweeps_with_their_sites(tmp_path, starts_s):
    events = [(starts_s[0] + 0.05, "Stimulus_wrist"), (starts_s[1] + 0.05, "Stimulus_elbow")]
    traces = selected(read_recording(edf(tmp_path, "NC R_APB", 2, events, starts_s=starts_s)), None).traces
    assert [(t.label, t.side, t.start_ms, round(t.samples[0])) for t in traces] == [
        ("NC R_APB wrist sweep 1", "right", -50, 0),
        ("NC R_APB elbow sweep 2", "right", -50, 10),
    ]


def test_an_edf_stimulus_may_precede_its_record(tmp_path):
    path = edf(tmp_path, "EP Oz", 3, [(3 * n, "Stimulus") for n in range(3)], starts_s=[0.02, 3.02, 6.02], kind="EDF+D")
    chosen = Selection(triggers={"Stimulus": ""}, epoch_ms=(20, 500))
    (average,) = selected(read_recording(path, ReadOptions(selection=chosen)), None).traces
    assert (average.acquisition.sweeps, average.times_ms[average.samples.argmax()]) == (3, 120)
    assert [trace.start_ms for trace in selected(read_recording(path), None).traces] == [20] * 3


def test_a_calibrated_status_channel_and_a_bad_stretch(tmp_path):
    codes = np.repeat([0, 1, 0, 2, 0.0], 20)
    signals = [edfio.EdfSignal(codes, 100, label="Status", physical_range=(0, 255))]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(0.25, 0.5, "BAD_blink")]).write(tmp_path / "a.edf")
    continuous = read_recording(tmp_path / "a.edf").continuous
    assert [(e.time_s, e.label) for e in continuous.events if e.channel] == [(0.2, "1"), (0.6, "2")]
    assert [(bad.from_s, bad.to_s) for bad in continuous.bad] == [(0.25, 0.75)]


def test_biosemi_idle_inputs_and_a_pause(tmp_path):
    status, limits = 0x10FF00 + np.repeat([0, 7, 0, 0x10000, 0, 0.0], 50), (-(2**23), 2**23 - 1)
    signal = edfio.BdfSignal(status, 100, label="Status", physical_range=limits, digital_range=limits)
    edfio.Bdf([signal]).write(tmp_path / "a.bdf")
    continuous = read_recording(tmp_path / "a.bdf").continuous
    assert (continuous.event_counts, [gap.time_s for gap in continuous.gaps]) == ({"7": 1}, [1.5])


def brainvision(folder, markers, content=None, more="DataFormat=BINARY"):
    (folder / "a.eeg").write_bytes(content or np.arange(400, dtype="<i2").tobytes())
    listed = "".join(f"Mk{n}={marker}\n" for n, marker in enumerate(markers, 1))
    (folder / "a.vmrk").write_text(f"[Marker Infos]\n{listed}")
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Channel Infos]\nCh1=Cz\nCh2=Pz\n[Common Infos]\n"
        f"DataFile=a.eeg\nNumberOfChannels=2\nSamplingInterval=1000\n{more}\n"
    )
    return read_recording(folder / "a.vhdr")


def test_brainvision_markers_have_types_lengths_and_stray_commas(tmp_path):
    markers = ["Stimulus,1,11,1,0", "Response,1,21,1,0", "Comment,a, b,31,1,0", "Bad Interval,x,41,10,2"]
    continuous = brainvision(tmp_path, markers).continuous
    assert [event.label for event in continuous.events] == ["Stimulus/1", "Response/1", "a, b"]
    assert [(bad.from_s, bad.to_s, bad.channel) for bad in continuous.bad] == [(0.04, 0.05, "Pz")]


def test_brainvision_segments_text_and_a_lost_end(tmp_path):
    segments = ["New Segment,,1,1,0", "Time 0,,21,1,0", "New Segment,,101,1,0", "Time 0,,121,1,0"]
    traces = selected(brainvision(tmp_path, segments), None).traces
    assert [(t.start_ms, len(t.samples), t.samples[0]) for t in traces[::2]] == [(-20, 100, 0), (-20, 100, 200)]
    text = brainvision(tmp_path, [], b"1.5,2.5\n3.5,4.5\n", "DataFormat=ASCII\n[ASCII Infos]\nDecimalSymbol=.")
    assert list(text.continuous.signals[1].read(0, 2)) == [2.5, 4.5]
    cut = brainvision(tmp_path, [], bytes(399))
    assert (cut.continuous.signals[0].length, "cut short" in cut.warnings[0]) == (99, True)


def test_wfdb_packed_uncalibrated_and_invalid(tmp_path):
    pytest.importorskip("wfdb")

    def signal(form, content, frames=2):
        (tmp_path / "a.dat").write_bytes(content)
        (tmp_path / "a.hea").write_text(f"a 1 1000 {frames}\na.dat {form} 12 0 0 0 0 EMG\n")
        (found,) = read_recording(tmp_path / "a.hea").continuous.signals
        return found.unit, found.rate_hz, list(np.nan_to_num(found.read(0, found.length), nan=-1))

    packed = bytes([1, 0, 2, 3, 0, 4])
    assert signal("212x2 1/uV", packed) == signal("212x2 1/uV", packed, frames=9) == ("µV", 2000, [1, 2, 3, 4])
    assert signal("212 0", packed, frames=4) == ("uncalibrated", 1000, [1, 2, 3, 4])
    assert signal("32 1/uV", np.array([5, -(2**31)], "<i4").tobytes()) == ("µV", 1000, [5, -1])


@pytest.mark.parametrize("epochs", [1, 4])
def test_eeglab_averages_and_epochs_that_hold_responses(tmp_path, epochs):
    pytest.importorskip("mne")
    from scipy.io import savemat

    listed = [
        (kind, 100.0 * n + at, n + 1.0) for n in range(epochs) for kind, at in (("target", 21), ("rt", 60))[: 1 + n % 2]
    ]
    events = np.array(listed, dtype=[("type", "O"), ("latency", "O"), ("epoch", "O")])
    eeg = {"nbchan": 1.0, "trials": float(epochs), "pnts": 100.0, "srate": 1000.0, "xmin": -0.02, "xmax": 0.079}
    eeg |= {"data": np.repeat(WAVE[None, :, None], epochs, 2), "chanlocs": {"labels": "Pz"}, "event": events}
    savemat(tmp_path / "a.set", {"EEG": eeg}, appendmat=False)
    (trace,) = read_recording(tmp_path / "a.set").traces
    assert (trace.site, trace.start_ms, trace.acquisition.sweeps or 1, list(trace.samples)) == (
        "target",
        -20,
        epochs,
        list(WAVE),
    )


def test_cfts_halves_and_a_masking_series(table):
    header = [[":SW EAR: L", "SW FREQ: 16", "SAMPLE (usec): 40"], [":LEVELS:-Inf;50;"], [":DATA"]]
    traces = table([*header, *(row[1:] for row in ROWS)], "\t").traces
    assert [(t.label, t.level, t.control) for t in traces if t.included] == [
        ("unmasked", None, False),
        ("masker 50 dB", None, False),
    ]
    assert (list(traces[0].samples), list(traces[2].samples)) == (list(WAVE[:50]), list(WAVE[50:]))
