"""Opening a database in a window."""

from app.clinic import Clinic
from app.locations import default_database, demo_database
from app.window.main_window import MainWindow


def open_window(location: str | None, demo: bool) -> MainWindow | None:
    """None if the user gave up."""
    window = MainWindow(Clinic(demo_database() if demo else location or default_database()))
    window.show()
    if demo:
        window.workstation.demo_requested.emit()
    return window
