import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

pytest_plugins = ["tests.support.databases"]

SHARED = Path(os.environ.get("DAWSON_SHARED") or Path(__file__).resolve().parents[2] / "shared")


def pytest_collection_finish(session):
    # As in the application: Qt objects must be collected on the main thread alone.
    gc.disable()
    gc.freeze()


@pytest.fixture(autouse=True)
def _own_home(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("DAWSON_HOME", str(tmp_path_factory.mktemp("home")))
    yield
    gc.collect(1)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public recordings and published tables, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public recordings are not beside the checkout")
    return SHARED / "data"


@pytest.fixture(scope="session")
def real(shared_data):
    return shared_data / "real"


@pytest.fixture
def clinic(room):
    return room()


@pytest.fixture
def patient(clinic):
    from datetime import date

    from app.records import patients
    from core.patient import Patient, Sex

    details = {"birth_date": date(1980, 3, 27), "sex": Sex.FEMALE, "height_cm": 168}
    return patients.save(clinic, Patient(identifier="T-1", family_name="Test", given_name="Patient", **details))


@pytest.fixture
def dawson(capsys):
    """Runs the command line in this process and returns its exit code, output and errors."""
    from app.cli import main

    def run(*words):
        capsys.readouterr()
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def themed(qapp, tmp_path):
    from PySide6.QtCore import QSettings

    from widgets.common.theme import apply_theme

    qapp.setOrganizationName("Dawson")
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "settings"))
    if qapp.property("theme") != "light":
        apply_theme(qapp, "light")
    return qapp


@pytest.fixture
def user(themed, qtbot, clinic, monkeypatch, tmp_path):
    """A person at the real main window."""
    from app.window.main_window import MainWindow
    from tests.support.user import User

    person = User(MainWindow(clinic), qtbot, monkeypatch, tmp_path)
    yield person
    person.leave()


@pytest.fixture
def no_time_limits(monkeypatch):
    """A busy test machine is not a failing amplifier."""
    from core.acquisition import run

    for limit in ("STALL_S", "HANG_S", "UNATTENDED_S"):
        monkeypatch.setattr(run, limit, 100.0)


@pytest.fixture
def examiner(user, patient, no_time_limits):
    """With the patient open."""
    from tests.support.examiner import Examiner

    user.workstation.show_patient(patient)
    return Examiner(user)


@pytest.fixture
def operator(user, no_time_limits):
    """For the steps of a special test."""
    from tests.support.driver import Operator

    return Operator(user)
