"""Putting right what a file said, or left unsaid, about some traces."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QComboBox, QLineEdit

from core.errors import FieldError
from core.response import Response
from core.study import Study
from core.trace import Side, Trace
from widgets.common.controls import NumberEdit, button, choice, label, row, tooltip
from widgets.common.dialogs import FormDialog

_AS_THEY_ARE = "As they are"
_MOST_NAMED = 3


def _named(traces: Sequence[Trace]) -> str:
    names = list(dict.fromkeys(Response(trace.key, (trace,)).label for trace in traces))
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"{len(traces)} trace{'s' if len(traces) != 1 else ''}: {'; '.join(names[:_MOST_NAMED])}{more}."


class TraceDetailsDialog(FormDialog):
    """A field in which the traces differ is left as it is, unless something is chosen there."""

    def __init__(self, study: Study, traces: Sequence[Trace]) -> None:
        intro = f"{_named(traces)} Traces that agree in all of these are averaged as replicates."
        super().__init__("Side, site and level", "Save", intro)
        self._traces, protocol = traces, study.protocol
        self._choices: dict[str, QComboBox] = {}
        self._offer("side", "Side", [(side.capitalize(), side.value) for side in Side] + [("Not stated", "")])
        for field, title, known in (
            ("site", "Site", [step.site for step in protocol.steps]),
            ("channel", "Channel", [channel.name for channel in protocol.channels]),
        ):
            names = dict.fromkeys([*known, *(getattr(trace, field) for trace in study.traces)])
            if len(names) > 1:
                self._offer(field, title, [(name or "Not stated", name) for name in names])
        levels_differ, units = len({trace.level for trace in traces}) > 1, {trace.level_unit for trace in traces}
        self.level = NumberEdit("Stimulus level", None if levels_differ else traces[0].level, low=-50, high=1000)
        self.level.setObjectName("level")
        self.level.setPlaceholderText(_AS_THEY_ARE if levels_differ else "Not stated")
        self.unit = QLineEdit("" if len(units) > 1 else traces[0].level_unit or protocol.stimulus.unit, maxLength=12)
        self.unit.setPlaceholderText(_AS_THEY_ARE if len(units) > 1 else "dB nHL, mA")
        self.add("Stimulus level", self.level)
        self.add("Unit of the level", self.unit)
        self._shown_level = self.level.text()

    def _offer(self, field: str, title: str, options: Iterable[tuple[str, str]]) -> None:
        present = {str(getattr(trace, field) or "") for trace in self._traces}
        mixed: list[tuple[str, str | None]] = [(_AS_THEY_ARE, None)] if len(present) > 1 else []
        self._choices[field] = choice([*mixed, *options], title, None if mixed else present.pop())
        self.add(title, self._choices[field])

    def change(self) -> Callable[[Trace], Trace]:
        chosen = {field: box.currentData() for field, box in self._choices.items()}
        changes: dict[str, Any] = {field: value for field, value in chosen.items() if value is not None}
        if "side" in changes:
            changes["side"] = Side(changes["side"]) if changes["side"] else None
        if self.level.text() != self._shown_level:
            changes["level"] = self.level.value()
        unit = self.unit.text().strip()

        def changed(trace: Trace) -> Trace:
            trace = replace(trace, **changes)
            return replace(trace, level_unit=unit) if unit and trace.level is not None else trace

        return changed


class StimulusTimeDialog(FormDialog):
    """Files are timed one by one, so the traces of each can be moved apart from the others."""

    def __init__(self, study: Study, in_hand: Trace, cursor_ms: float) -> None:
        intro = "Latencies are counted from the stimulus. No sample changes, and your markers stay on their waves."
        super().__init__("Stimulus time", "Move", intro)
        self._study = study
        sources = list(dict.fromkeys(trace.acquisition.source for trace in study.traces))
        options = [("All traces", None), *((source or "Traces without a file", source) for source in sources)]
        self.scope = choice(options, "Traces to move")
        self.time = NumberEdit("Stimulus at", 0.0, low=-10_000, high=10_000)
        self.time.setObjectName("stimulus")
        self.time.setToolTip(tooltip("Where the stimulus truly lies, read on the scope as it is now"))
        cursor = button(f"At the cursor, {cursor_ms:.2f} ms", lambda: self.time.set_value(round(cursor_ms, 3)))
        where = "after" if in_hand.start_ms <= 0 else "before"
        self.form.addRow(label("Now"), label(f"{abs(in_hand.start_ms):.2f} ms {where} the first sample"))
        self.form.addRow(label("Stimulus at (ms on the scope)"), row(self.time, cursor))
        if len(sources) > 1:
            self.add("Traces to move", self.scope)
        self.time.selectAll()
        self.setMinimumWidth(500)

    def later_ms(self) -> float:
        if (later_ms := self.time.value()) is None:
            raise FieldError("stimulus", "Type the time of the stimulus, or take that of the cursor.")
        return later_ms

    def trace_ids(self) -> list[str]:
        return [t.id for t in self._study.traces if self.scope.currentData() in (None, t.acquisition.source)]
