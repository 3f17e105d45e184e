"""The whole program on an X server of its own, with keys that arrive as a keyboard's do."""

import os
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from app.records import patients
from app.records.clinic import Clinic

ROOT = Path(__file__).resolve().parents[3]
pytestmark = pytest.mark.skipif(not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool")


@pytest.fixture
def display():
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield os.environ | {"DISPLAY": f":{server.stdout.readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
        server.terminate()


def test_a_patient_is_registered_from_the_keyboard_alone(display, tmp_path, qtbot):
    def xdotool(*words):
        return subprocess.run(["xdotool", *words], env=display, capture_output=True, text=True, timeout=90).stdout

    def focus(title):
        xdotool("search", "--sync", "--onlyvisible", "--name", title, "windowfocus", "--sync")

    def is_shown(title):
        return bool(xdotool("search", "--onlyvisible", "--name", title))

    def press_until(key, condition):
        qtbot.waitUntil(lambda: condition() or bool(xdotool("key", key, "sleep", "0.3")), timeout=30_000)

    program = subprocess.Popen([sys.executable, "-m", "app", "--db", tmp_path / "x.db"], cwd=ROOT, env=display)
    try:
        focus("^Dawson$")
        press_until("ctrl+n", lambda: is_shown("^New patient$"))
        focus("^New patient$")
        xdotool("sleep", "0.3", "type", "Test\tPatient\tT-3")
        press_until("Return", lambda: not is_shown("^New patient$"))
        focus("^Dawson$")
        press_until("ctrl+q", lambda: program.poll() is not None)
    finally:
        program.kill()

    assert program.wait() == 0
    with closing(Clinic(tmp_path / "x.db")) as clinic:
        assert patients.with_identifier(clinic, "T-3").family_name == "Test"
