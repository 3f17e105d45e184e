"""Drives the main window with real key and mouse events."""

import io

from pypdf import PdfReader
from PySide6.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QFileDialog, QMessageBox, QWidget

from widgets.common.tasks import Task

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
PATIENCE_MS = 120_000


def pdf_pages(content):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages]


def pdf_text(content):
    return " ".join(pdf_pages(content))


class User:
    def __init__(self, window, qtbot, monkeypatch, folder):
        self.window, self.workstation, self.qtbot, self.folder = window, window.workstation, qtbot, folder
        self.errors, self._monkeypatch = [], monkeypatch
        self.workstation.failed.connect(self.errors.append)
        window.resize(1366, 730)
        window.show()
        qtbot.waitExposed(window)
        window.activateWindow()

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def settle(self):
        """Wait until no task is running."""
        QApplication.processEvents()
        self.wait(lambda: not any(task.isVisible() for task in self.window.findChildren(Task)))
        QApplication.processEvents()

    def run(self, command):
        assert self.window.commands[command].isEnabled(), f"{command} is not available"
        self.window.commands[command].trigger()
        self.settle()

    def dialog(self, kind=QDialog):
        """The dialog in front, which must be of that kind."""
        self.settle()
        front = QApplication.activeModalWidget()
        assert isinstance(front, kind), front.text() if isinstance(front, QMessageBox) else front
        return front

    def _visible(self, kind):
        return [w for w in (QApplication.activeModalWidget() or self.window).findChildren(kind) if w.isVisible()]

    def field(self, name):
        """The control in sight with that accessible name."""
        return next(widget for widget in self._visible(QWidget) if widget.accessibleName() == name)

    def click(self, button):
        """A button, or the text of one that is in sight."""
        if isinstance(button, str):
            texts = {b.text().replace("&", "").rstrip("…"): b for b in self._visible(QAbstractButton)}
            assert button in texts, f"no button {button} among {list(texts)}"
            button = texts[button]
        assert button.isEnabled()
        self.qtbot.mouseClick(button, LEFT, pos=QPoint(8, button.height() // 2))
        self.settle()

    def type(self, field, text):
        field = self.field(field) if isinstance(field, str) else field
        field.setFocus()
        field.selectAll()
        self.qtbot.keyClick(field, Qt.Key.Key_Delete)
        if text.isascii():
            self.qtbot.keyClicks(field, text)
        else:  # QTest has no keys for other scripts.
            QApplication.clipboard().setText(text)
            field.paste()

    def choose(self, field, text):
        field = self.field(field) if isinstance(field, str) else field
        index = field.findText(text)
        assert index >= 0, [field.itemText(n) for n in range(field.count())]
        field.setCurrentIndex(index)
        field.activated.emit(index)
        self.settle()

    def press(self, widget, *keys, modifier=PLAIN):
        for key in keys:
            self.qtbot.keyClick(widget, getattr(Qt.Key, f"Key_{key}"), modifier)

    def drag(self, widget, start, end, modifier=PLAIN, *, release=True):
        self.qtbot.mousePress(widget, LEFT, modifier, QPoint(*map(round, start)))
        self.qtbot.mouseMove(widget, QPoint(*map(round, end)))
        if release:
            self.qtbot.mouseRelease(widget, LEFT, modifier, QPoint(*map(round, end)))

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        for kind in (QDragEnterEvent, QDropEvent):
            QApplication.sendEvent(self.window, kind(QPointF(600, 300), Qt.DropAction.CopyAction, data, LEFT, PLAIN))
        self.settle()

    def will_pick(self, *paths):
        """Answer the next file dialogs, which belong to the operating system."""
        names = [str(path) for path in paths]
        self._monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (names, ""))
        self._monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (names[0], ""))
        self._monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: names[0])

    def save_report(self, command="report"):
        """The text of the report, saved from the preview; pass None if the preview is already open."""
        if command:
            self.run(command)
        self.will_pick(path := self.folder / "report.pdf")
        self.click("Save PDF")
        return pdf_text(path.read_bytes())

    def leave(self):
        for dialog in self.window.findChildren(QDialog):
            dialog.reject()
        self.settle()
        self.window.close()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
