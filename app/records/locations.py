"""Where Dawson keeps its files."""

import hashlib
import os
import re
from pathlib import Path

import platformdirs


def data_folder() -> Path:
    """DAWSON_HOME if set, else the platform's folder for the user's application data."""
    return Path(os.environ.get("DAWSON_HOME") or platformdirs.user_data_dir("Dawson", appauthor=False))


def default_database() -> Path:
    return data_folder() / "clinic.db"


def demo_database() -> Path:
    return data_folder() / "demo.db"


def log_file() -> Path:
    return data_folder() / "dawson.log"


def folder_name(database: str) -> str:
    """Tells the files of one database from another's. `database` is its path, or its address without a password."""
    stem = re.sub(r"\W+", "-", re.split(r"[/\\]", database.partition("?")[0])[-1])[:40]
    return f"{stem}-{hashlib.sha256(database.encode(errors='replace')).hexdigest()[:8]}"


def unsaved_folder(database: str) -> Path:
    """On this computer, wherever the database is."""
    return data_folder() / "unsaved" / folder_name(database)
