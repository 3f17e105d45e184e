"""The markers and the verdict of the response in hand."""

import textwrap
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QPushButton, QSizePolicy, QWidget

from core.display.annotations import marker_text
from core.measure.delay import delay_ms_of
from core.review import MeasuredMarker, Status
from core.study import Verdict
from widgets.common.controls import caption, choice, column, label, row, small_button, tooltip
from widgets.scope.state import ScopeState

_AUTOMATIC = "automatic"
_MOST_EVIDENCE = 130  # Characters; the tooltip has it all.


def _described(name: str, marker: MeasuredMarker | None, delay_ms: float) -> str:
    """With the latency that the results give, where the time on the scope includes a delay."""
    name = marker_text(name)
    if marker is None:
        return f"{name}: not marked"
    where = "absent" if marker.latency_ms is None else f"{marker.latency_ms - delay_ms:.2f} ms"
    if delay_ms and marker.latency_ms is not None:
        where += f" + {delay_ms:g} delay"
    how = "by a person" if marker.by_person else f"confidence {100 * marker.confidence:.0f} %"
    if marker.faults:
        return f"{name}: {where}, doubtful: {marker.faults[0].words}"
    return f"{name}: {where}, {how}{', doubtful' if marker.doubtful else ''}"


class MarkerPanel(QWidget):
    verdict_chosen = Signal(object)
    reset_asked = Signal()  # Give the marker in hand back to the automatic placement.

    def __init__(self, state: ScopeState) -> None:
        super().__init__()
        self._state = state
        self.buttons: dict[str, QPushButton] = {}
        self._title, self._evidence = label(role="heading", wrap=True), label(role="muted", wrap=True)
        self._in_hand = label()
        self._in_hand.setAccessibleName("Marker in hand")
        self._in_hand.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._evidence.setAccessibleName("Evidence")
        options = [*((f"Response {status}", status.value) for status in Status), ("Judge automatically", _AUTOMATIC)]
        self.status = choice(options, "Is there a response?")
        self.status.setToolTip(tooltip("Choose to overrule the automatic verdict"))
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
        layout.addWidget(self._in_hand)
        layout.addLayout(edits)
        layout.setSpacing(4)
        self.setLayout(layout)
        state.changed.connect(self._refresh)

    def _status_chosen(self) -> None:
        if (key := self._state.selected) is None:
            return
        if (chosen := self.status.currentData()) == _AUTOMATIC:
            self.verdict_chosen.emit(Verdict(key, Status.INCONCLUSIVE))  # Not a person's, so it is judged afresh.
        else:
            self.verdict_chosen.emit(Verdict(key, Status(chosen), by_person=True))

    def _refresh(self) -> None:
        state = self._state
        measured = state.review.measurements.of(state.selected) if state.selected else None
        self.setVisible(measured is not None)
        if measured is None or state.study is None:
            return
        self._title.setText(measured.label)
        delay_ms = delay_ms_of(state.study, measured.key)
        evidence = measured.evidence[:1].upper() + measured.evidence[1:]
        self._evidence.setText(textwrap.shorten(evidence, _MOST_EVIDENCE, placeholder="…"))
        self._evidence.setToolTip(tooltip(evidence))
        self.status.setVisible(bool(evidence or state.marker_names))
        self._evidence.setHidden(not measured.evidence)
        self.status.setCurrentIndex(list(Status).index(measured.status))
        self.status.setEnabled(not state.study.locked)
        if list(self.buttons) != state.marker_names:
            self._rebuild()
        for name, made in self.buttons.items():
            made.setChecked(name == state.marker_name)
            marker = measured.markers.get(name)
            made.setText(
                caption(marker_text(name))
                + ("" if not marker else ("*" if marker.by_person else "") + ("?" if marker.doubtful else ""))
            )
            made.setToolTip(tooltip(f"{_described(name, marker, delay_ms)}. M takes the next marker."))
        self._in_hand.setText(_described(state.marker_name, measured.markers.get(state.marker_name), delay_ms))
        self._in_hand.setVisible(bool(self.buttons))
        for edit in self._edits:
            edit.setVisible(bool(self.buttons))
            edit.setEnabled(not state.study.locked)

    def _rebuild(self) -> None:
        for old in self.buttons.values():
            old.hide()
            old.deleteLater()
        names = self._state.marker_names
        longest = max(map(len, names), default=0)
        across = 7 if longest <= 3 else 4 if longest <= 7 else 3
        self.buttons = {
            n: small_button(marker_text(n), partial(self._state.choose_marker, n), f"Marker {marker_text(n)}")
            for n in names
        }
        for index, made in enumerate(self.buttons.values()):
            made.setCheckable(True)
            self._grid.addWidget(made, *divmod(index, across))
