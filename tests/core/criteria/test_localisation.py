from dataclasses import replace

import pytest

from core.entries.needle import MuscleScore, Recruitment
from core.simulation import Condition
from core.study import Study
from core.trace import Side
from storage.library.anatomy_files import shipped_anatomy
from storage.library.protocol_files import shipped_protocol
from tests.support.lesions import Visit, lesioned
from tests.support.stated_values import Stated


def needled(abnormal, normal="", side=Side.RIGHT, stated=None, blank=()):
    def scores(names, **changes):
        muscles = (shipped_anatomy().muscle(name).name for name in names.split())
        return [MuscleScore(muscle=muscle, side=side, **changes).otherwise_normal() for muscle in muscles]

    rows = [*scores(abnormal, fibrillations=2, recruitment=Recruitment.MILDLY_REDUCED), *scores(normal)]
    rows += [MuscleScore(muscle=name, side=side) for name in blank]
    return (stated or Stated()).add(Study(protocol=shipped_protocol("emg"), muscles=tuple(rows)))


@pytest.mark.parametrize(
    ("abnormal", "normal", "place"),
    [
        ("triceps PT EDC CPS", "deltoid biceps FDI APB", "C7"),
        ("TA TP TFL LPS", "VL MG", "L5"),
        ("TA FL EHL", "TP TFL BFSH MG LPS", "fibular-head"),
        ("EDC EIP BR", "triceps deltoid PT FDI", "radial-spiral-groove"),
        ("deltoid triceps EIP", "biceps PT FDI infraspinatus CPS", "posterior-cord"),
        ("FPL PQ", "APB PT FDS FDI EIP", "anterior-interosseous"),
    ],
)
def test_textbook_patterns(abnormal, normal, place):
    outcome = needled(abnormal, normal).outcome("localisation")
    assert (outcome.result, outcome.side) == (place, Side.RIGHT)


@pytest.mark.parametrize(("uv", "first"), [(25, "C8"), (0, "lower-trunk")])
def test_the_sensory_response_tells_a_root_from_the_plexus(uv, first):
    outcome = needled("FDI APB EIP", "triceps PT").sensory("ulnar", uv=uv).outcome("localisation")
    assert outcome.candidates[0].code == first
    if uv:
        trunk = next(candidate for candidate in outcome.candidates if candidate.code == "lower-trunk")
        assert trunk.spared == ("ulnar sensory amplitude",)


def test_rivals_are_left_undecided_with_a_muscle_that_would_tell_them_apart():
    outcome = needled("TA FL", "MG VL").outcome("localisation")
    assert outcome.result is None
    assert {candidate.code for candidate in outcome.candidates[:2]} == {"L5", "fibular-head"}
    muscle = shipped_anatomy().muscle(next(test.muscle for test in outcome.next if test.muscle))
    assert "L5" in muscle.roots
    assert "fibular" not in muscle.nerve


def test_a_blank_row_is_no_normal_muscle():
    odds = [
        [candidate.odds for candidate in needled("TA FL", blank=blank).outcome("localisation").candidates]
        for blank in ((), ("Tibialis posterior", "A muscle of one's own"))
    ]
    assert odds[0] == odds[1]
    assert needled("", "TA FL").outcome("localisation") is None


def test_with_normal_paraspinals_the_superficial_fibular_nerve_tells_l5_from_the_lumbosacral_trunk():
    outcome = needled("TA TP TFL", "VM MG LPS").sensory("sural").outcome("localisation")
    assert (outcome.result, outcome.next[0].protocol) == (None, "sensory-superficial-fibular")
    assert {candidate.code for candidate in outcome.candidates[:2]} == {"L5", "lumbosacral-trunk"}


def test_each_limb_has_its_own_lesion_and_a_second_in_one_limb_is_named():
    stated = Stated()
    for side in Side:
        stated.sensory("median", side, ms=4).motor("median", side, ms=5.5).sensory("ulnar", side).sensory("sural", side)
    stated.motor("ulnar", across_m_s=35).sensory("ulnar", uv=3)
    left, right = (stated.outcome("localisation", side) for side in Side)
    assert left.result == "median-wrist"
    assert {"median nerve at the wrist", "ulnar nerve at the elbow"} == {
        name
        for name in ("median nerve at the wrist", "ulnar nerve at the elbow")
        if name in right.text + right.notes[0]
    }


def test_a_place_that_rests_on_a_doubtful_marker_says_so():
    assert Stated().sensory("median", ms=4, unsure=True).outcome("localisation").doubtful


@pytest.mark.parametrize(
    ("what", "code", "tests"),
    [
        ("ulnar-elbow", "ulnar-elbow", ("sensory-ulnar", "motor-ulnar")),
        ("C7", "C7", ("sensory-median", "motor-median")),
        (Condition.AXONAL_NEUROPATHY, "axonal-neuropathy", ("sensory-sural", "motor-tibial", "sensory-ulnar")),
        (Condition.DEMYELINATING_NEUROPATHY, "demyelinating-neuropathy", ("motor-median", "motor-tibial")),
        (Condition.LAMBERT_EATON, "presynaptic", ("motor-ulnar", "repetitive-stimulation")),
    ],
)
def test_the_suggested_tests_lead_to_the_placed_lesion(what, code, tests):
    visit = Visit(replace(lesioned(what), severity=1.0)).record(*tests, sides=list(Side)).needle("triceps", "PT", "FDI")
    for _ in range(6):
        outcome = visit.outcomes("localisation")[0]
        if outcome.next:
            visit.follow(outcome.next[0])
    assert outcome.result == code
