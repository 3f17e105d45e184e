"""Fixtures for both database engines. DAWSON_TEST_POSTGRESQL names a server on which databases may be created."""

import os
import shutil
import socket
import uuid
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import date

import pytest
import sqlalchemy as sa

from app.records import accounts, patients, studies
from app.records.clinic import Clinic, Role
from core.patient import Patient
from storage.database import migrating, schema, sqlite_file, waves
from storage.database import server as servers
from storage.documents import codec
from tests.support.examples import baep_study

PASSWORD, PASSPHRASE = "a test password", "a long test passphrase"
# No test may reach the keyring of whoever runs it.
os.environ["PYTHON_KEYRING_BACKEND"] = "keyring.backends.fail.Keyring"


class Server:
    """Makes databases, and removes them again."""

    def __init__(self, address):
        self.url, self._made = servers.parse(address), []
        self._engine = servers.engine_for(self.url).execution_options(isolation_level="AUTOCOMMIT")

    def run(self, statement):
        with self._engine.connect() as connection:
            connection.exec_driver_sql(statement)

    def new_database(self):
        self._made.append(name := f"dawson_test_{uuid.uuid4().hex}")
        self.run(f"CREATE DATABASE {name}")
        return self.url.set(database=name).render_as_string(hide_password=False)

    def cut_off(self, location):
        name = servers.parse(location).database
        self.run(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        self.run(f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'")

    def let_in(self, location):
        self.run(f"ALTER DATABASE {servers.parse(location).database} ALLOW_CONNECTIONS true")

    def close(self):
        for name in self._made:
            self.run(f"DROP DATABASE {name} WITH (FORCE)")
        self._engine.dispose()


@pytest.fixture(scope="session")
def server():
    if not (address := os.environ.get("DAWSON_TEST_POSTGRESQL")):
        pytest.skip("there is no PostgreSQL server: DAWSON_TEST_POSTGRESQL is not set")
    with closing(Server(address)) as opened:
        yield opened


@pytest.fixture
def server_password(server):
    if not server.url.password:
        pytest.skip("the PostgreSQL server in DAWSON_TEST_POSTGRESQL asks for no password")
    return server.url.password


@pytest.fixture
def dead_server():
    """The address of a port that this test holds, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"postgresql://nobody@127.0.0.1:{held.getsockname()[1]}/none"


@pytest.fixture
def location(request, tmp_path):
    """Where a new database goes: a file, unless the test is marked `both_engines` or `on_server`."""
    if getattr(request, "param", "sqlite") == "sqlite":
        return str(tmp_path / "clinic.db")
    return request.getfixturevalue("server").new_database()


both_engines = pytest.mark.parametrize("location", ["sqlite", "postgresql"], indirect=True)
on_server = pytest.mark.parametrize("location", ["postgresql"], indirect=True)


@pytest.fixture
def room(location):
    """Opens the database once more, as another workstation would."""
    with ExitStack() as opened:
        yield lambda place=location, secret=None: opened.enter_context(closing(Clinic(place, secret)))


@pytest.fixture
def draft(clinic, patient):
    return studies.create(clinic, patient, baep_study())


@pytest.fixture
def staff(clinic, monkeypatch):
    """Turns accounts on, one to a role. Returns a function that logs in; the administrator is logged in."""
    from argon2 import PasswordHasher

    cheap = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
    monkeypatch.setattr(accounts, "_hasher", lambda: cheap)
    for role in reversed(Role):
        accounts.add(clinic, accounts.Account(role.value, f"Test {role}", frozenset({role})), PASSWORD)
    return lambda login, where=clinic: accounts.log_in(where, login, PASSWORD)


@pytest.fixture
def keyring_in_memory():
    import keyring

    class InMemory(keyring.backend.KeyringBackend):
        priority, held = 1, {}

        def get_password(self, service, username):
            return self.held.get(username)

        def set_password(self, service, username, password):
            self.held[username] = password

    before = keyring.get_keyring()
    keyring.set_keyring(InMemory())
    yield InMemory.held
    keyring.set_keyring(before)


@pytest.fixture
def short_waits(monkeypatch):
    for engine in (sqlite_file, servers):
        monkeypatch.setattr(engine, "LOCK_WAIT_S", 0.05)


def register(clinic, identifier, family_name="Test", given_name="Other", **details):
    details = {"birth_date": date(1970, 1, 1)} | details
    return patients.save(
        clinic, Patient(identifier=identifier, family_name=family_name, given_name=given_name, **details)
    )


def contents(study):
    """Every field and every sample, without the numbers that belong to one database."""
    return codec.to_plain(replace(study, id=None, patient_id=None, examination_id=None, revision=0), waves.to_bytes)


def run_sql(clinic, *statements):
    """Behind the back of the use cases."""
    with clinic.database.transaction() as connection:
        results = [connection.execute(sa.text(statement)) for statement in statements]
        return results[-1].all() if results[-1].returns_rows else None


def set_pragma(clinic, setting):
    """On each connection from now on. The function that is returned takes it back."""

    def apply(connection, _):
        connection.execute(f"PRAGMA {setting}")

    def take_back():
        sa.event.remove(engine, "connect", apply)
        engine.dispose()

    sa.event.listen(engine := clinic.database.engine, "connect", apply)
    engine.dispose()
    return take_back


def fill_the_disk(clinic):
    """SQLite reports its limit on pages just as it reports a full disk."""
    return set_pragma(clinic, "max_page_count = 1")


def files_holding(text, *folders):
    files = {path for folder in folders for path in folder.rglob("*") if path.is_file()}
    return sorted(path.name for path in files if text.encode() in path.read_bytes())


_NEXT_MIGRATION = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = {revision!r}, {previous!r}


def upgrade():
    recreate = "always" if op.get_bind().dialect.name == "sqlite" else "auto"
    with op.batch_alter_table("patients", recreate=recreate) as table:
        table.add_column(sa.Column("ward", sa.Text))
    op.execute("UPDATE patients SET ward = identifier")
    {last_step}
"""


def next_release(folder, last_step=""):
    """Today's migrations and one more, in a folder that is named after it."""
    revision = f"{int(schema.REVISION) + 1:04}"
    scripts = shutil.copytree(migrating.SCRIPTS, folder / revision)
    text = _NEXT_MIGRATION.format(revision=revision, previous=schema.REVISION, last_step=last_step)
    (scripts / "versions" / "next.py").write_text(text)
    return scripts
