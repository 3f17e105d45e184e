"""Dantec Keypoint text: Header.txt lists the sweeps, each in a file of its own, in folders for test, nerve and side."""

import re
from pathlib import Path

from core.errors import DawsonError
from core.ingest.labels import side_in
from core.recording import Recording
from core.trace import Acquisition, Trace
from storage.formats.holes import bridged
from storage.formats.limits import MOST_LOADED_SAMPLES, MOST_TRACES
from storage.formats.reading import ReadOptions, UserFile, checked_rate
from storage.formats.settings import Settings
from storage.formats.trace_rows import row_with
from storage.tables.grid import Grid
from storage.tables.limits import check_limit

_HEADINGS = ("Samples", "SmplFrq", "File")
_SWEEP_FILE = re.compile(r"(?i)(.*?)--(.*)__(\d{1,9})\.txt")


def recognises(file: UserFile) -> bool:
    return row_with(file, *_HEADINGS) is not None


def is_study_file(path: Path) -> bool:
    """It holds no sweeps, and stands for the folders beside it."""
    if path.name.casefold() != "study.txt" or not path.is_file() or not path.stat().st_size:
        return False
    return "studyguid" in UserFile(path).head_text.casefold()


def _patient(folder: Path) -> str:
    """From Study.txt, above the three folders."""
    if len(folder.parents) < 3 or not (study := folder.parents[2] / "Study.txt").is_file() or not study.stat().st_size:
        return ""
    found = re.search(r"(?im)^patient:[ \t]*(.*)", UserFile(study).head_text)
    return found[1].strip() if found and found[1].strip().lower() != "no name" else ""


def _trace(own: Settings, sweep: UserFile, folder: Path, options: ReadOptions, warnings: list[str]) -> Trace | None:
    cells = [line.strip('\t;" ').replace(",", ".") for line in sweep.text.strip().split("\n")]
    if len(cells) < (own.count("Samples") or 0):
        return None
    values = bridged(Grid([], []).numbers(cells), sweep.path.name, lambda index: f"on line {index + 1}", warnings)
    named, level = _SWEEP_FILE.fullmatch(sweep.path.name), own.number("Intens") or None
    site, muscle = (named[1].replace("_", " "), named[2].replace("_", " ")) if named else ("", "")
    return Trace(
        samples=values * options.uv_per("", "its sweeps"),
        rate_hz=checked_rate(own.number("SmplFrq")),
        label=f"{site} {muscle} sweep {int(named[3])}" if named else sweep.path.stem,
        side=side_in(folder.name),
        site=site,
        channel=muscle,
        level=level,
        level_unit="mA" if level else "",
        acquisition=Acquisition(
            sweeps=own.count("AvgCnt"),
            stimulus_time_known=not own.number("TrigOff"),  # Its unit and sign are not known.
            details={"Test Item": folder.parent.name, "Test Name": folder.parent.parent.name}
            if side_in(folder.name)
            else {},
        ),
    )


def read(file: UserFile, options: ReadOptions) -> Recording:
    grid, heading, folder = file.grid, row_with(file, *_HEADINGS) or 0, file.path.absolute().parent
    check_limit(len(grid.rows) - heading - 1, MOST_TRACES, "traces")
    beside = {path.name.casefold(): path for path in folder.iterdir()}
    traces, lost, warnings, samples = [], [], list[str](), 0
    for row in grid.rows[heading + 1 :]:
        own = Settings(zip(grid.rows[heading], row, strict=False), grid.decimal)
        path = beside.get(own.text("File").casefold())
        sweep = path and file.companion(path.name)
        if sweep and (trace := _trace(own, sweep, folder, options, warnings)):
            samples += len(trace.samples)
            check_limit(samples, MOST_LOADED_SAMPLES, "samples")
            traces.append(trace)
        else:
            lost.append(own.text("File"))
    if not traces:
        raise DawsonError(
            "The files of its sweeps are not in the same folder, or were cut short; copy the whole folder."
        )
    if lost:
        warnings.append(f"Sweeps whose files are missing or cut short were left out: {len(lost)}, the first {lost[0]}.")
    return Recording(
        format="Keypoint",
        traces=tuple(traces),
        warnings=tuple(warnings),
        suggested_protocol="mep" if folder.parent.parent.name.upper().startswith("MEP") else "",
        patient_name=_patient(folder),
    )
