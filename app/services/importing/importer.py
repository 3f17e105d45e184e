"""From files to stored studies."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from app.records import patients, studies
from app.records.clinic import Action, Clinic
from app.services.analysing import with_protocol_analyses
from app.services.importing.choices import Choices, Preview, places_of
from app.services.monitoring import with_rules
from app.services.protocols import protocol_named
from app.services.reviewing import review_of
from core.acquisition.collector import stimulus_of, sweep_of
from core.acquisition.source import Setup
from core.analysis import Progress
from core.errors import CancelledError, DawsonError
from core.ingest.assignment import Slot, TraceChoice
from core.ingest.epoching import selected
from core.ingest.studies import empty_study, with_recordings
from core.ingest.triggers import with_triggers
from core.patient import Patient
from core.protocol import Protocol
from core.recording import Continuous, Recording, Selection
from core.results import date_text
from core.study import Study
from storage.database import naming
from storage.formats.batch import Batch, read_batch
from storage.formats.reading import ReadOptions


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


def _slot_of(step: Setup, level: float | None) -> Slot:
    sites, channels = [item.name for item in stimulus_of(step).classes], step.step.channels
    return Slot(
        side=step.side,
        sites=tuple(sites or [step.step.site]),
        channel=channels[0] if len(channels) == 1 else "",
        level=level,
    )


def _ticked(preview: Preview) -> tuple[list[Recording], dict[str, TraceChoice]]:
    """The files of which anything is taken, and the choices by trace ID."""
    recordings, by_id = [], dict[str, TraceChoice]()
    for path, recording in preview.made.items():
        chosen = [preview.choices.traces.get(place, TraceChoice()) for place in places_of(path, recording)]
        by_id |= {trace.id: choice for trace, choice in zip(recording.traces, chosen, strict=False)}
        datasets = zip(recording.datasets, chosen[len(recording.traces) :], strict=True)
        if any(choice.taken for choice in chosen):
            recordings.append(
                replace(recording, datasets=tuple(replace(d, side=c.side or d.side) for d, c in datasets if c.taken))
            )
    return recordings, by_id


def _words_for(study: studies.StudyEntry) -> str:
    return f"the {study.title} of {date_text(study.recorded_at)} of {study.patient_name}, ID {study.patient_identifier}"


def _refuse_repeats(study: Study, recordings: Sequence[Recording]) -> None:
    held = {trace.samples.tobytes() for trace in study.traces}
    for recording in recordings:
        if recording.traces and all(trace.samples.tobytes() in held for trace in recording.traces):
            raise DawsonError(f"The traces of {recording.file_name} are already in this study.")


class Importer:
    """Keeps the files as last read, and their averages, so that a change of side or patient costs little."""

    def __init__(self, clinic: Clinic, paths: Sequence[Path], read: tuple[ReadOptions, Batch] | None = None) -> None:
        self.clinic, self.paths, self._read = clinic, paths, read
        self._made: dict[Path, tuple[tuple[object, ...], Recording]] = {}
        self._triggered: dict[Path, tuple[tuple[object, ...], Continuous]] = {}

    def read(self, options: ReadOptions, progress: Progress) -> Batch:
        read = self._read
        if read is None or read[0] != options:
            read = self._read = options, read_batch(self.paths, options, progress)
        return read[1]

    def repeats(self, batch: Batch) -> dict[Path, studies.StudyEntry]:
        """A study that holds each file which the database has already."""
        read = ((entry.path, entry.recording.fingerprint) for entry in batch.entries if entry.recording)
        return {
            path: found[0] for path, fingerprint in read if (found := studies.holding_file(self.clinic, fingerprint))
        }

    def _with_triggers(self, path: Path, continuous: Continuous, selection: Selection) -> Continuous:
        given, known = (continuous, tuple(selection.triggers)), self._triggered.get(path)
        if known is None or known[0] != given:
            known = self._triggered[path] = given, with_triggers(continuous, selection.triggers)
        return known[1]

    def _selected(self, preview: Preview, path: Path, protocol: Protocol, progress: Progress) -> Recording:
        recording, selection = preview.taken[path], preview.choices.selection
        if selection and not recording.continuous:
            selection = replace(selection, channels=(), triggers={}, span_s=None)
            if selection.traces_are != "sweeps":
                selection = Selection(traces_are=selection.traces_are, side=selection.side)
        given, known = (recording, selection, protocol), self._made.get(path)
        recording = recording.choosing(selection) if selection else recording
        if continuous := recording.continuous:
            preview.continuous[path] = self._with_triggers(path, continuous, recording.selection)
            recording = replace(recording, continuous=preview.continuous[path])
            is_cut = recording.selection.triggers or recording.selection.span_s
            if continuous.needs_cutting and not (preview.choices.protocol or is_cut):
                raise DawsonError("Choose the protocol, and the triggers to average on.")
        if known is None or known[0] != given:
            known = self._made[path] = given, selected(recording, protocol, progress)
        return known[1]

    def _make_studies(self, preview: Preview, progress: Progress) -> None:
        choices = preview.choices
        protocol = choices.protocol or protocol_named(self.clinic, "waveform")
        step, onto = choices.step, choices.onto
        # A continuous file is cut and filtered as the step's own sweeps would have been.
        cutting = replace(protocol, sweep=sweep_of(step), stimulus=stimulus_of(step)) if step else protocol
        for path in preview.taken:
            preview.made[path] = self._selected(preview, path, cutting, progress)
        recordings, by_id = _ticked(preview)
        if not recordings:
            raise DawsonError("Nothing is ticked under Files.")
        if step and onto:
            _refuse_repeats(onto, recordings)
        for group in [[recording] for recording in recordings] if choices.apart else [recordings]:
            progress(len(preview.studies) / len(recordings))
            slot = _slot_of(step, choices.level) if step else None
            study = with_recordings(
                onto or empty_study(group, protocol), group, choices=by_id, slot=slot, follow=not onto
            )
            preview.studies.append((with_rules(self.clinic, study), group))

    def prepare(self, choices: Choices, progress: Progress = lambda _: None) -> Preview:
        """What would be stored. A choice that cannot be carried out is its `problem`."""
        batch = self.read(choices.options, progress)
        repeats = {path: _words_for(study) for path, study in self.repeats(batch).items()}
        preview = Preview(choices=choices, batch=batch, repeats=repeats, problem=batch.problem)
        try:
            if not preview.problem:
                self._make_studies(preview, progress)
        except CancelledError:
            raise
        except DawsonError as error:
            return replace(preview, studies=[], problem=error)
        return preview

    def preview(self, choices: Choices, progress: Progress) -> Preview:
        """Prepared, and measured for showing."""
        preview = self.prepare(choices, progress)
        try:
            return (
                replace(preview, review=review_of(self.clinic, preview.studies[0][0], choices.patient))
                if preview.studies
                else preview
            )
        except DawsonError as error:
            return replace(preview, studies=[], problem=error)

    def completed(self, preview: Preview, progress: Progress) -> list[tuple[Patient, Study]]:
        """With the protocol's analyses run. With no patient chosen, each study goes to the one that its file names."""
        if preview.problem:
            raise preview.problem
        completed = []
        for study, (first, *_) in preview.studies:
            if (patient := preview.choices.patient or patient_in(self.clinic, first)) is None:
                raise DawsonError(f"{first.file_name} names no patient ID; choose the patient.")
            completed.append((patient, with_protocol_analyses(self.clinic, study, patient, progress)))
        return completed

    def store(self, preview: Preview, progress: Progress = lambda _: None, *, is_checked: bool = True) -> list[Study]:
        """As new studies: all or none. Unless a person has checked whom the files name, that is kept to confirm."""
        completed, stored, registered = self.completed(preview, progress), list[Study](), dict[str, int | None]()
        progress(1.0)
        with self.clinic.acting(Action.CHANGE) as transaction:
            for (patient, study), (_, recordings) in zip(completed, preview.studies, strict=True):
                owner = replace(patient, id=patient.id or registered.get(patient.identifier.casefold()))
                study = replace(study, technician=self.clinic.user_name, examination_id=preview.choices.examination_id)
                stored.append(studies.file_under(transaction, owner, study, "Import"))
                registered[patient.identifier.casefold()] = stored[-1].patient_id
                if not is_checked:
                    named = tuple(filter(None, (recording.named_patient for recording in recordings)))
                    naming.add(transaction.connection, stored[-1].id, named)
        return stored
