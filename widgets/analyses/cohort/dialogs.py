"""Saying what a table's columns mean, and naming a model."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtWidgets import QComboBox

from core.analyses.cohort.classifier import Classifier
from core.analyses.cohort.features import Templates, feature_for_heading, features_of
from core.analyses.cohort.models import LONGEST_NAME, Model, tied
from core.analyses.common.feature import Feature
from core.errors import DawsonError
from core.protocol import Protocol
from widgets.common.controls import choice, tooltip
from widgets.common.dialogs import FormDialog
from widgets.common.form_fields import text_field

_MOST_GROUPS = 100


class TableDialog(FormDialog):
    """`column` and `subject` are the headings to begin with; `groups_in` gives the words under a heading."""

    def __init__(
        self, about: str, columns: Sequence[str], groups_in: Callable[[str], list[str]], column: str, subject: str
    ) -> None:
        super().__init__("Load a table", "Load", f"{about} Its columns of numbers become the features.")
        self._groups_in, headings = groups_in, [(heading, heading) for heading in columns]
        self._column = choice([("None: I will group the cases", ""), *headings], "Column of groups", column)
        self._normal, self._abnormal = choice([], "Normal group"), choice([], "Abnormal group")
        self._subject = choice([("None: each row is a person", ""), *headings], "Column of subjects", subject)
        self._subject.setToolTip(tooltip("The two sides of one person are left out together in validation"))
        for field in (self._column, self._normal, self._abnormal, self._subject):
            self.add(field.accessibleName(), field)
        self._column.currentIndexChanged.connect(self._offer_groups)
        self._offer_groups()

    def _offer_groups(self) -> None:
        try:
            self._groups = self._groups_in(self._column.currentData()) if self._column.currentData() else []
        except DawsonError as error:
            self._groups = []
            self.show_error(error)
        for field in (self._normal, self._abnormal):
            field.clear()
            field.setEnabled(bool(self._groups))
            for group in self._groups[:_MOST_GROUPS]:
                field.addItem(group, group)
        if len(self._groups) > 2:
            self._abnormal.addItem("All the others", "")
        self._abnormal.setCurrentIndex(1 if len(self._groups) == 2 else -1)

    @property
    def column(self) -> str:
        return str(self._column.currentData())

    @property
    def subject(self) -> str:
        return str(self._subject.currentData())

    def groups(self) -> tuple[str, list[str]]:
        """The normal word and the abnormal ones."""
        normal, abnormal = self._normal.currentData() or "", self._abnormal.currentData()
        if len(self._groups) > 2 and abnormal is None:
            raise DawsonError("Choose the abnormal group.")
        return normal, [abnormal] if abnormal else [group for group in self._groups if group != normal]


class SaveDialog(FormDialog):
    """A classifier from a table is also told which values of which test its columns are."""

    def __init__(self, model: Model, title: str, protocols: Sequence[Protocol]) -> None:
        super().__init__(f"Save the {title}", "Save", f"Made from {model.provenance.text}.")
        self._model, self._protocols = model, [protocol for protocol in protocols if protocol.values]
        self.name = text_field(self, "Name", "name")
        self.name.setMaxLength(LONGEST_NAME)
        self._measures: list[QComboBox] = []
        self._offered: list[Feature] = []
        if isinstance(model, Classifier):
            self._abnormal = text_field(self, "Abnormal group", "abnormal", model.abnormal_name)
            self._abnormal.setMaxLength(LONGEST_NAME)
            self._abnormal.setToolTip(tooltip("Completes “classed as …” in a report"))
            if not model.provenance.protocol:
                self._ask_for_test(model)

    def _ask_for_test(self, model: Classifier) -> None:
        tests = [(protocol.title, n) for n, protocol in enumerate(self._protocols)]
        self._test = choice([("Tables only", None), *tests], "Applies to")
        self.add("Applies to", self._test)
        for feature in model.features:
            self._measures.append(field := choice([], f"{feature.title} is"))
            self.add(field.accessibleName(), field)
        self._test.currentIndexChanged.connect(lambda: self._offer_measures(model))
        self._offer_measures(model)

    def _offer_measures(self, model: Classifier) -> None:
        test = self._test.currentData()
        self._offered = [] if test is None else features_of(self._protocols[test], Templates())
        for feature, field in zip(model.features, self._measures, strict=True):
            field.clear()
            field.addItems([own.title for own in self._offered])
            meant = feature_for_heading(feature.name, self._offered)
            field.setCurrentIndex(self._offered.index(meant) if meant else -1)
            self.form.setRowVisible(field, test is not None)
        self.adjustSize()

    def completed(self) -> Model:
        if not isinstance(model := self._model, Classifier):
            return model
        model = replace(model, abnormal_name=" ".join(self._abnormal.text().split()) or "abnormal")
        if not self._offered:
            return model
        measures = [
            self._offered[field.currentIndex()] if field.currentIndex() >= 0 else None for field in self._measures
        ]
        return tied(model, self._protocols[self._test.currentData()].name, measures)
