"""No text of a file or a person reaches a de-identified export."""

import dataclasses
import io
import zipfile
from dataclasses import replace
from enum import Enum

import numpy as np
import pytest

from app.records import studies
from app.services import exporting
from app.services.analysing import run_analysis, with_analysis
from app.services.export_formats import FORMATS
from core.errors import DawsonError
from core.measure.measure import measure
from core.privacy.deidentifying import deidentified
from core.processing.operations import subtracted, with_combination
from core.protocol.conduction import recorded_from
from core.recording import Dataset
from core.study import SideConditions, Study
from core.trace import Side
from core.view import View
from storage.documents import codec
from storage.library.protocol_files import shipped_protocol
from tests.support.examples import baep_study
from tests.support.user import pdf_text

SECRET = "Secretname 4471902"
# Chosen by Dawson or its protocol, and never by a file or by typing.
_OWN = {
    "protocol",
    "name",
    "method",
    "kind",
    "operation",
    "state",
    "status",
    "side",
    "route",
    "input_digest",
    "values",
    "tone",
    "style",
    "axis",
}


def poisoned(item):
    """With the secret in every text, also in those of fields that are added later."""
    if isinstance(item, str) and not isinstance(item, Enum):
        return f"{item} {SECRET}"
    if dataclasses.is_dataclass(item):
        fields = (field.name for field in dataclasses.fields(item) if field.name not in _OWN)
        return replace(item, **{name: poisoned(getattr(item, name)) for name in fields})
    if isinstance(item, dict):
        return {key if key == "time (min)" else poisoned(key): poisoned(value) for key, value in item.items()}
    return tuple(map(poisoned, item)) if isinstance(item, tuple) else item


@pytest.fixture
def study():
    study = baep_study().with_conditions(
        SideConditions(side=Side.LEFT, distances_mm={"a": 1}, impedances_kohm={"b": 2})
    )
    study = with_combination(study, subtracted(study.traces[:2]))
    washout = Dataset(
        kind="washout", label="", columns={"time (min)": np.arange(9), "a": np.arange(9)}, details={"a": ""}
    )
    view = View(uv_per_div=1, ms_per_div=1, gains={"a": 1}, offsets={"a": 1})
    study = with_analysis(study, run_analysis(None, study, "power-spectrum", {}))
    return poisoned(replace(study, view=view, datasets=(washout, replace(washout, kind="electrode-temperature"))))


def test_no_text_passes_and_the_measurements_do(study, patient):
    nameless, [copy] = deidentified(poisoned(patient), [study])

    assert "Secretname" not in codec.to_json((nameless, copy))
    latencies = [[m.latency_ms for r in measure(s).responses for m in r.markers.values()] for s in (study, copy)]
    assert latencies[0] == latencies[1] != []
    assert len(copy.datasets) == 2


@pytest.mark.parametrize(
    ("form", "suffix"), [(f, s) for f in FORMATS for s in f.suffixes], ids=lambda x: getattr(x, "name", x)
)
def test_no_format_carries_it(clinic, patient, study, form, suffix, tmp_path):
    stored = studies.create(clinic, patient, study)
    exporting.export(clinic, [stored.id], form, path := tmp_path / f"out{suffix}", deidentify=True)

    content = path.read_bytes()
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as zipped:
            content = b"".join(map(zipped.read, zipped.namelist()))
    elif b"%PDF" in content:
        content += pdf_text(content[content.index(b"%PDF") :]).encode()
    assert b"Secretname" not in content


def test_a_name_typed_as_a_muscle_is_refused(patient):
    study = Study(protocol=recorded_from(shipped_protocol("motor-median"), f"{patient.family_name} thumb"))
    with pytest.raises(DawsonError, match="bears the patient's name"):
        deidentified(patient, [study])
