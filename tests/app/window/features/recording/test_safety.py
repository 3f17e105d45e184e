"""One press is one shock, stimulation stops, and nothing recorded is lost, whatever happens."""

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QLineEdit

from app.records import studies, unsaved
from app.records.clinic import Clinic
from app.window.features.examination import resuming
from app.window.features.recording.equipment import equipment_of
from app.window.shell.rescue import RescueDialog
from core.errors import DawsonError
from core.trace import Side
from tests.support.bench_source import WatchedSource
from tests.support.user import pdf_text
from widgets.common.dialogs import message_box

SENSORY, MOTOR = "sensory-median", "motor-median"


def stored(examiner):
    return studies.load(examiner.workstation.clinic, examiner.workstation.study.id)


def in_mid_run(examiner):
    """Five sweeps or so are in, and further pulses wait in the stimulator's queue."""
    examiner.open(SENSORY, source := WatchedSource())
    examiner.shock(9)
    source.most_given = 8
    examiner.key("F6")
    run = examiner.recording.session.run
    assert run, examiner.message
    examiner.user.wait(lambda: source.queued and run.snapshot().tally.accepted >= 3)
    return source


def escape_in_another_window(examiner):
    other = QLineEdit()
    other.show()
    examiner.user.press(other, "Escape")


STOPS = {
    "escape": lambda examiner: examiner.key("Esc"),
    "escape elsewhere": escape_in_another_window,
    "error": lambda examiner: examiner.workstation.show_error(DawsonError("The server has gone.")),
    "unforeseen error": lambda examiner: message_box(examiner.user.window, "A fault of its own").open(),
    "closing the window": lambda examiner: examiner.user.window.close(),
}


@pytest.mark.parametrize("stop", STOPS)
def test_stimulation_stops_at_once_and_the_sweeps_are_not_lost(examiner, stop):
    source = in_mid_run(examiner)
    session, guard = examiner.recording.session, examiner.recording.guard()
    assert examiner.workstation.is_busy
    STOPS[stop](examiner)

    assert not guard.within_reach(guard.max_step + 0.1)
    assert (source.queued, session.level) == ([], 0)
    examiner.user.wait(lambda: len(stored(examiner).traces) == 2)
    assert stored(examiner).traces[1].acquisition.sweeps >= 3
    assert source.is_closed == (stop == "closing the window")


def test_one_press_is_one_shock_at_the_intensity_shown(examiner):
    examiner.open(MOTOR, source := WatchedSource(), sides=tuple(Side))
    examiner.key("F5")
    assert "The intensity is zero" in examiner.message
    examiner.type("4", examiner.panel.intensity)  # No Enter.
    examiner.shock()
    held_down = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_F5, Qt.KeyboardModifier.NoModifier, autorep=True)
    QApplication.sendEvent(examiner.panel, held_down)

    examiner.type("40", examiner.panel.intensity)
    examiner.key("F5")
    examiner.key("F5")
    assert "From 4 to 40 mA is a large jump" in examiner.message
    examiner.key("F7")
    examiner.shock()
    assert source.levels == [4, 40]

    examiner.key("F9")
    assert (examiner.recording.site.title, examiner.panel.intensity.value()) == ("Elbow", 40)
    examiner.key("F12")
    assert examiner.panel.intensity.value() == 0
    assert source.levels == [4, 40]


def test_a_footswitch_can_take_the_place_of_a_key(examiner):
    examiner.open(MOTOR, source := WatchedSource())
    examiner.command("keys")
    dialog = examiner.user.dialog()
    dialog.fields["stimulate"].setKeySequence(QKeySequence("F7"))
    examiner.user.click("Save")
    assert "F7 is given twice" in dialog.error.text()
    dialog.fields["stimulate"].setKeySequence(QKeySequence("PgDown"))
    examiner.user.click("Save")
    examiner.set_intensity(5)
    examiner.key("F5")
    examiner.key("PgDown")
    examiner.user.wait(lambda: examiner.trials)
    assert source.levels == [5]


def test_a_source_that_vanishes_is_replaced_and_its_sweeps_are_kept(examiner):
    examiner.open(SENSORY, WatchedSource("vanish", fails_after=7))
    examiner.set_intensity(9)
    examiner.key("F6")
    examiner.user.wait(lambda: examiner.trials)
    assert "unplugged" in examiner.message
    assert examiner.panel.intensity.value() == 0

    equipment_of(examiner.workstation).use(WatchedSource())
    examiner.workstation.show_test(examiner.workstation.test)
    examiner.shock(9)
    assert len(examiner.trials) == 2
    assert "The run ended early: The amplifier has been unplugged." in pdf_text(examiner.report())


def test_after_a_crash_the_examination_reopens_where_it_was_with_its_run(examiner, clinic, monkeypatch):
    workstation, _ = examiner.workstation, in_mid_run(examiner)
    accepted, test = examiner.recording.session.run.snapshot().tally.accepted, workstation.test

    def sweeps_on_disk():
        return [unsaved.read(clinic, path).study.traces[-1].acquisition.sweeps for path in unsaved.files(clinic)]

    examiner.user.wait(lambda: sum(sweeps_on_disk()) >= accepted)
    # The process dies: nothing is settled, stored or forgotten.
    with monkeypatch.context() as dead:
        examiner.page.recorder._timer.stop()
        examiner.recording.session.disconnect()
        dead.setattr(resuming, "remember", lambda *_: None)
        for storing in ("_leave_site", "settle"):
            dead.setattr(examiner.page.recorder, storing, lambda: None)
        workstation.show_patient(None)
        examiner.user.settle()

    assert resuming.reopen(workstation) == "record:Wrist"
    assert workstation.test.key == test.key
    assert examiner.trials[-1][0].acquisition.sweeps >= accepted
    assert examiner.panel.intensity.value() == 0
    assert "recovered after an interruption" in pdf_text(examiner.report())
    assert unsaved.files(clinic) == []


def test_a_trial_that_the_database_refuses_is_stored_on_trying_again(examiner, clinic, monkeypatch):
    def refuse(*_):
        raise DawsonError("The disk is full.")

    examiner.open(MOTOR, WatchedSource())
    with monkeypatch.context() as broken:
        broken.setattr(Clinic, "acting", refuse)
        examiner.shock(9)
        assert "The disk is full" in examiner.user.dialog(RescueDialog).error.text()
        assert unsaved.is_kept(clinic, examiner.workstation.study)
    examiner.user.click("Try again")
    assert QApplication.activeModalWidget() is None
    examiner.shock(9)
    assert len(stored(examiner).traces) == 2


def test_a_simulation_is_not_filed_under_a_real_patient_by_accident(examiner, patient):
    examiner.open(SENSORY, source := WatchedSource(), patient=patient)
    examiner.set_intensity(5)
    examiner.key("F5")
    assert "is a real patient" in examiner.user.dialog().error.text()
    assert source.given == []
