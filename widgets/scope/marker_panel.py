"""The markers and the verdict of the response in hand."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QPushButton, QWidget

from core.measure.measurements import Status
from core.study import Verdict
from widgets.controls import choice, column, label, row, tooltip
from widgets.scope.cursor_panel import small_button
from widgets.scope.state import ScopeState


class MarkerPanel(QWidget):
    verdict_chosen = Signal(object)
    reset_asked = Signal()  # Give the marker in hand back to the automatic placement.

    def __init__(self, state: ScopeState) -> None:
        super().__init__()
        self._state = state
        self.buttons: dict[str, QPushButton] = {}
        self._title, self._evidence = label(role="heading", wrap=True), label(role="muted", wrap=True)
        self.status = choice([(f"Response {status}", status) for status in Status], "Is there a response?")
        self.status.activated.connect(self._status_chosen)
        self._grid = QGridLayout()
        self._grid.setSpacing(4)
        self._edits = [
            small_button("Place", state.place_marker, "Place the marker at the cursor (Enter)"),
            small_button("Absent", partial(state.place_marker, absent=True), "Set the marker absent (Delete)"),
            small_button("Automatic", self.reset_asked.emit, "Give the marker back to the automatic placement"),
        ]
        edits = row(*self._edits)
        edits.setSpacing(4)
        layout = column(self._title, self.status, self._evidence)
        layout.addLayout(self._grid)
        layout.addLayout(edits)
        layout.setSpacing(4)
        self.setLayout(layout)
        state.changed.connect(self._refresh)

    def _status_chosen(self) -> None:
        if key := self._state.selected:
            status = Status(self.status.currentData())
            self.verdict_chosen.emit(Verdict(key, status, "judged by a person", by_person=True))

    def _refresh(self) -> None:
        state = self._state
        measured = state.review.measurements.of(state.selected) if state.selected else None
        self.setVisible(measured is not None)
        if measured is None or state.study is None:
            return
        self._title.setText(measured.label)
        self._evidence.setText(measured.evidence[:1].upper() + measured.evidence[1:])
        self._evidence.setHidden(not measured.evidence)
        self.status.setCurrentIndex(list(Status).index(measured.status))
        self.status.setEnabled(not state.study.locked)
        if list(self.buttons) != state.marker_names:
            self._rebuild()
        for name, made in self.buttons.items():
            made.setChecked(name == state.marker_name)
            marker = measured.markers.get(name)
            where = (
                "not marked" if not marker else "absent" if marker.latency_ms is None else f"{marker.latency_ms:.2f} ms"
            )
            how = "" if not marker else ", by a person" if marker.by_person else f", confidence {marker.confidence:.0%}"
            made.setToolTip(tooltip(f"{name}: {where}{how}. M takes the next marker."))
        for edit in self._edits:
            edit.setVisible(bool(self.buttons))
            edit.setEnabled(not state.study.locked)

    def _rebuild(self) -> None:
        for old in self.buttons.values():
            old.hide()
            old.deleteLater()
        names = self._state.marker_names
        longest = max(map(len, names), default=0)
        across = 6 if longest <= 3 else 4 if longest <= 7 else 3
        self.buttons = {n: small_button(n, partial(self._state.choose_marker, n), f"Marker {n}") for n in names}
        for index, made in enumerate(self.buttons.values()):
            made.setCheckable(True)
            self._grid.addWidget(made, *divmod(index, across))
