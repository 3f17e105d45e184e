"""Derived values, from markers set where the answers can be worked out on paper."""

from dataclasses import replace

import numpy as np
import pytest

from core.measure.measure import measure, unit_of
from core.review import Status
from core.study import Marker, SideConditions, Study, Verdict
from core.trace import Trace
from storage.library.protocol_files import shipped_protocol

TIMES_MS = np.arange(0, 60, 0.05)


def half_sine(onset_ms, duration_ms, uv, slope=0.0, **place):
    """A trace and its markers."""
    phase = np.clip((TIMES_MS - onset_ms) / duration_ms, 0, 1)
    trace = Trace(samples=slope * TIMES_MS - uv * np.sin(np.pi * phase), rate_hz=20_000, **place)
    return trace, {"onset": onset_ms, "peak": onset_ms + duration_ms / 2, "end": onset_ms + duration_ms}


def study_of(name, *responses, statuses=(), **conditions):
    traces = tuple(trace for trace, _ in responses)
    statuses = statuses or [Status.PRESENT] * len(traces)
    return Study(
        protocol=shipped_protocol(name),
        traces=traces,
        markers=tuple(Marker(t.key, marker, ms) for t, own in responses for marker, ms in own.items()),
        verdicts=tuple(Verdict(t.key, status) for t, status in zip(traces, statuses, strict=True)),
        conditions=(SideConditions(side=None, **conditions),),
    )


def values(study):
    return {name: own.value for name, own in measure(study).sides[0].values.items()}


def numbers(study, *names):
    found = values(study)
    return [found[name].number for name in names]


def motor(**conditions):
    wrist, elbow = half_sine(4, 5, 8000, slope=40, site="Wrist"), half_sine(8, 6, 6000, site="Elbow")
    return study_of("motor-median", wrist, elbow, **conditions)


def test_a_motor_study_follows_the_usual_definitions_on_a_sloping_baseline():
    expected = {
        "distal_amplitude": 8,
        "distal_area": 8 * 5 * 2 / np.pi,
        "velocity": 220 / 4,
        "amplitude_drop": 25,
        "area_drop": 10,
        "dispersion": 20,
        "terminal_latency_index": 80 / (55 * 4),
    }
    study = motor(distances_mm={"Wrist": 80, "Elbow": 220})

    assert numbers(study, *expected) == pytest.approx(list(expected.values()), rel=1e-3)
    assert [unit_of(study.protocol, name) for name in expected] == ["mV", "mV·ms", "m/s", "%", "%", "%", ""]


def test_a_missing_value_says_why():
    study = motor(distances_mm={"Elbow": 220})
    elbow = study.traces[1].key

    assert values(motor())["velocity"].text == "no distance"
    assert values(replace(study, traces=study.traces[:1]))["velocity"].text == "not tested"
    assert values(study.with_marker(Marker(elbow, "onset", 3, True)))["velocity"].text == "markers out of order"
    assert values(study.with_marker(Marker(elbow, "onset", 99, True)))["velocity"].text == "not marked"
    denied = measure(study.with_marker(Marker(elbow, "onset", None, True)))
    assert denied.of(elbow).status is Status.ABSENT
    assert (denied.sides[0].values["velocity"].absent, len(denied.sides[0].values["velocity"].markers)) == (True, 2)


def test_a_persons_marker_on_an_absent_response_makes_it_present():
    study = study_of("motor-median", half_sine(4, 5, 30), statuses=[Status.ABSENT])
    key = study.traces[0].key

    assert values(study)["distal_latency"].text == "absent"
    assert measure(study.with_marker(Marker(key, "onset", 4, True))).of(key).status is Status.PRESENT


def test_the_strongest_stimulus_of_a_site_is_used_and_named():
    study = study_of("motor-median", *(half_sine(4, 5, 100 * ma, level=ma, level_unit="mA") for ma in (20, 50)))

    assert numbers(study, "distal_amplitude") == pytest.approx([5])
    assert "results are those of 50 mA" in measure(study).warnings[0]


@pytest.mark.parametrize(("name", "celsius", "cold"), [("motor-median", 31.5, True), ("motor-tibial", 31.5, False)])
def test_an_arm_must_be_warmer_than_a_leg(name, celsius, cold):
    assert bool(measure(study_of(name, half_sine(4, 5, 8000), temperature_c=celsius)).warnings) is cold


def test_f_wave_statistics():
    sweeps = [(half_sine(3, 5, 8000, sequence=n)[0], {"M": 3, "F": ms}) for n, ms in enumerate((27, None, 26, 31), 1)]

    found = numbers(
        study_of("f-wave-median", *sweeps), "f_minimum", "f_mean", "f_minus_m", "chronodispersion", "persistence"
    )

    assert found == pytest.approx([26, 28, 23, 5, 75])


def test_decrement_is_to_the_fourth_response():
    rest = [
        half_sine(3, 5, uv, site="Rest", sequence=n) for n, uv in enumerate((5000, 4500, 4200, 4000, 3900, 3000), 1)
    ]
    study = study_of("repetitive-stimulation", *rest, half_sine(3, 5, 9000, site="After exercise", sequence=1))

    assert numbers(study, "decrement", "increment") == pytest.approx([20, 80])
    assert values(study)["exercise_decrement"].text == "needs four responses"
    assert measure(study).plots[0].series[0].y[:2] == pytest.approx([100, 90])
    assert "counted from Rest · #2" in measure(study.with_traces([replace(rest[0][0], included=False)])).warnings[0]


@pytest.mark.parametrize(
    ("pattern", "threshold", "warning"),
    [
        ("+++--", "≤ 40", ""),
        ("++?+-", "≤ 20", ""),
        ("++--+", "≤ 60", "does not count"),
        ("+++++", "≤ 0", ""),
        ("-----", "no response at 80 dB", ""),
        ("?----", "no response at 60 dB", ""),
        ("?????", "inconclusive", ""),
    ],
)
def test_threshold_of_a_level_series(pattern, threshold, warning):
    signs = {"+": Status.PRESENT, "-": Status.ABSENT, "?": Status.INCONCLUSIVE}
    levels = [(half_sine(5, 2, -1, level=db, level_unit="dB")[0], {"V": 8 - db / 40}) for db in (80, 60, 40, 20, 0)]
    study = study_of("abr-threshold", *levels, statuses=[signs[sign] for sign in pattern])

    measured = measure(study)

    assert values(study)["threshold"].text == threshold
    assert [warning in text for text in measured.warnings] == [True] * bool(warning)
    assert len(measured.plots[-1].series[-1].x) == pattern.count("+")
