"""The features and rule of a classifier, and the templates that waveform features are measured against."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.analyses.common.feature import Feature
from core.analysis import parameters_of, parse_options
from core.statistics.discriminants import METHOD_NAMES, Costs, Method
from widgets.common.controls import SPACE, button, choice, column, label, row, tooltip
from widgets.common.parameter_form import ParameterForm
from widgets.common.tick_list import TickList


class TemplateRow(QWidget):
    """One kind of template: which saved one is in use, and a button to build another."""

    chosen = Signal()
    build_asked = Signal()

    def __init__(self, title: str, feature: str) -> None:
        super().__init__()
        self.names = choice([], title)
        self.names.setToolTip(tooltip(f"What {feature} is measured against"))
        self.names.activated.connect(self.chosen)
        self.build_button = button("Build", self.build_asked.emit, hint=f"A new {title} from the normal group")
        self.build_button.setAccessibleName(f"Build a {title}")
        controls = row(self.names, self.build_button)
        controls.setStretch(0, 1)
        self.setLayout(column(label(title[0].upper() + title[1:], "heading"), controls))

    def offer(self, names: Sequence[str], current: str) -> None:
        self.names.clear()
        for name in ("", *names):
            self.names.addItem(name or "None", name)
        self.names.setCurrentIndex(max(self.names.findData(current), 0))


class TrainingPanel(QWidget):
    train_asked = Signal()
    rank_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.standard_wave = TemplateRow("Standard Wave", "the warping cost")
        self.tree_reference = TemplateRow("tree reference", "the distance between skeletal trees")
        self.features: TickList[Feature] = TickList("Features")
        self.features.setToolTip(tooltip("Tick the features to compare and to train on"))
        self._method = choice([(name, method) for method, name in METHOD_NAMES.items()], "Method")
        self._method.setToolTip(tooltip("Fisher draws a straight boundary; Bayes a curved one, and needs more cases"))
        self._stakes = ParameterForm(parameters_of(Costs))
        self._stakes.hide()
        self._method.currentIndexChanged.connect(lambda: self._stakes.setVisible(self.method == "bayes"))
        rank_hint = "Rank the ticked features, or all if under two are ticked, and tick the best set"
        layout = column(
            self.standard_wave,
            self.tree_reference,
            label("Features", "heading"),
            self.features,
            button("Rank and select", self.rank_asked.emit, hint=rank_hint),
            label("Method", "heading"),
            self._method,
            self._stakes,
            button("Train and validate", self.train_asked.emit, primary=True, hint="On the two groups (Ctrl+Return)"),
        )
        self.setLayout(layout)
        self.setFixedWidth(34 * SPACE)

    @property
    def method(self) -> Method:
        method: Method = self._method.currentData()
        return method

    def stakes(self) -> Costs:
        return parse_options(Costs, self._stakes.texts() if self.method == "bayes" else {}, lambda *_: None)

    def offer(self, features: Sequence[Feature], ticked: Sequence[Feature]) -> None:
        self.features.offer([(feature.title, feature) for feature in features], ticked)
