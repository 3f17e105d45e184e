"""What a person decides about an import, and what would be stored as a result."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from core.acquisition.source import Setup
from core.errors import DawsonError
from core.ingest.assignment import TraceChoice
from core.ingest.pooling import UNLIKE_TRACES
from core.ingest.studies import other_patient, several_patients
from core.patient import Patient, fold
from core.protocol import Protocol
from core.recording import Continuous, Recording, Selection
from core.review import Review
from core.study import Study
from storage.formats.batch import Batch
from storage.formats.reading import ReadOptions

Place = tuple[Path, str, int]  # A file, a trace's label, and its number among the file's traces of that label.


@dataclass(frozen=True, kw_only=True)
class Choices:
    options: ReadOptions = field(default_factory=ReadOptions)
    selection: Selection | None = None  # From whichever files it applies to. None leaves it to the options.
    protocol: Protocol | None = None
    patient: Patient | None = None  # None for whom each file names.
    left_out: frozenset[Path] = frozenset()
    traces: Mapping[Place, TraceChoice] = field(default_factory=dict)
    apart: bool = False  # A study for each file.
    onto: Study | None = None  # A draft to add to,
    step: Setup | None = None  # in place of recording this step of it,
    level: float | None = None  # at this level.
    examination_id: int | None = None  # Which new studies join, if it is a draft of their patient.


@dataclass(frozen=True, eq=False, kw_only=True)
class Preview:
    choices: Choices
    batch: Batch
    repeats: dict[Path, str]  # Where a file has been imported before.
    made: dict[Path, Recording] = field(default_factory=dict)  # Each file's traces, whether they are taken or not.
    continuous: dict[Path, Continuous] = field(default_factory=dict)  # With the triggers of the chosen channels.
    studies: list[tuple[Study, list[Recording]]] = field(default_factory=list)  # Each with its files.
    review: Review | None = None  # Of the first study.
    problem: DawsonError | None = None

    @property
    def taken(self) -> dict[Path, Recording]:
        read = ((entry.path, entry.recording) for entry in self.batch.entries if entry.recording)
        return {path: recording for path, recording in read if path not in self.choices.left_out}

    @property
    def new_cautions(self) -> list[str]:
        earlier = self.choices.onto.cautions if self.choices.onto else ()
        return [caution for study, _ in self.studies[:1] for caution in study.cautions if caution not in earlier]

    @property
    def has_unlike_traces(self) -> bool:
        return any(getattr(caution, "code", "") == UNLIKE_TRACES for caution in self.new_cautions)

    def doubts_of_patient(self, named: list[Patient]) -> tuple[list[str], list[str]]:
        """That the files are the patient's: the grave doubts, and the slight. `named` hold the files' own IDs."""
        chosen, recordings = self.choices.patient, list(self.taken.values())
        by_identifier = {fold(patient.identifier): patient for patient in named}
        owners = [
            (recording, chosen or by_identifier.get(fold(recording.patient_identifier))) for recording in recordings
        ]
        others = [other_patient(recording, owner) for recording, owner in owners if owner]
        mixed = several_patients(recordings) if chosen or not named else ""
        grave = [mixed, *(text for text, is_certain in others if is_certain)]
        return list(filter(None, grave)), [text for text, is_certain in others if text and not is_certain]


def places_of(path: Path, recording: Recording) -> list[Place]:
    """Of its traces, then of its datasets."""
    counts: dict[str, int] = {}
    places = []
    for label in (*(trace.label for trace in recording.traces), *(dataset.label for dataset in recording.datasets)):
        counts[label] = counts.get(label, 0) + 1
        places.append((path, label, counts[label]))
    return places
