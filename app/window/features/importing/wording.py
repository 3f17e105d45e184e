"""A preview in the words of the import dialog."""

from collections import Counter

from app.services.importing.choices import Preview, places_of
from core.errors import FieldError
from core.ingest.assignment import TraceChoice
from core.ingest.studies import description_of, named_patient
from core.recording import Recording
from core.response import responses_of
from core.results import Table, counted
from core.trace import Trace
from storage.formats.batch import Entry
from widgets.imports.file_tree import FileRow, TraceRow

_MOST_NAMED_RESPONSES = 3


def cells_table(cells: list[list[str]]) -> Table:
    width = max(map(len, cells), default=0)
    rows = [[*cell_row, *[""] * (width - len(cell_row))] for cell_row in cells]
    return Table.of_text("The start of the file", tuple(str(n + 1) for n in range(width)), rows)


def _trace_text(trace: Trace) -> str:
    sweeps = trace.acquisition.sweeps or 0
    parts = [
        f"{sweeps:,} sweeps" if sweeps > 1 else "",
        f"{trace.start_ms:.4g} to {trace.end_ms:.4g} ms at {trace.rate_hz:.5g} Hz",
    ]
    return ", ".join(filter(None, parts))


def _file_text(entry: Entry, preview: Preview) -> str:
    if entry.recording is None:
        if entry in preview.batch.asking:
            return "Waits for your answer."
        if isinstance(entry.problem, FieldError):
            return "Skipped. It does not say how to read its numbers; import it by itself to settle that."
        return "Skipped. " + (str(entry.problem).removeprefix(f"{entry.path.name}: "))
    repeat = "Imported before. " if entry.path in preview.repeats else ""
    return repeat + "; ".join(filter(None, (description_of(entry.recording), named_patient(entry.recording))))


def file_rows(preview: Preview) -> list[FileRow]:
    """Those that were read come first."""
    stored = {trace.id: trace for study, _ in preview.studies for trace in study.traces}
    responses = dict.fromkeys(stored, "Not measured")
    for response in (response for study, _ in preview.studies for response in responses_of(study)):
        runs = f"{len(response.replicates)} runs pooled" if len(response.replicates) > 1 else "alone"
        responses |= {trace.id: f"{response.label}, {runs}" for trace in response.replicates}
    files = []
    for entry in sorted(preview.batch.entries, key=lambda entry: entry.recording is None):
        recording = preview.made.get(entry.path, Recording(format=""))
        places, traces = places_of(entry.path, recording), [stored.get(trace.id, trace) for trace in recording.traces]
        rows = [
            TraceRow(place=place, side=t.side, site=t.site, response=responses.get(t.id, ""), text=_trace_text(t))
            for place, t in zip(places, traces, strict=False)
        ]
        for place, dataset in zip(places[len(traces) :], recording.datasets, strict=True):
            rows.append(
                TraceRow(place=place, side=preview.choices.traces.get(place, TraceChoice()).side or dataset.side)
            )
        files.append(
            FileRow(path=entry.path, text=_file_text(entry, preview), is_read=bool(entry.recording), traces=rows)
        )
    return files


def pooling_text(preview: Preview) -> str:
    """What will be averaged together, in a line."""
    responses = [response for study, _ in preview.studies for response in responses_of(study)]
    if sum(len(response.replicates) for response in responses) < 2:
        return ""
    pooled = [response for response in responses if len(response.replicates) > 1]
    if not pooled:
        text = f"{len(responses)} responses; nothing is pooled"
    elif len(pooled) <= _MOST_NAMED_RESPONSES:
        text = "Pooled: " + "; ".join(f"{len(each.replicates)} runs of {each.label}" for each in pooled)
    else:
        sizes = Counter(len(response.replicates) for response in pooled).most_common(_MOST_NAMED_RESPONSES)
        text = "Pooled: " + "; ".join(f"{counted(count, 'response')} of {runs} runs" for runs, count in sizes)
    return f"{text}. Change that under Files."
