"""One module a file format, all behind `read_recording`. Formats are recognised by content."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np

from core.caution import Caution
from core.errors import DawsonError
from core.ingest.naming import folder_words, with_monitors_set_aside, with_sides
from core.ingest.triggers import with_evident_triggers
from core.measure.quality.sizes import impossible_size
from core.recording import ARCHIVE_SUFFIX, Recording
from storage.files import naming_file
from storage.formats.overruling import read_as_asked
from storage.formats.reading import ReadOptions, UserFile, file_beside

# Modules, or their names, which are then imported only when their turn comes.
# Tried in order: signatures first, since they cost least, and a plain table as the last resort.
_FORMATS: tuple[ModuleType | str, ...] = (
    *("edf", "brainvision", "physionet", "biosig", "axon", "npy", "xdf", "through_mne", "labchart_matlab", "matlab"),
    *("eclipse", "natus", "cfts3", "axon_text", "openbci", "biopac", "brainsight", "labchart"),
    *("keypoint", "magpro", "smartep", "cadwell", "monitoring", "biosig_csv", "cfts", "qtrac", "table"),
)
# Files without a header of their own, and the suffixes of the headers that describe them.
_HEADERS = {
    **dict.fromkeys((".eeg", ".vmrk", ".seg", ".avg"), (".vhdr",)),
    **dict.fromkeys((".atr", ".trg", ".eaf"), (".hea",)),
    ".dat": (".hea", ".vhdr", ".lay"),
    ".fdt": (".set",),
}
_KEYPOINT_SWEEP = re.compile(r"(?i).*--.*__\d+\.txt")
_WHOLLY_HASHED_BYTES = 32_000_000
_HASHED_PIECES, _PIECE_BYTES = 256, 32_000
_MOST_WARNINGS = 8


def header_of(path: Path) -> Path:
    """The file to open for a recording that comes in several."""
    names = [path.stem + suffix for suffix in _HEADERS.get(path.suffix.lower(), ())]
    names += ["Header.txt"] if _KEYPOINT_SWEEP.fullmatch(path.name) else []
    return next(filter(None, (file_beside(path, name) for name in names)), path) if path.is_file() else path


class _Muscles(Mapping[str, tuple[str, ...]]):
    """Looked up when first asked for, since only tests of muscles need the table of anatomy."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording

    @cached_property
    def _found(self) -> dict[str, tuple[str, ...]]:
        from storage.formats.muscles import muscles_of

        return muscles_of(self._recording)

    def __getitem__(self, text: str) -> tuple[str, ...]:
        return self._found[text]

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)


def _pieces(path: Path) -> Iterator[bytes]:
    """All of a small file; of a large one its size and evenly spread pieces, so that it opens at once."""
    size = path.stat().st_size
    if size <= _WHOLLY_HASHED_BYTES:
        yield path.read_bytes()
        return
    yield str(size).encode()
    with path.open("rb") as file:
        for piece in range(_HASHED_PIECES + 1):
            file.seek((size - _PIECE_BYTES) * piece // _HASHED_PIECES)
            yield file.read(_PIECE_BYTES)


def _fingerprint(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        for piece in _pieces(path):
            digest.update(piece)
    return digest.hexdigest()


def _finished(recording: Recording, path: Path, options: ReadOptions) -> Recording:
    if not (recording.traces or recording.datasets or recording.continuous):
        raise DawsonError("It holds no traces.")
    name, warnings = path.name, list(dict.fromkeys(recording.warnings))
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"Further warnings of these kinds: {len(warnings) - _MOST_WARNINGS}."]
    if continuous := recording.continuous:
        continuous = replace(continuous, events=tuple(sorted(continuous.events, key=lambda event: event.time_s)))
        continuous = with_evident_triggers(continuous)
        if continuous.gaps and not continuous.sweeps:
            warnings.append(f"The recording has gaps ({len(continuous.gaps)}); no sweep or filter runs across one.")
    source = f"{name} ({recording.format})"
    named = replace(
        recording,
        traces=tuple(replace(t, acquisition=replace(t.acquisition, source=source)) for t in recording.traces),
        continuous=continuous,
        warnings=tuple(Caution.of(warning).about(name) for warning in warnings),
        file_name=name,
        folder_name=folder_words(path.absolute().parent.parts[1:]),
        simulated=recording.simulated or any(trace.acquisition.simulated for trace in recording.traces),
    )
    named = named.choosing(replace(options.selection, side=options.side, start_ms=options.start_ms))
    named = with_sides(with_monitors_set_aside(named), options.side)
    sizes = impossible_size(replace(named, traces=tuple(trace for trace in named.traces if trace.included)))
    return replace(
        named, muscles=_Muscles(named), warnings=(*named.warnings, *(Caution.of(size).about(name) for size in sizes))
    )


def format_of(file: UserFile) -> ModuleType:
    if file.path.suffix.lower() == ARCHIVE_SUFFIX:
        raise DawsonError("It is a study archive, which brings its own patients; use “dawson import-archive”.")
    modules = (import_module(f"{__name__}.{each}") if isinstance(each, str) else each for each in _FORMATS)
    if (module := next((module for module in modules if module.recognises(file)), None)) is None:
        raise DawsonError("It is not a format that Dawson reads; export it as EDF or as a table of text.")
    return module


def read_recording(path: Path, options: ReadOptions | None = None) -> Recording:
    """A FieldError names the option that the file leaves unsaid."""
    options = options or ReadOptions()
    with naming_file(path), np.errstate(over="ignore", invalid="ignore"):
        file = UserFile(header_of(path))
        recording = _finished(read_as_asked(partial(format_of(file).read, file), options), file.path, options)
        return replace(recording, fingerprint=_fingerprint(dict.fromkeys([file.path, *file.companions])))
