"""Unlike traces are never replicates, and like ones still are."""

import numpy as np
import pytest

from core.ingest.assignment import TraceChoice
from core.ingest.pooling import UNLIKE_TRACES
from core.ingest.studies import empty_study, with_recordings
from core.ingest.suggesting import suggested_protocol
from core.response import responses_of
from core.trace import Side
from storage.formats import read_recording
from storage.formats.reading import ReadOptions
from storage.library.protocol_files import shipped_protocol
from tests.support.files import bump, write_table

TIMES_MS = np.arange(-10, 140) / 10


@pytest.fixture(autouse=True)
def unmarked(monkeypatch):
    """Where a trace goes does not depend on its markers."""
    monkeypatch.setattr("core.ingest.studies.propose", lambda study: study)


@pytest.fixture
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("visit")

    def make(*labels, name="export.csv", at_ms=(5.6,) * 9, **options):
        (path := folder / name).parent.mkdir(exist_ok=True)
        noise = np.random.default_rng(len(list(folder.rglob("*")))).normal(0, 0.01, (len(labels), len(TIMES_MS)))
        columns = [bump(TIMES_MS, at, 0.5) + own for at, own in zip(at_ms, noise, strict=False)]
        rows = [["time (ms)", *(f"{label} (uV)" for label in labels)], *np.column_stack([TIMES_MS, *columns]).round(4)]
        return read_recording(write_table(path, rows), ReadOptions(**options))

    return make


def imported(protocol, *recordings, **keywords):
    return with_recordings(empty_study(recordings, shipped_protocol(protocol)), recordings, **keywords)


def sizes(study):
    return [len(response.replicates) for response in responses_of(study)]


@pytest.mark.parametrize(
    "labels",
    [
        *(("L1 70 dB", "R1 70 dB"), ("le_1", "re_1"), ("OS", "OD"), ("AS 80dB", "AD 80dB"), ("LeftEar", "RightEar")),
        *(("links", "rechts"), ("gauche", "droite"), ("Lt", "Rt"), ("sin", "dx"), ("左", "右"), ("Left1", "Right1")),
    ],
)
def test_sides_by_their_usual_names(table, labels):
    assert [trace.side for trace in table(*labels).traces] == ["left", "right"]


@pytest.mark.parametrize("labels", [("R1", "R2"), ("L1", "L3"), ("C", "R"), ("Cz-LE", "Pz-LE"), ("AD", "biceps")])
def test_what_only_looks_like_a_side(table, labels):
    assert [trace.side for trace in table(*labels).traces] == [None, None]


def test_sides_and_sites_from_the_names_of_files_and_folders(table):
    files = [table("CMAP", name=name) for name in ("Left/wrist.csv", "Right/wrist.csv", "Right/elbow.csv")]
    assert [(t.side, t.site) for t in imported("motor-median", *files).traces] == [
        ("left", "Wrist"),
        ("right", "Wrist"),
        ("right", "Elbow"),
    ]
    paired = imported("baep", table("70 dB", name="abr_R1.csv"), table("70 dB", name="abr_L1.csv"))
    assert [trace.side for trace in paired.traces] == ["right", "left"]
    assert table("CMAP", name="Left/Median/a.csv").traces[0].side == "left"
    assert table("70 dB", name="Smith R 2020/a.csv").traces[0].side is None
    assert "contents say right" in table("R 70 dB", name="left.csv").warnings[0]


def test_sites_by_their_usual_names(table):
    study = imported("motor-fibular", table("Knöchel", "below knee", "AK"))
    assert [trace.site for trace in study.traces] == ["Ankle", "Below fibular head", "Popliteal fossa"]
    assert "Axilla is no site of this test" in " ".join(imported("motor-fibular", table("Ankle", "Axilla")).cautions)


@pytest.mark.parametrize(
    ("protocol", "labels"),
    [
        ("baep", ("R 70 dB run 1", "R 70 dB run 2")),
        ("baep", ("R 70 dB", "R 70 dB again")),
        ("baep", ("R1 70 dB", "R2 70 dB")),
        ("baep", ("Right A", "Right B")),
        ("pattern-vep", ("sweep 1", "sweep 7")),
        ("motor-median", ("Wrist 1", "Wrist 2")),
        ("motor-median", ("Wrist", "wrist APB")),
    ],
)
def test_runs_are_pooled_on_their_names_whatever_their_shapes(table, protocol, labels):
    study = imported(protocol, table(*labels, at_ms=(5.6, 8)))
    assert (sizes(study), [c for c in study.cautions if c.subject == "traces_are"]) == ([2], [])


@pytest.mark.parametrize(
    ("protocol", "labels"),
    [
        ("motor-median", ("Wrist", "Wrist thumb flexor")),
        ("sensory-median", ("Digit 2", "Digit 3")),
        ("baep", ("Ch1", "Ch2")),
        ("baep", ("R 80", "R 60")),
        ("median-sep", ("CP3", "CP4")),
        ("baep", ("R 70 dB 11/s", "R 70 dB 71/s")),
        ("baep", ("R 70 dB rarefaction", "R 70 dB condensation")),
        ("baep", ("R 70 dB 2019-08-17 run 1", "R 70 dB 2019-09-02 run 1")),
        ("pattern-vep", ("Oz large checks", "Oz small checks")),
    ],
)
def test_traces_with_other_names_stay_apart_however_alike(table, protocol, labels):
    study = imported(protocol, table(*labels))
    assert (sizes(study), UNLIKE_TRACES in [caution.code for caution in study.cautions]) == ([1, 1], True)


def test_a_frequency_a_route_or_a_unit_of_level_makes_another_response(table):
    labels = "1kHz 60dB", "1000 Hz 60 dB BC", "4k 60 dB", "click 60 dB"
    found = [trace.presentation for trace in imported("abr-threshold", table(*labels)).traces]
    assert [(each.frequency_hz, each.route) for each in found] == [
        (1000, "air"),
        (1000, "bone"),
        (4000, "air"),
        (None, "air"),
    ]
    assert sizes(imported("baep", table("R 70 dB nHL", "R 70 dB SPL"))) == [1, 1]


@pytest.mark.parametrize(
    ("at_ms", "expected", "code"), [((5.6, 5.6), [2], "question"), ((5.6, 6.5), [1, 1], UNLIKE_TRACES)]
)
def test_traces_that_are_only_numbered_go_by_their_shapes(table, at_ms, expected, code):
    study = imported("baep", table("trace 1", "trace 2", at_ms=at_ms))
    assert (sizes(study), [c.code for c in study.cautions if c.subject == "traces_are"]) == (expected, [code])


def test_files_are_pooled_unless_their_names_differ_in_words(table):
    def pooled(*names):
        return sizes(imported("baep", *(table("R 70 dB", name=name) for name in names)))

    assert (pooled("abr 1.csv", "abr 2.csv"), pooled("before.csv", "after.csv")) == ([2], [1, 1])
    assert pooled("pre/abr.csv", "post/abr.csv") == [1, 1]
    study = imported("baep", table("R 70 dB", name="awake.csv"))
    assert sizes(with_recordings(study, [table("R 70 dB", name="asleep.csv")])) == [1, 1]


def test_a_person_pools_and_parts_but_never_two_sides(table):
    def chosen(recording, *pools):
        choices = {trace.id: TraceChoice(pool=pool) for trace, pool in zip(recording.traces, pools, strict=True)}
        return sizes(imported("baep", recording, choices=choices))

    assert chosen(table("foo", "bar", "baz"), 1, 1, 2) == [2, 1]
    assert chosen(table("R 70 dB run 1", "R 70 dB run 2"), 1, 2) == [1, 1]
    assert chosen(table("L 70 dB", "R 70 dB"), 1, 1) == [1, 1]


def test_a_stimulus_channel_is_kept_but_not_measured(table):
    study = imported("motor-median", table("Stimulus", "Wrist"))
    assert ([trace.included for trace in study.traces], sizes(study)) == ([False, True], [1])


def test_a_given_side_overrules_a_file_of_one_side_only(table):
    one, both = table("R 70 dB", side=Side.LEFT), table("R 70 dB", "L 70 dB", "70 dB", side=Side.LEFT)
    assert [(t.side, t.label) for t in one.traces] == [("left", "L 70 dB")]
    assert [trace.side for trace in both.traces] == ["right", "left", "left"]
    assert ("as asked" in one.warnings[0], "both sides" in both.warnings[0]) == (True, True)


def test_a_test_is_suggested_only_where_the_names_leave_no_doubt(table):
    protocols = [shipped_protocol(name) for name in ("motor-median", "motor-ulnar", "sensory-median")]

    def suggested(*labels, planned=()):
        return suggested_protocol([table(*labels, unit="mV")], protocols, planned)

    assert (suggested("R 70 dB"), suggested("Wrist ADM"), suggested("Wrist")) == ("baep", "motor-ulnar", "")
    assert suggested("Wrist", planned={"motor-median", "sensory-median"}) == "motor-median"
