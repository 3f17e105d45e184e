"""Tables and arrays, clean and as people save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from app.cli.options import with_option
from core.errors import DawsonError, FieldError
from core.trace import Side
from storage.exports.spreadsheet import xlsx_bytes
from storage.formats import read_recording
from storage.formats.glimpse import glimpse_of
from storage.formats.reading import ReadOptions
from storage.tables.cells import number
from tests.support.files import write_table

TIMES_MS = np.arange(200) * 0.1 - 2
WAVES_UV = np.array([1500 * np.sin(TIMES_MS), np.cos(3 * TIMES_MS)]).round(3)
HEADINGS = ["time (ms)", "R 70 dB run 1 (uV)", "left 12.5 mA (uV)"]


def clean_rows():
    return [HEADINGS, *([f"{t:.1f}", f"{a:.3f}", f"{b:.3f}"] for t, a, b in zip(TIMES_MS, *WAVES_UV, strict=True))]


def read(path, **options):
    return read_recording(path, ReadOptions(**options))


def assert_clean(traces):
    assert [(t.rate_hz, t.start_ms) for t in traces] == [approx((10_000, -2))] * 2
    assert np.array([t.samples for t in traces]) == approx(WAVES_UV, abs=1e-6)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Export of 3 March", "# Müller's laboratory"]),
    blank=st.integers(0, 150),
    case=st.sampled_from([str, str.lower, lambda text: text.replace("time", "TIME").replace("V", "v")]),
    voltage=st.sampled_from([("nV", 1e3), ("uV", 1), ("µV", 1), ("mV", 1e-3), ("V", 1e-6)]),
    time=st.sampled_from([("µs", 1e3), ("ms", 1), ("s", 1e-3)]),
    form=st.sampled_from(["{} ({})", "{} [{}]"]),
)
def test_every_way_of_saving_gives_the_same_traces(
    folder, encoding, marks, ending, title, blank, case, voltage, time, form
):
    separator, decimal = marks
    names = [form.format("time", time[0]), *(form.format(name, voltage[0]) for name in ("R 70 dB", "L 60 dB"))]
    numbers = np.column_stack([TIMES_MS * time[1], WAVES_UV.T * voltage[1]])
    lines = [separator.join(f"{value:.10g}".replace(".", decimal) for value in row) for row in numbers]
    lines.insert(blank, "")
    (path := folder / "saved.csv").write_bytes(
        ending.join([title, case(separator.join(names)), *lines]).encode(encoding)
    )

    traces = read(path).traces

    assert_clean(traces)
    assert [(t.side, t.level) for t in traces] == [(Side.RIGHT, 70), (Side.LEFT, 60)]


@given(
    st.floats(-1e7, 1e7).map(lambda value: round(value, 3)),
    st.sampled_from(".,"),
    st.sampled_from(["-{}", "−{}", "({})", "{}-"]),
    st.booleans(),
)
def test_numbers_in_any_spelling(value, decimal, negative, grouped):
    text = f"{abs(value):{',' * grouped}.3f}".translate(str.maketrans(".,", ",." if decimal == "," else ".,"))
    assert number(negative.format(text) if value < 0 else text, decimal) == value


@given(row=st.integers(2, 198), damage=st.sampled_from(["empty", "garbled", "lost line", "lost cell", "extra cell"]))
def test_damage_never_shifts_later_samples(folder, row, damage):
    rows = clean_rows()
    time, first, second = rows[row + 1]
    rows[row + 1 : row + 2] = {
        "empty": [[time, "", second]],
        "garbled": [[time, "1.2#ÿ", second]],
        "lost line": [],
        "lost cell": [[time, second]],
        "extra cell": [[time, "7", first, second]],
    }[damage]

    recording = read(write_table(folder / "damaged.csv", rows))

    assert np.delete([t.samples for t in recording.traces], row, axis=1) == approx(np.delete(WAVES_UV, row, axis=1))
    assert recording.traces[0].samples[row] == approx(WAVES_UV[0, row], abs=10)
    assert recording.warnings


def test_times_that_repeat_their_unit_lose_no_samples(tmp_path):
    heading, *rows = clean_rows()
    with_units = [[f"{time} ms", *samples] for time, *samples in rows]

    recording = read(write_table(tmp_path / "units.csv", [heading, *with_units]))

    assert np.array([trace.samples for trace in recording.traces]) == approx(WAVES_UV)
    assert not recording.warnings


def test_a_long_hole_is_refused_by_its_line(tmp_path):
    rows = clean_rows()
    for row in rows[50:55]:
        row[1] = ""
    with pytest.raises(DawsonError, match="5 empty or damaged samples, the first on line 51"):
        read(write_table(tmp_path / "hole.csv", rows))


def test_an_empty_line_in_a_single_column_keeps_its_place(tmp_path):
    rows = [["" if n == 80 else value] for n, value in enumerate(WAVES_UV[1])]
    (trace,) = read(write_table(tmp_path / "one.txt", rows), unit="uV", rate_hz=1000).traces
    assert trace.samples[81:] == approx(WAVES_UV[1, 81:])
    assert not trace.acquisition.stimulus_time_known


def test_a_workbook_and_a_row_of_units(tmp_path):
    numbers = np.column_stack([TIMES_MS, WAVES_UV.T]).tolist()
    (book := tmp_path / "no suffix").write_bytes(xlsx_bytes([["Title", None, None], HEADINGS, *numbers], "Traces"))
    assert_clean(read(book).traces)
    rows = [["Time", "A", "B (μV)"], ["ms", "µV", "-"], *numbers]
    assert_clean(read(write_table(tmp_path / "units.tsv", rows, "\t")).traces)


def test_traces_in_rows(tmp_path):
    timed = [["time (ms)", *TIMES_MS.round(1)], ["a (uV)", *WAVES_UV[0]], ["b (uV)", *WAVES_UV[1]]]
    assert_clean(read(write_table(tmp_path / "timed.csv", timed)).traces)
    assert_clean(read(write_table(tmp_path / "bare.txt", WAVES_UV, " "), unit="uV", rate_hz=1e4, start_ms=-2).traces)


def test_what_a_table_leaves_unsaid_is_asked_for_by_its_option(tmp_path):
    path, answers = write_table(tmp_path / "square.csv", np.random.default_rng(0).normal(size=(40, 50))), {}
    for field, option, answer in (
        ("layout", "--layout", "rows"),
        ("rate_hz", "--rate", 1000),
        ("unit", "--unit", "mV"),
    ):
        with pytest.raises(FieldError) as asked:
            read(path, **answers)
        assert (asked.value.field, option in with_option(asked.value)) == (field, True)
        answers[field] = answer
    assert [len(trace.samples) for trace in read(path, **answers).traces] == [50] * 40


def test_a_comma_that_reads_either_way_is_not_guessed(tmp_path):
    rows = [["time (ms)", "a (uV)"], *([n, f"1,{n + 100}"] for n in range(20))]
    with pytest.raises(DawsonError, match="decimal comma or a thousands comma"):
        read(write_table(tmp_path / "either.tsv", rows, "\t"))


def test_uneven_times_are_resampled(tmp_path):
    times_ms = np.sort(np.random.default_rng(0).uniform(0, 20, 300))
    recording = read(
        write_table(tmp_path / "uneven.csv", [["t (ms)", "a (uV)"], *zip(times_ms, np.sin(times_ms), strict=True)])
    )
    assert recording.traces[0].samples == approx(np.sin(recording.traces[0].times_ms), abs=0.03)
    assert "unevenly spaced" in recording.warnings[0]


def test_a_marker_column_gives_events_or_the_stimulus_time(tmp_path):
    def marked(*codes):
        cells = dict(codes)
        rows = [["Cz (uV)", "Trigger"], *([value, cells.get(n, 0)] for n, value in enumerate(WAVES_UV[1]))]
        return read(write_table(tmp_path / "marked.csv", rows), rate_hz=1000)

    events = marked((10, 1), (11, 1), (90, 2)).continuous.events
    assert [(event.time_s, event.label) for event in events] == [(0.01, "1"), (0.09, "2")]
    assert marked((20, 5)).traces[0].start_ms == -20


def test_an_impossible_size_is_warned_of(tmp_path):
    rows = clean_rows()
    rows[0] = [heading.replace("uV", "V") for heading in HEADINGS]
    assert "physiologically impossible" in read(write_table(tmp_path / "volts.csv", rows)).warnings[0]


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_arrays_with_their_times(tmp_path, compressed):
    from scipy.io import savemat

    savemat(
        path := tmp_path / "a.mat", {"data": WAVES_UV.T, "t": TIMES_MS / 1000, "Fs": 1e4}, do_compression=compressed
    )
    assert_clean(read(path, unit="uV").traces)
    savemat(path, {"left": WAVES_UV[0], "right": WAVES_UV[1], "fs": 1e4})
    with pytest.raises(FieldError, match="choose one of left, right"):
        read(path, unit="uV")
    assert glimpse_of(path).variables == ("left", "right")
    assert read(path, unit="uV", variable="right").traces[0].samples == approx(WAVES_UV[1])


def test_matlab_7_3(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as content:
        content["trials"] = WAVES_UV.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_clean(read(path, unit="uV", rate_hz=1e4, start_ms=-2).traces)


def test_numpy_arrays_but_never_a_pickle(tmp_path):
    class Tripwire:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    np.save(path := tmp_path / "a.npy", np.vstack([TIMES_MS, WAVES_UV]))
    assert_clean(read(path, unit="uV", time_unit="ms").traces)
    np.save(path, np.array([Tripwire()]))
    with pytest.raises(DawsonError, match="Python objects"):
        read(path)
    assert not (tmp_path / "unpickled").exists()


def test_a_shape_ignores_the_numbers_but_not_the_headings_or_the_length(tmp_path):
    def shape(rows):
        return glimpse_of(write_table(tmp_path / "shape.csv", rows)).shape

    rows = [["t", "run 1"], *zip(TIMES_MS, WAVES_UV[0], strict=True)]
    assert shape(rows) == shape([["t", "run 1", "run 2"], *zip(TIMES_MS, *WAVES_UV, strict=True)])
    assert len({shape(rows), shape(rows[:100]), shape([["t", "Cz"], *rows[1:]]), shape(rows[1:])}) == 4
