"""What every writer is given."""

from dataclasses import dataclass

from core.patient import Patient
from core.review import Review
from core.study import Study


@dataclass(frozen=True, eq=False)
class Record:
    patient: Patient
    study: Study
    review: Review
    deidentified: bool = False
    superseded: bool = False  # Of its report.

    @property
    def simulated(self) -> bool:
        return self.patient.simulated or self.study.simulated
