"""What every writer is given."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.patient import Patient
from core.review import Review
from core.study import Study
from core.summary.examined import Examined


@dataclass(frozen=True, eq=False)
class Record:
    patient: Patient
    study: Study
    review: Review
    deidentified: bool = False

    @property
    def simulated(self) -> bool:
        return self.patient.simulated or self.study.simulated


@dataclass(frozen=True, eq=False)
class Report:
    """The studies of one examination, with their PDF."""

    records: Sequence[Record]
    examined: Examined
    pdf: bytes
    superseded: bool = False

    @property
    def title(self) -> str:
        return ", ".join(dict.fromkeys(record.study.protocol.title for record in self.records))

    @property
    def first(self) -> Record:
        """Its uid names the report in other systems, and so stays the same when tests are added."""
        return min(self.records, key=lambda record: record.study.id or 0)
