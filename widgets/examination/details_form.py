"""What is asked once for an examination: the question, the people, the precautions and the limbs' temperatures."""

from dataclasses import replace

from PySide6.QtWidgets import QFormLayout, QLineEdit, QPlainTextEdit, QWidget

from core.anatomy.limbs import LIMB_NAMES
from core.examination import Examination, Precaution
from core.measure import TEMPERATURES_C
from core.summary.notes import PRECAUTION_TEXTS
from widgets.common.controls import SPACE, NumberEdit, label, row, tick_box


def temperature_field(limb: str, celsius: float | None) -> NumberEdit:
    field = NumberEdit(f"Temperature of the {limb}", celsius, low=TEMPERATURES_C[0], high=TEMPERATURES_C[1])
    field.setPlaceholderText("°C")
    field.setFixedWidth(50)
    return field


class DetailsForm(QWidget):
    def __init__(self, examination: Examination) -> None:
        super().__init__()
        self.question, self.referrer, self.technologist = (
            QLineEdit(text, maxLength=500)
            for text in (examination.question, examination.referrer, examination.technologist)
        )
        self.history = QPlainTextEdit(examination.history, tabChangesFocus=True)
        self.history.setFixedHeight(56)
        self.precautions = {
            each: tick_box(PRECAUTION_TEXTS[each], each in examination.precautions) for each in Precaution
        }
        self.temperatures = {limb: temperature_field(limb, examination.temperatures_c.get(limb)) for limb in LIMB_NAMES}
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.setSpacing(SPACE)
        fields = {
            "Question": self.question,
            "History": self.history,
            "Referrer": self.referrer,
            "Technician": self.technologist,
        }
        for name, field in fields.items():
            field.setAccessibleName(name)
            form.addRow(label(name), field)
        form.addRow(label("Precautions"), row(*self.precautions.values(), None))
        limbs = (
            part for limb, field in self.temperatures.items() for part in (label(limb.capitalize(), "muted"), field)
        )
        form.addRow(label("Skin (°C)"), row(*limbs, None))

    def applied_to(self, examination: Examination) -> Examination:
        return replace(
            examination,
            question=self.question.text().strip(),
            history=self.history.toPlainText().strip(),
            referrer=self.referrer.text().strip(),
            technologist=self.technologist.text().strip(),
            precautions=tuple(each for each, box in self.precautions.items() if box.isChecked()),
            temperatures_c={limb: c for limb, field in self.temperatures.items() if (c := field.value()) is not None},
        )
