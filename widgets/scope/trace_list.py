"""Every trace of the study, with a tick for those that are shown and measured."""

from collections import Counter
from collections.abc import Iterator, Sequence

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from core.processing.operations import lineage, processing_text
from core.response import Response
from core.results import side_tone
from core.study import Study
from core.trace import Trace
from widgets.common.controls import tooltip
from widgets.common.theme import current_theme


class TraceList(QListWidget):
    ticked = Signal(str, bool)  # Trace ID.

    def __init__(self) -> None:
        super().__init__()
        self._traces: list[Trace] = []
        self._shown: tuple[object, str] = (None, "")
        self.setAccessibleName("Traces")
        self.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumHeight(56)
        self.itemChanged.connect(self._changed)

    def show_study(self, study: Study) -> None:
        if self._shown[0] is study.traces and self._shown[1] == current_theme().name:
            return
        self._shown = study.traces, current_theme().name
        # A processed copy stands for the traces that it was made from.
        replaced = {source.id for trace in study.traces for source in lineage(study, trace)[1:]}
        traces = [trace for trace in study.traces if trace.included or trace.id not in replaced]
        with QSignalBlocker(self):
            if [trace.id for trace in traces] != [trace.id for trace in self._traces]:
                self.clear()
                self.addItems([""] * len(traces))
            self._traces = traces
            for index, (trace, repeat) in enumerate(zip(traces, _repeats(traces), strict=True)):
                _describe(self.item(index), study, trace, repeat)

    def forget(self) -> None:
        """Redraw at the next `show_study` even if the traces are the same, as after a refused tick."""
        self._shown = (None, "")

    def chosen(self) -> list[Trace]:
        """The selected traces, in the order in which they were selected."""
        return [self._traces[self.row(item)] for item in self.selectedItems()]

    def _changed(self, item: QListWidgetItem) -> None:
        self.ticked.emit(self._traces[self.row(item)].id, item.checkState() == Qt.CheckState.Checked)


def _repeats(traces: Sequence[Trace]) -> Iterator[str]:
    """What tells a trace from its like. A single shock needs it only where its intensity was given again."""
    kinds = [(trace.key, trace.acquisition.sweeps == 1) for trace in traces]
    counts, seen = Counter(kinds), Counter[object]()
    for trace, kind in zip(traces, kinds, strict=True):
        seen[kind] += 1
        is_single = kind[1]
        if trace.sequence or (is_single and counts[kind] == 1):
            yield ""
        else:
            yield f"{'shock' if is_single else 'run'} {seen[kind]}"


def _describe(item: QListWidgetItem, study: Study, trace: Trace, repeat: str) -> None:
    sweeps, processing = trace.acquisition.sweeps, processing_text(study, trace)
    name = Response(trace.key, (trace,)).label
    parts = [name, "control" if trace.control else "", repeat]
    parts += [f"n {sweeps}" if sweeps and sweeps > 1 else "", processing]
    item.setText(" · ".join(filter(None, parts)))
    item.setToolTip(tooltip("\n".join(filter(None, (item.text(), trace.label, trace.acquisition.source)))))
    item.setForeground(current_theme().tone(side_tone(trace.side)))
    item.setCheckState(Qt.CheckState.Checked if trace.included else Qt.CheckState.Unchecked)
