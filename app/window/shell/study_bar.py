"""A strip under the toolbar that offers what only some studies need."""

from collections.abc import Callable

from PySide6.QtWidgets import QMainWindow, QToolBar, QWidget

from app.window.shell.workstation import Workstation
from widgets.common.controls import panel, row


def add_study_bar(workstation: Workstation, title: str, is_due: Callable[[], bool], *parts: QWidget) -> None:
    if not isinstance(window := workstation.window, QMainWindow):
        return
    bar = QToolBar(title, movable=False)
    bar.hide()
    bar.toggleViewAction().setVisible(False)
    bar.addWidget(panel(row(*parts)))
    window.addToolBarBreak()
    window.addToolBar(bar)
    for signal in (workstation.changed, workstation.page_changed):
        signal.connect(lambda: bar.setVisible(workstation.page is None and is_due()))
