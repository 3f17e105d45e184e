"""Loading what the first clicks will need, while the user is still reading the window."""

import gc
import importlib
from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from app.window.shell.workstation import Workstation
from widgets.common.job import Job

_FIRST_MS, _BETWEEN_MS = 300, 10
# Too large to load between two keys. All that it imports comes before it, so no other thread meets it half loaded.
_ON_A_THREAD = "scipy.stats"
# In small portions, each before whatever would load it along with much else.
_MODULES = (
    "core.measure.measure",
    "app.services.open_examination",
    "numpy.random",
    "numpy.ma",
    "numpy.testing",
    "numpy.f2py",
    "scipy.special",
    "core.measure.propose",
    "core.simulation",
    "multiprocessing.connection",
    "PySide6.QtOpenGLWidgets",
    "PySide6.QtTest",
    "widgets.results.plot_view",
    "app.window.features.measuring.study_page",
    "app.window.features.recording.equipment",
    "app.window.features.examination.page",
    "app.window.features.criteria.presenter",
    "app.window.features.conduction.exercise",
    "app.window.features.conduction.additions",
    "app.services.sections.audiogram",
    "app.services.sections.monitoring",
    "app.services.sections.needle",
    "app.services.following_up",
    "scipy.linalg",
    "scipy.fft",
    "scipy.sparse",
    "scipy.sparse.linalg",
    "scipy.spatial",
    "scipy.optimize",
    "scipy.ndimage",
    "scipy.interpolate",
    "scipy.integrate",
    _ON_A_THREAD,
    "scipy.signal",
    "core.analyses.artifact.artifact_comparison",
    "core.analyses.cohort.trained_classifier",
    "core.analyses.mune.motor_unit_count",
    "core.analyses.mune.cmap_scan",
    "core.analyses.blood_flow.blood_flow",
    "core.analyses.cohort.sep_bayes",
    "core.analyses.emg.motor_unit_potentials",
    "app.services.analysing",
    "app.services.offers",
    "PIL.Image",
    "reportlab.platypus",
    "app.services.reporting",
    "app.window.features.report.dialog",
    "app.window.features.signing.dialogs",
    "app.window.features.importing.dialog",
    "app.window.features.emg.screen",
    "app.window.features.hearing.search",
    "app.window.features.monitoring.screen",
    "app.window.features.mune.scan_wizard",
    "app.window.features.workbench.page",
)


class Preloader(QTimer):
    """On the window's thread, and never beside a task: two threads in one package can see it half loaded."""

    def __init__(self, workstation: Workstation, last: Callable[[], object]) -> None:
        super().__init__(workstation, interval=_FIRST_MS)
        self._last = last
        self._workstation, self._waiting = workstation, list(_MODULES)
        self._job: Job | None = None
        self.timeout.connect(self._load_one)

    def _load_one(self) -> None:
        workstation, is_loading = self._workstation, self._job is not None and self._job.is_running
        if is_loading or QApplication.activeModalWidget() or workstation.page or workstation.is_busy:
            return
        if (name := self._waiting.pop(0)) == _ON_A_THREAD:
            self._job = Job(self, lambda _: importlib.import_module(name), lambda _: None, workstation.show_error)
            self._job.start()
        else:
            importlib.import_module(name)
        self.setInterval(_BETWEEN_MS)
        if not self._waiting:
            self.stop()
            self._last()
            gc.freeze()  # Or each full collection would walk all that was loaded, and hold up a key for it.


def warm_up(workstation: Workstation, last: Callable[[], object] = lambda: None) -> Preloader:
    """`last` builds what can be built ahead."""
    loader = Preloader(workstation, last)
    loader.start()
    return loader
