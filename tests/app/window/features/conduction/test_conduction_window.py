"""Conduction studies in the window: additions on the spot, timed trains, rasters, reflexes."""

import os
from pathlib import Path

import pytest

from app.records import studies
from app.window.features.conduction import exercise
from app.window.features.conduction.curve import CurveAid
from core.acquisition.trials import amplitude_uv
from core.conduction.trains import trains_of
from core.simulation.patient import Condition, SimulatedPatient, Variant
from core.simulation.source import SimulatedSource
from core.trace import Side
from storage.library.anatomy_files import shipped_anatomy
from tests.support.user import pdf_text


def patient(**traits):
    return SimulatedSource(SimulatedPatient(seed=2, anatomy=shipped_anatomy(), **traits))


def keep(examiner, name, pdf=None):
    if folder := os.environ.get("SHOTS"):
        examiner.user.settle()
        Path(folder, name).write_bytes(pdf) if pdf else examiner.user.window.grab().save(f"{folder}/{name}")


def printed(examiner, name):
    keep(examiner, f"{name}.pdf", pdf := examiner.report())
    assert not examiner.user.errors
    return " ".join(pdf_text(pdf).split())


def value(examiner, name, side=Side.RIGHT):
    return examiner.workstation.review.judgement(name, side)


def test_a_site_and_a_second_muscle_are_added_on_the_spot(examiner, clinic):
    examiner.open("motor-ulnar", patient())
    for key in ("F9", "F9", "Return"):
        examiner.record_site()
        examiner.key(key)
    before = value(examiner, "across_velocity").number

    examiner.user.click("+ Site")
    examiner.key("Return")
    assert examiner.recording.site.title == "Axilla"
    examiner.record_site()
    examiner.key("Return")
    keep(examiner, "site.png")
    assert value(examiner, "axilla_velocity").number == pytest.approx(62, abs=8)
    assert value(examiner, "across_velocity").number == before
    assert studies.load(clinic, examiner.workstation.study.id).protocol.steps[-1].site == "Axilla"

    examiner.command("add-muscle")
    examiner.type("fdi")
    examiner.key("Return")
    assert examiner.workstation.study.protocol.name == "motor-ulnar-fdi"
    for _ in range(2):
        examiner.work_up()
        examiner.key("F9")
    assert value(examiner, "velocity").number == pytest.approx(62, abs=8)  # With the first muscle's distance.
    assert value(examiner, "distal_amplitude").low == 9.2

    examiner.command("add-muscle")
    examiner.type("FCU")
    examiner.key("Return")
    examiner.work_up()
    assert value(examiner, "distal_amplitude").number
    assert not value(examiner, "distal_amplitude").has_limit
    text = printed(examiner, "additions")
    assert all(words in text for words in ("Axilla", "Ulnar motor to FCU", "Ulnar latency, FDI − ADM"))


def test_a_site_that_is_there_already_is_refused(examiner):
    examiner.open("motor-median", patient())
    examiner.command("add-site")
    examiner.type("wrist")
    examiner.key("Return")

    assert "has the site wrist already" in examiner.user.dialog().error.text()
    assert len(examiner.workstation.study.protocol.steps) == 2


def test_a_hint_leads_to_the_test_that_settles_it(examiner):
    examiner.open("motor-ulnar", patient(variant=Variant.MARTIN_GRUBER))
    examiner.record_all()
    keep(examiner, "hint.png")
    examiner.user.click("Add the test that settles it")
    examiner.record_all()

    assert "which shows a Martin-Gruber anastomosis" in examiner.workstation.visit.examined.findings


def test_trains_follow_the_clock_and_none_starts_by_itself(examiner, monkeypatch):
    now = [1000.0]
    monkeypatch.setattr(exercise, "now_s", lambda: now[0])
    examiner.open("repetitive-stimulation", patient(condition=Condition.MYASTHENIA))
    clock = examiner.page.recorder.findChild(exercise.ExerciseAid).view

    def train(after_s):
        now[0] += after_s
        count = len(examiner.workstation.study.traces)
        examiner.user.wait(lambda: clock.time.text() == "Now")
        assert len(examiner.workstation.study.traces) == count
        examiner.key("F6")
        examiner.user.wait(lambda: len(examiner.workstation.study.traces) > count)
        examiner.user.settle()

    examiner.record_site()
    for key in ("F9", "F9", "F7"):
        examiner.key(key)
    assert (clock.time.text(), clock.words.text()) == ("0:10", "Full effort.")
    assert examiner.message.startswith("F7 starts the clock")
    train(12)
    for key in ("F9", "F7"):
        examiner.key(key)
    for after_s in (61, 30, 29, 65):
        train(after_s)
    now[0] += 10
    examiner.user.wait(lambda: clock.time.text() == "0:45")
    keep(examiner, "trains.png")
    assert examiner.recording.site.title == "3 min"

    [tested] = examiner.workstation.visit.examined.tests
    assert [each.after_s for each in trains_of(tested, Side.RIGHT)] == [None, 2, 1, 31, 60, 125]
    examiner.key("F10")
    keep(examiner, "trains-summary.png")
    text = printed(examiner, "trains")
    assert "repaired 2 s after 10 s of effort" in text
    assert "Exhaustion: 2:05 min after 60 s of effort" in text
    assert "increased" not in text


def test_escape_ends_an_effort_and_its_train_is_then_not_timed(examiner):
    examiner.open("repetitive-median", patient())
    for key in ("F9", "F9", "F7", "Esc"):
        examiner.key(key)
    examiner.record_site()

    [tested] = examiner.workstation.visit.examined.tests
    assert [each.timing for each in trains_of(tested, Side.RIGHT)] == ["not timed"]


def test_the_f_wave_raster_has_its_divider_both_gains_and_the_shortest_latency(examiner):
    examiner.open("f-wave-median", patient())
    examiner.record_site()
    keep(examiner, "f-waves.png")

    [panel] = examiner.page.study_page.scope.scene.panels
    divider, shortest = panel.guides
    minimum_ms = value(examiner, "f_minimum").number
    assert [text for text, _ in divider.texts] == ["10 mV/div", "500 µV/div"]
    assert panel.time_ms(panel.panel.lanes[0], divider.x) == pytest.approx(20)
    assert panel.time_ms(panel.panel.lanes[0], shortest.x) == pytest.approx(minimum_ms)
    assert f"shortest F {minimum_ms:.2f} ms" in printed(examiner, "f-waves")


def test_the_h_reflex_shows_and_prints_its_curve(examiner):
    examiner.open("recruitment", patient())
    examiner.record_site()
    keep(examiner, "h-reflex.png")

    aid = examiner.page.recorder.findChild(CurveAid)
    m_wave, [h_top] = aid.plot.series[0], aid.plot.notes
    assert aid.page.isVisible()
    assert h_top.x < m_wave.x[m_wave.y.argmax()]
    assert "Recruitment, right" in printed(examiner, "h-reflex")


def test_every_shock_of_a_blink_reflex_counts_and_the_pattern_is_printed(examiner):
    examiner.open("blink-reflex", patient(condition=Condition.FOCAL_LESION, place="facial"), sides=tuple(Side))
    for _ in Side:
        examiner.work_up()
        for _ in range(2):
            examiner.shock()
        assert all(trial[0].included for trial in examiner.trials)
        examiner.key("F8")
        assert [trial[0].included for trial in examiner.trials][-2:] == [True, False]
        keep(examiner, "blink.png")
        examiner.key("F9")

    assert "that of a right facial (efferent) lesion" in printed(examiner, "blink")


def test_motor_evoked_potentials_give_a_silent_period_and_a_central_time(examiner):
    examiner.open("mep", patient(condition=Condition.MULTIPLE_SCLEROSIS))
    examiner.record_site()
    keep(examiner, "mep.png")
    examiner.key("F9")
    examiner.record_site()

    assert value(examiner, "silent_period").number == pytest.approx(110, abs=40)
    assert value(examiner, "central_time").flag == "high"


@pytest.mark.parametrize("protocol", ["f-wave-ulnar", "repetitive-stimulation"])
def test_the_shocks_before_a_series_show_the_m_wave_and_when_it_is_supramaximal(examiner, protocol):
    examiner.open(protocol, patient())
    for level in (8, 16):
        examiner.shock(level)
    assert "Not shown to be supramaximal" in examiner.message

    examiner.shock(22)

    small, full, again = (amplitude_uv(trial) for trial in examiner.trials)
    assert (small < 0.9 * full, again) == (True, pytest.approx(full, rel=0.07))
    assert 5000 < full < 20_000
    assert examiner.message.startswith("Supramaximal")
    assert not examiner.workstation.study.included_traces


def test_a_series_in_doubt_is_not_simply_gone_on_from(examiner):
    examiner.open("recruitment", patient())
    examiner.shock(10)
    examiner.shock(16)

    examiner.average()

    assert "See the caution" in examiner.message
