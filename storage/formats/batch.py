"""Several files, or folders of them, read as one batch."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from core.errors import DawsonError, FieldError
from core.recording import Recording
from storage.files import naming_file
from storage.formats import header_of, read_recording
from storage.formats.keypoint import is_study_file
from storage.formats.reading import ReadOptions

MOST_FILES = 2000
_MOST_SAMPLES = 100_000_000  # In the traces of one batch.
_CLUTTER = ("thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Entry:
    path: Path
    named: bool  # By the user, not merely found in a folder.
    recording: Recording | None = None
    problem: DawsonError | None = None


def _size(entry: Entry) -> int:
    with suppress(OSError):
        return entry.path.stat().st_size
    return 0


@dataclass(frozen=True)
class Batch:
    entries: tuple[Entry, ...]

    @property
    def recordings(self) -> list[Recording]:
        return [entry.recording for entry in self.entries if entry.recording]

    @property
    def skipped(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.problem]

    @property
    def has_folder(self) -> bool:
        return not all(entry.named for entry in self.entries)

    @cached_property
    def asking(self) -> list[Entry]:
        """The files that leave the same thing unsaid; in a folder, the largest such group.

        Notes and lists beside a folder's recordings look like tables too, and are not worth a question.
        """
        groups: dict[tuple[str, str], list[Entry]] = {}
        for entry in self.entries:
            if isinstance(entry.problem, FieldError):
                groups.setdefault((entry.problem.field, entry.path.suffix.lower()), []).append(entry)
        most = max(groups.values(), key=lambda group: (group[0].named, sum(map(_size, group))), default=[])
        read = (entry for entry in self.entries if entry.recording)
        return most if most and (most[0].named or sum(map(_size, most)) > sum(map(_size, read))) else []

    @property
    def problem(self) -> DawsonError | None:
        """What keeps every file from being read."""
        if self.recordings:
            return None
        first = (self.asking or self.entries)[0]
        if first.named or isinstance(first.problem, FieldError):
            return first.problem
        return DawsonError(f"No file in the folder could be read. {first.problem}")

    @property
    def summary(self) -> str:
        count = len(self.entries)
        return f"Read {len(self.recordings)} of {count} {'file' if count == 1 else 'files'}."

    def require_named_files(self) -> None:
        for entry in self.entries:
            if entry.problem and entry.named:
                raise entry.problem
        if problem := self.problem:
            raise problem


def _natural(name: str) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name.casefold())]


def _files_in(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted((name for name in folders if not name.startswith(".")), key=_natural)
        for name in sorted(names, key=_natural):
            path = Path(parent, name)
            if not (name.startswith((".", "~$")) or name.lower() in _CLUTTER or is_study_file(path)):
                yield path


def files_of(paths: Sequence[Path]) -> dict[Path, bool]:
    """Each recording once, by its header, and whether the user named it."""
    files: dict[Path, bool] = {}
    for path in paths:
        with naming_file(path):
            whole = path.parent if is_study_file(path) else path
            for found in _files_in(whole) if whole.is_dir() else [path]:
                files.setdefault(header_of(found), found is path)
                if len(files) > MOST_FILES:
                    raise DawsonError(f"A batch can have at most {MOST_FILES:,} files; choose a smaller folder.")
    if not files:
        raise DawsonError(f"There are no files in {paths[0]}.")
    return files


def read_batch(
    paths: Sequence[Path], options: ReadOptions, progress: Callable[[float], None] = lambda _: None
) -> Batch:
    files, entries, samples = files_of(paths), list[Entry](), 0
    first_names: dict[str, str] = {}
    for path, named in files.items():
        progress(len(entries) / len(files))
        try:
            recording = read_recording(path, options)
        except DawsonError as error:
            entries.append(Entry(path, named, problem=error))
            continue
        # A copy would pass for a perfect replicate.
        if earlier := first_names.get(recording.fingerprint):
            entries.append(
                Entry(path, named, problem=DawsonError(f"{path.name}: It is a copy of {earlier}; leave it out."))
            )
            continue
        first_names[recording.fingerprint] = path.name
        samples += sum(len(trace.samples) for trace in recording.traces)
        if samples > _MOST_SAMPLES:
            raise DawsonError(f"These files hold more than {_MOST_SAMPLES:,} samples together; take fewer at a time.")
        entries.append(Entry(path, named, recording))
    return Batch(tuple(entries))
