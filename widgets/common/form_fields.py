"""Rows of a form for a line of text or a password."""

from PySide6.QtWidgets import QLineEdit

from core.errors import FieldError
from widgets.common.dialogs import FormDialog


def password_field(dialog: FormDialog, name: str, field: str = "password", hint: str = "") -> QLineEdit:
    edit = QLineEdit(echoMode=QLineEdit.EchoMode.Password, placeholderText=hint)
    edit.setObjectName(field)
    dialog.add(name, edit)
    return edit


def text_field(dialog: FormDialog, name: str, field: str, text: str = "", hint: str = "") -> QLineEdit:
    """`field` is the name by which a `FieldError` points at it."""
    edit = QLineEdit(text, placeholderText=hint)
    edit.setObjectName(field)
    dialog.add(name, edit)
    return edit


class NewPassword:
    """Two rows of a form, because a slip in typing it would lock its owner out."""

    def __init__(self, dialog: FormDialog, name: str, hint: str) -> None:
        self._first, self._second = (
            password_field(dialog, name, hint=hint),
            password_field(dialog, "Once more", "again"),
        )

    def text(self) -> str:
        if self._first.text() != self._second.text():
            raise FieldError("again", "The two entries differ. Type them again.")
        return self._first.text()
