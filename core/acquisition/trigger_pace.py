"""Whether triggers come as stimuli do."""

from collections.abc import Sequence

import numpy as np

_FEWEST = 6
_SOON = 0.25  # Of the interval between stimuli.
_SHARE = 0.3
_FASTER = 1.7


def pace_doubt(times_s: Sequence[float], stimulus_rate_hz: float | None, *, rate_is_set: bool = False) -> str:
    """A warning where each stimulus seems to give several triggers, as both edges of a pulse would.

    With `rate_is_set`, the stimulator was meant to run at that rate; another laboratory's file may have any.
    """
    intervals_s = np.diff(sorted(set(times_s)))
    if len(intervals_s) < _FEWEST:
        return ""
    intervals_s = np.sort(intervals_s)
    usual_s = float(intervals_s[len(intervals_s) * 3 // 4])
    if rate_is_set and stimulus_rate_hz:
        usual_s = min(usual_s, 1 / stimulus_rate_hz)
    if (soon := int((intervals_s < _SOON * usual_s).sum())) >= _SHARE * len(intervals_s):
        return (
            f"{soon} of {len(intervals_s) + 1} triggers follow another at once, so a stimulus may give more than one "
            "sweep; check the triggers."
        )
    found_hz = 1 / float(intervals_s[len(intervals_s) // 2])
    if rate_is_set and stimulus_rate_hz and not 1 / _FASTER < found_hz / stimulus_rate_hz < _FASTER:
        return (
            f"The triggers came at {found_hz:.3g} a second, but the test's stimuli at {stimulus_rate_hz:g}; "
            "check the triggers and the stimulator's rate."
        )
    return ""
