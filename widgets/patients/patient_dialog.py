"""Registering and editing a patient."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

from PySide6.QtWidgets import QLineEdit, QPlainTextEdit

from core.display.wording import patient_facts
from core.errors import DawsonError, FieldError
from core.patient import Patient, Sex
from widgets.common.controls import Notice, NumberEdit, choice
from widgets.common.dialogs import FormDialog


class PatientDialog(FormDialog):
    def __init__(self, patient: Patient, find_duplicates: Callable[[Patient], Sequence[Patient]]) -> None:
        super().__init__("Edit patient" if patient.id else "New patient", "Save" if patient.id else "Register")
        self._patient, self._find_duplicates = patient, find_duplicates
        self.family_name, self.given_name = QLineEdit(patient.family_name), QLineEdit(patient.given_name)
        self.identifier = QLineEdit(patient.identifier)
        self.birth_date = QLineEdit(str(patient.birth_date or ""), placeholderText="Year-month-day, as 1980-03-27")
        self.sex = choice([("Not stated", ""), *((sex.capitalize(), sex) for sex in Sex)], "Sex", patient.sex)
        self.height_cm, self.weight_kg = (
            NumberEdit("Height", patient.height_cm),
            NumberEdit("Weight", patient.weight_kg),
        )
        self.referrer, self.clinical_question = QLineEdit(patient.referrer), QLineEdit(patient.clinical_question)
        self.notes = QPlainTextEdit(patient.notes, tabChangesFocus=True)
        self.notes.setFixedHeight(64)
        for name, text in (
            ("family_name", "Family name"),
            ("given_name", "Given name"),
            ("identifier", "ID"),
            ("birth_date", "Birth date"),
            ("sex", "Sex"),
            ("height_cm", "Height (cm)"),
            ("weight_kg", "Weight (kg)"),
            ("referrer", "Referrer"),
            ("clinical_question", "Clinical question"),
            ("notes", "Notes"),
        ):
            field = getattr(self, name)
            field.setObjectName(name)
            self.add(text, field)
            if isinstance(field, QLineEdit):
                field.editingFinished.connect(self._check)
        self.duplicates = Notice()
        self.body.addWidget(self.duplicates)

    def patient(self) -> Patient:
        try:
            born = self.birth_date.text().strip().replace("/", "-").replace(".", "-")
            year, month, day = born.split("-") if born else ("", "", "")
            if born and len(year) != 4:
                raise ValueError(born)
            birth_date = date(int(year), int(month), int(day)) if born else None
        except (ValueError, OverflowError):
            raise FieldError("birth_date", "Write the birth date as year-month-day, such as 1980-03-27.") from None
        return replace(
            self._patient,
            family_name=self.family_name.text().strip(),
            given_name=self.given_name.text().strip(),
            identifier=self.identifier.text().strip(),
            birth_date=birth_date,
            sex=Sex(self.sex.currentData()) if self.sex.currentData() else None,
            height_cm=self.height_cm.value(),
            weight_kg=self.weight_kg.value(),
            referrer=self.referrer.text().strip(),
            clinical_question=self.clinical_question.text().strip(),
            notes=self.notes.toPlainText(),
        )

    def _check(self) -> None:
        try:
            patient = self.patient()
            others = self._find_duplicates(patient)[:3]
            self.duplicates.say(
                *(f"May be the same person as {p.name}, {', '.join(patient_facts(p, date.today()))}." for p in others)
            )
            # The ID may simply not have been reached yet.
            replace(patient, identifier=patient.identifier or "?").check(date.today())
        except DawsonError as error:
            self.show_error(error)
        else:
            self.show_error(None)
        if not self.duplicates.text() and not self._patient.id:
            self.accept_button.setText("Register")
        self.fit_height()

    def accept(self) -> None:
        """Registering a likely duplicate takes a second, deliberate press."""
        self._check()
        if self.duplicates.text() and not self.error.text() and self.accept_button.text() == "Register":
            self.accept_button.setText("Register anyway")
            return
        super().accept()
