"""What an import would store, worked out again after each choice that the user makes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from app.records import patients, studies
from app.records.clinic import Action, Clinic
from app.services.analysing import with_protocol_analyses
from app.services.protocols import protocol_named
from app.services.reviewing import review_of
from core.analysis import Progress
from core.errors import CancelledError, DawsonError
from core.ingest.epoching import selected
from core.ingest.studies import study_from, with_recordings
from core.patient import Patient
from core.protocol import Protocol
from core.recording import LONGEST_SWEEP_S, Recording, Selection
from core.results import date_text
from core.review import Review
from core.study import Study
from core.trace import Side
from storage.formats.batch import Batch, read_batch
from storage.formats.reading import ReadOptions

Place = tuple[Path, str, int]  # A file, a trace's label, and its number among the file's traces of that label.


@dataclass(frozen=True)
class TraceChoice:
    taken: bool = True
    side: Side | None = None  # These two overrule the file.
    site: str = ""


@dataclass(frozen=True, kw_only=True)
class Choices:
    options: ReadOptions = field(default_factory=ReadOptions)
    selection: Selection = field(default_factory=Selection)
    protocol: Protocol | None = None
    patient: Patient | None = None
    left_out: frozenset[Path] = frozenset()
    traces: Mapping[Place, TraceChoice] = field(default_factory=dict)
    apart: bool = False  # A study for each file.
    onto: Study | None = None  # A stored draft to add to.
    examination_id: int | None = None  # Which new studies join, if it is a draft of their patient.


@dataclass(frozen=True, eq=False, kw_only=True)
class Preview:
    choices: Choices
    batch: Batch
    made: dict[Path, Recording]  # Each file's traces after averaging, whether they are taken or not.
    repeats: dict[Path, str]  # Where a file has been imported before.
    studies: list[tuple[Study, Recording]]  # Each with its first file.
    review: Review | None = None  # Of the first study.
    problem: DawsonError | None = None

    @property
    def taken(self) -> dict[Path, Recording]:
        read = ((entry.path, entry.recording) for entry in self.batch.entries if entry.recording)
        return {path: recording for path, recording in read if path not in self.choices.left_out}

    @property
    def chosen(self) -> list[Recording]:
        """What is ticked, with the sides and sites that the user gave it."""
        chosen = (_as_chosen(path, recording, self.choices) for path, recording in self.made.items())
        return [recording for recording in chosen if recording.traces or recording.datasets]


def places_of(path: Path, recording: Recording) -> list[Place]:
    """Of its traces, then of its datasets."""
    counts: dict[str, int] = {}
    places = []
    for label in (*(trace.label for trace in recording.traces), *(dataset.label for dataset in recording.datasets)):
        counts[label] = counts.get(label, 0) + 1
        places.append((path, label, counts[label]))
    return places


def _as_chosen(path: Path, recording: Recording, choices: Choices) -> Recording:
    chosen = [choices.traces.get(place, TraceChoice()) for place in places_of(path, recording)]
    traces = zip(recording.traces, chosen, strict=False)
    datasets = zip(recording.datasets, chosen[len(recording.traces) :], strict=True)
    return replace(
        recording,
        traces=tuple(replace(t, side=c.side or t.side, site=c.site or t.site) for t, c in traces if c.taken),
        datasets=tuple(replace(d, side=c.side or d.side) for d, c in datasets if c.taken),
    )


def suggested_protocol(recordings: Sequence[Recording]) -> str:
    """Brainstem responses at three levels or more are a threshold search."""
    names = {recording.suggested_protocol for recording in recordings}
    levels = {trace.level for recording in recordings for trace in recording.traces}
    if names == {"baep"} and len(levels) >= 3:
        return "abr-threshold"
    return names.pop() if len(names) == 1 else ""


def patient_in(clinic: Clinic, recording: Recording) -> Patient | None:
    """Whoever holds the file's patient ID, or else a new record made from what the file says."""
    if not (identifier := recording.patient_identifier.strip()):
        return None
    return patients.with_identifier(clinic, identifier) or details_in(recording)


def details_in(recording: Recording) -> Patient:
    family_name, _, given_name = recording.patient_name.partition(",")
    return Patient(
        identifier=recording.patient_identifier.strip(),
        family_name=family_name.strip(),
        given_name=given_name.strip(),
        birth_date=recording.patient_birth_date,
        sex=recording.patient_sex,
    )


class Importer:
    """Keeps the files as last read, and their averages, so that a change of side or patient costs little."""

    def __init__(self, clinic: Clinic, paths: Sequence[Path]) -> None:
        self.clinic, self.paths = clinic, paths
        self._read: tuple[ReadOptions, Batch, dict[Path, str]] | None = None
        self._made: dict[Path, tuple[tuple[object, ...], Recording]] = {}

    def read(self, options: ReadOptions, progress: Progress) -> tuple[Batch, dict[Path, str]]:
        """The batch, and words on each file that the database already holds."""
        read = self._read
        if read is None or read[0] != options:
            batch, repeats = read_batch(self.paths, options, progress), {}
            for entry in batch.entries:
                if entry.recording and (found := studies.holding_file(self.clinic, entry.recording.fingerprint)):
                    study = found[0]
                    whose = f"{study.patient_name}, ID {study.patient_identifier}"
                    repeats[entry.path] = f"the {study.title} of {date_text(study.recorded_at)} of {whose}"
            read = self._read = options, batch, repeats
        return read[1:]

    def _selected(
        self, path: Path, recording: Recording, selection: Selection, protocol: Protocol, progress: Progress
    ) -> Recording:
        if not recording.continuous:
            selection = replace(selection, channels=(), triggers={}, span_s=None)
        given, known = (recording, selection, protocol), self._made.get(path)
        if known is None or known[0] != given:
            known = self._made[path] = given, selected(recording.choosing(selection), protocol, progress)
        return known[1]

    def preview(self, choices: Choices, progress: Progress) -> Preview:
        """A choice that cannot be carried out is the preview's `problem`."""
        batch, repeats = self.read(choices.options, progress)
        preview = Preview(choices=choices, batch=batch, made={}, repeats=repeats, studies=[], problem=batch.problem)
        if preview.problem:
            return preview
        protocol = choices.protocol or protocol_named(self.clinic, "waveform")
        try:
            for path, recording in preview.taken.items():
                is_long = recording.continuous and recording.continuous.duration_s > LONGEST_SWEEP_S
                if is_long and not (choices.protocol or choices.selection.triggers or choices.selection.span_s):
                    raise DawsonError("Choose the protocol, and the triggers to average on.")
                preview.made[path] = self._selected(path, recording, choices.selection, protocol, progress)
            if not (chosen := preview.chosen):
                raise DawsonError("Nothing is ticked under Files.")
            for group in [[recording] for recording in chosen] if choices.apart else [chosen]:
                progress(len(preview.studies) / len(chosen))
                study = with_recordings(choices.onto, group) if choices.onto else study_from(group, protocol)
                preview.studies.append((study, group[0]))
            return replace(preview, review=review_of(self.clinic, preview.studies[0][0], choices.patient))
        except CancelledError:
            raise
        except DawsonError as error:
            return replace(preview, studies=[], problem=error)

    def completed(self, preview: Preview, progress: Progress) -> list[tuple[Patient, Study]]:
        """With the protocol's analyses run. With no patient chosen, each study goes to the one that its file names."""
        completed = []
        for study, recording in preview.studies:
            if (patient := preview.choices.patient or patient_in(self.clinic, recording)) is None:
                raise DawsonError(f"{recording.file_name} names no patient ID; choose the patient.")
            completed.append((patient, with_protocol_analyses(self.clinic, study, patient, progress)))
        return completed

    def store(self, preview: Preview, progress: Progress) -> list[Study]:
        """As new studies: all of them or none."""
        completed, stored, registered = self.completed(preview, progress), list[Study](), dict[str, int | None]()
        progress(1.0)
        with self.clinic.acting(Action.CHANGE) as transaction:
            for patient, study in completed:
                owner = replace(patient, id=patient.id or registered.get(patient.identifier.casefold()))
                study = replace(study, technician=self.clinic.user_name, examination_id=preview.choices.examination_id)
                stored.append(studies.file_under(transaction, owner, study, "Import"))
                registered[patient.identifier.casefold()] = stored[-1].patient_id
        return stored
