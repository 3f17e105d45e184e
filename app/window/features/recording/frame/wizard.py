"""The page that leads through a test, step by step."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QSettings, Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QCheckBox, QComboBox, QWidget

from app.records import unsaved
from app.window.features.recording.frame.bench import Bench
from app.window.shell.rescue import store_recording
from app.window.shell.workstation import Page, Workstation
from core.acquisition.runs import with_step
from core.errors import DawsonError
from core.protocol import Protocol
from core.study import StepRecord, Study
from core.trace import Side
from widgets.common.controls import SPACE, Notice, button, column, label, panel, row
from widgets.common.dialogs import FormDialog, confirm
from widgets.examination.step_list import Listed, Progress, StepList

SET_UP = "Set-up"
_LIST_WIDTH = 208
_REASONS = ("Not needed", "Not tolerated", "Site not accessible", "No response at a higher level", "Equipment fault")


class WizardStep(QWidget):
    """Built when it is reached and deleted when it is left, so it takes its state from the study."""

    changed = Signal()  # Whether it is busy.
    instruction = ""

    def __init__(self, wizard: "Wizard") -> None:
        super().__init__()
        self.wizard, self.workstation = wizard, wizard.workstation

    def enter(self) -> None:
        """It is now in sight."""

    def commit(self, study: Study) -> Study:
        """The study with what was entered here. A `DawsonError` keeps the user on the step."""
        return study

    def settle(self, *, wanted: bool) -> None:
        """Stop what is under way and store what would be lost. `wanted` is False unless the user is going on."""

    def is_done(self) -> bool:
        """Whether it counts as done when it is left by another way than Next."""
        return False

    def busy(self) -> bool:
        return False


@dataclass(frozen=True)
class Entry:
    """A step in the plan. Its name and side identify it when a study is resumed."""

    name: str
    side: Side | None
    build: Callable[["Wizard"], WizardStep]
    skippable: bool = True
    optional: bool = False  # Skipped without asking why.


Plan = Callable[["Wizard"], Sequence[Entry]]


def shortcut(owner: QWidget, keys: str, pressed: Callable[[], object], *, repeats: bool = False) -> None:
    made = QShortcut(QKeySequence(keys), owner)
    made.setAutoRepeat(repeats)  # A foot that rests on its switch must not start run after run.
    made.activated.connect(pressed)


class Wizard(Page):
    """`plan` is asked again after each step, since it depends on the sides chosen in the first."""

    def __init__(self, workstation: Workstation, protocol: Protocol, plan: Plan, study: Study | None = None) -> None:
        super().__init__()
        self.workstation, self.protocol, self._plan = workstation, protocol, plan
        self.bench = Bench()
        self._unstored: Study | None = None if study else Study(protocol=protocol, in_progress=True)
        self._refused = False  # The database would not take `_unstored`.
        self.entries: Sequence[Entry] = plan(self)
        self.index = 0
        self._left: Entry | None = None  # To come back to after a visit to the set-up.
        self.step = WizardStep(self)
        self._list, self.caution = StepList(), Notice()
        self._title, self._instruction = label(role="title"), label(role="muted", wrap=True)
        self._source_name, self._simulated = label(role="muted", wrap=True), Notice()
        self.back_button = button("Back", lambda: self.go_to(self.index - 1), hint="Previous step (Shift+F9)")
        self.skip_button = button("Skip…", self._skip, hint="Leave this step out, with a reason for the report")
        self.next_button = button("Next", self.next, primary=True, hint="Next step (F9)")
        self.next_button.setMinimumWidth(96)
        self._close_button = button("Close", workstation.close_page, hint="Leave the test; it can be resumed later")
        self._holder = column(self.step)
        steps = panel(
            column(label(protocol.title, "heading", wrap=True), self._list, self._simulated, self._source_name)
        )
        steps.setFixedWidth(_LIST_WIDTH)
        heading = column(self._title, self._instruction)
        heading.setSpacing(2)
        footer = row(self._close_button, None, self.back_button, self.skip_button, self.next_button)
        body = column(heading, self.caution, self._holder, footer)
        body.setStretch(2, 1)
        layout = row(steps, body, margin=SPACE)
        layout.setSpacing(2 * SPACE)
        self.setLayout(layout)
        self._list.chosen.connect(self.go_to, Qt.ConnectionType.QueuedConnection)
        shortcut(self, "F9", self.next_button.click)
        shortcut(self, "Shift+F9", self.back_button.click)

    def open(self) -> None:
        """Take over the window."""
        if self._unstored:
            self.workstation.show_patient(self.workstation.patient)
        self.workstation.show_page(self)
        self._show(0)

    @property
    def study(self) -> Study:
        return self._unstored or self.workstation.open_study

    @property
    def entry(self) -> Entry:
        return self.entries[self.index]

    @property
    def sides(self) -> list[Side | None]:
        """Those chosen at set-up, in the order of testing."""
        return [record.side for record in self.study.steps if record.step == SET_UP]

    @property
    def mains_hz(self) -> float:
        return 60.0 if str(QSettings().value("mains_hz")) == "60" else 50.0

    def store(self, study: Study, what: str) -> bool:
        """False if the database refused. The wizard then holds the study, and stores it with the next change."""
        self._unstored = study
        if study.id is None and not (study.traces or study.datasets or study.conditions):
            return True  # A test that is given up this early leaves no empty study behind.

        def stored(result: Study) -> None:
            shown = self.workstation.study
            is_shown = shown is not None and (shown.uid, shown.revision) == (result.uid, result.revision)
            self._unstored, self._refused = None if is_shown else result, False

        self._refused = True
        return store_recording(self.workstation, study, what, stored)

    @property
    def is_stored(self) -> bool:
        """Whether the workstation's open study is this one, up to date."""
        return self._unstored is None

    def attempt(self, work: Callable[[], object]) -> bool:
        """A `DawsonError` is shown above the step."""
        self.caution.say()
        try:
            work()
        except DawsonError as error:
            self.caution.say(str(error))
            return False
        return True

    def _record_of(self, entry: Entry) -> StepRecord | None:
        records = (r for r in self.study.steps if r.step == entry.name and (r.side == entry.side or r.step == SET_UP))
        return next(records, None)

    def undone(self) -> list[Entry]:
        """The steps that were passed over without being done or skipped."""
        return [entry for entry in self.entries if entry.skippable and self._record_of(entry) is None]

    def next(self) -> None:
        self.attempt(self._next)

    def _next(self) -> None:
        entry = self.entry
        self.workstation.flushing.emit()
        self.step.settle(wanted=True)
        study = self.step.commit(self.study)
        if entry.name != SET_UP:
            study = with_step(study, entry.name, entry.side)
        if self.index and self.index == len(self.entries) - 1:
            for undone in self.undone():
                study = with_step(study, undone.name, undone.side, "optional" if undone.optional else "no reason given")
            if self.store(replace(study, in_progress=False), "Finish the test"):
                self.workstation.close_page()
            return
        self.store(study, f"Complete the step {entry.name}")
        self.entries = self._plan(self)
        self._show(self._place_of(self._left) if entry.name == SET_UP else self.index + 1)

    def _place_of(self, wanted: Entry | None) -> int:
        """In the present plan; otherwise that of the first step still to do."""
        places = list(enumerate(self.entries))[1:]
        same = [n for n, each in places if wanted and (each.name, each.side) == (wanted.name, wanted.side)]
        return [*same, *(n for n, each in places if self._record_of(each) is None), len(self.entries) - 1][0]

    def go_to(self, index: int) -> None:
        if index != self.index and not self.step.busy() and 0 <= index < len(self.entries):
            self.attempt(partial(self._go_to, index))
        self.refresh()

    def _go_to(self, index: int) -> None:
        wanted, entry = self.entries[index], self.entry
        self.workstation.flushing.emit()
        self.step.settle(wanted=False)
        if entry.name == SET_UP:
            self.store(self.step.commit(self.study), f"Complete the step {SET_UP}")
            self.entries = self._plan(self)
            index = self._place_of(wanted)
        elif self.step.is_done() and not self._is_done(entry):
            self.store(with_step(self.study, entry.name, entry.side), f"Complete the step {entry.name}")
        self._left = entry if entry.skippable else None
        self._show(index)

    def _is_done(self, entry: Entry) -> bool:
        return (record := self._record_of(entry)) is not None and not record.skipped_because

    def _skip(self) -> None:
        if self.entry.optional:
            self.attempt(lambda: self._skip_because("optional", rest_of_side=False))
            return
        dialog = FormDialog(f"Skip: {self.entry.name}", "Skip", "The reason is printed in the report.")
        reason, rest = QComboBox(editable=True), QCheckBox("Skip the remaining steps of this side too")
        reason.addItems(_REASONS)
        reason.setCurrentText("")
        dialog.add("Reason", reason)
        if self.entry.side:
            dialog.body.addWidget(rest)

        def skip() -> None:
            if not (text := " ".join(reason.currentText().split())[:200]):
                raise DawsonError("Choose or type a reason.")
            dialog.close()  # First, or a task of the next step would belong to it and go with it.
            self.attempt(lambda: self._skip_because(text, rest_of_side=rest.isChecked()))

        dialog.work = skip
        self.workstation.show_dialog(dialog)

    def _skip_because(self, reason: str, *, rest_of_side: bool) -> None:
        self.step.settle(wanted=False)
        study, side, end = self.study, self.entry.side, self.index + 1
        while rest_of_side and self.entries[end].side == side and self.entries[end].skippable:
            end += 1
        for entry in self.entries[self.index : end]:
            if not self._is_done(entry):
                recorded = entry is self.entry and self.step.is_done()
                study = with_step(study, entry.name, entry.side, "" if recorded else reason)
        self.store(study, "Skip a step")
        self._show(end)

    def _show(self, index: int) -> None:
        step, self.index = self.entries[index].build(self), index
        self._holder.replaceWidget(self.step, step)
        self.step.hide()
        self.step.setEnabled(False)
        self.step.deleteLater()
        self.step = step
        step.changed.connect(self.refresh)
        step.show()
        self.refresh()
        (step if step.focusProxy() else self.next_button).setFocus()
        self.attempt(step.enter)

    def _listed(self, entry: Entry) -> Listed:
        record = self._record_of(entry)
        progress: Progress = "open" if record is None else "skipped" if record.skipped_because else "done"
        return Listed(entry.name, entry.side, progress, record.skipped_because if record else "")

    def refresh(self) -> None:
        entry, idle = self.entry, not self.step.busy()
        self._title.setText(f"{entry.side.capitalize()} · {entry.name}" if entry.side else entry.name)
        self._instruction.setText(self.step.instruction)
        self._instruction.setVisible(bool(self.step.instruction))
        self._list.show_steps([self._listed(each) for each in self.entries], self.index)
        self._source_name.setText(self.bench.source_name)
        self._source_name.setVisible(bool(self.bench.source_name) and not self.bench.simulated)
        self._simulated.say("Simulated patient" if self.bench.simulated else "")
        self.back_button.setEnabled(idle and self.index > 0)
        self.skip_button.setEnabled(idle and entry.skippable)
        self.next_button.setText("Finish" if 0 < self.index == len(self.entries) - 1 else "Next")
        for control in (self.next_button, self._list):
            control.setEnabled(idle)

    def busy(self) -> bool:
        return self.step.busy()

    def leave(self) -> bool:
        self.bench.halt()
        self.workstation.flushing.emit()
        self.attempt(partial(self.step.settle, wanted=False))
        if self._refused and not unsaved.is_kept(self.workstation.clinic, self.study):
            if self.store(self.study, "Keep a run"):
                return self.leave()
            confirm(self, "This recording is on no disk. Close the test and lose it?", "Lose it", self._abandon)
            return False
        if self.is_stored and self.study.in_progress and not self.study.locked:
            from core.measure.propose import propose

            with suppress(DawsonError):  # Markers are proposed again when the test is resumed.
                self.workstation.edit(propose(self.study), "Mark automatically", undoable=False)
        self.bench.disconnect()
        return True

    def _abandon(self) -> None:
        self._refused = False
        self.workstation.close_page()
