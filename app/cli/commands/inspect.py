"""dawson inspect"""

import argparse

from app.cli.arguments import Commands, add_json
from app.cli.file_arguments import add_files, read_files


def register(commands: Commands) -> None:
    parser = commands.add_parser("inspect", help="show what files hold")
    add_files(parser)
    add_json(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from app.cli.output import print_json, print_table, print_warnings
    from core.results import Table

    recordings = read_files(arguments)
    traces = [
        {
            "label": trace.label,
            "unit": "µV",
            "rate_hz": trace.rate_hz,
            "start_ms": trace.start_ms,
            "samples": len(trace.samples),
            "first": float(trace.samples[0]),
        }
        for recording in recordings
        for trace in recording.traces
    ]
    warnings = [warning for recording in recordings for warning in recording.warnings]
    if arguments.json:
        print_json({"traces": traces, "warnings": warnings})
        return
    rows = [[f"{value:g}" if isinstance(value, float) else str(value) for value in t.values()] for t in traces]
    print_table(Table.of_text("", ("Trace", "Unit", "Rate (Hz)", "Start (ms)", "Samples", "First"), rows))
    print_warnings(warnings)
