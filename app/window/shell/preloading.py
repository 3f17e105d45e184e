"""Loading what the first clicks will need, while the user is still reading the window."""

import gc
import importlib

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from app.window.shell.workstation import Workstation

_FIRST_MS, _BETWEEN_MS = 300, 20
# In small portions, each before whatever would load it along with much else.
_MODULES = (
    "widgets.results.plot_view",
    "numpy.testing",
    "numpy.f2py",
    "scipy.special",
    "core.measure.propose",
    "core.analyses.artifact.artifact_comparison",
    "core.analyses.cohort.trained_classifier",
    "core.analyses.mune.motor_unit_count",
    "core.analyses.mune.cmap_scan",
    "core.analyses.blood_flow.blood_flow",
    "core.analyses.cohort.sep_bayes",
    "app.services.analysing",
    "reportlab.platypus",
    "app.window.features.report.dialog",
    "app.window.features.importing.dialog",
    "core.simulation",
    "scipy.signal",
    "app.window.features.examination.page",
    "app.window.features.workbench.page",
)


def warm_up(workstation: Workstation) -> QTimer:
    """On the window's thread, and never beside a task: two threads in one package can see it half loaded."""
    waiting, timer = list(_MODULES), QTimer(workstation, interval=_FIRST_MS)

    def load_one() -> None:
        if QApplication.activeModalWidget() or workstation.page or workstation.is_busy:
            return
        importlib.import_module(waiting.pop(0))
        timer.setInterval(_BETWEEN_MS)
        if not waiting:
            timer.stop()
            gc.freeze()  # Or each full collection would walk all that was loaded, and hold up a key for it.

    timer.timeout.connect(load_one)
    timer.start()
    return timer
