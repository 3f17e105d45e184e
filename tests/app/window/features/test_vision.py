"""A visual test in the window: the eyes, and the display's delay."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QSettings

from core.simulation.modalities.visual import Photodiode
from core.simulation.patient import SimulatedPatient
from core.simulation.source import SimulatedSource
from core.trace import Side
from tests.support.user import pdf_text


@pytest.fixture
def recorded(examiner):
    examiner.open("pattern-vep-iscev", SimulatedSource(SimulatedPatient(seed=1, noise=0.2)))
    examiner.user.click("Enter acuity and correction")
    examiner.user.type("Right eye's acuity", "6/9 <b>")
    examiner.user.type("Right eye's correction", "-2.50 DS")
    examiner.user.click("Save")
    examiner.recording.change_settings(replace(examiner.recording.settings, count=12))
    examiner.average()
    return examiner


def p100_ms(examiner):
    return examiner.workstation.review.measurements.sides[0].values["P100_large"].value.number


def test_the_eye_and_a_measured_delay_reach_the_report(recorded, monkeypatch):
    def slow_screen(self, pulse, times_ms, rng):
        return 80.0 * np.clip((times_ms - 15) / 4, 0, 1)[np.newaxis]

    monkeypatch.setattr(Photodiode, "evoke", slow_screen)
    user, before_ms = recorded.user, p100_ms(recorded)
    user.run("display-delay")
    user.click("Measure")
    user.wait(lambda: "over 20 changes" in user.dialog().outcome.text())
    user.click("Use")

    assert recorded.workstation.study.conditions_of(Side.RIGHT).acuity == "6/9 <b>"
    assert before_ms - p100_ms(recorded) == pytest.approx(17, abs=0.5)
    assert len(recorded.trials) == 1
    assert QSettings().value("display_delay_ms") is None  # A simulation says nothing of the real screen.
    text = pdf_text(recorded.report())
    for expected in ("acuity 6/9 <b>; correction -2.50 DS", "Display delay: 1", "P100 across the occiput"):
        assert expected in text


def test_a_photodiode_that_sees_nothing_gives_no_delay(recorded, monkeypatch):
    monkeypatch.setattr(Photodiode, "evoke", lambda self, pulse, times_ms, rng: 0 * times_ms[np.newaxis])
    user = recorded.user
    user.run("display-delay")
    user.click("Measure")
    user.wait(lambda: "only 0 of 20 times" in user.dialog().error.text())

    assert user.dialog().delay.value() == 0
