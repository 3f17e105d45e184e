"""All that is held of one study, as it goes from one database to another."""

from dataclasses import dataclass

from core.examination import Examination
from core.patient import NamedPatient, Patient
from core.study import Study


@dataclass(frozen=True, eq=False)
class SignedVersion:
    study: Study  # As it was signed; its signature says by whom, when and why.
    pdf: bytes
    superseded: bool = False  # Told in archives, which may not hold the study that was amended.


@dataclass(frozen=True, eq=False)
class WholeStudy:
    """All that a database holds of one study."""

    patient: Patient
    study: Study
    versions: tuple[SignedVersion, ...] = ()  # Oldest first.
    amendment_reason: str = ""  # Given for an amendment that has not been signed yet.
    named_patients: tuple[NamedPatient, ...] = ()  # Not confirmed yet.
    examination: Examination | None = None  # Format 1 had none.
