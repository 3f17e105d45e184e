"""The demo clinic: simulated patients, normal and abnormal, in a database of their own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import groupby

from app.records import examinations, library, patients, studies
from app.records.clinic import Action, Clinic
from app.services import signing
from app.services.analysing import run_analysis, with_analysis, with_protocol_analyses
from app.services.demo_models import add_models
from app.services.demo_studies import demo_study
from app.services.monitoring import with_rules
from app.services.reporting import letterhead_of, save_letterhead
from core.analyses.cohort.cases import Group
from core.analysis import Progress, no_progress
from core.anatomy.limbs import limb_name
from core.display.letterhead import Letterhead
from core.examination import Examination
from core.measure.propose import propose
from core.patient import ANIMAL_RESEARCH, Patient, Sex
from core.planning.plan import covering
from core.simulation import Condition, SimulatedPatient
from core.simulation.hearing_search import simulated_search
from core.simulation.operation import simulated_operation
from core.study import Study
from core.trace import Side
from storage.library.anatomy_files import shipped_anatomy
from storage.library.protocol_files import shipped_protocol

FIRST_PATIENT = "DEMO-05"
_SCAN, _MONITORED = "cmap-scan", "monitor-spine"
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
    method: str = ""  # The analysis that it is recorded for, where its protocol runs none.


@dataclass(frozen=True)
class _Case:
    identifier: str
    name: str
    question: str
    body: SimulatedPatient
    tests: tuple[_Test, ...]
    group: Group | None = None  # In the cohort workbench.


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
    (
        Condition.MYASTHENIA,
        41,
        "Weakness with effort",
        (_Test("repetitive-stimulation"), _Test("emg", sides=_RIGHT, method="jitter")),
    ),
    (Condition.LEPROUS_NEUROPATHY, 27, "Screening of a contact", _tests("field-screen", "median-four-site")),
    (Condition.MOTOR_NEURON_DISEASE, 61, "Weak hand", (_Test(_SCAN, 180, 0.5, _RIGHT), _Test(_SCAN, 0, 1.0, _RIGHT))),
)
# The research methods.
_TRIED = (
    ("R1", Condition.NORMAL, "nerve array", "Conduction along the forearm", "nerve-array", ""),
    ("R2", Condition.MOTOR_NEURON_DISEASE, "incremental count", "Weak hand", "motor-unit-count", ""),
    ("R3", Condition.NORMAL, "research animal", "Cord flow under cooling", "blood-flow", ""),
    ("R4", Condition.MOTOR_NEURON_DISEASE, "motor unit index", "Weak hand", "waveform", "munix"),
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
    for seed, (code, condition, name, question, protocol, method) in enumerate(_TRIED, 91):
        body = SimulatedPatient(seed=seed, condition=condition, severity=0.5, noise=_RELAXED)
        yield _Case(f"DEMO-{code}", name, question, body, (_Test(protocol, 0, body.severity, _RIGHT, method=method),))
    body = SimulatedPatient(seed=3, condition=Condition.CONDUCTIVE_LOSS, age_years=0.2, height_cm=60, noise=_RELAXED)
    yield _Case("DEMO-H1", "infant, conductive loss", "Failed hearing screen", body, _tests("abr-threshold"))
    body = SimulatedPatient(seed=2, age_years=17)
    yield _Case("DEMO-M1", "spinal operation", "Monitoring during scoliosis surgery", body, _tests(_MONITORED))
    body = SimulatedPatient(seed=2, condition=Condition.FOCAL_LESION, place="C7", anatomy=shipped_anatomy())
    tests = tuple(_Test(name, sides=_RIGHT) for name in ("sensory-median", "motor-median", "emg"))
    yield _Case("DEMO-10", "C7 radiculopathy", "Cervical radiculopathy?", body, tests)
    for group, (condition, question, count, protocols) in enumerate(_COHORTS, 1):
        role = Group.NORMAL if condition is Condition.NORMAL else Group.ABNORMAL
        for member in range(1, count + 1):
            body = replace(SimulatedPatient.drawn(100 * group + member, condition), side=Side.RIGHT)
            tests = tuple(_Test(name, 30 + member, body.severity, _RIGHT) for name in protocols)
            yield _Case(f"DEMO-{body.seed}", f"study group {'ABC'[group - 1]} {member:02}", question, body, tests, role)


def _patient(case: _Case) -> Patient:
    body = case.body
    if case.tests[0].protocol == ANIMAL_RESEARCH:
        return Patient(identifier=case.identifier, family_name="Simulated", given_name=case.name, simulated=True)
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


def _study(clinic: Clinic, patient: Patient, case: _Case, test: _Test, began_at: datetime) -> Study:
    if test.protocol == _MONITORED:
        return simulated_operation(
            case.body, with_rules(clinic, Study(protocol=shipped_protocol(_MONITORED))), began_at
        )
    protocol, body = shipped_protocol(test.protocol), replace(case.body, severity=test.severity)
    if body.age_years < 1:
        study = simulated_search(protocol, body)
    else:
        study = demo_study(protocol, body, test.sides, test.days_ago, test.method)
    traces = tuple(replace(t, acquisition=replace(t.acquisition, recorded_at=began_at)) for t in study.traces)
    study = with_protocol_analyses(clinic, propose(replace(study, recorded_at=began_at, traces=traces)), patient)
    return with_analysis(study, run_analysis(clinic, study, test.method, {}, patient=patient)) if test.method else study


def _examine(clinic: Clinic, patient: Patient, case: _Case, tests: Sequence[_Test]) -> None:
    """All of it or nothing."""
    # From yesterday back, so that an examination which the visitor begins today is the latest.
    began_at = datetime.combine(date.today() - timedelta(days=tests[0].days_ago + 1), time(9))
    own = [_study(clinic, patient, case, test, began_at + timedelta(minutes=10 * n)) for n, test in enumerate(tests)]
    limbs = {limb_name(study.protocol.nerve, side) for study in own for side in study.sides} - {""}
    examination = Examination(
        began_at=began_at,
        question=case.question,
        history=f"Simulated patient: {case.body.condition}.",
        temperatures_c=dict.fromkeys(limbs, case.body.temperature_c),
        tests=tuple(
            sorted(
                covering(Examination(), own).tests,
                key=lambda test: (test.heading, not test.heading and test.side is Side.LEFT),
            )
        ),
        impression="Simulated data, signed to show a finished report." if tests[0].signed else "",
    )
    with clinic.acting(Action.CHANGE) as transaction:
        number = examinations.begin_within(transaction, patient, examination).id
        stored = [studies.file_under(transaction, patient, study, "New study", number) for study in own]
    if tests[0].signed:
        signing.sign(clinic, stored, "Demo clinic (simulated)")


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
        visits = [list(tests) for _, tests in groupby(case.tests, key=lambda test: test.days_ago)]
        for tests in visits[len(examinations.listed(clinic, patient.id)) :]:
            _examine(clinic, patient, case, tests)
    add_models(clinic, {case.identifier: case.group for case in cases if case.group})
    library.save(clinic, *_FILLED, True)


def first_examination(clinic: Clinic) -> int | None:
    """The number of the one to show a newcomer."""
    patient = patients.with_identifier(clinic, FIRST_PATIENT)
    entries = examinations.listed(clinic, patient.id) if patient else []
    return entries[0].id if entries else None
