"""Several workstations on one database."""

import sys
from dataclasses import replace

import pytest

from app.records import accounts, examinations, patients, settings, sharing, studies, upkeep
from app.records.clinic import LoginNeededError
from app.records.locations import data_folder, default_database
from app.services import printing, signing
from core.errors import DawsonError
from storage.database.connection import name_of
from storage.database.failures import ConflictError, SecretNeededError
from storage.database.server import parse
from tests.support.databases import PASSWORD, both_engines, contents, files_holding, on_server, register
from tests.support.examples import baep_study


@both_engines
def test_the_later_of_two_edits_is_refused_and_told_whose_came_first(clinic, room, draft, staff):
    staff("physician", other := room())
    studies.save(other, replace(draft, interpretation="Theirs."), "Edit")
    with pytest.raises(ConflictError, match=r"physician at .* has changed this study, so your change was not made"):
        studies.save(clinic, replace(draft, findings="Ours."), "Edit")
    assert studies.load(clinic, draft.id).interpretation == "Theirs."


@both_engines
def test_an_examination_waits_for_review_in_every_room_until_it_is_signed(clinic, room, patient):
    def waiting():
        return [(entry.id, entry.patient_identifier) for entry in examinations.waiting_for_review(other)]

    other, study = room(), studies.create(clinic, patient, baep_study())
    assert waiting() == [(study.examination_id, "T-1")]
    signing.sign(clinic, [study], "Test Physician")
    assert waiting() == []


def test_the_copy_command_takes_everything_to_a_server(clinic, room, location, patient, draft, staff, server, request):
    staff("physician")
    [signed] = signing.sign(clinic, [draft])
    dawson, monkeypatch = map(request.getfixturevalue, ("dawson", "monkeypatch"))
    monkeypatch.setenv("DAWSON_USER", "administrator")
    monkeypatch.setenv("DAWSON_PASSWORD", PASSWORD)

    address = server.new_database()
    assert dawson("copy", address, "--db", location)[0] == 0

    staff("technician", shared := room(address))
    staff("technician")
    assert contents(copied := studies.load(shared, signed.id)) == contents(signed)
    assert printing.report(shared, [copied]).content == printing.report(clinic, [signed]).content
    assert patients.search(shared, "pat") == [patient]
    assert studies.create(shared, register(shared, "T-2"), baep_study()).id == signed.id + 1
    assert dawson("verify", "--db", address)[0] == 0
    assert "already holds records" in dawson("copy", address, "--db", location)[2]


@on_server
def test_a_server_s_backup_is_restored_into_an_empty_database_only(clinic, room, location, draft, server, dawson):
    backup = upkeep.back_up(clinic)
    assert "never overwrites" in dawson("restore", backup, "--db", location)[2]
    assert dawson("restore", backup, "--db", address := server.new_database())[0] == 0
    assert contents(studies.load(room(address), draft.id)) == contents(draft)


@on_server
def test_a_server_is_backed_up_only_to_a_workstation_that_was_told_to(clinic, patient, tmp_path):
    assert upkeep.back_up_if_due(clinic.database) is None
    upkeep.choose_backup_folder(clinic, tmp_path)
    assert upkeep.verify_backup(upkeep.back_up_if_due(clinic.database)).patients == 1


def test_a_server_s_password_reaches_no_message_log_or_file(clinic, patient, server, server_password, dawson, tmp_path):
    address = server.new_database()
    sharing.switch(clinic, name_of(address), server_password, copy=True)
    said = [dawson(*words, "--db", address) for words in (["backup"], ["audit"], ["verify"], ["copy", address])]
    said.append(dawson("verify", "--db", parse(address).set(database="missing").render_as_string(False)))

    assert [code for code, *_ in said] == [0, 0, 0, 2, 2]
    assert server_password not in str(said)
    assert settings.chosen_location() == name_of(address)
    assert files_holding(server_password, tmp_path, data_folder()) == []


@on_server
def test_the_password_comes_from_the_environment_or_the_keyring(
    clinic, room, server_password, dawson, monkeypatch, tmp_path, request
):
    monkeypatch.setenv("PGPASSFILE", str(tmp_path / "none"))
    monkeypatch.delenv("PGPASSWORD", raising=False)
    name = clinic.database.name
    with pytest.raises(SecretNeededError, match="missing or wrong"):
        room(name, "a slip")
    assert "set PGPASSWORD" in dawson("verify", "--db", name)[2]
    assert not settings.remember_secret(name, server_password)
    with monkeypatch.context() as patch:
        patch.setenv("PGPASSWORD", server_password)
        assert dawson("verify", "--db", name)[0] == 0
    request.getfixturevalue("keyring_in_memory")
    assert settings.remember_secret(name, server_password)
    assert dawson("verify", "--db", name)[0] == 0


@pytest.mark.parametrize(
    "rest", ["a:hid@den@host/db", "a:hid/den@host", "host/db?password=hidden", "a:hidden@host:x/db"]
)
def test_an_address_is_never_repeated_with_its_password(rest):
    try:
        shown = name_of(f"postgresql://{rest}")
    except DawsonError as error:
        shown = str(error)
    assert "hid" not in shown
    assert "den" not in shown


def test_a_login_does_not_carry_over_to_another_database(clinic, room, location, staff):
    accounts.add(room(default_database()), clinic.account, "another password")
    sharing.switch(clinic, str(default_database()), "")
    with pytest.raises(LoginNeededError):
        patients.search(clinic)


def test_unreadable_settings_do_not_fall_back_on_another_database(dawson):
    (data_folder() / "workstation.json").write_text("{")
    assert "cannot be read" in dawson("verify")[2]


def test_without_the_extra_a_server_gets_the_command_that_adds_it(dawson, dead_server, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert "run.py add postgresql" in dawson("verify", "--db", dead_server)[2]
