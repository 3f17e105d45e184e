from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint

from app.records import studies
from core.acquisition.source import SourceError
from core.entries.needle import Discharge, Pattern, Recruitment
from core.examination import Precaution
from core.ingest.studies import study_from
from core.planning.sites import Completion, completion_of
from core.simulation import Condition, SimulatedSource
from core.trace import Side
from storage.formats import read_recording
from tests.support.needle import patient_with
from tests.support.sound_card import install_sound_card
from tests.support.user import LEFT, pdf_text


def open_needle(examiner, source=None, muscle="", **details):
    examiner.open("emg", source)
    workstation = examiner.workstation
    if details:
        workstation.edit_examination(replace(workstation.visit.examination, **details), "edit the details")
    if muscle:
        add(examiner, muscle)
    return examiner.page.own_screen


def type_keys(examiner, text):
    """Each to where the focus then is."""
    for letter in text:
        examiner.type(letter)
    examiner.actions -= len(text) - 1


def add(examiner, letters):
    type_keys(examiner, letters)
    examiner.key("Return")


def watch(examiner, seconds):
    live = examiner.page.own_screen.signal.live
    assert live.is_running, examiner.page.own_screen.message.text()
    examiner.user.wait(lambda: live.latest(seconds).shape[1] >= seconds * 25_000)


def stored(examiner):
    return studies.load(examiner.workstation.clinic, examiner.workstation.study.id)


def on_screen(screen):
    return screen.signal.running.lanes[0].curves[-1].samples


def test_muscles_are_scored_by_keyboard_with_no_amplifier_and_signed(examiner):
    open_needle(examiner)
    add(examiner, "delt")
    examiner.key("N")
    assert examiner.actions == 3
    add(examiner, "fdi")
    examiner.type("12301")
    examiner.type("21102")
    examiner.key("N")
    add(examiner, "bic")
    examiner.type("00000-1-2")
    examiner.key("N")

    deltoid, interosseous, biceps = stored(examiner).muscles
    assert (deltoid.muscle, deltoid.side, deltoid.pattern) == ("Deltoid", Side.RIGHT, Pattern.NORMAL)
    assert (interosseous.fibrillations, interosseous.positive_waves, interosseous.amplitude) == (2, 3, 2)
    assert interosseous.discharges == (Discharge.COMPLEX_REPETITIVE,)
    assert (interosseous.recruitment, interosseous.interference) == (Recruitment.MODERATELY_REDUCED, None)
    assert (biceps.amplitude, biceps.duration, biceps.pattern) == (-1, -2, Pattern.MYOPATHIC)
    examiner.key("F9")
    examiner.sign()
    text = pdf_text(examiner.report())
    assert "Final report" in text
    assert "First dorsal interosseous R ulnar C8–T1 ↑ 2+ 3+ 0 CRD +2 +1 1+ ↓↓" in text
    assert "Myopathic changes: right biceps." in text
    assert "Within limits: Needle EMG (right deltoid)" in text

    table = examiner.page.summary.tables[0]
    table.clicked.emit(table.model().index(1, 5))
    examiner.user.settle()
    grid = examiner.page.own_screen.scoring.grid
    assert grid.score.muscle == "First dorsal interosseous"
    examiner.type("0n")
    assert stored(examiner).muscles[1] == interosseous
    assert not examiner.user.errors


def test_the_question_offers_its_muscles_and_deep_ones_warn_of_anticoagulants(examiner):
    screen = open_needle(examiner, question="Cervical radiculopathy?", precautions=(Precaution.ANTICOAGULANTS,))
    workstation = examiner.workstation
    examiner.key("Return")
    assert completion_of(workstation.test, workstation.study) is Completion.OPEN
    assert "finest needle" in screen.scoring.precaution.text()
    examiner.type("nnnnn")
    assert "this muscle cannot be compressed" in screen.scoring.precaution.text()
    assert completion_of(workstation.test, workstation.study) is Completion.BEGUN
    assert "paraspinals" not in workstation.visit.examined.findings
    type_keys(examiner, "tibialis p")
    assert "deep, with anticoagulants" in screen.scoring.finder.listing.item(0).text()


def test_a_slip_is_undone_and_a_comment_stays_text(examiner):
    screen = open_needle(examiner, muscle="<b>Anal sphincter")
    examiner.type("03")
    examiner.command("undo")
    assert stored(examiner).muscles[0].fibrillations is None
    examiner.key("Backspace")
    examiner.key("End")
    type_keys(examiner, "Not <i>relaxed")
    examiner.key("F10")
    assert screen is not examiner.page.own_screen
    text = pdf_text(examiner.report())
    assert "<b>Anal sphincter" in text
    assert "Not <i>relaxed" in text
    assert "only partly scored" in text


def test_clips_are_kept_with_their_muscle_and_activity(examiner, monkeypatch):
    card = install_sound_card(monkeypatch)
    screen = open_needle(examiner, SimulatedSource(patient_with(Condition.MOTOR_NEURON_DISEASE)), "ta")
    examiner.key("F5")
    watch(examiner, 0.5)
    examiner.key("F7")
    examiner.key("F4")
    watch(examiner, 1)
    assert 0.01 < np.abs(card.streams[0].play(9600)).max() <= 1
    examiner.key("F6")
    plot = screen.signal.running.plot_rect()
    two_divisions_up = QPoint(200, round(plot.center().y() - plot.height() / 5))
    examiner.user.qtbot.mouseClick(screen.signal.running, LEFT, pos=two_divisions_up)
    level_uv, held = screen.signal.trigger.value(), screen.signal.triggered.lanes[0].curves[-1]
    at_trigger = round(-held.start_ms / held.step_ms)
    assert level_uv == pytest.approx(-400, abs=10)
    assert held.samples[at_trigger] <= level_uv < held.samples[at_trigger - 1]
    examiner.user.click("Raster")
    assert (len(screen.signal.running.lanes), len(screen.signal.triggered.lanes)) == (4, 6)

    screen.scoring.search("")
    add(examiner, "soleus")
    examiner.key("F7")
    examiner.key("Shift+F9")
    examiner.key("F8")
    kept = [(clip.channel, clip.site, clip.included) for clip in stored(examiner).traces]
    assert kept == [("Tibialis anterior", "Rest", True), ("Tibialis anterior", "Slight effort", False)]
    examiner.key("F10")
    assert not card.streams[0].active
    text = pdf_text(examiner.report())
    for words in ("Simulated", "Right tibialis anterior · Rest #1", "Amplitude per turn", "recorded but not scored"):
        assert words in text


def test_what_passed_before_a_fault_can_be_found_and_kept(examiner):
    class Failing(SimulatedSource):
        def read(self, timeout_s):
            if self.seconds >= 8:
                raise SourceError("The amplifier has gone.")
            blocks = [SimulatedSource.read(self, timeout_s) for _ in range(8)]
            self.seconds += 2
            return replace(blocks[0], samples=np.hstack([block.samples for block in blocks]))

    source = Failing(patient_with())
    source.seconds = 0
    screen = open_needle(examiner, source)
    examiner.key("F5")
    examiner.user.wait(lambda: "The amplifier has gone." in screen.message.text())
    screen.signal.setFocus()
    last = on_screen(screen)
    examiner.key("Home")
    first = on_screen(screen)
    examiner.key("F7")
    assert "Name the muscle" in screen.message.text()
    add(examiner, "apb")
    examiner.key("F7")

    (clip,) = stored(examiner).traces
    assert (clip.channel, len(clip.samples)) == ("Abductor pollicis brevis", 125_000)
    assert first.tobytes() in clip.samples.tobytes()
    assert last.tobytes() not in clip.samples.tobytes()


def test_units_are_gathered_over_sites_and_their_markers_moved(examiner):
    screen = open_needle(examiner, SimulatedSource(patient_with()), "biceps")
    examiner.key("F4")
    examiner.key("F5")
    for _ in range(2):
        watch(examiner, 2.5)
        examiner.key("Shift+F4")
    examiner.key("Esc")
    units = stored(examiner).muscles[0].units
    assert len({unit.clip for unit in units}) == 2
    assert f"{sum(unit.included for unit in units)} of 20 units from 2 sites" in screen.message.text()

    screen.tabs.setCurrentWidget(screen.units)
    view, middle = screen.units.view, screen.units.view.height() / 2
    examiner.user.drag(view, (view.x_of(units[0].end_ms), middle), (view.x_of(12), middle))
    view.setFocus()
    for key in ("Return", "Shift+Left", "Down", "Space"):
        examiner.key(key)
    first, second, *_ = stored(examiner).muscles[0].units
    assert (first.onset_ms, first.end_ms) == pytest.approx((units[0].onset_ms - 1, 12), abs=0.15)
    assert (first.by_person, second.included) == (True, not units[1].included)
    np.testing.assert_array_equal(first.template, units[0].template)
    text = pdf_text(examiner.report())
    assert f"{first.end_ms - first.onset_ms:.1f}" in text
    assert "too few units" in text


def test_an_imported_recording_scrolls_plays_and_is_analysed(examiner, real):
    open_needle(examiner)
    workstation = examiner.workstation
    recording = read_recording(real / "emg-needle-physionet/emg_neuropathy.hea")
    imported = study_from([recording], workstation.study.protocol)
    assert imported.traces[0].start_ms == 0
    assert "stimulus" not in " ".join(map(str, imported.cautions))
    imported = replace(imported, patient_id=workstation.patient.id, examination_id=workstation.visit.examination.id)
    workstation.show_study(workstation.visit.store(imported, "Import"))
    examiner.user.click("This is the right side")
    screen = examiner.page.own_screen
    screen.scoring.grid.setFocus()
    examiner.key("Home")
    examiner.key("Return")
    add(examiner, "ta")
    (clip,) = stored(examiner).traces
    assert (clip.side, clip.channel) == (Side.RIGHT, "Tibialis anterior")

    screen.signal.setFocus()
    examiner.key("Home")
    examiner.key("Right")
    np.testing.assert_array_equal(on_screen(screen), clip.samples[200:600])
    examiner.key("Space")
    examiner.user.wait(lambda: screen.signal.playback.start_s > 0.2)
    examiner.key("Esc")
    examiner.key("Shift+F4")
    assert max(np.ptp(unit.template) for unit in stored(examiner).muscles[0].units) > 3000
    examiner.key("Shift+F4")
    assert "found already" in screen.message.text()
    assert "At 4000 samples a second" in pdf_text(examiner.report())


def test_a_file_becomes_a_clip_of_the_current_muscle_and_can_be_filed_elsewhere(examiner, tmp_path):
    path = tmp_path / "needle.csv"
    samples = np.random.default_rng(1).normal(0, 30, 4000)
    path.write_text("Time (ms),EMG (uV)\n" + "".join(f"{n / 10:g},{uv:.1f}\n" for n, uv in enumerate(samples)))
    screen = open_needle(examiner, muscle="soleus")
    examiner.user.will_pick(path)
    examiner.user.click("From a file")
    examiner.user.wait(lambda: examiner.workstation.study.traces)
    for entry in ("It is rest", "Move to the other side"):
        menu = screen.clips.menu_for(examiner.workstation.study.traces[0])
        next(action for action in menu.actions() if action.text() == entry).trigger()
    (clip,) = stored(examiner).traces
    assert (clip.side, clip.channel, clip.site, len(clip.samples)) == (Side.LEFT, "Soleus", "Rest", 4000)
    assert screen.signal.clip is None
