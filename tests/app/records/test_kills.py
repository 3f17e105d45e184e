"""Real kills of child processes, and writers side by side."""

import random
import shutil
import time
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

from app.records import history, patients, settings, studies, unsaved, upkeep
from app.records.clinic import Clinic
from core.study import Study
from storage.database import migrating, schema, sqlite_file
from storage.database import studies as stored_studies
from storage.database.backups import BackupKind
from storage.database.connection import Database
from storage.library.protocol_files import shipped_protocol
from tests.support import children
from tests.support.children import Child, samples_of
from tests.support.databases import PASSPHRASE, both_engines, contents, next_release, register, run_sql

KILLS, WRITERS, TURNS = 100, 4, 10
STEPS = ("checkpoint", "record", "edit", "checkpoint", "record", "import", "checkpoint")


def stored_by_uid(clinic):
    with clinic.reading() as connection:
        found = [stored_studies.load(connection, entry.id) for entry in stored_studies.of_protocol(connection, None)]
    assert all(np.array_equal(trace.samples, samples_of(trace.label)) for study in found for trace in study.traces)
    return {study.uid: study for study in found}


def kill_at_random(location, name, folder, chance, step_s):
    """Within a step drawn by lot, at a moment drawn from the time that the step took when it was last timed."""
    child, said = Child(children.work_until_killed, location, name, folder), []
    for place in range((last := chance.randrange(len(STEPS))) + 1):
        said.append(child.hear())
        began = time.perf_counter()
        if place < last:
            said.append(child.hear())
            step_s[place] = time.perf_counter() - began
    time.sleep(chance.uniform(0, step_s.get(last, step_s.get(0, 0.005))))
    child.process.kill()
    said += child.last_words()
    assert child.process.exitcode != 1, "the child failed by itself"
    return said


@both_engines
def test_a_hundred_kills_lose_nothing_that_was_confirmed(location, tmp_path):
    chance, step_s, interrupted, confirmed, offered = random.Random(9), {}, Counter(), {}, 0
    for number in range(KILLS):
        said = kill_at_random(location, f"k{number}", tmp_path, chance, step_s)
        interrupted[said[-1][0]] += said[-1][1] is None
        confirmed |= {state[0]: (kind, *state[1:]) for kind, state in said if state}

    with closing(Clinic(location)) as clinic:
        before = stored_by_uid(clinic)
        for kept in unsaved.waiting(clinic):
            offered += bool(unsaved.recover(clinic, kept))
        after = stored_by_uid(clinic)
        for uid, (kind, runs, findings) in confirmed.items():
            study = (after if kind == "checkpoint" else before)[uid]
            assert [trace.label for trace in study.traces][: len(runs)] == runs
            assert study.findings.startswith(findings)
        assert upkeep.verify(clinic).faults == ()
        assert len({study.patient_id for study in after.values()}) == len(patients.search(clinic, limit=1000))
        logged = Counter(line.entry.study_id for line in history.lines(clinic, limit=None) if line.entry.study_id)
        assert logged == {study.id: study.revision for study in after.values()}
    assert offered
    assert all(interrupted[kind] for kind in STEPS), interrupted


@both_engines
def test_four_writers_at_once_lose_nothing(clinic, location, patient):
    shared = studies.create(clinic, patient, Study(protocol=shipped_protocol("waveform")))
    writers = [Child(children.write_beside_others, location, f"w{n}", shared.id, TURNS) for n in range(WRITERS)]
    assert [writer.hear() for writer in writers] == ["ready"] * WRITERS
    for writer in writers:
        writer.pipe.send("go")
    meanwhile = upkeep.back_up(clinic)

    conflicts = [count for writer in writers for count in writer.last_words()]

    lines, stored = sorted(f"w{n}t{turn}" for n in range(WRITERS) for turn in range(TURNS)), stored_by_uid(clinic)
    assert len(conflicts) == WRITERS
    assert sum(conflicts) > 0
    assert sorted(stored.pop(shared.uid).findings.split()) == sorted(stored) == lines
    assert upkeep.verify(clinic).faults == upkeep.verify_backup(meanwhile).faults == ()


def killed_all_along(reset, work, *arguments, points=6):
    """Yields after each kill. They are spread over the lines of storage code that the whole work runs through."""
    reset()
    [lines] = Child(children.die_at_line, 0, work, *arguments).last_words()
    for share in 1 - np.geomspace(0.9, 0.002, points):  # Closer together toward the end, where files change places.
        reset()
        child = Child(children.die_at_line, int(share * lines), work, *arguments)
        assert child.last_words() == []
        assert child.process.exitcode not in (0, 1)
        yield


def resetting(clinic, tmp_path):
    path, pristine = clinic.database.path, upkeep.back_up(clinic, tmp_path / "pristine.db")
    clinic.close()

    def reset():
        shutil.rmtree(settings.backup_folder(str(path)), ignore_errors=True)
        sqlite_file.remove(path)
        shutil.copy(pristine, path)

    return reset


@both_engines
def test_a_kill_during_a_migration_leaves_the_old_format_or_the_new(clinic, location, draft, tmp_path, monkeypatch):
    def go_back():
        shutil.rmtree(folder := settings.backup_folder(database.name), ignore_errors=True)
        folder.mkdir(parents=True)
        if database.revision() == scripts.name:
            with database.transaction() as connection:
                connection.exec_driver_sql("ALTER TABLE patients DROP COLUMN ward")
                connection.execute(schema.format_version.update().values(version_num=today))

    today, scripts, formats = schema.REVISION, next_release(tmp_path), set()
    clinic.close()
    monkeypatch.setattr(schema, "REVISION", scripts.name)
    monkeypatch.setattr(migrating, "SCRIPTS", scripts)
    with closing(Database(location)) as database:
        for _ in killed_all_along(go_back, children.upgrading, location, scripts):
            formats.add(revision := database.revision())
            with database.reading() as connection:
                [row] = connection.exec_driver_sql("SELECT * FROM patients").mappings()
                assert row.get("ward") == (None if revision == today else "T-1")
                assert contents(stored_studies.load(connection, draft.id)) == contents(draft)
    with closing(Clinic(location)) as upgraded:
        assert run_sql(upgraded, "SELECT ward FROM patients") == [("T-1",)]
    assert today in formats


def test_a_kill_during_a_restore_never_destroys_the_present_database(clinic, location, patient, tmp_path):
    backup, later, outcomes = upkeep.back_up(clinic, tmp_path / "earlier.db"), register(clinic, "T-2"), set()
    for _ in killed_all_along(resetting(clinic, tmp_path), children.restoring_backup, location, backup):
        with closing(Clinic(location)) as opened:
            assert upkeep.verify(opened).faults == ()
            outcomes.add(is_restored := later not in patients.search(opened))
        if is_restored:
            [kept] = (made.path for made in settings.backups_of(location) if made.occasion is BackupKind.RESTORE)
            assert upkeep.verify_backup(kept).patients == 2
    assert outcomes == {False, True}


def test_a_kill_during_encryption_leaves_a_database_that_opens(clinic, location, draft, tmp_path, monkeypatch):
    pytest.importorskip("sqlcipher3")
    monkeypatch.setattr(sqlite_file, "_KEY_ROUNDS", 1)
    outcomes = set()
    for _ in killed_all_along(resetting(clinic, tmp_path), children.encrypting_database, location):
        with closing(Clinic(location, PASSPHRASE)) as opened:
            assert contents(studies.load(opened, draft.id)) == contents(draft)
            outcomes.add(bool(opened.database.key))
    assert outcomes == {False, True}
