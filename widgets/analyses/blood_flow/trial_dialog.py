"""The circumstances of one trial."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from PySide6.QtWidgets import QFormLayout, QGridLayout, QLineEdit, QScrollArea, QWidget

from core.analyses.blood_flow.trials import CONDITIONS, SITES, TEMPERATURES, Trial
from core.errors import DawsonError, FieldError
from widgets.common.controls import SPACE, NumberEdit, choice, column, label, panel, tick_box
from widgets.common.dialogs import FormDialog


def _stated(words: tuple[str, ...]) -> list[tuple[str, str]]:
    return [("Not stated", ""), *((word.capitalize(), word) for word in words)]


class TemperatureForm(QWidget):
    def __init__(self, known_c: Mapping[str, float]) -> None:
        super().__init__()
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setSpacing(SPACE // 2)
        self.fields: dict[str, NumberEdit] = {}
        for place, name in TEMPERATURES.items():
            self.fields[place] = NumberEdit(f"{name} temperature", known_c.get(place), low=0, high=45)
            form.addRow(label(name), self.fields[place])

    def temperatures_c(self, *, strict: bool = True) -> dict[str, float]:
        """Unless `strict`, a mistyped one is passed over, so that it cannot stand in the way of storing a trial."""
        found = {}
        for place, field in self.fields.items():
            with suppress(*() if strict else (FieldError,)):
                if (celsius := field.value()) is not None:
                    found[place] = celsius
        return found


class TrialDialog(FormDialog):
    def __init__(self, trial: Trial) -> None:
        super().__init__("Details of the trial", "Save")
        self._trial = trial
        self._name = QLineEdit(trial.name, maxLength=80)
        self._condition = choice(_stated(CONDITIONS), "Condition", trial.condition)
        self._left_out = tick_box("Leave this trial out of the means", trial.left_out)
        self._temperatures = TemperatureForm(trial.temperatures_c)
        self.add("Name", self._name)
        self.add("Condition", self._condition)
        self._sites = [choice(_stated(SITES), f"Site of {e.name}", e.site) for e in trial.electrodes]
        self._zeros = [NumberEdit(f"Zero level of {e.name}") for e in trial.electrodes]
        grid = QGridLayout()
        grid.setSpacing(SPACE // 2)
        for place, title in enumerate(("Electrode", "Site", "Zero level")):
            grid.addWidget(label(title, "heading"), 0, place)
        for line, (electrode, site, zero) in enumerate(zip(trial.electrodes, self._sites, self._zeros, strict=True), 1):
            zero.set_value(electrode.zero and float(f"{electrode.zero:.5g}"))
            zero.setToolTip("The reading before any hydrogen, which is subtracted")
            for place, part in enumerate((label(electrode.name), site, zero, label(electrode.unit, "muted"))):
                grid.addWidget(part, line, place)
        electrodes = QScrollArea(widgetResizable=True)
        electrodes.setMinimumHeight(170)
        electrodes.setWidget(panel(column(grid, None)))
        self._everywhere = tick_box("Use these sites in every trial", True)
        for part in (
            electrodes,
            self._everywhere,
            label("Temperatures (°C)", "heading"),
            self._temperatures,
            self._left_out,
        ):
            self.body.addWidget(part)

    @property
    def sites_everywhere(self) -> bool:
        return self._everywhere.isChecked()

    def trial(self) -> Trial:
        if not (name := " ".join(self._name.text().split())):
            raise DawsonError("Give the trial a name.")
        fields = zip(self._trial.electrodes, self._sites, self._zeros, strict=True)
        return replace(
            self._trial,
            name=name,
            condition=self._condition.currentData(),
            left_out=self._left_out.isChecked(),
            temperatures_c=self._temperatures.temperatures_c(),
            electrodes=tuple(replace(e, site=site.currentData(), zero=zero.value()) for e, site, zero in fields),
        )
