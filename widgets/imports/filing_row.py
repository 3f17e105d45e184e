"""Whose the files are, and as what they are stored."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QWidget

from core.errors import FieldError
from core.ingest.studies import several_days
from core.patient import Patient
from core.protocol import Protocol
from core.recording import Recording
from core.results import date_text
from core.study import Study
from core.trace import Side
from widgets.common.controls import SPACE, button, choice, label, row

_ONE, _APART, _ONTO = "one", "apart", "onto"


def _patient_text(patient: Patient) -> str:
    born = f"born {date_text(patient.birth_date)}" if patient.birth_date else ""
    text = " · ".join(filter(None, (patient.name, f"ID {patient.identifier}", born)))
    return text if patient.id else f"New: {text}"


class FilingRow(QWidget):
    changed = Signal()
    protocol_changed = Signal()
    find_wanted = Signal()
    new_wanted = Signal()

    def __init__(
        self,
        recordings: list[Recording],
        protocols: Sequence[Protocol],
        suggested: str,
        *,
        named: list[Patient],
        open_patient: Patient | None,
        open_study: Study | None,
        may_part: bool,
    ) -> None:
        super().__init__()
        self._protocols, self._open_study = {protocol.name: protocol for protocol in protocols}, open_study
        self.recordings, self._may_part = recordings, may_part
        self._patients: list[Patient | None] = []  # None stands for the one that each file names.
        self.patient_box = choice([], "Patient")
        self.protocol_box = choice([(protocol.title, protocol.name) for protocol in protocols], "Protocol")
        self.side_box = choice([("As in the file", ""), *((side.capitalize(), side) for side in Side)], "Side")
        self.study_box = choice([], "Store as")
        self.patient_box.setPlaceholderText("Find or register the patient")
        self.protocol_box.setPlaceholderText("Choose the test")
        if open_study and not open_study.id:  # The test on show is waiting for just this.
            suggested = suggested or open_study.protocol.name
        self.protocol_box.setCurrentIndex(self.protocol_box.findData(suggested))
        self._offer_patients(named, open_patient)
        self._offer_studies()
        if several_days(recordings):
            self.study_box.setCurrentIndex(self.study_box.findData(_APART))
        self._lay_out()
        self.protocol_box.currentIndexChanged.connect(self.protocol_changed)
        for box in (self.patient_box, self.protocol_box):
            box.currentIndexChanged.connect(self._offer_studies)
        for box in (self.patient_box, self.protocol_box, self.side_box, self.study_box):
            box.currentIndexChanged.connect(self.changed)

    def _lay_out(self) -> None:
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(2 * SPACE)
        grid.setVerticalSpacing(SPACE // 2)
        find = button("Find…", self.find_wanted.emit, hint="Choose another patient")
        new = button("New…", self.new_wanted.emit, hint="Register a patient, starting from what the file says")
        boxes: list[tuple[QComboBox, int, str]] = [
            (self.patient_box, 12, "Whose record the study goes into"),
            (self.protocol_box, 6, "Sets the markers, values and limits"),
            (self.side_box, 4, "Overrules a file of one side; under Files you can set each trace's"),
            (self.study_box, 4, "One study, a study for each file, or more traces for the draft that is open"),
        ]
        for index, (box, stretch, hint) in enumerate(boxes):
            box.setToolTip(hint)
            box.setObjectName(box.accessibleName().lower())
            grid.addWidget(label(box.accessibleName(), "heading"), 0, index)
            line = row(box, find, new) if box is self.patient_box else row(box)
            line.setStretch(0, 1)
            grid.addLayout(line, 1, index)
            grid.setColumnStretch(index, stretch)

    def _offer_patients(self, named: list[Patient], open_patient: Patient | None) -> None:
        """The patient who holds the file's ID comes before the one who happens to be open."""
        known = [patient for patient in named[:1] if patient.id]
        for patient in filter(None, (*named[:1], open_patient, *known)):
            self.take_patient(patient)
        if len(named) > 1 and all(recording.patient_identifier for recording in self.recordings):
            self._patients.append(None)
            self.patient_box.addItem(f"As each file says ({len(named)} patients)")
            self.patient_box.setCurrentIndex(len(self._patients) - 1)

    def take_patient(self, patient: Patient) -> None:
        identifiers = [known and known.identifier for known in self._patients]
        if patient.identifier not in identifiers:
            identifiers.append(patient.identifier)
            self._patients.append(patient)
            self.patient_box.addItem("")
        index = identifiers.index(patient.identifier)
        self._patients[index] = patient
        self.patient_box.setItemText(index, _patient_text(patient))
        self.patient_box.setCurrentIndex(index)
        self.changed.emit()

    def _open_draft(self) -> Study | None:
        study, patient, protocol = self._open_study, self.patient, self.protocol_box.currentData()
        fits = study and patient and (study.patient_id, study.protocol.name) == (patient.id, protocol)
        return study if study and study.id and fits and not study.locked else None

    def _offer_studies(self) -> None:
        offered = [("A new study", _ONE)] if not self.by_file else []
        if self._may_part:
            offered.append(("A study for each file", _APART))
        if self._open_draft():
            offered.append(("Part of the open study", _ONTO))
        with QSignalBlocker(self.study_box):
            before = self.study_box.currentData()
            self.study_box.clear()
            for text, kind in offered:
                self.study_box.addItem(text, kind)
            self.study_box.setCurrentIndex(max(self.study_box.findData(before), 0))

    def suggest(self, protocol_name: str) -> None:
        """It never replaces a choice."""
        if self.protocol_box.currentIndex() < 0:
            self.protocol_box.setCurrentIndex(self.protocol_box.findData(protocol_name))

    def show_sides(self, recordings: list[Recording]) -> None:
        """Say which side the files themselves give."""
        self.recordings = recordings or self.recordings
        sides = {part.side for r in recordings for parts in (r.traces, r.datasets) for part in parts}
        stated = "both" if sides >= set(Side) else next(filter(None, sides), "")
        self.side_box.setItemText(0, f"{stated.capitalize()}, as in the file" if stated else "Not stated")

    def lacking(self) -> FieldError | None:
        if self.patient_box.currentIndex() < 0:
            return FieldError("patient", "Choose the patient: find their record, or register a new one.")
        if self.protocol is None:
            return FieldError("protocol", "Choose the protocol. “Other waveform” takes any traces.")
        return None

    @property
    def by_file(self) -> bool:
        return self.patient_box.currentIndex() >= 0 and self.patient is None

    @property
    def patient(self) -> Patient | None:
        return self._patients[index] if (index := self.patient_box.currentIndex()) >= 0 else None

    @property
    def protocol(self) -> Protocol | None:
        return draft.protocol if (draft := self.onto) else self._protocols.get(self.protocol_box.currentData())

    @property
    def side(self) -> Side | None:
        return Side(self.side_box.currentData()) if self.side_box.currentData() else None

    @property
    def apart(self) -> bool:
        return bool(self.study_box.currentData() == _APART)

    @property
    def onto(self) -> Study | None:
        return self._open_draft() if self.study_box.currentData() == _ONTO else None
