"""Works the steps of a special test as an operator would, with the real buttons and keys."""

import numpy as np

from app.window.features.recording.electrodes import ImpedanceStep
from core.acquisition.run import State
from core.measure.measure import measure
from core.simulation import true_latencies
from tests.support.examiner import Examiner
from tests.support.user import pdf_text


def latency_errors_ms(study, patient, side):
    """Found less true, for the protocol's obligate markers, or all if it has none; NaN where one was missed."""
    protocol = study.protocol
    truth = true_latencies(protocol, patient, [side])
    if protocol.stimulus.rise_from:  # The operator's levels are not those of the truth, so go by the largest waves.
        values = {name: found.value for name, found in measure(study).sides[0].values.items()}
        true_ms = {name: [ms[name] for ms in truth.values() if ms[name]][-1] for name in ("M", "H")}
        return {name: (values[f"{name.lower()}_latency"].number or np.nan) - ms for name, ms in true_ms.items()}
    if protocol.pools_trials:  # Trials differ, and those of finding the intensity count too, so go by the shortest.
        shortest = [own for own in measure(study).sides[0].values.values() if len(own.markers) == 1]
        return {
            (key.site, name): own.value.number - min(ms[name] for k, ms in truth.items() if k.series == key.series)
            for own in shortest
            for key, name in own.markers
        }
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


class Operator(Examiner):
    @property
    def wizard(self):
        return self.page.wizard

    @property
    def step(self):
        return self.wizard.step

    @property
    def said(self):
        """The caution above the step."""
        return self.wizard.caution.text()

    def press(self, key):
        self.key("Esc" if key == "Escape" else key)

    def next(self):
        before = self.step
        self.user.click(self.wizard.next_button)
        self.user.settle()
        assert self.wizard is None or self.step is not before, self.said

    def back(self):
        self.key("Shift+F9")

    def skip(self, reason="Not needed"):
        self.user.click("Skip")
        self.user.type(self.user.field("Reason").lineEdit(), reason)
        self.user.click("Skip")

    def wait_for_end(self):
        self.user.wait(lambda: self.step.snapshot.state is State.ENDED)

    def record(self):
        """One run to its end, kept."""
        self.press("F5")
        assert self.step.run, self.said
        self.wait_for_end()
        assert not self.step.run.fault, self.said
        self.press("F7")

    def do_step(self):
        """What the usual steps ask for."""
        step = self.step
        if isinstance(step, ImpedanceStep):
            for field, _ in step.form.fields.values():
                if not field.isReadOnly():
                    self.user.type(field, "2.5")
        self.next()

    def go_on_to(self, kind):
        """Do the usual steps until one of this class."""
        while not isinstance(self.step, kind):
            self.do_step()

    def finish(self):
        """Do the remaining steps. Returns the text of the report."""
        while self.wizard:
            self.do_step()
        return pdf_text(self.report())
