"""Ordinary use never destroys a database, a backup or a recording."""

import subprocess
import sys
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import pytest

from app.records import encrypting, history, patients, studies, unsaved, upkeep
from core.errors import DawsonError
from core.patient import Patient
from storage.database import sqlite_file
from tests.support.databases import PASSPHRASE, register
from tests.support.examples import baep_study

_OTHER_PROCESS = """
import sys
from app.records import patients
from app.records.clinic import Clinic
from core.patient import Patient
clinic = Clinic(sys.argv[1], sys.argv[2])
patients.save(clinic, Patient(identifier=sys.argv[3]))
clinic.close()
"""


@pytest.mark.parametrize("secret", ["", PASSPHRASE], ids=["plain", "encrypted"])
def test_the_database_survives_its_own_process_opening_its_files(clinic, location, patient, room, secret):
    if secret:
        encrypting.encrypt(clinic, secret)
    for turn in range(2):
        for file in (Path(location), *sqlite_file.companions(Path(location))):
            with suppress(FileNotFoundError):
                file.read_bytes()  # As a file dialog does.
        subprocess.run([sys.executable, "-c", _OTHER_PROCESS, location, secret, f"other {turn}"], check=True)
        register(clinic, f"own {turn}")
    clinic.close()

    with closing(room(location, secret)) as reopened:
        assert upkeep.verify(reopened).faults == ()
        assert len(patients.search(reopened)) == 5


@pytest.fixture
def recording(tmp_path):
    rows = "".join(f"{n / 25},{n % 7}\n" for n in range(400))
    (path := tmp_path / "left.csv").write_text(f"time (ms),L run 1 (uV)\n{rows}")
    return path


def test_no_output_replaces_a_recording_a_database_or_a_backup(clinic, location, draft, recording, dawson, tmp_path):
    backup = upkeep.back_up(clinic, tmp_path / "backup.pdf")
    (disguised := tmp_path / "recording.pdf").write_bytes(recording.read_bytes())
    (link := tmp_path / "link.pdf").symlink_to(location)
    kept = {path: path.read_bytes() for path in (recording, backup, disguised)}

    for target in (*kept, location, link, f"{location}-wal", f"{location}-journal"):
        assert dawson("report", 1, "-o", target, "--db", location)[0] == 2
        assert dawson("measure", disguised, "--protocol", "baep", "--pdf", target)[0] == 2
    assert dawson("export", 1, "--format", "traces", "-o", recording, "--db", location)[0] == 2
    assert dawson("backup", f"{location}-journal", "--db", location)[0] == 2
    with pytest.raises(DawsonError, match="was not replaced"):
        unsaved.write_elsewhere(clinic, patients.load(clinic, draft.patient_id), draft, backup)

    assert {path: path.read_bytes() for path in kept} == kept
    assert upkeep.verify(clinic).faults == ()
    assert not [line for line in history.lines(clinic) if line.entry.action == "export"]


@pytest.mark.parametrize("name", ["a.pdf", "a.csv", "a.xlsx", "a.edf", "a.png", "a.svg", "a.dawson", "a.dcm", "a.json"])
def test_an_earlier_output_of_the_same_kind_is_replaced(location, draft, dawson, tmp_path, name):
    assert [dawson("export", 1, "-o", tmp_path / name, "--db", location)[0] for _ in range(2)] == [0, 0]


def test_a_recording_is_recovered_under_a_patient_whose_id_was_corrected(clinic, draft):
    mistyped = patients.save(clinic, Patient(identifier="WRONG"))
    unsaved.keep(clinic, mistyped, baep_study())
    corrected = patients.save(clinic, replace(mistyped, identifier="RIGHT"))
    register(clinic, "WRONG")

    recovered = unsaved.recover(clinic, unsaved.waiting(clinic)[0])

    assert [entry.id for entry in studies.of_patient(clinic, corrected.id)] == [recovered.id]
    assert len(patients.search(clinic)) == 3
