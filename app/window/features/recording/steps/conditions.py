"""What is measured with the tape and the thermometer."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QGridLayout

from app.window.features.recording.frame.wizard import Wizard, WizardStep
from app.window.features.recording.steps.electrodes import diagram_of
from core.acquisition.runs import runs_of
from core.acquisition.source import Setup
from core.anatomy.limbs import WARM_C, Limb, limb_of
from core.errors import DawsonError
from core.measure import DISTANCES_MM, TEMPERATURES_C
from core.study import Study
from widgets.common.controls import SPACE, Notice, NumberEdit, button, column, label, panel, row

_ARM_LENGTHS_MM = (250, 1200)
_FORM_WIDTH = 440


class ConditionsStep(WizardStep):
    """`before_recording` asks for the distances alone, because the sweep depends on them."""

    def __init__(self, wizard: Wizard, setups: Sequence[Setup], *, before_recording: bool = False) -> None:
        super().__init__(wizard)
        self._setups, self._before, self._side = setups, before_recording, setups[0].side
        self._warm_c = WARM_C[limb_of(wizard.protocol.nerve) or Limb.ARM]
        conditions, grid = wizard.study.conditions_of(self._side), QGridLayout()
        grid.setSpacing(SPACE)
        low, high = _ARM_LENGTHS_MM if before_recording else DISTANCES_MM
        self.distances: dict[str, NumberEdit] = {}
        for place, setup in enumerate(each for each in setups if each.step.distance_label):
            step = setup.step
            known = conditions.distances_mm.get(step.site) or wizard.bench.bedside(setup).distance_mm
            field = self.distances[step.site] = NumberEdit(f"{step.distance_label} (mm)", known, low=low, high=high)
            grid.addWidget(label(field.accessibleName()), place, 0)
            grid.addWidget(field, place, 1)
            if step.distance_mm:
                use = partial(field.set_value, step.distance_mm)
                grid.addWidget(button(f"{step.distance_mm:g} mm", use, hint="Use the standard distance"), place, 2)
        known = conditions.temperature_c or wizard.bench.bedside(setups[0]).temperature_c
        self.temperature, self._advice = (
            NumberEdit("Limb temperature (°C)", known, low=TEMPERATURES_C[0], high=TEMPERATURES_C[1]),
            Notice(),
        )
        self.temperature.textChanged.connect(self._advise)
        tasks = ["along the nerve with a tape"] if self.distances else []
        if not before_recording:
            grid.addWidget(label(self.temperature.accessibleName()), len(self.distances), 0)
            grid.addWidget(self.temperature, len(self.distances), 1)
            tasks.append("the skin's temperature at the far end of the limb")
        self.instruction = f"Measure {', and '.join(tasks)}."
        form = panel(column(grid, self._advice, None))
        form.setFixedWidth(_FORM_WIDTH)
        layout = row(diagram_of(setups[-1]), form)
        layout.setSpacing(2 * SPACE)
        self.setLayout(layout)
        self.setFocusProxy(next(iter(self.distances.values()), self.temperature))
        self._advise()

    def _advise(self) -> None:
        celsius = None if self._before else self.temperature.valid_value()
        cold = celsius is not None and celsius < self._warm_c
        self._advice.say(
            f"Below {self._warm_c:g} °C conduction is slower. Warm the limb and record again." if cold else ""
        )

    def settle(self, *, wanted: bool) -> None:
        """What was typed stays, even if the step is not complete."""
        if wanted or not any(field.isModified() for field in (*self.distances.values(), self.temperature)):
            return
        study = self.wizard.study
        conditions = study.conditions_of(self._side)
        typed = {site: mm for site, field in self.distances.items() if (mm := field.valid_value()) is not None}
        celsius = self.temperature.valid_value() or conditions.temperature_c
        conditions = replace(conditions, distances_mm=conditions.distances_mm | typed, temperature_c=celsius)
        self.wizard.store(study.with_conditions(conditions), "Enter distances and temperature")

    def is_done(self) -> bool:
        conditions = self.wizard.study.conditions_of(self._side)
        return conditions.distances_mm.keys() >= self.distances.keys() and (
            self._before or conditions.temperature_c is not None
        )

    def commit(self, study: Study) -> Study:
        conditions = study.conditions_of(self._side)
        distances_mm = dict(conditions.distances_mm)
        for setup in self._setups:
            if (field := self.distances.get(setup.step.site)) is None:
                continue
            if (distance_mm := field.value()) is not None:
                distances_mm[setup.step.site] = distance_mm
            elif self._before or runs_of(study, setup):
                raise DawsonError(f"Enter the distance “{setup.step.distance_label}”, or skip the step.")
        temperature_c = conditions.temperature_c if self._before else self.temperature.value()
        return study.with_conditions(replace(conditions, distances_mm=distances_mm, temperature_c=temperature_c))
