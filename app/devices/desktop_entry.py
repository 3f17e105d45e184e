"""An entry in a Linux desktop's applications menu, for an installation that is not on the search path."""

import re
import sys

import platformdirs

import resources
from core.errors import DawsonError
from storage.files import write_whole


def _quoted(argument: str) -> str:
    """The Desktop Entry Specification escapes once for the argument and once more for the string."""
    escaped = re.sub(r'(["`$\\])', r"\\\1", argument)
    return '"' + escaped.replace("\\", "\\\\").replace("%", "%%") + '"'


def install() -> None:
    entry = resources.path("dawson.desktop").read_text(encoding="utf-8")
    entry = entry.replace("Exec=dawson", f"Exec={_quoted(sys.executable)} -P -m app")
    entry = entry.replace("Icon=dawson", f"Icon={resources.path('icons', 'dawson.svg')}")
    folder = platformdirs.user_data_path("applications")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DawsonError(f"The folder {folder} cannot be made: {error.strerror}.") from error
    write_whole(folder / "dawson.desktop", entry.encode())
