"""The first reading of files, with what was answered for the last ones of their layout."""

import hashlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from app.services.importing.choices import Place, Preview, places_of
from app.services.importing.importer import Importer, patient_in
from app.services.protocols import all_protocols
from core.analysis import Progress
from core.caution import Caution
from core.errors import DawsonError, FieldError
from core.ingest.assignment import TraceChoice
from core.ingest.epoching import selected
from core.ingest.labels import without_side
from core.ingest.suggesting import suggested_protocol
from core.patient import Patient
from core.protocol import Protocol
from core.recording import OVERRULED, Recording, Selection
from storage.formats.batch import Batch
from storage.formats.glimpse import Glimpse, glimpse_of, shape_of, shape_of_unread
from storage.formats.reading import ReadOptions


def _layout_of(recording: Recording) -> str:
    """A digest, since a label may hold a patient's name."""
    return hashlib.sha256(repr([without_side(trace.label) for trace in recording.traces]).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Answers:
    protocol: str = ""
    options: ReadOptions = field(default_factory=ReadOptions)
    selection: Selection = field(default_factory=Selection)
    traces: dict[str, tuple[TraceChoice, ...]] = field(default_factory=dict)  # By the layout of a file's traces.

    @classmethod
    def of(cls, preview: Preview) -> "Answers":
        """What holds for the next file too: never a side, a part, a run left out, or what overruled this one."""
        choices, traces = preview.choices, {}
        for path, recording in preview.made.items():
            own = [choices.traces.get(place, TraceChoice()) for place in places_of(path, recording)]
            has_sites = len({choice.site for choice in own}) > 1  # One site for all is that of this file alone.
            lasting = tuple(TraceChoice(site=choice.site if has_sites else "", pool=choice.pool) for choice in own)
            if len(own) > 1 and set(lasting) != {TraceChoice()}:
                traces[_layout_of(recording)] = lasting
        selection = replace(choices.selection or Selection(), side=None, span_s=None)
        warnings = (Caution.of(warning) for recording in preview.batch.recordings for warning in recording.warnings)
        overruled: dict[str, Any] = {warning.subject: None for warning in warnings if warning.code == OVERRULED}
        return cls(
            choices.protocol.name if choices.protocol else "", replace(choices.options, **overruled), selection, traces
        )

    def choices_for(self, batch: Batch) -> dict[Place, TraceChoice]:
        """Each file has pools of its own."""
        choices, highest = dict[Place, TraceChoice](), 0
        for entry in batch.entries:
            if entry.recording and (own := self.traces.get(_layout_of(entry.recording))):
                for place, choice in zip(places_of(entry.path, entry.recording), own, strict=False):
                    choices[place] = choice if choice.pool is None else replace(choice, pool=highest + choice.pool)
                highest += max(choice.pool or 0 for choice in own)
        return choices


@dataclass(frozen=True, kw_only=True)
class Offer:
    batch: Batch
    repeated: frozenset[Path]  # The files that have been imported before.
    glimpse: Glimpse | None
    shape: str
    answers: Answers | None
    protocols: list[Protocol]
    suggested: str  # A protocol's name, if the files or the answers give one.
    named: list[Patient]  # The patients whose IDs the files give.


def _as_traces(recording: Recording) -> Recording:
    if recording.continuous and recording.continuous.sweeps:
        with suppress(DawsonError):  # The preview says why not.
            return selected(recording, None)
    return recording


def offer_of(
    importer: Importer, remembered: Mapping[str, Answers], planned: Collection[str], progress: Progress
) -> Offer:
    """`planned` names the tests of the open examination. Raises where no answer could make any file readable."""
    batch, protocols = importer.read(ReadOptions(), progress), all_protocols(importer.clinic)
    if batch.problem and not isinstance(batch.problem, FieldError):
        raise batch.problem
    first = (batch.asking or [entry for entry in batch.entries if entry.recording])[0]
    if glimpse := glimpse_of(first.path):
        shape = glimpse.shape
    elif first.recording:
        shape = shape_of(first.recording, suggested_protocol(batch.recordings))
    else:
        shape = shape_of_unread(first.path)
    if answers := remembered.get(shape):
        batch = importer.read(answers.options, progress)
    by_identifier = {recording.patient_identifier.casefold(): recording for recording in batch.recordings}
    # Two nerves' files may share a layout, so what their own names say comes before what was chosen last.
    suggested = suggested_protocol(list(map(_as_traces, batch.recordings)), protocols, planned)
    is_by_names = suggested != suggested_protocol(batch.recordings)
    return Offer(
        batch=batch,
        repeated=frozenset(importer.repeats(batch)),
        glimpse=glimpse,
        shape=shape,
        answers=answers,
        protocols=protocols,
        suggested=answers.protocol if answers and not is_by_names else suggested,
        named=list(filter(None, (patient_in(importer.clinic, recording) for recording in by_identifier.values()))),
    )
