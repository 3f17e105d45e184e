"""Qtrac .MEM files with a CMAP scan: one amplitude for each stimulus, and no waveforms."""

import re

import numpy as np

from core.errors import DawsonError
from core.ingest.labels import side_in
from core.patient import Sex
from core.recording import Recording
from storage.formats.datasets import scan_dataset
from storage.formats.reading import ReadOptions, UserFile
from storage.formats.settings import Settings
from storage.tables.cells import key

_POINT = re.compile(r"(?i)MS\.\d+")


def recognises(file: UserFile) -> bool:
    return file.has_rows_headed("m-scan data") or file.has_rows_headed("file", "protocol", "s/r sites")


def read(file: UserFile, options: ReadOptions) -> Recording:
    grid, warnings = file.grid, list[str]()
    rows = [n for n, row in enumerate(grid.rows) if _POINT.fullmatch(row[0])]
    if not rows:
        raise DawsonError("This Qtrac file holds no CMAP scan (M-SCAN DATA), the only part that Dawson reads.")
    others = [" ".join(filter(None, row)) for row in grid.rows if not _POINT.fullmatch(row[0])]
    entries = (re.split(r"\s*[:=]\s*", line, maxsplit=1) for line in others)
    settings = Settings(((entry[0], entry[1]) for entry in entries if len(entry) == 2), grid.decimal)
    limits = [int(point) for point in re.findall(r"\d{1,9}", settings.text("Scanpts"))]
    if max(limits, default=0) > len(rows) + 1 and rows[-1] == len(grid.rows) - 1:
        raise DawsonError(
            f"It ends at stimulus {len(rows)} of at least {max(limits)}, so it was cut short; copy it again."
        )
    stimuli_ma, amplitudes_mv = (grid.numbers([grid.cell(n, column) for n in rows]) for column in (1, 2))
    details = {
        "Sites": settings.text("S/R sites"),
        "Temperature (°C)": settings.text("Temperature"),
        "Scan points": ", ".join(map(str, limits)),
        "MScanFit units": settings.text("MSFNUnits"),
    }
    scan = scan_dataset(
        settings.text("S/R sites") or "CMAP scan",
        stimuli_ma,
        np.multiply(amplitudes_mv, 1000),
        [grid.lines[n] for n in rows],
        warnings,
        side=side_in(settings.text("S/R sites")),
        details={name: text for name, text in details.items() if text},
    )
    return Recording(
        format="Qtrac",
        datasets=(scan,),
        warnings=tuple(warnings),
        suggested_protocol="cmap-scan",
        patient_name=settings.text("Name"),
        patient_sex={"m": Sex.MALE, "f": Sex.FEMALE}.get(key(settings.text("Sex"))),
        recorded_at=options.date(f"{settings.text('Date')} {settings.text('Start time')}".strip(), True),
    )
