"""Each fault is named, reaches the values that rest on it and no others, and sound signals raise none."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from core.caution import Fault
from core.measure.measure import measure
from core.measure.propose import propose
from core.measure.quality import inspection
from core.measure.remembered import remembered
from core.review import Remedy, Status
from core.simulation import SimulatedPatient, simulated_study
from core.study import Marker, SideConditions, Study
from core.trace import Side, Trace, new_id
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks import faults as benchmark
from tests.support import faults

TIMES_MS = np.arange(-5, 50, 0.1)


@cache
def sound(name):
    return simulated_study(shipped_protocol(name), SimulatedPatient(seed=2), [Side.RIGHT])


def checked(study):
    return measure(propose(study))


def codes(measured):
    return [doubt.fault for doubt in measured.open_doubts]


def values(measured):
    return measured.sides[0].values


def m_wave(onset_ms, uv=8000.0, seed=0):
    phase = np.clip((TIMES_MS - onset_ms) / 6, 0, 2)
    noise = np.random.default_rng([seed, round(10 * onset_ms)]).normal(0, 5, len(phase))
    return noise - uv * np.sin(np.pi * phase) * np.where(phase < 1, 1, 0.5)


def motor(wrist=None, elbow=None, levels=(None, None), **distances_mm):
    rows = {"Wrist": m_wave(3.5) if wrist is None else wrist, "Elbow": m_wave(7.7) if elbow is None else elbow}
    traces = tuple(
        Trace(samples=row, rate_hz=10_000, start_ms=-5, site=site, level=level, level_unit="mA")
        for (site, row), level in zip(rows.items(), levels, strict=True)
    )
    conditions = SideConditions(side=None, distances_mm={"Wrist": 80, "Elbow": 230} | distances_mm)
    return Study(protocol=shipped_protocol("motor-median"), traces=traces, conditions=(conditions,))


@pytest.mark.parametrize(
    ("name", "fault", "code"),
    [
        *((name, faults.clipped, Fault.CLIPPING) for name in ("sensory-median", "baep", "pattern-vep")),
        *((name, faults.wrapped, Fault.CLIPPING) for name in ("motor-median", "pattern-vep")),
        *((name, faults.hummed, Fault.MAINS) for name in ("motor-median", "median-sep", "pattern-vep", "p300")),
        *((name, faults.dropped, Fault.FLAT) for name in ("motor-median", "baep", "median-sep")),
        *((name, faults.with_artifact, Fault.ARTIFACT) for name in ("motor-median", "sensory-median")),
        *((name, faults.duplicated, Fault.DUPLICATE) for name in ("motor-median", "baep", "pattern-vep")),
        *((name, faults.with_changed_run, Fault.DISCORDANT) for name in ("sensory-median", "pattern-vep")),
        *((name, faults.inverted, Fault.POLARITY) for name in ("motor-median", "sensory-median", "baep", "p300")),
        ("motor-median", faults.with_sites_swapped, Fault.SITES_SWAPPED),
    ],
)
def test_a_plain_fault_is_named_with_advice_where_the_sound_study_has_none(name, fault, code):
    measured = checked(fault(sound(name), 0.9, np.random.default_rng(1)))

    assert code in codes(measured)
    assert all(doubt.advice and doubt.caution in measured.warnings for doubt in measured.doubts)
    assert code in {fault for response in measured.responses for fault in response.faults}
    assert not checked(sound(name)).doubts


def test_clipping_makes_bounds_of_sizes_and_drops_and_leaves_the_onsets_sure():
    found = values(checked(motor(np.clip(m_wave(3.5, 12_000), -5000, 5000), m_wave(7.7, 4500))))

    assert [found[name].value.bound for name in ("distal_amplitude", "distal_area", "amplitude_drop")] == ["≥"] * 3
    assert found["amplitude_drop"].faults == (Fault.CLIPPING,)
    assert not any(found[name].doubtful for name in ("distal_latency", "velocity", "proximal_amplitude"))


def test_a_drop_is_an_upper_bound_from_a_clipped_proximal_response_and_unknown_from_two():
    wrist, elbow = (np.clip(m_wave(ms), -5000, 5000) for ms in (3.5, 7.7))

    assert values(checked(motor(elbow=elbow)))["amplitude_drop"].value.bound == "≤"
    assert values(checked(motor(wrist, elbow)))["amplitude_drop"].value.text == "both clipped"


def test_clipping_is_seen_through_a_later_filter_and_noise_but_coarse_rounding_is_none():
    filtered = sosfilt(butter(1, 2000, fs=10_000, output="sos"), np.clip(m_wave(3.5), -5000, 5000)) + m_wave(1, 0)

    assert codes(checked(motor(filtered, m_wave(7.7, 4800)))) == [Fault.CLIPPING]
    assert not codes(checked(motor(*(np.round(m_wave(ms) / 100) * 100 for ms in (3.5, 7.7)))))


def test_the_clipped_m_wave_of_an_f_wave_study_is_no_fault():
    study = sound("f-wave-median")

    assert not checked(study.with_traces(replace(t, samples=t.samples.clip(-1500, 1500)) for t in study.traces)).doubts


@pytest.mark.parametrize(("hz", "mains_hz"), [(50, 50), (60, 60), (150, 50), (180, 60)])
def test_hum_is_named_and_is_neither_a_response_nor_proof_of_none(hz, mains_hz):
    hum = 400 * np.sin(2 * np.pi * hz * TIMES_MS / 1000)

    measured = checked(motor(m_wave(3.5, 0) + hum, m_wave(7.7, 0) - hum))

    assert f"{mains_hz} Hz mains hum of 800 µV" in measured.warnings[0]
    assert {response.status for response in measured.responses} == {Status.INCONCLUSIVE}
    assert not any(response.markers for response in measured.responses)


def test_f_waves_are_found_beneath_hum_and_twenty_sweeps_raise_one_doubt():
    clean = values(checked(sound("f-wave-median")))

    measured = checked(faults.hummed(sound("f-wave-median"), 0, np.random.default_rng(1)))

    assert codes(measured) == [Fault.MAINS]
    for name, within in (("f_minimum", 0.5), ("persistence", 10)):
        assert values(measured)[name].value.number == pytest.approx(clean[name].value.number, abs=within)
        assert values(measured)[name].doubtful


def test_an_artifact_that_overshoots_is_no_response():
    after_ms = np.maximum(TIMES_MS, 0)
    artifact = (TIMES_MS > 0) * (7000 * np.exp(-after_ms / 0.7) - 2000 * np.exp(-after_ms / 4))

    wrist = checked(motor(m_wave(3.5, 0) + artifact)).responses[0]

    assert (wrist.status is Status.PRESENT, wrist.faults) == (False, (Fault.ARTIFACT,))


def test_a_run_given_twice_with_an_offset_and_other_decimals_is_no_replication():
    noise = np.convolve(np.random.default_rng(0).normal(0, 0.25, 264), np.ones(5) / 5, "valid")
    runs = (Trace(samples=row, rate_hz=20_000, start_ms=-1) for row in (noise.round(4), (noise + 0.1).round(3)))

    measured = checked(Study(protocol=shipped_protocol("baep"), traces=tuple(runs)))

    assert measured.responses[0].status is Status.INCONCLUSIVE
    assert (measured.doubts[0].fault, measured.doubts[0].remedy) == (Fault.DUPLICATE, Remedy.LEAVE_OUT)


def test_one_recording_given_for_both_sides_is_named():
    study = sound("pattern-vep")

    measured = checked(study.with_traces([replace(t, side=Side.LEFT, id=new_id()) for t in study.traces]))

    assert codes(measured) == [Fault.DUPLICATE]
    assert all(side.values["P100"].doubtful for side in measured.sides)


def test_the_odd_run_is_the_one_offered_for_leaving_out():
    study = faults.with_changed_run(sound("pattern-vep"), 1, np.random.default_rng(0))

    assert checked(study).doubts[0].traces == (study.traces[-1].id,)


def test_an_sep_whose_left_right_channels_are_upturned_suggests_the_other_side():
    study = sound("median-sep")

    measured = checked(study.with_traces(faults.changed(t, np.negative) for t in study.traces if t.channel != "Neck"))

    assert codes(measured) == [Fault.SIDES_SWAPPED]


def test_wave_i_at_the_other_ear_suggests_the_other_side():
    study, other = sound("baep"), {"Cz–Ai": "Cz–Ac", "Cz–Ac": "Cz–Ai"}

    measured = checked(study.with_traces(replace(trace, channel=other[trace.channel]) for trace in study.traces))

    assert Fault.SIDES_SWAPPED in codes(measured)


@pytest.mark.parametrize(
    ("elbow_uv", "levels", "code", "doubted"),
    [
        (9000, (20, 30), None, ""),
        (9600, (20, 30), Fault.PROXIMAL_LARGER, "distal_amplitude"),
        (6700, (30, 20), None, ""),
        (6100, (30, 20), Fault.SUBMAXIMAL, "proximal_amplitude"),
        (3000, (30, 45), None, ""),
    ],
)
def test_a_change_of_size_between_sites_questions_the_weaker_stimulus(elbow_uv, levels, code, doubted):
    measured = checked(motor(elbow=m_wave(7.7, elbow_uv), levels=levels))

    assert codes(measured) == ([code] if code else [])
    assert {name for name, own in values(measured).items() if own.doubtful and "amplitude" in name} == (
        {doubted, "amplitude_drop"} if code else set()
    )


@pytest.mark.parametrize(
    ("distances_mm", "words", "impossible"),
    [
        ({"Elbow": 2300}, "m/s is impossible", True),
        ({"Elbow": 440}, "m/s is impossible", True),
        ({"Elbow": 21.5}, "centimetres, and so 215 mm?", False),
        ({"Wrist": 8}, "centimetres, and so 80 mm?", False),
    ],
)
def test_a_slip_of_the_distance_is_named_and_spoils_the_index_too(distances_mm, words, impossible):
    measured = checked(motor(**distances_mm))

    assert codes(measured) == [Fault.IMPLAUSIBLE]
    assert words in measured.warnings[0]
    index = values(measured)["terminal_latency_index"]
    assert (index.doubtful, index.impossible, values(measured)["distal_latency"].doubtful) == (True, impossible, False)


def test_an_unknown_stimulus_time_puts_latencies_in_doubt_but_not_intervals_or_sizes():
    timed = motor()
    untimed = [replace(t, acquisition=replace(t.acquisition, stimulus_time_known=False)) for t in timed.traces]

    measured = checked(replace(timed, traces=tuple(untimed)))

    assert codes(measured) == [Fault.UNTIMED]
    doubtful = {name for name, value in values(measured).items() if value.doubtful}
    assert {"distal_latency", "terminal_latency_index"} <= doubtful
    assert all("latency" in name for name in doubtful)


def test_a_truly_slow_nerve_is_no_slip():
    assert not checked(motor(m_wave(9), m_wave(30))).doubts


@pytest.mark.parametrize(
    ("channel", "name", "later_ms", "code"),
    [
        ("Cz–Ai", "III", 2.2, Fault.MARKER_ORDER),
        ("Cz–Ac", "V", 0.5, Fault.CHANNELS_DISAGREE),
        ("Cz–Ac", "V", 0.25, None),
    ],
)
def test_a_marker_that_contradicts_another_is_named_even_if_a_person_placed_it(channel, name, later_ms, code):
    study = propose(sound("baep"))
    marker = next(m for m in study.markers if (m.response.channel, m.name) == (channel, name))

    measured = measure(study.with_marker(Marker(marker.response, name, marker.latency_ms + later_ms, by_person=True)))

    assert codes(measured) == ([code] if code else [])
    assert (values(measured)["III-V"].doubtful, values(measured)["I"].doubtful) == (bool(code), False)


def test_moving_a_marker_checks_no_trace_again(monkeypatch):
    calls, damage_of = [], inspection.damage_of.__wrapped__
    monkeypatch.setattr(inspection, "damage_of", remembered(lambda *given: calls.append(1) or damage_of(*given)))
    study = propose(motor())

    for latency_ms in (3, 3.2):
        measure(study.with_marker(Marker(study.traces[0].key, "onset", latency_ms, by_person=True)))

    assert len(calls) == len(study.traces)


def test_few_wrong_values_escape_in_a_small_run_of_the_benchmark():
    protocols = map(shipped_protocol, ("motor-ulnar", "sensory-median", "baep", "median-sep"))

    found = [own for protocol in protocols for seed in (0, 1) for own in benchmark.outcomes(protocol, seed)]

    assert [figure.met for figure in benchmark.figures(found)][:2] == [True, True]
