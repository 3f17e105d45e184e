"""Laying out an array along a nerve."""

from PySide6.QtWidgets import QDoubleSpinBox, QFormLayout, QSpinBox

from core.analyses.artifact.geometry import FEWEST_FOR_SEPARATION, Geometry, geometry_of
from core.analyses.artifact.methods import ADVISED_CHANNELS, FEWEST_FOR_FAN
from core.study import Study
from widgets.common.controls import SPACE, Notice, choice, column, label, panel, tick_box
from widgets.common.dialogs import FormDialog

_MOST_POSITIONS = 31
_FORM_WIDTH = 520
_WAYS = [("Together, a channel for each position", True), ("One after another, moving one pair", False)]


class ArrayDialog(FormDialog):
    def __init__(self, study: Study) -> None:
        intro = (
            "The artifact reaches every position at once and the response travels, which is how they are told apart."
        )
        super().__init__("Array", "Use", intro)
        self._study = study
        known = geometry_of(study.protocol) or Geometry()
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
        fields.setEnabled(not study.traces)
        self.body.addWidget(fields)
        for box in (self._positions, self._spacing):
            box.valueChanged.connect(self._advise)
        self._advise()

    def chosen(self) -> Geometry:
        return Geometry(
            positions=self._positions.value(),
            spacing_mm=self._spacing.value(),
            together=self._way.currentData(),
            off_nerve=self._off_nerve.isChecked(),
        )

    def _advise(self) -> None:
        count, spacing_mm = self._positions.value(), self._spacing.value()
        fixed = " Recording has begun, so the array cannot be changed." if self._study.traces else ""
        self._summary.setText(
            f"Positions are named by their distance from the one nearest the stimulus: 0 to "
            f"{(count - 1) * spacing_mm:g} mm.{fixed}"
        )
        self.advice.say(
            f"Fewer than {ADVISED_CHANNELS} positions distort the response." if count < ADVISED_CHANNELS else "",
            f"The separation needs {FEWEST_FOR_SEPARATION} positions." if count < FEWEST_FOR_SEPARATION else "",
            "An even number of positions has no centre." if count % 2 == 0 else "",
        )
