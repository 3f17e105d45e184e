from dataclasses import replace

import numpy as np
import pytest

from core.analyses.emg import turns_amplitude
from core.entries.needle import Activation, MotorUnit, MuscleScore, Pattern, Recruitment, UnitDoubt
from core.errors import DawsonError
from core.needle import muscles
from core.needle.exported import needle_values
from core.needle.gathering import with_units
from core.needle.summary import needle_section
from core.patient import Patient
from core.planning.starting_lists import ListedTest, StartingList, planned
from core.privacy.deidentifying import deidentified
from core.reference.judging import judge
from core.simulation import Condition
from core.simulation.needle_scores import simulated_score
from core.simulation.needle_studies import simulated_needle_study
from core.study import Study
from core.summary import examined
from core.trace import Side, Trace
from storage.documents.codec import to_json
from storage.library.anatomy_files import shipped_anatomy
from storage.library.needle_files import shipped_needle_guidance
from storage.library.protocol_files import shipped_protocol
from tests.support.needle import patient_with

RIGHT = Side.RIGHT
CLIP = Trace(
    samples=np.random.default_rng(1).normal(0, 9, 2000),
    rate_hz=20_000,
    side=RIGHT,
    channel="Biceps",
    site="Slight effort",
    sequence=1,
)


def biceps(**scores):
    return MuscleScore(muscle="Biceps", side=RIGHT, **scores)


def unit(duration_ms, width=8, **more):
    template = -500 * np.exp(-(((np.arange(600) - 250) / width) ** 2))
    markers = {"start_ms": -25, "onset_ms": -3, "end_ms": duration_ms - 3}
    return MotorUnit(clip=CLIP.id, discharges_ms=[10.0], template=template, rate_hz=10_000, **markers, **more)


def study_of(*scores, traces=(CLIP,), **more):
    return Study(protocol=shipped_protocol("emg"), muscles=scores, traces=traces, **more)


def section_of(study):
    tested = examined.Tested(study, None, "Needle EMG")
    return needle_section([tested], shipped_anatomy(), shipped_needle_guidance().unit_limits)


@pytest.mark.parametrize(
    ("scores", "pattern"),
    [
        ({}, Pattern.NORMAL),
        ({"activation": Activation.REDUCED}, Pattern.NORMAL),
        ({"fibrillations": 2}, Pattern.NONSPECIFIC),
        ({"recruitment": Recruitment.MILDLY_REDUCED}, Pattern.NEUROGENIC),
        ({"recruitment": Recruitment.NO_UNITS}, Pattern.NEUROGENIC),
        ({"recruitment": Recruitment.NO_UNITS, "activation": Activation.REDUCED}, Pattern.INCOMPLETE),
        ({"duration": -2, "fibrillations": 1}, Pattern.MYOPATHIC),
        ({"duration": -1, "recruitment": Recruitment.SEVERELY_REDUCED}, Pattern.MIXED),
    ],
)
def test_scores_add_up_to_a_pattern(scores, pattern):
    assert biceps(**scores).otherwise_normal().pattern is pattern


def test_blank_is_never_normal_and_no_units_have_no_shape():
    assert (biceps().abnormal, biceps(fibrillations=0).abnormal) == (None, None)
    assert biceps(recruitment=Recruitment.NO_UNITS).otherwise_normal().duration is None
    section = section_of(study_of(biceps(), traces=()))
    assert (section.tables, section.normal, section.findings) == ((), (), ())
    with pytest.raises(DawsonError, match="from 0 to 4"):
        biceps(fibrillations=5)


def test_what_is_abnormal_without_a_pattern_is_named():
    section = section_of(study_of(biceps(fibrillations=2).otherwise_normal()))
    assert section.findings == ("Needle EMG. Fibrillations 2+: right biceps.",)


def test_three_of_twenty_durations_above_the_limit_are_abnormal_and_two_are_not():
    def with_long(count, **more):
        units = (*(unit(16.5) for _ in range(count)), *(unit(16.4) for _ in range(20 - count)), unit(19))
        return section_of(study_of(biceps(units=units).otherwise_normal(), **more))

    assert "3 durations above 16.4 ms, by limits not validated" in with_long(3).findings[0]
    assert not with_long(3).normal
    assert not with_long(2).findings
    for unfit in ({"details": {"Needle": "monopolar"}}, {"traces": (replace(CLIP, rate_hz=4000),)}):
        assert not with_long(3, **unfit).findings
    assert len(with_long(3, traces=(replace(CLIP, included=False),)).tables) == 1


def test_a_unit_found_again_or_in_doubt_is_listed_but_not_counted():
    score = with_units(biceps(units=(unit(9),)), [unit(9), unit(9, 16), unit(9, 30, doubt=UnitDoubt.IRREGULAR)])
    assert [each.included for each in score.units] == [True, False, True, False]


def test_clips_and_units_follow_their_muscle_and_no_score_is_overwritten():
    score, deltoid = biceps(fibrillations=1, units=(unit(9),)), MuscleScore(muscle="Deltoid", side=RIGHT, duration=1)
    study = study_of(score, deltoid)
    renamed = muscles.with_muscle_renamed(study, score, "Triceps", RIGHT)
    assert (renamed.muscles[0], renamed.traces[0].channel) == (replace(score, muscle="Triceps"), "Triceps")
    moved = muscles.with_clip_moved(study, CLIP, "Deltoid", RIGHT, CLIP.site)
    assert [len(row.units) for row in moved.muscles] == [0, 1]
    with pytest.raises(DawsonError, match="scored on this side already"):
        muscles.with_muscle_renamed(study, score, "Deltoid", RIGHT)
    with pytest.raises(DawsonError, match="has clips"):
        muscles.without_muscle(study, score)


def test_a_simulated_root_lesion_shows_in_its_muscles_alone():
    patient = patient_with(Condition.FOCAL_LESION, seed=2, place="C7")
    names = ("Triceps", "Pronator teres", "Deltoid", "First dorsal interosseous")
    study = simulated_needle_study(shipped_protocol("emg"), patient, names, RIGHT)
    assert [score.abnormal for score in study.muscles] == [True, True, False, False]
    assert (study.simulated, len(muscles.clips_of(study, study.muscles[0]))) == (True, 3)
    assert muscles.counted_units(study, study.muscles[0])
    assert simulated_score(patient, "Triceps", Side.LEFT).pattern is Pattern.NORMAL
    assert simulated_score(patient_with(Condition.MYOPATHY), "Deltoid", RIGHT).pattern is Pattern.MYOPATHIC


def test_a_clipped_signal_withholds_the_limits():
    clipped = replace(CLIP, samples=np.random.default_rng(1).normal(0, 5, 2000) + 900 * np.sin(np.arange(2000) / 40))
    clipped = replace(clipped, samples=clipped.samples.clip(-500, 500))
    section = section_of(study_of(biceps(units=(unit(19),) * 3), traces=(clipped,)))
    assert not section.findings
    assert "passes the amplifier's range" in section.cautions[-1]


def test_scores_and_units_pass_de_identification_and_typed_words_do_not():
    scores = biceps(fibrillations=2, comment="Mrs Miller", units=(unit(9),)), MuscleScore(muscle="Miller", side=RIGHT)
    _, (copy,) = deidentified(Patient(identifier="1", family_name="Miller"), [study_of(*scores)], shipped_anatomy())
    assert "Miller" not in to_json(copy)
    assert (copy.muscles[0].muscle, copy.muscles[0].fibrillations) == ("Biceps", 2)
    assert len(muscles.counted_units(copy, copy.muscles[0])) == 1


def test_grades_are_exported_as_numbers_and_blanks_not_at_all():
    study = study_of(biceps(fibrillations=0, duration=-2, recruitment=Recruitment.EARLY, units=(unit(9),)))
    values = {name: value.value for _, _, name, value in needle_values(study)}
    assert [values[name] for name in ("fibrillations", "duration", "recruitment", "unit_duration")] == [
        0,
        -2,
        "early",
        9,
    ]
    assert "polyphasia" not in values


def test_an_abnormal_muscle_flags_its_side_of_the_test():
    study = Study(protocol=shipped_protocol("emg"), muscles=(biceps(fibrillations=2),))
    tested = examined.Tested(study, judge(study), "Needle EMG")

    assert (tested.is_flagged(RIGHT), tested.is_flagged(Side.LEFT)) == (True, False)


def test_the_needle_is_planned_after_conduction_on_both_sides():
    listed = ListedTest(protocol="recruitment"), ListedTest(protocol="emg", sides="affected")
    protocols = {test.protocol: shipped_protocol(test.protocol) for test in listed}

    tests = planned(StartingList(title="Root", tests=listed), protocols, [RIGHT, Side.LEFT])

    assert [test.protocol for test in tests] == ["recruitment", "recruitment", "emg"]


@pytest.mark.parametrize(("site", "clouds"), [("Rest", 0), ("Slight effort", 1)])
def test_activity_at_rest_stays_out_of_the_cloud_of_turns(site, clouds):
    clip = replace(CLIP, samples=np.tile(CLIP.samples * 20, 5), site=site)

    assert len(turns_amplitude._cloud((clip,), turns_amplitude.Options())) == clouds
