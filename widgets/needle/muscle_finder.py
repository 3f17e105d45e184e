"""Finding a muscle, or a list of muscles, by typing a few letters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent
from PySide6.QtWidgets import QLineEdit, QListWidget, QWidget

from widgets.common.controls import SPACE

_LONGEST_NAME = 60
_MOST_OFFERED = 8


@dataclass(frozen=True)
class MuscleOffer:
    text: str
    muscles: tuple[str, ...]


class MuscleFinder(QLineEdit):
    """Its list lies over `behind`: a window of its own would take the recording keys away."""

    chosen = Signal(tuple)  # The names of the muscles.
    abandoned = Signal()

    def __init__(self, behind: QWidget, offers_for: Callable[[str], Sequence[MuscleOffer]]) -> None:
        super().__init__(maxLength=_LONGEST_NAME)
        self._behind, self._offers_for = behind, offers_for
        self._offers: Sequence[MuscleOffer] = ()
        self.listing = QListWidget(behind)
        self.listing.setAccessibleName("Muscles found")
        self.listing.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.listing.setFocusProxy(self)
        self.listing.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.listing.hide()
        self.listing.itemClicked.connect(self._choose)
        self.setAccessibleName("Muscle")
        self.textChanged.connect(self._fill)

    def _fill(self) -> None:
        typed, listing = " ".join(self.text().split()), self.listing
        self._offers = self._offers_for(typed)
        listing.clear()
        listing.addItems([offer.text for offer in self._offers])
        listing.setCurrentRow(0)
        height = min(len(self._offers), _MOST_OFFERED) * listing.sizeHintForRow(0) + 6
        corner = self.mapTo(self._behind, QPoint(0, -height - 2))
        listing.setGeometry(corner.x(), corner.y(), self._behind.width() - corner.x() - SPACE, height)
        listing.setVisible(bool(typed and self._offers))
        listing.raise_()

    def _choose(self) -> None:
        """With nothing typed, that is the list which the placeholder offers, if any."""
        if not self.text().strip():
            self._fill()
        if self._offers:
            offer = self._offers[max(self.listing.currentRow(), 0)]
            self.clear()
            self.chosen.emit(offer.muscles)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, listing = event.key(), self.listing
        if key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._choose()
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Down) and listing.isVisible():
            listing.setCurrentRow((listing.currentRow() + (1 if key == Qt.Key.Key_Down else -1)) % listing.count())
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Escape):
            self.clear()
            self.abandoned.emit()
        else:
            super().keyPressEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self.listing.hide()
        super().focusOutEvent(event)
