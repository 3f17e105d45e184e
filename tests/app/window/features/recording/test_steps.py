import numpy as np
import pytest
from app.window.features.recording.steps.conditions import ConditionsStep
from app.window.features.recording.steps.record import RecordStep
from PySide6.QtWidgets import QApplication, QPushButton

from app.records import studies
from app.window.features.recording.electrodes import ImpedanceStep
from app.window.features.recording.file_questions import StepFileDialog
from core.acquisition.run import State
from core.measure.detection.sequential import detection_window_ms
from core.trace import Side
from tests.support.bench_source import WatchedSource

SENSORY, MOTOR = "Sensory conduction, median", "Motor conduction, median"


def test_one_key_each_starts_pauses_discards_and_keeps(operator):
    operator.begin(SENSORY, source := WatchedSource())
    operator.go_on_to(RecordStep)
    step, source.most_given = operator.step, 6
    operator.press("F5")
    operator.user.wait(lambda: step.snapshot.tally.accepted >= 2)
    operator.press("F6")
    assert (step.run.state, source.queued) == (State.PAUSED, [])
    source.most_given = np.inf
    operator.press("F5")
    operator.wait_for_end()
    assert operator.user.field("Accepted sweeps").text() == "10 / 10"
    operator.press("F8")
    assert (step.run, operator.wizard.study.traces) == (None, ())
    operator.press("F7")  # Discarded by a slip of the foot.
    assert [trace.acquisition.sweeps for trace in operator.wizard.study.traces] == [10]


def test_without_a_driven_stimulator_the_operator_enters_level_and_impedances(operator):
    user = operator.user
    operator.begin(SENSORY, WatchedSource(drives_stimulator=False))
    operator.go_on_to(ImpedanceStep)
    operator.press("F9")
    assert "Every electrode needs its impedance" in operator.said
    for name, text in (("Digit 2", "2"), ("Digit 2 tip", "12,5"), ("Ground", "3")):
        user.type(f"Impedance of {name}", text)
    operator.next()
    assert operator.step.notice.text() == "Set your own stimulator to 1 a second, 0.1 ms pulses."
    text = operator.finish()
    assert "impedance above 5 kΩ at Digit 2 tip (12.5)" in text
    assert f"{user.workstation.study.traces[0].level:g} mA" in text
    assert user.workstation.study.marker(user.workstation.study.traces[0].key, "peak").latency_ms < 4


def test_a_closed_test_resumes_where_it_stopped_and_skips_are_printed(operator, clinic):
    user = operator.user
    operator.begin(MOTOR, WatchedSource(), sides="Both, left first")
    operator.go_on_to(ConditionsStep)
    user.type("Limb temperature (°C)", "29")
    user.click("Close")
    stored = studies.load(clinic, user.workstation.study.id)
    assert (stored.in_progress, stored.conditions_of(Side.LEFT).temperature_c) == (True, 29)

    user.click("Resume the test")
    operator.connect(WatchedSource(visit=1))
    assert (operator.wizard.entry.side, type(operator.step)) == (Side.LEFT, ConditionsStep)
    operator.next()
    user.click("Skip")
    user.click("Skip")
    assert "Choose or type a reason" in user.dialog().error.text()
    user.type(user.field("Reason").lineEdit(), "Arm in plaster")
    user.click("Skip the remaining steps of this side too")
    user.click("Skip")
    text = operator.finish()
    assert "Arm in plaster" in text
    assert {trace.side for trace in user.workstation.study.traces} == {Side.LEFT}


def test_a_step_repeated_at_another_level_replaces_its_run_without_losing_it(operator):
    operator.begin(MOTOR, WatchedSource())
    operator.go_on_to(RecordStep)
    operator.set_level(8)
    operator.record()
    operator.next()
    operator.user.click("Back")
    operator.set_level(20)
    operator.record()
    assert [(trace.level, trace.included) for trace in operator.wizard.study.traces] == [(8, False), (20, True)]


def test_files_only_still_rules_out_a_source_on_coming_back(operator, patient):
    operator.open(MOTOR, patient)
    operator.user.click("Files only, with no signal source")
    operator.next()

    operator.user.click("Back")

    assert (operator.step.files_only.isChecked(), operator.step.chooser.isEnabled()) == (True, False)


def test_a_step_takes_a_file_instead(operator, patient, tmp_path):
    user, times_ms = operator.user, np.arange(0, 30, 0.05)
    late_ms = np.maximum(times_ms - 3.5, 0)
    table = np.column_stack([times_ms, -8 * np.sin(np.pi * late_ms / 5) * (late_ms < 10)])
    for name, heading in (("left", "Left wrist (mV)"), ("ours", "CMAP (mV)")):
        np.savetxt(tmp_path / f"{name}.csv", table, delimiter=",", header=f"time (ms),{heading}", comments="")
    operator.open(MOTOR, patient)
    user.choose("Side", "Right")
    user.click("Files only, with no signal source")
    operator.next()
    operator.press("F5")
    assert "Choose a signal source" in operator.said
    user.will_pick(tmp_path / "left.csv")
    user.click("From a file")
    user.settle()
    assert "holds only other sides" in operator.said
    user.will_pick(tmp_path / "ours.csv")
    user.click("From a file")
    user.settle()

    study = operator.wizard.study
    (trace,) = study.traces
    assert (trace.side, trace.site, study.simulated) == (Side.RIGHT, "Wrist", False)
    assert study.marker(trace.key, "peak").latency_ms == pytest.approx(6, abs=0.05)
    operator.next()

    np.savetxt(bare := tmp_path / "bare.csv", table * [1, 0.9], delimiter=",", header="time (ms),CMAP", comments="")
    user.will_pick(bare)
    user.click("From a file")
    user.wait(lambda: isinstance(QApplication.activeModalWidget(), StepFileDialog))
    user.choose("Voltages are in", "mV")
    user.click("Import")
    user.wait(lambda: operator.step.runs.count())
    elbow = operator.wizard.study.traces[1]
    assert (elbow.side, elbow.site, elbow.samples.min()) == (Side.RIGHT, "Elbow", pytest.approx(-7200))


def test_control_runs_give_no_stimulus_and_are_printed_beside_the_response(operator):
    operator.begin(SENSORY, source := WatchedSource(noise=1))
    operator.go_on_to(RecordStep)
    menu = next(b for b in operator.step.findChildren(QPushButton) if b.text() == "Control run").menu()
    for action in menu.actions():
        action.trigger()
        operator.user.click("Start")
        operator.wait_for_end()
        operator.press("F7")
    assert source.given == []
    operator.press("F9")
    assert "has no run yet" in operator.said
    text = operator.finish()

    study = operator.user.workstation.study
    window = study.traces[0].between(*detection_window_ms(study.protocol, study.traces[0].key))
    off, shorted, *runs = (trace.samples[window] for trace in study.traces)
    assert shorted.std() < off.std() < 1
    margin_db = 20 * np.log10(np.mean(runs, axis=0).std() / off.std())
    assert study.analyses[0].result.values["least_margin"].value == pytest.approx(margin_db)
    assert "stimulator off" in text
    assert "shorted input" in text


def test_kept_sweeps_are_averaged_again_from_the_window_and_that_is_printed(operator, clinic):
    user = operator.user
    operator.begin(SENSORY, WatchedSource(noise=1))
    operator.go_on_to(RecordStep)
    operator.settings(Keep_single_sweeps=True)
    operator.record()
    user.click("Close")
    (raw,) = studies.load(clinic, user.workstation.study.id).traces

    user.run("average-again")
    user.type("Reject above", "0.1")
    user.click("Average")
    assert "exceeds that limit" in user.dialog().error.text()
    user.type("Reject above", "")
    user.type("From sweep", "5")
    user.click("Average")
    (again,) = studies.load(clinic, user.workstation.study.id).included_traces
    np.testing.assert_allclose(again.samples, raw.single_sweeps[4:].mean(axis=0))
    assert "sweeps 5 to last" in user.save_report()
