"""Upgrading, and databases from other releases."""

from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from app.records import patients, restoring, settings, studies, upkeep
from core.errors import DawsonError
from storage.database import migrating, schema
from storage.database.backups import BackupKind
from storage.database.connection import Database
from storage.database.failures import StorageError
from tests.support.databases import both_engines, contents, next_release, register, run_sql


def install(scripts, monkeypatch):
    monkeypatch.setattr(migrating, "SCRIPTS", scripts)
    monkeypatch.setattr(schema, "REVISION", scripts.name)


@both_engines
def test_the_migrations_arrive_at_the_tables_that_a_new_database_gets(location, room):
    with closing(Database(location)) as database, database.transaction() as connection:
        migrating.run_migrations(connection, "head")
        assert migrating.revision_of(connection, "") == schema.REVISION
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
    register(clinic := room(), "T-1")
    with pytest.raises(StorageError, match="append-only"):
        run_sql(clinic, "DELETE FROM audit_log")


@both_engines
def test_an_upgrade_begins_with_a_backup_that_can_be_restored(clinic, room, draft, tmp_path, monkeypatch):
    clinic.close()
    today = schema.REVISION
    install(next_release(tmp_path), monkeypatch)

    upgraded = room()

    [backup] = settings.backups_of(upgraded.database.name)
    with closing(Database(backup.path)) as before:
        assert (backup.occasion, before.revision()) == (BackupKind.MIGRATION, today)
    restoring.restore(restored := room(tmp_path / "restored.db"), backup.path)
    for opened in (upgraded, restored):
        assert run_sql(opened, "SELECT ward FROM patients") == [("T-1",)]
        assert contents(studies.load(opened, draft.id)) == contents(draft)


@both_engines
def test_an_upgrade_that_fails_leaves_the_database_as_it_was(clinic, room, patient, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        install(next_release(tmp_path, 'op.execute("SELECT nothing FROM nowhere")'), patch)
        with pytest.raises(StorageError):
            room()
    assert patients.search(room()) == [patient]


def test_no_upgrade_is_made_without_its_backup(clinic, room, location, tmp_path, monkeypatch):
    today = schema.REVISION
    Path(f"{location}-backups").rmdir()
    Path(f"{location}-backups").write_text("A file in the folder's place")
    install(next_release(tmp_path), monkeypatch)
    with pytest.raises(StorageError, match="backups"):
        room()
    assert clinic.database.revision() == today


@both_engines
def test_a_room_that_is_left_behind_by_an_upgrade_writes_no_more(clinic, room, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        install(next_release(tmp_path), patch)
        room()
    with pytest.raises(StorageError, match="Update Dawson here too"):
        register(clinic, "T-2")
    with pytest.raises(DawsonError, match="newer version of Dawson"):
        room()


def test_a_newer_database_is_refused_untouched(clinic, location, patient, dawson, tmp_path):
    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    backup = upkeep.back_up(clinic, tmp_path / "backup.db")
    run_sql(clinic, "UPDATE alembic_version SET version_num = '9999'")
    clinic.close()
    before = files()
    for words in (["verify"], ["backup"], ["audit"], ["restore", backup], ["verify", location]):
        code, _, said = dawson(*words, "--db", location)
        assert (code, "is from a newer version of Dawson and was left as it is" in said) == (2, True)
    assert files() == before
