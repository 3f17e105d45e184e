"""One test of one patient. A study is a value: every edit makes a new one."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from functools import cached_property

from core.caution import Caution, distinct
from core.entries.doubts import SettledDoubt
from core.entries.ears import HearingConditions
from core.entries.monitoring import MonitoringRecord
from core.entries.needle import MuscleScore
from core.examination import Examination, TextBasis
from core.protocol import Protocol
from core.recording import Dataset
from core.results import Result, Section
from core.review import Review, Status
from core.trace import ResponseKey, Side, Trace, new_id
from core.view import View


class StudyState(StrEnum):
    DRAFT = "draft"
    SIGNED = "signed"
    AMENDED = "amended"


def state_of(states: list[StudyState]) -> StudyState:
    """Of an examination, from those of its studies."""
    if not states or StudyState.DRAFT in states:
        return StudyState.DRAFT
    return StudyState.AMENDED if StudyState.AMENDED in states else StudyState.SIGNED


@dataclass(frozen=True)
class Marker:
    response: ResponseKey
    name: str
    latency_ms: float | None  # None says that the wave is absent.
    by_person: bool = False
    confidence: float = 1.0


@dataclass(frozen=True)
class Verdict:
    """Whether there is a response at all."""

    response: ResponseKey
    status: Status
    evidence: str = ""
    by_person: bool = False


@dataclass(frozen=True, kw_only=True)
class SideConditions:
    """What the operator measured on one side of the patient."""

    side: Side | None
    distances_mm: dict[str, float] = field(default_factory=dict)  # By site, as its step describes.
    temperature_c: float | None = None
    threshold: float | None = None  # Motor or hearing threshold.
    threshold_unit: str = ""
    impedances_kohm: dict[str, float] = field(default_factory=dict)
    acuity: str = ""  # Of the eye, in the laboratory's own notation.
    correction: str = ""  # The lens worn during the test.


@dataclass(frozen=True, kw_only=True)
class StepRecord:
    """A wizard step that was done or skipped, so that an interrupted study can resume."""

    step: str  # Its title, for the report.
    code: str = ""
    side: Side | None = None
    skipped_because: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredAnalysis:
    method: str
    parameters: dict[str, str]
    result: Result
    sources: tuple[str, ...] = ()  # Trace IDs.
    input_digest: str = ""  # Tells whether the study has changed under the result.
    # What it read of the patient. None where an earlier release did not note it.
    patient_facts: dict[str, str] | None = field(default_factory=dict)
    in_report: bool = True
    id: str = field(default_factory=new_id)


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """The responses of an earlier study, copied so that they print the same whatever becomes of it."""

    recorded_at: datetime
    traces: tuple[Trace, ...]


@dataclass(frozen=True)
class ImportedFile:
    name: str
    fingerprint: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Signature:
    signer: str
    signed_at: datetime
    review: Review  # The measurements and limits as they were signed.
    version: int = 1
    reason: str = ""  # Why this version replaced the one before.
    examination: Examination | None = None  # As it was signed. Format 1 had none.
    sections: tuple[Section, ...] = ()  # As they were signed.


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    protocol: Protocol  # A copy, as it was when the study was recorded.
    recorded_at: datetime = field(default_factory=datetime.now)
    traces: tuple[Trace, ...] = ()
    datasets: tuple[Dataset, ...] = ()
    markers: tuple[Marker, ...] = ()
    verdicts: tuple[Verdict, ...] = ()
    conditions: tuple[SideConditions, ...] = ()
    earphone_delay_ms: float = 0.0  # From the trigger to the stimulus: the earphone's, or the display's.
    hearing: HearingConditions = field(default_factory=HearingConditions)
    details: dict[str, str] = field(default_factory=dict)  # Further facts, printed under Technique.
    analyses: tuple[StoredAnalysis, ...] = ()
    comparison: Comparison | None = None
    view: View | None = None
    steps: tuple[StepRecord, ...] = ()
    in_progress: bool = False  # Its wizard has not reached the end.
    files: tuple[ImportedFile, ...] = ()
    cautions: tuple[Caution, ...] = ()  # Raised while recording or importing.
    settled: tuple[SettledDoubt, ...] = ()
    muscles: tuple[MuscleScore, ...] = ()
    monitoring: MonitoringRecord | None = None
    technician: str = ""
    findings: str = ""
    interpretation: str = ""
    drafted: str = ""  # The draft of the findings as it was last inserted.
    text_basis: TextBasis | None = None
    state: StudyState = StudyState.DRAFT
    signature: Signature | None = None
    uid: str = field(default_factory=new_id)  # Stays the same in every database and archive.
    id: int | None = None  # The study's number in this database; None until stored.
    patient_id: int | None = None
    examination_id: int | None = None
    revision: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "cautions", distinct(self.cautions))

    @property
    def simulated(self) -> bool:
        if self.monitoring and self.monitoring.simulated:
            return True
        entered: list[Dataset | MuscleScore] = [*self.datasets, *self.muscles]
        return any(t.acquisition.simulated for t in self.traces) or any(each.simulated for each in entered)

    @property
    def locked(self) -> bool:
        return self.state is not StudyState.DRAFT

    @cached_property
    def included_traces(self) -> tuple[Trace, ...]:
        return tuple(trace for trace in self.traces if trace.included)

    @cached_property
    def _markers(self) -> dict[tuple[ResponseKey, str], Marker]:
        return {(marker.response, marker.name): marker for marker in reversed(self.markers)}

    @cached_property
    def _verdicts(self) -> dict[ResponseKey, Verdict]:
        return {verdict.response: verdict for verdict in reversed(self.verdicts)}

    def marker(self, response: ResponseKey, name: str) -> Marker | None:
        return self._markers.get((response, name))

    def verdict(self, response: ResponseKey) -> Verdict | None:
        return self._verdicts.get(response)

    def conditions_of(self, side: Side | None) -> SideConditions:
        return next((c for c in self.conditions if c.side == side), SideConditions(side=side))

    @cached_property
    def sides(self) -> tuple[Side | None, ...]:
        """Those on which anything was recorded."""
        if self.monitoring and self.monitoring.has_begun:  # One test, in which the sides take turns.
            return (None,)
        recorded: list[Trace | Dataset | MuscleScore] = [*self.traces, *self.datasets, *self.muscles]
        return tuple(dict.fromkeys(each.side for each in recorded))

    def step_record(self, code: str, side: Side | None) -> StepRecord | None:
        return next((record for record in self.steps if (record.code, record.side) == (code, side)), None)

    def with_step(self, record: StepRecord) -> "Study":
        others = (other for other in self.steps if (other.code, other.side) != (record.code, record.side))
        return replace(self, steps=(*others, record))

    def side_of(self, analysis: StoredAnalysis) -> Side | None:
        """The side that an analysis worked on, if it was only one."""
        sides = {trace.side for trace in self.traces if trace.id in analysis.sources}
        sides = sides or {dataset.side for dataset in self.datasets}
        return sides.pop() if len(sides) == 1 else None

    def with_marker(self, marker: Marker) -> "Study":
        others = (m for m in self.markers if (m.response, m.name) != (marker.response, marker.name))
        return replace(self, markers=(*others, marker))

    def with_verdict(self, verdict: Verdict) -> "Study":
        return replace(self, verdicts=(*(v for v in self.verdicts if v.response != verdict.response), verdict))

    def with_conditions(self, conditions: SideConditions) -> "Study":
        return replace(self, conditions=(*(c for c in self.conditions if c.side != conditions.side), conditions))

    def with_cautions(self, *cautions: str) -> "Study":
        return replace(self, cautions=distinct((*self.cautions, *cautions)))

    def without_cautions(self, code: str, subject: str | None = None) -> "Study":
        """Those of that code, on any subject unless one is named. One that has no subject goes in either case."""
        others = (
            c for c in self.cautions if c.code != code or (subject is not None and c.subject not in ("", subject))
        )
        return replace(self, cautions=tuple(others))

    def with_traces(self, traces: Iterable[Trace]) -> "Study":
        """Add the traces; one whose ID is already here takes that one's place."""
        merged = {trace.id: trace for trace in (*self.traces, *traces)}
        return replace(self, traces=tuple(merged.values()))
