"""The wizard of an array along a nerve, whose positions are recorded together or one after another."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QDoubleSpinBox, QFormLayout, QSpinBox

from app.window.features.recording.frame.wizard import SET_UP, Entry, Wizard, WizardStep
from app.window.features.recording.steps.conditions import ConditionsStep
from app.window.features.recording.steps.finish import closing_entries
from app.window.features.recording.steps.level import LevelStep
from app.window.features.recording.steps.record import RecordStep
from app.window.features.recording.steps.set_up import SetUpStep
from app.window.shell.workstation import Workstation
from core.acquisition.run import Run, Snapshot
from core.acquisition.source import Setup
from core.analyses.artifact.geometry import Geometry, geometry_of, with_geometry
from core.analyses.artifact.methods import ADVISED_CHANNELS, FEWEST_FOR_FAN, FEWEST_FOR_SEPARATION
from core.protocol import Protocol
from core.protocol.recording import Step
from core.simulation import SimulatedSource
from core.simulation.modalities.nerve_array import NerveArray
from core.study import Study
from core.trace import Side, Trace
from widgets.common.controls import SPACE, Notice, choice, column, label, panel, row, tick_box

_MOST_POSITIONS = 31
_FORM_WIDTH = 520
_WAYS = [("Together, a channel for each position", True), ("One after another, moving one pair", False)]


class ArrayStep(WizardStep):
    """It comes before the set-up, where the source is connected to the channels chosen here."""

    instruction = (
        "The artifact reaches every position at once and the response travels, which is how they are told apart."
    )

    def __init__(self, wizard: Wizard) -> None:
        super().__init__(wizard)
        known = geometry_of(wizard.protocol) or Geometry()
        self._positions = QSpinBox(minimum=FEWEST_FOR_FAN, maximum=max(_MOST_POSITIONS, known.positions))
        self._positions.setValue(known.positions)
        self._spacing = QDoubleSpinBox(minimum=1, maximum=50, decimals=1, value=known.spacing_mm)
        self._way = choice(_WAYS, "Recorded", known.together)
        self._off_nerve = tick_box("Also record off the nerve, for the adaptive cancellers", known.off_nerve)
        form = QFormLayout()
        form.setSpacing(SPACE)
        for name, field, hint in (
            ("Positions", self._positions, "The middle one is cleaned, so an odd number is best"),
            ("Spacing (mm)", self._spacing, "From the middle of one pair to the middle of the next"),
            ("Recorded", self._way, "Moving one pair needs only one amplifier channel"),
        ):
            field.setAccessibleName(name)
            field.setToolTip(hint)
            form.addRow(label(name), field)
        form.addRow(label(), self._off_nerve)
        self._summary, self.advice = label(role="muted", wrap=True), Notice()
        fields = panel(column(form, self._summary, self.advice, None))
        fields.setFixedWidth(_FORM_WIDTH)
        fields.setEnabled(not wizard.study.traces)
        self.setLayout(row(fields, None))
        self.setContentsMargins(0, SPACE, 0, 0)
        if fields.isEnabled():
            self.setFocusProxy(self._positions)
        for box in (self._positions, self._spacing):
            box.valueChanged.connect(self.enter)

    def _geometry(self) -> Geometry:
        return Geometry(
            positions=self._positions.value(),
            spacing_mm=self._spacing.value(),
            together=self._way.currentData(),
            off_nerve=self._off_nerve.isChecked(),
        )

    def enter(self) -> None:
        count, spacing_mm = self._positions.value(), self._spacing.value()
        fixed = " Recording has begun, so the array cannot be changed." if self.wizard.study.traces else ""
        self._summary.setText(
            f"Positions are named by their distance from the one nearest the stimulus: 0 to "
            f"{(count - 1) * spacing_mm:g} mm.{fixed}"
        )
        self.advice.say(
            f"Fewer than {ADVISED_CHANNELS} positions distort the response." if count < ADVISED_CHANNELS else "",
            f"The separation needs {FEWEST_FOR_SEPARATION} positions." if count < FEWEST_FOR_SEPARATION else "",
            "An even number of positions has no centre." if count % 2 == 0 else "",
        )

    def commit(self, study: Study) -> Study:
        if study.traces or self._geometry() == geometry_of(study.protocol):
            return study
        self.wizard.protocol = with_geometry(study.protocol, self._geometry())
        self.wizard.bench.disconnect()  # It was connected to other channels.
        return replace(study, protocol=self.wizard.protocol)


class OneSideStep(SetUpStep):
    def __init__(self, wizard: Wizard) -> None:
        super().__init__(wizard)
        while self.sides.itemText(0).startswith("Both"):
            self.sides.removeItem(0)
        self.sides.setCurrentText(next(filter(None, wizard.sides), Side.RIGHT).capitalize())


class PositionStep(RecordStep):
    """The simulated patient's true response is stored with each run, so that the methods can be scored."""

    def show_snapshot(self, snapshot: Snapshot) -> None:
        """The artifact's tail repeats from sweep to sweep, so it would be detected as a response."""
        super().show_snapshot(replace(snapshot, tally=replace(snapshot.tally, confidence=None)))

    def with_result(self, study: Study, run: Run, traces: Sequence[Trace]) -> Study:
        study = super().with_result(study, run, traces)
        model = run.source.model(run.setup) if isinstance(run.source, SimulatedSource) else None
        if not (isinstance(model, NerveArray) and traces and traces[0].level):
            return study
        return replace(study, datasets=(*study.datasets, model.truth(traces[0].level, traces[0].times_ms)))


def plan(wizard: Wizard) -> list[Entry]:
    protocol, side = wizard.protocol, next(iter(wizard.sides), Side.RIGHT)
    setups = [Setup(protocol=protocol, step=step, side=side) for step in protocol.steps or (Step(),)]
    return [
        Entry("Array", None, ArrayStep, skippable=False),
        Entry(SET_UP, None, OneSideStep, skippable=False),
        Entry("Level", side, partial(LevelStep, setup=setups[0])),
        *(Entry(f"Record: {s.step.site}".removesuffix(": "), side, partial(PositionStep, setup=s)) for s in setups),
        Entry("Distance, temperature", side, partial(ConditionsStep, setups=setups[:1])),
        *closing_entries("Results"),
    ]


def start(workstation: Workstation, protocol: Protocol, study: Study | None = None) -> None:
    if geometry_of(protocol) is None and study is None:
        protocol = with_geometry(protocol, Geometry())
    Wizard(workstation, protocol, plan, study).open()
