"""Recording beside the scope, with the real keys."""

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from app.records import studies
from app.window.features.recording.equipment import equipment_of
from core.acquisition.run import State
from core.measure.detection.sequential import detection_window_ms
from core.trace import Side
from tests.support.bench_source import WatchedSource
from tests.support.user import pdf_text

SENSORY, MOTOR = "sensory-median", "motor-median"


def levels_in_use(examiner):
    return [(trial[0].level, trial[0].included) for trial in examiner.trials]


def test_one_key_each_starts_pauses_and_discards_an_average_which_is_measured_as_it_grows(examiner):
    examiner.open(SENSORY, source := WatchedSource())
    examiner.work_up()
    source.most_given = len(source.given) + 6
    examiner.key("F6")
    run, scope = examiner.recording.session.run, examiner.workstation.scope
    examiner.user.wait(lambda: scope.study.included_traces[0].acquisition.sweeps >= 2)
    assert scope.study.marker(scope.study.included_traces[0].key, "peak").latency_ms < 4
    examiner.key("F6")
    assert (run.state, source.queued) == (State.PAUSED, [])
    source.most_given = np.inf
    examiner.average()
    assert [trace.acquisition.sweeps for trace in examiner.workstation.study.included_traces] == [10]
    examiner.key("F8")
    assert [trace.acquisition.sweeps for trace in examiner.workstation.study.included_traces] == [1]
    examiner.panel.trials.setFocus()
    examiner.user.press(examiner.panel.trials, "End", "Space")  # Discarded by a slip of the foot.
    examiner.user.settle()
    assert [trace.acquisition.sweeps for trace in examiner.workstation.study.included_traces] == [10]


def test_the_best_trial_stands_and_a_site_that_was_left_changes_only_when_a_person_keeps(examiner):
    examiner.open(MOTOR, WatchedSource())
    for level in (9, 18, 24):
        examiner.shock(level)
    assert "Supramaximal" in examiner.message
    examiner.shock(9)
    assert [level for level, is_used in levels_in_use(examiner) if is_used] == [24]
    examiner.key("F9")
    examiner.key("Shift+F9")
    examiner.shock(18)
    assert "shown but not kept" in examiner.message
    examiner.key("F9")
    examiner.key("Shift+F9")
    assert [level for level, is_used in levels_in_use(examiner) if is_used] == [24]
    examiner.shock(20)
    examiner.key("F7")
    stored = studies.load(examiner.workstation.clinic, examiner.workstation.study.id)
    assert [trace.level for trace in stored.traces] == [9, 18, 24, 9, 18, 20]
    assert [trace.level for trace in stored.included_traces] == [20]


def test_a_repeated_site_is_never_averaged_with_the_old_one(examiner):
    examiner.open(SENSORY, WatchedSource(), sides=tuple(Side))
    examiner.record_site()
    (first,) = examiner.workstation.study.included_traces
    examiner.key("F12")
    examiner.key("F12")
    examiner.work_up()
    examiner.set_intensity(first.level)
    examiner.average()
    assert [trace.id for trace in examiner.workstation.study.included_traces] == [first.id]
    examiner.key("F7")
    (second,) = examiner.workstation.study.included_traces
    assert second.id != first.id


def test_settings_are_changed_on_the_spot_and_stay_with_the_trial(examiner):
    examiner.open(MOTOR, WatchedSource())
    examiner.shock(9)
    examiner.settings(Pulse_width=0.1, **{"Low-frequency_filter": 20})
    examiner.shock(9)
    made = [trial[0].acquisition for trial in examiner.trials]
    assert [(each.pulse_ms, each.low_cut_hz) for each in made] == [(0.2, 2), (0.1, 20)]


def test_a_velocity_follows_its_distance_as_it_is_typed_and_mended(examiner):
    examiner.open(MOTOR, WatchedSource())
    examiner.work_up()
    examiner.key("F9")
    examiner.work_up()
    sites = examiner.page.study_page.sites
    examiner.type("120")
    halved = float(sites.cells["record:Elbow", "CV"][0].text().split()[0])
    examiner.type("240", sites.distances["Elbow"])
    assert float(sites.cells["record:Elbow", "CV"][0].text().split()[0]) == pytest.approx(2 * halved, abs=0.2)
    number = examiner.workstation.study.id
    examiner.key("F9")
    assert studies.load(examiner.workstation.clinic, number).conditions_of(Side.RIGHT).distances_mm["Elbow"] == 240


def test_without_a_driven_stimulator_the_operator_enters_intensity_and_impedances(examiner):
    user = examiner.user
    examiner.open(SENSORY, WatchedSource(drives_stimulator=False))
    assert "Set your own stimulator to 2 a second, 0.1 ms pulses" in examiner.message
    examiner.more("Impedance")
    user.click("Keep")
    assert "Every electrode needs its impedance" in user.dialog().error.text()
    for name, text in (("Digit 2", "2"), ("Digit 2 tip", "12,5"), ("Ground", "3")):
        user.type(f"Impedance of {name}", text)
    user.click("Keep")
    examiner.type("21", examiner.panel.intensity)
    examiner.average()
    text, study = pdf_text(examiner.report()), user.workstation.study
    assert "impedance above 5 kΩ at Digit 2 tip (12.5)" in text
    assert "21 mA" in text
    assert study.marker(study.traces[0].key, "peak").latency_ms < 4


def test_a_test_that_was_left_resumes_at_its_next_site_and_skips_are_printed(examiner):
    user, workstation = examiner.user, examiner.workstation
    examiner.open(MOTOR, WatchedSource(), sides=(Side.LEFT, Side.RIGHT))
    examiner.type("29", "Temperature of the left arm")
    examiner.work_up()
    number = workstation.study.id
    user.click("‹ Patients")
    assert studies.load(workstation.clinic, number).conditions_of(Side.LEFT).temperature_c == 29

    workstation.load_study(number)
    equipment_of(workstation).use(WatchedSource(visit=1))
    assert (workstation.test.side, examiner.recording.site.title) == (Side.LEFT, "Elbow")
    examiner.key("F10")
    examiner.command("skip-test")
    user.type(user.field("Reason").lineEdit(), "")
    user.click("Skip")
    assert "Choose or type a reason" in user.dialog().error.text()
    user.type(user.field("Reason").lineEdit(), "Arm in plaster")
    user.click("Skip")
    assert "Median motor, right (Arm in plaster)" in pdf_text(examiner.report())


def test_a_site_takes_a_file_instead(examiner, patient, tmp_path):
    user, times_ms = examiner.user, np.arange(0, 30, 0.05)
    late_ms = np.maximum(times_ms - 3.5, 0)
    table = np.column_stack([times_ms, -8 * np.sin(np.pi * late_ms / 5) * (late_ms < 10)])
    for name, heading in (("one", "Left wrist (mV)"), ("ours", "CMAP (mV)")):
        np.savetxt(tmp_path / f"{name}.csv", table, delimiter=",", header=f"time (ms),{heading}", comments="")
    examiner.open(MOTOR, patient=patient)
    user.will_pick(tmp_path / "one.csv")
    examiner.more("Take this site from a file")
    assert "holds only other sides" in examiner.message
    user.will_pick(tmp_path / "ours.csv")
    examiner.more("Take this site from a file")

    study = user.workstation.study
    (trace,) = study.traces
    assert (trace.side, trace.site, study.simulated) == (Side.RIGHT, "Wrist", False)
    assert study.marker(trace.key, "peak").latency_ms == pytest.approx(6, abs=0.05)
    examiner.key("F9")

    np.savetxt(bare := tmp_path / "bare.csv", table * [1, 0.9], delimiter=",", header="time (ms),CMAP", comments="")
    user.will_pick(bare)
    examiner.more("Take this site from a file")
    user.wait(QApplication.activeModalWidget)
    user.choose("Voltages are in", "mV")
    user.click("Import")
    user.wait(lambda: examiner.trials)
    elbow = user.workstation.study.traces[1]
    assert (elbow.side, elbow.site, elbow.samples.min()) == (Side.RIGHT, "Elbow", pytest.approx(-7200))


def test_control_runs_give_no_stimulus_and_are_printed_beside_the_response(examiner):
    examiner.open(SENSORY, source := WatchedSource(noise=1))
    for count, entry in enumerate(("Control run, stimulator off", "Control run, shorted input"), 1):
        examiner.more(entry)
        examiner.user.click("Start")
        examiner.user.wait(lambda count=count: len(examiner.trials) == count)
    assert source.given == []
    examiner.record_site(runs=2)
    text = pdf_text(examiner.report())

    study = examiner.workstation.study
    window = study.traces[0].between(*detection_window_ms(study.protocol, study.traces[0].key))
    off, shorted, *runs = (trace.samples[window] for trace in study.included_traces)
    assert shorted.std() < off.std() < 1
    margin_db = 20 * np.log10(np.mean(runs, axis=0).std() / off.std())
    assert study.analyses[0].result.values["least_margin"].value == pytest.approx(margin_db)
    assert "stimulator off" in text
    assert "shorted input" in text


def test_kept_sweeps_are_averaged_again_from_the_window_and_that_is_printed(examiner, clinic):
    user = examiner.user
    examiner.open(SENSORY, WatchedSource(noise=1))
    examiner.settings(Keep_single_sweeps=True)
    examiner.record_site()
    (raw,) = studies.load(clinic, user.workstation.study.id).included_traces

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
