"""Where Dawson keeps its files."""

import os
from pathlib import Path

import platformdirs


def data_folder() -> Path:
    """DAWSON_HOME if set, else the platform's folder for the user's application data."""
    return Path(os.environ.get("DAWSON_HOME") or platformdirs.user_data_dir("Dawson", appauthor=False))


def default_database() -> Path:
    return data_folder() / "clinic.db"


def demo_database() -> Path:
    return data_folder() / "demo.db"
