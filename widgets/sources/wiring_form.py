"""Connecting a source's inputs to a protocol's channels and triggers."""

from collections import Counter
from collections.abc import Sequence

from PySide6.QtWidgets import QComboBox, QFormLayout, QGridLayout, QLineEdit, QWidget

from core.acquisition.source import Setup
from core.acquisition.wiring import Connections, Harness, Input, Lead, Wiring, channels_of, proposed_connections
from core.errors import DawsonError
from core.protocol import Protocol
from core.protocol.recording import Step
from core.trace import Side
from widgets.common.controls import SPACE, NumberEdit, choice, column, label, panel, row, tick_box, tooltip

_OTHER_UNIT = -1.0
_UNITS = (("As the source says", 0.0), ("µV", 1.0), ("mV", 1e3), ("V", 1e6), ("Counts, each of", _OTHER_UNIT))
_TRIGGER_KINDS = (
    ("Markers", ""),
    ("An input with trigger codes", "code"),
    ("An input with a pulse for each stimulus", "pulse"),
    ("An input with a copy of the sound, or a photodiode", "copy"),
)
_MARKERS_LISTED = 8
_LABEL_WIDTH = 136


def align_labels(form: QFormLayout) -> None:
    """With those of a wiring form."""
    for place in range(form.rowCount()):
        if (item := form.itemAt(place, QFormLayout.ItemRole.LabelRole)) and (name := item.widget()):
            name.setMinimumWidth(_LABEL_WIDTH)


class _SideColumns:
    """The choices of input and reference for one side, or for both."""

    def __init__(self, grid: QGridLayout, first: int, form: "WiringForm", given: Connections, side: str) -> None:
        labels = [(item.label, item.label) for item in form.inputs]
        self.heading = label("Input", "muted")
        self.widgets: list[QWidget] = [self.heading, label("Minus", "muted")]
        self._leads: dict[str, tuple[QComboBox, QComboBox]] = {}
        for channel in channels_of(form.protocol):
            lead, name = given.leads.get(channel.name, Lead("")), f"{channel.name or 'Signal'}{side}"
            active = choice([("Not recorded", ""), *labels], f"{name} input", lead.active)
            reference = choice([("Nothing", ""), *labels], f"{name} reference", lead.reference)
            reference.setToolTip(tooltip("An input to subtract, where the amplifier has not done so"))
            self._leads[channel.name] = active, reference
            self.widgets += [active, reference]
        self.trigger = choice([("None", ""), *labels], f"Trigger{side} input", given.trigger_input)
        for place, widget in enumerate([*self.widgets, self.trigger]):
            grid.addWidget(widget, place // 2, first + place % 2)

    def copy_from(self, other: "_SideColumns") -> None:
        for own, theirs in zip([*self.widgets, self.trigger], [*other.widgets, other.trigger], strict=True):
            if isinstance(own, QComboBox) and isinstance(theirs, QComboBox):
                own.setCurrentIndex(theirs.currentIndex())

    def connections(self) -> Connections:
        chosen = {name: Lead(*(box.currentData() for box in boxes)) for name, boxes in self._leads.items()}
        leads = {name: lead for name, lead in chosen.items() if lead.active}
        return Connections(leads=leads, trigger_input=self.trigger.currentData())


class WiringForm(QWidget):
    """`markers` are the labels of a recording's events, or None for a live stream, whose labels are not known."""

    def __init__(
        self, protocol: Protocol, inputs: Sequence[Input], wiring: Wiring | None, markers: Sequence[str] | None = None
    ) -> None:
        super().__init__()
        self.protocol, self.inputs, self._markers = protocol, inputs, markers
        wiring = wiring or self._proposed()
        self._per_side = tick_box("The right side uses other inputs", wiring.right is not None)
        grid = QGridLayout()
        grid.setSpacing(SPACE)
        self._trigger_label = label("Triggers")
        names = [label(channel.name or "Signal") for channel in channels_of(protocol)]
        for place, name in enumerate([*names, self._trigger_label], 1):
            grid.addWidget(name, place, 0)
        self._left = _SideColumns(grid, 1, self, wiring.connections, "")
        self._right = _SideColumns(grid, 3, self, wiring.right or wiring.connections, " right")
        self._right.heading.setText("Right: input")
        self._grid, self.form = grid, QFormLayout()
        self.form.setSpacing(SPACE)
        self._add_unit(wiring)
        self._add_triggers(wiring)
        align_labels(self.form)
        grid.setColumnMinimumWidth(0, _LABEL_WIDTH)
        self._moving = label("Otherwise move the leads when you change sides.", "muted")
        sides = panel(row(self._per_side, self._moving, None))
        self.setLayout(column(self.form, grid, sides, None))
        sides.setVisible(protocol.stimulus.kind != "oddball")
        self._per_side.toggled.connect(lambda: self._right.copy_from(self._left))
        self._per_side.toggled.connect(self._show_what_applies)
        for box in (self._unit, self.kind):
            box.currentIndexChanged.connect(self._show_what_applies)
        self._show_what_applies()

    def _proposed(self) -> Wiring:
        connections = proposed_connections(self.protocol, self.inputs)
        commonest = tuple(name for name, _ in Counter(self._markers or ()).most_common(1))
        return Wiring(
            connections=connections,
            trigger_kind="code" if connections.trigger_input and not self._markers else None,
            codes={"": commonest},
            markers_exact=self._markers is not None,
        )

    def _add_unit(self, wiring: Wiring) -> None:
        factor = wiring.uv_per_unit or 0.0
        known = factor in dict(_UNITS).values()
        self._unit = choice(_UNITS, "Unit", factor if known else _OTHER_UNIT)
        self._count_uv = NumberEdit("µV per count", None if known else factor, low=1e-9)
        self._count = panel(row(self._count_uv, label("µV")))
        self.form.addRow(label("Unit"), row(self._unit, self._count))
        self._range = NumberEdit("Input range", wiring.range_uv and wiring.range_uv / 1000, low=0.001)
        self._range.setPlaceholderText("Not known")
        self._range.setToolTip(tooltip("For the clipping warning, which works where no input is subtracted"))
        self.form.addRow(label("Input range (± mV)"), self._range)

    def _add_triggers(self, wiring: Wiring) -> None:
        self.kind = choice(_TRIGGER_KINDS, "Triggers from", wiring.trigger_kind or "")
        self._threshold = NumberEdit("Trigger threshold", wiring.trigger_threshold, low=0)
        self._threshold.setPlaceholderText("Automatic")
        self._threshold.setToolTip(tooltip("The change within 2 ms that counts as a trigger, in the input's own unit"))
        self._delay = NumberEdit("Trigger delay", wiring.delay_ms, low=-1000, high=1000)
        self._delay.setToolTip(tooltip("The measured time from a trigger to its stimulus"))
        self._exact = tick_box(
            "The markers are timed by hardware, or their delay has been measured", wiring.markers_exact
        )
        self._exact.setToolTip(tooltip("Otherwise the study is marked as having uncalibrated latency"))
        self._codes: dict[str, QLineEdit] = {}
        self.form.addRow(label("Triggers from"), self.kind)
        self.form.addRow(label("Threshold"), self._threshold)
        for name in [item.name for item in self.protocol.stimulus.classes] or [""]:
            edit = self._codes[name] = QLineEdit(", ".join(wiring.codes.get(name, ())))
            edit.setPlaceholderText(name or "All")
            edit.setAccessibleName(f"{name} markers" if name else "Markers to use")
            edit.setToolTip(tooltip("Labels or codes, separated by commas"))
            self.form.addRow(label(edit.accessibleName()), edit)
        counts = Counter(self._markers or ()).most_common(_MARKERS_LISTED)
        listed = ", ".join(f"{name} ({count} times)" for name, count in counts) or "none"
        self._listed = label(f"In the file: {listed}", "muted", wrap=True)
        self.form.addRow("", self._listed)
        self.form.addRow(label("Delay (ms)"), self._delay)
        self.form.addRow("", self._exact)

    @property
    def stimulated(self) -> bool:
        return self.protocol.stimulus.kind != "none"

    def _show_what_applies(self) -> None:
        kind, per_side = self.kind.currentData(), self._per_side.isChecked()
        rows: list[tuple[QWidget, bool]] = [
            (self.kind, True),
            (self._delay, True),
            (self._threshold, kind in ("pulse", "copy")),
            (self._exact, not kind),
            (self._listed, not kind and self._markers is not None),
            *((edit, kind in ("", "code")) for edit in self._codes.values()),
        ]
        for field, applies in rows:
            self.form.setRowVisible(field, applies and self.stimulated)
        self._count.setVisible(self._unit.currentData() == _OTHER_UNIT)
        for widget in self._right.widgets:
            widget.setVisible(per_side)
        for widget in (self._trigger_label, self._left.trigger):
            widget.setVisible(bool(kind) and self.stimulated)
        self._right.trigger.setVisible(bool(kind) and self.stimulated and per_side)
        self._moving.setVisible(not per_side)
        self._left.heading.setText("Left: input" if per_side else "Input")
        for place in range(1, 5):
            self._grid.setColumnStretch(place, int(per_side or place < 3))

    def wiring(self) -> Wiring:
        """Raises for what could not be recorded."""
        factor = self._unit.currentData()
        if factor == _OTHER_UNIT and (factor := self._count_uv.value()) is None:
            raise DawsonError("Enter how many µV one count is.")
        codes = {
            name: tuple(filter(None, map(str.strip, edit.text().split(",")))) for name, edit in self._codes.items()
        }
        wiring = Wiring(
            connections=self._left.connections(),
            right=self._right.connections() if self._per_side.isChecked() else None,
            uv_per_unit=factor or None,
            range_uv=1000 * (self._range.value() or 0) or None,
            trigger_kind=self.kind.currentData() or None,
            trigger_threshold=self._threshold.value(),
            codes=codes,
            delay_ms=self._delay.value() or 0.0,
            markers_exact=self._exact.isChecked(),
        )
        for side in Side:
            Harness(wiring, self.inputs, Setup(protocol=self.protocol, step=Step(), side=side), 1.0)
        return wiring
