"""The limits within which Dawson drives a stimulator."""

import math
import threading
from dataclasses import replace

from core.acquisition.source import Pulse, Source, Stimulator
from core.errors import DawsonError
from core.protocol.recording import LIGHT_KINDS, SHOCK_UNITS, Stimulus


def gives(stimulator: Stimulator, stimulus: Stimulus) -> bool:
    """Whether this is the kind of stimulator that a protocol means: 70 dB must never become 70 mA."""
    if stimulus.kind == "none" or (stimulator.unit in SHOCK_UNITS) != (stimulus.kind == "electrical"):
        return False
    if stimulus.kind in LIGHT_KINDS and not stimulus.unit:  # Given in full, whatever its level is called.
        return not stimulator.unit.startswith("dB")
    if stimulus.unit and stimulator.unit.split()[:1] == stimulus.unit.split()[:1]:
        return True
    raise DawsonError(
        f"The protocol gives its level in {stimulus.unit or 'no unit'}, but the stimulator works in "
        f"{stimulator.unit}. Change the unit under Laboratory → Protocols."
    )


class StimulatorGuard:
    """Every pulse passes through here. Any thread may call it.

    The level starts at zero, never passes the cap, and rises by at most the stimulator's step from
    one pulse to the next, unless the operator has confirmed a jump. After `halt` nothing passes until `arm`,
    and the level starts at zero again.
    """

    def __init__(self, source: Source, stimulator: Stimulator) -> None:
        if not all(math.isfinite(limit) and limit > 0 for limit in (stimulator.max_level, stimulator.max_step)):
            raise DawsonError(f"{source.name} states no usable limits for its stimulator, so it will not be driven.")
        self.unit, self.max_step, self.cap = stimulator.unit, stimulator.max_step, stimulator.max_level
        self._source, self._highest = source, stimulator.max_level
        self._lock = threading.Lock()
        self._armed = False
        self._queued = self._given = self._permitted = 0.0
        self.may_jump = stimulator.may_jump

    def limit(self, cap: float | None) -> None:
        """A protocol may lower the stimulator's cap, never raise it."""
        self.cap = self._highest if cap is None else min(cap, self._highest)

    def check(self, level: float) -> None:
        if not 0 <= level <= self.cap:
            raise DawsonError(f"The level must lie between 0 and {f'{self.cap:g} {self.unit}'.strip()}.")

    @property
    def last_level(self) -> float:
        return self._queued

    @property
    def reach(self) -> float:
        """The highest level that the next pulse could have."""
        return max(self._queued + self.max_step, self._permitted)

    def within_reach(self, level: float) -> bool:
        return level <= self.reach

    def permit(self, level: float) -> None:
        """The operator has confirmed a jump to this level. It holds for one pulse."""
        self.check(level)
        if self.may_jump:
            self._permitted = level

    def arm(self) -> None:
        with self._lock:
            self._armed = True

    def give(self, pulse: Pulse) -> Pulse | None:
        """Queue the pulse, weakened if it rises too fast. Returns what was queued; None while halted."""
        self.check(pulse.level)
        with self._lock:
            if not self._armed:
                return None
            pulse = replace(pulse, level=min(pulse.level, self.reach))
            self._source.stimulate(pulse)
            self._queued, self._permitted = pulse.level, 0.0
            return pulse

    def confirm(self, level: float) -> None:
        """A pulse has reached the patient."""
        with self._lock:
            if self._armed:
                self._given = level

    def pause(self) -> None:
        """Drop what is queued. The next pulse may rise one step above the last that was really given."""
        self._stop(math.inf)

    def halt(self) -> None:
        self._permitted = 0.0
        self._stop(0.0)

    def _stop(self, highest: float) -> None:
        self._armed = False
        self._source.halt()  # Before the lock, which a device that hangs in `stimulate` would be holding.
        locked = self._lock.acquire(timeout=0.05)
        try:
            self._queued = self._given = min(self._queued, self._given, highest)
            self._source.halt()  # For a pulse that was on its way through `give`.
        finally:
            if locked:
                self._lock.release()
