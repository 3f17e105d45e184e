"""The main window only assembles parts."""

from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from PySide6.QtCore import QByteArray, QEvent, QSettings, QSize, Qt
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QSplitter, QStackedWidget

from app.records.clinic import Clinic
from app.window.features import Command, Menu, feature_modules
from app.window.features.patients.records_panel import RecordsPanel
from app.window.shell.workstation import Workstation
from widgets.common.controls import column, panel
from widgets.common.theme import icon
from widgets.patients.banner import Banner
from widgets.patients.start_page import StartPage

if TYPE_CHECKING:
    from app.window.features.examination.page import ExaminationPage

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
        self.start_page = StartPage(self.commands)
        self._examination: ExaminationPage | None = None
        self._splitter = QSplitter(childrenCollapsible=False)
        self._splitter.addWidget(self.records)
        self._splitter.addWidget(self.start_page)
        self._splitter.setStretchFactor(1, 1)
        self._splitter.setSizes([460, 906])
        self._records_or_examination, self._pages = QStackedWidget(), QStackedWidget()
        self._records_or_examination.addWidget(self._splitter)
        self._pages.addWidget(self._records_or_examination)
        layout = column(self.banner, self._pages)
        layout.setSpacing(4)
        self.setCentralWidget(panel(layout))
        self.setWindowTitle("Dawson")
        self.setWindowIcon(icon("dawson"))
        self.setAcceptDrops(True)
        self.statusBar().setSizeGripEnabled(False)
        self.resize(1366, 730)
        self._restore_layout()
        workstation.changed.connect(self._refresh)
        workstation.test_changed.connect(self._turn_page)
        self.banner.back_asked.connect(self.commands["patients"].trigger)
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
        QApplication.sendPostedEvents(self.records, QEvent.Type.MetaCall)  # A patient who has just been clicked.
        self.workstation.flushing.emit()
        if command.menu not in ("Edit", "View"):
            self.workstation.interrupting.emit()
        self.workstation.attempt(lambda: command.run(self.workstation))

    def _build_bars(self) -> None:
        for name in get_args(Menu):
            menu = self.menuBar().addMenu("E&xamination" if name == "Examination" else f"&{name}")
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
        self.banner.show_record(workstation.patient, workstation.visit.examined if workstation.visit else None)
        self.start_page.show_patient(workstation.patient)

    @property
    def examination_page(self) -> "ExaminationPage":
        """Built when it is first needed, so that the window starts without the mathematics."""
        if self._examination is None:
            from app.window.features.examination.page import ExaminationPage

            self._examination = ExaminationPage(self.workstation, self.commands)
            self._records_or_examination.addWidget(self._examination)
            if isinstance(state := QSettings().value("window/results"), QByteArray):
                self._examination.study_page.splitter.restoreState(state)
        return self._examination

    def _turn_page(self) -> None:
        is_new, was_listing = self._examination is None, self._splitter.isVisible()
        self._records_or_examination.setCurrentWidget(
            self.examination_page if self.workstation.visit else self._splitter
        )
        if self.workstation.visit is None:
            if not (was_listing and self.records.tree.hasFocus()):  # The arrows go on through the list.
                self.records.search.setFocus()
        elif is_new:  # It was not there to hear of this test.
            self.examination_page.study_page.choose_tab()
            self.examination_page.take_up_test()

    def reopen_interrupted(self) -> None:
        from app.window.features.examination import resuming

        if (code := resuming.reopen(self.workstation)) and (recorder := self.examination_page.recorder):
            for site in recorder.recording.sites:
                if site.code == code:
                    recorder.go_to(site)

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

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "commands"):
            self._draw_icons()
        super().changeEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if self.workstation.page is None and any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.workstation.flushing.emit()
        self.workstation.interrupting.emit()
        self.workstation.files_offered.emit([Path(u.toLocalFile()) for u in event.mimeData().urls() if u.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        if not (self.workstation.close_page() and self.workstation.leave_test()):
            event.ignore()
            return
        settings = QSettings()
        settings.setValue("window/geometry", self.saveGeometry())
        if self._examination:
            if all(self._examination.study_page.splitter.sizes()):
                settings.setValue("window/results", self._examination.study_page.splitter.saveState())
            self._examination.shut()
