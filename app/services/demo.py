"""The demo clinic: simulated patients, normal and abnormal, in a database of their own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

from app.records import library, patients, studies
from app.records.clinic import Clinic
from app.services import signing
from app.services.analysing import with_protocol_analyses
from app.services.reporting import letterhead_of, save_letterhead
from app.services.reviewing import review_of
from core.analysis import Progress, no_progress
from core.display.letterhead import Letterhead
from core.measure.propose import propose
from core.patient import Patient, Sex
from core.simulation import Condition, SimulatedPatient, simulated_study
from core.simulation.mune_studies import simulated_scan_study
from core.study import Study
from core.trace import Side
from storage.library.protocol_files import shipped_protocol

FIRST_PATIENT = "DEMO-01"
_SCAN = "cmap-scan"
_RELAXED = 0.5  # Of the usual background activity.
_FILLED = "setting", "demo clinic filled"
_BOTH, _RIGHT = (Side.LEFT, Side.RIGHT), (Side.RIGHT,)


@dataclass(frozen=True)
class _Test:
    protocol: str
    days_ago: int = 0
    severity: float = 1.0
    sides: tuple[Side, ...] = _BOTH
    signed: bool = False


@dataclass(frozen=True)
class _Case:
    identifier: str
    name: str
    question: str
    body: SimulatedPatient
    tests: tuple[_Test, ...]


def _tests(*protocols: str) -> tuple[_Test, ...]:
    return tuple(map(_Test, protocols))


_SHOWN = (
    (Condition.ACOUSTIC_NEUROMA, 46, "Tinnitus on the right", (_Test("baep", 371, 0.45, signed=True), _Test("baep"))),
    (Condition.NORMAL, 29, "Dizziness", _tests("baep", "pattern-vep", "median-sep", "tibial-sep", "p300")),
    (
        Condition.MULTIPLE_SCLEROSIS,
        34,
        "Blurred vision; numb leg",
        _tests("baep", "pattern-vep", "median-sep", "median-sep-high-resolution", "tibial-sep"),
    ),
    (Condition.HEARING_LOSS, 58, "Hearing threshold", _tests("abr-threshold")),
    (
        Condition.CARPAL_TUNNEL,
        52,
        "Tingling right hand at night",
        _tests("motor-median", "sensory-median", "motor-ulnar", "sensory-ulnar"),
    ),
    (
        Condition.AXONAL_NEUROPATHY,
        67,
        "Numb feet",
        _tests("motor-fibular", "sensory-sural", "f-wave-tibial", "recruitment"),
    ),
    (Condition.MYASTHENIA, 41, "Weakness with effort", _tests("repetitive-stimulation")),
    (Condition.LEPROUS_NEUROPATHY, 27, "Screening of a contact", _tests("field-screen", "median-four-site")),
    (Condition.MOTOR_NEURON_DISEASE, 61, "Weak hand", (_Test(_SCAN, 180, 0.5, _RIGHT), _Test(_SCAN, 0, 1.0, _RIGHT))),
)
# Groups to train on in the cohort workbench, and to build reference values from.
_COHORTS = (
    (Condition.NORMAL, "Healthy volunteer", 10, ("median-sep-high-resolution", "median-four-site", "baep")),
    (Condition.MULTIPLE_SCLEROSIS, "Multiple sclerosis", 8, ("median-sep-high-resolution", "baep")),
    (Condition.LEPROUS_NEUROPATHY, "Leprosy", 8, ("median-four-site",)),
)


def _cases() -> Iterator[_Case]:
    for number, (condition, age_years, question, tests) in enumerate(_SHOWN, 1):
        height_cm = 164 + 3 * (number % 5)
        body = SimulatedPatient(
            seed=number, condition=condition, age_years=age_years, height_cm=height_cm, noise=_RELAXED
        )
        yield _Case(f"DEMO-{number:02}", condition.value, question, body, tests)
    for group, (condition, question, count, protocols) in enumerate(_COHORTS, 1):
        for member in range(1, count + 1):
            body = replace(SimulatedPatient.drawn(100 * group + member, condition), side=Side.RIGHT)
            tests = tuple(_Test(name, 30 + member, body.severity, _RIGHT) for name in protocols)
            yield _Case(f"DEMO-{body.seed}", f"study group {'ABC'[group - 1]} {member:02}", question, body, tests)


def _patient(case: _Case) -> Patient:
    body = case.body
    return Patient(
        identifier=case.identifier,
        family_name="Simulated",
        given_name=case.name,
        birth_date=date.today() - timedelta(days=round(365.25 * body.age_years) + 40 + body.seed % 200),
        sex=Sex.FEMALE if body.seed % 2 else Sex.MALE,
        height_cm=body.height_cm,
        weight_kg=round(23 * (body.height_cm / 100) ** 2),
        clinical_question=case.question,
        simulated=True,
    )


def _store(clinic: Clinic, patient: Patient, case: _Case, test: _Test, place: int) -> None:
    simulate = simulated_scan_study if test.protocol == _SCAN else simulated_study
    body = replace(case.body, severity=test.severity)
    study = simulate(shipped_protocol(test.protocol), body, test.sides, visit=test.days_ago)
    # From yesterday back, so that a test which the visitor runs today is the latest.
    recorded_at = datetime.combine(date.today() - timedelta(days=test.days_ago + 1), time(9, 10 * place))
    traces = tuple(replace(t, acquisition=replace(t.acquisition, recorded_at=recorded_at)) for t in study.traces)
    study = with_protocol_analyses(clinic, propose(replace(study, recorded_at=recorded_at, traces=traces)), patient)
    stored = studies.create(
        clinic, patient, replace(study, findings="\n".join(review_of(clinic, study, patient).findings))
    )
    if test.signed:
        signing.sign(clinic, [stored], "Demo clinic (simulated)")


def is_filled(clinic: Clinic) -> bool:
    return bool(library.find(clinic, *_FILLED, bool))


def fill(clinic: Clinic, progress: Progress = no_progress) -> None:
    """Goes on where an interrupted call stopped."""
    if letterhead_of(clinic) == Letterhead():
        save_letterhead(clinic, Letterhead(laboratory="Demo clinic", address="All patients are simulated."))
    cases = list(_cases())
    for done, case in enumerate(cases):
        progress(done / len(cases))
        patient = patients.with_identifier(clinic, case.identifier) or patients.save(clinic, _patient(case))
        for place in range(len(studies.of_patient(clinic, patient.id or 0)), len(case.tests)):
            _store(clinic, patient, case, case.tests[place], place)
    library.save(clinic, *_FILLED, True)


def first_study(clinic: Clinic) -> Study | None:
    """The one to show a newcomer."""
    patient = patients.with_identifier(clinic, FIRST_PATIENT)
    entries = studies.of_patient(clinic, patient.id or 0) if patient else []
    return studies.load(clinic, entries[0].id) if entries else None
