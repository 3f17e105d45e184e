import pytest

from core.anatomy.places import places_in
from core.errors import FieldError
from core.simulation import Condition, SimulatedPatient, Variant
from core.simulation.muscle import muscle_state
from core.trace import Side
from storage.library.anatomy_files import shipped_anatomy
from storage.library.protocol_files import shipped_protocol, shipped_protocol_names
from tests.support.lesions import Visit, lesioned


def judged(what, name, side=Side.RIGHT, **changes):
    visit = Visit(lesioned(what, **{"severity": 1.0, "age_years": 35, "side": Side.RIGHT} | changes))
    return visit.record(name, sides=[side]).reviewed[0][1]


def flagged(review):
    return {judgement.name for judgement in review.judgements if judgement.flag}


def test_a_healthy_patient_is_within_every_limit_of_the_catalogue():
    names = [n for n in shipped_protocol_names() if shipped_protocol(n).modality in ("motor", "sensory")]
    assert len(names) > 30
    assert {name: flags for name in names if (flags := flagged(judged(Condition.NORMAL, name)))} == {}


@pytest.mark.parametrize(
    ("what", "name", "abnormal", "spared"),
    [
        ("median-wrist", "comparison-palm", {"difference"}, set()),
        ("median-wrist", "comparison-lumbrical", {"difference"}, set()),
        ("median-wrist", "inching-median", {"step_2", "step_3"}, {"step_1", "step_4", "step_7"}),
        ("ulnar-elbow", "motor-ulnar", {"across_velocity", "across_slowing"}, {"distal_latency", "velocity"}),
        ("ulnar-elbow", "inching-ulnar", {"step_3"}, {"step_1", "step_2", "step_4", "step_5"}),
        ("ulnar-elbow", "sensory-dorsal-ulnar", {"amplitude"}, {"peak_latency"}),
        ("ulnar-wrist", "sensory-dorsal-ulnar", set(), {"amplitude", "peak_latency"}),
        ("ulnar-palm", "motor-ulnar-fdi", {"distal_latency"}, set()),
        ("ulnar-palm", "motor-ulnar", set(), {"distal_latency", "distal_amplitude"}),
        ("fibular-head", "motor-fibular", {"across_amplitude_drop"}, {"amplitude_drop", "velocity"}),
        ("fibular-head", "motor-fibular-ta", {"across_velocity"}, {"distal_latency"}),
        ("C8", "sensory-ulnar", set(), {"amplitude"}),
        ("lower-trunk", "sensory-ulnar", {"amplitude"}, {"peak_latency"}),
        ("lower-trunk", "sensory-median", set(), {"amplitude"}),
        (Condition.DEMYELINATING_NEUROPATHY, "motor-median", {"distal_latency", "velocity"}, set()),
        (Condition.DEMYELINATING_NEUROPATHY, "f-wave-ulnar", {"f_minimum"}, set()),
        (Condition.LAMBERT_EATON, "repetitive-stimulation", {"decrement", "increment"}, set()),
        (Condition.MYASTHENIA, "repetitive-facial", {"decrement"}, {"increment"}),
    ],
)
def test_a_lesion_shows_where_it_lies_and_nowhere_else(what, name, abnormal, spared):
    review = judged(what, name)
    assert spared <= {judgement.name for judgement in review.judgements if judgement.has_limit}
    assert flagged(review) & (abnormal | spared) == abnormal


def test_a_first_sacral_root_lesion_delays_the_h_reflex_on_its_side():
    right, left = (judged("S1", "recruitment", side).judgement("h_latency", side).number for side in reversed(Side))
    assert right - left > 1.5


def test_effort_repairs_a_myasthenic_decrement_and_then_deepens_it():
    review = judged(Condition.MYASTHENIA, "repetitive-stimulation")
    after, rest, late = (
        review.judgement(n, Side.RIGHT).number for n in ("exercise_decrement", "decrement", "decrement_3_min")
    )
    assert after + 10 < rest < late - 5


@pytest.mark.parametrize(
    ("variant", "name", "value"),
    [
        (Variant.MARTIN_GRUBER, "anomaly-martin-gruber", "proximal_amplitude"),
        (Variant.MARINACCI, "anomaly-ulnar-thenar", "proximal_amplitude"),
        (Variant.RICHE_CANNIEU, "anomaly-ulnar-thenar", "distal_amplitude"),
        (Variant.ACCESSORY_FIBULAR, "anomaly-accessory-fibular", "distal_amplitude"),
    ],
)
def test_only_an_anomaly_answers_the_test_for_it(variant, name, value):
    with_it, without = (judged(Condition.NORMAL, name, variant=v).judgement(value, Side.RIGHT) for v in (variant, None))
    assert with_it.number > 1
    assert without.number is None


def test_the_needle_finds_a_lesion_only_in_the_muscles_beyond_it():
    anatomy = shipped_anatomy()
    for code, place in places_in(anatomy).items():
        patient = lesioned(code, side=Side.LEFT)
        denervated = {m.name for m in anatomy.muscles if muscle_state(patient, m.name, Side.LEFT).denervation}
        assert {m.name for m in anatomy.muscles if place.share(m) == 1} <= denervated <= set(place.shares)
        assert not any(muscle_state(patient, name, Side.RIGHT).denervation for name in denervated)


def test_a_myopathy_is_proximal_and_an_axonal_neuropathy_distal():
    def states(condition):
        return [muscle_state(lesioned(condition), name, Side.LEFT) for name in ("deltoid", "FDI", "TA")]

    shoulder, hand, leg = states(Condition.AXONAL_NEUROPATHY)
    assert shoulder.axons > hand.axons > leg.axons
    shoulder, hand, _ = states(Condition.MYOPATHY)
    assert shoulder.myopathy > 3 * hand.myopathy


def test_a_place_that_does_not_exist_is_refused():
    with pytest.raises(FieldError, match="ulnar-elbow"):
        SimulatedPatient(condition=Condition.FOCAL_LESION, place="elbow", anatomy=shipped_anatomy())
