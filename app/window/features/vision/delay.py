"""Entering the display's delay, or measuring it with a photodiode."""

from dataclasses import replace

from PySide6.QtCore import QSettings, QTimer

from app.window.features.recording.equipment import equipment_of, stimulus_delay_ms
from app.window.shell.workstation import Workstation
from core.acquisition.run import Run, State
from core.acquisition.stimuli.display_delay import LONGEST_MS, DelayCollector, photodiode_setup
from core.errors import DawsonError
from core.measure.propose import propose
from widgets.common.controls import NumberEdit, button, label, row, tick_box
from widgets.common.dialogs import FormDialog

_INTRO = (
    "A flat screen changes some time after its trigger, and every latency is that much too long. To measure it, "
    "disconnect the patient, connect a photodiode to the first channel and hold it against a check in the middle."
)
_POLL_MS = 50


class DelayDialog(FormDialog):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__("Display delay", "Use", _INTRO)
        self._workstation, self._equipment, study = workstation, equipment_of(workstation), workstation.open_study
        self._collector = DelayCollector()
        usual_ms = stimulus_delay_ms(study.protocol.stimulus.kind, simulated=self._equipment.session.simulated)
        shown_ms = study.earphone_delay_ms if study.traces else usual_ms
        self.delay = NumberEdit("Display delay (ms)", shown_ms, low=0, high=LONGEST_MS)
        self.outcome, self._measure = label(wrap=True), button("Measure", self._start)
        # That of an imported file or of a simulation says nothing of this computer's screen.
        is_own = not (study.files or study.simulated or self._equipment.session.simulated)
        self.remember = tick_box("Use it for later tests on this computer", is_own)
        self.remember.setEnabled(is_own)
        self.form.addRow(label("Display delay (ms)"), row(self.delay, self._measure))
        self.form.addRow("", self.remember)
        self.body.addWidget(self.outcome)
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self._run: Run | None = None
        self.setMinimumWidth(520)
        self.work = self._use

    def _start(self) -> None:
        protocol, test = self._workstation.open_study.protocol, self._workstation.test
        self._collector = collector = DelayCollector()
        try:
            session = self._equipment.connect_for(protocol, test.side if test else None)
            setup = replace(photodiode_setup(protocol), side=test.side if test else None)
            guard = session.guard_for(setup)
            level = (protocol.stimulus.level or guard.cap) if guard else None
            self._run = session.start(
                lambda: Run(session.source, setup, collector, guard, level=level, mains_hz=session.mains_hz)
            )
        except DawsonError as error:
            self.show_error(error)
            return
        session.run = None  # Or the test's own recorder would take it for a trial.
        if session.simulated:
            self.remember.setChecked(False)
            self.remember.setEnabled(False)
        self.show_error(None)
        self._measure.setEnabled(False)
        self._timer.start()

    def _poll(self) -> None:
        if (run := self._run) is None:
            return
        snapshot = run.snapshot()
        self.outcome.setText(f"Measuring… {snapshot.tally.accepted} {snapshot.notice}".strip())
        if snapshot.state is not State.ENDED:
            return
        self._stop()
        try:
            if run.fault:
                raise DawsonError(run.fault)
            found = self._collector.delay()
        except DawsonError as error:
            self.show_error(error)
            return
        self.delay.set_value(found.median_ms)
        self.outcome.setText(f"{found.median_ms:g} ms, SD {found.scatter_ms:.1f} ms, over {found.count} changes.")

    def _stop(self) -> None:
        self._timer.stop()
        if self._run:
            self._run.halt()
            self._equipment.session.wait()
        self._run = None
        self.outcome.clear()
        self._measure.setEnabled(True)

    def _use(self) -> None:
        delay_ms, study = self.delay.value() or 0.0, self._workstation.open_study
        if not study.traces and not self.remember.isChecked() and delay_ms:
            raise DawsonError("Record or import this test first, or use the delay for later tests as well.")
        if study.traces and delay_ms != study.earphone_delay_ms:
            self._workstation.edit(propose(replace(study, earphone_delay_ms=delay_ms)), "Enter the display's delay")
        if self.remember.isChecked():
            QSettings().setValue("display_delay_ms", delay_ms)

    def done(self, result: int) -> None:
        self._stop()
        super().done(result)
