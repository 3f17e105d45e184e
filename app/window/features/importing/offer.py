"""The first reading of the files, from which the dialog starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from app.services.import_preview import Importer, patient_in, suggested_protocol
from app.services.protocols import all_protocols
from app.window.features.importing.answers import Answers
from core.analysis import Progress
from core.errors import FieldError
from core.patient import Patient
from core.protocol import Protocol
from storage.formats.batch import Batch
from storage.formats.glimpse import Glimpse, glimpse_of, shape_of
from storage.formats.reading import ReadOptions


@dataclass(frozen=True, kw_only=True)
class Offer:
    batch: Batch
    repeated: frozenset[Path]  # The files that have been imported before.
    glimpse: Glimpse | None
    shape: str
    answers: Answers | None
    protocols: list[Protocol]
    named: list[Patient]  # The patients whose IDs the files give.


def offer_of(importer: Importer, remembered: Mapping[str, Answers], progress: Progress) -> Offer:
    """Raises a DawsonError where no answer could make any file readable."""
    batch, repeats = importer.read(ReadOptions(), progress)
    if batch.problem and not isinstance(batch.problem, FieldError):
        raise batch.problem
    first = (batch.asking or [entry for entry in batch.entries if entry.recording])[0]
    glimpse = glimpse_of(first.path)
    shape = (
        glimpse.shape
        if glimpse
        else shape_of(first.recording, suggested_protocol(batch.recordings))
        if first.recording
        else ""
    )
    if answers := remembered.get(shape):
        batch, repeats = importer.read(answers.options, progress)
    by_identifier = {recording.patient_identifier.casefold(): recording for recording in batch.recordings}
    return Offer(
        batch=batch,
        repeated=frozenset(repeats),
        glimpse=glimpse,
        shape=shape,
        answers=answers,
        protocols=all_protocols(importer.clinic),
        named=list(filter(None, (patient_in(importer.clinic, recording) for recording in by_identifier.values()))),
    )
