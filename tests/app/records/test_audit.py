"""The audit log, and what verifying finds."""

import hashlib
import json
from dataclasses import replace

import pytest

from app.records import history, patients, studies, upkeep
from app.records.clinic import Action
from app.services import printing, signing
from app.services.export_formats import format_for
from app.services.exporting import export
from storage.database import studies as stored
from storage.database.failures import DamagedError, StorageError
from tests.support.databases import both_engines, run_sql


def drop_the_guard(clinic):
    if clinic.database.path:
        run_sql(clinic, "DROP TRIGGER audit_log_no_update", "DROP TRIGGER audit_log_no_delete")
    else:
        run_sql(clinic, "DROP TRIGGER audit_log_no_change ON audit_log")


@both_engines
def test_the_log_tells_who_viewed_changed_signed_printed_and_exported_what(clinic, patient, draft, staff, tmp_path):
    staff("technician")
    patients.view(clinic, patient.id)
    edited = studies.save(clinic, studies.load(clinic, draft.id), "Place V")
    staff("physician")
    signed = signing.sign(clinic, [edited])
    with printing.logging_output(clinic, Action.PRINT, "Print report", signed):
        pass
    export(clinic, [draft.id], format_for(path := tmp_path / "out.dawson"), path)

    lines = history.lines(clinic, patient_id=patient.id)[::-1]

    assert [(line.entry.who, line.entry.action, line.entry.what, line.entry.study_id) for line in lines[3:]] == [
        ("technician", "view", "Open patient", None),
        ("technician", "view", "Open study", draft.id),
        ("technician", "change", "Place V", draft.id),
        ("physician", "sign", "Sign version 1 as Test physician", draft.id),
        ("physician", "print", "Print report (version 1)", draft.id),
        ("physician", "export", "Export archive (version 1)", draft.id),
    ]
    assert {line.patient for line in lines} == {"Test, Patient (T-1)"}
    assert len(history.lines(clinic, study_id=draft.id, action=Action.VIEW)) == 1
    assert len(history.lines(clinic, study_id=draft.id, text="TECHN place")) == 1
    assert history.lines(clinic, study_id=draft.id, text="%") == []


def test_the_log_names_the_fields_that_changed_and_never_their_values(clinic, patient):
    patients.save(clinic, replace(patient, family_name="Renamed", height_cm=171))
    assert history.lines(clinic)[0].entry.what == "Edit patient: family name, height cm"


def test_the_chain_can_be_checked_from_the_command_s_output_as_the_manual_says(clinic, location, draft, dawson):
    digest = upkeep.verify(clinic).audit_digest
    fields = ("number", "at", "who", "workstation", "action", "what", "patient_id", "study_id", "seal")
    previous = ""
    for entry in json.loads(dawson("audit", "--json", "--db", location)[1])["entries"]:
        previous = hashlib.sha256(json.dumps([previous, *map(entry.get, fields)]).encode()).hexdigest()
    assert previous == digest


@both_engines
def test_the_log_is_append_only_and_an_altered_one_is_found_out(clinic, draft):
    for _ in range(4):
        studies.load(clinic, draft.id)
    damage = {
        "UPDATE audit_log SET who = 'another' WHERE number = 1": "Entry 1 of the audit log has been altered.",
        "DELETE FROM audit_log WHERE number = 3": "The audit log lacks entries before number 4.",
        "DELETE FROM audit_log WHERE number = 7": "The audit log ends at entry 6, which is not the last one",
    }
    for statement in damage:
        with pytest.raises(StorageError, match="append-only"):
            run_sql(clinic, statement)
    assert upkeep.verify(clinic).faults == ()

    drop_the_guard(clinic)
    run_sql(clinic, *damage)

    for fault, expected in zip(upkeep.verify(clinic).faults, damage.values(), strict=True):
        assert fault.startswith(expected)


@both_engines
def test_damage_to_a_report_a_study_or_a_trace_is_found_and_never_shown(clinic, draft):
    [signed] = signing.sign(clinic, [draft], "Test Physician")
    found = upkeep.verify(clinic)
    assert (found.faults, found.patients, found.studies, found.waves, found.signed_versions) == ((), 1, 1, 4, 1)

    run_sql(clinic, "UPDATE signed_versions SET pdf = substr(pdf, 2)")
    assert "Signed version 1 of study 1 is damaged" in upkeep.verify(clinic).faults[0]
    with pytest.raises(DamagedError):
        printing.report(clinic, [signed])

    run_sql(clinic, "UPDATE waves SET samples = substr(samples, 9) WHERE digest = (SELECT min(digest) FROM waves)")
    assert upkeep.verify(clinic).faults[0] == "1 of the stored waves of study 1 no longer match their checksums."
    with pytest.raises(DamagedError, match="A trace of study 1"):
        studies.load(clinic, draft.id)

    run_sql(clinic, "UPDATE studies SET document = replace(document, 'left', 'right')")
    with pytest.raises(DamagedError, match="Study 1 is damaged"):
        studies.load(clinic, draft.id)


def test_a_signed_study_that_was_rewritten_with_a_fitting_checksum_is_found_out(clinic, draft):
    [signed] = signing.sign(clinic, [draft], "Test Physician")
    with clinic.database.transaction() as connection:
        stored.update(connection, replace(signed, interpretation="Altered."))
    assert upkeep.verify(clinic).faults == ("Study 1 differs from what was signed.",)


@pytest.mark.parametrize(
    "damage",
    [
        "patients SET birth_date = '19?0-03-27'",
        "patients SET sex = 'fem?le'",
        "studies SET recorded_at = '2?'",
        "studies SET state = 'dr?ft'",
    ],
)
def test_a_damaged_cell_is_found_and_told_in_plain_words(clinic, patient, draft, damage):
    run_sql(clinic, f"UPDATE {damage}")
    assert "is damaged" in upkeep.verify(clinic).faults[0]
    with pytest.raises(DamagedError):
        studies.of_patient(clinic, patients.search(clinic)[0].id)
