"""Recording a routine test beside the scope: the keys, the trials and the guidance."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from types import ModuleType

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QApplication

from app.window.features.recording import guidance
from app.window.features.recording.checkpoints import RECOVERED, Checkpoints
from app.window.features.recording.electrodes import diagram_of
from app.window.features.recording.equipment import SetUpNeededError, equipment_of, stimulus_delay_ms
from app.window.features.recording.finishing import Keeper, analysed
from app.window.shell.workstation import Workstation
from core.acquisition import trials
from core.acquisition.collector import stimulus_of
from core.acquisition.run import State
from core.acquisition.site_recorder import JumpError, Mode, News, SiteRecorder
from core.acquisition.trials import Trial
from core.caution import RUN, Caution
from core.errors import DawsonError
from core.measure.propose import propose_side
from core.planning.sites import Site
from core.study import Study
from core.trace import ResponseKey
from widgets.examination.keys import Key, key_of
from widgets.examination.lanes import Gains
from widgets.examination.recording_panel import RecordingPanel, tally_text

_POLL_MS = 5
_TELL_EVERY_S = 0.15  # Figures that change faster cannot be read.
_DRAW_EVERY_S = 0.022
_SHARE_FOR_MARKING = 0.25  # Of the window's time, while an average grows.


class Aid(QObject):
    """What a feature adds to the recording of a routine test. It is deleted with the recorder, its parent."""

    def press(self, key: Key) -> bool:
        """It sees each key first. True keeps the key from the recorder."""
        return False

    def advice(self) -> str:
        """What to do now, in place of the usual advice."""
        return ""

    def keep_verb(self) -> str:
        """What the key for Keep does just now, if this aid takes it."""
        return ""

    def noted(self, trial: Trial) -> Trial:
        """A finished trial, as it is to be stored."""
        return trial

    def halt(self) -> None:
        """Esc was pressed."""


class Recorder(QObject):
    """For one side of one test. `special` may add to it."""

    site_changed = Signal(object)
    finished = Signal()  # The operator has gone on from the last site.
    restart_wanted = Signal()

    def __init__(self, workstation: Workstation, panel: RecordingPanel, special: ModuleType | None = None) -> None:
        super().__init__(panel)
        self._workstation, self.panel, self._special = workstation, panel, special
        self._equipment, self._keeper = equipment_of(workstation), Keeper(workstation)
        self._side = workstation.test.side if workstation.test else None
        self.recording = SiteRecorder(self._equipment.session, self._study.protocol, self._side)
        self._checkpoints = Checkpoints(workstation, workstation.clinic, workstation.open_visit.patient)
        self._news, self._gains = News(), Gains()
        self._in_hand: Trial | None = None  # The last trial, which Keep and Discard act on.
        self._asks_to_jump = self._has_recorded = self._is_discarding = False
        self._warning = ""
        self._cautioned: Sequence[str] = ()
        self._drawn_at = self._told_at = self._mark_at = 0.0
        self._timer = QTimer(self, interval=_POLL_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._connect()

    def _connect(self) -> None:
        panel, workstation = self.panel, self._workstation
        panel.trial_toggled.connect(self._toggle, Qt.ConnectionType.QueuedConnection)
        panel.intensity.editingFinished.connect(self._take_typed_intensity)
        workstation.changed.connect(self.refresh)
        workstation.interrupting.connect(self.settle)
        workstation.marking.connect(self._keep_what_is_marked)
        workstation.failed.connect(self.halt)

    @property
    def _study(self) -> Study:
        return self._workstation.open_study

    @property
    def _site(self) -> Site:
        return self.recording.site

    def begin(self) -> None:
        """At the first site that is still to do."""
        with suppress(DawsonError):  # Said at the first stimulus; until then the test can be looked at.
            self._equipment.connect_for(self._study.protocol, self._side)
        sites = self.recording.sites
        self.go_to(next((site for site in sites if not site.is_recorded(self._study, self._side)), sites[0]))

    def attempt(self, work: Callable[[], object]) -> None:
        """A `DawsonError` is said in the panel."""
        self._warning = ""
        try:
            work()
        except SetUpNeededError as error:
            self._equipment.ask(self._study.protocol, self._side, self.refresh, error)
        except JumpError as error:
            self._asks_to_jump, self._warning = True, f"{error} Confirm it with {key_of(Key.KEEP)}, then stimulate."
        except DawsonError as error:
            self._warning = str(error)
        self._refresh_controls()

    def press(self, key: Key) -> None:
        fine, coarse = guidance.intensity_steps(stimulus_of(self.recording.setup))
        actions: dict[Key, Callable[[], object]] = {
            Key.STIMULATE: self._stimulate,
            Key.RUN: self._run,
            Key.RAISE: partial(self._turn, fine),
            Key.LOWER: partial(self._turn, -fine),
            Key.RAISE_MORE: partial(self._turn, coarse),
            Key.LOWER_MORE: partial(self._turn, -coarse),
            Key.KEEP: self._keep,
            Key.DISCARD: self._discard,
            Key.NEXT_SITE: partial(self._step, 1),
            Key.PREVIOUS_SITE: partial(self._step, -1),
        }
        if key in actions and not any(aid.press(key) for aid in self.findChildren(Aid)):
            self.attempt(actions[key])

    # Stimulating.

    def _typed_intensity(self) -> None:
        field = self.panel.intensity
        if field.isModified():
            field.setModified(False)
            self._asks_to_jump = False
            self.recording.set_level(field.value() or 0.0)

    def _take_typed_intensity(self) -> None:
        if self.panel.intensity.isModified():
            self.attempt(self._typed_intensity)

    def _turn(self, change: float) -> None:
        self._typed_intensity()
        self._asks_to_jump = False
        self.recording.set_level(round(self.recording.session.level + change, 1))

    def _get_ready(self) -> None:
        shown = self.panel.intensity.valid_value()
        self._typed_intensity()
        self._equipment.connect_for(self._study.protocol, self._side)
        self._workstation.flushing.emit()
        if shown is not None and shown != self.recording.session.level:
            raise DawsonError(f"The intensity is now {self.recording.session.level:g}. Press again to stimulate.")

    def _started(self) -> None:
        self._asks_to_jump = False
        self.panel.turn_to(trials=True)
        self._timer.start()

    def _stimulate(self) -> None:
        if not self.recording.is_electrical or self.recording.mode is Mode.RUN:
            # With shocks this key only ever gives one, so it pauses a run and never resumes it.
            if not self.recording.is_electrical or self.recording.is_running:
                self._run()
            return
        self._get_ready()
        self.recording.shock(self._study)
        self._started()

    def _run(self) -> None:
        if self.recording.mode is Mode.RUN:
            self.recording.pause_or_resume()
        elif self.recording.has_runs:
            self._get_ready()
            self.end_run()
            self.recording.begin_run(self._study)
            self._in_hand = None
            self._started()

    def begin_run(self, begin: Callable[[Study], object]) -> None:
        self._get_ready()
        self.end_run()
        begin(self._study)
        self._started()

    def halt(self, *_: object) -> None:
        """What has been recorded is stored at the next tick."""
        run = self.recording.session.run
        self.recording.halt()
        for aid in self.findChildren(Aid):
            aid.halt()
        self._asks_to_jump = False
        if run and run.state is State.ENDED and not run.fault:
            self._warning = guidance.stopped(
                is_driven=run.guard is not None, is_electrical=self.recording.is_electrical
            )
        self._refresh_controls()

    def end_run(self) -> None:
        if self.recording.session.run:
            self.recording.end()
            self._poll()

    # Taking trials in.

    def _tick(self) -> None:
        try:
            self._poll()
        except DawsonError as error:
            self.recording.halt()
            self._warning = str(error)
            self._refresh_controls()
        except Exception:
            self.recording.halt()
            raise

    def _with(self, study: Study, trial: Trial) -> Study:
        if not study.traces:
            delay_ms = stimulus_delay_ms(
                stimulus_of(self.recording.setup).kind, simulated=trial[0].acquisition.simulated
            )
            study = replace(study, earphone_delay_ms=delay_ms)
        return trials.with_trial(study, self._site, trial, self.recording.of_this_stay)

    def _poll(self) -> None:
        before, news = self._news, self.recording.poll()
        self._news, has_ended = news, self.recording.session.run is None
        if has_ended:
            self._timer.stop()
        if news.finished:
            self._store_trials(news)
        elif has_ended:
            self._checkpoints.withdraw(self._study)
        if news.growing:
            self._follow(news)
        if news.fault or self._checkpoints.failure:
            self._warning = news.fault or self._checkpoints.failure
        has_turned = has_ended or before.snapshot.state is not news.snapshot.state
        if has_turned or time.monotonic() - self._drawn_at > _DRAW_EVERY_S:
            self._drawn_at = time.monotonic()
            guidance.show_signal(self.panel.monitor, self.recording, news.snapshot, self._in_hand, self._gains)
        if has_turned or news.finished or time.monotonic() - self._told_at > _TELL_EVERY_S:
            self._refresh_controls()

    def _store_trials(self, news: News) -> None:
        self._workstation.flushing.emit()
        study = self._study
        for trial in news.finished:
            for aid in self.findChildren(Aid):
                trial = aid.noted(trial)
            study = self._with(study, trial)
            if hasattr(self._special, "with_extras"):
                study = self._special.with_extras(study, self.recording.session, self.recording.setup, trial)  # type: ignore[union-attr]
        last = news.finished[-1]
        self._in_hand = [trace for trace in study.traces if trace.id in {own.id for own in last}]
        place = f"{self._side or ''} {self._site.title}".strip().capitalize() or "Run"
        subject = f"{place} {last[0].id if not trials.is_single(last) else 'trials'}"
        cautions = (Caution(f"{place}: {text}", RUN, subject) for text in news.cautions)
        study = study.without_cautions(RUN, subject).with_cautions(*cautions)
        if self._is_discarding:
            study, self._in_hand = trials.with_discarded(study, self._site, self._in_hand), None
        self._checkpoints.wait()
        self._has_recorded = True
        study = propose_side(study, self._side)
        try:
            self._show_at_once(study)
        finally:
            self._keeper.store(study, "Record a trial")
        # What holds for every trial, such as a slow source, would otherwise hide the advice for good.
        self._warning, self._cautioned = " ".join(c for c in news.cautions if c not in self._cautioned), news.cautions
        self._select_site()
        self.panel.trials.scrollToBottom()

    def _show_at_once(self, study: Study) -> None:
        """The numbers of a shock do not wait for the database, which may be far away."""
        trial = self._in_hand
        if trial and trials.is_single(trial) and trials.may_stand(study, self._site, trial):
            self._show_unstored(study, trial)
            QApplication.sendPostedEvents(None, QEvent.Type.UpdateRequest)

    def _follow(self, news: News) -> None:
        """An average is marked and tabulated as it grows, and copied to the disk."""
        recovered = f"{self._site.title or 'Run'}: {RECOVERED}"
        unmarked = partial(trials.with_trial, self._study, self._site, news.growing, set(self.recording.of_this_stay))
        self._checkpoints.offer(news.snapshot.tally.accepted, lambda: unmarked().with_cautions(recovered))
        if (began := time.monotonic()) >= self._mark_at and QApplication.mouseButtons() == Qt.MouseButton.NoButton:
            self._show_unstored(self._with(self._study, news.growing), news.growing)
            self._mark_at = began + max((time.monotonic() - began) / _SHARE_FOR_MARKING, 0.15)

    def _show_unstored(self, study: Study, trial: Trial) -> None:
        """The trial is put on the scope even where another one stands."""
        if not trial[0].control and all(trace.id != trial[0].id for trace in study.included_traces):
            study = trials.with_shown(study, self._site, trial, self.recording.of_this_stay)
        self._workstation.preview(propose_side(study, self._side))

    def _select_site(self) -> None:
        scope = self._workstation.scope
        own = [response.key for response in scope.responses if self._site.holds(response.replicates[0], self._side)]
        if own and scope.selected not in own:
            scope.select(own[-1] if own[0].sequence else own[0])

    # Choosing among them.

    @property
    def _waiting(self) -> Trial | None:
        """The trial in hand, if it is shown in the place of one that is kept."""
        trial, study = self._in_hand, self._study
        if trial is None or trial[0].control or not trials.may_stand(study, self._site, trial):
            return None
        return None if any(trace.id == trial[0].id for trace in study.included_traces) else trial

    def _current(self, trial: Trial) -> Trial:
        return [trace for trace in self._study.traces if trace.id in {own.id for own in trial}]

    def _choose(self, study: Study, what: str) -> None:
        self._workstation.edit(propose_side(study, self._side), what)

    def _keep(self) -> None:
        if self._asks_to_jump:
            self._asks_to_jump = False
            self.recording.confirm_jump()
            return
        if self.recording.mode is Mode.RUN:
            self.end_run()
        if trial := self._in_hand:
            if not trials.may_stand(self._study, self._site, trial):
                raise DawsonError(
                    f"A single shock only tries the intensity here. {key_of(Key.RUN)} records the response."
                )
            if not trial[0].control:
                self._choose(
                    trials.with_kept(self._study, self._site, trial, self.recording.of_this_stay), "Keep a trial"
                )

    def _keep_what_is_marked(self, key: ResponseKey) -> None:
        if (trial := self._waiting) and key in {trace.key for trace in trial}:
            self.attempt(self._keep)

    def _discard(self) -> None:
        if self.recording.mode is Mode.RUN:
            self._is_discarding = True
            try:
                self.end_run()
            finally:
                self._is_discarding = False
        elif trial := self._in_hand:
            self._in_hand = None
            self._choose(trials.with_discarded(self._study, self._site, self._current(trial)), "Discard a trial")

    def _toggle(self, place: int) -> None:
        def toggle() -> None:
            trial, self._in_hand = trials.trials_at(self._study, self._side, self._site)[place], None
            self._choose(trials.with_toggled(self._study, self._site, trial), "Choose the trial")

        self.attempt(toggle)

    # Going on.

    def _leave_site(self) -> None:
        """Moving on accepts what stands, and no later trial then takes its place unasked."""
        self._workstation.flushing.emit()
        self.end_run()
        study, was_recorded, self._in_hand = self._study, bool(self.recording.of_this_stay), None
        if (
            was_recorded
            and self._site.is_recorded(study, self._side)
            and not study.step_record(self._site.code, self._side)
        ):
            self._keeper.store(
                replace(study.with_step(self._site.record(self._side)), in_progress=False), "Go on from a site"
            )
        else:
            self._workstation.preview(study)

    def _step(self, places: int) -> None:
        place = self.recording.sites.index(self._site) + places
        if place >= len(self.recording.sites):
            self.finished.emit()
        elif place >= 0:
            self.go_to(self.recording.sites[place])

    def go_to(self, site: Site) -> None:
        self._leave_site()
        self._asks_to_jump, self._news = False, News()
        with suppress(DawsonError):  # A stimulator that does not fit is said at the first stimulus.
            self.recording.go_to(site)
        setup, examination = self.recording.setup, self._workstation.open_visit.examination
        title = " · ".join(
            filter(None, (f"{self._side or ''}".capitalize(), site.title or self._study.protocol.brief_title))
        )
        self.panel.show_site(
            title, guidance.instruction(setup, examination), diagram_of(setup), stimulus_of(setup).threshold
        )
        self.panel.turn_to(trials=site.is_recorded(self._study, self._side))
        self._select_site()
        self.refresh()
        self.site_changed.emit(site)

    def settle(self) -> None:
        """Stop, store, and bring the protocol's analyses up to date."""
        self.attempt(self.end_run)
        if self._has_recorded and self._study.id and not self._keeper.refused and not self._study.locked:
            with suppress(DawsonError):  # An analysis that is out of date says so itself.
                if (study := analysed(self._workstation, self._study)) is not self._study:
                    self._workstation.edit(study, "Run the protocol's analyses", undoable=False)

    def busy(self) -> bool:
        return self.recording.mode in (Mode.RUN, Mode.TRYING)

    def leave(self) -> bool:
        self.recording.halt()
        self.attempt(self._leave_site)
        self.settle()
        if not self._keeper.may_leave():
            return False
        workstation = self._workstation
        workstation.changed.disconnect(self.refresh)
        workstation.interrupting.disconnect(self.settle)
        workstation.marking.disconnect(self._keep_what_is_marked)
        workstation.failed.disconnect(self.halt)
        return True

    def store(self, study: Study, what: str) -> None:
        """A recording that did not come from the source."""
        self._has_recorded = True
        self._keeper.store(study, what)

    def warn(self, text: str) -> None:
        self._warning = text
        self._refresh_controls()

    # Showing.

    def refresh(self) -> None:
        study, self._mark_at = self._study, 0.0
        self.panel.show_trials(trials.trials_at(study, self._side, self._site), self._in_hand)
        if not self.panel.threshold.isModified():
            self.panel.threshold.set_value(study.conditions_of(self._side).threshold)
        if trial := self._waiting:
            self._show_unstored(study, trial)
        self._refresh_controls()

    def _refresh_controls(self) -> None:
        recording, panel, snapshot = self.recording, self.panel, self._news.snapshot
        is_run, self._told_at = recording.mode is Mode.RUN, time.monotonic()
        if not panel.intensity.isModified():
            panel.show_intensity(recording.session.level, guidance.unit_of(recording), is_free=recording.level_is_free)
        guidance.show_keys(
            panel, recording, has_trial=is_run or self._in_hand is not None, asks_to_jump=self._asks_to_jump
        )
        aids = self.findChildren(Aid)
        if verb := next(filter(None, (aid.keep_verb() for aid in aids)), ""):
            panel.show_button(Key.KEEP, verb)
        panel.show_progress(snapshot.tally if is_run else News().snapshot.tally)
        if self._warning:
            panel.say(self._warning, is_warning=True)
        elif is_run:
            panel.say(f"{tally_text(snapshot.tally)} {snapshot.notice}".strip())
        elif self._waiting:
            panel.say(f"This trial is shown but not kept. {key_of(Key.KEEP)} keeps it in place of the ticked one.")
        else:
            own_advice = next(filter(None, (aid.advice() for aid in aids)), "")
            panel.say(own_advice or guidance.advice(self._study, self._workstation.review, recording))
