"""A threshold search beside the scope: the keys, the runs and what is stored."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QModelIndex, QSettings, Qt, QTimer
from PySide6.QtWidgets import QApplication, QTabWidget

from app.services.hearing import programme_of
from app.window.features.hearing import words
from app.window.features.hearing.conditions import store_conditions
from app.window.features.recording import guidance
from app.window.features.recording.checkpoints import RECOVERED, Checkpoints
from app.window.features.recording.electrodes import diagram_of
from app.window.features.recording.equipment import SetUpNeededError, earphone_delay_ms, equipment_of
from app.window.features.recording.extras import ask_impedance, ask_settings
from app.window.features.recording.finishing import Keeper
from app.window.features.recording.own_screen import OwnScreen
from app.window.shell.workstation import Workstation
from core.acquisition.run import State
from core.acquisition.site_recorder import Mode, News
from core.caution import Caution
from core.entries.ears import Earphones
from core.errors import DawsonError
from core.hearing.assessment import Assessment
from core.hearing.programme import Listener
from core.hearing.recorder import LoudError, SearchRecorder, with_run
from core.measure.values.thresholds import seeks_hearing_threshold
from core.review import Measurements
from core.study import Study
from core.trace import Presentation, ResponseKey, Trace
from widgets.common.controls import column
from widgets.examination.keys import Key, key_of
from widgets.examination.lanes import Gains
from widgets.examination.recording_panel import tally_text
from widgets.hearing.search_panel import SearchPanel

_POLL_MS = 20
_SHARE_FOR_MARKING, _MARK_EVERY_S = 0.25, 0.25  # At most, of the window's time, while an average grows.
_LEVEL_KEYS = {Key.RAISE: 5, Key.LOWER: -5, Key.RAISE_MORE: 10, Key.LOWER_MORE: -10}
_EARPHONES = "earphones"


class SearchScreen(OwnScreen):
    is_beside_scope = True

    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self._workstation, self._equipment, self._keeper = workstation, equipment_of(workstation), Keeper(workstation)
        self._side = workstation.test.side if workstation.test else None
        self._programme = programme_of(workstation.clinic)
        self._checkpoints = Checkpoints(workstation, workstation.clinic, workstation.open_visit.patient)
        self._news, self._gains = News(), Gains()
        self._last_run: Sequence[Trace] = ()  # Which Discard acts on.
        self._warning, self._asks_to_confirm, self._is_discarding, self._mark_at = "", False, False, 0.0
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._tick)
        if not self._study.locked:
            with suppress(DawsonError):  # Said at the first sound; until then the test can be looked at.
                self._equipment.connect_for(self._study.protocol, self._side)
        self.recording = SearchRecorder(self._equipment.session, self._assessment(), self._side)
        self.panel = SearchPanel(self.recording.frequencies_hz)
        self.setLayout(column(self.panel))
        self._connect()

    @property
    def _study(self) -> Study:
        return self._workstation.open_study

    def _assessment(self) -> Assessment:
        study, review = self._study, self._workstation.review
        listener = Listener.of(study, self._workstation.patient)
        return Assessment(study, review.measurements if review else Measurements(), self._programme, listener)

    def _connect(self) -> None:
        panel, workstation = self.panel, self._workstation
        panel.pressed.connect(self._clicked, Qt.ConnectionType.QueuedConnection)
        panel.sound_chosen.connect(lambda given: self._attempt(partial(self._choose, given)))
        panel.suggestion_taken.connect(lambda: self._attempt(self._take_suggestion))
        panel.conditions_changed.connect(lambda: self._attempt(self._store_conditions))
        panel.level.editingFinished.connect(lambda: self._attempt(self._take_typed_level))
        panel.thresholds.clicked.connect(self._show_row)
        for finished in (
            panel.level.returnPressed,
            panel.conditions.gestation.returnPressed,
            panel.conditions.earphones.activated,
        ):
            finished.connect(self._give_keys_back)
        workstation.changed.connect(self._refresh)
        workstation.scope.changed.connect(self._refresh_verdict)
        workstation.interrupting.connect(self._settle)
        workstation.failed.connect(self.halt)
        actions = {"Settings…": self._ask_settings, "Watch the input": self._watch, "Impedance…": self._ask_impedance}
        for text, action in (actions | {"Set-up…": self._set_up}).items():
            panel.menu.addAction(text, partial(self._attempt, action))

    def begin(self) -> None:
        study, panel, setup = self._study, self.panel, self.recording.setup
        panel.title.setText(f"{self._side.capitalize()} ear" if self._side else "Ear not stated")
        panel.add_placement(diagram_of(setup), setup.step.instruction)
        remembered = str(QSettings().value(_EARPHONES, ""))
        if not (study.sides or study.hearing.earphones) and remembered in list(Earphones):
            self._workstation.hold(replace(study, hearing=replace(study.hearing, earphones=Earphones(remembered))))
        self._select_series()
        self._refresh()
        if (study.files or study.locked) and (tabs := self._tabs()):  # It is there to be read.
            tabs.setCurrentIndex(tabs.indexOf(self) + 1)
        self._give_keys_back()

    def _give_keys_back(self, *_: object) -> None:
        """To the page's scope, so that letters and digits are keys and not text."""
        if (tabs := self._tabs()) and (page := tabs.parentWidget()):
            page.setFocus()

    def _attempt(self, work: Callable[[], object]) -> None:
        """A `DawsonError` is said in the panel."""
        self._warning = ""
        try:
            work()
        except SetUpNeededError as error:
            self._equipment.ask(self._study.protocol, self._side, self._refresh, error)
        except LoudError as error:
            self._asks_to_confirm, self._warning = True, f"{error} Confirm it with {key_of(Key.KEEP)}, then start."
        except DawsonError as error:
            self._warning = str(error)
        self._refresh_controls()

    def _clicked(self, key: Key) -> None:
        if key is Key.OTHER_SIDE:
            from app.window.features.examination.planning import mirror

            self._workstation.attempt(lambda: mirror(self._workstation))
        else:
            self.press(key)

    def press(self, key: Key) -> bool:
        actions: dict[Key, Callable[[], object]] = {k: partial(self._turn, db) for k, db in _LEVEL_KEYS.items()}
        actions |= {Key.STIMULATE: self._run, Key.RUN: self._run, Key.KEEP: self._keep, Key.DISCARD: self._discard}
        if key not in actions or self._study.locked:
            return False
        if key not in (Key.KEEP, Key.DISCARD) and (tabs := self._tabs()):  # The level must be in sight.
            tabs.setCurrentWidget(self)
        self._attempt(actions[key])
        return True

    def _tabs(self) -> QTabWidget | None:
        stack = self.parentWidget()
        return tabs if stack and isinstance(tabs := stack.parentWidget(), QTabWidget) else None

    # The sound.

    def _choose(self, given: Presentation) -> None:
        self._asks_to_confirm = False
        self._stop_watching()
        self.recording.choose(given)
        self._select_series()

    def _set_level(self, level: float) -> None:
        self._asks_to_confirm = False
        self.recording.set_level(level)

    def _take_typed_level(self) -> None:
        field = self.panel.level
        if field.isModified():
            field.setModified(False)
            if (level := field.value()) is not None:
                self._set_level(level)

    def _turn(self, change_db: float) -> None:
        self._take_typed_level()
        self._set_level(self.recording.session.level + change_db)

    def _take_suggestion(self) -> None:
        if (level := self.recording.suggestion().level) is not None:
            self._set_level(level)

    def _store_conditions(self) -> None:
        if (conditions := self.panel.conditions.conditions()) == self._study.hearing:
            return
        QSettings().setValue(_EARPHONES, str(conditions.earphones or ""))
        store_conditions(self._workstation, conditions)
        if self.recording.mode is None:
            self.recording.choose(self.recording.given)  # The masking noise follows the earphones.

    # Recording.

    def _get_ready(self) -> None:
        shown = self.panel.level.valid_value()
        self._take_typed_level()
        if self.panel.conditions.gestation.isModified():
            self._store_conditions()
        self._equipment.connect_for(self._study.protocol, self._side)
        self._workstation.flushing.emit()
        self._stop_watching()
        level = self.recording.session.level
        self.recording.guard()  # A source that has just been connected starts from zero.
        self.recording.set_level(level)
        if shown != self.recording.session.level:
            raise DawsonError(f"The level is now {self.recording.session.level:g}. Press again to start.")

    def _run(self) -> None:
        if self.recording.mode is Mode.RUN:
            self.recording.pause_or_resume()
            return
        self._get_ready()
        self.recording.begin_run(self._study)
        self._last_run, self._asks_to_confirm, self._mark_at = (), False, 0.0
        self._timer.start()

    def _watch(self) -> None:
        self._end_run()
        self._get_ready()
        self.recording.watch(self._study)
        self.panel.views.setCurrentWidget(self.panel.monitor)
        self._timer.start()

    def _stop_watching(self) -> None:
        if self.recording.mode is Mode.WATCHING:
            self._end_run()

    def _end_run(self) -> None:
        if self.recording.session.run:
            self.recording.end()
            self._poll()

    def _keep(self) -> None:
        if self._asks_to_confirm:
            self._asks_to_confirm = False
            self.recording.confirm_loud()
        else:
            self._end_run()

    def _discard(self) -> None:
        """The run stays stored, and can be ticked again in the list of traces."""
        if self.recording.mode is Mode.RUN:
            self._is_discarding = True
            try:
                self._end_run()
            finally:
                self._is_discarding = False
        elif run := [trace for trace in self._study.traces if trace.id in {own.id for own in self._last_run}]:
            self._last_run = ()
            self._workstation.edit(with_run(self._study, run, included=False), "Discard a run")
            if run[0].presentation == self.recording.given and run[0].level is not None:
                self._set_level(run[0].level)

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

    def _prepared(self) -> Study:
        study = self._study
        return study if study.traces else replace(study, earphone_delay_ms=earphone_delay_ms())

    def _poll(self) -> None:
        self._news = news = self.recording.poll()
        if has_ended := self.recording.session.run is None:
            self._timer.stop()
        if news.finished:
            self._store(news)
        elif has_ended:
            self._checkpoints.withdraw(self._study)
            self._workstation.preview(self._study)
        if news.growing:
            self._follow(news)
        self._warning = news.fault or self._checkpoints.failure or self._warning
        if self.panel.monitor.isVisible():
            guidance.show_signal(self.panel.monitor, self.recording, news.snapshot, None, self._gains)
        self._refresh_controls()

    def _store(self, news: News) -> None:
        self._workstation.flushing.emit()
        run = news.finished[-1]
        study = with_run(self._prepared(), run, included=not self._is_discarding)
        place = f"{self._side or ''} {run[0].presentation.label or 'click'}, {run[0].level:g} dB".strip()
        cautions = (Caution(f"{place[0].upper()}{place[1:]}: {text}", "run", run[0].id) for text in news.cautions)
        self._checkpoints.wait()
        self._keeper.store(study if self._is_discarding else study.with_cautions(*cautions), "Record a run")
        self._last_run = () if self._is_discarding else run
        self._select(run[0].key)
        # The dial of the operator's own stimulator would not follow, and the next run would bear a wrong level.
        if guidance.is_driven(self.recording) and not (self._is_discarding or news.fault or self._warning):
            self._take_suggestion()
        self._warning = self._warning or " ".join(news.cautions)

    def _follow(self, news: News) -> None:
        """The average is judged as it grows, together with the earlier runs of its level, and copied to the disk."""
        study, growing = self._prepared(), news.growing
        recovered = f"Hearing: {RECOVERED}"
        self._checkpoints.offer(
            news.snapshot.tally.accepted, lambda: study.with_traces(growing).with_cautions(recovered)
        )
        if (began := time.monotonic()) >= self._mark_at and QApplication.mouseButtons() == Qt.MouseButton.NoButton:
            self._workstation.preview(with_run(study, growing))
            self._select(growing[0].key)
            self._mark_at = began + max((time.monotonic() - began) / _SHARE_FOR_MARKING, _MARK_EVERY_S)

    def halt(self, *_: object) -> None:
        """What has been recorded is stored at the next tick."""
        run = self.recording.session.run
        self.recording.halt()
        self._asks_to_confirm = False
        if run and not run.fault:
            self._warning = guidance.stopped(is_driven=run.guard is not None, is_electrical=False)
        self._refresh_controls()

    def _settle(self) -> None:
        if self.recording.session.run:
            self._attempt(self._end_run)

    def busy(self) -> bool:
        return self.recording.mode is Mode.RUN

    def leave(self) -> bool:
        self.recording.halt()
        self._settle()
        if self.panel.conditions.gestation.isModified():
            self._attempt(self._store_conditions)
        if not self._keeper.may_leave():
            return False
        workstation = self._workstation
        workstation.changed.disconnect(self._refresh)
        workstation.scope.changed.disconnect(self._refresh_verdict)
        workstation.interrupting.disconnect(self._settle)
        workstation.failed.disconnect(self.halt)
        return True

    # What is asked for when it is needed.

    def _ask_settings(self) -> None:
        self._end_run()
        ask_settings(self._workstation, self.recording, self._refresh_controls)

    def _ask_impedance(self) -> None:
        self._end_run()
        ask_impedance(self._workstation, self.recording)

    def _set_up(self) -> None:
        self._end_run()
        self._equipment.ask(self._study.protocol, self._side, self._refresh)

    # Showing.

    def _select(self, key: ResponseKey) -> None:
        scope = self._workstation.scope
        if scope.selected != key and any(response.key == key for response in scope.responses):
            scope.select(key)

    def _select_series(self) -> None:
        if runs := self.recording.runs(self._study):
            self._select(runs[-1][0].key)

    def _show_row(self, index: QModelIndex) -> None:
        if (origin := self.panel.thresholds.table.rows[index.row()][0].origin) and origin.marker:
            self._select(origin.marker[0])

    def _refresh(self) -> None:
        self._programme = programme_of(self._workstation.clinic) if self.recording.mode is None else self._programme
        self.recording.assessment = self._assessment()
        self.panel.conditions.show_conditions(self._study.hearing)
        self.panel.show_thresholds(words.thresholds_table(self.recording))
        self._refresh_controls()

    def _refresh_verdict(self) -> None:
        scope = self._workstation.scope
        selected = scope.review.measurements.of(scope.selected) if scope.selected else None
        tally = self._news.snapshot.tally if self.recording.mode is Mode.RUN else News().snapshot.tally
        self.panel.show_verdict(*words.verdict(selected), tally)

    def _refresh_controls(self) -> None:
        recording, panel, is_draft = self.recording, self.panel, not self._study.locked
        is_run, run = recording.mode is Mode.RUN, recording.session.run
        is_free, suggestion = is_draft and not is_run, recording.suggestion()
        panel.show_sound(recording.given)
        panel.show_level(recording.session.level, guidance.unit_of(recording), is_free=is_free)
        panel.allow(is_draft=is_draft, is_free=is_free)
        said = "No level to suggest" if suggestion.level is None else f"Next {suggestion.level:g}, {suggestion.why}"
        panel.show_suggestion(said, enabled=is_free and suggestion.level is not None)
        verb = "Record" if not (is_run and run) else "Resume" if run.state is State.PAUSED else "Pause"
        panel.show_button(Key.RUN, verb, enabled=is_draft)
        panel.show_button(Key.LOWER, "▼", enabled=is_free)
        panel.show_button(Key.RAISE, "▲", enabled=is_free)
        panel.show_button(
            Key.KEEP, "Confirm" if self._asks_to_confirm else "End run", enabled=is_run or self._asks_to_confirm
        )
        panel.show_button(Key.DISCARD, "Discard", enabled=is_run or bool(self._last_run))
        panel.show_button(Key.OTHER_SIDE, "Other ear", enabled=self._side is not None)
        self._refresh_verdict()
        if not is_draft:
            panel.say("This examination is signed.")
        elif is_run and not self._warning:
            tally = replace(self._news.snapshot.tally, confidence=None)
            panel.say(f"{tally_text(tally)} {self._news.snapshot.notice}".strip())
        elif self._warning:
            panel.say(self._warning, is_warning=True)
        else:
            warning, advice = (
                words.warning(recording),
                words.advice(recording, is_driven=guidance.is_driven(self.recording)),
            )
            panel.say(f"{warning} {advice}".strip(), is_warning=bool(warning))


def screen(workstation: Workstation) -> SearchScreen:
    if not seeks_hearing_threshold(protocol := workstation.open_study.protocol):
        raise DawsonError(f"{protocol.title} needs a click or a tone, and a threshold among its values, for a search.")
    return SearchScreen(workstation)
