"""The laboratory's Standard Waves, tree references and classifiers."""

from dataclasses import replace
from pathlib import Path

from app.records import library
from app.records.clinic import Action, Clinic
from core.analyses.cohort.models import KIND_TITLES, MODEL_TYPES, Model, finished
from core.errors import FieldError
from storage.library.model_files import model_bytes, read_model
from storage.outputs import write_output


def all_models(clinic: Clinic) -> list[Model]:
    return [
        library.load(clinic, kind, name, model_type)
        for kind, model_type in MODEL_TYPES.items()
        for name in library.names(clinic, kind)
    ]


def _is_taken(clinic: Clinic, kind: str, name: str) -> bool:
    return name.casefold() in map(str.casefold, library.names(clinic, kind))


def save_model(clinic: Clinic, model: Model, name: str) -> Model:
    """A name is never reused while its model exists, since reports cite it."""
    model = finished(model, name, clinic.user_name)
    if _is_taken(clinic, model.kind, model.name):
        raise FieldError(
            "name", f"{KIND_TITLES[model.kind]} “{model.name}” exists already; choose another name or remove that one."
        )
    library.save(clinic, model.kind, model.name, model)
    return model


def import_model(clinic: Clinic, path: Path) -> Model:
    """It keeps its provenance, and gains a number if its name is taken."""
    model = read_model(path)
    stem, number = model.name[:50].strip(), 1
    while _is_taken(clinic, model.kind, model.name):
        model = replace(model, name=f"{stem} ({(number := number + 1)})")
    library.save(clinic, model.kind, model.name, model)
    return model


def export_model(clinic: Clinic, model: Model, path: Path) -> None:
    with clinic.doing(Action.EXPORT, f"Export {model.kind} “{model.name}”"):
        write_output(path, model_bytes(model))


def remove_model(clinic: Clinic, model: Model) -> None:
    """Stored results, and classifiers that were trained with it, keep what they need."""
    library.remove(clinic, model.kind, model.name)
