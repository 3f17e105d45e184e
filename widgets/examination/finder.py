"""Finding a test or a test list by typing a few letters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QListWidget, QListWidgetItem, QWidget

from core.errors import DawsonError
from core.planning.search import protocol_rank, side_asked
from core.protocol import Protocol
from core.trace import Side
from widgets.common.controls import choice, column, label, row
from widgets.common.theme import current_theme

_SIDES = {
    "Both, right first": (Side.RIGHT, Side.LEFT),
    "Both, left first": (Side.LEFT, Side.RIGHT),
    "Right": (Side.RIGHT,),
    "Left": (Side.LEFT,),
}


@dataclass(frozen=True)
class Offer:
    title: str
    heading: str
    description: str
    item: object
    rank: Callable[[str], tuple[int, int] | None]

    @classmethod
    def of(cls, protocol: Protocol) -> "Offer":
        return cls(
            protocol.brief_title,
            protocol.group,
            protocol.description,
            protocol,
            lambda query: protocol_rank(query, protocol),
        )


class Finder(QWidget):
    chosen_changed = Signal()
    activated = Signal()

    def __init__(self, offers: Sequence[Offer], sides: Sequence[Side] = ()) -> None:
        super().__init__()
        self._offers = offers
        self._listed: list[Offer | None] = []
        self.search, self.listing = QLineEdit(placeholderText="Type a few letters…"), QListWidget()
        self.search.setAccessibleName("Search the tests")
        self.listing.setAccessibleName("Tests")
        self.listing.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        usual = next((name for name, own in _SIDES.items() if own == tuple(sides)), None)
        self._sides = choice([(name, name) for name in _SIDES], "Side", usual)
        self._sides.setToolTip("The side that is named first is taken as the affected one")
        self._description = label(role="muted", wrap=True)
        self._description.setFixedHeight(5 * self.fontMetrics().lineSpacing() + 4)
        self._description.setAlignment(Qt.AlignmentFlag.AlignTop)
        top = row(self.search, self._sides)
        top.setStretch(0, 1)
        self._sides.setMinimumContentsLength(14)
        self.setLayout(column(top, self.listing, self._description))
        self.setFocusProxy(self.search)
        self.search.textChanged.connect(self._fill)
        self.listing.currentRowChanged.connect(self._describe)
        self.listing.itemDoubleClicked.connect(self.activated)
        self._fill("")

    @property
    def sides(self) -> tuple[Side, ...]:
        return _SIDES[self._sides.currentData()]

    @property
    def offer(self) -> Offer | None:
        place = self.listing.currentRow()
        return self._listed[place] if 0 <= place < len(self._listed) else None

    def chosen(self) -> Offer:
        if self.offer is None:
            raise DawsonError("No test matches. Type fewer letters, or another word.")
        return self.offer

    def _fill(self, query: str) -> None:
        if side := side_asked(query):
            self._sides.setCurrentText(side.capitalize())
        ranks = [(rank, n) for n, offer in enumerate(self._offers) if (rank := offer.rank(query)) is not None]
        self._listed, heading = [], ""
        self.listing.clear()
        for offer in (self._offers[n] for _, n in sorted(ranks)):
            if offer.heading != heading and not query.strip():
                item = QListWidgetItem(heading := offer.heading, self.listing)
                item.setFlags(Qt.ItemFlag.NoItemFlags)
                item.setForeground(current_theme().tone("accent"))
                self._listed.append(None)
            self.listing.addItem(f"{offer.title}  ·  {offer.heading}" if query.strip() else f"   {offer.title}")
            self._listed.append(offer)
        self.listing.setCurrentRow(next((n for n, offer in enumerate(self._listed) if offer), -1))

    def _describe(self) -> None:
        self._description.setText(self.offer.description if self.offer else "")
        self.chosen_changed.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.search.hasFocus() and event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.listing.setFocus()
            QApplication.sendEvent(self.listing, event)
        else:
            super().keyPressEvent(event)
