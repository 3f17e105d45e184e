"""python -m tests.screenshots [FOLDER [THEME]] draws the manual's pictures from the demo clinic."""

import os
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pypdfium2
import pytest
from PIL import Image, ImageOps
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication
from pytestqt.qt_compat import qt_api
from pytestqt.qtbot import QtBot

from app.records import examinations, patients, studies
from app.records.clinic import Clinic
from app.services import demo, printing
from app.window.main_window import MainWindow
from core.simulation import Condition, SimulatedPatient, SimulatedSource, simulated_study
from core.trace import Side
from storage.exports.trace_table import table_bytes
from storage.library.protocol_files import shipped_protocol
from tests.support.examiner import Examiner
from tests.support.files import bump, write_edf
from tests.support.user import User
from widgets.common.theme import apply_theme


def _open(user, identifier, protocol):
    clinic = user.workstation.clinic
    entries = studies.of_patient(clinic, patients.with_identifier(clinic, identifier).id)
    user.workstation.load_study(next(entry.id for entry in entries if entry.protocol_name == protocol))


def _leave_dialogs():
    while dialog := QApplication.activeModalWidget():
        dialog.reject()


def _oddball_file(path):
    from scipy.signal import lfilter

    times_ms, random = 4.0 * np.arange(250) - 200, np.random.default_rng(1)
    eeg = lfilter([1], [1, -1.5, 0.6], random.normal(0, 1.6, (4, 250 * 200)))

    def second(n):
        wave = 14 * bump(times_ms, 320, 60) * (n % 5 == 3) - 6 * bump(times_ms, 100, 25)
        return np.outer([0.5, 0.8, 1, 0.4], wave) + eeg[:, 250 * n : 250 * n + 250]

    events = [(n + 0.2, "rare" if n % 5 == 3 else "usual") for n in range(200)]
    return write_edf(path, ["Fz", "Cz", "Pz", "Oz"], 250, 200, second, events)


def scenes(user):
    """Each name comes once the window shows that scene."""
    _open(user, "DEMO-01", "baep")
    yield "window"
    user.run("compare")
    yield "follow-up"
    user.run("references")
    user.click("Build from normals")
    user.type("Find", "healthy")
    user.click("Tick matches")
    user.click("Calculate")
    yield "limits"
    _open(user, "DEMO-09", "cmap-scan")
    yield "cmap-scan"
    _open(user, "DEMO-02", "p300")
    traces = simulated_study(shipped_protocol("abr-threshold"), SimulatedPatient(seed=7), list(Side)).traces
    (table := user.folder / "simulated.csv").write_bytes(table_bytes(traces))
    user.drop(table)
    user.choose("Protocol", "ABR threshold")
    yield "import"
    user.drop(_oddball_file(user.folder / "simulated.edf"))
    user.choose("Protocol", "P300")
    user.choose("Average of rare", "Target")
    user.choose("Average of usual", "Non-target")
    yield "continuous"
    examiner = Examiner(user)
    user.workstation.show_patient(patients.with_identifier(user.workstation.clinic, demo.FIRST_PATIENT))
    source = SimulatedSource(SimulatedPatient(seed=5, condition=Condition.CARPAL_TUNNEL))
    examiner.begin("carpal", source, right_arm=33, left_arm=32.6)
    for _ in range(2):
        examiner.record_site()
        examiner.key("F9")
    examiner.record_site()
    yield "recording"
    user.workstation.show_examination(demo.first_examination(user.workstation.clinic))
    yield "summary"


def _save(image, path):
    image.convert("RGB").quantize(255, dither=Image.Dither.NONE).save(path, optimize=True)


def main(folder, theme="light"):
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home, closing(Clinic(f"{home}/demo.db")) as clinic:
        os.environ["DAWSON_HOME"] = home
        qt_api.set_qt_api("pyside6")
        application = QApplication([])
        application.setOrganizationName("Dawson")
        QSettings.setDefaultFormat(QSettings.Format.IniFormat)
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, home)
        apply_theme(application, theme)
        demo.fill(clinic)
        with closing(
            pypdfium2.PdfDocument(
                printing.report(clinic, examinations.read(clinic, demo.first_examination(clinic))[1]).content
            )
        ) as report:
            _save(ImageOps.expand(report[0].render(scale=1.3).to_pil(), 1, "grey"), folder / "report.png")
        user = User(MainWindow(clinic), QtBot(None), pytest.MonkeyPatch(), Path(home))
        for name in scenes(user):
            user.qtbot.wait(1500)  # For previews and plots, which arrive by themselves.
            _save(Image.fromqpixmap((QApplication.activeModalWidget() or user.window).grab()), folder / f"{name}.png")
            _leave_dialogs()
        user.leave()


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "images", *sys.argv[2:])
