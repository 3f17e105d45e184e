"""The free-running signal of a needle, and what was held when it was frozen."""

from collections.abc import Callable

import numpy as np

from core.acquisition.run import Run, State
from core.acquisition.session import RecordingSession
from core.acquisition.source import Setup
from core.analyses.emg.monitor import Monitor
from core.trace import Samples, Trace


class LiveNeedle:
    def __init__(self, session: RecordingSession, listener: Callable[[Samples, float], object]) -> None:
        self._session, self._listener = session, listener
        self._monitor = Monitor()
        self.run: Run | None = None

    @property
    def is_running(self) -> bool:
        return self.run is not None and self.run.state is State.RUNNING

    def start(self, setup: Setup) -> None:
        """A frozen run goes on if nothing has changed, so that a file which is replayed keeps its place."""
        session = self._session
        if self.run and self.run is session.run and self.run.state is State.PAUSED and self.run.setup == setup:
            self.run.resume()
            return
        monitor = Monitor(self._listener)
        self.run = session.start(lambda: Run(session.source, setup, monitor, mains_hz=session.mains_hz))
        self._monitor = monitor

    def latest(self, duration_s: float) -> Samples:
        if self.run:
            with self.run.looking() as begun:
                if begun:
                    return self._monitor.latest(duration_s)
        return np.empty((1, 0))

    def held(self) -> tuple[Trace, ...]:
        if self.run is None:
            return ()
        with self.run.looking() as begun:
            return self._monitor.held() if begun else ()

    def freeze(self) -> None:
        if self.run:
            self.run.pause()

    def end(self) -> None:
        """The session is left free for the next test."""
        if self.run:
            self.run.end()
            if self._session.run is self.run:
                self._session.run = None
