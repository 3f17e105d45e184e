"""What a threshold search presents, and the level to try next."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from core.measure.values.thresholds import bracket_of
from core.protocol import Protocol
from core.protocol.recording import Step
from core.review import Status
from core.trace import Presentation

_QUIETEST_DB = 10  # Nobody's hearing is in question below this.
_FINE_DB, _STEP_DB, _STRIDE_DB = 5, 10, 20
_STRIDES_FROM_DB = 60
_MOST_RUNS = 4  # At a level that stays inconclusive, before another is tried.


def step_for(protocol: Protocol, given: Presentation, masking_db: float) -> Step:
    """The protocol's first step, with this stimulus and the sweep that belongs to it."""
    step = protocol.steps[0] if protocol.steps else Step()
    stimulus, sweep = step.stimulus or protocol.stimulus, step.sweep or protocol.sweep
    if tone := next((tone for tone in stimulus.tones if tone.frequency_hz == given.frequency_hz), None):
        stimulus = replace(stimulus, kind="tone", frequency_hz=tone.frequency_hz, rate_hz=tone.rate_hz, pulse_ms=None)
        low_cut_hz, high_cut_hz = tone.low_cut_hz or sweep.low_cut_hz, tone.high_cut_hz or sweep.high_cut_hz
        sweep = replace(sweep, length_ms=tone.length_ms, low_cut_hz=low_cut_hz, high_cut_hz=high_cut_hz)
    stimulus = replace(
        stimulus,
        levels=(),
        chirp=given.chirp,
        pulse_ms=None if given.chirp else stimulus.pulse_ms,
        route=given.route,
        masking_db=masking_db if given.masked else None,
        polarity=given.polarity or "alternating",  # type: ignore[arg-type]
    )
    return replace(step, stimulus=stimulus, sweep=sweep)


@dataclass(frozen=True)
class Suggestion:
    level: float | None  # None when this series is finished.
    why: str


def _unsettled(level: float, statuses: Mapping[float, Status], runs: Mapping[float, int]) -> bool:
    return statuses.get(level) is Status.INCONCLUSIVE and runs.get(level, 0) < _MOST_RUNS


def _first_untried(statuses: Mapping[float, Status], *levels: float) -> float | None:
    return next((level for level in levels if level not in statuses), None)


def suggest(
    statuses: Mapping[float, Status], runs: Mapping[float, int], last: float | None, first: float, loudest: float
) -> Suggestion:
    """From the verdict and the number of runs at each level, and the level tested last. Never above `loudest`."""
    if not statuses:
        return Suggestion(min(first, loudest), "to begin")
    if last is not None and last <= loudest and _unsettled(last, statuses, runs):
        return Suggestion(last, "again: it is inconclusive")
    bracket = bracket_of(statuses)
    if bracket.conflicts:
        absent = max(level for level, status in statuses.items() if status is Status.ABSENT)
        doubted = min((absent, bracket.conflicts[-1]), key=lambda level: runs.get(level, 0))
        if runs.get(doubted, 0) < _MOST_RUNS and doubted <= loudest:
            return Suggestion(doubted, "again: two levels conflict")
        return Suggestion(None, "Two levels conflict: review their traces")
    if bracket.level is None or bracket.relation == ">":
        if (top := max(statuses)) >= loudest:
            return Suggestion(None, "No clear response up to the loudest level")
        return Suggestion(min(top + _STRIDE_DB, loudest), "up: no clear response yet")
    if bracket.relation == "=":
        return Suggestion(None, "Threshold found")
    if bracket.above is not None:
        middle = bracket.above + _STEP_DB * max((bracket.level - bracket.above) // (2 * _STEP_DB), 1)
        between = middle, bracket.level - _STEP_DB, bracket.level - _FINE_DB
        level = _first_untried(statuses, *(level for level in between if level <= loudest))
        return Suggestion(level, "Bracketed as closely as the noise allows" if level is None else "between the two")
    down = _STRIDE_DB if bracket.level >= _STRIDES_FROM_DB else _STEP_DB
    lower = (min(level, loudest) for level in (bracket.level - down, bracket.level - down - _STEP_DB))
    level = _first_untried(statuses, *(level for level in lower if level >= _QUIETEST_DB))
    return Suggestion(level, "No quieter level is worth trying" if level is None else "down: the response is clear")
