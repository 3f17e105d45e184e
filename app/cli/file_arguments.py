"""The files of a command, and what they may leave unsaid."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from core.recording import Recording


def add_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    unsaid = parser.add_argument_group("what a file leaves unsaid")
    unsaid.add_argument("--rate", type=float, metavar="HZ", help="sampling rate")
    unsaid.add_argument("--unit", help="voltage unit: nV, uV, mV or V")
    unsaid.add_argument("--start-ms", type=float, metavar="MS", help="time of the first sample after the stimulus")
    unsaid.add_argument("--side", type=str.lower, choices=("left", "right", "l", "r"), metavar="left|right")


def read_files(arguments: argparse.Namespace) -> "list[Recording]":
    from core.trace import Side
    from storage.formats import read_recording
    from storage.formats.reading import ReadOptions

    side = next((side for side in Side if side.startswith(arguments.side)), None) if arguments.side else None
    options = ReadOptions(rate_hz=arguments.rate, unit=arguments.unit, start_ms=arguments.start_ms, side=side)
    return [read_recording(path, options) for path in arguments.files]
