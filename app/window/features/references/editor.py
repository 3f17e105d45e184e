"""Changing one reference set."""

from collections.abc import Callable

from app.services.building_limits import value_labels
from app.services.protocols import all_protocols
from app.services.reference_sets import save_set
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.reference.sets import ReferenceSet
from storage.library.reference_files import HEADINGS, limits_of, read_limits, row_of
from widgets.common.dialogs import ask_files
from widgets.references.editor import ReferenceEditor


def edit_set(
    workstation: Workstation, edited: ReferenceSet, replacing: str, saved: Callable[[], object]
) -> ReferenceEditor:
    """`replacing` is the title under which the set is stored now; empty for a new one."""
    protocols = [found for found in all_protocols(workstation.clinic) if value_labels(found)]
    titles = {found.name: found.title for found in protocols}
    editor = ReferenceEditor(edited, HEADINGS, titles, {found.name: list(value_labels(found)) for found in protocols})
    editor.grid.add_rows([row_of(limit) for limit in edited.limits])

    def add_table() -> None:
        try:
            for path in ask_files(editor, "Limits from a table", "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"):
                editor.grid.add_rows([row_of(limit) for limit in read_limits(path)])
            editor.show_error(None)
        except DawsonError as error:
            editor.show_error(error)

    def save() -> None:
        numbered = [(n, cells) for n, cells in enumerate(editor.grid.rows(), 1) if any(cells.values())]
        limits = limits_of([cells for _, cells in numbered], [f"Row {n}" for n, _ in numbered])
        save_set(workstation.clinic, editor.edited(limits), replacing)
        workstation.refresh()
        saved()

    editor.table_asked.connect(add_table)
    editor.work = save
    return workstation.show_dialog(editor)
