import pytest

from core.trace import Side
from tests.support.stated_values import MOTOR_LIMITS, Stated

STRONG, WEAK = "strongly supportive", "weakly supportive"
GBS = ("guillain-barre-hadden", "guillain-barre-rajabally")


def having(f_waves=(), **nerves):
    stated = Stated().normal_nerves()
    for nerve, values in nerves.items():
        stated.motor(nerve, **values)
    for nerve, ms in dict(f_waves).items():
        stated.f_waves(nerve, ms=ms, absent=ms is None)
    return stated


@pytest.mark.parametrize(
    ("findings", "result"),
    [
        ({}, "not met"),
        ({"median": {"m_s": 34}, "ulnar": {"m_s": 36}}, STRONG),
        ({"median": {"m_s": 34}, "ulnar": {"m_s": 37}}, WEAK),
        ({"median": {"mv": 5}, "f_waves": {"median": 40}}, WEAK),
        ({"median": {"mv": 3}, "f_waves": {"median": 40}}, "not met"),
        ({"median": {"ms": 6.75}, "ulnar": {"ms": 5.55}}, STRONG),
        ({"f_waves": {"median": None, "fibular": None}}, "not met"),
        ({"f_waves": {"median": None, "fibular": None}, "tibial": {"m_s": 27}}, STRONG),
        ({"f_waves": {"median": None, "fibular": None}, "median": {"m_s": 34}}, WEAK),
        ({"median": {"ratio": 0.69}, "tibial": {"m_s": 27}}, STRONG),
        ({"median": {"ratio": 0.69}, "f_waves": {"tibial": None}}, WEAK),
        ({"tibial": {"ratio": 0.4, "durations": (6, 11)}, "ulnar": {"across_ratio": 0.4, "across_m_s": 25}}, "not met"),
        ({"median": {"durations": (6, 8)}, "fibular": {"durations": (6, 8)}}, STRONG),
        ({"median": {"durations": (8.2, 8.2)}}, "not met"),
        ({"median": {"durations": (8.2, 8.2), "low_cut_hz": 5}, "tibial": {"m_s": 27}}, STRONG),
        ({"median": {"durations": (8.2, 8.2), "low_cut_hz": None}}, None),
    ],
)
def test_cidp_by_ean_pns_2021(findings, result):
    assert having(**findings).outcome("cidp").result == result


def test_different_findings_in_two_nerves_meet_no_row_and_are_said_to_be_two():
    outcome = having(ulnar={"ms": 5.6}, tibial={"m_s": 27}).outcome("cidp")
    assert (outcome.result, outcome.text) == (WEAK, "Weakly supportive of demyelination; 2 nerves affected")
    assert outcome.evidence[0].condition == "≥ 5.55 ms (1.5 × limit 3.70)"


def test_two_severe_carpal_tunnels_are_no_cidp():
    stated = having(median={"ms": 7.5}).motor("median", Side.LEFT, ms=7.5).motor("ulnar", Side.LEFT)
    assert not stated.outcome("cidp").positive


def test_the_distal_duration_runs_to_the_last_negative_phase():
    outcome = having(median={"durations": (4, 4), "later": [(12, 3000, 3)]}).outcome("cidp")
    assert (outcome.result, outcome.doubtful) == (WEAK, True)
    assert float(outcome.evidence[0].value.split()[0]) == pytest.approx(11.5, abs=0.1)


def test_untested_nerves_are_not_normal():
    stated = Stated().motor("median").motor("ulnar")
    assert stated.results("cidp", *GBS) == (None, None, None)
    wanted = {test.protocol for test in stated.outcome("cidp").next}
    assert wanted == {"motor-fibular", "motor-tibial", *(f"f-wave-{nerve}" for nerve in MOTOR_LIMITS)}


NOTHING = {"mv": 0}


@pytest.mark.parametrize(
    ("findings", "results"),
    [
        ({}, ("normal", "normal")),
        ({"median": {"m_s": 43}, "ulnar": {"m_s": 45}}, ("demyelinating", "equivocal")),
        ({"median": {"ratio": 0.45}, "ulnar": {"ratio": 0.45}}, ("demyelinating", "axonal")),
        ({"median": {"ratio": 0.6}, "ulnar": {"ratio": 0.6}, "tibial": {"m_s": 27}}, ("equivocal", "demyelinating")),
        ({"median": {"mv": 1.9, "m_s": 43}, "ulnar": {"mv": 3, "m_s": 45}}, ("axonal", "axonal")),
        ({"median": {"mv": 3}, "ulnar": {"mv": 0.5, "m_s": 30}}, ("axonal", "axonal")),
        ({"median": {"mv": 3}, "ulnar": {"mv": 5, "m_s": 30}}, ("equivocal", "equivocal")),
        ({"f_waves": {"median": None, "ulnar": None}}, ("equivocal", "axonal")),
        ({**dict.fromkeys(MOTOR_LIMITS, NOTHING), "median": {"mv": 0.3}}, ("inexcitable", "inexcitable")),
        (
            {**dict.fromkeys(MOTOR_LIMITS, NOTHING), "median": {"mv": 1, "ms": 6, "m_s": 40}},
            ("demyelinating", "axonal"),
        ),
    ],
)
def test_guillain_barre_by_hadden_1998_and_rajabally_2015(findings, results):
    assert having(**findings).results(*GBS) == results


def test_the_subtype_gives_the_day_and_is_offered_only_when_asked_for():
    stated = having(median={"m_s": 30}, ulnar={"m_s": 30})
    outcome = stated.outcome(GBS[0], days_since_onset=9)
    assert outcome.text == "Demyelinating; day 9 since onset"
    assert not outcome.is_relevant(stated.examination)
    assert outcome.is_relevant(Stated("Guillain-Barré?").examination)


def test_england_2005_in_its_order_of_tests():
    def step(stated):
        outcome = stated.outcome("polyneuropathy")
        return outcome.result, [(test.protocol, test.side) for test in outcome.next]

    assert step(Stated().sensory("sural").motor("fibular")) == ("not met", [])
    arm = [(name, Side.RIGHT) for name in ("sensory-ulnar", "sensory-median", "motor-ulnar")]
    assert step(Stated().sensory("sural", uv=3).sensory("sural", Side.LEFT, uv=3).motor("fibular")) == (None, arm)
    assert step(Stated().sensory("sural").motor("fibular", mv=0.5).sensory("ulnar", uv=3))[0] == "not met"
    further = [("sensory-sural", Side.LEFT), ("motor-fibular", Side.LEFT), ("motor-tibial", Side.RIGHT)]
    assert step(absent := Stated().sensory("sural", uv=0).motor("fibular", mv=0)) == ("met", further)
    assert "3rd and 97th" in absent.outcome("polyneuropathy").notes[0]
