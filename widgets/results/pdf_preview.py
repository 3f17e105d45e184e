"""Showing and printing a PDF, so that what is previewed is the file itself."""

import threading
from collections.abc import Iterator
from contextlib import closing

import pypdfium2
from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QImage, QPainter, QPixmap
from PySide6.QtPrintSupport import QPrinter
from PySide6.QtWidgets import QLabel, QScrollArea

from core.errors import DawsonError
from widgets.common.controls import SPACE, column, panel

_POINTS_PER_INCH = 72
_SCREEN_DPI, _PRINT_DPI = 96, 400
_PDFIUM = threading.Lock()  # It must not be used by two threads at once.


def _pages(content: bytes, dpi: float) -> Iterator[QImage]:
    with closing(pypdfium2.PdfDocument(content)) as document:
        for page in document:
            bitmap = page.render(scale=dpi / _POINTS_PER_INCH, rev_byteorder=True)
            yield QImage(
                bytes(bitmap.buffer), bitmap.width, bitmap.height, bitmap.stride, QImage.Format.Format_RGB888
            ).copy()
            bitmap.close()
            page.close()


def print_pdf(content: bytes, printer: QPrinter) -> None:
    """At 100 %, never fitted to the page: the traces' scale is stated in millimetres. Any thread may call it."""
    printer.setFullPage(True)
    painter = QPainter()
    if not painter.begin(printer):
        raise DawsonError("The printer did not accept the report. Check it, or save the report as a PDF.")
    first, last, scale = printer.fromPage() or 1, printer.toPage() or None, printer.resolution() / _PRINT_DPI
    with _PDFIUM:
        for number, page in enumerate(_pages(content, _PRINT_DPI), 1):
            if first <= number <= (last or number):
                if number > first:
                    printer.newPage()
                painter.drawImage(QRectF(0, 0, page.width() * scale, page.height() * scale), page)
    painter.end()


class PdfPreview(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self._waiting: Iterator[QImage] = iter(())
        self._timer = QTimer(self, interval=0)
        self._timer.timeout.connect(self._add_page)
        self.setWidgetResizable(True)
        self.setAccessibleName("Report preview")
        self.setMinimumWidth(860)

    def show_pdf(self, content: bytes) -> None:
        """A page at a time, so that a long report does not hold up the window."""
        self._layout = column(margin=SPACE)
        self.setWidget(panel(self._layout))
        self._waiting = _pages(content, _SCREEN_DPI * self.devicePixelRatioF())
        self._timer.start()
        self._add_page()

    def _add_page(self) -> None:
        if not _PDFIUM.acquire(blocking=False):  # A print is under way; the timer comes again.
            return
        try:
            image = next(self._waiting, None)
        finally:
            _PDFIUM.release()
        if image is None:
            self._timer.stop()
            return
        image.setDevicePixelRatio(self.devicePixelRatioF())
        page = QLabel(pixmap=QPixmap.fromImage(image))
        page.setFrameShape(QLabel.Shape.StyledPanel)
        self._layout.addWidget(page, alignment=Qt.AlignmentFlag.AlignHCenter)
