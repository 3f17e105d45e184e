from dataclasses import replace

import numpy as np
import pytest

from core.acquisition.source import Pulse, SourceError
from core.analyses.emg.interference import activity_of
from core.errors import FieldError
from core.simulation import Condition, SimulatedPatient, SimulatedSource, simulated_study, true_latencies
from core.trace import Side
from storage.library.protocol_files import shipped_protocol
from tests.support.amplifier import averaged, recorded, setup_of
from tests.support.simulated_reviews import JUDGED, flagged, review

HEALTHY = SimulatedPatient(seed=1, age_years=30)


def having(condition):
    return replace(HEALTHY, condition=condition)


def truth(name, patient, marker):
    found = true_latencies(shipped_protocol(name), patient, [Side.RIGHT]).values()
    return next(latencies[marker] for latencies in found if marker in latencies)


@pytest.mark.parametrize("name", JUDGED)
def test_a_healthy_patient_is_within_the_published_limits(name):
    judged = review(name, HEALTHY)
    assert any(judgement.has_limit for judgement in judged.judgements)
    assert flagged(judged) == set()


@pytest.mark.parametrize(
    ("condition", "name", "abnormal", "spared"),
    [
        (Condition.MULTIPLE_SCLEROSIS, "pattern-vep", {"P100"}, set()),
        (Condition.MULTIPLE_SCLEROSIS, "median-sep", {"N13-N20"}, {"N9", "N9-N13"}),
        (Condition.MULTIPLE_SCLEROSIS, "baep", {"III-V"}, {"I", "I-III"}),
        (Condition.ACOUSTIC_NEUROMA, "baep", {"I-III", "I-V"}, {"I", "III-V"}),
        (Condition.HEARING_LOSS, "baep", {"V"}, {"I-III", "III-V", "I-V"}),
        (Condition.CARPAL_TUNNEL, "motor-median", {"distal_latency"}, {"velocity"}),
        (Condition.CARPAL_TUNNEL, "sensory-median", {"peak_latency"}, set()),
        (Condition.CARPAL_TUNNEL, "sensory-ulnar", set(), {"peak_latency", "amplitude"}),
        (Condition.AXONAL_NEUROPATHY, "motor-tibial", {"distal_amplitude"}, {"distal_latency", "velocity"}),
        (Condition.AXONAL_NEUROPATHY, "sensory-sural", {"amplitude"}, set()),
        (Condition.LEPROUS_NEUROPATHY, "median-four-site", {"digit_amplitude", "elbow_amplitude"}, {"N9-N19"}),
        (Condition.CONDUCTION_BLOCK, "motor-fibular", {"amplitude_drop"}, {"distal_amplitude", "distal_latency"}),
        (Condition.MYASTHENIA, "repetitive-stimulation", {"decrement"}, set()),
        (Condition.MOTOR_NEURON_DISEASE, "motor-median", {"distal_amplitude"}, {"velocity"}),
        (Condition.MOTOR_NEURON_DISEASE, "sensory-median", set(), {"peak_latency", "amplitude"}),
    ],
)
def test_a_condition_shows_its_textbook_pattern(condition, name, abnormal, spared):
    judged = review(name, having(condition), [Side.RIGHT])
    assert spared <= {judgement.name for judgement in judged.judgements if judgement.has_limit}
    assert flagged(judged) & (abnormal | spared) == abnormal


def test_a_one_sided_condition_spares_the_other_side():
    assert not flagged(review("motor-median", having(Condition.CARPAL_TUNNEL), [Side.LEFT]))


def test_denervated_muscle_fibrillates_and_has_fewer_and_larger_turns():
    def activity(patient, step):
        setup = setup_of("emg", Side.RIGHT)
        samples, _ = recorded(SimulatedSource(patient), replace(setup, step=setup.protocol.steps[step]), 2)
        return activity_of(samples[0], 25_000)

    ill = having(Condition.MOTOR_NEURON_DISEASE)
    assert activity(HEALTHY, 0).turns_per_s == 0 < activity(ill, 0).turns_per_s
    assert activity(ill, 2).turns_per_s < activity(HEALTHY, 2).turns_per_s
    assert activity(ill, 2).amplitude_uv > 1.5 * activity(HEALTHY, 2).amplitude_uv


def test_latency_follows_height_temperature_distance_and_level():
    tall_ms = truth("median-sep", replace(HEALTHY, height_cm=190), "N20") - truth("median-sep", HEALTHY, "N20")
    assert 1 < tall_ms < 2.5
    cold_ms = truth("motor-median", replace(HEALTHY, temperature_c=28), "onset") - truth(
        "motor-median", HEALTHY, "onset"
    )
    assert cold_ms / 5 == pytest.approx(0.2, abs=0.05)  # Each degree.
    near = shipped_protocol("sensory-median")
    far = replace(near, steps=(replace(near.steps[0], distance_mm=near.steps[0].distance_mm + 57),))
    onsets = [next(iter(true_latencies(each, HEALTHY).values()))["onset"] for each in (near, far)]
    assert onsets[1] - onsets[0] == pytest.approx(1, abs=0.1)
    series = true_latencies(shipped_protocol("abr-threshold"), HEALTHY, [Side.LEFT])
    fifth = [series[key]["V"] for key in sorted(series, key=lambda key: key.level) if series[key].get("V")]
    assert len(fifth) > 4
    assert np.all(np.diff(fifth) < 0)


@pytest.mark.parametrize("driven", [True, False])
def test_the_response_emerges_only_through_averaging_and_is_the_true_one(driven):
    def recorded_less_true(count):
        setup = setup_of("baep", Side.RIGHT, count=count)
        trace = averaged(SimulatedSource(HEALTHY, drives_stimulator=driven), setup, 70, driven=driven).traces()[0]
        return trace, (trace.samples - clean)[50:].std()

    clean = simulated_study(shipped_protocol("baep"), replace(HEALTHY, noise=0), [Side.RIGHT]).traces[0].samples
    assert recorded_less_true(1)[1] > 5 * clean[50:].std()
    average, left_uv = recorded_less_true(2000)
    assert left_uv < clean[50:].std()
    assert left_uv == pytest.approx(np.diff(average.halves, axis=0).std() / 2, rel=0.4)  # Nothing but noise.


def test_another_visit_has_the_same_responses_in_other_noise():
    one, other = (simulated_study(shipped_protocol("pattern-vep"), HEALTHY, visit=n).traces[0].samples for n in (0, 1))
    assert 0.8 < np.corrcoef(one, other)[0, 1] < 0.9999


def test_the_signal_holds_mains_and_bursts_and_is_the_same_for_the_same_patient():
    setup, patient = setup_of("pattern-vep", Side.LEFT), replace(HEALTHY, mains_hz=60)
    (samples, *_), _ = recorded(SimulatedSource(patient), setup, 120)
    spectrum = np.abs(np.fft.rfft(samples))
    assert spectrum[40 * 120 :].argmax() == 20 * 120
    roughness = np.diff(samples)[: len(samples) - 100].reshape(-1, 100).std(axis=1)
    assert roughness.max() > 3 * np.median(roughness)
    again, other = (recorded(SimulatedSource(patient, visit=visit), setup, 1)[0][0] for visit in (0, 1))
    np.testing.assert_array_equal(again, samples[: len(again)])
    assert not np.allclose(again, other)


def test_the_stimulator_keeps_its_limit_and_drops_its_queue():
    source = SimulatedSource(HEALTHY)
    source.start(setup_of("motor-median", Side.LEFT))
    with pytest.raises(SourceError, match="0 to 100 mA"):
        source.stimulate(Pulse(at_s=0, level=101))
    source.stimulate(Pulse(at_s=0, level=20))
    source.halt()
    assert source.read(0).triggers == ()
    with pytest.raises(FieldError, match="between 20 and 40"):
        SimulatedPatient(temperature_c=float("nan"))
