"""Beginning an examination and arranging its tests, with the real keys."""

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication

from app.records import upkeep
from core.trace import Side
from tests.support.bench_source import WatchedSource
from tests.support.user import LEFT, pdf_text


def planned(examiner):
    return [(test.protocol, test.side) for test in examiner.workstation.visit.examination.tests]


@pytest.mark.parametrize(
    ("words", "protocol"), [("median motor", "motor-median"), ("peroneal", "motor-fibular"), ("sur", "sensory-sural")]
)
def test_a_few_letters_or_a_laboratorys_own_word_add_the_test(examiner, words, protocol):
    examiner.open("baep")
    examiner.command("add-test")
    examiner.type(words)
    examiner.key("Return")
    assert (examiner.workstation.test.protocol, examiner.workstation.test.side) == (protocol, Side.RIGHT)


def test_tests_are_mirrored_moved_and_repeated_and_that_can_be_undone(examiner):
    examiner.open("motor-median", WatchedSource())
    examiner.work_up()
    examiner.command("repeat-test")
    examiner.shock(9)
    examiner.command("remove-test")
    assert "Something has been recorded" in examiner.user.errors.pop()
    examiner.user.dialog().accept()
    examiner.key("F12")
    assert [side for _, side in planned(examiner)] == [Side.RIGHT, Side.RIGHT, Side.LEFT]
    examiner.command("test-up")
    assert [side for _, side in planned(examiner)] == [Side.RIGHT, Side.LEFT, Side.RIGHT]
    examiner.command("undo")
    assert [side for _, side in planned(examiner)] == [Side.RIGHT, Side.RIGHT, Side.LEFT]
    assert "Median motor (2)" in pdf_text(examiner.report())


def test_an_examination_starts_from_last_times(examiner):
    examiner.begin("ulnar sensory")
    before = planned(examiner)
    examiner.shock(9)
    examiner.begin("last")
    assert planned(examiner) == before
    assert examiner.workstation.visit.examined.studies == []


def test_a_value_of_the_summary_leads_to_its_trace(examiner):
    examiner.open("motor-median", WatchedSource())
    examiner.record_all()
    view = examiner.page.summary.tables[0]
    place = view.visualRect(view.model().index(1, view.table.columns.index("Lat ms")))
    examiner.user.qtbot.mouseClick(view.viewport(), LEFT, pos=place.center())
    examiner.user.settle()
    scope = examiner.workstation.scope
    assert (scope.selected.side, scope.selected.site, scope.marker_name) == (Side.RIGHT, "Elbow", "onset")


@pytest.mark.parametrize("sides", [(Side.RIGHT,), (Side.LEFT, Side.RIGHT)])
def test_a_side_that_was_recorded_under_the_wrong_nerve_is_moved_to_the_right_one(examiner, sides):
    examiner.open("motor-median", WatchedSource(), sides)
    examiner.record_all()
    workstation = examiner.workstation
    (before,) = workstation.visit.examined.studies
    workstation.show_test(workstation.visit.examination.test(before.uid, Side.RIGHT))
    examiner.command("correct-test")
    examiner.user.choose("It was really", "Ulnar motor")
    examiner.user.click("Correct")

    examined, ulnar = workstation.visit.examined, workstation.study
    assert {t.id for study in examined.studies for t in study.traces} == {trace.id for trace in before.traces}
    assert [(t.site, t.channel) for t in ulnar.included_traces] == [("Wrist", "ADM"), ("Below elbow", "ADM")]
    assert ulnar.conditions_of(Side.RIGHT).distances_mm.keys() == {"Wrist", "Below elbow"}
    assert workstation.review.judgement("distal_latency", Side.RIGHT).high == 3.7
    assert sorted(planned(examiner)) == [*(("motor-median", side) for side in sides), ("motor-ulnar", Side.RIGHT)]
    assert upkeep.verify(workstation.clinic).faults == ()


def test_an_examination_begun_right_after_a_click_is_of_that_patient(user, patient):
    records = user.window.records
    user.workstation.show_patient(None)
    records.tree.setCurrentItem(records.tree.topLevelItem(0))
    user.run("new-examination")
    assert patient.name in user.dialog().windowTitle()


def test_a_distance_field_leaves_the_commands_their_keys(examiner):
    examiner.open("motor-median", WatchedSource())
    examiner.work_up()
    examiner.type("80")
    field = examiner.page.study_page.sites.distances["Wrist"]
    for key in (Qt.Key.Key_U, Qt.Key.Key_Z):
        offer = QKeyEvent(QEvent.Type.ShortcutOverride, key, Qt.KeyboardModifier.ControlModifier)
        offer.ignore()
        QApplication.sendEvent(field, offer)
        assert offer.isAccepted() == (key == Qt.Key.Key_Z)  # There is typing to undo.
