"""The tests on offer, under their headings."""

from collections.abc import Collection, Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem

from core.patient import fold
from core.protocol import Protocol
from widgets.controls import tooltip

_NAME = Qt.ItemDataRole.UserRole


class ProtocolList(QTreeWidget):
    def __init__(self) -> None:
        super().__init__()
        self._protocols: dict[str, Protocol] = {}
        self.setAccessibleName("Tests")
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setItemsExpandable(False)
        self.setIndentation(12)

    def show_protocols(
        self, protocols: Sequence[Protocol], current: str = "", own: Collection[str] = (), search: str = ""
    ) -> None:
        """`own` names those of the laboratory."""
        self._protocols = {protocol.name: protocol for protocol in protocols}
        self.clear()
        groups: dict[str, QTreeWidgetItem] = {}
        chosen = None
        for protocol in protocols:
            text = fold(f"{protocol.title} {protocol.group} {protocol.description}")
            if not all(word in text for word in fold(search).split()):
                continue
            if protocol.group not in groups:
                heading = groups[protocol.group] = QTreeWidgetItem(self, [protocol.group])
                font = self.font()
                font.setWeight(font.Weight.DemiBold)
                heading.setFont(0, font)
                heading.setFlags(Qt.ItemFlag.ItemIsEnabled)
            mark = "  (laboratory's)" if protocol.name in own else ""
            item = QTreeWidgetItem(groups[protocol.group], [protocol.title + mark])
            item.setData(0, _NAME, protocol.name)
            item.setToolTip(0, tooltip(protocol.description))
            if chosen is None or protocol.name == current:
                chosen = item
        self.expandAll()
        if chosen:
            self.setCurrentItem(chosen)

    def chosen(self) -> Protocol | None:
        item = self.currentItem()
        return self._protocols.get(item.data(0, _NAME)) if item else None
