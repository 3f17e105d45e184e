"""One module a file format, all behind `read_recording`. Formats are recognised by content."""

import hashlib
from dataclasses import replace
from pathlib import Path

from core.errors import DawsonError
from core.recording import Recording
from storage.formats import cadwell, smartep, table
from storage.formats.reading import ReadOptions, UserFile

# Tried in order; a plain table is the last resort.
_FORMATS = (smartep, cadwell, table)


def read_recording(path: Path, options: ReadOptions | None = None) -> Recording:
    options = options or ReadOptions()
    file = UserFile(path)
    try:
        module = next(module for module in _FORMATS if module.recognises(file))
        recording: Recording = module.read(file, options)
        with path.open("rb") as content:
            fingerprint = hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        raise DawsonError(f"Cannot read {path.name}: {error.strerror}.") from error
    except DawsonError as error:
        error.args = (f"{path.name}: {error}",)
        raise
    traces = tuple(
        replace(
            trace,
            side=trace.side or options.side,
            acquisition=replace(trace.acquisition, source=f"{path.name} ({recording.format})"),
        )
        for trace in recording.traces
    )
    return replace(recording, traces=traces, file_name=path.name, fingerprint=fingerprint)
