"""dawson inspect"""

import argparse
import math
from typing import TYPE_CHECKING, Any

from app.cli.arguments import Commands, add_json
from app.cli.file_arguments import add_files, read_files

if TYPE_CHECKING:
    from core.recording import Recording

_COLUMNS = {
    "label": "Trace",
    "unit": "Unit",
    "rate_hz": "Rate (Hz)",
    "start_ms": "Start (ms)",
    "samples": "Samples",
    "first": "First",
    "side": "Side",
    "level": "Level",
    "sweeps": "Sweeps",
}
_LISTED_EVENTS = 20


def register(commands: Commands) -> None:
    parser = commands.add_parser("inspect", help="show what files hold")
    add_files(parser)
    add_json(parser)
    parser.set_defaults(run=run)


def _traces(recording: "Recording") -> list[dict[str, Any]]:
    from core.recording import MICROVOLTS

    rows: list[tuple[Any, ...]] = [
        (
            t.label,
            MICROVOLTS,
            t.rate_hz,
            t.start_ms,
            len(t.samples),
            t.samples[0],
            t.side,
            t.level,
            t.acquisition.sweeps,
        )
        for t in recording.traces
    ]
    for s in recording.continuous.signals if recording.continuous else ():
        first = float(s.read(0, 1)[0])
        start_ms = recording.selection.start_ms or 0.0
        rows.append(
            (s.label, s.unit, s.rate_hz, start_ms, s.length, first if math.isfinite(first) else None, *[None] * 3)
        )
    return [dict(zip(_COLUMNS, row, strict=True)) for row in rows]


def _file(recording: "Recording") -> dict[str, Any]:
    continuous = recording.continuous
    return {
        "name": recording.file_name,
        "format": recording.format,
        "recorded_at": recording.recorded_at and recording.recorded_at.isoformat(timespec="seconds"),
        "duration_s": continuous and continuous.duration_s,
        "events": continuous.event_counts if continuous else {},
        "gaps": [{"time_s": g.time_s, "duration_s": g.duration_s} for g in continuous.gaps] if continuous else [],
        "datasets": [
            {"kind": d.kind, "label": d.label, "columns": list(d.columns), "rows": len(next(iter(d.columns.values())))}
            for d in recording.datasets
        ],
    }


def _is_to_be_cut(recording: "Recording") -> bool:
    chosen = recording.selection
    settings = (chosen.channels, chosen.triggers, chosen.span_s, chosen.epoch_ms, chosen.band_hz, chosen.reject_uv)
    has_sweeps = recording.continuous and recording.continuous.sweeps
    is_readable = recording.continuous and any(signal.unit == "µV" for signal in recording.continuous.signals)
    return any(settings) or chosen.traces_are in ("channels", "sweeps") or bool(has_sweeps and is_readable)


def _print(recording: "Recording", taken: "Recording") -> None:
    from app.cli.output import print_table
    from core.ingest.studies import description_of
    from core.results import Table

    print(f"{recording.file_name}: {description_of(recording)}\n")
    traces = _traces(taken)
    names = [name for name in _COLUMNS if any(trace[name] is not None for trace in traces)]
    cells = [[trace[name] for name in names] for trace in traces]
    rows = [
        [f"{cell:g}" if isinstance(cell, float) else "" if cell is None else str(cell) for cell in row] for row in cells
    ]
    print_table(Table.of_text("", tuple(_COLUMNS[name] for name in names), rows))
    counts = list(recording.continuous.event_counts.items()) if recording.continuous else []
    print_table(Table.of_text("", ("Event", "Count"), [[label, str(n)] for label, n in counts[:_LISTED_EVENTS]]))


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import cautions_json, print_json, print_warnings
    from core.ingest.epoching import selected

    read = read_files(arguments)
    taken = [selected(recording, None) if _is_to_be_cut(recording) else recording for recording in read]
    warnings = [warning for recording in taken for warning in recording.warnings]
    if arguments.json:
        traces = [trace for recording in taken for trace in _traces(recording)]
        print_json({"traces": traces, "files": [_file(recording) for recording in read]} | cautions_json(warnings))
        return
    for whole, recording in zip(read, taken, strict=True):
        _print(whole, recording)
    print_warnings(warnings)
