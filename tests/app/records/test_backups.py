"""Backing up, verifying, restoring and encrypting."""

import json
import os
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from app.records import encrypting, history, patients, restoring, settings, studies, unsaved, upkeep
from app.records.locations import data_folder
from core.errors import CancelledError, DawsonError, FieldError, MissingExtraError
from storage.database import backups
from storage.database.backups import BackupKind
from storage.database.failures import SecretNeededError
from tests.support.databases import PASSPHRASE, both_engines, contents, files_holding, fill_the_disk, register
from tests.support.examples import baep_study


def identifiers(clinic):
    return sorted(patient.identifier for patient in patients.search(clinic))


@both_engines
def test_a_backup_is_one_file_that_opens_as_a_database(clinic, room, location, draft, dawson, tmp_path):
    code, printed, _ = dawson("backup", "--db", location)
    backup = Path(printed.strip())

    assert (code, list(backup.parent.iterdir())) == (0, [backup])
    assert json.loads(dawson("verify", backup, "--json")[1])["waves"] == 4
    assert contents(studies.load(room(backup), draft.id)) == contents(draft)
    assert "never replaces a file" in dawson("backup", backup, "--db", location)[2]


def test_restoring_keeps_the_database_that_it_replaces(clinic, room, location, patient, draft, dawson):
    backup = upkeep.back_up(clinic)
    later = studies.create(clinic, register(clinic, "T-2"), baep_study())
    assert "open in another window" in dawson("restore", backup, "--db", location)[2]
    clinic.close()
    before = backup.read_bytes()

    code, _, said = dawson("restore", backup, "--db", location)

    [kept] = (made.path for made in settings.backups_of(location) if made.occasion is BackupKind.RESTORE)
    assert (code, str(kept) in said, backup.read_bytes()) == (0, True, before)
    restored = room()
    assert identifiers(restored) == ["T-1"]
    assert history.lines(restored)[0].entry.what.startswith("Restore the backup")
    assert studies.create(restored, patient, baep_study()).id > later.id
    restoring.restore(restored, kept)
    assert contents(studies.load(restored, later.id)) == contents(later)


@pytest.mark.parametrize("remains", [None, b"", b"garbage" * 1000])
def test_a_lost_database_is_restored_and_its_remains_are_kept(clinic, room, location, draft, dawson, remains):
    backup = upkeep.back_up(clinic)
    clinic.close()
    Path(location).unlink()
    if remains is not None:
        Path(location).write_bytes(remains)
    if remains:
        assert dawson("verify", "--db", location)[0] == 1

    assert dawson("restore", backup, "--db", location)[0] == 0

    assert contents(studies.load(room(), draft.id)) == contents(draft)
    kept = [made.path.read_bytes() for made in settings.backups_of(location) if made.occasion is BackupKind.RESTORE]
    assert kept == ([] if remains is None else [remains])


def test_what_is_no_backup_is_not_restored(clinic, location, draft, dawson, tmp_path):
    (cut := tmp_path / "cut.db").write_bytes(upkeep.back_up(clinic).read_bytes()[:3000])
    (empty := tmp_path / "empty.db").touch()
    register(clinic, "T-2")

    for backup in (cut, empty, tmp_path / "missing.db", Path(location), tmp_path):
        with pytest.raises(DawsonError):
            restoring.restore(clinic, backup)

    assert identifiers(clinic) == ["T-1", "T-2"]
    assert [dawson("verify", backup)[0] for backup in (cut, empty)] == [1, 2]
    assert not list(tmp_path.glob(".dawson-*"))


def test_a_cancelled_backup_or_restore_leaves_nothing(clinic, location, draft):
    def cancel(_):
        raise CancelledError

    backup = upkeep.back_up(clinic)
    register(clinic, "T-2")
    for work in (upkeep.back_up, restoring.restore):
        with pytest.raises(CancelledError):
            work(clinic, backup if work is restoring.restore else None, progress=cancel)
    assert (list(backup.parent.iterdir()), identifiers(clinic)) == ([backup], ["T-1", "T-2"])


def test_a_database_on_a_full_disk_can_be_backed_up_elsewhere(clinic, draft, tmp_path):
    fill_the_disk(clinic)
    assert upkeep.verify_backup(upkeep.back_up(clinic, tmp_path / "stick.db")).studies == 1


def test_one_automatic_backup_is_made_on_each_day_of_use(clinic, location, draft, dawson, tmp_path):
    upkeep.choose_backup_folder(clinic, tmp_path / "other disk")
    (abandoned := tmp_path / ".dawson-killed.draft").touch()
    os.utime(abandoned, (0, 0))
    for _ in range(2):
        assert dawson("audit", "--db", location)[0] == 0
    [made] = settings.backups_of(location)
    assert (made.occasion, made.path.parents[1].name, abandoned.exists()) == (BackupKind.AUTOMATIC, "other disk", False)


def test_rotation_keeps_days_weeks_and_months_and_removes_only_its_own_files(tmp_path):
    last = datetime(2025, 6, 25, 9)  # A Wednesday.
    others = [backups.new_path(tmp_path, BackupKind.MANUAL, datetime(2020, 1, 1)), tmp_path / "mine.db"]
    for path in others:
        path.touch()
    for days_ago in range(250, -1, -1):
        backups.new_path(tmp_path, BackupKind.AUTOMATIC, last - timedelta(days_ago)).touch()
        backups.rotate(tmp_path)

    kept = [f"{made.made_at:%m-%d}" for made in backups.listed(tmp_path) if made.occasion is BackupKind.AUTOMATIC]

    days = [f"06-{day}" for day in range(25, 18, -1)]
    assert kept == [*days, "06-15", "06-08", "05-31", "04-30", "03-31", "02-28", "01-31"]
    assert all(path.exists() for path in others)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no file modes")
def test_every_file_is_private_to_its_owner(room, tmp_path):
    clinic = room(tmp_path / "new" / "clinic.db")
    unsaved.keep(clinic, register(clinic, "T-1"), baep_study())
    upkeep.back_up(clinic)
    settings.choose_database(clinic.database.name)
    made = [tmp_path / "new", *(tmp_path / "new").rglob("*"), *data_folder().rglob("*")]
    assert len(made) >= 9
    assert [path for path in made if path.stat().st_mode & 0o077] == []


def test_encryption_covers_the_database_its_backups_and_unsaved_recordings(clinic, room, location, draft, tmp_path):
    sqlcipher = pytest.importorskip("sqlcipher3")
    named = register(clinic, "T-2", "plainname")
    unsaved.keep(clinic, named, baep_study())
    earlier = upkeep.back_up(clinic)
    assert len(files_holding("plainname", tmp_path, data_folder())) >= 3
    with pytest.raises(FieldError):
        encrypting.encrypt(clinic, "short")

    assert encrypting.encrypt(clinic, PASSPHRASE) == []

    unsaved.keep(clinic, named, baep_study())
    patients.save(clinic, replace(named, notes="plainname again"))
    later = upkeep.back_up(clinic)
    assert files_holding("plainname", tmp_path, data_folder()) == []
    assert [kept.recording.patient for kept in unsaved.waiting(clinic)] == [named, named]
    with closing(sqlite3.connect(later)) as plain, pytest.raises(sqlite3.DatabaseError):
        plain.execute("SELECT * FROM patients")
    with closing(sqlcipher.connect(str(later))) as standard:  # SQLCipher derives the key itself here.
        standard.execute(f"PRAGMA key = '{PASSPHRASE}'")
        assert standard.execute("SELECT count(*) FROM patients").fetchone() == (2,)
    restoring.restore(clinic, earlier)
    assert contents(studies.load(clinic, draft.id)) == contents(draft)
    assert not upkeep.verify(clinic).faults
    clinic.close()
    assert files_holding("plainname", tmp_path, data_folder()) == []
    with pytest.raises(SecretNeededError, match="needs its passphrase"):
        room()


def test_the_passphrase_on_the_command_line(clinic, location, patient, dawson, monkeypatch, tmp_path):
    pytest.importorskip("sqlcipher3")
    plain = upkeep.back_up(clinic, tmp_path / "taken elsewhere.db")
    clinic.close()
    assert "DAWSON_NEW_SECRET" in dawson("encrypt", "--db", location)[2]
    for secret in ("the first passphrase", PASSPHRASE):
        monkeypatch.setenv("DAWSON_NEW_SECRET", secret)
        assert dawson("encrypt", "--db", location)[0] == 0
        code, _, said = dawson("verify", "--db", location)
        assert (code, "set DAWSON_PASSPHRASE" in said) == (2, True)
        monkeypatch.setenv("DAWSON_PASSPHRASE", secret)

    assert dawson("restore", plain, "--db", location)[0] == 0

    assert files_holding("Patient", tmp_path) == [plain.name]  # The short ID turns up in ciphertext by chance.
    monkeypatch.setitem(sys.modules, "sqlcipher3", None)
    assert str(MissingExtraError("An encrypted database", "encryption")) in dawson("verify", "--db", location)[2]
