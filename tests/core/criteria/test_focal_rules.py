import pytest

from core.criteria.truth import Truth
from core.simulation import Condition, Variant
from core.trace import Side
from tests.support.lesions import Visit, lesioned
from tests.support.stated_values import Stated

CARPAL = ("carpal-tunnel-bland", "carpal-tunnel-padua")
BLOCK = ("conduction-block", "conduction-block-aaem")
SLOW, ABSENT = {"ms": 3.9}, {"uv": 0}


@pytest.mark.parametrize(
    ("sensory", "motor", "grades"),
    [
        (SLOW, {"ms": 5.2}, (3, "moderate")),
        (SLOW, {"ms": 6.8}, (5, "moderate")),
        (SLOW, {"ms": 6.503}, (3, "moderate")),  # Printed as 6.50, which takes the lower grade.
        (SLOW, {}, (2, "mild")),
        (ABSENT, {"ms": 5.2}, (4, "severe")),
        (ABSENT, {"ms": 7.5, "mv": 0.15}, (6, "severe")),
        (ABSENT, {"mv": 0}, (6, "extreme")),
        (SLOW, {"ms": 7.5, "mv": 0.15}, ("ungraded", "moderate")),
        ({}, {"ms": 5.2}, (3, "unclassified")),
    ],
)
def test_bland_2000_and_padua_1997(sensory, motor, grades):
    assert Stated().sensory("median", **sensory).motor("median", **motor).results(*CARPAL) == grades


def test_a_test_that_was_not_done_leaves_the_grade_unknown_and_is_asked_for():
    outcome = Stated().motor("median", ms=5.2).outcome(CARPAL[0])
    assert (outcome.result, outcome.text, outcome.positive) == (None, "Grade 3 or 4", True)
    assert [(test.protocol, test.side) for test in outcome.next] == [("sensory-median", Side.RIGHT)]
    assert Stated().motor("median").outcome(CARPAL[0], Side.LEFT) is None


@pytest.mark.parametrize(("severity", "grades"), [(0.0, [0, "negative"]), (0.36, [1, "minimal"])])
def test_a_normal_routine_study_is_0_or_1_until_the_nerves_are_compared(severity, grades):
    visit = Visit(lesioned(Condition.CARPAL_TUNNEL, severity=severity, age_years=55)).record(
        "sensory-median", "motor-median"
    )
    [outcome] = visit.outcomes(CARPAL[0])
    assert (outcome.result, outcome.text) == (None, "Grade 0 or 1")
    for test in outcome.next:
        visit.follow(test)
    assert [visit.outcomes(name)[0].result for name in CARPAL] == grades


@pytest.mark.parametrize(("trouble", "advice"), [({"unsure": True}, "doubtful"), ({"celsius": 29}, "warm the limb")])
def test_an_unsure_marker_or_a_cold_hand_makes_the_grade_doubtful(trouble, advice):
    stated = Stated("Carpal tunnel syndrome?").sensory("median", **SLOW).motor("median", ms=6.8, **trouble)
    outcome = stated.outcome(CARPAL[0])
    assert (outcome.result, outcome.doubtful) == (5, True)
    assert "doubtful" in outcome.statement
    assert outcome.next[0].study_uid
    assert advice in outcome.next[0].text
    assert not outcome.is_reported(stated.examination)


def test_only_a_finding_that_answers_the_question_is_reported_unasked():
    def is_reported(question, **details):
        stated = Stated(question, **details).sensory("median", **SLOW).motor("median", ms=5.2)
        return stated.outcome(CARPAL[0]).is_reported(stated.examination)

    key = "carpal-tunnel-bland/right"
    assert [is_reported("CTS?"), is_reported("Numb feet"), is_reported("Effects of a fall")] == [True, False, False]
    assert is_reported("", reported_criteria={key: True})
    assert not is_reported("CTS?", reported_criteria={key: False})


def test_aaem_1999_is_met_at_the_elbow_while_the_velocities_are_within_normative_limits():
    stated = Stated().motor("ulnar", ms=3.0, mv=8.0, ratio=1, m_s=200 / 3.6, across_m_s=100 / 2.3, across_ratio=6.2 / 8)
    outcome = stated.outcome("ulnar-elbow")
    assert [e.value for e in outcome.evidence] == ["43.5 m/s", "12.1 m/s", "22.5 %", "not judged"]
    assert outcome.result == 3
    assert "within the normative limits" in outcome.notes[0]
    assert "from memory" in outcome.rule.brief_edition
    assert stated.outcome("ulnar-elbow", observed={outcome.questions[0][0]: True}).result == 4


def test_an_inconclusive_elbow_asks_for_another_muscle_and_inching():
    outcome = Stated().motor("ulnar", m_s=55, across_m_s=49).outcome("ulnar-elbow")
    assert (outcome.result, [test.protocol for test in outcome.next]) == (1, ["motor-ulnar-fdi", "inching-ulnar"])


@pytest.mark.parametrize(
    ("nerve", "mv", "area_left", "duration_ms", "results"),
    [
        ("median", 6, 14 / 30, 7.2, ("definite", "definite")),
        ("median", 6, 14 / 30, 8.4, ("probable", "probable")),
        ("median", 6, 0.65, 6, ("probable", "probable")),
        ("median", 6, 0.75, 6, ("none", "none")),
        ("median", 6, 0.4, 10.5, ("probable", "none")),
        ("median", 0.9, 0.3, 6, ("none", "definite")),  # Not above 1 mV, but above a fifth of the limit.
        ("median", 0.7, 0.3, 6, ("none", "none")),
        ("fibular", 4, 0.65, 6, ("none", "none")),
        ("fibular", 4, 0.55, 6, ("none", "probable")),
    ],
)
def test_conduction_block_by_efns_2010_and_aaem_1999(nerve, mv, area_left, duration_ms, results):
    stated = Stated().motor(nerve, mv=mv, ratio=area_left * 6 / duration_ms, durations=(6, duration_ms))
    assert stated.results(*BLOCK) == results


def test_only_the_aaem_counts_a_block_at_a_place_of_entrapment():
    assert Stated().motor("fibular", across_ratio=0.3).results(*BLOCK) == ("none", "definite")


def test_a_drop_that_dispersion_explains_says_why_it_is_no_block():
    outcome = Stated().motor("median", ratio=0.45, durations=(6, 12)).outcome(BLOCK[1])
    assert outcome.result == "none"
    assert outcome.evidence[0].condition.endswith("dispersion, forearm ≤ 60 %: 100.0 %")


def test_a_grade_warns_of_slowing_beyond_the_wrist():
    assert "forearm" in Stated().sensory("median", **SLOW).motor("median", ms=7, m_s=30).outcome(CARPAL[0]).notes[0]


def test_a_lost_proximal_response_is_no_sure_block():
    outcome = Stated().motor("median", ratio=0).outcome(BLOCK[0])
    assert (outcome.result, outcome.doubtful) == ("probable", True)


@pytest.mark.parametrize(
    ("condition", "variant", "settled"),
    [(Condition.CONDUCTION_BLOCK, None, "definite"), (Condition.NORMAL, Variant.MARTIN_GRUBER, None)],
)
def test_an_ulnar_forearm_block_is_doubtful_until_an_anastomosis_is_excluded(condition, variant, settled):
    visit = Visit(lesioned(condition, variant=variant, severity=1.0)).record("motor-ulnar")
    [outcome] = visit.outcomes(BLOCK[0])
    assert (outcome.positive, outcome.doubtful, outcome.next[0].protocol) == (True, True, "anomaly-martin-gruber")
    [outcome] = visit.follow(outcome.next[0]).outcomes(BLOCK[0])
    assert (outcome.result, outcome.doubtful) == (settled, False)
    assert outcome.evidence[0].truth is (Truth.YES if settled else Truth.UNKNOWN)
