"""Under the scope: the trains of repetitive stimulation side by side, as bars with their decrements."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from core.conduction.trains import Train, clock_text
from core.planning.sites import Site
from core.results import Cell, Tone
from widgets.common.controls import label, small_button
from widgets.common.theme import current_theme
from widgets.examination.cells import show_cell

_SHORT_TITLES = {
    "Rest again": "Again",
    "After exercise": "Brief",
    "After long exercise": "Long",
    "Fast train": "Fast",
}


class _Bars(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._shares: Sequence[float] = ()
        self._tone: Tone = ""
        self.setMinimumHeight(30)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)

    def show_shares(self, shares: Sequence[float], tone: Tone) -> None:
        self._shares, self._tone = shares, tone
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        pitch, height = (self.width() - 8) / max(len(self._shares), 10), self.height()
        with QPainter(self) as painter:
            for place, share in enumerate(self._shares):
                bar = QRectF(4 + place * pitch, (1 - share) * height, 0.75 * pitch, share * height)
                painter.fillRect(bar, current_theme().tone(self._tone))


class TrainStrip(QWidget):
    site_chosen = Signal(object)

    def __init__(self, sites: Sequence[Site]) -> None:
        super().__init__()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        self.buttons = {}
        self._bars = {site.title: _Bars() for site in sites}
        self.cells = {site.title: (label(), label(), label()) for site in sites}
        for line, heading in enumerate(("First mV", "Decrement %", "After effort"), 2):
            grid.addWidget(label(heading, "muted"), line, 0)
        for place, site in enumerate(sites, 1):
            title = _SHORT_TITLES.get(site.title, site.title)
            made = self.buttons[site] = small_button(title, partial(self.site_chosen.emit, site), f"Go to {site.title}")
            made.setCheckable(True)
            grid.addWidget(made, 0, place)
            grid.addWidget(self._bars[site.title], 1, place)
            for line, shown in enumerate(self.cells[site.title], 2):
                grid.addWidget(shown, line, place, Qt.AlignmentFlag.AlignHCenter)
            grid.setColumnStretch(place, 1)
        grid.setRowStretch(1, 1)

    def show_trains(self, trains: Sequence[Train], tone: Tone) -> None:
        """All bars share one scale, so that an increment shows as plainly as a decrement."""
        largest = max((value.number or 0 for train in trains for value in train.amplitudes), default=0) or 1
        recorded = {train.site: train for train in trains}
        for site, bars in self._bars.items():
            cells = [Cell("")] * 3
            if train := recorded.get(site):
                rise = train.increment if train.increment and train.increment.judgement.flag else None
                cells = [
                    Cell(train.amplitudes[0].text + (" ▲" if rise else ""), "flag" if rise else ""),
                    train.decrement.cell if train.decrement else Cell(""),
                    Cell(clock_text(train.after_s) if train.after_s is not None else train.timing, "muted"),
                ]
            bars.show_shares([(value.number or 0) / largest for value in train.amplitudes] if train else [], tone)
            for shown, cell in zip(self.cells[site], cells, strict=True):
                show_cell(shown, cell)
