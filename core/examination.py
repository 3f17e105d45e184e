"""A patient's visit: a question, its tests, one impression and one signature."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum

from core.anatomy.limbs import limb_name, limb_of
from core.protocol import Protocol
from core.trace import Side, new_id


@dataclass(frozen=True)
class TextBasis:
    """The results that were on show when text was typed or last confirmed."""

    facts: dict[str, str]
    doubt: str = ""  # Why it must be read again, whatever the results are.


class Precaution(StrEnum):
    PACEMAKER = "pacemaker"
    ANTICOAGULANTS = "anticoagulants"


@dataclass(frozen=True, kw_only=True)
class PlannedTest:
    """One side of one test. Both sides share a study, which is stored once something has been recorded."""

    study_uid: str = field(default_factory=new_id)
    protocol: str
    title: str
    nerve: str = ""
    heading: str = ""  # In the list of tests; empty for its limb.
    side: Side | None = None
    skipped_because: str = ""

    @property
    def key(self) -> tuple[str, Side | None]:
        return self.study_uid, self.side

    @classmethod
    def of(cls, protocol: Protocol, side: Side | None, study_uid: str = "") -> "PlannedTest":
        is_of_a_limb = limb_name(protocol.nerve, side) and protocol.modality != "sep"
        is_of_head = protocol.nerve and limb_of(protocol.nerve) is None
        return cls(
            heading="" if is_of_a_limb else "Head and neck" if is_of_head else protocol.group,
            study_uid=study_uid or new_id(),
            protocol=protocol.name,
            title=protocol.brief_title,
            nerve=protocol.nerve,
            side=side,
        )


@dataclass(frozen=True, kw_only=True)
class Examination:
    """Its studies name it. It is signed when they are, and each signature holds a copy of it."""

    began_at: datetime = field(default_factory=datetime.now)
    question: str = ""
    history: str = ""
    referrer: str = ""
    technologist: str = ""
    precautions: tuple[Precaution, ...] = ()
    temperatures_c: dict[str, float] = field(default_factory=dict)  # By limb, as "right arm".
    tests: tuple[PlannedTest, ...] = ()
    days_since_onset: int | None = None
    observed: dict[str, bool] = field(default_factory=dict)  # The examiner's answers to what criteria ask, by key.
    reported_criteria: dict[str, bool] = field(default_factory=dict)  # The physician's choices, by an outcome's key.
    findings: str = ""  # Empty while they follow the results.
    impression: str = ""
    text_basis: TextBasis | None = None
    uid: str = field(default_factory=new_id)  # Stays the same in every database and archive.
    id: int | None = None  # Its number in this database; None until stored.
    patient_id: int | None = None
    revision: int = 0

    @property
    def portable(self) -> "Examination":
        """Without the numbers that belong to one database."""
        return replace(self, id=None, patient_id=None, revision=0)

    def in_place_of(self, stored: "Examination") -> "Examination":
        """This content under the numbers of that one."""
        return replace(self, uid=stored.uid, id=stored.id, patient_id=stored.patient_id, revision=stored.revision)

    def test(self, study_uid: str, side: Side | None) -> PlannedTest | None:
        return next((test for test in self.tests if test.key == (study_uid, side)), None)
