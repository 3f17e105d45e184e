"""A list in which things are ticked."""

from collections.abc import Collection, Iterable
from typing import Generic, TypeVar

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem

Item = TypeVar("Item")


class TickList(QListWidget, Generic[Item]):
    """`itemChanged` tells of a tick."""

    def __init__(self, name: str, offered: Iterable[tuple[str, Item]] = (), ticked: Collection[Item] = ()) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.offer(offered, ticked)

    def offer(self, offered: Iterable[tuple[str, Item]], ticked: Collection[Item] = ()) -> None:
        self._items: list[Item] = []
        with QSignalBlocker(self):
            self.clear()
            for text, item in offered:
                state = Qt.CheckState.Checked if item in ticked else Qt.CheckState.Unchecked
                QListWidgetItem(text, self).setCheckState(state)
                self._items.append(item)

    def ticked(self) -> list[Item]:
        return [item for n, item in enumerate(self._items) if self.item(n).checkState() == Qt.CheckState.Checked]
