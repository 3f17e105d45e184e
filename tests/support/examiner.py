"""A technician at the examination's screen, who counts their actions.

An action is a key or a click, and a typed value counts as one. Single stimuli and steps of intensity are not counted.
"""

from datetime import date

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QApplication

from app.records import examinations, patients
from app.services.protocols import protocol_named
from app.window.features.recording.equipment import equipment_of
from core.acquisition.trials import trials_at
from core.examination import Examination
from core.patient import Patient
from core.planning.plan import with_added
from core.simulation.patient import SimulatedPatient
from core.simulation.source import SimulatedSource
from core.trace import Side

_SIMULATED = Patient(
    identifier="TRAINING",
    family_name="Simulated",
    birth_date=date(date.today().year - 40, 1, 1),
    height_cm=170,
    simulated=True,
)


class Examiner:
    def __init__(self, user):
        self.user, self.workstation, self.actions = user, user.workstation, 0

    @property
    def page(self):
        return self.user.window.examination_page

    @property
    def recording(self):
        return self.page.recorder.recording

    @property
    def panel(self):
        return self.page.recorder.panel

    @property
    def message(self):
        return self.panel.message.text()

    @property
    def trials(self):
        return trials_at(self.workstation.study, self.recording.side, self.recording.site)

    def _focused(self):
        front = QApplication.activeModalWidget() or self.user.window
        return front.focusWidget() or front

    def key(self, keys, *, counted=True):
        """Sent to whatever has the focus."""
        combination = QKeySequence(keys)[0]
        self.actions += counted
        self.user.qtbot.keyClick(self._focused(), combination.key(), combination.keyboardModifiers())
        self.user.settle()

    def command(self, name):
        self.actions += 1
        self.user.run(name)

    def type(self, text, field=None):
        """Where the focus is; reaching another field takes a click."""
        self.actions += 1 if field is None else 2
        if field is None:
            self.user.qtbot.keyClicks(self._focused(), text)
        else:
            self.user.type(field, text)

    def begin(self, words, source=None, **temperatures):
        self.command("new-examination")
        self.type(words)
        for limb, celsius in temperatures.items():
            self.type(str(celsius), f"Temperature of the {limb.replace('_', ' ')}")
        if not self.workstation.patient or not self.workstation.patient.simulated:
            self.user.dialog().equipment.training.setChecked(True)
        self.key("Return")
        equipment_of(self.workstation).use(source or SimulatedSource(SimulatedPatient(seed=1)))
        self.workstation.show_test(self.workstation.test)

    def open(self, protocol, source=None, sides=(Side.RIGHT,), patient=None):
        """An examination of one test, without the dialog; by default of a simulated patient."""
        clinic = self.workstation.clinic
        patient = patient or patients.with_identifier(clinic, _SIMULATED.identifier) or _SIMULATED
        examination, first = with_added(Examination(), protocol_named(clinic, protocol), sides)
        self.workstation.show_examination(examinations.begin(clinic, patient, examination).id)
        if source:
            equipment_of(self.workstation).use(source)
        self.workstation.show_test(first)
        self.user.settle()

    def more(self, text):
        """An entry of the panel's menu."""
        self.actions += 2
        next(action for action in self.panel.menu.actions() if action.text().startswith(text)).trigger()
        self.user.settle()

    def settings(self, **texts):
        """Field names with `_` for spaces; True ticks a box."""
        self.user.click(self.panel.settings)
        for name, text in texts.items():
            field = self.user.field(name.replace("_", " "))
            if text is True:
                self.user.click(field)
            else:
                self.user.type(field, str(text))
        self.user.click("Use")

    def set_intensity(self, level):
        while (gap := level - self.recording.session.level) and abs(gap) >= 1:
            before = self.recording.session.level
            self.key(("Shift+" if abs(gap) >= 10 else "") + ("F4" if gap > 0 else "F3"), counted=False)
            if abs(level - self.recording.session.level) >= abs(level - before):
                return

    def shock(self, level=None):
        if level is not None:
            self.set_intensity(level)
        before = len(self.trials)
        self.key("F5", counted=False)
        assert "⚠" not in self.message, self.message
        self.user.wait(lambda: len(self.trials) > before)

    def aim(self):
        recording = self.recording
        return (
            round(
                equipment_of(self.workstation)
                .connect_for(recording.protocol, recording.side)
                .bedside(recording.setup)
                .level
            )
            + 1
        )

    def work_up(self):
        """Shock by shock, to the intensity that the step aims at."""
        aim, step = self.aim(), 9 if self.panel.unit.text() == "mA" else 20
        self.shock(min(self.recording.session.level or step, aim))
        while self.recording.session.level < aim - 1:
            self.shock(min(self.recording.session.level + step, aim))

    def average(self):
        before = len(self.trials)
        self.key("F6")
        assert "⚠" not in self.message, self.message
        self.user.wait(lambda: len(self.trials) > before)

    def record_site(self, runs=1, most_sweeps=None):
        recording = self.recording
        if most_sweeps and recording.settings.count > most_sweeps:
            self.settings(Sweeps=most_sweeps)
        if recording.is_electrical:
            self.work_up()
        for _ in range(runs if recording.has_runs else 0):
            self.average()
        if recording.site.step.distance_label:
            self.type(f"{recording.session.bedside(recording.setup).distance_mm:.0f}")

    def record_all(self, runs=1, most_sweeps=None):
        """To the summary."""
        while self.workstation.test:
            self.record_site(runs, most_sweeps)
            self.key("F9")

    def sign(self, impression="Simulated."):
        self.type(impression)
        self.command("sign")
        self.type("Test Physician")
        self.key("Return")

    def report(self):
        """The PDF, as it would go to the printer with one more key."""
        self.command("report")
        self.actions += 1
        pdf = self.user.dialog().pdf
        self.user.click("Close")
        return pdf.content
