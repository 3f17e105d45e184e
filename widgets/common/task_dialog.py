"""What these dialogs share."""

from collections.abc import Callable
from typing import TypeVar

from core.analysis import Progress
from core.errors import DawsonError
from widgets.common.dialogs import FormDialog
from widgets.common.tasks import Task

Outcome = TypeVar("Outcome")


class TaskDialog(FormDialog):
    """Stays open until `finish` is called."""

    def __init__(self, title: str, accept_text: str, intro: str = "", width: int = 520) -> None:
        super().__init__(title, accept_text, intro)
        self.closes_itself = False
        self.setMinimumWidth(width)

    def attempt(self, work: Callable[[], object]) -> None:
        """For buttons beside the main one."""
        try:
            self.show_error(None)
            work()
        except DawsonError as error:
            self.show_error(error)

    def commit(self, title: str, work: Callable[[Progress], Outcome], done: Callable[[Outcome], object]) -> None:
        """Run, on a thread, work that changes the records."""
        Task(
            self, title, work, lambda outcome: self.attempt(lambda: done(outcome)), self.show_error, commits=True
        ).start()

    def finish(self) -> None:
        self.done(self.DialogCode.Accepted)

    def only_close(self) -> None:
        """For a dialog whose every button acts at once."""
        self.accept_button.hide()
        self.cancel_button.setText("Close")
