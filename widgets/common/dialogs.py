"""Dialogs that stay open, with what was typed, until their work has succeeded."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QSettings, Qt, Slot
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QDialog, QFileDialog, QFormLayout, QLineEdit, QMessageBox, QWidget

from core.errors import DawsonError, FieldError
from widgets.common.controls import SPACE, Notice, button, caption, column, label, row


class FormDialog(QDialog):
    """Fill `form` or `body` and set `work`. A `DawsonError` from it is shown in place.

    A `FieldError` also marks the line edit whose object name is its field.
    """

    def __init__(self, title: str, accept_text: str = "OK", intro: str = "") -> None:
        super().__init__()
        self.work: Callable[[], object] = lambda: None
        self.closes_itself = True  # False where `work` only starts a task, which closes it on success.
        self._was_refused = False  # The error in sight is that of the last attempt to accept.
        self.form = QFormLayout()
        self.form.setSpacing(SPACE)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.body = column(self.form)
        self.error = Notice()
        self.accept_button = button(accept_text, self.accept, primary=True)
        self.cancel_button = button("Cancel", self.reject)
        self.buttons = row(None, self.cancel_button, self.accept_button)
        opening = [label(intro, "muted", wrap=True)] if intro else []
        self.setLayout(column(*opening, self.body, self.error, self.buttons, margin=2 * SPACE))
        self.accept_button.setDefault(True)
        self.setWindowTitle(title)
        self.setMinimumWidth(440)

    def add(self, name: str, field: QWidget) -> None:
        field.setAccessibleName(field.accessibleName() or name)
        self.form.addRow(label(name), field)

    def showEvent(self, event: QShowEvent) -> None:
        """The buttons were made first, but Tab must reach them last, and typing start in the first field."""
        stops, widget = [], self.nextInFocusChain()
        while widget and widget is not self:
            stops += [widget] if widget.focusPolicy() & Qt.FocusPolicy.TabFocus and not widget.focusProxy() else []
            widget = widget.nextInFocusChain()
        stops.sort(key=self.buttons.indexOf)
        for before, after in pairwise(stops):
            self.setTabOrder(before, after)
        if (focused := self.focusWidget()) is None or self.buttons.indexOf(focused) >= 0:
            usable = (stop for stop in stops if stop.isVisibleTo(self) and stop.isEnabled())
            next(usable, self.accept_button).setFocus()
        super().showEvent(event)

    def fit_height(self) -> None:
        """For parts that come and go. `adjustSize` would stop at two thirds of the screen."""
        if layout := self.layout():
            layout.activate()
        needed = self.heightForWidth(self.width())
        self.resize(self.width(), needed if needed > 0 else self.sizeHint().height())

    def show_error(self, error: DawsonError | None) -> None:
        before = self.heightForWidth(self.width())
        self.error.say(str(error or ""))
        if self.isVisible():  # Qt does not enlarge a window for wrapped text, and would squash the fields.
            needed = self.heightForWidth(self.width())
            self.resize(self.width(), max(self.height(), min(needed, self.height() + needed - before)))
        for edit in self.findChildren(QLineEdit):
            edit.setProperty("invalid", isinstance(error, FieldError) and error.field == edit.objectName() != "")
            edit.style().polish(edit)
        self._was_refused = False

    @Slot()
    def _withdraw_refusal(self) -> None:
        """What is being put right must not stay on as if it still held."""
        if self._was_refused:
            self.show_error(None)

    def accept(self) -> None:
        try:
            self.work()
        except DawsonError as error:
            self.show_error(error)
            self._was_refused = True
            for edit in self.findChildren(QLineEdit):
                edit.textEdited.connect(self._withdraw_refusal, Qt.ConnectionType.UniqueConnection)
            for box in self.findChildren(QComboBox):
                box.activated.connect(self._withdraw_refusal, Qt.ConnectionType.UniqueConnection)
        else:
            self.show_error(None)
            if self.closes_itself:
                super().accept()


def message_box(parent: QWidget, text: str, kind: QMessageBox.Icon = QMessageBox.Icon.Warning) -> QMessageBox:
    box = QMessageBox(kind, "Dawson", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def confirm(parent: QWidget, question: str, yes_text: str, then: Callable[[], object]) -> QMessageBox:
    box = message_box(parent, question, QMessageBox.Icon.Question)
    box.addButton(caption(yes_text), QMessageBox.ButtonRole.AcceptRole).clicked.connect(lambda: then())
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.open()
    return box


def _last_folder() -> Path:
    return Path(str(QSettings().value("folder", str(Path.home()))))


def _remembered(name: str) -> Path:
    QSettings().setValue("folder", str(Path(name).parent))
    return Path(name)


def ask_files(parent: QWidget, title: str, kinds: str = "All files (*)") -> list[Path]:
    return [_remembered(name) for name in QFileDialog.getOpenFileNames(parent, title, str(_last_folder()), kinds)[0]]


def ask_folder(parent: QWidget, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(_last_folder()))
    return _remembered(name) if name else None


def ask_save_path(parent: QWidget, title: str, file_name: str, kinds: str) -> Path | None:
    name = QFileDialog.getSaveFileName(parent, title, str(_last_folder() / file_name), kinds)[0]
    return _remembered(name) if name else None


_REASONS = (
    "Not needed",
    "Not tolerated",
    "Site not accessible",
    "No response at a higher intensity",
    "Equipment fault",
)


def ask_reason(title: str, then: Callable[[str], object]) -> FormDialog:
    """For skipping a test or a step."""
    dialog, reason = (
        FormDialog(f"Skip: {title}", "Skip", "The reason is printed in the report."),
        QComboBox(editable=True),
    )
    reason.addItems(_REASONS)
    dialog.add("Reason", reason)

    def skip() -> None:
        if not (text := " ".join(reason.currentText().split())[:200]):
            raise DawsonError("Choose or type a reason.")
        dialog.close()  # First, or a task of what comes next would belong to it and go with it.
        then(text)

    dialog.work = skip
    return dialog
