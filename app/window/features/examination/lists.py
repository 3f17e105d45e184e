"""The laboratory's test lists."""

from functools import partial

from app.services import starting_lists
from app.services.protocols import all_protocols
from app.window.shell.workstation import Workstation
from core.errors import DawsonError, FieldError
from core.planning.starting_lists import StartingList, list_from
from storage.files import safe_file_name
from storage.library.list_files import read_list, write_list
from widgets.common.controls import button, row
from widgets.common.dialogs import ask_files, ask_save_path
from widgets.common.listing import Listing
from widgets.common.task_dialog import TaskDialog
from widgets.examination.list_editor import ListEditor

_FILES = "Test lists (*.toml)"


def edit(workstation: Workstation, edited: StartingList, replacing: str = "") -> ListEditor:
    editor = ListEditor(edited, [protocol for protocol in all_protocols(workstation.clinic) if protocol.wizard])

    def save() -> None:
        clinic, made = workstation.clinic, editor.edited()
        if made.title != replacing and made.title in starting_lists.own_titles(clinic):
            raise FieldError("title", f"There is already a list “{made.title}”; give this one another title.")
        starting_lists.save_list(clinic, made)

    editor.work = save
    return workstation.show_dialog(editor)


def save_as_list(workstation: Workstation) -> None:
    edit(workstation, list_from(workstation.open_visit.examination, "Own list")).title.selectAll()


def show_lists(workstation: Workstation) -> None:
    clinic, shown = workstation.clinic, list[StartingList]()
    dialog = TaskDialog("Test lists", "Edit…", "Edit a list to change it, or give it a new title to make a copy.", 640)
    listing = Listing("Test lists", ("Title", "Tests", "From"))

    def refresh() -> None:
        shown[:], own = starting_lists.all_lists(clinic), starting_lists.own_titles(clinic)
        rows = [
            [each.title, str(len(each.tests)), "this laboratory" if each.title in own else "Dawson"] for each in shown
        ]
        listing.show_rows(rows, choose=0)

    def chosen() -> StartingList:
        if listing.chosen is None:
            raise DawsonError("Choose a list.")
        return shown[listing.chosen]

    def remove() -> None:
        if chosen().title not in starting_lists.own_titles(clinic):
            raise DawsonError("This list ships with Dawson. Edit it instead.")
        starting_lists.remove_list(clinic, chosen().title)
        refresh()

    def take_in() -> None:
        for path in ask_files(dialog, "Import a test list", _FILES):
            starting_lists.save_list(clinic, read_list(path))
        refresh()

    def export() -> None:
        if path := ask_save_path(dialog, "Export the test list", f"{safe_file_name(chosen().title)}.toml", _FILES):
            write_list(path, chosen())

    def open_editor(edited: StartingList, replacing: str = "") -> None:
        edit(workstation, edited, replacing).accepted.connect(refresh)

    actions = {
        "New…": lambda: open_editor(StartingList(title="Own list")),
        "Remove": remove,
        "Import…": take_in,
        "Export…": export,
    }
    dialog.body.addWidget(listing, 1)
    dialog.body.addLayout(
        row(*(button(text, partial(dialog.attempt, action)) for text, action in actions.items()), None)
    )
    dialog.cancel_button.setText("Close")
    dialog.work = lambda: open_editor(chosen(), chosen().title)
    dialog.resize(640, 480)
    refresh()
    workstation.show_dialog(dialog)
