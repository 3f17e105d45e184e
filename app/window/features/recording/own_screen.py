"""What a special test puts on the examination's page when neither the routine panel nor a row of steps suits it."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from core.results import Origin
from widgets.examination.keys import Key


class OwnScreen(QWidget):
    """Made whenever its test comes on show, also once that is signed, and deleted when the test is left."""

    finished = Signal()  # The operator goes on to the next test.
    is_beside_scope = False  # True makes it the Record panel; otherwise it takes the place of the scope.

    def begin(self) -> None:
        """It is now in sight."""

    def show_origin(self, origin: Origin) -> None:
        """A value of this test was chosen in the summary."""

    def press(self, key: Key) -> bool:
        """False leaves the key to the examination, which changes the test or the side."""
        return False

    def halt(self) -> None:
        """Esc was pressed."""

    def busy(self) -> bool:
        """True while stimulating or recording."""
        return False

    def leave(self) -> bool:
        """Stop, and store what there is. False keeps the test on show."""
        return True
