"""The files of a command, what they may leave unsaid, and what to take from them."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.options import with_option

if TYPE_CHECKING:
    from core.recording import Recording
    from storage.formats.batch import Batch
    from storage.formats.reading import ReadOptions


def add_dates(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument("--dates", choices=("day-first", "month-first"), help="how to read a date such as 3/4/2020")


def day_first(arguments: argparse.Namespace) -> bool | None:
    return None if arguments.dates is None else bool(arguments.dates == "day-first")


def add_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a file, or a folder of files")
    unsaid = parser.add_argument_group("what a file leaves unsaid, or says wrongly")
    unsaid.add_argument("--rate", type=float, metavar="HZ", help="sampling rate")
    unsaid.add_argument("--unit", help="voltage unit: nV, uV, mV or V")
    unsaid.add_argument(
        "--time-unit", metavar="UNIT", help="of the time column: us, ms, s, min, or none if there is none"
    )
    unsaid.add_argument("--start-ms", type=float, metavar="MS", help="time of the first sample after the stimulus")
    unsaid.add_argument("--side", type=str.lower, choices=("left", "right", "l", "r"), metavar="left|right")
    unsaid.add_argument("--layout", choices=("columns", "rows"), help="how each trace lies in a table or array")
    unsaid.add_argument("--variable", metavar="NAME", help="the array of a MATLAB file, or the stream of an XDF file")
    add_dates(unsaid)
    taken = parser.add_argument_group("what to take from it (default: as the protocol says)")
    taken.add_argument(
        "--channel", action="append", default=[], metavar="A|A-B", help="a channel or trace, or A minus B; repeatable"
    )
    taken.add_argument(
        "--trigger",
        action="append",
        default=[],
        metavar="EVENT[=NAME]",
        help="average on this event, channel or CHANNEL:CODE; those with one NAME join one average; repeatable",
    )
    taken.add_argument(
        "--traces",
        choices=("auto", "runs", "channels", "sweeps"),
        default="auto",
        help="what traces of one side, site and level are: as their names show (default), replicates, "
        "separate channels, or sweeps to average",
    )
    taken.add_argument("--epoch", nargs=2, type=float, metavar=("FROM", "TO"), help="in ms from the trigger")
    taken.add_argument("--band", nargs=2, type=float, metavar=("LOW", "HIGH"), help="in Hz; 0 leaves an edge open")
    taken.add_argument("--reject", type=float, metavar="UV", help="reject sweeps beyond ± this; 0 rejects none")
    taken.add_argument("--span", nargs=2, type=float, metavar=("FROM", "TO"), help="use only this part, in seconds")


def read_options(arguments: argparse.Namespace) -> "ReadOptions":
    from core.recording import Selection
    from core.trace import Side
    from storage.formats.reading import ReadOptions

    triggers = (text.rsplit("=", 1) if "=" in text else (text, "") for text in arguments.trigger)
    return ReadOptions(
        rate_hz=arguments.rate,
        unit=arguments.unit,
        time_unit=arguments.time_unit,
        start_ms=arguments.start_ms,
        side=next(side for side in Side if side.startswith(arguments.side)) if arguments.side else None,
        layout=arguments.layout,
        variable=arguments.variable,
        day_first=day_first(arguments),
        selection=Selection(
            channels=tuple(arguments.channel),
            triggers={event: name.strip() for event, name in triggers},
            epoch_ms=arguments.epoch and tuple(arguments.epoch),
            band_hz=arguments.band and tuple(arguments.band),
            reject_uv=arguments.reject,
            span_s=arguments.span and tuple(arguments.span),
            traces_are=arguments.traces,
        ),
    )


def read_named(arguments: argparse.Namespace) -> "Batch":
    """A named file that cannot be read stops the command; in a folder it is skipped, and the summary says why."""
    from app.cli.output import tell
    from storage.formats.batch import read_batch

    batch = read_batch(arguments.files, read_options(arguments))
    batch.require_named_files()
    if batch.has_folder:
        tell("\n".join([batch.summary, *(f"Skipped {with_option(entry.problem)}" for entry in batch.skipped)]))
    return batch


def read_files(arguments: argparse.Namespace) -> "list[Recording]":
    return read_named(arguments).recordings
