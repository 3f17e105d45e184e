"""All that the workbench can save: a classifier, a Standard Wave or a tree reference."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from core.analyses.cohort import classifier
from core.analyses.cohort.classifier import Classifier
from core.analyses.cohort.features import check_same_unit
from core.analyses.cohort.model_results import model_result
from core.analyses.common.feature import Feature
from core.analyses.standard_wave import template
from core.analyses.standard_wave.template import StandardWave
from core.analyses.trees import reference
from core.analyses.trees.reference import TreeReference
from core.errors import DawsonError, FieldError
from core.results import Result

Model = Classifier | StandardWave | TreeReference
MODEL_TYPES: dict[str, type[Model]] = {
    classifier.KIND: Classifier,
    template.KIND: StandardWave,
    reference.KIND: TreeReference,
}
KIND_TITLES = {classifier.KIND: "Classifier", template.KIND: "Standard Wave", reference.KIND: "Tree reference"}
LONGEST_NAME = 60


def checked_name(name: str) -> str:
    if not name or name != name.strip() or len(name) > LONGEST_NAME or not name.isprintable():
        raise FieldError("name", f"Give the model a name of one line and up to {LONGEST_NAME} characters.")
    return name


def finished(model: Model, name: str, made_by: str) -> Model:
    """With its name, and who made it when."""
    provenance = replace(model.provenance, made_at=datetime.now().replace(microsecond=0), made_by=made_by)
    return replace(model, name=checked_name(" ".join(name.split())), provenance=provenance)


def tied(model: Classifier, protocol: str, measures: Sequence[Feature | None]) -> Classifier:
    """A classifier from a table, made to apply to studies. `measures` says what each of its columns holds."""
    names = []
    for column, measure in zip(model.features, measures, strict=True):
        if measure is None:
            raise DawsonError(
                f"Nothing says which value of a {protocol} study the column “{column.name}” holds; choose it in the "
                "cohort workbench, or head the column with the value's name and unit."
            )
        if measure.name in names:
            raise DawsonError(f"Two columns are said to hold {measure.title}; choose another value for one.")
        check_same_unit(column, measure)
        names.append(measure.name)
    return replace(model, measures=tuple(names), provenance=replace(model.provenance, protocol=protocol))


def description(model: Model) -> Result:
    return model_result(model) if isinstance(model, Classifier) else model.description()


def applied_by(model: Model) -> tuple[str, str]:
    """The analysis that applies it, and the setting that names it."""
    if isinstance(model, StandardWave):
        return "warping" if model.stretch else "sep-warping", "template"
    return ("trained-classifier", "model") if isinstance(model, Classifier) else ("tree-matching", "reference")


def with_account(model: Model, account: Result) -> Result:
    """A new template's description, with the account of the cases that went into it."""
    own = description(model)
    tables, plots = (*account.tables, *own.tables), (*own.plots, *account.plots)
    return replace(own, tables=tables, plots=plots, cautions=(*own.cautions, *account.cautions))
