"""python -m tests.released.make writes this version's database, study archive and unsaved recording.

Run it before each release that changes what is stored. The folder of a released format is never made again.
"""

import hashlib
import json
import lzma
import os
import shutil
import tempfile
from contextlib import closing
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from unittest import mock

import numpy as np

from app.records import accounts, corrections, examinations, patients, studies, transfer, unsaved
from app.records.clinic import Clinic, Role
from app.services import cohorts, following_up, models, protocols, reference_sets, signing, starting_lists
from app.services.analysing import run_analysis, with_analysis, with_protocol_analyses
from app.services.reporting import save_letterhead, save_template
from core.analyses.cohort.cases import Group
from core.analyses.cohort.evaluation import evaluate
from core.analyses.cohort.features import Templates
from core.analyses.cohort.of_studies import cohort_of, standard_wave_of, tree_reference_of
from core.display.letterhead import Letterhead, ReportTemplate
from core.examination import Examination, PlannedTest, Precaution
from core.measure.propose import propose
from core.patient import Patient, Sex
from core.processing.operations import smoothed, with_processed
from core.simulation import Condition, SimulatedPatient, simulated_study
from core.simulation.mune_studies import simulated_scan_study
from core.simulation.needle_studies import simulated_needle_study
from core.simulation.operation import simulated_operation
from core.statistics.discriminants import Costs
from core.study import ImportedFile, StepRecord, Study
from core.trace import Side
from core.view import View
from storage.database import schema
from storage.documents.archive import archive_bytes
from storage.library.protocol_files import shipped_protocol
from tests.released.fields import FIELDS, stored_fields

LOGIN, PASSWORD = "test", "a test password"
DATABASE, ARCHIVE, UNSAVED, FACTS = "clinic.db.xz", "studies.dawson", f"recording{unsaved.SUFFIX}", "facts.json"
_RIGHT = (Side.RIGHT,)


def _digest(*parts):
    return hashlib.sha256(b"".join(part if isinstance(part, bytes) else part.tobytes() for part in parts)).hexdigest()


def facts_of(whole):
    """What every later release must still find in a study."""
    study = whole.study
    return {
        "patient": [whole.patient.identifier, whole.patient.name, str(whole.patient.birth_date)],
        "study": [study.protocol.title, study.state, study.interpretation, whole.amendment_reason],
        "samples": _digest(
            *(t.samples for t in study.traces), *(c for d in study.datasets for c in d.columns.values())
        ),
        "markers": [f"{m.response.side} {m.name} {m.latency_ms and round(m.latency_ms, 6)}" for m in study.markers],
        "analyses": [analysis.result.title for analysis in study.analyses],
        "versions": [[v.study.signature.signer, v.study.signature.reason, _digest(v.pdf)] for v in whole.versions],
    }


def _patient(number):
    return Patient(identifier=f"SIM-{number}", family_name="Simulated", given_name=f"Ήρα Ж {number}", simulated=True)


def _study(protocol, year=2025, sides=_RIGHT, seed=1, condition=Condition.NORMAL):
    study = simulated_study(shipped_protocol(protocol), SimulatedPatient.drawn(seed, condition), sides)
    return propose(replace(study, recorded_at=datetime(year, 3, 3, 9)))


def _add_studies(clinic):
    details = {"birth_date": date(1980, 3, 27), "sex": Sex.FEMALE, "height_cm": 168.0, "weight_kg": 61.5}
    patient = patients.save(clinic, replace(_patient(1), referrer="Test ward", notes="Simulated", **details))
    signing.sign(clinic, [studies.create(clinic, patient, replace(_study("baep", 2024), interpretation="Signed."))])

    study = _study("baep", sides=tuple(Side), condition=Condition.ACOUSTIC_NEUROMA)
    study = propose(with_processed(study, study.traces[:1], smoothed))
    study = study.with_marker(replace(study.markers[0], by_person=True))
    spectra = run_analysis(clinic, study, "baep-spectra", {}, patient=patient)
    study = with_analysis(study, replace(spectra, in_report=False))
    past = following_up.history_of(clinic, patient, study)
    study = following_up.with_follow_up(study, past.earlier[0], past, list(past.courses)[:2])
    study = replace(study, view=View(uv_per_div=0.2, ms_per_div=1.0), files=(ImportedFile("simulated.csv", "0" * 64),))
    [signed] = signing.sign(clinic, [studies.create(clinic, patient, study)])
    signing.sign(clinic, [replace(signing.amend(clinic, signed, "A test of amending"), interpretation="Amended.")])

    duplicate = patients.save(clinic, _patient(2))
    [signed] = signing.sign(clinic, [studies.create(clinic, duplicate, _study("motor-median"))])
    signing.amend(clinic, signed, "An amendment that is still open")
    patient = corrections.merge(clinic, patient, duplicate)

    scan = simulated_scan_study(shipped_protocol("cmap-scan"), SimulatedPatient(seed=1), _RIGHT)
    scan = with_protocol_analyses(clinic, propose(scan), patient)
    # Its single sweeps would take megabytes.
    runs = (replace(run, columns={name: c for name, c in run.columns.items() if c.ndim == 1}) for run in scan.datasets)
    studies.create(clinic, patient, replace(scan, datasets=tuple(runs)))

    study = _study("sensory-median")
    first = replace(study.traces[0], single_sweeps=np.array([study.traces[0].samples] * 3))
    steps = (StepRecord(step="Test step", side=Side.LEFT, skipped_because="A test"),)
    study = studies.create(clinic, _patient(3), replace(study.with_traces([first]), in_progress=True, steps=steps))
    patients.save(clinic, replace(patients.load(clinic, study.patient_id), archived=True))
    corrections.erase(clinic, patients.save(clinic, _patient(4)))


def _add_examination(clinic):
    patient = patients.save(clinic, replace(_patient(6), given_name="Examined", height_cm=170.0))
    examination = Examination(
        began_at=datetime(2025, 3, 3, 9),
        question="Carpal tunnel syndrome?",
        history="Simulated.",
        precautions=(Precaution.ANTICOAGULANTS,),
        temperatures_c={"right arm": 33.0},
        tests=(replace(PlannedTest.of(shipped_protocol("sensory-ulnar"), Side.LEFT), skipped_because="A test"),),
        impression="Simulated.",
    )
    examinations.begin(clinic, patient, examination)
    own = [_study(name, condition=Condition.CARPAL_TUNNEL) for name in ("motor-median", "sensory-median")]
    body, began_at = SimulatedPatient(seed=1, condition=Condition.MOTOR_NEURON_DISEASE), examination.began_at
    needle = simulated_needle_study(shipped_protocol("emg"), body, ["Deltoid"], Side.RIGHT)
    slight = tuple(trace for trace in needle.traces if trace.id in {unit.clip for unit in needle.muscles[0].units})
    own.append(replace(needle, traces=slight, recorded_at=began_at))
    own.append(
        simulated_operation(body, Study(protocol=shipped_protocol("monitor-baep"), recorded_at=began_at), began_at, 6)
    )
    search = _study("abr-threshold")
    own.append(propose(replace(search, traces=search.traces[:2])))
    signing.sign(clinic, [studies.create(clinic, patient, study) for study in own])


def _cohort(clinic, protocol, *conditions):
    cases = enumerate(condition for condition in conditions for _ in range(6))
    records = [(_patient(100 + n), _study(protocol, seed=n, condition=condition)) for n, condition in cases]
    source = cohort_of(records, Templates())
    groups = {case.key: Group.NORMAL if n < 6 else Group.ABNORMAL for n, case in enumerate(source.cohort.cases)}
    return replace(source, cohort=cohorts.regroup(clinic, source.cohort, groups))


def _add_library(clinic):
    save_letterhead(clinic, Letterhead(laboratory="Test laboratory", address="All patients are simulated."))
    save_template(clinic, ReportTemplate(left_out=("sources",)))
    starting_lists.save_list(clinic, replace(starting_lists.all_lists(clinic)[0], title="Own list"))
    accounts.set_policy(clinic, accounts.AccessPolicy(idle_minutes=15))
    protocols.save_protocol(clinic, replace(shipped_protocol("baep"), name="own", title="Own BAEP"), is_new=True)
    reference_sets.save_set(clinic, replace(reference_sets.sets_in_use(clinic, "baep")[0], title="Own limits"))
    wave, _ = standard_wave_of(_cohort(clinic, "median-sep-high-resolution", Condition.NORMAL))
    tree, _ = tree_reference_of(_cohort(clinic, "median-four-site", Condition.NORMAL))
    cohort = _cohort(clinic, "baep", Condition.NORMAL, Condition.MULTIPLE_SCLEROSIS).cohort
    for model in (wave, tree, evaluate(cohort, cohort.common_features()[:2], "bayes", Costs()).classifier):
        models.save_model(clinic, model, "Test model")


def make(folder, scratch):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    with closing(Clinic(scratch / "clinic.db")) as clinic:
        accounts.add(clinic, accounts.Account(LOGIN, "Test Physician", frozenset(Role)), PASSWORD)
        _add_library(clinic)
        _add_studies(clinic)
        _add_examination(clinic)
        wholes = [transfer.export_study(clinic, number) for number in sorted(e.id for e in studies.of_protocol(clinic))]
        unsaved.write_elsewhere(clinic, _patient(5), _study("sensory-sural"), folder / UNSAVED)
    (folder / DATABASE).write_bytes(lzma.compress((scratch / "clinic.db").read_bytes()))
    (folder / ARCHIVE).write_bytes(archive_bytes(wholes))
    (folder / FIELDS).write_text("\n".join(stored_fields()) + "\n")
    (folder / FACTS).write_text(json.dumps({whole.study.uid: facts_of(whole) for whole in wholes}, indent=1) + "\n")


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as home,
        mock.patch.dict(os.environ, DAWSON_HOME=home, LOGNAME="test"),
        mock.patch("platform.node", return_value="test-room"),
    ):
        make(made := Path(__file__).with_name(schema.REVISION), Path(home))
    print(*(f"{path.name}: {path.stat().st_size // 1000} kB" for path in sorted(made.iterdir())), sep="\n")
