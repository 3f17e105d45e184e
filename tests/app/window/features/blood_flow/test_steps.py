import time

import numpy as np
import pytest
from PySide6.QtCore import QPointF

from app.records import patients, studies
from core.acquisition.source import Block, Capabilities, Source, SourceError, Stream
from core.analyses.blood_flow.trials import trials_of, with_trials
from core.patient import Patient
from core.simulation import SimulatedPatient, SimulatedSource
from core.study import Study
from storage.library.protocol_files import shipped_protocol
from tests.support.washouts import trial, washout, write_table


class Polarograph(Source):
    """A flow of 20 over a zero level of 40 mV. Its clock runs up to `until_min` and waits there."""

    name = "Test polarograph"

    def __init__(self):
        self.position, self.until_min, self.unplugged = 0, 1, False

    def capabilities(self, setup):
        return Capabilities()

    def start(self, setup):
        return Stream(channels=("Electrode 3",), rate_hz=1 / 15)

    def read(self, timeout_s):
        first, self.position = self.position, 4 * self.until_min
        if first == self.position:
            if self.unplugged:
                raise SourceError("The polarograph has gone.")
            time.sleep(0.01)
        minutes = np.arange(first, self.position) / 4
        mv = 40 + 500 * (minutes >= 1) * np.exp(-0.2 * np.maximum(minutes - 11, 0))
        return Block(samples=1000 * mv[None], first_sample=first)

    def stop(self):
        pass


def flows(user):
    return user.workstation.study.analyses[0].result.values


def test_three_conditions_of_the_simulated_animal_reach_the_report(operator, user):
    operator.open("blood-flow", SimulatedSource(SimulatedPatient(seed=1)))
    user.type("Body temperature", "37.5")
    for condition in ("baseline", "cooled", "rewarmed"):
        operator.record()
        assert f"Record another {condition} trial" in operator.step.view.prompts.text()
        operator.next()
    operator.next()
    for row, celsius in enumerate((16, 25, 34)):
        operator.step.grid.item(row, 0).setText(str(celsius))
        operator.step.grid.item(row, 1).setText(f"{13.7 + 1.18 * celsius:.2f}")

    text = operator.finish()

    assert flows(user)["saddle_cooled_percent"].value == pytest.approx(50, abs=12)
    tabs = operator.page.study_page.tabs
    assert tabs.tabText(tabs.currentIndex()) == "Blood flow"
    wanted = ("Flow by condition", "Research subject", "y = 13.7 + 1.18 x", "SIMULATED")
    notes = " ".join(f"{table.title} {table.note}" for table in user.workstation.study.analyses[0].result.tables)
    assert all(part in notes for part in ("body 37.5 °C", "saddle 16 °C"))
    assert [part for part in wanted if part not in text] == []
    assert not user.errors


def test_the_operator_marks_the_gases_and_a_lost_source_loses_no_reading(operator, user, patient):
    source = Polarograph()
    operator.open("blood-flow", source, patient=patient)
    operator.press("F5")
    for clock, until_min in (("Zero level  1:00", 11), ("Hydrogen  10:00", 19)):
        user.wait(lambda clock=clock: operator.step.view.clock.text() == clock)
        operator.press("Escape")
        operator.press("F6")
        source.until_min = until_min
    user.wait(lambda: operator.step.view.clock.text() == "Room air  8:00")
    source.unplugged = True
    operator.wait_for_end()
    user.type("Saddle temperature", "warm")
    operator.press("F7")
    assert "must be a number" in operator.said
    user.type("Saddle temperature", "34,5")
    operator.press("F7")
    operator.next()
    user.will_pick(write_table(user.folder / "second.csv", {"Electrode 3 (V)": washout(10)}))
    user.click("From a file")

    kept, imported = trials_of(user.workstation.study)
    assert (kept.name, kept.electrodes[0].site, kept.temperatures_c) == ("Baseline 1", "saddle", {"saddle": 34.5})
    assert (kept.electrodes[0].zero, kept.clearances[0].flow) == pytest.approx((40, 20))
    assert imported.condition == "cooled"
    assert flows(user)["saddle_cooled_percent"].value == pytest.approx(50)
    assert "The polarograph has gone" in user.workstation.study.cautions[0]


def test_an_imported_washout_is_refitted_with_cursors_and_a_zero_level(user, patient, clinic, tmp_path):
    user.workstation.show_patient(patient)
    user.drop(write_table(tmp_path / "dog.csv", {"cord (V)": washout(10.1) + 0.08}))
    user.click("Import")
    assert flows(user)["flow"].value == pytest.approx(7.75, abs=0.01)
    user.click("Fit windows and details")
    canvas = user.workstation.page.editor.view.log.canvas

    def place(minutes):
        return canvas.mapFromScene(canvas.getViewBox().mapViewToScene(QPointF(minutes, 6))).toTuple()

    user.qtbot.wait(50)
    user.drag(canvas.viewport(), place(1), place(4))
    user.wait(lambda: flows(user)["points"].value == 65)
    user.type(user.field("Fit to").lineEdit(), "12")
    user.press(user.field("Fit to"), "Return", "Down")
    user.wait(lambda: flows(user)["points"].value == 32)
    user.run("undo")
    assert user.field("Fit to").value() == 12
    user.click("Details")
    user.type("Zero level of cord", "80")
    user.choose("Condition", "Baseline")
    user.click("Save")
    user.click("Done")

    assert "10.10 6.86 −1.000 33 4–12 80 mV good" in user.save_report()
    (stored,) = trials_of(studies.load(clinic, user.workstation.study.id))
    assert (stored.window.from_min, stored.window.to_min, stored.condition) == (4, 12, "baseline")
    assert not user.errors


def test_subjects_are_tested_against_baseline_and_printed(user, clinic):
    for percent in (45, 50, 55, 48, 52):
        dog = patients.save(clinic, Patient(identifier=f"TEST-{percent}", family_name="Test dog"))
        trials = [trial("baseline", 12), trial("cooled", 0.12 * percent)]
        studies.create(clinic, dog, with_trials(Study(protocol=shipped_protocol("blood-flow")), trials))
    user.run("blood-flow-subjects")
    user.click("Test")
    user.click("Report")
    assert "Saddle, cooled 5 50.0 ± 3.8 −29.36 4 < 0.0001 lower" in user.save_report(None)
