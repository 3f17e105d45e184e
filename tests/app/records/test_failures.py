"""A database that will not take a recording, and how the recording gets there in the end."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from app.records import patients, studies, unsaved, upkeep
from app.services import signing
from core.errors import DawsonError
from core.patient import Patient
from storage.database import audit
from storage.database.failures import DamagedError, StorageError
from tests.support.databases import both_engines, contents, fill_the_disk, on_server, register, set_pragma
from tests.support.examples import baep_study, baep_trace


def assert_kept_through(clinic, patient, message, mend):
    study = baep_study()
    with pytest.raises(StorageError, match=message):
        unsaved.store(clinic, patient, study, "Record")
    assert unsaved.is_kept(clinic, study)
    mend()
    assert studies.of_patient(clinic, patient.id) == []
    [kept] = unsaved.waiting(clinic)
    assert contents(studies.load(clinic, unsaved.recover(clinic, kept).id)) == contents(study)
    assert unsaved.files(clinic) == []
    assert not upkeep.verify(clinic).faults


def test_a_full_disk(clinic, patient):
    assert_kept_through(clinic, patient, "is full. Free some space", fill_the_disk(clinic))


def test_a_read_only_file(clinic, patient):
    assert_kept_through(clinic, patient, "is read-only. Make it", set_pragma(clinic, "query_only = ON"))


def test_making_the_file_writable_again_is_enough(clinic, room, patient):
    (shared_memory := clinic.database.path.with_name("clinic.db-shm")).chmod(0o400)
    room()
    assert shared_memory.stat().st_mode == clinic.database.path.stat().st_mode


@on_server
def test_a_read_only_server(clinic, patient, server):
    def set_read_only(state):
        server.run(f"ALTER DATABASE {clinic.database.engine.url.database} SET default_transaction_read_only = {state}")
        clinic.database.engine.dispose()

    set_read_only("on")
    assert_kept_through(clinic, patient, "is read-only. Ask", lambda: set_read_only("off"))


@both_engines
def test_a_locked_database_which_can_still_be_read(short_waits, clinic, room, patient):
    (held := room().database.transaction()).__enter__()
    assert patients.search(clinic) == [patient]
    assert_kept_through(clinic, patient, "is locked by another", lambda: held.__exit__(None, None, None))


@on_server
def test_a_dropped_connection(clinic, location, patient, server):
    server.cut_off(location)
    assert_kept_through(clinic, patient, "not currently accepting connections", lambda: server.let_in(location))


@on_server
def test_a_connection_that_drops_within_a_transaction_stores_none_of_it(clinic, location, patient, server, monkeypatch):
    with monkeypatch.context() as patch:
        append = audit.append
        patch.setattr(audit, "append", lambda *given, **facts: (server.cut_off(location), append(*given, **facts)))
        assert_kept_through(clinic, patient, "There is no connection", lambda: (patch.undo(), server.let_in(location)))


def test_a_server_that_does_not_answer(room, dead_server):
    pytest.importorskip("psycopg")
    with pytest.raises(StorageError, match=r"There is no connection to postgresql://nobody@127\.0\.0\.1"):
        room(dead_server)


def test_a_damaged_database_and_the_recording_written_elsewhere(clinic, room, patient, tmp_path):
    study, path, stick = baep_study(), clinic.database.path, tmp_path / f"stick{unsaved.SUFFIX}"
    clinic.database.engine.dispose()
    path.write_bytes(path.read_bytes()[:4096].ljust(path.stat().st_size, b"\xff"))
    with pytest.raises(DamagedError, match="restore it from a backup"):
        unsaved.store(clinic, patient, study, "Record")

    unsaved.write_elsewhere(clinic, patient, study, stick)

    other = room(tmp_path / "other.db")
    stranger = register(other, "T-2")
    stored = unsaved.recover(other, unsaved.Kept(stick, None))
    assert stranger.id == patient.id
    assert patients.load(other, stored.patient_id).identifier == patient.identifier
    assert contents(stored) == contents(study)
    assert stick.exists()


def test_when_no_disk_takes_the_recording_that_is_known(clinic, patient):
    resource, study = pytest.importorskip("resource"), baep_study()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1024, limits[1]))
    try:
        with pytest.raises(StorageError, match="is full"):
            unsaved.store(clinic, patient, study, "Record")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not unsaved.is_kept(clinic, study)
    assert unsaved.store(clinic, patient, study, "Record").id


@both_engines
def test_trying_again_after_a_lost_answer_stores_nothing_twice(clinic):
    newcomer, study = Patient(identifier="T-2"), baep_study()
    first, second = (unsaved.store(clinic, newcomer, study, "Record") for _ in range(2))
    assert (second.id, contents(second)) == (first.id, contents(study))


def test_runs_are_added_to_what_another_room_has_done_meanwhile(clinic, room, patient, draft):
    studies.save(room(), replace(draft, findings="Theirs."), "Edit")
    stored = unsaved.store(clinic, patient, draft.with_traces([run := baep_trace(seed=9)]), "Record")
    assert (stored.id, stored.findings, stored.traces[-1].id) == (draft.id, "Theirs.", run.id)


def test_runs_for_a_study_that_was_signed_meanwhile_become_a_study_of_their_own(clinic, patient, draft):
    [signed] = signing.sign(clinic, [draft], "Test Physician")
    sequel = unsaved.store(clinic, patient, draft.with_traces([baep_trace(seed=9)]), "Record")
    assert (sequel.id != signed.id, sequel.locked, len(sequel.traces)) == (True, False, 5)
    assert contents(studies.load(clinic, signed.id)) == contents(signed)


def test_a_recording_finds_its_patient_after_the_id_was_corrected(clinic, patient):
    patients.save(clinic, replace(patient, identifier="T-100"))
    assert unsaved.store(clinic, patient, baep_study(), "Record").patient_id == patient.id


def test_resuming_a_study_does_not_replace_the_run_that_was_offered_back(clinic, patient, draft):
    unsaved.keep(clinic, patient, draft.with_traces([interrupted := baep_trace(seed=8)]))
    assert unsaved.waiting(clinic)
    unsaved.keep(clinic, patient, resumed := draft.with_traces([later := baep_trace(seed=9)]))
    unsaved.store(clinic, patient, resumed, "Record")

    [kept] = unsaved.waiting(clinic)

    assert [trace.id for trace in unsaved.recover(clinic, kept).traces[4:]] == [later.id, interrupted.id]


def test_a_checkpoint_of_what_is_stored_is_removed_and_an_unreadable_one_is_not(clinic, patient, draft):
    unsaved.keep(clinic, patient, draft)
    assert unsaved.waiting(clinic) == unsaved.files(clinic) == []

    unsaved.keep(clinic, patient, baep_study())
    [path] = unsaved.files(clinic)
    with closing(sqlite3.connect(path)) as file:
        file.execute("PRAGMA user_version = 2")
    assert "newer version" in unsaved.waiting(clinic)[0].fault
    path.write_bytes(b"something else" * 100)
    [kept] = unsaved.waiting(clinic)
    with pytest.raises(DawsonError, match="is damaged"):
        unsaved.recover(clinic, kept)
    unsaved.discard(clinic, kept)
    assert not path.exists()


def test_what_is_no_dawson_database_is_refused_in_one_sentence_and_left_alone(dawson, tmp_path):
    (text := tmp_path / "notes.txt").write_text("Not a database. " * 100)
    with closing(sqlite3.connect(foreign := tmp_path / "foreign.db")) as other:
        other.execute("CREATE TABLE patients (name)")
    before = text.read_bytes(), foreign.read_bytes()
    expected = {
        text: "is not a Dawson database",
        foreign: "belongs to another program",
        tmp_path: "cannot be opened",
        tmp_path / "missing.db": "There is no database",
        "mysql://test:hidden@127.0.0.1/test": "Write the server's address as",
    }
    for place, sentence in expected.items():
        code, _, said = dawson("backup", "--db", place)
        assert (code, sentence in said, said.count("\n"), "hidden" in said) == (2, True, 1, False), said
    assert (text.read_bytes(), foreign.read_bytes()) == before
