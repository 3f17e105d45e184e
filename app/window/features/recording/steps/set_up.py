"""The first step: who, which side, and from which source."""

from dataclasses import replace

from PySide6.QtCore import QLocale, QSettings
from PySide6.QtWidgets import QFormLayout, QScrollArea

from app.window.features.recording.frame.wizard import SET_UP, Entry, Wizard, WizardStep
from app.window.features.sources.chooser import SourceChooser
from core.acquisition.runs import refuse_mixing_simulated
from core.acquisition.source import Setup
from core.display.wording import patient_facts
from core.errors import DawsonError
from core.protocol.recording import Step
from core.study import StepRecord, Study
from core.trace import Side
from widgets.common.controls import SPACE, NumberEdit, choice, column, label, panel, row, tick_box

_SIDES: dict[str, tuple[Side | None, ...]] = {
    "Both, left first": (Side.LEFT, Side.RIGHT),
    "Both, right first": (Side.RIGHT, Side.LEFT),
    "Left": (Side.LEFT,),
    "Right": (Side.RIGHT,),
}
_NO_SIDE: dict[str, tuple[Side | None, ...]] = {"Both at once": (None,)}
_AT_60_HZ = {"US", "CA", "MX", "BR", "CO", "VE", "PE", "EC", "KR", "TW", "PH", "SA"}  # A first guess only.


def set_up_entry(*, sided: bool = True) -> Entry:
    return Entry(SET_UP, None, lambda wizard: SetUpStep(wizard, sided=sided), skippable=False)


def _form() -> QFormLayout:
    form = QFormLayout()
    form.setSpacing(SPACE)
    form.setHorizontalSpacing(2 * SPACE)
    return form


class SetUpStep(WizardStep):
    def __init__(self, wizard: Wizard, *, sided: bool = True) -> None:
        super().__init__(wizard)
        protocol, study, patient = wizard.protocol, wizard.study, self.workstation.patient
        if patient is None:
            raise DawsonError("Choose or register the patient first.")
        self._patient, self._options = patient, _SIDES if sided else _NO_SIDE
        resumed = "Connect the source again; the test then goes on where it stopped."
        self.instruction = resumed if study.id and not wizard.bench.is_connected else protocol.description
        chosen = next((name for name, sides in self._options.items() if list(sides) == wizard.sides), None)
        self.sides = choice([(name, name) for name in self._options], "Side", chosen)
        usual_hz = "60" if QLocale().name()[-2:] in _AT_60_HZ else "50"
        self.mains = choice([("50 Hz", "50"), ("60 Hz", "60")], "Mains", str(QSettings().value("mains_hz", usual_hz)))
        self.delay = NumberEdit("Earphone delay", study.earphone_delay_ms or None, low=0, high=5)
        self.delay.setPlaceholderText("0 for headphones, about 0.9 for inserts")
        self.training = tick_box(
            "This is a training run: file simulated traces under this real patient", study.simulated
        )
        self.training.setVisible(False)
        self.chooser = SourceChooser(self.workstation, protocol, patient)
        self.files_only = tick_box("Files only, with no signal source", wizard.bench.files_only)
        self.files_only.setToolTip("Each recording step then takes a file from another machine")
        self.files_only.toggled.connect(self.chooser.setDisabled)
        self.chooser.setDisabled(wizard.bench.files_only)
        self._same_source = wizard.bench.is_connected
        self.chooser.changed.connect(self._source_changed)
        form = _form()
        form.addRow(label("Patient"), label(patient.name, "heading", wrap=True))
        form.addRow(label(), label(" · ".join(patient_facts(patient, study.recorded_at.date())), "muted", wrap=True))
        lacking = [
            name for name, known in (("birth date", patient.birth_date), ("height", patient.height_cm)) if not known
        ]
        if lacking and protocol.values and not patient.simulated:
            text = f"Without the {' and '.join(lacking)}, some reference limits cannot be applied."
            form.addRow(label(), label(text, "muted", wrap=True))
        if sided:
            form.addRow(label("Side"), self.sides)
        if protocol.stimulus.kind != "none":
            form.addRow(label("Mains"), self.mains)
        if protocol.stimulus.kind in ("click", "tone"):
            form.addRow(label("Earphone delay (ms)"), self.delay)
        in_use = [label(f"In use: {wizard.bench.source_name}. A change below replaces it.", "muted", wrap=True)]
        parts = (*in_use[: self._same_source], self.chooser, self.training, self.files_only)
        source = column(label("Signal source", "heading"), *parts, None)
        halves = row(panel(column(label("Test", "heading"), form, None)), panel(source))
        halves.setSpacing(5 * SPACE)
        for half in range(2):
            halves.setStretch(half, 1)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setWidget(panel(halves))
        self.setLayout(column(scroll))
        self.setContentsMargins(0, SPACE, 0, 0)

    def _source_changed(self) -> None:
        self._same_source = False

    def _connect(self, study: Study, side: Side | None) -> None:
        protocol, source = self.wizard.protocol, self.chooser.source()
        setup = Setup(protocol=protocol, step=next(iter(protocol.steps), Step()), side=side)
        simulated = source.capabilities(setup).simulated
        refuse_mixing_simulated(study, simulated=simulated)
        if simulated and not self._patient.simulated and not self.training.isChecked():
            self.training.setVisible(True)
            raise DawsonError(
                f"The source is a simulation, but {self._patient.name} is a real patient. "
                "Choose another source, or tick “This is a training run”."
            )
        self.wizard.bench.connect(source, simulated=simulated)

    def commit(self, study: Study) -> Study:
        sides, delay_ms = self._options[self.sides.currentData()], self.delay.value() or 0.0
        QSettings().setValue("mains_hz", self.mains.currentData())
        self.wizard.bench.files_only = self.files_only.isChecked()
        if self.files_only.isChecked():
            self.wizard.bench.disconnect()
            self.wizard.bench.simulated = False
        elif not self._same_source:
            self._connect(study, sides[0])
        steps = (*(StepRecord(step=SET_UP, side=side) for side in sides), *(s for s in study.steps if s.step != SET_UP))
        return replace(study, steps=steps, earphone_delay_ms=delay_ms, in_progress=True)
