"""The tests on offer, under their headings."""

from collections.abc import Collection, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from core.planning.search import protocol_rank
from core.processing.operations import band_text
from core.protocol import Protocol
from widgets.common.controls import SPACE, column, label, panel, row, tooltip

_NAME = Qt.ItemDataRole.UserRole
_SUMMARY_WIDTH = 280


class ProtocolList(QTreeWidget):
    def __init__(self) -> None:
        super().__init__()
        self._protocols: dict[str, Protocol] = {}
        self.setAccessibleName("Tests")
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setItemsExpandable(False)
        self.setIndentation(12)
        self.setUniformRowHeights(True)
        self.ensurePolished()  # Or the first rows would be measured without the theme's padding.

    def show_protocols(
        self, protocols: Sequence[Protocol], current: str = "", own: Collection[str] = (), search: str = ""
    ) -> None:
        """`own` names those of the laboratory."""
        self._protocols = {protocol.name: protocol for protocol in protocols}
        self.clear()
        groups: dict[str, QTreeWidgetItem] = {}
        chosen = None
        for protocol in protocols:
            if protocol_rank(search, protocol) is None:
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


def _facts(protocol: Protocol) -> str:
    stimulus, sweep = protocol.stimulus, protocol.sweep
    runs = f"{sweep.replications} × " if sweep.replications > 1 else ""
    by_site = " (differs by site)" if any(step.sweep for step in protocol.steps) else ""
    facts = (
        ("Stimulus", "" if stimulus.kind == "none" else f"{stimulus.kind}, {stimulus.rate_hz:g} a second"),
        ("Sites", ", ".join(step.site for step in protocol.steps if step.site)),
        ("Channels", ", ".join(channel.name for channel in protocol.channels)),
        ("Band", band_text(sweep.low_cut_hz, sweep.high_cut_hz)),
        ("Sweeps", f"{runs}{sweep.count}{by_site}" if sweep.count > 1 else ""),
    )
    return "\n".join(f"{name}: {text}" for name, text in facts if text)


class ProtocolBrowser(QWidget):
    """The list, with a search above it and the chosen test's summary beside it."""

    def __init__(self) -> None:
        super().__init__()
        self._protocols: Sequence[Protocol] = ()
        self._own: Collection[str] = ()
        self.search, self.tests = QLineEdit(placeholderText="Search the tests…"), ProtocolList()
        self.search.setAccessibleName("Search the tests")
        self._title, self._description = label(role="title", wrap=True), label(wrap=True)
        self._facts = label(role="muted", wrap=True)
        summary = panel(column(self._title, self._description, self._facts, None))
        summary.setFixedWidth(_SUMMARY_WIDTH)
        halves = row(column(self.search, self.tests), summary)
        halves.setSpacing(2 * SPACE)
        self.setLayout(halves)
        self.tests.currentItemChanged.connect(self._describe)
        self.search.textChanged.connect(lambda text: self.tests.show_protocols(self._protocols, "", self._own, text))

    def show_protocols(self, protocols: Sequence[Protocol], current: str, own: Collection[str]) -> None:
        self._protocols, self._own = protocols, own
        self.search.clear()
        self.tests.show_protocols(protocols, current, own)

    def _describe(self) -> None:
        protocol = self.tests.chosen()
        self._title.setText(protocol.title if protocol else "")
        self._description.setText(protocol.description if protocol else "")
        self._facts.setText(_facts(protocol) if protocol else "")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.search.hasFocus() and event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.tests.setFocus()
            QApplication.sendEvent(self.tests, event)
        else:
            super().keyPressEvent(event)
