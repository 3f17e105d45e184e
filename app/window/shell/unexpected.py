"""An error that nobody foresaw is logged and shown, and the window lives on."""

import logging
import sys
import threading
import traceback
from contextlib import closing, suppress
from datetime import datetime
from logging.handlers import RotatingFileHandler
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QApplication, QMessageBox

from app.records.locations import log_file
from core.errors import DawsonError
from storage.files import create_private
from widgets.common.dialogs import message_box

_LOG_BYTES = 1_000_000


def without_details(error: BaseException) -> str:
    """The kind of error and the lines of code. Its message is left out: it may quote a name or a file."""
    lines, seen = [], set()
    cause: BaseException | None = error
    while cause and id(cause) not in seen:
        seen.add(id(cause))
        lines.append(f"{'caused by ' if cause is not error else ''}{type(cause).__module__}.{type(cause).__qualname__}")
        for frame in traceback.extract_tb(cause.__traceback__):
            lines.append(f"  {'/'.join(Path(frame.filename).parts[-3:])}:{frame.lineno} in {frame.name}")
        cause = cause.__cause__ or cause.__context__
    return "\n".join(lines)


def _log(error: BaseException) -> None:
    text = f"{datetime.now():%Y-%m-%d %H:%M:%S} {without_details(error)}"
    with suppress(OSError):
        create_private(log_file())
        with closing(RotatingFileHandler(log_file(), maxBytes=_LOG_BYTES, backupCount=1, encoding="utf-8")) as handler:
            handler.emit(logging.makeLogRecord({"msg": text}))
        log_file().chmod(0o600)  # It may have been begun anew.


class SafetyNet(QObject):
    """Takes over the exception hooks of all threads."""

    _caught = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._box: QMessageBox | None = None
        self._caught.connect(self._show, Qt.ConnectionType.QueuedConnection)
        sys.excepthook = self._catch
        threading.excepthook = lambda failure: self._catch(failure.exc_type, failure.exc_value, failure.exc_traceback)

    def _catch(self, kind: type[BaseException], error: BaseException | None, _: TracebackType | None) -> None:
        if isinstance(error, KeyboardInterrupt):
            QApplication.closeAllWindows()
        elif isinstance(error, DawsonError):
            self._caught.emit(str(error))
        elif error:
            _log(error)
            self._caught.emit(
                f"Dawson could not finish that, because of a fault of its own ({kind.__name__}). What was stored "
                f"before is safe, and you can go on.\n\nPlease report it with {log_file()}, which names no patient."
            )

    def _show(self, text: str) -> None:
        """One box at a time: a fault in drawing comes back with every frame."""
        windows = (widget for widget in QApplication.topLevelWidgets() if widget.isVisible())
        parent = QApplication.activeModalWidget() or QApplication.activeWindow() or next(windows, None)
        if self._box is None and parent:
            self._box = message_box(parent, text, QMessageBox.Icon.Critical)
            self._box.destroyed.connect(self._forget_box)
            self._box.open()
        elif parent is None:
            print(text, file=sys.stderr)

    def _forget_box(self) -> None:
        self._box = None
