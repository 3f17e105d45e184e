"""Loading what the first clicks will need, while the user is still reading the window."""

import importlib

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from app.window.workstation import Workstation

_FIRST_MS, _BETWEEN_MS = 300, 20
# In small portions, each before whatever would load it along with much else.
_MODULES = (
    "widgets.plot_view",
    "numpy.testing",
    "numpy.f2py",
    "scipy.special",
    "core.measure.propose",
    "core.analyses.artifact_comparison",
    "core.analyses.trained_classifier",
    "core.analyses.motor_unit_count",
    "core.analyses.cmap_scan",
    "core.analyses.blood_flow",
    "core.analyses.sep_bayes",
    "app.analysing",
    "reportlab.platypus",
    "app.window.report_dialog",
    "app.window.importing.dialog",
    "app.window.wizards.frame.wizard",
    "core.simulation",
    "app.window.wizards.averaging",
    "app.window.wizards.motor_unit_count",
    "app.window.wizards.blood_flow",
    "app.window.workbench.page",
)


def warm_up(workstation: Workstation) -> None:
    """On the window's thread, and never beside a task: two threads in one package can see it half loaded."""
    waiting, timer = list(_MODULES), QTimer(workstation, interval=_FIRST_MS)

    def load_one() -> None:
        if QApplication.activeModalWidget() or workstation.page:
            return
        importlib.import_module(waiting.pop(0))
        timer.setInterval(_BETWEEN_MS)
        if not waiting:
            timer.stop()

    timer.timeout.connect(load_one)
    timer.start()
