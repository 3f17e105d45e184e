"""Starting the window."""

import gc
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from core.errors import DawsonError

_COLLECT_EVERY_MS = 2000
# Once PySide is loaded, it reads through the source of every module that is imported after it.
_BEFORE_QT = (
    "app.records.studies",
    "app.records.accounts",
    "app.records.unsaved",
    "app.records.upkeep",
    "core.display.zoom",
)


def _require_display() -> None:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise DawsonError("There is no display to open the window on; “dawson --help” lists what works without one.")


def _collect_garbage() -> None:
    """Only on the window's thread: a Qt object destroyed on another one takes the process down."""
    counts = gc.get_count()
    gc.collect(2 if counts[2] >= 10 else 1 if counts[1] >= 10 else 0)


def launch(location: str | None, demo: bool, files: Sequence[Path]) -> int:
    _require_display()
    gc.disable()
    for name in _BEFORE_QT:
        importlib.import_module(name)
    from PySide6.QtCore import QSettings, Qt, QTimer
    from PySide6.QtWidgets import QApplication

    from app.records.locations import data_folder
    from app.window.main_window import MainWindow
    from app.window.opening import open_window
    from app.window.shell.preloading import warm_up
    from app.window.shell.unexpected import SafetyNet
    from app.window.shell.watch import Watch
    from widgets.common.theme import apply_theme

    application = QApplication(sys.argv[:1])
    application.setOrganizationName("Dawson")
    application.setApplicationName("Dawson")
    application.setDesktopFileName("dawson")
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(data_folder() / "settings"))
    follows_system = "dark" if application.styleHints().colorScheme() == Qt.ColorScheme.Dark else "light"
    chosen = QSettings().value("theme")
    apply_theme(application, str(chosen) if chosen in ("light", "dark") else follows_system)
    gc.freeze()
    collector = QTimer(application, interval=_COLLECT_EVERY_MS)
    collector.timeout.connect(_collect_garbage)
    collector.start()
    if (window := open_window(location, demo)) is None:
        return 2
    SafetyNet(application)
    warm_up(window.workstation, lambda: window.examination_page)
    if files:
        window.workstation.files_offered.emit(list(files))
    outcome = application.exec()
    for shown in {window, *application.topLevelWidgets()}:
        if isinstance(shown, MainWindow):
            for watch in shown.findChildren(Watch):
                watch.stop()
            shown.workstation.clinic.close()  # Folds the write-ahead log back into the one file.
    return outcome
