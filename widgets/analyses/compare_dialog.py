"""Choosing the earlier study to lay under the traces, and the values to plot over time."""

from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import datetime

from core.results import Result, date_text
from widgets.common.controls import choice, column, label, panel, row
from widgets.common.dialogs import FormDialog
from widgets.common.tick_list import TickList
from widgets.results.result_view import ResultView

_NONE_TICKED = Result(title="Follow-up", source="Tick a value to plot it over time.")


class CompareDialog(FormDialog):
    """`overlay` holds a place in `dates`, or None. `labels` and `ticked` are by the keys that `result_of` takes."""

    def __init__(
        self,
        dates: Sequence[datetime],
        labels: Mapping[str, str],
        ticked: Collection[str],
        result_of: Callable[[Sequence[str]], Result],
        *,
        is_signed: bool,
    ) -> None:
        super().__init__("Compare with earlier studies", "Close" if is_signed else "Add to the study")
        self.overlay = choice([*((date_text(when), n) for n, when in enumerate(dates)), ("None", None)], "Overlay", 0)
        self.values = TickList("Values", [(text, key) for key, text in labels.items()], ticked)
        self._preview, self._result_of = ResultView(), result_of
        headings = label("Lay under the traces", "heading"), label("Plot over time", "heading")
        controls = panel(column(headings[0], self.overlay, headings[1], self.values))
        controls.setFixedWidth(250)
        self.body.addLayout(row(controls, self._preview))
        self.cancel_button.setHidden(is_signed)
        self.resize(1080, 620)
        self.values.itemChanged.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        keys = self.values.ticked()
        self._preview.show_result(self._result_of(keys) if keys else _NONE_TICKED)
