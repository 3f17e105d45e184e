"""A Standard Wave, tree reference or classifier as a JSON file: plain numbers and text, under a format version."""

import json
from pathlib import Path

from core.analyses.cohort.models import MODEL_TYPES, Model, checked_name
from core.errors import DawsonError
from storage.documents import codec, upgrades
from storage.files import naming_file

FORMAT = "dawson-model"
_LARGEST_BYTES = 5_000_000


def model_bytes(model: Model) -> bytes:
    document = {"format": FORMAT, "version": upgrades.FORMAT, "kind": model.kind} | codec.to_plain(model)
    return json.dumps(document, indent=1, ensure_ascii=False).encode() + b"\n"


def _refuse_constant(name: str) -> float:
    raise DawsonError(f"It holds {name} where a number belongs; export the model again.")


def read_model(path: Path) -> Model:
    with naming_file(path):
        with path.open("rb") as file:
            content = file.read(_LARGEST_BYTES + 1)
        try:
            plain = json.loads(content, parse_constant=_refuse_constant) if len(content) <= _LARGEST_BYTES else None
        except (ValueError, RecursionError):
            plain = None
        if not isinstance(plain, dict) or plain.get("format") != FORMAT:
            raise DawsonError("It is not a whole model file of Dawson; export one from the cohort workbench.")
        if (kind := str(plain.get("kind"))) not in MODEL_TYPES:
            raise DawsonError("It was written by another version of Dawson; update Dawson to read it.")
        model = codec.from_plain(upgrades.upgraded(kind, plain, plain.get("version")), MODEL_TYPES[kind])
        checked_name(model.name)
        return model
