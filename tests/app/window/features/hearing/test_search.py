"""A threshold search in the window, by its keys."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from app.records import studies
from app.services.hearing import programme_of
from core.patient import Patient
from core.simulation.patient import Condition, SimulatedPatient
from core.simulation.source import SimulatedSource
from core.trace import Presentation, Side
from tests.support.user import pdf_text

INFANT = Patient(
    identifier="BABY", family_name="Simulated", birth_date=date.today() - timedelta(weeks=22), simulated=True
)


class Audiologist:
    """With a patient so quiet that short runs decide."""

    def __init__(self, examiner, condition, **source):
        simulated = SimulatedPatient(seed=3, condition=condition, age_years=0.3, noise=0.12)
        examiner.open(
            "abr-threshold", SimulatedSource(simulated, **source), sides=(Side.RIGHT, Side.LEFT), patient=INFANT
        )
        self.examiner, self.key = examiner, examiner.key

    @property
    def screen(self):
        return self.examiner.page.own_screen

    @property
    def message(self):
        return self.screen.panel.message.text()

    @property
    def level(self):
        return self.screen.recording.session.level

    @property
    def thresholds(self):
        return {row[0].text: row[1].text for row in self.screen.panel.thresholds.table.rows}

    def run(self):
        recording, before = self.screen.recording, len(self.examiner.workstation.study.traces)
        recording.change_settings(replace(recording.settings, count=64))
        self.key("F6")
        self.examiner.user.wait(lambda: len(self.examiner.workstation.study.traces) > before)

    def search(self):
        for _ in range(12):
            if self.screen.recording.suggestion().level is not None:
                self.run()

    def set_level(self, level):
        self.examiner.type(str(level), "Level")
        self.key("Return")


def test_an_infant_with_conductive_loss_from_the_first_click_to_the_audiogram(examiner):
    audiologist = Audiologist(examiner, Condition.CONDUCTIVE_LOSS)
    examiner.user.choose("Earphones", "Inserts")
    examiner.type("32", "Gestation at birth (weeks)")
    examiner.key("Return")

    audiologist.run()
    assert (audiologist.screen.panel.verdict.text(), audiologist.level) == ("40 dB: Response absent", 60)
    assert audiologist.screen.panel.figures.text().startswith("gap ")
    audiologist.search()
    examiner.key("9")
    audiologist.search()
    examiner.key("B")
    assert "other ear could hear" in audiologist.message
    examiner.key("K")
    audiologist.search()
    examiner.key("F12")
    assert audiologist.screen.recording.given == Presentation(frequency_hz=4000)
    audiologist.search()

    assert audiologist.thresholds == {"L 4k": "≤ 10", "R Click": "= 50", "R 4k": "= 50", "R 4k bone mask": "≤ 10"}
    assert {panel.lanes[0].response.key.presentation for panel in examiner.workstation.scope.panels} == {
        Presentation(frequency_hz=4000)
    }
    stored = studies.load(examiner.workstation.clinic, examiner.workstation.study.id)
    assert (stored.hearing.earphones, stored.hearing.gestation_weeks) == ("insert", 32)
    examiner.key("F10")
    examiner.sign()
    text = pdf_text(examiner.report())
    for expected in (
        "4 kHz air = 45 dB eHL; 4 kHz bone masked ≤ 10 dB nHL",
        "air threshold at least 40 dB above bone in dB nHL, uncorrected",
        "Audiogram, dB eHL",
        "Audiogram, dB nHL",
        "Right, bone, masked",
        "bone, 85–168 days is from memory, and is switched off",
        "Corrected age 98 days",
        "Latency against level, right ear",
    ):
        assert expected in text


def test_a_level_that_could_injure_an_infant_needs_confirming_for_each_run(examiner):
    audiologist = Audiologist(examiner, Condition.NORMAL)
    audiologist.set_level(95)
    assert "can injure" in audiologist.message

    examiner.key("F6")
    assert "Confirm it with F7" in audiologist.message
    assert not audiologist.screen.busy()
    examiner.key("F7")
    audiologist.run()
    assert examiner.workstation.study.traces[0].level == 95
    assert audiologist.level == 75

    audiologist.set_level(95)
    examiner.key("F6")
    assert not audiologist.screen.busy()
    examiner.key("B")
    assert audiologist.level == 30
    assert "Levels up to 95 dB nHL" in examiner.workstation.visit.examined.sections[0].cautions[-1]


def test_runs_at_one_level_add_up_and_a_discarded_one_stays_stored(examiner):
    audiologist = Audiologist(examiner, Condition.NORMAL)
    for _ in range(3):
        audiologist.set_level(40)
        audiologist.run()
    examiner.key("F8")

    (response,) = examiner.workstation.scope.responses
    assert (len(response.replicates), len(examiner.workstation.study.traces), audiologist.level) == (2, 3, 40)


def test_escape_stops_the_sound_and_keeps_the_sweeps(examiner):
    audiologist = Audiologist(examiner, Condition.NORMAL)
    examiner.key("F6")
    examiner.user.wait(lambda: examiner.workstation.scope.responses)
    examiner.key("6")
    assert audiologist.screen.recording.given == Presentation()
    examiner.key("Esc")
    examiner.user.wait(lambda: examiner.workstation.study.traces)

    assert 0 < examiner.workstation.study.traces[0].acquisition.sweeps < 2000
    assert (audiologist.level, audiologist.message) == (40, "⚠ Stimulation was stopped.")


def test_a_microphonic_without_a_brainstem_response(examiner):
    audiologist = Audiologist(examiner, Condition.AUDITORY_NEUROPATHY)
    examiner.key("K")
    audiologist.set_level(85)
    for key in ("I", "I"):
        examiner.key(key)
        audiologist.run()
    assert "clamp the tube" in audiologist.message
    assert "no clamped control" in examiner.workstation.visit.examined.drafted_findings
    examiner.key("U")
    audiologist.run()

    findings = examiner.workstation.visit.examined.drafted_findings
    assert "85 dB nHL, present: it inverts" in findings
    assert "cannot estimate this ear's hearing" in findings
    assert not audiologist.thresholds


@pytest.mark.parametrize("typed", ["0", "abc"])
def test_a_laboratory_switches_on_a_correction_that_it_has_checked(user, typed):
    user.run("hearing-corrections")
    row = user.dialog().rows[0]
    row.in_use.setChecked(True)
    user.type(row.fields[1], typed)
    user.click("Save")

    saved = programme_of(user.workstation.clinic).corrections
    assert (saved[0].verification, saved[0].pips_db[0]) == (("own", 0) if typed == "0" else ("unverified", -15))
    assert saved[1].verification == "second-hand"


def test_the_gestation_can_be_entered_for_a_baep(examiner):
    examiner.open("baep", patient=INFANT)
    examiner.command("hearing-conditions")
    examiner.type("12", "Gestation at birth (weeks)")
    examiner.user.click("Save")
    assert "at least 22" in examiner.user.dialog().error.text()
    examiner.type("30", "Gestation at birth (weeks)")
    examiner.user.click("Save")

    assert examiner.workstation.study.hearing.gestation_weeks == 30


def test_with_ones_own_stimulator_and_then_signed(examiner):
    audiologist = Audiologist(examiner, Condition.NORMAL, drives_stimulator=False)
    examiner.key("7")
    assert "Set your stimulator to 40 dB, 1000 Hz, alternating, 37.1/s" in audiologist.message
    audiologist.set_level(0)
    audiologist.run()
    workstation, test = examiner.workstation, examiner.workstation.test
    assert (workstation.study.traces[0].level, audiologist.thresholds) == (0, {"R 1k": "> 0"})

    assert audiologist.level == 0
    workstation.show_test(None)
    examiner.sign()
    workstation.show_test(test)
    examiner.key("F6")

    assert workstation.study.locked
    assert (audiologist.screen.busy(), audiologist.thresholds) == (False, {"R 1k": "> 0"})
