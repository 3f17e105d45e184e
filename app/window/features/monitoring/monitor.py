"""Runs the turns of the open test, and stores each average and entry as it comes."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from PySide6.QtCore import QObject, QTimer, Signal

from app.records import unsaved
from app.services.monitoring import with_rules
from app.window.features.recording.equipment import equipment_of
from app.window.features.recording.finishing import Keeper
from app.window.shell.workstation import Workstation
from core.acquisition.runs import refuse_mixing_simulated
from core.acquisition.source import Source
from core.entries.monitoring import EntryKind, MonitoringRecord, Turn
from core.errors import DawsonError
from core.monitoring.editing import Editor
from core.monitoring.rotation import Clock, Outcome, Rotation, turn_name, with_usual_turns
from core.simulation.operation import OperatedSource, Operation
from core.simulation.source import SimulatedSource
from core.study import Study

_POLL_MS = 20
_LONGEST_PAUSE_S = 12 * 3600.0  # After that, the operation is over.


def _staged(source: Source, at_s: float) -> Source:
    return OperatedSource(source, Operation(), at_s) if isinstance(source, SimulatedSource) else source


class Monitor(QObject):
    """The record is always the open study's, so nothing is held here that a kill could lose but the turn under way."""

    progressed = Signal()

    def __init__(self, workstation: Workstation, owner: QObject) -> None:
        super().__init__(owner)
        self._workstation, self._keeper = workstation, Keeper(workstation)
        self.session = equipment_of(workstation).session
        self.is_running = False
        self.problem = ""  # Why the database lacks something.
        self._clock = Clock(self.record)
        self.rotation = self._new_rotation()
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._tick)

    @property
    def study(self) -> Study:
        return self._workstation.open_study

    @property
    def record(self) -> MonitoringRecord:
        return self.study.monitoring or MonitoringRecord()

    def _new_rotation(self) -> Rotation:
        return Rotation(self.session, self.study.protocol, self._clock, _staged)

    def prepare(self) -> None:
        """Rules and turns, for a test that has none yet."""
        study = with_rules(self._workstation.clinic, self.study)
        if study.monitoring and not (study.files or study.locked or study.monitoring.turns):
            study = replace(study, monitoring=with_usual_turns(study.protocol, study.monitoring))
        if study is not self.study:
            self._store(study, "Choose the warning rules")

    @property
    def can_run(self) -> bool:
        study, record = self.study, self.record
        if study.locked or (study.files and record.has_begun):
            return False
        return not record.has_begun or self._clock.now_s - record.last_s < _LONGEST_PAUSE_S

    @property
    def is_current(self) -> bool:
        """Whether entries are of the present. Otherwise the record is being reviewed."""
        return self.can_run and (self.study.in_progress or not self.record.has_begun)

    def _editor(self) -> Editor:
        record, who = self.record, self._workstation.clinic.user_name
        if not record.has_begun:
            record = replace(record, began_at=datetime.now().replace(microsecond=0))
            self._clock = Clock(record)
            self.rotation = self._new_rotation()
        if self.is_current:
            return Editor(self.study.protocol, record, self._clock.now_s, who, is_live=True)
        return Editor(self.study.protocol, record, record.last_s, who, written_s=self._clock.now_s)

    def edit(self, change: Callable[[Editor], MonitoringRecord], what: str) -> None:
        """There is no undoing: the log is only added to."""
        if self.study.locked:
            raise DawsonError("This examination is signed. Amend it before making changes.")
        is_current, record = self.is_current, change(self._editor())
        if record is not self.study.monitoring:
            self._store(replace(self.study, monitoring=record, in_progress=is_current and record.has_begun), what)

    def _store(self, study: Study, what: str) -> None:
        """A database that fails must not stop the monitoring, so no dialog is opened for it here."""
        workstation, visit = self._workstation, self._workstation.open_visit
        if not study.sides:
            workstation.hold(study)
            return
        if study.id is None and study.monitoring:
            study = replace(study, recorded_at=study.monitoring.began_at, technician=visit.examination.technologist)
        try:
            stored = unsaved.store(workstation.clinic, visit.patient, study, what)
        except DawsonError as error:
            is_kept = unsaved.is_kept(workstation.clinic, study)
            where = "A copy is safe on this computer." if is_kept else "It is on no disk."
            self._keeper.refused, self.problem = True, f"Not in the database yet. {where} {error}"
            workstation.hold(study)
            return
        self._keeper.refused, self.problem = False, ""
        if stored.uid != study.uid and stored.monitoring and self.is_running:
            stored = self._stopped_by_signing(stored, stored.monitoring)
        try:
            workstation.show_study(stored)
        except DawsonError:  # The connection may drop again, but this is stored.
            workstation.hold(stored)

    def _stopped_by_signing(self, sequel: Study, record: MonitoringRecord) -> Study:
        """Another room has signed the test, so the record has become a test of its own, which is about to be shown."""
        self.is_running = False
        self._timer.stop()
        self.rotation.halt()
        editor = Editor(sequel.protocol, record, self._clock.now_s, is_live=True)
        stopped = replace(sequel, monitoring=editor.with_fault("It was signed in another room. Resume it here."))
        with suppress(DawsonError):  # It is shown all the same, and stored with the next entry.
            stopped = unsaved.store(
                self._workstation.clinic, self._workstation.open_visit.patient, stopped, "Log a fault"
            )
        return stopped

    def connect_source(self) -> None:
        equipment_of(self._workstation).connect_for(self.study.protocol, self.record.turns[0].side)
        refuse_mixing_simulated(self.study, simulated=self.session.simulated)

    def start(self) -> None:
        self.connect_source()
        if self.record.has_begun and not self.study.in_progress:
            self._workstation.hold(replace(self.study, in_progress=True))
        self.is_running = True
        self.edit(Editor.resumed, "Start monitoring")
        self._timer.start()
        self._guarded(lambda: self.rotation.go_on(self.record))

    def _guarded(self, work: Callable[[], object]) -> None:
        """Whatever goes wrong stops the stimuli, and says so as loudly as any warning."""
        try:
            work()
        except DawsonError as error:
            self._fail(str(error))
        except Exception:
            self._fail("Dawson met an unexpected error.")
            raise
        finally:
            self.progressed.emit()

    def _stop(self) -> None:
        self.is_running = False
        self._timer.stop()
        self._keep(self.rotation.halt())

    def _fail(self, text: str) -> None:
        self._stop()
        self.edit(lambda editor: editor.with_fault(text), "Log a fault")

    def _keep(self, outcome: Outcome) -> None:
        if outcome.traces:
            self.edit(lambda editor: editor.with_averages(outcome.traces, outcome.state), "Record an average")

    def _tick(self) -> None:
        self._guarded(self._poll)

    def _poll(self) -> None:
        if (outcome := self.rotation.poll()) is None:
            return
        self._keep(outcome)
        if outcome.fault:
            raise DawsonError(outcome.fault)
        if self.is_running:
            self.rotation.go_on(self.record)

    def next_stimulus(self) -> None:
        self._keep(self.rotation.halt())
        self._guarded(lambda: self.rotation.go_on(self.record, is_asked=True))

    def require_within_reach(self, turns: Sequence[Turn]) -> None:
        """Of the stimulator, if one is connected, so that a slip is refused where it is typed."""
        for turn in (turn for turn in turns if turn.is_on):
            stimulator = self.session.capabilities(self.rotation.setup_of(turn)).stimulator
            if stimulator and (turn.level or 0) > stimulator.max_level:
                raise DawsonError(f"{turn_name(turn)} takes at most {stimulator.max_level:g} {stimulator.unit}.")

    def catch_up_with_turns(self) -> None:
        """A stimulus that has been changed or switched off stops at once."""
        if self.is_running and self.rotation.turn not in self.record.turns:
            self._keep(self.rotation.halt())
            self._guarded(lambda: self.rotation.go_on(self.record))

    def stimulate_motor(self) -> None:
        """At once: a shock that moves the patient must come when it is expected."""
        if (turn := self.rotation.schedule.next_motor(self.record)) is None:
            raise DawsonError("No motor stimulus is switched on.")
        if not self.is_running:
            raise DawsonError("Start the monitoring first.")
        if self.rotation.schedule.is_motor(self.rotation.turn):
            raise DawsonError("The last motor response is still being recorded.")
        outcome = self.rotation.halt()
        try:
            self.rotation.stimulate_motor(turn)
        except DawsonError:
            self._guarded(lambda: self.rotation.go_on(self.record))
            raise
        finally:
            self._keep(outcome)

    def pause(self, *_: object) -> None:
        if self.is_running:
            self._stop()
            self.edit(lambda editor: editor.with_note(EntryKind.STOPPED, "Monitoring paused"), "Pause monitoring")
            self.progressed.emit()

    def end(self) -> None:
        self._stop()
        if self.is_current and self.record.has_begun:
            record = self._editor().with_note(EntryKind.STOPPED, "Monitoring ended")
            self._store(replace(self.study, monitoring=record, in_progress=False), "End monitoring")
        self.progressed.emit()

    def may_leave(self) -> bool:
        if self._keeper.refused:
            self._store(self.study, "Keep the monitoring")
        return self._keeper.may_leave()
