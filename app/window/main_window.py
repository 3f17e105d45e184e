"""The main window only assembles parts."""

from functools import partial
from itertools import groupby
from pathlib import Path
from typing import get_args

from PySide6.QtCore import QByteArray, QEvent, QSettings, QSize, Qt
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QSplitter, QStackedWidget

from app.records.clinic import Clinic
from app.window.features import Command, Menu, feature_modules
from app.window.features.measuring.study_page import StudyPage
from app.window.features.patients.records_panel import RecordsPanel
from app.window.shell.workstation import Workstation
from widgets.common.controls import column, panel
from widgets.common.theme import icon
from widgets.patients.banner import Banner
from widgets.patients.start_page import StartPage

_MESSAGE_MS = 10_000


class MainWindow(QMainWindow):
    def __init__(self, clinic: Clinic) -> None:
        super().__init__()
        self.workstation = workstation = Workstation(clinic, self)
        modules = feature_modules()
        self._commands: list[Command] = [command for module in modules for command in getattr(module, "COMMANDS", ())]
        self.commands = {command.name: self._action(command) for command in self._commands}
        self._build_bars()
        self.banner, self.records = Banner(), RecordsPanel(workstation)
        self.start_page, self.study_page = StartPage(self.commands), StudyPage(workstation)
        self._centre, self._pages = QStackedWidget(), QStackedWidget()
        self._centre.addWidget(self.start_page)
        self._centre.addWidget(self.study_page)
        self._splitter = QSplitter(childrenCollapsible=False)
        self._splitter.addWidget(self.records)
        self._splitter.addWidget(self._centre)
        self._splitter.setStretchFactor(1, 1)
        self._splitter.setSizes([232, 1134])
        self._pages.addWidget(self._splitter)
        layout = column(self.banner, self._pages)
        layout.setSpacing(4)
        self.setCentralWidget(panel(layout))
        self.setWindowTitle("Dawson")
        self.setWindowIcon(icon("dawson"))
        self.setAcceptDrops(True)
        self.statusBar().setSizeGripEnabled(False)
        self.resize(1366, 730)
        self._remembered = {"window/records": self._splitter, "window/results": self.study_page.splitter}
        self._restore_layout()
        workstation.changed.connect(self._refresh)
        workstation.large_scope_toggled.connect(self.toggle_large_scope)
        workstation.page_changed.connect(self._show_page)
        workstation.told.connect(lambda text: self.statusBar().showMessage(text, _MESSAGE_MS))
        for module in modules:
            if hasattr(module, "attach"):
                module.attach(workstation)
        self._refresh()

    def _action(self, command: Command) -> QAction:
        action = QAction(command.title, self)
        action.setObjectName(command.name)
        action.setIconText(command.title.rstrip("…"))
        action.setShortcut(command.shortcut)
        action.setStatusTip(command.hint)
        action.setToolTip((command.hint or action.iconText()) + (f" ({command.shortcut})" if command.shortcut else ""))
        action.triggered.connect(partial(self._run, command))
        return action

    def _run(self, command: Command, *_: object) -> None:
        self.workstation.flushing.emit()
        self.workstation.attempt(lambda: command.run(self.workstation))

    def _build_bars(self) -> None:
        for name in get_args(Menu):
            menu = self.menuBar().addMenu(f"&{name}")
            own = sorted((command for command in self._commands if command.menu == name), key=lambda c: c.order)
            for _, group in groupby(own, key=lambda command: command.order // 100):
                menu.addSeparator()
                menu.addActions([self.commands[command.name] for command in group])
        self._toolbar = toolbar = self.addToolBar("Commands")
        toolbar.setMovable(False)
        toolbar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        toolbar.setIconSize(QSize(18, 18))
        toolbar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        shown = sorted((command.toolbar, command.name) for command in self._commands if command.toolbar)
        for index, (_, places) in enumerate(groupby(shown, key=lambda place: place[0] // 100)):
            if index:
                toolbar.addSeparator()
            toolbar.addActions([self.commands[name] for _, name in places])
        self._draw_icons()

    def _draw_icons(self) -> None:
        for command in self._commands:
            if command.icon:
                self.commands[command.name].setIcon(icon(command.icon))

    def _refresh(self) -> None:
        workstation = self.workstation
        for command in self._commands:
            self.commands[command.name].setEnabled(command.available(workstation))
        self.banner.show_record(workstation.patient, workstation.study)
        self.start_page.show_patient(workstation.patient)
        if self.records.isHidden() and not workstation.study:
            self.toggle_large_scope()
        self._centre.setCurrentWidget(self.study_page if workstation.study else self.start_page)

    def toggle_large_scope(self) -> None:
        large = not self.records.isHidden()
        self.records.setHidden(large)
        self.study_page.review.setHidden(large)

    def _show_page(self) -> None:
        if old := self._pages.widget(1):
            self._pages.removeWidget(old)
            old.deleteLater()
        if page := self.workstation.page:
            self._pages.setCurrentIndex(self._pages.addWidget(page))
            page.setFocus()
        self._toolbar.setVisible(page is None)  # Its commands wait for the page, which needs the height.
        self._refresh()

    def _restore_layout(self) -> None:
        settings = QSettings()
        if isinstance(geometry := settings.value("window/geometry"), QByteArray):
            self.restoreGeometry(geometry)
        for key, splitter in self._remembered.items():
            if isinstance(state := settings.value(key), QByteArray):
                splitter.restoreState(state)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "commands"):
            self._draw_icons()
        super().changeEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if self.workstation.page is None and any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.workstation.flushing.emit()
        self.workstation.files_offered.emit([Path(u.toLocalFile()) for u in event.mimeData().urls() if u.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.workstation.close_page():
            event.ignore()
            return
        settings = QSettings()
        settings.setValue("window/geometry", self.saveGeometry())
        for key, splitter in self._remembered.items():
            if all(splitter.sizes()):
                settings.setValue(key, splitter.saveState())
