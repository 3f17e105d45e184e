"""The 100 points that are warped: the ripples of a median SEP, or a stretch of any response."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.analyses.common.subject import as_recorded, carrying, noise_of
from core.analyses.ripples.epoch import NO_NOISE_ESTIMATE, Epoch
from core.analyses.ripples.ripple_filter import RATE_HZ
from core.analyses.warping.warping import FIRST_SAMPLE, POINTS, STRIDE
from core.dsp.resampling import resampled
from core.errors import DawsonError
from core.response import Response
from core.study import Study
from core.trace import Samples, Side, Trace

_NOISY_ABOVE = 0.5  # Noise as a share of the wave's RMS.
_KEPT_POWER = 0.99  # Of the mean normal wave. What is faster than that is mostly noise, and noise lowers the cost.
_FEWEST_TERMS, _FEWEST_SAMPLES = 4, 20
_COSINES = np.cos(np.pi * np.outer(np.arange(POINTS), np.arange(POINTS) + 0.5) / POINTS) * np.sqrt(2 / POINTS)
_UNKNOWN_NOISE = "the noise is unknown, and noise can pass for a response; record a second run or a control run."


@dataclass(frozen=True, eq=False)
class Wave:
    points: Samples
    times_ms: Samples
    noise_rms_uv: float | None
    cautions: tuple[str, ...] = ()
    epoch: Epoch | None = None  # Of ripples.

    @property
    def rms_uv(self) -> float:
        return float(self.points.std())

    @property
    def is_noisy(self) -> bool:
        return (self.noise_rms_uv or 0) > _NOISY_ABOVE * self.rms_uv


def ripple_times_ms(start_ms: float) -> Samples:
    return start_ms + (FIRST_SAMPLE + STRIDE * np.arange(POINTS, dtype=np.float64)) * 1000 / RATE_HZ


def ripple_wave(epoch: Epoch) -> Wave:
    times_ms, cautions = ripple_times_ms(epoch.start_ms), list(epoch.cautions)
    if epoch.noise is None:
        cautions.append(NO_NOISE_ESTIMATE)
    if epoch.looks_inverted:
        cautions.append("the cortical response looks inverted, which barely raises the cost; check the leads.")
    if epoch.cortical_ms is not None and not times_ms[0] <= epoch.cortical_ms <= times_ms[-1]:
        span = f"{times_ms[0]:.1f}–{times_ms[-1]:.1f} ms"
        cautions.append(
            f"the cortical peak lies outside the warped stretch, {span}, so the cost says little of its shape."
        )
    return Wave(epoch.points, times_ms, epoch.noise_rms_uv, tuple(cautions), epoch)


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """Which part of which response is warped, and how smooth it is made."""

    from_ms: float
    to_ms: float
    site: str = ""
    channel: str = ""
    terms: int = POINTS - 1  # Half cycles in the fastest cosine that is kept.

    def __post_init__(self) -> None:
        if not (np.isfinite([self.from_ms, self.to_ms]).all() and self.from_ms < self.to_ms):
            raise DawsonError(f"The warped stretch must run forward, not from {self.from_ms:g} to {self.to_ms:g} ms.")
        if not 1 <= self.terms < POINTS:
            raise DawsonError(f"The warped stretch keeps 1 to {POINTS - 1} cosines, not {self.terms}.")

    @property
    def times_ms(self) -> Samples:
        return np.linspace(self.from_ms, self.to_ms, POINTS, dtype=np.float64)

    @property
    def highest_hz(self) -> float:
        return 500 * self.terms / (self.to_ms - self.from_ms)

    @property
    def text(self) -> str:
        place = " ".join(dict.fromkeys(filter(None, (self.site, self.channel))))
        return f"{place}, {self.from_ms:.3g}–{self.to_ms:.3g} ms, up to {self.highest_hz:.0f} Hz".removeprefix(", ")

    def response_on(self, study: Study, side: Side | None) -> Response | None:
        """Of a series, the first."""
        here = (r for r in carrying(study) if study.protocol.place_of(r.key) == (self.site, self.channel))
        return next((response for response in here if response.key.side == side), None)

    def _points(self, trace: Trace) -> Samples:
        """Without offset, drift or what is too fast. The trace is cut first, so that no artifact rings into it."""
        part = trace.between(self.from_ms - trace.step_ms, self.to_ms + trace.step_ms)
        cut = replace(
            trace, samples=trace.samples[part], start_ms=float(trace.times_ms[part][0]), halves=None, single_sweeps=None
        )
        points = resampled(cut, self.from_ms, 1000 * (POINTS - 1) / (self.to_ms - self.from_ms), POINTS)
        ramp, kept = np.linspace(-1, 1, POINTS), _COSINES[1 : self.terms + 1]
        return np.asarray(kept @ (points - ramp * (points @ ramp) / (ramp @ ramp)) @ kept)

    def _is_covered_by(self, trace: Trace) -> bool:
        return trace.start_ms - trace.step_ms <= self.from_ms and self.to_ms <= trace.end_ms + trace.step_ms

    def wave(self, study: Study, response: Response) -> Wave:
        recorded = as_recorded(study, response)
        trace, span = recorded.mean, f"{self.from_ms:.3g} to {self.to_ms:.3g} ms"
        if not self._is_covered_by(trace):
            raise DawsonError(
                f"{response.label} covers {trace.start_ms:.3g} to {trace.end_ms:.3g} ms, but warping needs {span}."
            )
        if (self.to_ms - self.from_ms) / trace.step_ms < _FEWEST_SAMPLES:
            raise DawsonError(f"{response.label} has under {_FEWEST_SAMPLES} samples from {span}, too few to warp.")
        if np.ptp(points := self._points(trace)) < 1e-9:
            raise DawsonError(f"{response.label} is flat; check the electrodes and record it again.")
        if (noise := noise_of(study, recorded)) is None or not self._is_covered_by(noise):
            return Wave(points, self.times_ms, None, (_UNKNOWN_NOISE,))
        return Wave(points, self.times_ms, float(self._points(noise).std()))

    def smoothed_for(self, waves: Sequence[Wave]) -> "Stretch":
        """Keeping the cosines that the mean of these normal waves needs."""
        power = np.cumsum((_COSINES[1:] @ np.mean([wave.points for wave in waves], axis=0)) ** 2)
        terms = int(np.searchsorted(power, _KEPT_POWER * power[-1])) + 1
        return replace(self, terms=min(max(terms, _FEWEST_TERMS), POINTS - 1))


def stretch_of(
    normals: Sequence[tuple[Study, Response]], from_ms: float | None = None, to_ms: float | None = None
) -> Stretch:
    """At the usual place of the responses and, unless told otherwise, over the search windows of its markers."""
    (site, channel), _ = Counter(study.protocol.place_of(r.key) for study, r in normals).most_common(1)[0]
    here = [(study, r) for study, r in normals if study.protocol.place_of(r.key) == (site, channel)]
    protocol, key = here[0][0].protocol, here[0][1].key
    # Sweeps that start after each person's own delay leave a margin, so that the next person's covers it too.
    starts, ends = np.quantile([(r.mean.start_ms, r.mean.end_ms) for _, r in here], (0.25, 0.5, 0.75), axis=0).T
    first_ms = max(float(starts[1] + 3 * np.ptp(starts)), protocol.sweep.artifact_ms, 0)
    last_ms = float(ends[1] - 3 * np.ptp(ends))
    if windows := [rule.window_ms for rule in protocol.markers_for(key)]:
        first_ms, last_ms = max(first_ms, min(w[0] for w in windows)), min(last_ms, max(w[1] for w in windows))
    return Stretch(
        from_ms=first_ms if from_ms is None else from_ms,
        to_ms=last_ms if to_ms is None else to_ms,
        site=site,
        channel=channel,
    )
