"""Needle EMG of one side: the signal above, the table of muscles below."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QSplitter, QTabWidget

from app.window.features.emg.clip_list import ClipList
from app.window.features.emg.scoring_panel import ScoringPanel
from app.window.features.emg.signal_panel import SignalPanel
from app.window.features.emg.units_panel import UnitsPanel
from app.window.features.measuring.analysis_tabs import AnalysisTabs
from app.window.features.recording.equipment import SetUpNeededError, equipment_of
from app.window.features.recording.finishing import Keeper, analysed
from app.window.features.recording.from_file import take_files
from app.window.features.recording.own_screen import OwnScreen
from app.window.shell.workstation import Workstation
from core.acquisition.collector import sweep_of
from core.acquisition.runs import refuse_mixing_simulated
from core.acquisition.source import Setup
from core.analyses.emg.unit_finding import Found, find_units
from core.entries.needle import MuscleScore
from core.errors import DawsonError
from core.needle import muscles
from core.needle.gathering import Gathered, was_searched, with_units
from core.protocol.recording import Step
from core.results import Origin
from core.study import Study
from core.trace import Side, Trace
from storage.library.anatomy_files import shipped_anatomy
from storage.library.needle_files import shipped_needle_guidance
from widgets.common.controls import SPACE, button, choice, column, label, panel, row, tooltip
from widgets.common.theme import current_theme
from widgets.examination.keys import Key, key_of

_SIDE_PX, _MESSAGE_PX = 230, 660
_LIVE_UNITS_S, _STORED_UNITS_S, _SHORTEST_UNITS_S = 5.0, 10.0, 2.0


class NeedleScreen(OwnScreen):
    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self._workstation, self._equipment, self._keeper = workstation, equipment_of(workstation), Keeper(workstation)
        self._side = workstation.test.side if workstation.test else None
        self._guidance, protocol = shipped_needle_guidance(), workstation.open_study.protocol
        self._steps = protocol.steps or (Step(),)
        self._sites: dict[str, int] = {}  # How many the needle has been at, by muscle.
        self._has_new_clips = False
        self.signal = SignalPanel(self._equipment.session, self._side, negative_up=protocol.display.negative_up)
        self.signal.running.placeholder = (
            f"{key_of(Key.STIMULATE)} starts the signal.\nThe table below needs no amplifier."
        )
        how = f"During a slight, steady effort, press {key_of(Key.RAISE_MORE)} at each site of the needle."
        self.units = UnitsPanel(self._guidance.unit_limits, how)
        self.scoring = ScoringPanel(workstation, self, shipped_anatomy(), self._guidance)
        self.clips = ClipList(workstation, [step.site for step in self._steps])
        self._build()
        self._connect()

    def _key_button(self, text: str, key: Key, hint: str) -> QPushButton:
        made = button(f"{text}  {key_of(key)}", partial(self.press, key), hint=hint)
        made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        return made

    def _build(self) -> None:
        self.activity = choice([(step.site or "Recording", n) for n, step in enumerate(self._steps)], "Activity")
        self.activity.setToolTip(f"{key_of(Key.RAISE)} takes the next, {key_of(Key.LOWER)} the one before")
        self._start = self._key_button("Start", Key.STIMULATE, "Run the signal; pressed again, begin a new site")
        self._freeze = self._key_button("Freeze", Key.RUN, "Hold the last 30 seconds, to look and listen again")
        self._keep = self._key_button("Keep", Key.KEEP, "Store a clip of what is shown, with its muscle")
        self._find = self._key_button("Find units", Key.RAISE_MORE, "Decompose these seconds, and gather the units")
        self._file = button("From a file…", partial(self.attempt, self._from_file), hint="Take a clip from an export")
        self._set_up = button("Set-up…", partial(self.attempt, self._ask_set_up))
        self.message = label()
        self.message.setAccessibleName("Message")
        self.message.setFixedWidth(_MESSAGE_PX)
        beside = panel(column(self.activity, self.signal.readings, self.clips, row(self._file, self._set_up)))
        beside.setFixedWidth(_SIDE_PX)
        self.tabs = QTabWidget()
        self.tabs.addTab(panel(row(self.signal, beside, margin=4)), "Signal")
        self.tabs.addTab(self.units, "Motor units")
        self._analyses = AnalysisTabs(self._workstation, self.tabs)
        keys = row(self._start, self._freeze, self._keep, self._find, None, *self.signal.controls)
        self.tabs.setCornerWidget(self.message)
        if self._side is None and not self._study.locked:
            for side in (Side.RIGHT, Side.LEFT):
                stating = partial(self._change, partial(self._with_side, side))
                self.scoring.top.addWidget(button(f"This is the {side} side", stating))
        halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        halves.addWidget(panel(column(self.tabs, keys)))
        halves.addWidget(self.scoring)
        halves.setSizes([5700, 4300])
        self.setLayout(column(halves))
        self.setContentsMargins(0, 0, SPACE, 4)

    def _connect(self) -> None:
        workstation = self._workstation
        self.activity.currentIndexChanged.connect(lambda: self.attempt(self._take_activity))
        self.signal.changed.connect(self._enable)
        self.signal.warned.connect(partial(self._say, is_warning=True))
        self.signal.start_wanted.connect(partial(self.press, Key.STIMULATE))
        self.scoring.change_wanted.connect(self._change)
        self.scoring.muscle_changed.connect(self._take_muscle)
        self.scoring.grid.edited.connect(self._store_score)
        self.units.edited.connect(self._store_score)
        self.clips.chosen.connect(self.signal.show_clip)
        self.clips.change_wanted.connect(self._change)
        workstation.changed.connect(self._refresh)
        workstation.flushing.connect(self.scoring.grid.flush)
        workstation.interrupting.connect(self._settle)

    @property
    def _study(self) -> Study:
        return self._workstation.open_study

    @property
    def _score(self) -> MuscleScore | None:
        return self.scoring.grid.score

    @property
    def _setup(self) -> Setup:
        muscle, step = self._score.muscle if self._score else "", self._steps[self.activity.currentIndex()]
        site = self._sites.get(muscle, 1)
        return Setup(protocol=self._study.protocol, step=step, side=self._side, muscle=muscle, needle_site=site)

    def begin(self) -> None:
        self.signal.suit(self._setup.step.site)
        self._refresh()
        self.scoring.begin()

    def show_origin(self, origin: Origin) -> None:
        if origin.marker:
            self.scoring.go_to(origin.marker[0].channel)

    def attempt(self, work: Callable[[], object]) -> None:
        """A `DawsonError` is said in place."""
        self._say(self._setup.step.instruction if self.signal.live.is_running else "")
        try:
            work()
        except SetUpNeededError as error:
            self._equipment.ask(self._study.protocol, self._side, partial(self.attempt, self._run), error)
        except DawsonError as error:
            self._say(str(error), is_warning=True)

    def _say(self, text: str, *, is_warning: bool = False) -> None:
        self.message.setText(f"⚠ {text}" if is_warning else text)
        self.message.setToolTip(tooltip(text))
        self.message.setStyleSheet(f"color: {current_theme().flag if is_warning else current_theme().muted}")

    def press(self, key: Key) -> bool:
        actions: dict[Key, Callable[[], object]] = {
            Key.RUN: self._freeze_or_go_on,
            Key.NEXT_SITE: self._next_muscle,
            Key.PREVIOUS_SITE: partial(self.scoring.step, -1),
        }
        if not self._study.locked:
            actions |= {
                Key.STIMULATE: self._run_at_new_site,
                Key.RAISE: partial(self._step_activity, 1),
                Key.LOWER: partial(self._step_activity, -1),
                Key.KEEP: self._keep_clip,
                Key.DISCARD: self.clips.leave_out_last,
                Key.RAISE_MORE: self._find_units,
            }
        if key in actions:
            self.scoring.grid.flush()
            self.attempt(actions[key])
        return key in actions

    def _next_muscle(self) -> None:
        if not self.scoring.step(1):
            self.finished.emit()

    # The signal.

    def _run(self) -> None:
        self._equipment.connect_for(self._study.protocol, self._side)
        if self.signal.clip:
            self.signal.suit(self._setup.step.site)
        self.signal.start(self._setup)
        self.tabs.setCurrentIndex(0)
        self._say(self._setup.step.instruction)

    def _run_at_new_site(self) -> None:
        if self.signal.live.is_running:
            self._sites[self._setup.muscle] = self._setup.needle_site + 1
        self._run()

    def _freeze_or_go_on(self) -> None:
        if self.signal.live.is_running or self.signal.is_playing or self.signal.clip:
            self.signal.play_or_pause()
        elif not self._study.locked:
            self._run()

    def _step_activity(self, places: int) -> None:
        self.activity.setCurrentIndex((self.activity.currentIndex() + places) % len(self._steps))

    def _take_activity(self) -> None:
        """A running signal starts afresh, so that no clip begins under one name and is kept under another."""
        if not self.signal.playback:
            self.signal.suit(self._setup.step.site)
        if self.signal.live.is_running:
            self._run()

    def _take_muscle(self) -> None:
        self.clips.show_muscle(self._score)
        self.units.show_muscle(self._study, self._score)
        if not self.signal.is_frozen:  # What is frozen stays until it has been kept, or the signal runs again.
            if self.activity.currentIndex():
                self.activity.setCurrentIndex(0)
            else:
                self.attempt(self._take_activity)
            if not self.signal.live.is_running:
                self.signal.show_clip(self.clips.first)

    def _ask_set_up(self) -> None:
        self.signal.freeze()
        self._equipment.ask(self._study.protocol, self._side, self._refresh)

    # Storing.

    def _change(self, work: Callable[[], tuple[Study, str]]) -> None:
        def store() -> None:
            study, what = work()
            if study.id is None:
                self._keeper.store(study, what)
            else:
                needs_analysis = study.traces != self._study.traces
                self._workstation.edit(self._analysed(study) if needs_analysis else study, what)

        self.attempt(store)

    def _analysed(self, study: Study) -> Study:
        if not study.included_traces:
            return replace(study, analyses=tuple(a for a in study.analyses if a.method not in study.protocol.analyses))
        return analysed(self._workstation, study)

    def _store_score(self, score: MuscleScore, what: str) -> None:
        if self.signal.live.run and self._equipment.session.simulated:
            score = replace(score, simulated=True)
        self._change(lambda: (muscles.with_scores(self._study, score), what))

    def _with_side(self, side: Side) -> tuple[Study, str]:
        study = self._study
        for score in self.scoring.grid.scores:
            study = muscles.with_muscle_renamed(study, score, score.muscle, side)
        return study, "State the side"

    def _row_of(self, muscle: str) -> MuscleScore:
        """The current one, for a signal that was begun under no name or one that has since been changed."""
        if score := next((score for score in self.scoring.grid.scores if score.muscle == muscle), self._score):
            return score
        self.signal.freeze()
        self.scoring.search("")
        raise DawsonError("Name the muscle first. The signal is held meanwhile.")

    def _store_clip(self, length_s: float, shortest_s: float = 0.0) -> Trace | None:
        """Of the running or frozen signal, under the muscle and activity that it was recorded as."""
        held, run = self.signal.now(), self.signal.live.run
        if held is None or run is None:
            raise DawsonError(f"There is no signal yet. {key_of(Key.STIMULATE)} starts it.")
        if self.signal.clip:
            raise DawsonError("This clip is stored already.")
        if held.length_s < shortest_s:
            raise DawsonError(f"That takes at least {shortest_s:g} s of steady effort at this site.")
        score, (from_s, to_s) = self._row_of(run.setup.muscle), held.span_s(length_s, self.signal.shown_s)
        traces, shown_ms = held.cut(from_s, to_s), 1000 * (held.start_s - from_s)
        refuse_mixing_simulated(self._study, simulated=traces[0].acquisition.simulated)
        study = muscles.with_clips(
            self._study, traces, score, run.setup.step.site, self.signal.trigger.value(), shown_ms
        )
        self._has_new_clips = True
        if not self._keeper.store(muscles.with_scores(study, score).with_cautions(*run.cautions()), "Keep a clip"):
            return None
        return next(trace for trace in self._study.traces if trace.id == traces[0].id)

    def _keep_clip(self) -> None:
        if clip := self._store_clip(sweep_of(self._setup).length_ms / 1000):
            self._say(f"Kept: {clip.label}.")

    def _find_units(self) -> None:
        span_s: tuple[float, float] = 0.0, _LIVE_UNITS_S
        if (clip := self.signal.clip) and (held := self.signal.playback):
            span_s = held.span_s(_STORED_UNITS_S, self.signal.shown_s)
            if was_searched(self._row_of(muscles.muscle_of(clip)), clip.id, 1000 * span_s[0], 1000 * span_s[1]):
                raise DawsonError("The units of these seconds have been found already.")
        elif (clip := self._store_clip(_LIVE_UNITS_S, _SHORTEST_UNITS_S)) is None:
            return
        searched = clip
        self._workstation.run_task(
            "Finding motor units",
            lambda progress: find_units(searched, *span_s, progress),
            partial(self._gather, searched),
            lambda error: self._say(str(error), is_warning=True),
        )

    def _gather(self, clip: Trace, found: Found) -> None:
        score = with_units(self._row_of(muscles.muscle_of(clip)), found.units)
        if found.units:
            self._workstation.edit(muscles.with_scores(self._study, score), "Find motor units")
        if self.signal.live.is_running:
            self.attempt(self._run_at_new_site)
        elif found.units:
            self.tabs.setCurrentWidget(self.units)
            self.units.setFocus()
        if not found.units:
            self._say("No unit could be sorted out. It takes a slight, steady effort.", is_warning=True)
            return
        left_out = sum(not unit.included for unit in score.units[-len(found.units) :])
        doubted = f", {left_out} of them unticked as doubtful or found before" if left_out else ""
        gathered = Gathered.of(self._study, score, self._guidance.unit_limits)
        self._say(f"Found {len(found.units)}{doubted}. Now {gathered.progress}.")

    def _from_file(self) -> None:
        self.signal.freeze()
        score, before = self._row_of(self._setup.muscle), {trace.id for trace in self._study.traces}

        def name(study: Study) -> None:
            new = [trace for trace in study.traces if trace.id not in before]
            named = replace(study, traces=tuple(trace for trace in study.traces if trace.id in before))
            for source in dict.fromkeys(trace.acquisition.source for trace in new):
                channels = [trace for trace in new if trace.acquisition.source == source]
                named = muscles.with_clips(named, channels, score, "")
            self._has_new_clips = True
            if self._keeper.store(named, "Import a clip") and new:
                self.signal.show_clip(next(trace for trace in self._study.traces if trace.id == new[0].id))
                self.signal.setFocus()

        take_files(self._workstation, self._setup, None, name, partial(self._say, is_warning=True))

    # Showing, and leaving.

    def _refresh(self) -> None:
        workstation = self._workstation
        if workstation.activity is not self or not (workstation.study and workstation.review):
            return
        self.scoring.refresh()
        self.clips.show_muscle(self._score)
        self.units.show_muscle(workstation.study, self._score)
        if self.signal.clip and not self.clips.holds(self.signal.clip):
            self.signal.show_clip(self.clips.first)
        self._analyses.show_study(workstation.study, workstation.review)
        self._enable()

    def _enable(self) -> None:
        signal, is_draft = self.signal, not self._study.locked
        has_signal = signal.live.is_running or signal.playback is not None
        self._start.setText(f"{'New site' if signal.live.is_running else 'Start'}  {key_of(Key.STIMULATE)}")
        self._freeze.setEnabled(signal.live.is_running)
        self._keep.setEnabled(is_draft and has_signal and not signal.clip)
        self._find.setEnabled(is_draft and has_signal)
        for control in (self._start, self._file, self._set_up, self.activity):
            control.setEnabled(is_draft)
        self.clips.mark(signal.clip)
        units = muscles.counted_units(self._study, self._score) if self._score else ()
        self.tabs.setTabText(1, f"Motor units ({len(units)})" if units else "Motor units")

    def halt(self) -> None:
        self.signal.freeze()

    def busy(self) -> bool:
        return self.signal.live.is_running

    def _settle(self) -> None:
        self.signal.freeze()
        if self._has_new_clips and self._study.id and not self._keeper.refused and not self._study.locked:
            self._has_new_clips = False
            with suppress(DawsonError):  # An analysis that is out of date says so itself.
                self._workstation.edit(self._analysed(self._study), "Run the protocol's analyses", undoable=False)

    def leave(self) -> bool:
        self._settle()
        if not self._keeper.may_leave():
            return False
        self.signal.shut()
        workstation = self._workstation
        workstation.changed.disconnect(self._refresh)
        workstation.flushing.disconnect(self.scoring.grid.flush)
        workstation.interrupting.disconnect(self._settle)
        return True


def screen(workstation: Workstation) -> NeedleScreen:
    return NeedleScreen(workstation)
