"""Public recordings against the values that their descriptions state."""

import csv
from datetime import date

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from core.errors import DawsonError
from core.ingest.epoching import selected
from core.recording import Selection
from core.trace import Side
from storage.formats import read_recording
from storage.formats.reading import ReadOptions


@pytest.fixture
def read(real):
    return lambda name, **options: read_recording(real / name, ReadOptions(**options))


def extreme(traces, from_ms, to_ms, sign=1):
    """Size and time of the peak of the traces' sweep-weighted mean."""
    traces = traces if isinstance(traces, list | tuple) else [traces]
    mean = np.average([t.samples for t in traces], axis=0, weights=[t.acquisition.sweeps or 1 for t in traces])
    within = traces[0].between(from_ms, to_ms)
    at = np.argmax(sign * mean[within])
    return approx((mean[within][at], traces[0].times_ms[within][at]), abs=0.006)


def whole(signal):
    return signal.read(0, signal.length)


def test_smartep(read):
    p3, p8 = read("abr-human-smartep/P3/TEMP-03-60db.TXT"), read("abr-human-smartep/P8/TEMP-08-60db.TXT")
    assert [len(trace.samples) for trace in p3.traces] == [1024] * 9
    assert p3.traces[0].samples[649] == approx(0.5231)
    assert extreme(p3.traces, 5, 8) == (0.337, 6.00)
    assert extreme(read("abr-human-smartep/P3/TEMP-03-30db.TXT").traces, 5, 9) == (0.154, 7.20)
    assert extreme(p8.traces, 3, 5) == (0.107, 4.05)
    assert extreme(p8.traces, 5, 8) == (0.154, 5.70)
    first = p8.traces[0]
    assert (first.side, first.level, first.acquisition.notch) == (Side.RIGHT, 60, True)
    assert sorted(trace.acquisition.sweeps for trace in p8.traces) == [500] * 3 + [1000] * 3 + [2000] * 3
    assert first.halves.mean(axis=0) == approx(first.samples, abs=2e-4)


@pytest.mark.parametrize(
    ("name", "count", "rate_hz", "first_uv", "window_ms", "largest_uv"),
    [
        ("subject-a/pre/left_gastroc.csv", 12, 6400, 1.526, (14, 45), 8092),
        ("subject-a/pre/left_ta.csv", 10, 6400, 16.785, (14, 45), 11053),
        ("subject-a/pre/right_ta.csv", 16, 6400, 5.341, (14, 45), 8392),
        ("subject-c/week5/right_flexors_inc.csv", 30, 12800, 41.199, (4, 20), 28935),
    ],
)
def test_cadwell(read, name, count, rate_hz, first_uv, window_ms, largest_uv):
    traces = read(f"ncs-cadwell-m-h-waves/{name}").traces
    assert (len(traces), traces[0].rate_hz, traces[0].samples[0]) == approx((count, rate_hz, first_uv), abs=0.001)
    assert max(np.ptp(t.samples[t.between(*window_ms)]) for t in traces) == approx(largest_uv, abs=1)
    assert {(t.side, t.level_unit, len(t.samples)) for t in traces} == {(name.split("/")[2].split("_")[0], "mA", 640)}
    assert not traces[0].acquisition.stimulus_time_known


def test_intraoperative_monitoring(read):
    recording = read("abr-human-intraoperative/sample_eclipse.csv", day_first=True)
    left = [t for t in recording.traces if (t.side, t.channel) == (Side.LEFT, "A1-Cz")]
    right = [t for t in recording.traces if (t.side, t.channel) == (Side.RIGHT, "A2-Cz")]
    assert [len(trace.samples) for trace in recording.traces] == [200] * 132
    assert list(recording.traces[0].samples[:3]) == [-0.106, -0.187, -0.218]
    assert (len(left), len(right), recording.recorded_at.date()) == (13, 31, date(2000, 10, 1))
    assert extreme(left[0], 5.5, 8) == (0.293, 6.45)
    assert extreme(right[0], 5.5, 8) == (0.289, 6.20)
    assert extreme(right[-1], 5.5, 8) == (0.201, 7.30)


def test_eaton_peabody(read):
    abr, cap, unsorted = (read(f"abr-epl-cfts/{n}").traces for n in ("bsd/ABR-52-3", "bsd/CAP-139-5", "gpl/ABR-142-10"))
    abr, cap, unsorted = ([trace for trace in own if trace.included] for own in (abr, cap, unsorted))
    assert [(len(t[0].samples), len(t)) for t in (abr, cap, unsorted)] == [(850, 12), (850, 13), (213, 24)]
    assert (abr[0].samples[0], unsorted[0].samples[0]) == (-0.052685, -0.133498)
    assert extreme([t for t in abr if t.level == 80], 1, 1.6) == (2.274, 1.18)
    assert extreme([t for t in cap if t.level == 80], 1, 3) == (72.166, 1.79)
    assert [(t.control, t.level) for t in unsorted if t.label == "unmasked"] == [(False, None)] * 5
    human = read("abr-epl-cfts/gpl/human_fzmaABR.csv", unit="V", time_unit="s").traces
    assert [(t.label, t.side, len(t.samples)) for t in human] == [(name, None, 625) for name in ("C", "R", "AVG")]
    assert extreme(human[2], 5, 7) == (0.390, 5.80)
    assert read("abr-epl-cfts/gpl/human_Cztip_MLRAEP_4k80R.csv", unit="V", time_unit="s").traces[0].rate_hz == 10_000


def test_biosig(read):
    binary, text = read("abr-tdt-biosig/Example ABR.arf"), read("abr-tdt-biosig/sample_TDT_RZ.csv").traces
    record = binary.traces[66]
    assert (len(binary.traces), record.acquisition.stimulus, record.level) == (261, "8000 Hz tone", 80)
    assert extreme(record, 1, 6) == (0.071, 2.79)
    assert "Mouse 1, Mouse 2" in binary.warnings[0]
    assert ([len(trace.samples) for trace in text], text[0].level) == ([366] * 9, 90)
    assert extreme(text[0], 0.5, 6) == (4.804, 2.70)


def test_qtrac(read, real):
    with (real / "ncs-cmap-scans-qtrac/labels.csv").open() as table:
        for row in csv.DictReader(table):
            (scan,) = read(f"ncs-cmap-scans-qtrac/{row['file']}").datasets
            assert len(scan.columns["stimulus_ma"]) == int(row["points"])
            assert scan.columns["amplitude_uv"].max() == approx(1000 * float(row["max_amp_mV"]))
            assert float(scan.details["MScanFit units"]) == float(row["MScanFit_units"])


def test_an_inverted_gain_is_mended_and_warned_of(read):
    def pair(stem):
        return [read(f"abr-human-earndb/{stem[:2]}/{stem}_R{half}.hea").traces[0] for half in (1, 2)]

    first = read("abr-human-earndb/N1/N1_evoked_ave100_F1_R1.hea")
    assert np.ptp(first.traces[0].samples) == approx(0.830, abs=0.001)
    assert (first.traces[0].acquisition.sweeps, first.traces[0].level) == (1511, 100)
    assert "physiologically impossible" in first.warnings[0]
    assert extreme(pair("N1_evoked_ave100_F4"), 5, 9) == (0.189, 6.00)
    assert extreme(pair("N5_evoked_ave80_F4"), 5, 9) == (0.281, 6.31)
    assert extreme(pair("N5_evoked_ave50_F4"), 5, 10) == (0.239, 5.98)


@pytest.mark.parametrize(
    ("name", "length", "first_mv", "rms_mv"),
    [("healthy", 50860, -0.0333, 0.0816), ("myopathy", 110337, -0.005, 0.0970), ("neuropathy", 147858, 0.09, 0.3884)],
)
def test_needle_emg(read, name, length, first_mv, rms_mv):
    recording = read(f"emg-needle-physionet/emg_{name}.dat")
    millivolts = whole(recording.continuous.signals[0]) / 1000
    assert (len(millivolts), millivolts[0]) == (length, approx(first_mv))
    assert np.sqrt(np.mean(millivolts**2)) == approx(rms_mv, abs=1e-4)
    assert ["overflowed" in warning for warning in recording.warnings] == [True] * (name == "neuropathy")


@pytest.mark.parametrize(("name", "damaged"), [("healthy", [639, 41464]), ("myopathy", [64468, 93751])])
def test_damaged_lines_and_jumping_times_shift_no_sample(read, name, damaged):
    text = whole(read(f"emg-needle-physionet/emg_{name}.txt", unit="mV", rate_hz=4000).continuous.signals[0])
    binary = whole(read(f"emg-needle-physionet/emg_{name}.hea").continuous.signals[0])
    assert set(np.flatnonzero(~np.isclose(text, binary, atol=0.11)) + 1) <= set(damaged)


def test_motor_unit_discharges(read):
    averaging = Selection(triggers={"unit 1": "", "unit 8": ""}, epoch_ms=(-10, 10))
    recording = read("emg-needle-decomposed/R00108.hea", selection=averaging)
    assert list(recording.continuous.signals[0].read(0, 3)) == approx([-170, -192, -194])
    assert len(recording.continuous.events) == 659
    assert [np.ptp(trace.samples) for trace in selected(recording, None).traces] == approx([2832, 621], rel=0.02)


def test_p300_in_brainvision(read):
    triggers = {"S  5": "target", "S  1": "other"}
    choice = Selection(channels=("Fz", "Cz", "Pz"), triggers=triggers, epoch_ms=(-100, 600))
    recording = read("erp-p300-brainvision/oddball_1.vhdr", selection=choice)
    assert recording.continuous.event_counts == {"S  1": 229, "S  3": 37, "S  5": 37}
    assert [round(500 * recording.continuous.events[n].time_s) for n in (0, -1)] == [1386, 91991]
    fz, cz, pz, *others = selected(recording, None).traces
    assert [extreme(t, 250, 500) for t in (fz, cz, pz)] == [(15.96, 256), (13.51, 324), (8.58, 358)]
    assert [t.samples[t.between(250, 398)].mean() for t in others] == approx([-0.45, -0.31, 0.43], abs=0.006)
    assert np.corrcoef(*cz.halves)[0, 1] == approx(0.65, abs=0.006)


def test_p300_in_eeglab(read):
    pytest.importorskip("mne")
    choice = Selection(channels=("Pz",), triggers={"square": ""}, epoch_ms=(-203, 800))
    recording = read("erp-p300-eeglab/eeglab_data.fdt", selection=choice)
    signals = recording.continuous.signals
    assert (len(signals), signals[0].length, signals[0].read(0, 1)[0]) == (32, 30504, approx(-35.797, abs=0.001))
    assert extreme(selected(recording, None).traces, 250, 600) == (31.24, 429.69)


def test_p300_in_a_table_with_a_marker_column(read):
    choice = Selection(channels=("TP9", "TP10"), triggers={"1": "", "2": ""}, epoch_ms=(-100, 700), band_hz=(1, 30))
    recording = read("erp-p300-muse/data_2017-02-04-15_45_13.csv", unit="uV", rate_hz=256, selection=choice)
    assert (recording.continuous.signals[0].length, recording.continuous.event_counts) == (30732, {"1": 165, "2": 32})
    other, _, target, _ = selected(recording, None).traces
    assert target.samples[target.between(300, 350)].mean() < other.samples[other.between(300, 350)].mean() - 1


@pytest.mark.parametrize(
    ("name", "signals", "first_uv", "events"),
    [
        ("edf-bdf/mne-python/test.bdf", 73, [14660.5823, 14655.1448], [(589 / 2048, "128")]),
        ("edf-bdf/mne-python/test_edf_stim_channel.edf", 25, [175940.6563, 175941.0938], []),
        ("edf-bdf/mne-python/duplicate_channel_labels.edf", 3, [44.6, 44.8], []),
        ("edf-bdf/mne-python/test.edf", 139, [-15, -3], [(0, "start"), (1, "4096"), (2.5, "type A")]),
        ("edf-bdf/mne-testing-data/MB0400FU.EDF", 25, [-193.1608, -297.0668], [(1.14, "A1+A2 OFF")]),
        ("edf-bdf/mne-testing-data/test_utf8_annotations.edf", 11, [99.9924] * 2, [(2, "仰卧")]),
        ("edf-bdf/edfio/short_psg.edf", 7, [5.0168, -2.5788], []),
        ("edf-bdf/pyedflib/test_generator_datarec_generator_2.bdf", 5, [31.4106, 62.7903], []),
        ("edf-bdf/edfReader/edfPlusC.edf", 11, [99.9924] * 2, [(600, "REC STOP")]),
        ("edf-bdf/EDF.jl/bdf_test.bdf", 8, [-1.4186, -3.4690], []),
        ("brainvision/mne-python/test.vhdr", 32, [-23.5, -23.5], [(7.699, "O  1")]),
        ("brainvision/mne-python/test_old_layout_latin1_software_filter.vhdr", 29, [5.22, 5.1], []),
        ("brainvision/mne-testing-data/test_NO.vhdr", 65, [-427479.5, -427544.0938], []),
    ],
)
def test_files_of_other_projects(read, name, signals, first_uv, events):
    continuous = read(f"formats-{name}").continuous
    assert len({signal.label for signal in continuous.signals}) == signals
    assert list(continuous.signals[0].read(0, 2)) == approx(first_uv, abs=1e-3)
    assert set(events) <= {(round(event.time_s, 12), event.label) for event in continuous.events}
    assert not continuous.gaps


def test_gaps_mixed_rates_and_annotations_alone(read):
    gaps = read("formats-edf-bdf/edfReader/edfPlusD.edf").continuous.gaps
    assert [(gap.time_s, gap.duration_s) for gap in gaps] == [(1, 1), (2, 1), (8, 2), (9, 2), (10, 3)]
    assert {s.rate_hz for s in read("formats-edf-bdf/mne-python/test_uneven_samp.edf").continuous.signals} == {
        12.8,
        100,
    }
    stages = read("formats-edf-bdf/edfio/SC4001EC-Hypnogram.edf")
    assert len(stages.continuous.events) == 154
    with pytest.raises(DawsonError, match="annotations but no signal"):
        selected(stages, None)


def test_matlab_averages(read):
    chirps = read("abr-human-chirp/chirpdata.mat", unit="uV", time_unit="ms").traces
    assert (len(chirps), chirps[0].samples[0]) == (132, approx(-0.022514, abs=1e-6))
    assert (chirps[0].start_ms, chirps[0].end_ms) == approx((-5.0, 39.92), abs=0.006)
    assert extreme(chirps[110:], 4, 12) == (0.300, 6.60)
    assert extreme(chirps[110], 4, 12) == (0.282, 6.47)
    assert extreme(read("vep-lep-textbook/data_vep.mat", unit="uV").traces, 70, 160) == (13.875 + 8.328, 128)
    assert extreme(read("vep-lep-textbook/data_lep.mat", unit="uV").traces, 100, 300, -1) == (-12.777, 187.5)


def test_matlab_single_sweeps(read):
    sweeps = read("abr-mouse-sweeps/spl70.mat", unit="V", rate_hz=24414.0625, selection=Selection(traces_are="sweeps"))
    assert (len(sweeps.traces), sweeps.traces[0].level) == (833, 70)
    assert extreme(sweeps.traces, 1, 3) == (2.135, 2.21)
    assert selected(sweeps, None).traces[0].acquisition.sweeps == 833


def test_matlab_7_3(read):
    pytest.importorskip("h5py")
    choice = Selection(traces_are="sweeps", band_hz=(30, 500))
    sweeps = read("sep-median-single-trials/SEP.mat", unit="uV", rate_hz=5000, start_ms=-500, selection=choice)
    assert (len(sweeps.traces), list(sweeps.traces[0].samples[:3])) == (100, approx([29.0, 25.6, 21.3]))
    (average,) = selected(sweeps, None).traces
    within = average.between(12, 25)
    assert average.times_ms[within][np.argmin(average.samples[within])] == approx(22, abs=0.21)
    assert average.samples[within].min() == approx(-0.629, abs=0.05)


def test_tables_with_a_trace_in_each_row(read):
    clinic = read("abr-human-clinic-labelled/sample.csv", unit="uV", rate_hz=15_000).traces
    (marked,) = (trace for trace in clinic if trace.label.startswith("19189"))
    assert ([len(trace.samples) for trace in clinic], marked.side, marked.level) == ([467] * 21, Side.LEFT, 70)
    assert extreme(marked, 5, 7) == (0.503, 5.40)
    traced = read("abr-human-screen-traced/traces.csv", unit="uV", rate_hz=50_000).traces
    assert (len(traced), traced[0].samples[0], traced[0].samples[291]) == (94, 750, 784)
    options = {"unit": "uV", "rate_hz": 2048, "start_ms": -50, "layout": "rows"}
    choice = Selection(channels=("row 54-row 226",))
    scalp = read("sep-median-256ch/eeg_256_channels_sep_data.csv", selection=choice, **options)
    assert extreme(scalp.traces[53], 15, 25, -1) == (-1.370, 19.34)
    assert extreme(selected(scalp, None).traces, 15, 25, -1) == (-2.599, 19.34)


@pytest.mark.parametrize(
    ("name", "unit", "peak_ms", "peak_uv"),
    [
        ("cmap_normal_wrist_2mvdiv_3msdiv", "V", 6.28, 10_080),
        ("cmap_normal_b_elbow_2mvdiv_3msdiv", "V", 10.20, 8470),
        ("cmap_normal_a_elbow_2mvdiv_3msdiv", "V", 12.01, 8130),
        ("snap_normal_3rd_digit_10uvdiv_1msdiv", "mV", 3.17, 49.41),
    ],
)
def test_unevenly_sampled_traces_with_decimal_commas(read, name, unit, peak_ms, peak_uv):
    (trace,) = read(f"ncs-digitised-cmap-snap/ncs_{name}.txt", unit=unit, time_unit="s").traces
    after_artifact = trace.between(2, 30)
    assert trace.samples[after_artifact].max() == approx(peak_uv, rel=0.005)
    assert trace.times_ms[after_artifact][trace.samples[after_artifact].argmax()] == approx(peak_ms, abs=0.1)


def test_a_first_row_of_stimulus_levels(read):
    traces = read("ncs-h-reflex-recruitment/example-waveforms.csv", unit="mV", time_unit="ms").traces
    assert (len(traces), traces[0].rate_hz, traces[36].level) == (41, 3200, 6)
    assert np.ptp(traces[36].samples[traces[36].between(8.1, 15.95)]) == approx(4171, abs=1)
    assert np.ptp(traces[21].samples[traces[21].between(34.6, 42.4)]) == approx(2827, abs=1)


def test_axon_files_equal_their_table(read):
    pytest.importorskip("pyabf")
    table = read("nerve-cap-series/sweeps.csv", unit="mV").traces[0]
    response, trigger = read("nerve-cap-series/21o12002.abf").continuous.signals
    choice = Selection(channels=(response.label,), triggers={trigger.label: ""}, epoch_ms=(-5, 20))
    (sweep,) = selected(read("nerve-cap-series/21o12002.abf", selection=choice), None).traces
    assert sweep.samples == approx(table.samples - table.samples[:250].mean(), abs=10)
    assert sweep.samples[sweep.between(0.2, 2)].max() == approx(85_700, abs=100)
