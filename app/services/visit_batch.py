"""Importing many patients' recordings at once, from a table that says whose each is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from statistics import fmean

from app.records import patients, studies
from app.records.clinic import Clinic
from app.services.analysing import with_protocol_analyses
from core.analysis import Progress, no_progress
from core.errors import DawsonError, FieldError
from core.ingest.studies import study_from
from core.patient import NamedPatient, Patient, fold
from core.protocol import Protocol
from core.reference.checking import DIAGNOSIS
from core.results import counted
from core.study import Study
from storage.formats.batch import read_batch
from storage.formats.reading import ReadOptions
from storage.tables.visit_list import Visit

_DAYS_A_YEAR = 365.25
_AGE_SLACK_YEARS = 1.0
_MOST_FILES = 50_000
_ESTIMATED = "estimated from a stated age"


@dataclass(frozen=True, eq=False)
class Planned:
    """A visit as it will be stored, or why it will not be."""

    visit: Visit
    study: Study | None = None
    patient: Patient | None = None
    named: tuple[NamedPatient, ...] = ()
    problem: str = ""
    is_stored: bool = False  # By an earlier import.

    @property
    def is_ready(self) -> bool:
        return not (self.problem or self.is_stored)

    @property
    def outcome(self) -> str:
        if self.problem or self.is_stored:
            return self.problem or "Imported before"
        return "Joins an existing record" if self.patient and self.patient.id else "New patient"


def _index(folder: Path, table: Path) -> dict[str, set[Path]]:
    """Each file and folder under the names that a table may give it."""
    found: dict[str, set[Path]] = {}
    for number, path in enumerate(folder.rglob("*")):
        if number > _MOST_FILES:
            raise DawsonError(f"{folder} holds more than {_MOST_FILES:,} files; name the folder of the recordings.")
        relative = path.relative_to(folder)
        for name in {relative.as_posix(), relative.with_suffix("").as_posix(), path.name, path.stem}:
            if path != table:
                found.setdefault(fold(name), set()).add(path)
    return found


def _paths(visit: Visit, index: dict[str, set[Path]]) -> list[Path]:
    """Several only where they lie side by side, as a header and its data do."""
    paths = sorted(index.get(fold(visit.file.replace("\\", "/").removeprefix("./").rstrip("/")), ()))
    if not paths:
        raise DawsonError(f"There is no file “{visit.file}”.")
    if len({path.parent for path in paths}) > 1:
        raise DawsonError(f"Several folders hold “{visit.file}”; give its path in the table.")
    return paths


def _read(clinic: Clinic, visit: Visit, paths: list[Path], protocol: Protocol, options: ReadOptions) -> Planned:
    only_side = next(iter(visit.acuities)) if len(visit.acuities) == 1 else None
    batch = read_batch(paths, replace(options, side=options.side or only_side))
    batch.require_named_files()
    if any(studies.holding_file(clinic, recording.fingerprint) for recording in batch.recordings):
        return Planned(visit, is_stored=True)
    study = study_from(batch.recordings, protocol)
    if visit.day and visit.day != study.recorded_at.date():
        study = replace(study, recorded_at=datetime.combine(visit.day, time(12)))
    for side, acuity in visit.acuities.items():
        study = study.with_conditions(replace(study.conditions_of(side), acuity=acuity)) if acuity else study
    study = replace(study, details=study.details | ({DIAGNOSIS: visit.diagnosis} if visit.diagnosis else {}))
    return Planned(visit, study, named=tuple(r.named_patient for r in batch.recordings if r.named_patient))


def _birth_date(own: Sequence[Planned]) -> date | None:
    """The middle of the days that the stated ages allow. An age in whole years spans a year."""
    earliest, latest = [], []
    for each in own:
        if each.study and (age := each.visit.age_years) is not None:
            latest.append(each.study.recorded_at.toordinal() - age * _DAYS_A_YEAR)
            earliest.append(latest[-1] - (_DAYS_A_YEAR if age.is_integer() else 0))
    return date.fromordinal(round(fmean((max(earliest), min(latest))))) if latest else None


def _newcomer(identifier: str, own: Sequence[Planned]) -> Patient:
    visits = [each.visit for each in own]
    stated = next((visit.birth_date for visit in visits if visit.birth_date), None)
    born = stated or _birth_date(own)
    return Patient(
        identifier=identifier,
        birth_date=born,
        sex=next((visit.sex for visit in visits if visit.sex), None),
        height_cm=next((visit.height_cm for visit in visits if visit.height_cm), None),
        clinical_question="; ".join(dict.fromkeys(visit.diagnosis for visit in visits if visit.diagnosis)),
        notes=f"The birth date is {_ESTIMATED}." if born and not stated else "",
    )


def _disagreement(each: Planned, study: Study, patient: Patient) -> str:
    """Two people who share an ID must not become one."""
    visit, who = each.visit, f"The record of {patient.identifier}" if patient.id else "Another row of this patient"
    if visit.sex and patient.sex not in (None, visit.sex):
        return f"{who} gives another sex."
    if visit.birth_date and patient.birth_date not in (None, visit.birth_date):
        return f"{who} gives another birth date."
    if visit.age_years is not None and patient.birth_date:
        age = (study.recorded_at.date() - patient.birth_date) / timedelta(days=_DAYS_A_YEAR)
        if not -_AGE_SLACK_YEARS <= age - visit.age_years <= 1 + _AGE_SLACK_YEARS:
            return f"{who} does not fit an age of {visit.age_years:g} on that day."
    if patient.id and patient.simulated:
        return f"{who} is of a simulated patient."
    mismatches = (named.mismatch(patient, [fold(visit.identifier)]) for named in each.named)
    return next((mismatch.text for mismatch in mismatches if mismatch and mismatch.is_certain), "")


def _with_patients(clinic: Clinic, planned: Sequence[Planned], prefix: str) -> list[Planned]:
    people: dict[str, list[Planned]] = {}
    for each in planned:
        people.setdefault(fold(each.visit.identifier), []).append(each)
    done = []
    for own in people.values():
        identifier = prefix + own[0].visit.identifier
        patient, refusal = patients.with_identifier(clinic, identifier) or _newcomer(identifier, own), ""
        try:
            patient.check(date.today())
        except FieldError as error:
            refusal = str(error)
        for each in own:
            if (study := each.study) is None:
                done.append(each)
                continue
            if _ESTIMATED in patient.notes:
                study = replace(study, details=study.details | {"Birth date": _ESTIMATED})
            problem = refusal or _disagreement(each, study, patient)
            done.append(replace(each, study=study, patient=patient, problem=problem))
    return sorted(done, key=lambda each: each.visit.line)


@dataclass(frozen=True, kw_only=True)
class BatchChoices:
    table: Path
    protocol: Protocol
    options: ReadOptions
    folder: Path | None = None  # Of the recordings; the table's own if not given.
    prefix: str = ""  # For the IDs, so that a study's subject numbers cannot be taken for the hospital's.


def plan(
    clinic: Clinic, visits: Sequence[Visit], choices: BatchChoices, progress: Progress = no_progress
) -> list[Planned]:
    """Reads and marks everything, and stores nothing. What the first file leaves unsaid is asked for at once."""
    folder = choices.folder or choices.table.parent
    if not folder.is_dir():
        raise DawsonError(f"There is no folder {folder}.")
    index, planned, first_lines = _index(folder, choices.table), list[Planned](), dict[str, int]()
    for visit in visits:
        progress(len(planned) / len(visits))
        try:
            each = _read(clinic, visit, _paths(visit, index), choices.protocol, choices.options)
        except DawsonError as error:
            if isinstance(error, FieldError) and all(each.problem for each in planned):
                raise
            each = Planned(visit, problem=str(error))
        lines = (
            (first_lines.setdefault(file.fingerprint, visit.line) for file in each.study.files) if each.study else ()
        )
        if (first := min(lines, default=visit.line)) != visit.line:
            each = Planned(visit, problem=f"It is the same recording as that of line {first}.")
        planned.append(each)
    return _with_patients(clinic, planned, choices.prefix)


def store(clinic: Clinic, planned: Sequence[Planned], progress: Progress = no_progress) -> str:
    """Visit by visit, so that a batch which is broken off goes on from there when it is given again."""
    ready, stored, new = [each for each in planned if each.is_ready], dict[str, Patient](), 0
    for done, each in enumerate(ready):
        progress(done / len(ready))
        if each.study and each.patient:
            patient = stored.get(each.patient.identifier, each.patient)
            study = with_protocol_analyses(clinic, each.study, patient)
            study = studies.create(clinic, patient, study, "Import in a batch", each.named)
            stored[patient.identifier], new = replace(patient, id=study.patient_id), new + (patient.id is None)
    before, refused = sum(each.is_stored for each in planned), sum(bool(each.problem) for each in planned)
    ageless = sum(patient.birth_date is None for patient in stored.values())
    parts = (
        f"Imported {counted(len(ready), 'visit')} of {counted(len(stored), 'patient')} ({new} new)",
        f"{before} had been imported before" if before else "",
        f"{refused} left out" if refused else "",
        f"{ageless} without an age, which limits need" if ageless else "",
    )
    return "; ".join(filter(None, parts)) + "."
