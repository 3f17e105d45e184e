"""Works a wizard as an operator would, with the real buttons and keys."""

import numpy as np
from app.window.features.recording.steps.level import LevelStep
from app.window.features.recording.steps.record import RecordStep
from PySide6.QtWidgets import QApplication

from app.window.features.recording.electrodes import ImpedanceStep
from app.window.features.recording.finishing import ReportStep
from app.window.features.recording.run_step import RunStep
from core.acquisition.collector import sweep_of
from core.acquisition.run import State
from core.measure.measure import measure
from core.simulation import true_latencies
from tests.support.user import pdf_text


def latency_errors_ms(study, patient, side):
    """Found less true, for the protocol's obligate markers, or all if it has none; NaN where one was missed."""
    protocol = study.protocol
    truth = true_latencies(protocol, patient, [side])
    if protocol.stimulus.rise_from:  # The operator's levels are not those of the truth, so go by the largest waves.
        values = {name: found.value for name, found in measure(study).sides[0].values.items()}
        true_ms = {name: [ms[name] for ms in truth.values() if ms[name]][-1] for name in ("M", "H")}
        return {name: (values[f"{name.lower()}_latency"].number or np.nan) - ms for name, ms in true_ms.items()}
    names = {rule.name for rule in protocol.markers if rule.obligate} or {rule.name for rule in protocol.markers}
    in_series = bool(protocol.stimulus.levels)
    recorded = {(t.site, t.channel, t.sequence, in_series and t.level): t.key for t in study.included_traces}
    errors = {}
    for key, latencies in truth.items():
        ours = recorded[key.site, key.channel, key.sequence, in_series and key.level]
        for name in names & {name for name, ms in latencies.items() if ms is not None}:
            marker = study.marker(ours, name)
            errors[ours, name] = marker.latency_ms - latencies[name] if marker and marker.latency_ms else np.nan
    return errors


class Operator:
    def __init__(self, user):
        self.user = user

    @property
    def wizard(self):
        return self.user.workstation.page

    @property
    def step(self):
        return self.wizard.step

    @property
    def said(self):
        """The caution above the step."""
        return self.wizard.caution.text()

    def open(self, title, patient=None):
        """Choose a test by its title; without a patient, for the training one."""
        user = self.user
        user.workstation.show_patient(patient)
        user.run("new-test")
        tests = user.dialog().tests
        groups = map(tests.topLevelItem, range(tests.topLevelItemCount()))
        items = [group.child(n) for group in groups for n in range(group.childCount())]
        tests.setCurrentItem(next(item for item in items if item.text(0).split("  (")[0] == title))
        user.click("Begin")

    def connect(self, source, sides=None):
        """Complete the set-up step."""
        self.step.chooser.use(source)
        if sides:
            self.user.choose("Side", sides)
        self.next()

    def begin(self, title, source, sides="Right", patient=None):
        self.open(title, patient)
        self.connect(source, sides if self.step.sides.count() > 1 else None)

    def press(self, key):
        self.user.window.activateWindow()
        QApplication.processEvents()
        self.user.press(QApplication.focusWidget() or self.user.window, key)
        self.user.settle()

    def next(self):
        before = self.step
        self.user.click(self.wizard.next_button)
        assert self.wizard is None or self.step is not before, self.said

    def skip(self, reason="Not needed"):
        self.user.click("Skip")
        self.user.type(self.user.field("Reason").lineEdit(), reason)
        self.user.click("Skip")

    def set_level(self, level):
        """In as many entries as the stimulator's largest step demands."""
        dial, guard = self.step.dial, self.step.guard
        while abs(dial.level - round(level, 1)) > 1e-6:
            wanted = round(min(level, dial.level + guard.max_step) if guard else level, 1)
            self.user.type(dial.field.lineEdit(), f"{wanted:g}")
            self.user.press(dial.field, "Return")
            assert abs(dial.level - wanted) < 1e-6, self.said

    def settings(self, **texts):
        """Field names with `_` for spaces; True ticks a box."""
        self.user.click("Settings")
        for name, text in texts.items():
            field = self.user.field(name.replace("_", " "))
            if text is True:
                self.user.click(field)
            else:
                self.user.type(field, str(text))
        self.user.click("Use")

    def wait_for_end(self):
        self.user.wait(lambda: self.step.snapshot.state is State.ENDED)

    def record(self):
        """One run to its end, kept."""
        self.press("F5")
        assert self.step.run, self.said
        self.wait_for_end()
        assert not self.step.run.fault, self.said
        self.press("F7")

    def do_step(self, most_sweeps=None):
        """What the usual steps ask for, at the levels that the simulated patient needs."""
        step = self.step
        if isinstance(step, ImpedanceStep):
            for field, _ in step.fields.values():
                if not field.isReadOnly():
                    self.user.type(field, "2.5")
        if isinstance(step, RunStep):
            bedside = self.wizard.bench.bedside(step.setup)
            if step.stimulus.kind == "electrical" and bedside.level and step.dial.isEnabled():
                self.set_level(bedside.level)
            if isinstance(step, LevelStep) and step.stimulus.threshold:
                self.user.type(step.threshold, f"{bedside.threshold:g}")
        if isinstance(step, RecordStep):
            if most_sweeps and sweep_of(step.setup).count > most_sweeps:
                self.settings(Sweeps=most_sweeps)
            for _ in range(sweep_of(step.setup).replications):
                self.record()
        self.next()

    def go_on_to(self, kind, most_sweeps=None):
        """Do the usual steps until one of this class."""
        while not isinstance(self.step, kind):
            self.do_step(most_sweeps)

    def finish_to_pdf(self, most_sweeps=None):
        """Do the remaining steps. Returns the saved PDF."""
        self.go_on_to(ReportStep, most_sweeps)
        self.user.click("Save or print")
        self.user.will_pick(path := self.user.folder / "report.pdf")
        self.user.click("Save PDF")
        self.next()
        assert self.wizard is None
        return path.read_bytes()

    def finish(self, most_sweeps=None):
        """Likewise, but returns its text."""
        return pdf_text(self.finish_to_pdf(most_sweeps))
