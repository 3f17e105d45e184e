"""What the operator measured or noted: distances, temperature, threshold, date."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from PySide6.QtWidgets import QGridLayout, QLineEdit

from core.errors import FieldError
from core.measure import DISTANCES_MM, EARPHONE_DELAYS_MS, TEMPERATURES_C
from core.measure.values.cautions import cold_limbs
from core.study import SideConditions, Study
from core.trace import Side
from widgets.common.controls import Notice, NumberEdit, choice, label
from widgets.common.dialogs import FormDialog

_CIRCUMSTANCES = "Circumstances"
_DATE_FORM = "%Y-%m-%d %H:%M"


class StudyDetailsDialog(FormDialog):
    def __init__(self, study: Study) -> None:
        super().__init__("Distances and details", "Save")
        self._study, stimulus = study, study.protocol.stimulus
        self.recorded_at = QLineEdit(f"{study.recorded_at:{_DATE_FORM}}")
        self.recorded_at.setObjectName("recorded_at")
        self.technician = QLineEdit(study.technician)
        self.circumstances = QLineEdit(
            study.details.get(_CIRCUMSTANCES, ""), placeholderText="Medication, alertness, acuity"
        )
        self.earphone_delay = NumberEdit(
            "Earphone delay", study.earphone_delay_ms or None, low=0, high=EARPHONE_DELAYS_MS[1]
        )
        self.earphone_delay.setObjectName("earphone_delay")
        self.earphone_delay.setPlaceholderText("About 0.9 for inserts, unless already subtracted")
        units = dict.fromkeys(
            [*(c.threshold_unit for c in study.conditions if c.threshold_unit), stimulus.unit, "mA", "V", "dB"]
        )
        self.threshold_unit = choice([(unit, unit) for unit in units if unit], "Threshold unit")
        self.add("Recorded", self.recorded_at)
        self.add("Technician", self.technician)
        self.add(_CIRCUMSTANCES, self.circumstances)
        if stimulus.kind in ("click", "tone"):
            self.add("Earphone delay (ms)", self.earphone_delay)
        self.fields: dict[tuple[Side | None, str], NumberEdit] = {}
        self._sites = {step.site: step for step in study.protocol.steps if step.distance_label}
        self._sides = sorted(
            {t.side for t in study.traces} | {c.side for c in study.conditions}, key=lambda side: side or "z"
        )
        grid = QGridLayout()
        self.cold = Notice()
        self.body.addLayout(grid)
        self.body.addWidget(self.cold)
        for across, side in enumerate(self._sides, 1):
            known = study.conditions_of(side)
            rows = [
                (f"{s.distance_label} (mm)", f"site:{n}", known.distances_mm.get(n), *DISTANCES_MM)
                for n, s in self._sites.items()
            ]
            if stimulus.kind == "electrical":
                rows.append(("Limb temperature (°C)", "temperature", known.temperature_c, *TEMPERATURES_C))
            rows += [(stimulus.threshold or "Threshold", "threshold", known.threshold, -20, 500)]
            grid.addWidget(label(side.capitalize() if side else "Side not stated", "heading"), 0, across)
            for down, (text, name, value, low, high) in enumerate(rows, 1):
                self.fields[side, name] = field = NumberEdit(
                    f"{text}, {side}" if side else text, value, low=low, high=high
                )
                field.setObjectName(f"{side} {name}")
                field.textChanged.connect(self._warn_of_cold)
                grid.addWidget(field, down, across)
                if across == 1:
                    grid.addWidget(label(text), down, 0)
        if self._sides:
            grid.addWidget(label("Threshold unit"), last := grid.rowCount(), 0)
            grid.addWidget(self.threshold_unit, last, 1)
        self.setMinimumWidth(540)
        self._warn_of_cold()

    def _warn_of_cold(self) -> None:
        with suppress(FieldError):  # Half-typed numbers are complained of on saving.
            self.cold.say(*cold_limbs(replace(self._study, conditions=tuple(map(self._conditions, self._sides)))))

    def _conditions(self, side: Side | None) -> SideConditions:
        typed = {name: field.value() for (own, name), field in self.fields.items() if own == side}
        known = self._study.conditions_of(side)
        distances = {**known.distances_mm, **{site: typed[f"site:{site}"] for site in self._sites}}
        return replace(
            known,
            distances_mm={site: mm for site, mm in distances.items() if mm is not None},
            temperature_c=typed.get("temperature", known.temperature_c),
            threshold=typed["threshold"],
            threshold_unit="" if typed["threshold"] is None else self.threshold_unit.currentData(),
        )

    def study(self) -> Study:
        try:
            recorded_at = datetime.fromisoformat(self.recorded_at.text().strip()).replace(tzinfo=None)
        except ValueError:
            raise FieldError("recorded_at", "Write the date as year-month-day, such as 2026-03-27 14:30.") from None
        study = self._study
        if self.recorded_at.text() == f"{study.recorded_at:{_DATE_FORM}}":
            recorded_at = study.recorded_at
        elif recorded_at > datetime.now():
            raise FieldError("recorded_at", "The date of the study is in the future.")
        details = study.details | {_CIRCUMSTANCES: self.circumstances.text().strip()}
        for side in self._sides:
            study = study.with_conditions(self._conditions(side))
        return replace(
            study,
            recorded_at=recorded_at,
            technician=self.technician.text().strip(),
            details={name: text for name, text in details.items() if text},
            earphone_delay_ms=self.earphone_delay.value() or 0.0,
        )
