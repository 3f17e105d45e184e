"""The list of reference sets."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QPushButton

from app.services.protocols import all_protocols
from app.services.reference_sets import all_sets, own_sets, remove_set
from app.window.features.references.builder import ReferenceBuilder
from app.window.features.references.editor import edit_set
from app.window.shell.workstation import Workstation
from core.reference.sets import ReferenceSet
from core.results import Cell, Table
from storage.files import safe_file_name
from storage.library.reference_files import read_limits, read_set, set_bytes, shipped_sets
from storage.outputs import write_output
from widgets.common.controls import button, label, row
from widgets.common.dialogs import FormDialog, ask_files, ask_save_path, confirm
from widgets.common.table_view import TableView

_INTRO = "The first set in this list that fits the patient and the technique gives each limit. Your own come first."
_FILES = "Reference sets (*.toml);;Tables of limits (*.csv *.xlsx)"


class ReferenceOverview(FormDialog):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__("Reference values", "Close", _INTRO)
        self._workstation = workstation
        self._sets: list[ReferenceSet] = []
        self.table, self._about = TableView(), label(role="muted", wrap=True)
        self.table.setSelectionMode(TableView.SelectionMode.SingleSelection)
        self._remove = self._button("Remove", self._ask_to_remove)
        making = [
            self._button(*each)
            for each in (("Build from normals…", self._build), ("New…", self._new), ("Import…", self._import))
        ]
        self.body.addWidget(self.table, 1)
        self.body.addWidget(self._about)
        self.body.addLayout(
            row(*making, None, self._button("Edit…", self._edit), self._button("Export…", self._export), self._remove)
        )
        self.cancel_button.hide()
        self.table.doubleClicked.connect(lambda: self._edit())
        self.table.selectionModel().currentRowChanged.connect(self._describe)
        self.resize(1000, 640)
        self.refresh()

    def _button(self, text: str, work: Callable[[], object]) -> QPushButton:
        return button(text, lambda: self._workstation.attempt(work))

    @property
    def _chosen(self) -> ReferenceSet:
        return self._sets[max(self.table.currentIndex().row(), 0)]

    def refresh(self) -> None:
        clinic = self._workstation.clinic
        self._sets, self._own = all_sets(clinic), {found.title for found in own_sets(clinic)}
        titles = {found.name: found.title for found in all_protocols(clinic)}
        shipped = {found.title for found in shipped_sets()}
        rows = []
        for found in self._sets:
            origin = "shipped" if found.title not in self._own else "changed here" if found.title in shipped else "own"
            tests = "; ".join(titles.get(name, name) for name in found.protocols)
            texts = (
                found.title,
                tests,
                origin,
                "simulated" if found.simulated else found.verification,
                "yes" if found.in_use else "no",
            )
            rows.append(tuple(Cell(text, "" if found.in_use else "muted") for text in texts))
        self.table.show_table(Table("Reference sets", ("Set", "Tests", "Origin", "Figures", "In use"), tuple(rows)))
        self.table.selectRow(max(self.table.currentIndex().row(), 0))
        self._describe()

    def _describe(self) -> None:
        chosen = self._chosen
        self._about.setText(f"{chosen.citation}. {chosen.technique}")
        self._remove.setEnabled(chosen.title in self._own)
        is_shipped = any(found.title == chosen.title for found in shipped_sets())
        self._remove.setText("Back to shipped" if is_shipped else "Remove")

    def _open(self, edited: ReferenceSet, replacing: str = "") -> None:
        edit_set(self._workstation, edited, replacing, self.refresh)

    def _edit(self) -> None:
        self._open(self._chosen, self._chosen.title)

    def _blank(self, title: str, source: str) -> ReferenceSet:
        study = self._workstation.study
        return ReferenceSet(
            title=title, source=source, protocols=(study.protocol.name,) if study else self._chosen.protocols
        )

    def _new(self) -> None:
        self._open(self._blank("New set", "This laboratory"))

    def _build(self) -> None:
        self._workstation.show_dialog(ReferenceBuilder(self._workstation, self.refresh)).load_studies()

    def _import(self) -> None:
        for path in ask_files(self, "Import a reference set", "Sets and tables (*.toml *.csv *.tsv *.txt *.xlsx)")[:1]:
            is_whole = path.suffix.lower() == ".toml"
            self._open(
                read_set(path) if is_whole else replace(self._blank(path.stem, path.name), limits=read_limits(path))
            )

    def _export(self) -> None:
        if path := ask_save_path(
            self, "Export the reference set", f"{safe_file_name(self._chosen.title)}.toml", _FILES
        ):
            write_output(path, set_bytes(self._chosen, path.suffix.lower()))
            self._workstation.told.emit(f"Saved {path}.")

    def _ask_to_remove(self) -> None:
        title = self._chosen.title

        def remove() -> None:
            remove_set(self._workstation.clinic, title)
            self._workstation.refresh()
            self.refresh()

        question = f"Discard this laboratory's “{title}”? Signed studies keep the limits that they were signed with."
        confirm(self, question, "Discard", lambda: self._workstation.attempt(remove))
