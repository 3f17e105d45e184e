"""The forms in which studies can be handed on."""

from dataclasses import dataclass
from pathlib import Path

from core.errors import DawsonError


@dataclass(frozen=True)
class ExportFormat:
    name: str
    title: str
    suffixes: tuple[str, ...]
    holds_several: bool = False
    is_report: bool = False  # Holds the studies of one examination.


# Where a suffix fits several, the first is meant.
FORMATS = (
    ExportFormat("measurements", "Measurements", (".xlsx", ".csv"), holds_several=True),
    ExportFormat("traces", "Traces as a table", (".csv", ".xlsx")),
    ExportFormat("edf", "Traces as EDF+", (".edf",)),
    ExportFormat("picture", "Picture of the scope", (".png", ".svg")),
    ExportFormat("archive", "Study archive for another Dawson", (".dawson",), holds_several=True),
    ExportFormat("pdf", "Report as PDF", (".pdf",), is_report=True),
    ExportFormat("dicom", "Report as DICOM", (".dcm",), is_report=True),
    ExportFormat("fhir", "Report as a FHIR bundle", (".json",), is_report=True),
)


def format_for(path: Path, name: str | None = None) -> ExportFormat:
    named = [found for found in FORMATS if name in (None, found.name)]
    if fitting := next((found for found in named if path.suffix.lower() in found.suffixes), None):
        return fitting
    suffixes = dict.fromkeys(suffix for found in named for suffix in found.suffixes)
    raise DawsonError(f"End the file's name with {' or '.join(suffixes)}, which says what to write.")
