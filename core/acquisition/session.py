"""The source, the guard on its stimulator and the run under way. It needs no window, and outlives any one test."""

import logging
import threading
from collections.abc import Callable
from typing import TypeVar

from core.acquisition.collector import stimulus_of
from core.acquisition.guard import StimulatorGuard, gives
from core.acquisition.run import Run
from core.acquisition.source import Bedside, Capabilities, Setup, Source, SourceError
from core.errors import DawsonError

Answer = TypeVar("Answer")
_STOP_PATIENCE_S = 0.5


class RecordingSession:
    def __init__(self) -> None:
        self._source: Source | None = None
        self.simulated = False
        self.mains_hz = 50.0
        self.level = 0.0  # The intensity on the dial, for as long as the stimulator stays on one nerve.
        self.run: Run | None = None  # Under way, or ended and not yet dealt with.
        self.discarded: Run | None = None  # Until the next one starts, it can be brought back.
        self._place: object = None
        self._pulse_ms: float | None = None
        self._guard: StimulatorGuard | None = None
        self._run: Run | None = None  # The last one that had the source.
        self._thread: threading.Thread | None = None

    @property
    def is_connected(self) -> bool:
        return self._source is not None

    @property
    def source_name(self) -> str:
        return self._source.name if self._source else ""

    @property
    def source(self) -> Source:
        if self._source is None:
            raise DawsonError("Choose a signal source under Set-up first.")
        return self._source

    def connect(self, source: Source, *, simulated: bool) -> None:
        if source is not self._source:
            self.disconnect()
        self._source, self.simulated = source, simulated

    def disconnect(self) -> None:
        self.halt()
        self.wait()
        source, self._source, self._thread, self._run = self._source, None, None, None
        self._guard = self._place = self.run = self.discarded = None
        try:
            if source:
                source.close()
        except Exception:  # The test is over; a device that has gone must not keep the window open.
            logging.getLogger(__name__).exception("A source did not close")

    def capabilities(self, setup: Setup) -> Capabilities:
        """None at all where the source cannot say; starting a run then tells why."""
        return self._asked(lambda: self.source.capabilities(setup), Capabilities())

    def bedside(self, setup: Setup) -> Bedside:
        return self._asked(lambda: self.source.bedside(setup), Bedside())

    @staticmethod
    def _asked(question: Callable[[], Answer], otherwise: Answer) -> Answer:
        try:
            return question()
        except DawsonError:
            return otherwise

    def guard_for(self, setup: Setup) -> StimulatorGuard | None:
        """None where the operator works the stimulator. On a new nerve the intensity is zero again."""
        stimulus = stimulus_of(setup)
        place = setup.side, setup.protocol.name, setup.step.nerve, stimulus.kind, stimulus.unit
        if place != self._place:
            self.halt()
            self._place, self._guard = place, None
        elif self._guard and (stimulus.pulse_ms or 0) > (self._pulse_ms or 0):
            self._guard.halt()  # A wider pulse is a stronger one, so the same intensity counts as a jump.
        self._pulse_ms = stimulus.pulse_ms
        stimulator = None if self._guard else self.capabilities(setup).stimulator
        if stimulator and gives(stimulator, stimulus):
            self._guard = StimulatorGuard(self.source, stimulator)
        if self._guard:
            self._guard.limit(stimulus.max_level)
        return self._guard

    def start(self, make_run: Callable[[], Run]) -> Run:
        """End the run before, then make the next and give it a thread."""
        if self._run:
            self._run.end()
        if not self.wait():
            raise SourceError(f"{self.source_name} has not come back from the last run. Choose it again under Set-up.")
        self.run = self._run = run = make_run()
        self.discarded = None
        self._thread = threading.Thread(target=run.execute, name="run", daemon=True)
        self._thread.start()
        return run

    def wait(self) -> bool:
        """For a run that has been told to end. False if its source hangs."""
        if self._thread:
            self._thread.join(_STOP_PATIENCE_S)
        return not (self._thread and self._thread.is_alive())

    def halt(self) -> None:
        """Stop stimulating at once and go back to zero."""
        self.level = 0.0
        if self._run:
            self._run.halt()
        elif self._guard:
            self._guard.halt()
