"""Increments from a series of graded responses that was recorded without the closed loop."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.analyses.mune.incremental.increments import Increments
from core.analyses.mune.incremental.templates import FEWEST_MEMBERS, MatchLimits, Template, Templates
from core.analyses.mune.settings import CountSettings
from core.analyses.mune.stage import Swept
from core.analyses.mune.sweeps import Cleaner, Outcome
from core.errors import DawsonError
from core.trace import Trace

_FEWEST_SWEEPS = 4
_NOISY = 2.5  # Times the series' usual noise.
_SUBTHRESHOLD_SHARE = 0.02  # Of the maximal area.
_PLATEAU_SHARE = 0.02
_LEAP, _LEAP_STEPS = 0.1, 8  # A rise of the level by this fraction and this many usual steps leaves the increments.
_MOST_FOUNDED = 25  # More than are wanted, since some are seen too rarely to count.


@dataclass(frozen=True, eq=False)
class SortedSeries:
    increments: Increments
    swept: list[Swept]
    cautions: list[str]


def sort_series(traces: Sequence[Trace], window_ms: tuple[float, float], mains_hz: float | None) -> SortedSeries:
    """A sweep without a level has level zero, and such a series is taken in order of size."""
    cleaner, swept = _cleaned(traces, window_ms, mains_hz)
    quiet = [each for each in swept if each.outcome is Outcome.UNMATCHED]
    area = {each: float(cleaner.area_mv_ms(each.cleaned)) for each in quiet}
    quiet.sort(key=lambda each: (each.level, area[each]))
    strongest = [each for each in quiet if each.level == quiet[-1].level] if quiet[-1].level else quiet[-1:]
    top = float(np.median([area[each] for each in strongest]))
    maximal = [each for each in quiet if each in strongest or abs(area[each] - top) <= _PLATEAU_SHARE * top]
    if not cleaner.is_response(strongest[-1].cleaned):
        raise DawsonError("The strongest stimulus gave no response clear of the noise; check the response window.")
    templates, cautions = Templates(cleaner, MatchLimits()), []
    if area[quiet[0]] > _SUBTHRESHOLD_SHARE * top and cleaner.is_response(quiet[0].cleaned):
        flat = np.zeros(len(cleaner.times_ms))
        templates.match(Swept(0.0, flat, flat, Outcome.ACCEPTED))
        cautions.append(
            "no sweep is below threshold, so the artifact stays in and the first step may be several units."
        )
    if len(maximal) == 1 or (quiet[-1].level and len(maximal) == len(strongest)):
        cautions.append("nothing in the series shows that its largest response is maximal.")
    _sort(templates, _before_the_leap(quiet, area, top))
    kept = sorted(
        _counted(templates.responses)[: CountSettings.templates], key=lambda t: float(cleaner.area_mv_ms(t.mean))
    )
    if not kept:
        raise DawsonError("The series goes from no response straight to the maximal one, so it has no increments.")
    for members in (maximal, *(template.members for template in (templates.baseline, *kept))):
        for each in members:
            each.outcome = Outcome.ACCEPTED
    increments = Increments.of(cleaner, templates.baseline.members, [template.members for template in kept], maximal)
    return SortedSeries(increments, swept, cautions)


def _cleaned(
    traces: Sequence[Trace], window_ms: tuple[float, float], mains_hz: float | None
) -> tuple[Cleaner, list[Swept]]:
    if graded := all(trace.level is not None for trace in traces) and len({trace.level for trace in traces}) > 1:
        traces = [trace for trace in traces if trace.level]  # At zero there is no artifact to learn.
    if len(traces) < _FEWEST_SWEEPS:
        raise DawsonError(f"A count needs at least {_FEWEST_SWEEPS} responses to graded stimuli, not {len(traces)}.")
    if len({(round(trace.rate_hz, 3), round(trace.start_ms, 3), len(trace.samples)) for trace in traces}) > 1:
        raise DawsonError("The responses differ in sampling rate, start or length; choose those of one series.")
    if graded and len({trace.acquisition.pulse_ms for trace in traces}) > 1:
        graded = False  # Levels at different pulse widths cannot be compared.
    cleaner = Cleaner(traces[0].times_ms, window_ms, mains_hz)
    cleaned = cleaner.clean(np.array([trace.samples for trace in traces]))
    noise_uv = np.array([cleaner.noise(row).mean_uv for row in cleaned])
    # Noise that is measured after the response holds its tail, and so says nothing of the muscle's rest.
    noisy = (noise_uv > _NOISY * np.median(noise_uv)) & (cleaner.before.start == 0)
    return cleaner, [
        Swept(abs(trace.level or 0) * graded, trace.samples, row, Outcome.NOISE_BEFORE if bad else Outcome.UNMATCHED)
        for trace, row, bad in zip(traces, cleaned, noisy, strict=True)
    ]


def _before_the_leap(rising: list[Swept], area: dict[Swept, float], top: float) -> list[Swept]:
    """Counting by hand takes some increments and then goes straight to the maximal response."""
    if rising[0].level:
        steps = np.diff(np.log([each.level for each in rising]))
        leaps = steps > max(_LEAP, _LEAP_STEPS * float(np.quantile(steps[steps > 0], 0.25))) if steps.any() else steps
    else:
        leaps = np.diff([area[each] for each in rising]) > top / 2
    risen = np.diff([area[each] for each in rising]) > _PLATEAU_SHARE * top  # A leap that adds nothing hides nothing.
    return rising[: next(iter(np.flatnonzero(leaps * risen)), len(rising)) + 1]


def _sort(templates: Templates, rising: Sequence[Swept]) -> None:
    for each in rising:
        if templates.match(each) is None:
            if len(templates.responses) == _MOST_FOUNDED:
                return
            templates.found(each)


def _counted(found: list[Template]) -> list[Template]:
    """Where most responses repeat, one that does not is taken for alternation or noise, as in the closed loop."""
    repeated = [template for template in found if len(template.members) >= FEWEST_MEMBERS]
    return repeated if 2 * len(repeated) >= len(found) else found
