"""Standard output where it is a pipe, or a file in a Windows code page."""

import codecs
import errno
import io
import os
import sys
import unicodedata

_HANDLER = "dawson-plain"
_PLAIN = {
    character: plain
    for characters, plain in (
        *(("−–—‑", "-"), ("“”″", '"'), ("‘’′", "'"), ("µμ", "u"), ("≤", "<="), ("≥", ">="), ("≈", "~"), ("±", "+/-")),
        *(("×", "x"), ("·", "."), ("°", "deg "), ("→", "->"), ("←", "<-"), ("Δ", "delta "), ("Ω", "ohm")),
        *(("▲↑", "^"), ("▼↓", "v"), ("✓", "ok"), ("⚠", "!")),
    )
    for character in characters
}


def _plainly(error: UnicodeError) -> tuple[str, int]:
    """The nearest in ASCII, or else the character's number."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _PLAIN.get(character) or bare or character.encode("ascii", "backslashreplace").decode(), error.start + 1


def write_plainly() -> None:
    """What the output's encoding lacks is spelt another way: −0.1 as -0.1."""
    codecs.register_error(_HANDLER, _plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def is_closed_pipe(error: OSError) -> bool:
    """Windows reports one as an invalid argument."""
    return isinstance(error, BrokenPipeError) or (
        os.name == "nt" and error.errno == errno.EINVAL and not error.filename
    )


def drop_further_output() -> None:
    """Python would otherwise complain once more as it flushes on exit."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(nowhere, stream.fileno())
