"""Writing a user's file so that a failure never leaves half of one."""

import os
import re
import tempfile
from pathlib import Path

from core.errors import DawsonError


def write_whole(path: Path, content: bytes) -> None:
    """Write beside the target, then rename. The file is private to its owner."""
    try:
        handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".dawson-")
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            Path(draft).replace(path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise DawsonError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error


def safe_file_name(text: str) -> str:
    """The text with nothing that a file system would take for a path or refuse."""
    name = re.sub(r'[\x00-\x1f<>:"/\\|?*]+', "_", text)[:80].strip(" .") or "untitled"
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name) else name
