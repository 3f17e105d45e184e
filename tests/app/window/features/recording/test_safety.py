"""Stimulation stops, and nothing recorded is lost, whatever happens."""

import pytest
from app.window.features.recording.steps.record import RecordStep
from PySide6.QtWidgets import QApplication, QLineEdit

from app.records import studies, unsaved
from app.records.clinic import Clinic
from app.window.features.recording import checkpoints
from app.window.shell.rescue import RescueDialog
from core.errors import DawsonError
from tests.support.bench_source import WatchedSource
from widgets.common.dialogs import message_box

SENSORY, MOTOR = "Sensory conduction, median", "Motor conduction, median"


def at_record_step(operator, source, title=SENSORY):
    operator.begin(title, source)
    operator.go_on_to(RecordStep)


def in_mid_run(operator):
    """Five sweeps or so are in, and further pulses wait in the stimulator's queue."""
    at_record_step(operator, source := WatchedSource())
    source.most_given = 7
    operator.press("F5")
    assert operator.step.run, operator.said
    operator.user.wait(
        lambda: (source.queued and operator.step.snapshot.tally.accepted >= 3) or not operator.step.busy()
    )
    assert operator.step.busy(), operator.said
    return source


def escape_in_another_window(operator):
    other = QLineEdit()
    other.show()
    operator.user.press(other, "Escape")


STOPS = {
    "escape": lambda operator: operator.press("Escape"),
    "escape elsewhere": escape_in_another_window,
    "error": lambda operator: operator.user.workstation.show_error(DawsonError("The server has gone.")),
    "unforeseen error": lambda operator: message_box(operator.user.window, "A fault of its own").open(),
    "closing the window": lambda operator: operator.user.window.close(),
}


@pytest.mark.parametrize("stop", STOPS)
def test_stimulation_stops_at_once_and_the_sweeps_are_not_lost(operator, clinic, stop):
    source = in_mid_run(operator)
    wizard, step, guard = operator.wizard, operator.step, operator.step.guard
    assert wizard.busy()
    STOPS[stop](operator)

    assert not guard.within_reach(guard.max_step + 0.1)
    assert (source.queued, wizard.bench.level) == ([], 0)
    if stop == "closing the window":
        assert source.is_closed
        assert studies.load(clinic, operator.user.workstation.study.id).traces[0].acquisition.sweeps >= 3
    else:
        assert (step.dial.level, step.has_result, wizard.busy()) == (0, True, False)


def test_the_level_starts_at_zero_rises_by_steps_and_is_the_one_on_the_screen(operator):
    at_record_step(operator, source := WatchedSource(), MOTOR)
    user, dial, step_ma = operator.user, operator.step.dial, operator.step.guard.max_step
    operator.press("F5")
    assert "The level is zero" in operator.said
    user.type(dial.field.lineEdit(), "80")
    operator.press("F5")
    assert f"at most {step_ma:g} mA at a time" in operator.said
    assert source.given == []

    user.type(dial.field.lineEdit(), "4")  # No Enter.
    operator.record()
    assert source.levels == [4]
    operator.next()
    assert operator.step.dial.level == 0  # The stimulator has moved to the elbow.


def test_a_source_that_vanishes_is_replaced_and_its_sweeps_are_kept(operator):
    at_record_step(operator, WatchedSource("vanish", fails_after=7))
    operator.press("F5")
    operator.wait_for_end()
    assert "unplugged. Keep (F7) stores the sweeps so far." in operator.said
    assert operator.step.dial.level == 0
    operator.press("F7")

    operator.wizard.go_to(0)
    operator.connect(WatchedSource())
    assert isinstance(operator.step, RecordStep)
    assert "The run ended early: The amplifier has been unplugged." in operator.finish()


def test_after_a_crash_the_run_is_offered_back_and_the_test_resumes(operator, clinic, monkeypatch):
    monkeypatch.setattr(checkpoints, "EVERY_S", 0.05)
    user, _ = operator.user, in_mid_run(operator)
    user.wait(lambda: unsaved.files(clinic))
    # The process dies: nothing is settled or stored.
    wizard = operator.wizard
    wizard.bench.disconnect()
    monkeypatch.setattr(wizard, "leave", lambda: True)
    user.workstation.close_page()
    assert not studies.load(clinic, user.workstation.study.id).traces

    user.run("recover")
    user.click("Store")
    user.click("Resume the test")
    operator.connect(WatchedSource(visit=1))
    assert isinstance(operator.step, RecordStep)
    assert (operator.step.runs.count(), operator.step.dial.level) == (1, 0)
    assert "recovered after an interruption" in operator.finish()
    assert unsaved.files(clinic) == []


def test_a_run_that_the_database_refuses_is_stored_on_trying_again(operator, clinic, monkeypatch):
    def refuse(*_):
        raise DawsonError("The disk is full.")

    at_record_step(operator, WatchedSource())
    with monkeypatch.context() as broken:
        broken.setattr(Clinic, "acting", refuse)
        operator.record()
        assert "The disk is full" in operator.user.dialog(RescueDialog).error.text()
        assert unsaved.is_kept(clinic, operator.wizard.study)
    operator.user.click("Try again")
    assert QApplication.activeModalWidget() is None
    operator.record()
    assert len(studies.load(clinic, operator.wizard.study.id).included_traces) == 2


def test_a_simulation_is_not_filed_under_a_real_patient_by_accident(operator, patient):
    operator.open(SENSORY, patient)
    operator.step.chooser.use(WatchedSource())
    operator.press("F9")
    assert "is a real patient" in operator.said
    assert operator.wizard.index == 0
