"""Tucker-Davis BioSig CSV export: a row a trace."""

from core.recording import Recording
from storage.formats.biosig import biosig_recording, biosig_trace
from storage.formats.reading import ReadOptions, UserFile
from storage.formats.trace_rows import row_with, traces_in_rows
from storage.tables.cells import Heading, key

_HEADINGS = ("Samp. Per.", "No. Samps.")


def recognises(file: UserFile) -> bool:
    return row_with(file, *_HEADINGS) is not None


def read(file: UserFile, options: ReadOptions) -> Recording:
    row, warnings = row_with(file, *_HEADINGS) or 0, list[str]()
    headings = (Heading.of(text.rstrip(".…")) for text in file.grid.rows[row][:200])
    scale = options.uv_per(next((h.unit for h in headings if key(h.name) == "data"), ""), "its traces")
    rows = traces_in_rows(file, row, "No. Samps.", warnings)
    traces = [biosig_trace(settings, scale * samples) for settings, samples in rows]
    return biosig_recording("BioSig CSV", traces, warnings)
