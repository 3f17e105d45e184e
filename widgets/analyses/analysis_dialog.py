"""Choosing an analysis, its settings and the responses it works on."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtWidgets import QListWidget, QScrollArea

from core.analysis import Analysis, Parameter, parameters_of
from core.response import responses_of
from core.study import Study
from core.trace import Trace
from widgets.common.controls import Notice, column, label, row
from widgets.common.dialogs import FormDialog
from widgets.common.parameter_form import ParameterForm
from widgets.common.tick_list import TickList


class AnalysisDialog(FormDialog):
    def __init__(
        self,
        study: Study,
        offered: Mapping[str, Analysis[Any]],
        last_used: Mapping[str, Mapping[str, str]],
        library_names: Callable[[Parameter], Sequence[str]],
    ) -> None:
        super().__init__("Analyse", "Run")
        self._study, self._offered, self._last_used, self._library_names = study, offered, last_used, library_names
        # Methods made for this kind of study come before the general ones.
        self._names = sorted(offered, key=lambda name: (not offered[name].modalities, offered[name].title))
        self._responses = responses_of(study)
        self.methods = QListWidget()
        self.methods.addItems([offered[name].title for name in self._names])
        keys = [response.key for response in self._responses]
        self.responses = TickList("Responses", [(response.label, response.key) for response in self._responses], keys)
        for view, name in ((self.methods, "Method"), (self.responses, "Responses")):
            view.setAccessibleName(name)
            view.setFixedWidth(280)
        self.responses.setMaximumHeight(130)
        self._summary, self._holder = label(role="muted", wrap=True), QScrollArea(widgetResizable=True)
        self.caveat = Notice()
        ticks = (label("Responses", "heading"), self.responses) if self._responses else ()
        left = column(label("Method", "heading"), self.methods, *ticks)
        self.body.addLayout(row(left, column(self._summary, self.caveat, self._holder)))
        self.methods.currentRowChanged.connect(self._show_method)
        self.resize(820, 520)

    @property
    def method(self) -> str:
        return self._names[self.methods.currentRow()]

    def choose(self, method: str) -> None:
        self.methods.setCurrentRow(self._names.index(method) if method in self._names else 0)

    def traces(self) -> list[Trace]:
        """The ticked responses' traces, and the control runs."""
        ticked = self.responses.ticked()
        return [trace for trace in self._study.included_traces if trace.control or trace.key in ticked]

    def _show_method(self) -> None:
        analysis = self._offered[self.method]
        self._summary.setText(analysis.summary)
        self.caveat.say(analysis.caveat)
        parameters = parameters_of(analysis.options)
        names = {item.library: self._library_names(item) for item in parameters if item.library}
        self.settings = ParameterForm(parameters, self._last_used.get(self.method), names.__getitem__)
        self._holder.setWidget(self.settings)
        self.show_error(None)
