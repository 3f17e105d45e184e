"""Criteria in the window and on the command line, with real keys and a real database."""

import json
from dataclasses import replace

import pytest

from app.records import examinations, unsaved
from app.window.features.recording.equipment import equipment_of
from core.examination import Examination
from core.simulation import Condition, SimulatedSource
from core.trace import Side
from tests.support.lesions import Visit, lesioned
from tests.support.user import pdf_text
from widgets.examination.criteria_panel import CriteriaPanel


@pytest.fixture
def stored(clinic, patient):
    """The number of an examination with those tests of a simulated patient."""

    def store(what, *tests, question="", muscles=()):
        number = examinations.begin(clinic, patient, Examination(question=question)).id
        visit = Visit(lesioned(what, side=Side.RIGHT, severity=1.0, age_years=45)).record(*tests)
        for study, _ in (visit.needle(*muscles) if muscles else visit).reviewed:
            unsaved.store(clinic, patient, replace(study, examination_id=number), "Record")
        return number

    return store


def panel_of(examiner, number):
    examiner.workstation.show_examination(number)
    examiner.command("criteria")
    return examiner.user.window.findChild(CriteriaPanel)


def go_to(examiner, panel, name):
    for _ in range(panel.lines.topLevelItemCount()):
        if panel.chosen.rule.name != name:
            examiner.key("Down")
    assert panel.chosen.rule.name == name


def test_the_physician_chooses_what_is_printed_and_signed(examiner, stored):
    tests = ("sensory-median", "motor-median", "sensory-ulnar")
    panel = panel_of(examiner, stored(Condition.CARPAL_TUNNEL, *tests, question="Carpal tunnel syndrome?"))
    text = pdf_text(examiner.report())
    assert "Grade 3, moderate Bland 2000 Right median" in text
    assert "Padua" in text
    assert "Localisation" not in text
    examiner.command("criteria")
    for name in ("carpal-tunnel-padua", "localisation"):
        go_to(examiner, panel, name)
        examiner.key("Space")
    examiner.command("summary")
    examiner.sign()
    text = pdf_text(examiner.report())
    assert "Best explained by: median nerve at the wrist" in text
    assert "from memory" in text
    assert "Padua" not in text
    assert panel.isHidden()


def test_one_key_adds_the_missing_test_whose_result_then_settles_the_grade(examiner, stored):
    panel = panel_of(examiner, stored(Condition.CARPAL_TUNNEL, "motor-median"))
    equipment_of(examiner.workstation).use(SimulatedSource(lesioned(Condition.CARPAL_TUNNEL, side=Side.RIGHT)))
    equipment_of(examiner.workstation).is_training = True
    assert panel.chosen.text == "Grade 3 or 4"
    examiner.key("Return")
    assert (examiner.workstation.test.protocol, examiner.workstation.test.side) == ("sensory-median", Side.RIGHT)
    examiner.record_all()
    assert panel.chosen.result == 3


def test_the_muscle_that_tells_rivals_apart_joins_the_grid_that_is_there(examiner, stored):
    panel = panel_of(examiner, stored("fibular-head", muscles=("TA", "FL", "VL")))
    wanted = next(test for test in panel.chosen.next if test.muscle)
    examiner.user.click(examiner.user.field(wanted.text))
    [study] = examiner.workstation.visit.examined.studies
    assert (study.muscles[-1].muscle, study.muscles[-1].abnormal) == (wanted.muscle, None)
    assert examiner.workstation.test.study_uid == study.uid


def test_the_examiners_judgement_is_stored_and_can_be_undone(examiner, stored, clinic):
    panel = panel_of(examiner, number := stored("ulnar-elbow", "motor-ulnar"))
    assert panel.chosen.result == 3
    examiner.user.choose("The response changes its shape across the elbow", "Yes")
    examiner.user.settle()
    assert panel.chosen.result == 4
    assert examinations.read(clinic, number)[0].observed == {"ulnar-shape/right": True}
    examiner.command("undo")
    assert panel.chosen.result == 3


def test_the_days_since_onset_are_typed_beside_the_subtype(examiner, stored):
    number = stored(Condition.DEMYELINATING_NEUROPATHY, "motor-median", "motor-tibial", question="Guillain-Barré?")
    go_to(examiner, panel := panel_of(examiner, number), "guillain-barre-hadden")
    examiner.type("12", "Days since onset")
    examiner.key("Return")
    assert panel.chosen.text == "Demyelinating; day 12 since onset"


def test_the_command_line_gives_the_evidence_and_takes_the_choice(dawson, stored, location):
    number, database = stored(Condition.CARPAL_TUNNEL, "motor-median"), ("--db", location)
    code, _, errors = dawson("criteria", number, "--report", "bland", *database)
    assert code == 2
    assert "carpal-tunnel-bland/right" in errors
    assert "in the report" in dawson("criteria", number, "--report", "carpal-tunnel-bland/right", *database)[1]
    [examination] = json.loads(dawson("examinations", "--json", *database)[1])["examinations"]
    bland = examination["criteria"][0]
    assert (bland["name"], bland["side"], bland["result"], bland["reported"]) == (
        "carpal-tunnel-bland",
        "right",
        None,
        True,
    )
    assert bland["next"][0]["protocol"] == "sensory-median"
    assert {e["met"] for e in bland["evidence"]} == {True, False, None}
