"""The countdown of repetitive stimulation: the effort, then each train's time after it."""

import math
import time

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from app.window.features.recording.recorder import Aid, Recorder
from app.window.shell.workstation import Workstation
from core.acquisition.collector import stimulus_of
from core.acquisition.trials import Trial, is_single
from core.conduction.exercise_clock import ExerciseClock, next_in_series
from core.protocol import Exercise
from widgets.examination.countdown import Countdown
from widgets.examination.keys import Key, key_of

_TICK_MS = 100


def now_s() -> float:
    return time.monotonic()


def _minutes(seconds: float) -> str:
    whole = math.ceil(seconds)
    return f"{whole // 60}:{whole % 60:02d}"


class ExerciseAid(Aid):
    def __init__(self, workstation: Workstation, recorder: Recorder) -> None:
        super().__init__(recorder)
        self._workstation = workstation
        self._recorder, self._clock = recorder, ExerciseClock()
        self._train_began_s, self._was_due = 0.0, True
        self.view = Countdown()
        self.view.start_asked.connect(self._begin_effort)
        recorder.panel.views.addTab(self.view, "Clock")
        recorder.site_changed.connect(self._arrived)
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self._show)
        self._timer.start()

    @property
    def _exercise(self) -> Exercise | None:
        recording = self._recorder.recording
        return recording.protocol.exercise_before(recording.site.step.site)

    @property
    def _awaits_confirming(self) -> bool:
        """The same key confirms a jump in intensity, which must come first."""
        recording = self._recorder.recording
        guard = recording.guard()
        return guard is not None and not guard.within_reach(recording.session.level)

    @property
    def _takes_effort(self) -> bool:
        exercise = self._exercise
        return exercise is not None and not (exercise.after_s or self._recorder.busy() or self._awaits_confirming)

    @property
    def _has_train(self) -> bool:
        recording = self._recorder.recording
        return recording.site.is_recorded(self._workstation.open_study, recording.side)

    def _arrived(self) -> None:
        self._clock.cancel_effort(now_s())
        self._was_due = True
        if (exercise := self._exercise) and not exercise.after_s:  # It needs an effort of its own.
            self._clock = ExerciseClock()
        if exercise:
            self._recorder.panel.views.setCurrentWidget(self.view)
        self._show()

    def _begin_effort(self) -> None:
        if (exercise := self._exercise) and not self._recorder.busy():
            self._clock.begin(exercise, now_s())
            self._recorder.panel.views.setCurrentWidget(self.view)
            self._show()

    def press(self, key: Key) -> bool:
        if self._recorder.busy() or self._exercise is None:
            return False
        if key is Key.RUN:
            self._train_began_s = now_s()
            self._clock.cut_short(self._train_began_s)
        elif key is Key.KEEP and self._takes_effort:
            self._begin_effort()
            return True
        return False

    def keep_verb(self) -> str:
        return "Effort" if self._takes_effort else ""

    def advice(self) -> str:
        if not self._takes_effort or self._has_train:
            return ""
        return f"{key_of(Key.KEEP)} starts the clock of the effort. When it sounds, {key_of(Key.RUN)} gives the train."

    def noted(self, trial: Trial) -> Trial:
        if is_single(trial) or not self._clock.times(self._exercise):
            return trial
        QTimer.singleShot(0, self, self._go_on)
        # With the operator's own stimulator the train may come well after the key.
        length_s = len({trace.sequence for trace in trial}) / stimulus_of(self._recorder.recording.setup).rate_hz
        return self._clock.noted(trial, max(self._train_began_s, now_s() - length_s))

    def _go_on(self) -> None:
        """To the next train of the timed series, since the operator's hands hold the limb."""
        recorder, recording = self._recorder, self._recorder.recording
        following = next_in_series(recording.protocol, recording.site.step.site)
        site = next((site for site in recording.sites if site.step.site == following), None)
        if site and recording.session.level and recording.mode is None:  # Not after Esc, which leaves it at zero.
            recorder.attempt(lambda: recorder.go_to(site))

    def halt(self) -> None:
        self._clock.cancel_effort(now_s())
        self._show()

    def _show(self) -> None:
        exercise, clock, now, run = self._exercise, self._clock, now_s(), key_of(Key.RUN)
        if exercise is None:
            self.view.show_time("", "No effort goes before this train.")
            return
        start = "" if exercise.after_s else f"Start the effort  {key_of(Key.KEEP)}"
        if not clock.times(exercise):
            words = (
                "Ask for full effort, and start the clock." if start else "No effort has been timed before this train."
            )
            self.view.show_time(_minutes(exercise.effort_s) if start else "–", words, start)
            return
        left_s = clock.left_s(exercise, now)
        if clock.is_in_effort(now):
            self.view.show_time(_minutes(left_s), "Full effort.", start)
        elif left_s > 0:
            self.view.show_time(_minutes(left_s), "Rest until the next train.")
        else:
            self.view.show_time(
                "Now", f"Relaxed muscle; {run} gives the train. {_minutes(now - clock.ends_s)} since the effort.", start
            )
        if left_s <= 0 and not self._was_due:
            QApplication.beep()
        self._was_due = left_s <= 0
