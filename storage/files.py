"""Writing a user's file so that a failure never leaves half of one."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from core.errors import DawsonError


def make_private_folder(folder: Path) -> None:
    """Folders that are there already keep their permissions."""
    for missing in reversed([part for part in (folder, *folder.parents) if not part.exists()]):
        missing.mkdir(mode=0o700, exist_ok=True)


def create_private(path: Path) -> None:
    """An empty file that only its owner can read, unless there is one. Raises `OSError`."""
    if not path.exists():
        make_private_folder(path.parent)
        with suppress(FileExistsError):
            path.touch(mode=0o600, exist_ok=False)


def put_in_place(draft: Path, path: Path) -> None:
    """Rename so that even after a power cut the name holds the whole old file or the whole new one."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    draft.replace(path)
    with suppress(OSError):  # Windows and some network drives cannot sync a folder.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_whole(path: Path, content: bytes) -> None:
    """Write beside the target, then rename. The file is private to its owner.

    It replaces whatever is there, so a path that a user names goes to `outputs.write_output` instead.
    """
    try:
        handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".dawson-")
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(content)
            put_in_place(Path(draft), path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise DawsonError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error


def safe_file_name(text: str) -> str:
    """The text with nothing that a file system would take for a path or refuse."""
    name = re.sub(r'[\x00-\x1f<>:"/\\|?*]+', "_", text)[:80].strip(" .") or "untitled"
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name) else name


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Whatever goes wrong inside becomes a DawsonError that starts with the file's name."""
    try:
        yield
    except OSError as error:
        raise DawsonError(f"Cannot read {path.name}: {error.strerror or error}.") from error
    except DawsonError as error:
        if not str(error).startswith((f"{path.name}: ", f"Cannot read {path.name}")):
            error.args = (f"{path.name}: {error}",)
        raise
