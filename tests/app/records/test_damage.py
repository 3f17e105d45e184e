"""Damage is told at the next backup, and all that is sound is recovered."""

import random
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from app.records import encrypting, patients, restoring, settings, studies, upkeep
from app.services import printing, signing
from core.errors import DawsonError
from storage.database import backups, drafts
from storage.database.backups import BackupKind
from storage.database.waves import digest_of
from storage.documents.archive import read_archive
from tests.support.databases import PASSPHRASE, both_engines, contents, files_holding, register, run_sql
from tests.support.examples import baep_study


def damage(clinic, study, trace=0):
    wanted = f"study_id = {study.id} AND digest = '{digest_of(study.traces[trace].samples)}'"
    run_sql(clinic, f"UPDATE waves SET samples = substr(samples, 9) WHERE {wanted}")


@pytest.fixture
def pair(clinic, patient, draft):
    return draft, studies.create(clinic, patient, replace(baep_study(0.5), recorded_at=datetime(2026, 3, 3)))


def test_damaged_backups_say_so_and_never_push_out_the_sound_one(clinic, draft):
    folder = settings.backup_folder(clinic.database.name)
    sound = upkeep.back_up_if_due(clinic.database).rename(
        backups.new_path(folder, BackupKind.AUTOMATIC, datetime(2020, 1, 1))
    )
    damage(clinic, draft)

    for days_ago in range(300, 0, -20):
        with pytest.raises(upkeep.DamagedBackupError, match="waves of study 1") as told:
            upkeep.back_up_if_due(clinic.database)
        told.value.path.rename(backups.new_path(folder, BackupKind.DAMAGED, datetime.now() - timedelta(days_ago)))

    assert [b.path for b in backups.listed(folder) if b.occasion is BackupKind.AUTOMATIC] == [sound]
    assert len(backups.listed(folder)) < 15


def test_the_command_line_tells_of_damage_and_exports_the_rest(clinic, location, pair, dawson, tmp_path):
    damage(clinic, pair[0])

    code, out, said = dawson("backup", "--db", location)
    assert (code, Path(out.strip()).is_file(), "waves of study 1" in said) == (1, True, True)
    code, _, said = dawson("export", "--all", "-o", out := tmp_path / "all.dawson", "--db", location)
    assert (code, "Left out: A trace of study 1" in said) == (1, True)
    assert [whole.study.uid for whole in read_archive(out)] == [pair[1].uid]


@both_engines
def test_a_repair_takes_what_is_damaged_from_a_backup_and_keeps_later_work(clinic, patient, pair):
    [signed] = signing.sign(clinic, [pair[0]], "Test Physician")
    pdf = printing.report(clinic, [signed]).content
    upkeep.back_up(clinic)
    later = studies.save(clinic, replace(pair[1], findings="Later"), "Edit")
    damage(clinic, later)
    run_sql(clinic, "UPDATE signed_versions SET pdf = substr(pdf, 2)", "UPDATE studies SET document = 'x' WHERE id = 1")

    recovery = restoring.repair(clinic).recovery

    assert (recovery.lost, len(recovery.mended), upkeep.verify(clinic).faults) == ([], 3, ())
    assert [contents(studies.load(clinic, s.id)) for s in pair] == [contents(signed), contents(later)]
    assert printing.report(clinic, [signed]).content == pdf
    assert restoring.repair(clinic) is None


def test_restoring_a_damaged_backup_keeps_every_sound_trace_and_lists_the_loss(clinic, pair, dawson, room, tmp_path):
    signing.sign(clinic, [pair[0]], "Test Physician")
    damage(clinic, pair[0], trace=1)
    with pytest.raises(upkeep.DamagedBackupError):
        upkeep.back_up(clinic, backup := tmp_path / "backup.db")

    code, _, said = dawson("restore", backup, "--db", new := tmp_path / "new.db")

    assert (code, "Study 1: 1 wave lost" in said) == (1, True)
    first = studies.load(restored := room(new), 1)
    assert [trace.id for trace in first.traces] == [t.id for n, t in enumerate(pair[0].traces) if n != 1]
    assert (first.locked, "was lost" in first.cautions[-1]) == (True, True)
    assert contents(studies.load(restored, 2)) == contents(pair[1])
    assert upkeep.verify(restored).faults == ()


@pytest.mark.parametrize("seed", range(8))
def test_a_file_with_a_ruined_page_is_repaired_from_its_backup(clinic, location, patient, room, dawson, seed):
    stored = [studies.create(clinic, register(clinic, f"P{n}"), baep_study(n / 10)) for n in range(4)]
    if seed % 2:
        encrypting.encrypt(clinic, PASSPHRASE)
    upkeep.back_up(clinic)
    clinic.close()
    content, chance = bytearray(Path(location).read_bytes()), random.Random(seed)
    start = 4096 * chance.randrange(len(content) // 8192, len(content) // 4096)
    content[start : start + 4096] = chance.randbytes(4096)
    Path(location).write_bytes(content if seed < 6 else content[:start])
    secret = PASSPHRASE if seed % 2 else None

    if restoring.is_beyond_use(location, secret):
        restoring.repair_lost(location, secret)
    else:
        with closing(room(location, secret)) as damaged:
            restoring.repair(damaged)

    repaired = room(location, secret)
    assert upkeep.verify(repaired).faults == ()
    assert [contents(studies.load(repaired, study.id)) for study in stored] == list(map(contents, stored))
    assert len(patients.search(repaired)) == 5


def test_a_repair_does_not_bring_back_an_erased_patient(clinic, patient, pair):
    from app.records import corrections

    kept = studies.create(clinic, register(clinic, "T-2"), baep_study(1))
    upkeep.back_up(clinic)
    corrections.erase(clinic, patient)
    damage(clinic, kept)
    assert restoring.repair(clinic).recovery.lost == []
    assert [entry.id for entry in studies.of_protocol(clinic)] == [kept.id]
    assert [found.identifier for found in patients.search(clinic)] == ["T-2"]


def test_a_database_cut_to_nothing_is_told_and_never_rebuilt(clinic, location, draft, dawson, room, tmp_path):
    backup = upkeep.back_up(clinic)
    clinic.close()
    Path(location).write_bytes(b"")
    (tmp_path / "list.csv").write_text("ID,Last name\nA,Test\n")

    code, out, _ = dawson("verify", "--db", location)
    assert (code, "is empty" in out, str(backup) in out) == (1, True, True)
    code, _, said = dawson("import-patients", tmp_path / "list.csv", "--db", location)
    assert (code, str(backup) in said, Path(location).stat().st_size) == (2, True, 0)
    assert dawson("restore", backup, "--db", location)[0] == 0
    assert contents(studies.load(room(), draft.id)) == contents(draft)


def test_an_emptied_database_is_told_even_with_no_backup(clinic, location, patient, room):
    clinic.close()
    Path(location).write_bytes(b"")
    with pytest.raises(DawsonError, match="is empty"):
        room()


def test_encrypting_reaches_abandoned_drafts_and_earlier_folders(clinic, location, dawson, tmp_path, monkeypatch):
    register(clinic, "T-2", family_name="Secretname")
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        upkeep.choose_backup_folder(clinic, tmp_path / name)
        backup = upkeep.back_up(clinic)
        backup.with_name(".dawson-killed.draft").write_bytes(backup.read_bytes())
    upkeep.back_up(clinic, tmp_path / "stick.db")
    clinic.close()
    monkeypatch.setenv("DAWSON_NEW_SECRET", PASSPHRASE)

    code, _, said = dawson("encrypt", "--db", location)

    assert (code, files_holding("Secretname", tmp_path)) == (0, ["stick.db"])
    assert all(part in said for part in ("stick.db stays as it was", "may still be read"))


def test_a_draft_that_is_being_written_is_not_taken_for_abandoned(tmp_path):
    with drafts.beside(tmp_path / "backup.db") as draft:
        with closing(sqlite3.connect(draft)) as connection:
            connection.execute("CREATE TABLE some (thing)")
        assert drafts.remove_abandoned(tmp_path) == [draft]
