"""Start-up, the scope and the report."""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace

import numpy as np

from tests.benchmarks import Figure, best_in_turns, best_seconds

_BARE_WINDOW = """
import os, sqlalchemy, pyqtgraph
application = pyqtgraph.mkQApp()
plot = pyqtgraph.PlotWidget()
plot.resize(1366, 730)
plot.show()
application.processEvents()
os._exit(0)
"""
# The real entry point, which leaves as soon as its event loop has drawn the window.
_OWN_WINDOW = """
import gc, os
def leave(application):
    application.processEvents()
    os._exit(0)
def freeze(freeze=gc.freeze):  # The first moment with Qt loaded: loading it here would change the order.
    from PySide6.QtWidgets import QApplication
    QApplication.exec = leave
    freeze()
gc.freeze = freeze
from app.cli import main
main([])
"""


def _process(*words, **environment):
    command = [sys.executable, *words]
    kept = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}  # As installed.
    return lambda: subprocess.run(command, env=kept | environment, capture_output=True, check=True)


def _starting():
    with tempfile.TemporaryDirectory() as home:
        own_s, bare_s = best_in_turns(_process("-c", _OWN_WINDOW, DAWSON_HOME=home), _process("-c", _BARE_WINDOW), 9)
    beside = f"SQLAlchemy and an empty pyqtgraph plot: {bare_s:.2f} s"
    yield Figure("Start to a usable window", f"{own_s:.2f} s", beside, "1.2 × that", own_s <= 1.2 * bare_s)
    help_s, python_s = best_in_turns(_process("-m", "app", "--help"), _process("-c", "pass"), 9)
    yield Figure("`dawson --help`", f"{help_s:.2f} s", f"Python alone: {python_s:.2f} s", "0.2 s", help_s <= 0.2)


def _dragging(frames=100):
    import pyqtgraph
    from PySide6.QtCore import QPoint, Qt
    from PySide6.QtTest import QTest

    from app.records import patients, studies
    from app.records.clinic import Clinic
    from app.window.main_window import MainWindow
    from core.patient import Patient
    from core.study import Study
    from core.trace import Trace
    from storage.library.protocol_files import shipped_protocol
    from widgets.common.theme import apply_theme

    application = pyqtgraph.mkQApp()
    apply_theme(application, "light")
    noise = np.random.default_rng(0).normal(size=(16, 2000))
    rows = [np.convolve(row, np.hanning(9), "same") for row in noise]
    traces = tuple(Trace(samples=row, rate_hz=20_000, start_ms=0, channel=f"{n}") for n, row in enumerate(rows, 1))
    with tempfile.TemporaryDirectory() as folder:
        clinic = Clinic(f"{folder}/clinic.db")
        patient = patients.save(clinic, Patient(identifier="T-1", family_name="Test"))
        window = MainWindow(clinic)
        window.workstation.show_study(
            studies.create(clinic, patient, Study(protocol=shipped_protocol("waveform"), traces=traces))
        )
        window.show()
        application.processEvents()
        scope = window.examination_page.study_page.scope
        QTest.mousePress(scope, Qt.MouseButton.LeftButton, pos=QPoint(100, 200))

        def drag_own():
            for frame in range(frames):
                QTest.mouseMove(scope, QPoint(110 + 5 * frame, 200))
                application.processEvents()

        clinic.close()
    plot = pyqtgraph.PlotWidget()
    plot.resize(scope.size())
    for number, row in enumerate(rows):
        plot.plot(row + 10 * number, antialias=True)
    plot.addItem(line := pyqtgraph.InfiniteLine(movable=True))
    plot.show()
    application.processEvents()

    def drag_plain():
        for frame in range(frames):
            line.setValue(200 + 12 * frame)
            plot.viewport().update()
            application.processEvents()

    own_ms, plain_ms = (1000 * seconds / frames for seconds in best_in_turns(drag_own, drag_plain, 9))
    name, beside = "Cursor drag over 16 × 2,000 points, a frame", f"pyqtgraph curves: {plain_ms:.2f} ms"
    return Figure(name, f"{own_ms:.2f} ms", beside, "a quarter of that", own_ms <= plain_ms / 4)


def _printing():
    import io

    from pypdf import PdfReader
    from reportlab.platypus import Paragraph, SimpleDocTemplate

    from app.services.reporting import report_of
    from core.patient import Patient
    from tests.support.examples import baep_study

    patient, visit = Patient(identifier="T-1", family_name="Test"), [replace(baep_study(0.9), findings="Text.")] * 2
    pages = len(PdfReader(io.BytesIO(report_of(None, patient, visit).content)).pages)
    own_s = best_seconds(lambda: report_of(None, patient, visit))
    plain_s = best_seconds(lambda: SimpleDocTemplate(io.BytesIO()).build([Paragraph("Some text. " * 1000)]))
    beside = f"reportlab, two pages of text: {plain_s:.2f} s"
    return Figure(f"A report of {pages} pages", f"{own_s:.2f} s", beside, "0.5 s", own_s <= 0.5)


def run():
    return [*_starting(), _dragging(), _printing()]
