"""The command line. Each module of `commands` has `register(commands)` and imports its work late."""

import argparse
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from app.cli import commands
from app.cli.arguments import add_database
from app.cli.options import with_option
from app.cli.streams import drop_further_output, is_closed_pipe, write_plainly
from core.errors import DawsonError

_BAD_INPUT = 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"{self.prog}: {message} (see {self.prog} --help).\n")


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="dawson",
        usage="dawson [--db PATH|URL] [--demo] [FILE ...]\n       dawson COMMAND ...",
        description="A workstation for evoked potentials and nerve conduction. With no command, opens the window.",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    add_database(parser, default=None)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", prog="dawson")
    for module in pkgutil.iter_modules(commands.__path__) if words else ():  # The window needs none of them.
        importlib.import_module(f"{commands.__name__}.{module.name}").register(subparsers)
    operands = [w for before, w in zip(("", *words), words, strict=False) if before != "--db" and not w.startswith("-")]
    if not operands or operands[0] in subparsers.choices:
        parser.set_defaults(run=_open_window, files=[])
        return parser.parse_args(words)
    if not Path(operands[0]).exists():
        parser.error(f"“{operands[0]}” is neither a command nor a file")
    window = _Parser(prog="dawson")
    add_database(window, default=None)
    window.add_argument("files", nargs="*", type=Path)
    window.set_defaults(run=_open_window, version=False)
    return window.parse_intermixed_args(words)


def _open_window(arguments: argparse.Namespace) -> int:
    if arguments.version:
        from importlib.metadata import version

        print(f"Dawson {version('dawson')}")
        return 0
    from app.window.launch import launch

    return launch(arguments.db, bool(arguments.demo), arguments.files)


def _run(words: Sequence[str]) -> int:
    arguments = _parse(words)
    try:
        return int(arguments.run(arguments) or 0)
    except DawsonError as error:
        print(" ".join(with_option(error).split()), file=sys.stderr)
        return _BAD_INPUT


def main(words: Sequence[str] | None = None) -> int:
    # The matrices are small, and idle threads of numpy's would spin on the cores that recording needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    write_plainly()
    try:
        try:
            return _run(sys.argv[1:] if words is None else words)
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        drop_further_output()
        return 0
