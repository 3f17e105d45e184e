"""The checkerboard, filling the patient's screen."""

import math
import threading
import time

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QGuiApplication, QImage, QKeyEvent, QPainter, QPaintEvent, QScreen
from PySide6.QtWidgets import QWidget

from core.acquisition.source import Bedside, Pulse, Setup, SourceError, Stimulator
from core.acquisition.stimuli.checkerboard import USUAL_CHECK_DEG, Viewing, frames
from core.acquisition.stimuli.source import Presenter

_POLL_MS = 2
_FULL_CONTRAST = 100.0


def screen_named(name: str) -> QScreen:
    """Never another in its place, since the size of the checks would be wrong."""
    for screen in QGuiApplication.screens():
        if screen.name() == name:
            return screen
    raise SourceError(f"The screen “{name}” is not connected. Set up the built-in stimuli again.")


def viewing_of(screen: QScreen, width_mm: float, distance_mm: float) -> Viewing:
    size = screen.size() * screen.devicePixelRatio()
    return Viewing(width_px=size.width(), height_px=size.height(), width_mm=width_mm, distance_mm=distance_mm)


class CheckerboardWindow(QWidget):
    """It leaves the keyboard with the wizard. If it is clicked, Esc closes it."""

    dismissed = Signal()

    def __init__(self) -> None:
        super().__init__(None, Qt.WindowType.FramelessWindowHint | Qt.WindowType.WindowStaysOnTopHint)
        self.frames: list[QImage] = []
        self.phase = 0
        self.setWindowTitle("Checkerboard")
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawImage(0, 0, self.frames[self.phase])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.dismissed.emit()


class _Requests(QObject):
    """Carries calls from the recording thread to the window's."""

    show = Signal(list)
    hide = Signal()


class Checkerboard(Presenter):
    """Built on the window's thread."""

    name = "built-in checkerboard"

    def __init__(self, screen: QScreen, width_mm: float, distance_mm: float) -> None:
        self._screen_name, self._viewing = screen.name(), viewing_of(screen, width_mm, distance_mm)
        self._lock = threading.Lock()
        self._queue: list[tuple[float, Pulse]] = []
        self._given: list[tuple[float, Pulse]] = []
        self._fault = ""
        self._shown_s: float | None = None  # How long a pattern stays that appears from grey.
        self._grey_at_s = math.inf
        self.window = CheckerboardWindow()
        self.window.dismissed.connect(lambda: self._fail("The checkerboard was closed."))
        self._timer = QTimer(self.window, interval=_POLL_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._reverse_if_due)
        self._requests = _Requests(self.window)
        self._requests.show.connect(self._show, Qt.ConnectionType.QueuedConnection)
        self._requests.hide.connect(self._hide, Qt.ConnectionType.QueuedConnection)

    def stimulator(self, setup: Setup) -> Stimulator:
        unit = (setup.step.stimulus or setup.protocol.stimulus).unit
        return Stimulator(unit=unit, max_level=_FULL_CONTRAST, max_step=_FULL_CONTRAST)

    def bedside(self, setup: Setup) -> Bedside:
        return Bedside(level=_FULL_CONTRAST)

    def open(self, setup: Setup) -> None:
        stimulus = setup.step.stimulus or setup.protocol.stimulus
        self._fault = ""
        self.given()
        check_deg = stimulus.check_deg or USUAL_CHECK_DEG
        contrast = min((stimulus.level or _FULL_CONTRAST) / _FULL_CONTRAST, 1) if stimulus.unit == "%" else 1.0
        self._shown_s = stimulus.onset_ms and stimulus.onset_ms / 1000
        pictures = frames(self._viewing, check_deg, contrast, from_grey=bool(stimulus.onset_ms))
        width, height = self._viewing.width_px, self._viewing.height_px
        images = [QImage(p.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888).copy() for p in pictures]
        self._requests.show.emit([image.convertToFormat(QImage.Format.Format_RGB32) for image in images])

    def schedule(self, time_s: float, pulse: Pulse) -> None:
        with self._lock:
            self._queue.append((time_s, pulse))

    def given(self) -> list[tuple[float, Pulse]]:
        if self._fault:
            raise SourceError(self._fault)
        with self._lock:
            given, self._given = self._given, []
        return given

    def halt(self) -> None:
        with self._lock:
            self._queue.clear()

    def close(self) -> None:
        self.halt()
        self._requests.hide.emit()

    def _fail(self, message: str) -> None:
        self._fault = message
        self.halt()

    def _show(self, images: list[QImage]) -> None:
        try:
            screen = screen_named(self._screen_name)
        except SourceError as error:
            self._fail(str(error))
            return
        for image in images:
            image.setDevicePixelRatio(screen.devicePixelRatio())
        self.window.frames, self.window.phase, self._grey_at_s = images, 0, math.inf
        self.window.setScreen(screen)
        self.window.setGeometry(screen.geometry())
        self.window.showFullScreen()
        self._timer.start()

    def _hide(self) -> None:
        self._timer.stop()
        self.window.hide()

    def _reverse_if_due(self) -> None:
        """Reversals that fell due while the window was busy become one, not a flicker."""
        now_s = time.monotonic()
        with self._lock:
            due = [pulse for time_s, pulse in self._queue if time_s <= now_s]
            self._queue = [item for item in self._queue if item[0] > now_s]
        if now_s >= self._grey_at_s:
            self.window.phase, self._grey_at_s = 0, math.inf
            self.window.repaint()
            return  # An onset that is due already would follow no grey, so it is not given.
        if not due:
            return
        if self.window.screen().name() != self._screen_name:
            self._fail(f"The screen “{self._screen_name}” has been disconnected.")
            return
        if self._shown_s and self.window.phase:
            return
        self.window.phase ^= 1
        self.window.repaint()
        self._grey_at_s = time.monotonic() + self._shown_s if self._shown_s else math.inf
        with self._lock:
            self._given.append((time.monotonic(), due[-1]))
