"""The files of an import with their traces, each of which can be left out, placed, pooled or kept apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QComboBox, QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from core.ingest.assignment import TraceChoice
from core.trace import Side
from widgets.common.controls import SPACE, button, choice, column, row, tooltip
from widgets.common.theme import current_theme

Place = tuple[Path, str, int]  # A file, a trace's label, and its number among the file's traces of that label.

_MOST_LISTED_TRACES = 2000
_TICKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}
_COLUMNS = {"File or trace": 230, "Side": 56, "Site": 90, "Response": 270, "Holds": 200}
_HOLDS = len(_COLUMNS) - 1


@dataclass(frozen=True, kw_only=True)
class TraceRow:
    place: Place
    side: Side | None
    site: str = ""
    response: str = ""  # Which it joins, and with how many runs.
    text: str = ""


@dataclass(frozen=True, kw_only=True)
class FileRow:
    path: Path
    text: str
    is_read: bool
    traces: Sequence[TraceRow]


class FileTree(QWidget):
    changed = Signal()

    def __init__(self, left_out: set[Path], traces: dict[Place, TraceChoice]) -> None:
        super().__init__()
        self.left_out, self.traces = left_out, traces
        self._items: dict[Path | Place, QTreeWidgetItem] = {}
        self._places: dict[Path, list[Place]] = {}
        self.tree = QTreeWidget()
        self.tree.setUniformRowHeights(True)
        self.tree.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.tree.setAccessibleName("Files and traces")
        self.tree.setHeaderLabels(list(_COLUMNS))
        self.tree.header().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        for index, width in enumerate(_COLUMNS.values()):
            self.tree.setColumnWidth(index, width)
        self.side = choice([("As in the file", ""), *((s.capitalize(), s) for s in Side)], "Side of the selected")
        self.site = choice([], "Site of the selected")
        self._tools: list[QWidget] = [
            button("Tick only these", self._tick_selected, hint="Leave out everything that is not selected"),
            self.side,
            self.site,
            button(
                "Pool these", self._pool, hint="The selected are runs of one response, if of one side, site and level"
            ),
            button("Keep apart", self._part, hint="Each of the selected is a response of its own"),
        ]
        for box, name in ((self.side, "side"), (self.site, "site")):
            box.setPlaceholderText(f"Set the {name}…")
            box.setMinimumContentsLength(14)
            box.setToolTip(f"Give the selected files or traces this {name}, whatever the file says")
            box.setCurrentIndex(-1)
        self.side.activated.connect(lambda: self._assign(self.side, side=self._chosen_side()))
        self.site.activated.connect(lambda: self._assign(self.site, site=self.site.currentData()))
        self.tree.itemChanged.connect(self._ticked)
        self.tree.itemSelectionChanged.connect(self._enable_tools)
        self.setLayout(column(self.tree, row(*self._tools, None)))
        self.setContentsMargins(0, SPACE // 2, 0, 0)
        self._enable_tools()

    def _chosen_side(self) -> Side | None:
        return Side(self.side.currentData()) if self.side.currentData() else None

    def _enable_tools(self) -> None:
        for tool in self._tools:
            tool.setEnabled(bool(self.tree.selectedItems()))

    def _selected_places(self) -> dict[Place, None]:
        chosen = (key for key, item in self._items.items() if item.isSelected())
        return dict.fromkeys(
            place for key in chosen for place in (self._places[key] if isinstance(key, Path) else [key])
        )

    def _change(self, place: Place, **changes: Any) -> None:
        self.traces[place] = replace(self.traces.get(place, TraceChoice()), **changes)

    def _assign(self, box: QComboBox, **changes: Any) -> None:
        for place in self._selected_places():
            self._change(place, **changes)
        box.setCurrentIndex(-1)
        self.changed.emit()

    def _unused_pool(self) -> int:
        return 1 + max((own.pool or 0 for own in self.traces.values()), default=0)

    def _pool(self) -> None:
        pool = self._unused_pool()
        for place in self._selected_places():
            self._change(place, pool=pool)
        self.changed.emit()

    def _part(self) -> None:
        for pool, place in enumerate(self._selected_places(), self._unused_pool()):
            self._change(place, pool=pool)
        self.changed.emit()

    def _tick_selected(self) -> None:
        selected = self._selected_places()
        files = {place[0] for place in selected} | {path for path in self._places if self._items[path].isSelected()}
        self.left_out = set(self._places) - files
        for path in files:
            for place in self._places[path]:
                self._change(place, taken=place in selected)
        self.changed.emit()

    def _ticked(self, item: QTreeWidgetItem) -> None:
        key = next(key for key, known in self._items.items() if known is item)
        taken = item.checkState(0) == Qt.CheckState.Checked
        if isinstance(key, Path):
            self.left_out = self.left_out - {key} if taken else self.left_out | {key}
        else:
            self._change(key, taken=taken)
        self.changed.emit()

    def _rebuild(self, listed: dict[Path, list[Place]]) -> None:
        if list(self._items) == [key for path, places in listed.items() for key in (path, *places)]:
            return
        was_open = {key for key, item in self._items.items() if item.isExpanded()}
        scrolled, self._items = self.tree.verticalScrollBar().value(), {}
        is_short = sum(len(places) + 1 for places in listed.values()) <= 14
        self.tree.clear()
        for path, places in listed.items():
            parent = self._items[path] = QTreeWidgetItem(self.tree, [path.name])
            parent.setToolTip(0, tooltip(str(path)))
            self._items |= {place: QTreeWidgetItem(parent, [place[1]]) for place in places}
            parent.setExpanded(len(listed) == 1 or is_short or path in was_open)
        self.tree.verticalScrollBar().setValue(scrolled)

    def show_files(self, files: Sequence[FileRow], sites: Sequence[str]) -> None:
        self.site.clear()
        for site in ("", *sites):
            self.site.addItem(site or "As in the file", site)
        self.site.setCurrentIndex(-1)
        self.site.setHidden(len(sites) < 2)
        self._places = {file.path: [trace.place for trace in file.traces] for file in files}
        fits = sum(map(len, self._places.values())) <= _MOST_LISTED_TRACES
        with QSignalBlocker(self.tree):
            self._rebuild(self._places if fits else {path: [] for path in self._places})
            for file in files:
                self._describe(item := self._items[file.path], file.traces, file.text)
                item.setForeground(_HOLDS, current_theme().tone("" if file.is_read else "flag"))
                if file.is_read:
                    item.setCheckState(0, _TICKS[file.path not in self.left_out])
                for trace in file.traces if fits else ():
                    self._describe(item := self._items[trace.place], [trace], trace.text)
                    item.setCheckState(0, _TICKS[self.traces.get(trace.place, TraceChoice()).taken])
        self._enable_tools()

    def _describe(self, item: QTreeWidgetItem, traces: Sequence[TraceRow], text: str) -> None:
        responses = list(dict.fromkeys(trace.response for trace in traces if trace.response))
        sides = {trace.side.capitalize() for trace in traces if trace.side}
        item.setText(1, "Both" if len(sides) > 1 else "".join(sides))
        item.setText(2, ", ".join(dict.fromkeys(trace.site for trace in traces if trace.site)))
        item.setText(3, f"{len(responses)} responses" if len(responses) > 1 else "".join(responses))
        item.setText(_HOLDS, text)
        item.setToolTip(3, tooltip("\n".join(responses[:20])))
        item.setToolTip(_HOLDS, tooltip(text))
