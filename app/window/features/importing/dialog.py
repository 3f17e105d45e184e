"""A preview of files, and the patient, protocol and side to store them under."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QComboBox, QScrollArea, QStackedWidget, QTabWidget

from app.records import patients
from app.services.importing.choices import Choices, Preview
from app.services.importing.importer import Importer, details_in
from app.services.importing.offer import Answers, Offer
from app.window.features.importing.answers import remember
from app.window.features.importing.wording import cells_table, file_rows, pooling_text
from app.window.features.patients import patient_dialog
from app.window.shell.workstation import Workstation
from core.caution import QUESTION, Caution
from core.display.wording import SIMULATED
from core.errors import DawsonError, FieldError
from core.ingest.studies import description_of, warnings_of
from core.ingest.suggesting import suggested_protocol
from core.monitoring.traces import first_and_last_traces
from core.patient import Patient
from core.recording import Continuous, Recording
from core.study import Study
from core.trace import new_id
from storage.formats.reading import ReadOptions
from widgets.common.controls import SPACE, Notice, button, column, label, panel, row, tooltip
from widgets.common.dialogs import FormDialog
from widgets.common.progress_bar import Background
from widgets.common.table_view import TableView
from widgets.common.task_dialog import TaskDialog
from widgets.imports.browser import Browser
from widgets.imports.file_tree import FileTree
from widgets.imports.filing_row import FilingRow
from widgets.imports.reading_form import ReadingForm
from widgets.imports.selection_form import SelectionForm
from widgets.patients.patient_chooser import PatientChooser
from widgets.scope.scope import Scope

_TYPING_MS = 250
_MOST_CAUTIONS = 3
_MOST_DRAWN_TRACES = 120
_PANEL_WIDTH = 320
_UNDATED = "No date is known, so today's is used; Study → Distances and details corrects it."


class ImportDialog(TaskDialog):
    """With a `step`, the patient and the study are settled, and `take` gets the study instead of the database."""

    def __init__(
        self,
        workstation: Workstation,
        importer: Importer,
        offer: Offer,
        step: Choices | None = None,
        take: Callable[[Study], object] = lambda _: None,
    ) -> None:
        super().__init__("Import", "Import", width=900)
        self._workstation, self._importer, self._offer = workstation, importer, offer
        self._step, self._take = step, take
        self.preview: Preview | None = None
        self._continuous: Continuous | None = None
        self._doubts: list[str] = []  # That the files are this patient's. They take a second press.
        self._doubts_seen: list[str] = []
        self._pressed = False  # Import has been; until then an empty choice is no fault.
        answers, read = offer.answers or Answers(), {e.path for e in offer.batch.entries if e.recording}
        protocols, suggested = offer.protocols, offer.suggested
        if step and step.protocol:
            protocols, suggested = [step.protocol], step.protocol.name
        self.filing = FilingRow(
            offer.batch.recordings,
            protocols,
            suggested,
            named=[] if step else offer.named,
            open_patient=workstation.patient,
            open_study=workstation.study,
            may_part=len(offer.batch.entries) > 1,
        )
        glimpse, repeated = offer.glimpse, set() if step or not read - offer.repeated else read & offer.repeated
        self.reading = ReadingForm(vars(answers.options), glimpse.variables if glimpse else (), is_table=bool(glimpse))
        self.selection = SelectionForm(answers.selection, self.filing.protocol)
        self.files = FileTree(repeated, answers.choices_for(offer.batch))
        self.pooling = label(role="muted", wrap=True)
        self.scope, self.browser, self.cautions = Scope(), Browser(), Notice()
        self.summary, self._instead = label(role="muted", wrap=True), label(role="muted", wrap=True)
        self._background = Background(self.show_preview, self.show_error)
        self._typing = QTimer(self, singleShot=True, interval=_TYPING_MS)
        self._lay_out()
        self.filing.find_wanted.connect(self._find_patient)
        self.filing.new_wanted.connect(self._register_patient)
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
            self.tabs.addTab(TableView(cells_table(glimpse.cells)), "Contents")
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
        self.filing.setHidden(self._step is not None)
        self.body.addLayout(row(self.tabs, self._panel), 1)
        self.body.addWidget(self.pooling)
        self.body.addWidget(self.cautions)
        self.buttons.takeAt(0)
        self.buttons.insertWidget(0, self.summary, 1)
        self.buttons.insertWidget(1, self._background)
        hint = "Give another rate, unit or time of the first sample than the file does"
        self.buttons.insertWidget(2, button("Overrule the file", self._ask_all, hint=hint))
        room = self._workstation.window.size()
        self.resize(min(room.width() - 60, 1500), min(room.height() - 30, 900))

    @property
    def busy(self) -> bool:
        return self._typing.isActive() or self._background.busy

    def _stop(self) -> None:
        self._typing.stop()
        self._background.stop()

    def _ask_all(self) -> None:
        self.reading.ask_all()
        self._panel.show()

    def _find_patient(self) -> None:
        dialog = FormDialog("Find the patient", "Choose")
        chooser = PatientChooser(partial(patients.search, self._workstation.clinic))
        dialog.body.addWidget(chooser)
        dialog.work = lambda: self.filing.take_patient(chooser.patient())
        chooser.listing.doubleClicked.connect(dialog.accept)
        dialog.resize(600, 420)
        self._workstation.show_dialog(dialog)

    def _register_patient(self) -> None:
        details = details_in(self.filing.recordings[0]) if self.filing.recordings else Patient(identifier="")
        patient_dialog(self._workstation, details, self.filing.take_patient)

    def choices(self) -> Choices:
        filing, visit = self.filing, self._workstation.visit
        filed = self._step or Choices(
            protocol=filing.protocol,
            patient=filing.patient,
            apart=filing.apart,
            onto=filing.onto,
            examination_id=visit.examination.id if visit else None,
        )
        return replace(
            filed,
            options=ReadOptions(**self.reading.answers()),
            selection=replace(self.selection.selection(), side=filing.side),
            left_out=frozenset(self.files.left_out),
            traces=dict(self.files.traces),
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
        warnings = (Caution.of(warning) for recording in recordings for warning in recording.warnings)
        self.reading.ask(*(warning.subject for warning in warnings if warning.code == QUESTION))
        is_untimed = not all(trace.acquisition.stimulus_time_known for trace in traces)
        has_stimulus = not (self.filing.protocol and self.filing.protocol.modality == "emg")
        if has_stimulus and (is_untimed or (continuous and not continuous.needs_cutting)):
            self.reading.ask("start_ms")
        if continuous and not all(signal.unit for signal in continuous.signals):
            self.reading.ask("unit")
        self.filing.show_sides(recordings)
        are_sweeps = all(trace.acquisition.sweeps is None for trace in traces)
        self.selection.show_traces(traces if self._offer.glimpse or are_sweeps else ())
        is_other = continuous is not None and continuous is not self._continuous
        if continuous and is_other:
            self.selection.show_recording(continuous)
            self.tabs.setTabVisible(self.tabs.indexOf(self.browser), True)
            if self._continuous is None and not continuous.sweeps:
                self.tabs.setCurrentWidget(self.browser)
            self._continuous = continuous
            self._mark_selection()
        self._panel.setHidden(self.reading.isHidden() and self.selection.isHidden())
        return is_other

    def _mark_selection(self) -> None:
        if self._continuous:
            searched = self.preview.continuous.values() if self.preview else ()
            shown = next((each for each in searched if each.signals is self._continuous.signals), self._continuous)
            with suppress(DawsonError):  # Half typed; the preview says what is wrong.
                self.browser.show_recording(shown, self.selection.selection(), self.filing.protocol)

    def show_preview(self, preview: Preview) -> None:
        had_traces, self.preview = bool(self.preview and self.preview.batch.recordings), preview
        batch, recordings = preview.batch, list(preview.taken.values())
        if not had_traces and self._offer.batch.problem:  # They could be read only once a question was answered.
            self.filing.suggest(suggested_protocol(batch.recordings, self._offer.protocols))
        if self._take_up(recordings):
            self.refresh()
        protocol = preview.choices.protocol
        self.files.show_files(
            file_rows(preview), [step.site for step in protocol.steps if step.site] if protocol else []
        )
        if preview.made and not self.filing.side:  # A recording's sweeps have a side only once they are cut.
            self.filing.show_sides(list(preview.made.values()))
        self.pooling.setText(pooling_text(preview) if protocol else "")
        self.pooling.setHidden(not self.pooling.text())
        self._mark_selection()
        self._show_study(preview)
        if not had_traces and batch.recordings and self._offer.batch.problem and not self._continuous:
            self.tabs.setCurrentWidget(self._traces)
        first = batch.entries[0]
        about = f"{first.path.name}: {description_of(first.recording)}." if first.recording else first.path.name
        remembered = "The settings are those of the last file like this." if self._offer.answers else ""
        is_undated = recordings and not (self._step or preview.choices.onto or any(r.recorded_at for r in recordings))
        said = batch.summary if len(batch.entries) > 1 else about, _UNDATED if is_undated else "", remembered
        self.summary.setText(" ".join(filter(None, said)))
        self._show_cautions(preview)
        asked = batch.asking[0].problem if batch.asking else None
        self.show_error(preview.problem or asked or (self.filing.lacking() if self._pressed else None))

    def _show_study(self, preview: Preview) -> None:
        study = preview.studies[0][0] if preview.studies else None
        if study and study.monitoring:
            study = replace(study, traces=first_and_last_traces(study.monitoring))
        if study and preview.review and study.traces:
            drawn = replace(study, traces=study.traces[:_MOST_DRAWN_TRACES], uid=new_id())
            self.scope.state.show_study(drawn, preview.review)
            self._traces.setCurrentWidget(self.scope)
            return
        waiting = "The traces appear here once the question below is settled."
        self._instead.setText("It holds no waveforms. Its curve is drawn once it is imported." if study else waiting)
        self._traces.setCurrentWidget(self._instead)

    def _show_cautions(self, preview: Preview) -> None:
        recordings = list(preview.taken.values())
        self._doubts, slight = preview.doubts_of_patient(self._offer.named if self.filing.by_file else [])
        repeats = [f"{p.name} is already in {where}." for p, where in preview.repeats.items() if p in preview.taken]
        unticked = len(preview.repeats) - len(repeats)
        study = preview.studies[0][0] if preview.studies else None
        cautions = [
            *(self._doubts or slight)[:1],
            *repeats[:1],
            f"Files that were imported before are not ticked: {unticked}." if unticked else "",
            *(f"Skipped {e.problem}" for e in preview.batch.skipped if e.named and not preview.problem),
            f"{SIMULATED}." if study and study.simulated else "",
            *(preview.new_cautions if study and preview.choices.protocol else warnings_of(recordings)),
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
        elif self._step:
            self._finish("into the step")
            self._take(shown.studies[0][0])
        elif choices.onto:
            self.commit("Importing", partial(self._importer.completed, shown), lambda done: self._add(done[0][1]))
        else:
            self.commit("Importing", partial(self._importer.store, shown), self._stored)

    def _caught_up(self, preview: Preview) -> None:
        """Import was pressed before the preview had followed. Nothing is stored that was never shown."""
        before = self.preview
        self.show_preview(preview)
        was_shown = before and before.studies and set(preview.repeats) <= set(before.repeats)
        if preview.studies and (was_shown or self._step):  # A step shows its traces at once, as if just recorded.
            self.accept()

    def _add(self, study: Study) -> None:
        self._workstation.edit(study, "Import", undoable=False)
        self._finish("to the open study")

    def _stored(self, studies: list[Study]) -> None:
        self._workstation.show_study(studies[0])
        self._finish("as a new study" if len(studies) == 1 else f"as {len(studies)} studies")

    def _finish(self, how: str) -> None:
        if (preview := self.preview) and preview.choices.protocol:
            if self._offer.shape:
                remember(self._offer.shape, Answers.of(preview))
            count, total = len(preview.taken), len(preview.batch.entries)
            what = f"{count} of {total} files" if total > 1 else preview.batch.entries[0].path.name
            self._workstation.told.emit(f"Imported {what} {how}.")
        self.finish()
