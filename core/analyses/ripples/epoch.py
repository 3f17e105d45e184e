"""The stretch of a scalp SEP that the ripple methods read, and the checks that it suits them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.analyses.common.subject import CORTICAL_PEAK, as_recorded, noise_of
from core.analyses.ripples.ripple_filter import (
    BAND_HZ,
    EPOCH_SAMPLES,
    RATE_HZ,
    WINDOWED,
    dispersion_figure,
    ripple_filter,
)
from core.analyses.warping.warping import decimated
from core.dsp.resampling import resampled
from core.errors import DawsonError
from core.protocol import Protocol
from core.response import Response
from core.study import Study
from core.trace import Derivation, Samples, Trace, new_id

PROTOCOL = "median-sep-high-resolution"
NO_NOISE_ESTIMATE = "the noise is unknown, and noise can pass for ripples; record a second run or a control run."
_USUAL_DELAY_MS = 7.0
_LONGEST_DELAYED_SWEEP_MS = 21.0


def has_ripples(protocol: Protocol) -> bool:
    return protocol.modality == "sep" and any(rule.name in CORTICAL_PEAK for rule in protocol.markers)


@dataclass(frozen=True, eq=False)
class Epoch:
    """1000 samples of a response as it was recorded."""

    samples: Samples
    noise: Samples | None
    start_ms: float
    rate_hz: float
    response: Response
    cortical_ms: float | None  # The study's N20 marker.
    cautions: tuple[str, ...]
    fits_published: bool  # The nerve, site and recording band are those of the published limits.

    @property
    def times_ms(self) -> Samples:
        return self.start_ms + np.arange(EPOCH_SAMPLES, dtype=np.float64) * 1000 / self.rate_hz

    @cached_property
    def ripples(self) -> Samples:
        return ripple_filter(self.samples)

    @cached_property
    def points(self) -> Samples:
        """What is warped."""
        return decimated(self.ripples)

    @property
    def noise_rms_uv(self) -> float | None:
        """Over the same band and stretch as `points`."""
        return None if self.noise is None else float(decimated(ripple_filter(self.noise)).std())

    @property
    def dispersion(self) -> float:
        return dispersion_figure(self.samples)

    @property
    def noise_dispersion(self) -> float | None:
        """The part of the Dispersion Figure that noise alone would give."""
        return None if self.noise is None else dispersion_figure(self.noise, beside=self.samples)

    def noise_explains(self, limit: float) -> bool:
        """Whether a Dispersion Figure above the limit may owe that to noise, whose estimate is itself rough."""
        return self.dispersion > limit > self.dispersion - 2 * (self.noise_dispersion or 0)

    @property
    def is_mostly_noise(self) -> bool:
        """Of the Dispersion Figure."""
        return (self.noise_dispersion or 0) > self.dispersion / 2

    @property
    def looks_inverted(self) -> bool:
        """The first large swing of the cortical response should be negative."""
        late = self.times_ms >= 16.5
        if late.all() or not late.any():
            return False
        slow = np.convolve(np.pad(self.samples, 25, "edge"), np.ones(51) / 51, "valid")  # Over 1 ms: no ripples.
        swing = slow[late] - np.median(slow[~late])
        return bool(swing[np.argmax(np.abs(swing) >= 0.4 * np.abs(swing).max())] > 0)

    def derived(self, samples: Samples, site: str, operation: str, description: str, **settings: float | str) -> Trace:
        """A row of its own, beside the recording."""
        mean, sources = self.response.mean, tuple(trace.id for trace in self.response.replicates)
        return replace(
            mean,
            samples=samples,
            rate_hz=self.rate_hz,
            start_ms=self.start_ms,
            label=f"{self.response.label} {site.lower()}",
            site=f"{mean.site} {site}".strip(),
            halves=None,
            single_sweeps=None,
            derivation=Derivation(operation, description, sources, settings),
            id=new_id(),
        )


def _start_ms(study: Study, trace: Trace, length_ms: float) -> float:
    if trace.end_ms - trace.start_ms <= length_ms * _LONGEST_DELAYED_SWEEP_MS / 20:
        return trace.start_ms  # Recorded with its own delay.
    described = {step.site for step in study.protocol.steps if "C7" in step.distance_label}
    arms_mm = [mm for site, mm in study.conditions_of(trace.side).distances_mm.items() if site in described]
    wanted_ms = 0.015 * arms_mm[0] - 3 if arms_mm else _USUAL_DELAY_MS
    return max(trace.start_ms, min(wanted_ms, trace.end_ms - length_ms))


def epoch_of(
    study: Study,
    response: Response,
    delay_ms: float | None = None,
    *,
    rate_hz: float = RATE_HZ,
    band_hz: tuple[float, float] = BAND_HZ,
) -> Epoch:
    """From the delay given; else from where a delayed sweep begins; else from that set by arm length, or 7 ms."""
    recorded = as_recorded(study, response)
    trace, step_ms = recorded.mean, 1000 / rate_hz
    if trace.rate_hz <= 2 * band_hz[1]:
        raise DawsonError(
            f"{response.label} was sampled at {trace.rate_hz:g} Hz, too slowly for ripples up to {band_hz[1]:g} Hz; "
            f"record at {4 * band_hz[1]:g} Hz or more."
        )
    start_ms = _start_ms(study, trace, EPOCH_SAMPLES * step_ms) if delay_ms is None else delay_ms
    from_ms, to_ms = start_ms + WINDOWED.start * step_ms, start_ms + (WINDOWED.stop - 1) * step_ms
    if from_ms < trace.start_ms - 1e-6 or to_ms > trace.end_ms + 1e-6:
        raise DawsonError(
            f"{response.label} covers {trace.start_ms:.3g} to {trace.end_ms:.3g} ms, but this analysis needs "
            f"{from_ms:.3g} to {to_ms:.3g} ms; use a longer sweep or another delay."
        )
    samples = resampled(trace, start_ms, rate_hz, EPOCH_SAMPLES)
    if np.ptp(samples[WINDOWED]) < 1e-9:
        raise DawsonError(f"{response.label} is flat; check the electrodes and record it again.")
    noise, settings = noise_of(study, recorded), trace.acquisition
    too_narrow = (settings.high_cut_hz or np.inf) < band_hz[1] or (settings.low_cut_hz or 0) > BAND_HZ[0]
    other_site = study.protocol.nerve != "median" or not has_ripples(study.protocol)
    doubts = {
        f"the recording band cuts into {band_hz[0]:g}–{band_hz[1]:g} Hz, so the ripples are too small.": too_narrow,
        "the method and its norms are for the median nerve recorded over the opposite hand area.": other_site,
        "the epoch starts at the stimulus, whose artifact can ring in the filter; check the sweep delay.": start_ms < 1,
        "the time of the stimulus is not known exactly, so latencies may be shifted.": not (
            settings.stimulus_time_known and settings.latency_calibrated
        ),
    }
    markers = [marker for name in CORTICAL_PEAK if (marker := study.marker(response.key, name))]
    return Epoch(
        samples=samples,
        noise=None if noise is None else resampled(noise, start_ms, rate_hz, EPOCH_SAMPLES),
        start_ms=start_ms,
        rate_hz=rate_hz,
        response=response,
        cortical_ms=markers[0].latency_ms if markers else None,
        cautions=tuple(doubt for doubt, holds in doubts.items() if holds),
        fits_published=not (too_narrow or other_site),
    )
