"""What to average: channels, derivations, triggers and the sweep."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QGroupBox, QLayout, QWidget

from core.errors import FieldError
from core.ingest.channels import derivation_name, usual_channels
from core.patient import fold
from core.protocol import Protocol
from core.recording import MICROVOLTS, Continuous, Selection
from core.trace import Trace
from widgets.common.controls import NumberEdit, button, choice, column, label, row, tooltip
from widgets.common.tick_list import TickList

_LISTED_TRIGGERS = 5
_MOST_TRIGGERS = 500
_UNUSED, _OWN = "Not used", "Its own average"
_KINDS = (
    ("As their names show", "auto"),
    ("Runs of one response", "runs"),
    ("Separate channels", "channels"),
    ("Single sweeps, to be averaged", "sweeps"),
)


def _group(title: str, layout: QLayout) -> QGroupBox:
    made = QGroupBox(title)
    layout.setContentsMargins(0, 0, 0, 0)
    made.setLayout(layout)
    return made


class _Range:
    """Two numbers. One that is left empty is the usual one, which it shows in grey."""

    def __init__(self, field: str, names: tuple[str, str], hint: str, values: tuple[float, float] | None) -> None:
        self.edits = [NumberEdit(name, value) for name, value in zip(names, values or (None, None), strict=True)]
        self._field, self._usual = field, (0.0, 0.0)
        for edit in self.edits:
            edit.setObjectName(field)
            edit.setToolTip(tooltip(hint))
        self.layout = row(self.edits[0], label("to"), self.edits[1])

    def suggest(self, usual: tuple[float, float]) -> None:
        self._usual = usual
        for edit, value in zip(self.edits, usual, strict=True):
            edit.setPlaceholderText(f"{value:.5g}")

    def value(self) -> tuple[float, float] | None:
        first, second = (edit.value() for edit in self.edits)
        if first is None and second is None:
            return None
        return self._usual[0] if first is None else first, self._usual[1] if second is None else second


class SelectionForm(QWidget):
    changed = Signal()
    page_wanted = Signal()  # As the part to use.

    def __init__(self, start: Selection, protocol: Protocol | None) -> None:
        super().__init__()
        self._protocol, self._continuous = protocol, Continuous(())
        self._picked = start.channels  # Empty while the ticks simply follow the protocol.
        self._averages = dict(start.triggers)
        self._trigger_boxes: dict[str, QComboBox] = {}
        self._sweep_ms: tuple[float, float] | None = None
        self.channels = TickList[str]("Channels")
        self.channels.setToolTip("The channels that become traces")
        self.first, self.second = choice([], "Derivation: channel A"), choice([], "Derivation: minus channel B")
        self.other_trigger = choice([], "Another trigger")
        self.other_trigger.setPlaceholderText("Another event, or a trigger channel…")
        self.other_trigger.setToolTip("A channel triggers at each of its codes or pulses, up or down")
        self.traces_are = choice(_KINDS, "The traces are", start.traces_are)
        self.traces_are.setToolTip("Runs are overlaid and measured on their mean; each channel has a row of its own")
        self.epoch = _Range("epoch_ms", ("Epoch from", "Epoch to"), "From the trigger", start.epoch_ms)
        self.band = _Range("band_hz", ("Low cut", "High cut"), "Zero-phase; 0 leaves an edge open", start.band_hz)
        self.span = _Range("span_s", ("Part from", "Part to"), "Only this part of the recording is used", None)
        self.reject = NumberEdit("Reject beyond", start.reject_uv)
        self.reject.setObjectName("reject_uv")
        self.reject.setToolTip("A sweep that goes beyond ± this is left out; 0 rejects none")
        self._lay_out()
        self.channels.itemChanged.connect(self._pick_channels)
        self.other_trigger.activated.connect(lambda: self._choose_trigger(self.other_trigger.currentData(), ""))
        self.traces_are.currentIndexChanged.connect(self._show_parts)
        self.traces_are.currentIndexChanged.connect(self.changed)
        for edit in self.findChildren(NumberEdit):
            edit.textChanged.connect(self.changed)
        self.show_protocol(protocol)

    def _lay_out(self) -> None:
        for box in (self.first, self.second):
            box.setMinimumContentsLength(4)
            box.setToolTip(box.accessibleName())
        add = button("Add", self._add_derivation, hint="Add the derivation A minus B to the channels")
        derivation = row(self.first, label("−"), self.second, add)
        derivation.setStretch(0, 1)
        derivation.setStretch(2, 1)
        self._trigger_form, self._sweep_form = QFormLayout(), QFormLayout()
        self._sweep_form.addRow(label("Epoch (ms)"), self.epoch.layout)
        self._sweep_form.addRow(label("Band (Hz)"), self.band.layout)
        self._sweep_form.addRow(label("Reject (± µV)"), self.reject)
        page = button("Page", self.page_wanted.emit, hint="Use the part that is in sight")
        page.setProperty("compact", True)
        self.span.layout.addWidget(page)
        self._sweep_form.addRow(label("Part (s)"), self.span.layout)
        self._of_recordings = [
            _group("Channels", column(self.channels, derivation)),
            _group("Triggers", column(self._trigger_form, self.other_trigger)),
        ]
        self._sweep_group = _group("Sweeps", self._sweep_form)
        self._kind_group = _group("The traces are", column(self.traces_are))
        self.setLayout(column(self._kind_group, *self._of_recordings, self._sweep_group))

    def _show_parts(self) -> None:
        is_continuous = bool(self._continuous.signals)
        for group in self._of_recordings:
            group.setHidden(not is_continuous)
        self._kind_group.setHidden(self._sweep_ms is None and len(self._continuous.sweeps) < 2)
        self._sweep_group.setHidden(not (is_continuous or self.traces_are.currentData() == "sweeps"))
        self._sweep_form.setRowVisible(self.span.layout, is_continuous)
        self.setHidden(not (is_continuous or self._sweep_ms))

    def show_traces(self, traces: Sequence[Trace]) -> None:
        """Of a file that may not say what they are to one another."""
        if len(traces) > 1:
            self._sweep_ms = traces[0].start_ms, traces[0].end_ms
            self.epoch.suggest(self._sweep_ms)
        self._show_parts()

    def show_recording(self, continuous: Continuous) -> None:
        self._continuous = continuous
        voltages = [signal.label for signal in continuous.signals if signal.unit == MICROVOLTS]
        for place, box in enumerate((self.first, self.second)):
            box.clear()
            box.addItems(voltages)
            box.setCurrentIndex(min(place, len(voltages) - 1))
        known = {*continuous.event_counts, *(signal.label for signal in continuous.signals)}
        self._averages = {name: average for name, average in self._averages.items() if name in known}
        self.span.suggest((0.0, round(continuous.duration_s, 3)))
        self.show_protocol(self._protocol)

    def show_protocol(self, protocol: Protocol | None) -> None:
        self._protocol = protocol
        sweep = protocol.sweep if protocol else None
        highest_hz = min((s.rate_hz for s in self._continuous.signals if s.unit == MICROVOLTS), default=1e12) / 2
        low_hz, high_hz = (sweep.low_cut_hz or 0, sweep.high_cut_hz or 0) if sweep else (0, 0)
        usual_ms = (sweep.start_ms, sweep.start_ms + sweep.length_ms) if sweep else (0, 100)
        self.epoch.suggest(self._sweep_ms or usual_ms)
        self.band.suggest((low_hz * (low_hz < highest_hz), high_hz * (high_hz < highest_hz)))
        self.reject.setPlaceholderText(f"{(sweep and sweep.reject_uv) or 0:g}")
        self._averages = self._averages or self._evident_triggers()
        self._offer_channels(self._picked or usual_channels(self._continuous, protocol))
        self._offer_triggers()
        self._show_parts()
        self.changed.emit()

    def _evident_triggers(self) -> dict[str, str]:
        """Events named as the protocol's stimuli are, or else the only event that repeats."""
        if self._continuous.sweeps:  # They need no cutting.
            return {}
        counts, steps = self._continuous.event_counts, self._protocol.steps if self._protocol else ()
        sites = {fold(name): step.site for step in steps for name in (step.site, *step.aliases) if name}
        repeated = [name for name, count in counts.items() if count > 1]
        named = {name: sites[fold(name)] for name in counts if fold(name) in sites}
        return named or (dict.fromkeys(repeated, "") if len(repeated) == 1 and self._protocol else {})

    def _offer_channels(self, ticked: Sequence[str]) -> None:
        voltages = [signal.label for signal in self._continuous.signals if signal.unit == MICROVOLTS]
        offered = [*(name for name in ticked if name not in voltages), *voltages]
        self.channels.offer([(name, name) for name in offered], ticked)
        self.channels.setFixedHeight(min(max(len(offered), 2), 5) * max(self.channels.sizeHintForRow(0), 23) + 6)
        if ticked and offered:
            self.channels.scrollToItem(self.channels.item(offered.index(ticked[0])))

    def _pick_channels(self) -> None:
        self._picked = tuple(self.channels.ticked())
        self.changed.emit()

    def _add_derivation(self) -> None:
        """Takes the place of the channels that were ticked only for want of a choice."""
        if (first := self.first.currentText()) != (second := self.second.currentText()):
            self._offer_channels(list(dict.fromkeys((*self._picked, derivation_name(first, second)))))
            self._pick_channels()

    def _choose_trigger(self, name: str, average: str | None) -> None:
        self._averages = {n: a for n, a in (self._averages | {name: average}).items() if a is not None}
        if name not in self._trigger_boxes:
            self._offer_triggers()
        if any(
            signal.label == name for signal in self._continuous.signals
        ):  # A trigger channel is not averaged itself.
            self._offer_channels([channel for channel in self.channels.ticked() if channel != name])
        self.changed.emit()

    def _offer_triggers(self) -> None:
        counts = dict(list(self._continuous.event_counts.items())[:_MOST_TRIGGERS])
        texts = {signal.label: f"Channel {signal.label}" for signal in self._continuous.signals}
        texts = {name: f"{' '.join(name.split())}  × {count:,}" for name, count in counts.items()} | {
            name: text for name, text in texts.items() if name not in counts
        }
        listed = list(dict.fromkeys((*list(counts)[:_LISTED_TRIGGERS], *self._averages)))
        sites = [step.site for step in self._protocol.steps if step.site] if self._protocol else []
        names = dict.fromkeys(filter(None, (*sites, "Left", "Right", "Pooled", *self._averages.values())))
        while self._trigger_form.rowCount():
            self._trigger_form.removeRow(0)
        self._trigger_boxes = {}
        for name in listed:
            options = [(_UNUSED, None), (_OWN, ""), *((text, text) for text in names)]
            box = self._trigger_boxes[name] = choice(options, f"Average of {name}", self._averages.get(name))
            box.setToolTip("Triggers with the same choice join one average")
            box.currentIndexChanged.connect(lambda _, n=name, b=box: self._choose_trigger(n, b.currentData()))
            text = self.fontMetrics().elidedText(texts.get(name, name), Qt.TextElideMode.ElideMiddle, 140)
            self._trigger_form.addRow(label(text), box)
        with QSignalBlocker(self.other_trigger):
            self.other_trigger.clear()
            for name, text in texts.items():
                if name not in listed:
                    self.other_trigger.addItem(text, name)
            self.other_trigger.setCurrentIndex(-1)

    def set_span(self, from_s: float, to_s: float) -> None:
        for edit, value in zip(self.span.edits, (from_s, to_s), strict=True):
            edit.set_value(round(value, 6))

    def selection(self) -> Selection:
        channels, is_continuous = tuple(self.channels.ticked()), bool(self._continuous.signals)
        if self.channels.count() and is_continuous and not channels:
            raise FieldError("channels", "Tick a channel, or add a derivation.")
        return Selection(
            channels=channels,
            triggers=dict(self._averages),
            epoch_ms=self.epoch.value(),
            band_hz=self.band.value(),
            reject_uv=self.reject.value(),
            span_s=self.span.value(),
            traces_are=self.traces_are.currentData(),
        )
