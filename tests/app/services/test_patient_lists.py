"""Patient lists as hospital systems and people write them."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.records import patients
from core.errors import DawsonError
from core.patient import Patient, Sex
from storage.exports.spreadsheet import xlsx_bytes
from storage.tables.patient_list import read_patient_list
from tests.support.files import write_table

SPELLINGS = {
    **dict.fromkeys(("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%d-%b-%Y", "%B %d, %Y", "%Y-%m-%d 00:00:00")),
    "%d/%m/%Y": True,
    "%d.%m.%Y": True,
    "%m/%d/%Y": False,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lists")


@given(st.lists(st.dates(date(1920, 1, 1), date(2024, 1, 1)), min_size=1, max_size=4), st.sampled_from(list(SPELLINGS)))
def test_dates_in_any_spelling(folder, days, spelling):
    rows = [["ID", "Date of birth"], *([f"T-{n}", day.strftime(spelling)] for n, day in enumerate(days))]
    listed = read_patient_list(write_table(folder / "a.csv", rows, ";"), day_first=SPELLINGS[spelling])
    assert [patient.birth_date for patient in listed.patients.values()] == days


def test_a_workbook_with_a_title_other_units_and_whole_names(tmp_path):
    headings = ["MRN", "Name", "DOB", "Gender", "Height (in)", "Weight (lb)", "Ward"]
    row = ["007", "Tëst, Ann", date(1980, 3, 4), "F", 65, 132, "B"]
    (path := tmp_path / "a.xlsx").write_bytes(
        xlsx_bytes([["Tuesday's clinic", *[None] * 6], headings, row, row], "List")
    )
    listed = read_patient_list(path)
    details = {"birth_date": date(1980, 3, 4), "sex": Sex.FEMALE, "height_cm": 165.1, "weight_kg": 59.9}
    assert listed.patients == {3: Patient(identifier="007", family_name="Tëst", given_name="Ann", **details)}
    assert listed.warnings == ("Columns that were left out: “Ward”.",)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["", "Test", "1980-01-01", "F", 170], "Line 3: Enter the patient's ID"),
        (["t-1", "Other", "1980-01-01", "F", 170], "Lines 2 and 3 give ID t-1"),
        (["1.23457E+11", "Test", "1980-01-01", "F", 170], "rounded the ID on line 3"),
        (["T-2", "Test", "1980-02-30", "F", 170], "Line 3 has “1980-02-30”"),
        (["T-2", "Test, Two", "1980-01-01", "F", 170], "Line 3 has more cells"),
        (["T-2", "Test", "2980-01-01", "F", 170], "in the future"),
        (["T-2", "Test", "1980-01-01", "2", 170], "“2” as the sex"),
        (["T-2", "Test", "1980-01-01", "F", 67], "inches"),
    ],
)
def test_a_row_that_cannot_be_right_is_named(tmp_path, row, words):
    rows = [["ID", "Surname", "Born", "Sex", "Height"], ["T-1", "Test", "1980-01-01", "M", 180], row]
    with pytest.raises(DawsonError, match=words):
        read_patient_list(write_table(tmp_path / "a.csv", rows))


def test_what_is_ambiguous_is_asked_and_no_record_is_changed(dawson, clinic, patient, tmp_path):
    rows = [["ID", "Surname", "Born"], ["T-1", "Other", "03/04/1975"], ["T-2", "Тестова", "05/06/1990"]]
    words = ["import-patients", write_table(tmp_path / "a.csv", rows, ";", "cp1251"), "--db", tmp_path / "clinic.db"]
    for option, answer in (("--encoding", "cp1251"), ("--dates", "day-first")):
        code, _, error = dawson(*words)
        assert (code, option in error, len(patients.search(clinic))) == (2, True, 1)
        words += [option, answer]

    code, out, error = dawson(*words)

    added = patients.with_identifier(clinic, "T-2")
    assert (code, out) == (0, "Registered 1 patient; 1 had a record already.\n")
    assert (added.family_name, added.birth_date) == ("Тестова", date(1990, 6, 5))
    assert "the ID belongs to Test, Patient" in error
    assert patients.load(clinic, patient.id) == patient
