"""Where markers go, on made-up waves whose answers are known and on simulated patients."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.ingest.assignment import assign
from core.measure.markers.best_path import Row, best_path
from core.measure.measure import measure
from core.measure.propose import propose
from core.recording import Recording
from core.review import DOUBTFUL_BELOW, Status
from core.simulation.compound import Volley
from core.study import Marker, Study
from core.trace import Acquisition, Trace
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks.measure import DISEASES, marker_outcomes
from tests.support.examples import baep_study


def marked(name, *rows, rate_hz=25_000, start_ms=0.0):
    traces = tuple(Trace(samples=row, rate_hz=rate_hz, start_ms=start_ms) for row in rows)
    return {m.name: m for m in propose(Study(protocol=shipped_protocol(name), traces=traces)).markers}


def two_runs(waves, length_ms=15, rate_hz=25_000):
    """Bells of (latency, height, width), under a little noise."""
    times_ms = np.arange(0, length_ms, 1000 / rate_hz)
    clean = sum(uv * np.exp(-0.5 * ((times_ms - ms) / width) ** 2) for ms, uv, width in waves)
    return clean + np.random.default_rng(0).normal(0, 0.01 * np.ptp(clean), (2, len(clean)))


EARLY = [(1.6, 0.3, 0.17), (2.75, 0.15, 0.17), (3.8, 0.3, 0.2)]


@pytest.mark.parametrize(
    ("late", "v_ms"),
    [
        pytest.param([(5.0, 0.45, 0.2), (5.7, 0.3, 0.22), (6.6, -0.3, 0.35)], 5.7, id="IV taller than V"),
        pytest.param([(5.15, 0.45, 0.25), (5.7, 0.25, 0.2), (6.5, -0.3, 0.35)], 5.7, id="V a shoulder on IV"),
        pytest.param([(5.3, 0.2, 0.2), (5.7, 0.4, 0.22), (6.6, -0.3, 0.35)], 5.65, id="IV and V fused"),
        pytest.param([(8.6, 0.2, 0.28), (9.6, -0.2, 0.4)], 8.6, id="V small and 3 ms late"),
    ],
)
def test_wave_v_is_not_simply_the_tallest(late, v_ms):
    markers = marked("baep", *two_runs(EARLY + late))

    assert [markers[name].latency_ms for name in ("I", "III", "V")] == pytest.approx([1.6, 3.8, v_ms], abs=0.12)


def test_a_bifid_p100_is_marked_between_level_tops_and_called_doubtful():
    waves = [(75, -4, 8), (100, 7, 7), (120, 7, 7), (155, -5, 14)]

    marker = marked("pattern-vep", *two_runs(waves, 300, 2000), rate_hz=2000)["P100"]

    assert marker.latency_ms == pytest.approx(110, abs=2)
    assert marker.confidence < DOUBTFUL_BELOW


def test_a_p100_twice_as_late_as_normal_is_found():
    waves = [(160, -3, 12), (198, 5, 15), (250, -3, 18)]

    assert marked("pattern-vep", *two_runs(waves, 300, 2000), rate_hz=2000)["P100"].latency_ms == pytest.approx(
        198, abs=3
    )


@pytest.mark.parametrize(("polarity", "tail_uv"), list(product((1, -1), (0, 9000, -9000))))
def test_a_motor_response_is_measured_in_either_polarity_on_an_artifact_tail(polarity, tail_uv):
    times_ms, volley = np.arange(-5, 45, 0.04), Volley(onset_ms=4.2, duration_ms=5.5, amplitude_uv=6000, spread_ms=1)
    tail = tail_uv * np.exp(-np.maximum(times_ms, 0) / 3) * (times_ms > 0)
    samples = polarity * volley.samples(times_ms) + tail + np.random.default_rng(1).normal(0, 5, len(times_ms))

    markers = marked("motor-median", samples, start_ms=-5)

    for rule in shipped_protocol("motor-median").markers:
        assert markers[rule.name].latency_ms == pytest.approx(volley.latency_ms(rule), abs=0.25), rule.name


def test_smoothing_does_not_bring_an_abrupt_onset_forward():
    samples = -8000 * np.sin(np.pi * np.clip((np.arange(1000) / 20 - 3.5) / 5, 0, 1))

    assert marked("motor-median", samples, rate_hz=20_000)["onset"].latency_ms == pytest.approx(3.5, abs=0.051)


def volley(onset_ms, duration_ms, uv, spread_ms=0.0):
    times_ms = np.arange(-5, 50, 0.04)
    if uv < 0:  # A positive phase.
        return -uv * np.sin(np.pi * np.clip((times_ms - onset_ms) / duration_ms, 0, 1))
    return Volley(onset_ms=onset_ms, duration_ms=duration_ms, amplitude_uv=uv, spread_ms=spread_ms).samples(times_ms)


@pytest.mark.parametrize(
    "parts",
    [
        pytest.param([(30, 7, 600, 2)], id="late"),
        pytest.param([(5, 5, 150, 1)], id="small"),
        pytest.param([(6, 5, 5000, 15)], id="dispersed"),
        pytest.param([(6, 3, 900), (9, 2.5, 3000), (13, 3, 1200), (17, 3, 2000)], id="polyphasic"),
        pytest.param([(5, 3, 600), (11, 5, 6000)], id="a small first group of fibres"),
        pytest.param([(4, 2, -600), (5.8, 5, 7000, 1)], id="a small positive phase"),
        pytest.param([(4, 2, -3000), (5.8, 5, 7000, 1)], id="a large positive phase"),
    ],
)
def test_the_onset_of_a_diseased_motor_response_is_its_first_deflection(parts):
    samples = sum(volley(*part) for part in parts)
    samples += np.random.default_rng(4).normal(0, 4, len(samples))

    markers = marked("motor-median", samples, start_ms=-5)

    assert markers["onset"].latency_ms == pytest.approx(parts[0][0], abs=0.45)
    assert markers["peak"].latency_ms == pytest.approx(samples.argmin() * 0.04 - 5, abs=0.5)


def test_a_baep_that_is_late_throughout_is_not_taken_for_a_normal_one():
    waves = [*EARLY, (5.0, 0.25, 0.2), (5.6, 0.45, 0.24), (6.6, -0.4, 0.4)]

    markers = marked("baep", *two_runs([(ms + 2.2, uv, width) for ms, uv, width in waves]))

    assert [markers[name].latency_ms for name in ("I", "III", "V")] == pytest.approx([3.8, 6, 7.8], abs=0.1)


def test_a_persons_marker_stays_and_guides_the_others():
    study = baep_study()
    key = study.traces[0].key
    placed = Marker(key, "V", 4.95, by_person=True)

    again = propose(study.with_marker(placed).with_marker(Marker(key, "I", None, by_person=True)))

    assert again.marker(key, "V") == placed
    assert again.marker(key, "I").latency_ms is None
    fourth = again.marker(key, "IV")
    assert fourth is None or fourth.latency_ms < 4.95


@pytest.mark.parametrize("name", DISEASES)
def test_markers_that_are_not_doubtful_lie_near_the_simulated_truth(name):
    outcomes = [o for o in marker_outcomes(name, range(6)) if o.marker and o.marker.confidence >= DOUBTFUL_BELOW]

    assert np.mean([outcome.right for outcome in outcomes]) >= 0.9


@settings(max_examples=120)
@given(
    name=st.sampled_from([*DISEASES, "waveform"]),
    length=st.sampled_from([2, 5, 13, 40, 200, 700]),
    rate_hz=st.sampled_from([100, 2000, 25_000]),
    start_ms=st.sampled_from([-500, -3, 0, 12]),
    shape=st.sampled_from(["flat", "noise", "walk", "spike"]),
    runs=st.integers(1, 3),
)
def test_no_trace_breaks_marking_or_gets_a_marker_outside_itself(name, length, rate_hz, start_ms, shape, runs):
    noise = np.random.default_rng(length).normal(0, 30, (2 * runs, length))
    rows = {"flat": 0 * noise, "noise": noise, "walk": noise.cumsum(axis=1), "spike": 1e4 * (noise > 50)}[shape]
    traces = tuple(Trace(samples=r, rate_hz=rate_hz, start_ms=start_ms, level=n % 2) for n, r in enumerate(rows))

    study = propose(Study(protocol=shipped_protocol(name), traces=traces))

    assert all(start_ms <= m.latency_ms <= traces[0].end_ms + 1e-6 for m in study.markers if m.latency_ms is not None)
    measured = measure(study)
    assert all(np.isfinite(own.value.number or 0) for side in measured.sides for own in side.values.values())
    assert shape != "flat" or {response.status for response in measured.responses} == {Status.INCONCLUSIVE}


def test_the_best_path_and_its_chances_are_those_of_trying_every_path():
    rng = np.random.default_rng(2)
    rows = [Row(rng.normal(size=3), -1.0) for _ in range(3)]
    openings, links = rng.normal(size=(3, 3)), rng.normal(size=(3, 3, 3, 3))

    def weight(path):
        score, last = 0.0, None
        for j, chosen in enumerate(path):
            if chosen is None:
                score += rows[j].skip_score
            else:
                score += rows[j].scores[chosen] + (
                    openings[j, chosen] if last is None else links[last, j, path[last], chosen]
                )
                last = j
        return np.exp(score)

    weights = {path: weight(path) for path in product((None, 0, 1, 2), repeat=3)}
    choices = best_path(rows, openings.__getitem__, lambda i, j: links[i, j])

    assert tuple(choice.index for choice in choices) == max(weights, key=weights.get)
    expected = [sum(w for path, w in weights.items() if path[1] == n) / sum(weights.values()) for n in range(3)]
    assert choices[1].chances == pytest.approx(expected)


def unstated(samples, source):
    return Trace(samples=samples, rate_hz=10_000, acquisition=Acquisition(stimulus_time_known=False, source=source))


def in_a_file(*traces):
    return [Recording(format="test", traces=traces)]


def test_the_stimulus_time_is_found_file_by_file_and_never_guessed():
    noise = np.random.default_rng(3).normal(0, 2, 500)
    files = [unstated(noise + 5000 * (np.abs(np.arange(500) - at - 2) <= 2), f"{at}") for at in (100, 30)]

    traces, notes = assign(in_a_file(*files, unstated(noise, "quiet")), shipped_protocol("recruitment"))

    assert [trace.start_ms for trace in traces] == pytest.approx([-10, -3, 0], abs=0.1)
    assert [trace.acquisition.stimulus_time_known for trace in traces] == [True, True, False]
    assert "found from the artifact, 9.95 ms" in notes[0]
    assert "no artifact shows it" in notes[2]


def test_sites_are_read_from_whole_words_and_added_sweeps_are_numbered_on():
    def named(label):
        return Trace(samples=np.zeros(9), rate_hz=1000, label=label)

    sites, notes = assign(
        in_a_file(*map(named, ("ulnar_b_elbow", "ABOVE ELBOW 2", "wristwatch"))), shipped_protocol("motor-ulnar")
    )
    first, _ = assign(in_a_file(named("a"), named("b")), shipped_protocol("f-wave-median"))
    more, _ = assign(in_a_file(replace(named("c"), sequence=1)), shipped_protocol("f-wave-median"), first)

    assert [trace.site for trace in sites] == ["Below elbow", "Above elbow", "Wrist"]
    assert notes == ("Traces that name no site were taken as Wrist.",)
    assert [trace.sequence for trace in (*first, *more)] == [1, 2, 3]
