"""Accounts and roles."""

import time
from dataclasses import replace
from datetime import datetime

import pytest

from app.records import (
    accounts,
    corrections,
    encrypting,
    history,
    library,
    patients,
    restoring,
    sharing,
    studies,
    transfer,
    upkeep,
)
from app.records.accounts import Account
from app.records.clinic import LoginNeededError, RefusedError, Role
from app.services import signing
from core.errors import DawsonError, FieldError
from tests.support.databases import PASSPHRASE, PASSWORD, both_engines, register, run_sql
from tests.support.examples import baep_study


def test_passwords_are_kept_as_salted_argon2id_hashes(clinic):
    for login in ("one", "two"):
        accounts.add(clinic, Account(login, "Test", frozenset({Role.ADMINISTRATOR})), PASSWORD)
    [(one,), (two,)] = run_sql(clinic, "SELECT password_hash FROM accounts")
    assert one.startswith("$argon2id$v=19$m=65536,t=3")
    assert one != two
    assert accounts.log_in(clinic, " TWO ", PASSWORD).login == "two"


@both_engines
def test_once_accounts_are_on_nothing_is_read_or_changed_without_a_login(clinic, room, draft, request):
    other = room()
    assert patients.search(other)
    staff = request.getfixturevalue("staff")
    for attempt in (
        lambda: patients.search(other),
        lambda: studies.load(other, draft.id),
        lambda: studies.save(other, draft, "Edit"),
        lambda: transfer.export_study(other, draft.id),
        lambda: upkeep.back_up(other),
        lambda: accounts.turn_off(other),
    ):
        with pytest.raises(LoginNeededError):
            attempt()
    staff("technician", other)
    assert studies.create(other, register(other, "T-2"), baep_study()).technician == "Test technician"

    accounts.turn_off(clinic)
    assert patients.search(room())


def test_each_role_may_do_its_own_part_and_no_more(clinic, patient, staff, tmp_path):
    def attempts(role):
        kept, duplicate, unwanted = (register(clinic, f"{role}-{n}") for n in range(3))
        draft = studies.create(clinic, patient, replace(baep_study(), recorded_at=datetime(2026, 3, len(role))))
        yield "sign", lambda: signing.sign(clinic, [draft], "Somebody else")
        yield "merge", lambda: corrections.merge(clinic, kept, duplicate)
        yield "configure", lambda: library.save(clinic, "setting", "test", 1)
        yield "erase", lambda: corrections.erase(clinic, unwanted)
        yield "accounts", lambda: accounts.add(clinic, Account(f"by-{role}", "Test", frozenset(Role)), PASSWORD)
        yield "back up", lambda: upkeep.back_up(clinic)
        yield "whole log", lambda: history.lines(clinic)
        if role is not Role.ADMINISTRATOR:
            yield "restore", lambda: restoring.restore(clinic, tmp_path / "any.db")
            yield "encrypt", lambda: encrypting.encrypt(clinic, PASSPHRASE)
            yield "copy", lambda: upkeep.copy_to(clinic, str(tmp_path / "copy.db"))
            yield "switch", lambda: sharing.switch(clinic, str(tmp_path / "other.db"), "")

    allowed, refusals = {role: set() for role in Role}, 0
    for role in Role:
        staff(role)
        for name, attempt in attempts(role):
            try:
                attempt()
                allowed[role].add(name)
            except RefusedError:
                refusals += 1

    assert allowed == {
        Role.TECHNICIAN: set(),
        Role.PHYSICIAN: {"sign", "merge", "configure"},
        Role.ADMINISTRATOR: {"merge", "configure", "erase", "accounts", "back up", "whole log"},
    }
    assert len(history.lines(clinic, text="Refused")) == refusals
    [signed] = (entry for entry in studies.of_patient(clinic, patient.id) if entry.state == "signed")
    study = studies.load(clinic, signed.id)
    assert study.signature.signer == "Test physician"
    with pytest.raises(RefusedError):
        signing.amend(clinic, study, "By an administrator")


@both_engines
def test_wrong_passwords_bring_a_growing_delay_in_every_room(clinic, room, staff, monkeypatch):
    now_s = [time.time()]
    monkeypatch.setattr(accounts, "time", type("Clock", (), {"time": lambda: now_s[0]}))

    def fail():
        with pytest.raises(FieldError, match="The login or the password is wrong"):
            accounts.log_in(clinic, "physician", "a slip")

    for _ in range(3):
        fail()
    with pytest.raises(DawsonError, match="Try again in 5 s"):
        staff("physician", room())
    now_s[0] += 5
    fail()
    with pytest.raises(DawsonError, match="Try again in 10 s"):
        staff("physician")
    now_s[0] += 10
    staff("physician")
    fail()
    staff("administrator")
    assert len(history.lines(clinic, text="physician Failed")) == 5


def test_a_password_typed_as_the_login_stays_out_of_the_log(clinic, staff):
    with pytest.raises(FieldError, match="The login or the password is wrong"):
        accounts.log_in(clinic, PASSWORD, "")
    assert history.lines(clinic)[0].entry.who == "(unknown login)"


def test_a_change_to_an_account_holds_at_once_in_other_rooms(clinic, room, draft, staff):
    account = staff("physician", other := room())
    accounts.change(clinic, replace(account, roles=frozenset({Role.TECHNICIAN})))
    with pytest.raises(RefusedError, match="needs the role of physician"):
        signing.sign(other, [draft])
    accounts.change(clinic, replace(account, active=False))
    with pytest.raises(LoginNeededError):
        patients.search(other)
    with pytest.raises(FieldError):
        staff("physician", other)


def test_the_laboratory_cannot_lock_itself_out(clinic, room, staff, tmp_path):
    with pytest.raises(DawsonError, match="at least one active administrator"):
        accounts.change(clinic, replace(clinic.account, active=False))
    with pytest.raises(DawsonError, match="at least one active administrator"):
        accounts.add(fresh := room(tmp_path / "fresh.db"), Account("t", "Test", frozenset({Role.PHYSICIAN})), PASSWORD)
    assert not accounts.in_force(fresh)
    run_sql(clinic, "DELETE FROM accounts")  # The manual's remedy for a lost password.
    assert not upkeep.verify(room()).faults


def test_changing_a_password_needs_the_present_one(clinic, staff):
    staff("technician")
    for present, new, field in (("a slip", "another password", "present"), (PASSWORD, "short", "password")):
        with pytest.raises(FieldError) as refusal:
            accounts.change_password(clinic, present, new)
        assert refusal.value.field == field
    accounts.change_password(clinic, PASSWORD, "another password")
    with pytest.raises(FieldError):
        staff("technician")
    assert accounts.log_in(clinic, "technician", "another password")


def test_the_command_line_obeys_the_roles(location, draft, staff, dawson, monkeypatch, tmp_path):
    report = ("report", draft.id, "-o", tmp_path / "report.pdf", "--db", location)
    code, _, said = dawson(*report)
    assert (code, "DAWSON_USER" in said) == (2, True)

    monkeypatch.setenv("DAWSON_USER", "technician")
    monkeypatch.setenv("DAWSON_PASSWORD", "a slip")
    assert dawson(*report) == (2, "", "The login or the password is wrong.\n")
    assert not (tmp_path / "report.pdf").exists()

    monkeypatch.setenv("DAWSON_PASSWORD", PASSWORD)
    assert dawson(*report)[0] == 0
    assert "Save report (draft)" in dawson("audit", "--patient", "T-1", "--db", location)[1]
    for words in (["backup"], ["audit"], ["encrypt"], ["restore", tmp_path / "any.db"], ["copy", tmp_path / "new.db"]):
        refusal = "This needs the role of administrator, which Test technician does not have.\n"
        assert dawson(*words, "--db", location) == (2, "", refusal)
