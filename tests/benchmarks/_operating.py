"""The tests' operator at the real window, outside pytest."""

import gc
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from PySide6.QtCore import QSettings, QTimer
from PySide6.QtWidgets import QApplication
from pytestqt.qt_compat import qt_api
from pytestqt.qtbot import QtBot

from app.records.clinic import Clinic
from app.window.launch import _COLLECT_EVERY_MS, _collect_garbage
from app.window.main_window import MainWindow
from app.window.shell.preloading import warm_up
from tests.support.driver import Operator
from tests.support.user import User
from widgets.common.theme import apply_theme


@contextmanager
def operating():
    application = QApplication.instance() or QApplication([])
    qt_api.set_qt_api("pyside6")
    with tempfile.TemporaryDirectory() as home, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DAWSON_HOME", home)
        application.setOrganizationName("Dawson")
        QSettings.setDefaultFormat(QSettings.Format.IniFormat)
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, home)
        apply_theme(application, "light")
        gc.disable()
        gc.freeze()
        collector = QTimer(interval=_COLLECT_EVERY_MS)
        collector.timeout.connect(_collect_garbage)
        collector.start()
        with closing(Clinic(Path(home) / "clinic.db")) as clinic:
            user = User(MainWindow(clinic), QtBot(None), patch, Path(home))
            loading = warm_up(user.workstation)
            user.wait(lambda: not loading.isActive())
            yield Operator(user)
            user.leave()
