"""A preview of files, and the patient, protocol and side to store them under."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QComboBox, QScrollArea, QStackedWidget, QTabWidget

from app.services.import_preview import Choices, Importer, Preview
from app.window.features.importing.answers import Answers, remember
from app.window.features.importing.file_tree import FileTree
from app.window.features.importing.filing_row import FilingRow
from app.window.features.importing.offer import Offer
from app.window.features.importing.reading_form import ReadingForm
from app.window.shell.workstation import Workstation
from core.caution import Caution
from core.display.wording import SIMULATED
from core.errors import DawsonError, FieldError
from core.ingest.studies import description_of, other_patient, several_patients, warnings_of
from core.patient import fold
from core.recording import LONGEST_SWEEP_S, Continuous, Recording
from core.results import Table
from core.study import Study
from core.trace import new_id
from widgets.common.controls import SPACE, Notice, column, label, panel, row, tooltip
from widgets.common.progress_bar import Background
from widgets.common.table_view import TableView
from widgets.common.task_dialog import TaskDialog
from widgets.imports.browser import Browser
from widgets.imports.selection_form import SelectionForm
from widgets.scope.scope import Scope

_TYPING_MS = 250
_MOST_CAUTIONS = 3
_MOST_DRAWN_TRACES = 120
_PANEL_WIDTH = 320


def _cells_table(cells: list[list[str]]) -> Table:
    width = max(map(len, cells), default=0)
    rows = [[*cell_row, *[""] * (width - len(cell_row))] for cell_row in cells]
    return Table.of_text("The start of the file", tuple(str(n + 1) for n in range(width)), rows)


class ImportDialog(TaskDialog):
    def __init__(self, workstation: Workstation, importer: Importer, offer: Offer) -> None:
        super().__init__("Import", "Import", width=900)
        self._workstation, self._importer, self._offer = workstation, importer, offer
        self.preview: Preview | None = None
        self._continuous: Continuous | None = None
        self._doubts: list[str] = []  # That the files are this patient's. They take a second press.
        self._doubts_seen: list[str] = []
        self._pressed = False  # Import has been; until then an empty choice is no fault.
        answers, read = offer.answers or Answers(), {e.path for e in offer.batch.entries if e.recording}
        self.filing = FilingRow(workstation, offer)
        self.reading = ReadingForm(offer.glimpse, answers.options)
        self.selection = SelectionForm(answers.selection, self.filing.protocol)
        self.files = FileTree(read & offer.repeated if read - offer.repeated else set())
        self.scope, self.browser, self.cautions = Scope(), Browser(), Notice()
        self.summary, self._instead = label(role="muted", wrap=True), label(role="muted", wrap=True)
        self._background = Background(self.show_preview, self.show_error)
        self._typing = QTimer(self, singleShot=True, interval=_TYPING_MS)
        self._lay_out()
        self.filing.protocol_changed.connect(lambda: self.selection.show_protocol(self.filing.protocol))
        for part in (self.filing, self.files):
            part.changed.connect(self.refresh)
        for form in (self.reading, self.selection):
            form.changed.connect(self._typing.start)
        self.selection.changed.connect(self._mark_selection)
        self.selection.page_wanted.connect(lambda: self.selection.set_span(*self.browser.view.page_s))
        self._typing.timeout.connect(self.refresh)
        self.finished.connect(self._stop)
        self.work = self._import
        self._take_up(offer.batch.recordings)
        self._stop()

    def _lay_out(self) -> None:
        self.scope.shows_cursors = False
        self.scope.setEnabled(False)
        self._instead.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._traces = QStackedWidget()
        self._traces.addWidget(self._instead)
        self._traces.addWidget(self.scope)
        self.tabs = QTabWidget()
        self.tabs.addTab(self._traces, "Preview")
        self.tabs.setTabVisible(self.tabs.addTab(self.browser, "Recording"), False)
        self.tabs.addTab(self.files, "Files")
        if glimpse := self._offer.glimpse:
            self.tabs.addTab(TableView(_cells_table(glimpse.cells)), "Contents")
        if self._offer.batch.problem and glimpse:
            self.tabs.setCurrentIndex(self.tabs.count() - 1)
        elif len(self._offer.batch.entries) > 1:
            self.tabs.setCurrentWidget(self.files)
        self._panel = QScrollArea(widgetResizable=True)
        self._panel.setWidget(panel(column(self.reading, self.selection, None)))
        self._panel.widget().setContentsMargins(SPACE, SPACE, SPACE // 2, 0)  # type: ignore[union-attr]
        self._panel.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._panel.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._panel.setFixedWidth(_PANEL_WIDTH)
        self.body.addWidget(self.filing)
        self.body.addLayout(row(self.tabs, self._panel), 1)
        self.body.addWidget(self.cautions)
        self.buttons.takeAt(0)
        self.buttons.insertWidget(0, self.summary, 1)
        self.buttons.insertWidget(1, self._background)
        room = self._workstation.window.size()
        self.resize(min(room.width() - 60, 1500), min(room.height() - 30, 900))

    @property
    def busy(self) -> bool:
        return self._typing.isActive() or self._background.busy

    def _stop(self) -> None:
        self._typing.stop()
        self._background.stop()

    def choices(self) -> Choices:
        options, filing = self.reading.options(), self.filing
        return Choices(
            options=options,
            selection=replace(self.selection.selection(), side=filing.side),
            protocol=filing.protocol,
            patient=filing.patient,
            left_out=frozenset(self.files.left_out),
            traces=dict(self.files.traces),
            apart=filing.apart,
            onto=filing.onto,
            examination_id=visit.examination.id if (visit := self._workstation.visit) else None,
        )

    def refresh(self) -> None:
        self._stop()
        try:
            self._background.start(partial(self._importer.preview, self.choices()))
        except DawsonError as error:
            self.show_error(error)

    def _take_up(self, recordings: list[Recording]) -> bool:
        """Offer the questions that these files raise. True if that has changed the choices."""
        continuous = next((recording.continuous for recording in recordings if recording.continuous), None)
        traces = [trace for recording in recordings for trace in recording.traces]
        if not all(trace.acquisition.stimulus_time_known for trace in traces):
            self.reading.ask("start_ms")
        if any(
            Caution.of(warning).subject == "day_first" for recording in recordings for warning in recording.warnings
        ):
            self.reading.ask("day_first")
        if continuous and continuous.duration_s <= LONGEST_SWEEP_S:
            self.reading.ask("start_ms")
        if continuous and not all(signal.unit for signal in continuous.signals):
            self.reading.ask("unit")
        self.filing.show_sides(recordings)
        self.selection.show_traces(traces if self._offer.glimpse else ())
        is_other = continuous is not None and continuous is not self._continuous
        if continuous and is_other:
            self.selection.show_recording(continuous)
            self.tabs.setTabVisible(self.tabs.indexOf(self.browser), True)
            if self._continuous is None:
                self.tabs.setCurrentWidget(self.browser)
            self._continuous = continuous
            self._mark_selection()
        self._panel.setHidden(self.reading.isHidden() and self.selection.isHidden())
        return is_other

    def _mark_selection(self) -> None:
        if self._continuous:
            with suppress(DawsonError):  # Half typed; the preview says what is wrong.
                self.browser.show_recording(self._continuous, self.selection.selection(), self.filing.protocol)

    def show_preview(self, preview: Preview) -> None:
        had_traces, self.preview = bool(self.preview and self.preview.batch.recordings), preview
        batch, recordings = preview.batch, list(preview.taken.values())
        if self._take_up(recordings):
            self.refresh()
        self.files.show_preview(preview)
        self._show_study(preview)
        if not had_traces and batch.recordings and self._offer.batch.problem and not self._continuous:
            self.tabs.setCurrentWidget(self._traces)
        first = batch.entries[0]
        about = f"{first.path.name}: {description_of(first.recording)}." if first.recording else first.path.name
        remembered = "The settings are those of the last file like this." if self._offer.answers else ""
        self.summary.setText(f"{batch.summary if len(batch.entries) > 1 else about} {remembered}".strip())
        self._show_cautions(preview)
        asked = batch.asking[0].problem if batch.asking else None
        self.show_error(preview.problem or asked or (self.filing.lacking() if self._pressed else None))

    def _show_study(self, preview: Preview) -> None:
        study = preview.studies[0][0] if preview.studies else None
        if study and preview.review and study.traces:
            drawn = replace(study, traces=study.traces[:_MOST_DRAWN_TRACES], uid=new_id())
            self.scope.state.show_study(drawn, preview.review)
            self._traces.setCurrentWidget(self.scope)
            return
        waiting = "The traces appear here once the question below is settled."
        self._instead.setText("It holds no waveforms. Its curve is drawn once it is imported." if study else waiting)
        self._traces.setCurrentWidget(self._instead)

    def _show_cautions(self, preview: Preview) -> None:
        choices, recordings = preview.choices, list(preview.taken.values())
        named = {fold(patient.identifier): patient for patient in self._offer.named} if self.filing.by_file else {}
        owners = [(r, choices.patient or named.get(fold(r.patient_identifier))) for r in recordings]
        others = [other_patient(recording, owner) for recording, owner in owners if owner]
        mixed = "" if self.filing.by_file else several_patients(recordings)
        self._doubts = list(filter(None, (mixed, *(text for text, certain in others if certain))))
        repeats = [f"{p.name} is already in {where}." for p, where in preview.repeats.items() if p in preview.taken]
        unticked = len(preview.repeats) - len(repeats)
        study = preview.studies[0][0] if preview.studies else None
        earlier = choices.onto.cautions if choices.onto else ()
        cautions = [
            *(self._doubts or [text for text, _ in others if text])[:1],
            *repeats[:1],
            f"Files that were imported before are not ticked: {unticked}." if unticked else "",
            *(f"Skipped {e.problem}" for e in preview.batch.skipped if e.named and not preview.problem),
            f"{SIMULATED}." if study and study.simulated else "",
            *((c for c in study.cautions if c not in earlier) if study else warnings_of(recordings)),
            f"The preview shows the first {_MOST_DRAWN_TRACES} of {len(study.traces):,} traces."
            if study and len(study.traces) > _MOST_DRAWN_TRACES
            else "",
        ]
        cautions = [text for text in cautions if text]
        more = len(cautions) - _MOST_CAUTIONS
        self.cautions.say(*cautions[:_MOST_CAUTIONS], f"{more} more: point here to read them." if more > 0 else "")
        self.cautions.setToolTip(tooltip("\n".join(cautions[:30])) if more > 0 else "")
        confirming = self._doubts and self._doubts == self._doubts_seen
        self.accept_button.setText("Import anyway" if confirming else "Import again" if repeats else "Import")

    def show_error(self, error: DawsonError | None) -> None:
        field = error.field if isinstance(error, FieldError) else ""
        super().show_error(error and FieldError(field, str(error)))
        self.reading.ask(field)
        self._panel.setHidden(self.reading.isHidden() and self.selection.isHidden())
        for box in self.findChildren(QComboBox):
            if bool(box.property("invalid")) != (invalid := box.objectName() == field != ""):
                box.setProperty("invalid", invalid)
                box.style().polish(box)

    def _import(self) -> None:
        choices, shown = self.choices(), self.preview
        self._pressed = True
        if lacking := self.filing.lacking():
            raise lacking
        if shown is None or shown.choices != choices:
            self._stop()
            work = partial(self._importer.preview, choices)
            self._workstation.run_task("Reading", work, self._caught_up, self.show_error)
        elif shown.problem:
            raise shown.problem
        elif self._doubts and self._doubts != self._doubts_seen:
            self._doubts_seen = self._doubts
            self._show_cautions(shown)
            raise DawsonError("The files may be another patient's. If the patient is right, press Import anyway.")
        elif choices.onto:
            self.commit("Importing", partial(self._importer.completed, shown), lambda done: self._add(done[0][1]))
        else:
            self.commit("Importing", partial(self._importer.store, shown), self._stored)

    def _caught_up(self, preview: Preview) -> None:
        """Import was pressed before the preview had followed. Nothing is stored that was never shown."""
        before = self.preview
        self.show_preview(preview)
        if before and before.studies and preview.studies and set(preview.repeats) <= set(before.repeats):
            self.accept()

    def _add(self, study: Study) -> None:
        self._workstation.edit(study, "Import", undoable=False)
        self._finish("to the open study")

    def _stored(self, studies: list[Study]) -> None:
        self._workstation.show_study(studies[0])
        self._finish("as a new study" if len(studies) == 1 else f"as {len(studies)} studies")

    def _finish(self, how: str) -> None:
        if (preview := self.preview) and (protocol := preview.choices.protocol):
            if self._offer.shape:
                remember(self._offer.shape, Answers(protocol.name, preview.choices.options, preview.choices.selection))
            count, total = len(preview.taken), len(preview.batch.entries)
            what = f"{count} of {total} files" if total > 1 else preview.batch.entries[0].path.name
            self._workstation.told.emit(f"Imported {what} {how}.")
        self.finish()
