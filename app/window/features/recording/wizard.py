"""The steps of a special test, in the place of the scope."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QTabBar, QWidget

from app.window.features.recording.equipment import SetUpNeededError, equipment_of, mains_hz
from app.window.features.recording.finishing import Keeper, analysed
from app.window.shell.workstation import Workstation
from core.errors import DawsonError
from core.measure.propose import propose
from core.planning.sites import FINISHED
from core.study import StepRecord, Study
from widgets.common.controls import SPACE, Notice, button, caption, column, label, row
from widgets.common.dialogs import ask_reason
from widgets.examination.keys import Key, key_of


class WizardStep(QWidget):
    """Built when it is reached and deleted when it is left, so it takes its state from the study."""

    changed = Signal()  # Whether it is busy.
    instruction = ""

    def __init__(self, wizard: "Wizard") -> None:
        super().__init__()
        self.wizard, self.workstation = wizard, wizard.workstation
        self.keys: dict[Key, Callable[[], object]] = {}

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

    def halt(self) -> None:
        """Esc was pressed, or a message has come up."""

    def busy(self) -> bool:
        return False


@dataclass(frozen=True)
class Entry:
    """A step in the plan. Its code is stored, so that the test can be resumed."""

    code: str
    title: str
    build: Callable[["Wizard"], WizardStep]
    skippable: bool = True
    optional: bool = False  # Skipped without asking why.


Plan = Callable[["Wizard"], Sequence[Entry]]


class Wizard(QWidget):
    """For one side. `plan` is asked again after each step, since it may depend on what was chosen there."""

    finished = Signal()

    def __init__(self, workstation: Workstation, plan: Plan) -> None:
        super().__init__()
        self.workstation, self._plan, self._keeper = workstation, plan, Keeper(workstation)
        self.protocol, self.side = self.study.protocol, workstation.test.side if workstation.test else None
        self._equipment = equipment_of(workstation)
        self.session, self.mains_hz = self._equipment.session, mains_hz()
        self.entries: Sequence[Entry] = plan(self)
        self.index, self.step = 0, WizardStep(self)
        self.steps, self.caution = QTabBar(drawBase=False, expanding=False), Notice()
        self.steps.setAccessibleName("Steps")
        self._instruction = label(role="muted", wrap=True)
        self.set_up_button = button("Set-up…", self._set_up, hint="Choose the signal source")
        self.skip_button = button("Skip…", self._skip, hint="Leave this step out, with a reason for the report")
        self.next_button = button("Next", self.next, primary=True)
        self._holder = column(self.step)
        top = row(self.steps, self.set_up_button, self.skip_button, self.next_button)
        top.setStretch(0, 1)
        layout = column(top, self._instruction, self.caution, self._holder, margin=SPACE)
        layout.setStretch(3, 1)
        self.setLayout(layout)
        self.steps.tabBarClicked.connect(self.go_to, Qt.ConnectionType.QueuedConnection)

    def begin(self) -> None:
        """At the first step that is still to do."""
        undone = (n for n, entry in enumerate(self.entries) if self._record_of(entry) is None)
        self.attempt(partial(self._show, next(undone, 0)))
        if not self.session.is_connected:
            self.attempt(self.connect_source)

    def connect_source(self) -> None:
        self._equipment.connect_for(self.protocol, self.side)

    def _set_up(self) -> None:
        if not self.busy():
            self.step.settle(wanted=False)
            self._equipment.ask(self.protocol, self.side, lambda: self.attempt(partial(self._show, self.index)))

    @property
    def study(self) -> Study:
        return self.workstation.open_study

    @property
    def entry(self) -> Entry:
        return self.entries[self.index]

    @property
    def is_stored(self) -> bool:
        return self.study.id is not None and not self._keeper.refused

    def store(self, study: Study, what: str, *, in_progress: bool = True) -> bool:
        """False if the database refused."""
        return self._keeper.store(replace(study, in_progress=in_progress), what)

    def attempt(self, work: Callable[[], object]) -> bool:
        """A `DawsonError` is shown above the step."""
        self.caution.say()
        try:
            work()
        except SetUpNeededError as error:
            self.caution.say(f"{error} Press Set-up.")
        except DawsonError as error:
            self.caution.say(str(error))
        else:
            return True
        return False

    def press(self, key: Key) -> None:
        own = {Key.NEXT_SITE: self.next_button.click, Key.PREVIOUS_SITE: lambda: self.go_to(self.index - 1)}
        if action := self.step.keys.get(key) or own.get(key):
            action()

    def halt(self) -> None:
        self.step.halt()

    def _record_of(self, entry: Entry) -> StepRecord | None:
        return self.study.step_record(entry.code, self.side)

    def _with_record(self, study: Study, entry: Entry, skipped_because: str = "") -> Study:
        return study.with_step(
            StepRecord(step=entry.title, code=entry.code, side=self.side, skipped_because=skipped_because)
        )

    def next(self) -> None:
        self.attempt(self._next)

    def _next(self) -> None:
        self.workstation.flushing.emit()
        self.step.settle(wanted=True)
        self.store(self._with_record(self.step.commit(self.study), self.entry), f"Complete the step {self.entry.title}")
        self.entries = self._plan(self)
        self._go_on()

    def _go_on(self) -> None:
        if self.index + 1 < len(self.entries):
            self._show(self.index + 1)
            return
        if self.side not in self.study.sides:
            raise DawsonError("Nothing has been recorded yet. Go back to a recording step, or skip the test.")
        study = self.study
        for undone in (entry for entry in self.entries if entry.skippable and self._record_of(entry) is None):
            study = self._with_record(study, undone, "optional" if undone.optional else "no reason given")
        study = study.with_step(StepRecord(step="Finish", code=FINISHED, side=self.side))
        self.workstation.run_task("Measuring", partial(analysed, self.workstation, propose(study)), self._finish)

    def _finish(self, study: Study) -> None:
        is_unfinished = any(study.step_record(FINISHED, side) is None for side in study.sides)
        if self.store(study, "Finish the test", in_progress=is_unfinished):
            self.finished.emit()

    def go_to(self, index: int) -> None:
        if index != self.index and not self.step.busy() and 0 <= index < len(self.entries):
            self.attempt(partial(self._go_to, index))
        self.refresh()

    def _go_to(self, index: int) -> None:
        self.workstation.flushing.emit()
        self.step.settle(wanted=False)
        if self.step.is_done() and not self._is_done(self.entry):
            self.store(self._with_record(self.study, self.entry), f"Complete the step {self.entry.title}")
        self._show(index)

    def _is_done(self, entry: Entry) -> bool:
        return (record := self._record_of(entry)) is not None and not record.skipped_because

    def _skip(self) -> None:
        def skip(reason: str) -> None:
            self.step.settle(wanted=False)
            if not self._is_done(self.entry):
                self.store(
                    self._with_record(self.study, self.entry, "" if self.step.is_done() else reason), "Skip a step"
                )
            self._go_on()

        if self.entry.optional:
            self.attempt(partial(skip, "optional"))
        else:
            self.workstation.show_dialog(
                ask_reason(self.entry.title, lambda reason: self.attempt(partial(skip, reason)))
            )

    def _show(self, index: int) -> None:
        with suppress(SetUpNeededError):  # Said when a run is started; a step can still take a file.
            self.connect_source()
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

    def refresh(self) -> None:
        idle = not self.step.busy()
        with QSignalBlocker(self.steps):
            while self.steps.count() > len(self.entries):
                self.steps.removeTab(0)
            for place, entry in enumerate(self.entries):
                record = self._record_of(entry)
                mark = "" if record is None else "– " if record.skipped_because else "✓ "
                if place == self.steps.count():
                    self.steps.addTab("")
                self.steps.setTabText(place, caption(mark + entry.title))
            self.steps.setCurrentIndex(self.index)
        self._instruction.setText(self.step.instruction)
        self._instruction.setVisible(bool(self.step.instruction))
        self.skip_button.setEnabled(idle and self.entry.skippable)
        self.next_button.setText(
            f"{'Finish' if self.index == len(self.entries) - 1 else 'Next'}  {key_of(Key.NEXT_SITE)}"
        )
        for control in (self.next_button, self.steps, self.set_up_button):
            control.setEnabled(idle)

    def busy(self) -> bool:
        return self.step.busy()

    def leave(self) -> bool:
        self.session.halt()
        self.attempt(partial(self.step.settle, wanted=False))
        if not self._keeper.may_leave():
            return False
        if self.is_stored and self.study.in_progress and not self.study.locked:
            with suppress(DawsonError):  # Markers are proposed again when the test is resumed.
                self.workstation.edit(propose(self.study), "Mark automatically", undoable=False)
        return True
