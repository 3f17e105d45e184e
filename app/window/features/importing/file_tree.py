"""The files of an import with their traces, each of which can be left out or given a side and a site."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QComboBox, QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from app.services.import_preview import Place, Preview, TraceChoice, places_of
from core.errors import FieldError
from core.ingest.studies import description_of, named_patient
from core.recording import Recording
from core.trace import Side, Trace
from storage.formats.batch import Entry
from widgets.common.controls import SPACE, button, choice, column, label, row, tooltip
from widgets.common.theme import current_theme

_MOST_LISTED_TRACES = 2000
_TICKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


def _trace_text(trace: Trace) -> str:
    sweeps = trace.acquisition.sweeps or 0
    parts = [
        "" if trace.level is None else f"{trace.level:g} {trace.level_unit}".strip(),
        f"{sweeps:,} sweeps" if sweeps > 1 else "",
        f"{trace.start_ms:.4g} to {trace.end_ms:.4g} ms at {trace.rate_hz:.5g} Hz",
    ]
    return ", ".join(filter(None, parts))


def _file_text(entry: Entry, preview: Preview, *, is_asked: bool) -> str:
    if entry.recording is None:
        if isinstance(entry.problem, FieldError) and not is_asked:
            return "Skipped. It does not say how to read its numbers; import it by itself to settle that."
        return "Skipped. " + (str(entry.problem).removeprefix(f"{entry.path.name}: "))
    repeat = "Imported before. " if entry.path in preview.repeats else ""
    return repeat + "; ".join(filter(None, (description_of(entry.recording), named_patient(entry.recording))))


class FileTree(QWidget):
    changed = Signal()

    def __init__(self, left_out: set[Path]) -> None:
        super().__init__()
        self.left_out, self.traces = left_out, dict[Place, TraceChoice]()
        self._items: dict[Path | Place, QTreeWidgetItem] = {}
        self._places: dict[Path, list[Place]] = {}
        self.tree = QTreeWidget()
        self.tree.setUniformRowHeights(True)
        self.tree.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.tree.setAccessibleName("Files and traces")
        self.tree.setHeaderLabels(["File or trace", "Side", "Site", "Holds"])
        self.tree.header().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        for index, width in enumerate((270, 60, 100)):
            self.tree.setColumnWidth(index, width)
        self.side = choice([("As in the file", ""), *((s.capitalize(), s) for s in Side)], "Side of the selected")
        self.site = choice([], "Site of the selected")
        only = button("Tick only these", self._tick_selected, hint="Leave out everything that is not selected")
        self._tools: list[QWidget] = [label("Selected rows:", "muted"), only, self.side, self.site]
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

    def _selected_places(self) -> set[Place]:
        chosen = (key for key, item in self._items.items() if item.isSelected())
        return {place for key in chosen for place in (self._places[key] if isinstance(key, Path) else [key])}

    def _change(self, place: Place, **changes: Any) -> None:
        self.traces[place] = replace(self.traces.get(place, TraceChoice()), **changes)

    def _assign(self, box: QComboBox, **changes: Any) -> None:
        for place in self._selected_places():
            self._change(place, **changes)
        box.setCurrentIndex(-1)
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
        self.tree.clear()
        for path, places in listed.items():
            parent = self._items[path] = QTreeWidgetItem(self.tree, [path.name])
            parent.setToolTip(0, tooltip(str(path)))
            self._items |= {place: QTreeWidgetItem(parent, [place[1]]) for place in places}
            parent.setExpanded(len(listed) == 1 or path in was_open)
        self.tree.verticalScrollBar().setValue(scrolled)

    def show_preview(self, preview: Preview) -> None:
        protocol, made = preview.choices.protocol, preview.made
        sites = [step.site for step in protocol.steps if step.site] if protocol else []
        self.site.clear()
        for site in ("", *sites):
            self.site.addItem(site or "As in the file", site)
        self.site.setCurrentIndex(-1)
        self.site.setHidden(len(sites) < 2)
        paths = [entry.path for entry in sorted(preview.batch.entries, key=lambda entry: entry.recording is None)]
        self._places = {path: places_of(path, made[path]) if path in made else [] for path in paths}
        fits = sum(map(len, self._places.values())) <= _MOST_LISTED_TRACES
        stored = {trace.id: trace for study, _ in preview.studies for trace in study.traces}
        asked = {entry.path for entry in preview.batch.asking}
        with QSignalBlocker(self.tree):
            self._rebuild(self._places if fits else {path: [] for path in self._places})
            for entry in preview.batch.entries:
                recording, item = made.get(entry.path, Recording(format="")), self._items[entry.path]
                traces = [stored.get(trace.id, trace) for trace in recording.traces]
                choices = [self.traces.get(place, TraceChoice()) for place in self._places[entry.path]]
                rows = [(trace.side, trace.site, _trace_text(trace)) for trace in traces]
                rows += [
                    (c.side or d.side, "", "") for d, c in zip(recording.datasets, choices[len(rows) :], strict=True)
                ]
                self._describe(item, rows, _file_text(entry, preview, is_asked=entry.path in asked))
                item.setForeground(3, current_theme().tone("" if entry.recording else "flag"))
                if entry.recording:
                    item.setCheckState(0, _TICKS[entry.path not in self.left_out])
                for place, row_of, own in zip(self._places[entry.path], rows, choices, strict=True) if fits else ():
                    self._describe(self._items[place], [row_of], row_of[2])
                    self._items[place].setCheckState(0, _TICKS[own.taken])
        self._enable_tools()

    def _describe(self, item: QTreeWidgetItem, rows: list[tuple[Side | None, str, str]], text: str) -> None:
        item.setText(1, ", ".join(sorted({side.capitalize() for side, _, _ in rows if side})))
        item.setText(2, ", ".join(dict.fromkeys(site for _, site, _ in rows if site)))
        item.setText(3, text)
        item.setToolTip(3, tooltip(text))
