"""Registering and finding patients, and storing their studies."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from app.records import examinations, patients, studies
from core.errors import DawsonError, FieldError
from core.patient import Patient, Sex
from core.trace import Acquisition
from storage.database.failures import ConflictError
from tests.support.databases import both_engines, contents, register, run_sql
from tests.support.examples import baep_study, baep_trace


def found(clinic, text, **options):
    return [patient.identifier for patient in patients.search(clinic, text, **options)]


@both_engines
def test_every_detail_of_a_patient_survives_a_restart(clinic, room):
    details = {"sex": Sex.OTHER, "height_cm": 171.3, "weight_kg": 64.05, "referrer": "Ward <b>&"}
    texts = {"clinical_question": "Τεστ; 'x'); DROP TABLE patients;--", "notes": "Тест\n試験 100%"}
    saved = register(clinic, "T-1", **details, **texts)

    assert patients.load(room(), saved.id) == saved
    assert (details | texts).items() <= vars(saved).items()


def test_an_impossible_detail_is_refused_by_its_field(clinic):
    wrong = {
        "identifier": " ",
        "family_name": "x" * 201,
        "birth_date": date.today() + timedelta(days=1),
        "height_cm": 1.68,
        "weight_kg": float("nan"),
        "notes": "pasted\x00",
        "given_name": "\udcff",
    }
    for field, value in wrong.items():
        with pytest.raises(FieldError) as refusal:
            patients.save(clinic, Patient(**{"identifier": "T-1", field: value}))
        assert refusal.value.field == field
    assert patients.search(clinic, archived=True) == []


@both_engines
def test_search_ignores_case_and_accents_and_takes_typed_signs_literally(clinic):
    register(clinic, "T-20431", "Tëst-Müller", "Åsa")
    register(clinic, "T-204", "O'Test", "Łukasz Éloi")
    register(clinic, "G/7", "Δοκιμή", "Тест")
    expected = {
        "MULL": ["T-20431"],
        "asa test": ["T-20431"],
        "Tëst-Müller, Åsa": ["T-20431"],
        "otest": ["T-204"],
        "o’test luk": ["T-204"],
        "eloi": ["T-204"],
        "δοκιμη": ["G/7"],
        "ТЕС": ["G/7"],
        "431": ["T-20431"],
        "t-204": ["T-204", "T-20431"],
        "g/7": ["G/7"],
        "test": ["T-204", "T-20431"],
        "asa eloi": [],
        "%": [],
        "_": [],
        "' OR 1=1 --": [],
    }
    assert {text: found(clinic, text) for text in expected} == expected
    assert len(found(clinic, "")) == 3
    assert len(found(clinic, "t", limit=1)) == 1
    with pytest.raises(DawsonError, match="a character that cannot be stored"):
        found(clinic, "\udcff")


def test_search_follows_a_change_of_name_and_id(clinic, patient):
    patients.save(clinic, replace(patient, family_name="Renamed", identifier="X-9"))
    assert (found(clinic, "test"), found(clinic, "T-1"), found(clinic, "renamed")) == ([], [], ["X-9"])


def test_an_archived_patient_is_hidden_but_keeps_their_id_and_studies(clinic, patient, draft):
    patients.save(clinic, replace(patient, archived=True))

    assert found(clinic, "") == found(clinic, "T-1") == examinations.waiting_for_review(clinic) == []
    assert found(clinic, "test", archived=True) == ["T-1"]
    assert [entry.id for entry in studies.of_patient(clinic, patient.id)] == [draft.id]
    with pytest.raises(FieldError, match=r"already belongs to Test, Patient \(archived\)"):
        register(clinic, "t-1")


@both_engines
def test_a_likely_duplicate_is_a_namesake_or_a_near_one_born_on_the_same_day(clinic, patient):
    def is_suspected(family_name, given_name, birth_date):
        new = Patient(identifier="N", family_name=family_name, given_name=given_name, birth_date=birth_date)
        return patients.likely_duplicates(clinic, new) == [patient]

    assert is_suspected("TËST", "patient", None)
    assert is_suspected("Patient", "Test", patient.birth_date)
    assert is_suspected("Tesst", "Patiant", patient.birth_date)
    assert not is_suspected("Test", "Patient", date(1950, 1, 1))
    assert not is_suspected("Sample", "Other", patient.birth_date)
    assert patients.likely_duplicates(clinic, patient) == []


@both_engines
def test_of_two_edits_to_a_patient_the_later_is_refused(clinic, room, patient):
    patients.save(room(), replace(patient, height_cm=170))
    with pytest.raises(ConflictError):
        patients.save(clinic, replace(patient, notes="Late"))
    assert patients.load(clinic, patient.id).height_cm == 170


@both_engines
def test_traces_come_back_bit_for_bit_with_their_settings(clinic, room, patient):
    awkward = np.array([-0.0, 5e-324, 1.7976931348623157e308, 0.1 + 0.2])
    settings = Acquisition(sweeps=3, rejected=2, notch=False, stimulus="click", pulse_ms=0.1, details={"µ": "≥"})
    arrays = {"samples": awkward, "halves": [awkward, -awkward], "single_sweeps": np.arange(12).reshape(4, 3).T / 7}
    trace = replace(baep_trace(), site="wrist", rate_hz=24414.0625, acquisition=settings, **arrays)
    stored = studies.create(clinic, patient, baep_study().with_traces([trace]))

    loaded = studies.load(room(), stored.id)

    assert contents(loaded) == contents(stored)
    assert loaded.traces[-1].samples.tobytes() == awkward.tobytes()
    assert not loaded.traces[-1].samples.flags.writeable


def test_an_edit_stores_no_wave_twice(clinic, draft):
    studies.save(clinic, replace(draft, findings="Edited"), "Edit")
    assert run_sql(clinic, "SELECT count(*) FROM waves") == [(4,)]


@both_engines
def test_a_patient_s_studies_are_listed_by_date(clinic, patient):
    study = baep_study()
    for day in (2, 9, 5):
        studies.create(clinic, patient, replace(study, uid=str(day), recorded_at=datetime(2020, 1, day)))
    assert [entry.recorded_at.day for entry in studies.of_patient(clinic, patient.id)] == [9, 5, 2]
    for number in (0, 4, 10**30):
        with pytest.raises(DawsonError, match="There is no study number"):
            studies.load(clinic, number)


@both_engines
def test_a_study_that_is_refused_leaves_no_new_patient_behind(clinic, draft):
    with pytest.raises(DawsonError, match="already here"):
        studies.create(clinic, Patient(identifier="T-2"), draft)
    assert found(clinic, "") == ["T-1"]


def test_a_copy_without_its_sweeps_cannot_be_stored(clinic, draft):
    [(_, light)] = studies.load_many(clinic, [draft.id])
    with pytest.raises(DawsonError, match="for reading only"):
        studies.save(clinic, light, "Edit")
