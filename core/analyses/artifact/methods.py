"""The methods that clean the middle position of an array."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from core.analyses.artifact import fan, timing
from core.analyses.artifact.array import NerveArray
from core.analyses.artifact.cancellers import CANCELLERS, predicted_artifact
from core.analyses.artifact.geometry import FEWEST_FOR_SEPARATION
from core.analyses.artifact.metrics import Scores, Windows, score
from core.analyses.artifact.separation import Separation, separate
from core.analysis import Progress, no_progress
from core.errors import DawsonError, FieldError
from core.results import Value
from core.trace import Samples, Trace

FEWEST_FOR_FAN = 3
ADVISED_CHANNELS = 9
_FASTEST_NERVE_M_S = 100.0
_MOST_FILTERED_VALUES = 5_000_000
_MOST_SEPARATED_SAMPLES = 20_000
EXPERIMENTAL = "Least-squares separation is experimental: it has been tried on simulated arrays only."
YAZDANI = "Yazdani (2006), Stimulus artifact reduction in SEP measurements using velocity filters."


@dataclass(frozen=True, eq=False)
class Cleaning:
    title: str
    trace: Trace
    values: dict[str, Value] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    rows: Samples | None = None  # Every position, where the method cleans them all.


@dataclass(frozen=True, eq=False)
class ArrayStudy:
    """An array with the windows in which its methods are trained and judged."""

    array: NerveArray
    early_ms: float | None = None  # Found from the traces unless given; likewise the next.
    late_ms: float | None = None

    @cached_property
    def windows(self) -> Windows:
        array, centre = self.array, self.array.centre
        along_a_nerve = array.places_mm is not None and len(array.names) >= FEWEST_FOR_FAN
        found = timing.array_windows(centre, array.rows) if along_a_nerve else timing.single_channel_windows(centre)
        for name, given in (("early_ms", self.early_ms), ("late_ms", self.late_ms)):
            if given is not None and not centre.start_ms + 2 * centre.step_ms < given < centre.end_ms:
                raise FieldError(
                    name, f"{name} must lie within the sweep, between {centre.start_ms:g} and {centre.end_ms:.3g} ms."
                )
        early_ms = found.early_ms if self.early_ms is None else self.early_ms
        late_ms = max(found.late_ms, early_ms) if self.late_ms is None else self.late_ms
        if late_ms < early_ms:
            raise FieldError(
                "late_ms", f"The late window (late_ms) must begin after the early one ends at {early_ms:.3g} ms."
            )
        inside = early_ms <= found.response_ms[0] and found.response_ms[1] <= late_ms
        return Windows(early_ms, found.response_ms if inside else (early_ms, late_ms), late_ms)

    @property
    def early_samples(self) -> int:
        return max(int(np.count_nonzero(self.array.centre.times_ms < self.windows.early_ms)), 1)

    @cached_property
    def separation(self) -> Separation:
        return separate(self.array.rows, self.array.centre.rate_hz, self.array.offsets_mm, self.early_samples)

    @cached_property
    def has_response(self) -> bool:
        channels, samples = self.array.rows.shape
        if channels < FEWEST_FOR_SEPARATION or samples > _MOST_SEPARATED_SAMPLES:
            return False
        return timing.is_response(self.array.centre, self.separation, self.windows)

    def scores(self, cleaned: Samples) -> Scores:
        centre = self.array.centre
        return score(centre.times_ms, centre.samples, cleaned, self.windows, self.array.truth)

    def _geometry_cautions(self) -> list[str]:
        names, cautions = self.array.names, []
        if len(names) < ADVISED_CHANNELS:
            cautions.append(
                f"Few channels: {len(names)} positions distort the response and leave more artifact than the usual 11."
            )
        if len(names) % 2 == 0:
            cautions.append(f"An even number of positions has no centre; “{names[self.array.middle]}” was cleaned.")
        if self.has_response and self.separation.velocity_m_s < 0:
            cautions.append(
                f"The channel order is reversed: the response reaches “{names[-1]}” before “{names[0]}”. "
                "This has been allowed for; check the leads and the names."
            )
        return cautions

    def _window_cautions(self) -> list[str]:
        if self.early_ms is None:
            return []
        found_ms = replace(self, early_ms=None, late_ms=None).windows.response_ms[0]
        if self.early_ms <= found_ms:
            return []
        return [
            f"The response seems to begin by {found_ms:.3g} ms, inside the early window, "
            "so part of it may have been removed as artifact."
        ]

    def fan_filtered(
        self, cutoff_m_s: float | None = None, passes: int = fan.PUBLISHED_PASSES, progress: Progress = no_progress
    ) -> Cleaning:
        array, rate_hz = self.array, self.array.centre.rate_hz
        array.require_channels(FEWEST_FOR_FAN, "velocity filter")
        if array.uneven_spacing:
            raise DawsonError(
                f"{array.uneven_spacing}; the velocity filter needs equal spacing, "
                "so tick an unbroken run of positions or use the least-squares separation."
            )
        spacing_mm = array.spacing_mm
        cutoff_m_s = cutoff_m_s or fan.usual_cutoff_m_s(spacing_mm, rate_hz)
        ratio = 1000 * cutoff_m_s / spacing_mm / rate_hz
        if ratio < 0.02 or ratio * array.rows.size > _MOST_FILTERED_VALUES:
            raise FieldError(
                "cutoff_m_s",
                f"A cut-off of {cutoff_m_s:g} m/s at {spacing_mm:g} mm needs {ratio * rate_hz:.0f} samples a second, "
                "too far from those of these sweeps; check the spacing and the cut-off.",
            )
        rows = fan.velocity_filter(array.rows, rate_hz, spacing_mm, cutoff_m_s, passes, progress)
        cautions = self._geometry_cautions()
        if cutoff_m_s <= _FASTEST_NERVE_M_S:
            cautions.append(f"A cut-off of {cutoff_m_s:g} m/s is as slow as nerve, so it removes some response too.")
        method = f"velocity filter ({cutoff_m_s:.4g} m/s, {passes} {'pass' if passes == 1 else 'passes'})"
        trace = array.cleaned(rows[array.middle], method, cutoff_m_s=cutoff_m_s, passes=passes, spacing_mm=spacing_mm)
        values = {"cutoff": Value(cutoff_m_s, "m/s", "Cut-off velocity", 0)}
        return Cleaning("Velocity filter", trace, values, tuple(cautions), rows)

    def separated(self) -> Cleaning:
        array = self.array
        array.require_channels(FEWEST_FOR_SEPARATION, "least-squares separation")
        if array.rows.shape[1] > _MOST_SEPARATED_SAMPLES:
            raise DawsonError(f"The separation takes sweeps of at most {_MOST_SEPARATED_SAMPLES:,} samples.")
        cautions = [EXPERIMENTAL, *self._geometry_cautions(), *self._window_cautions()]
        if array.uneven_spacing:
            cautions.append(f"{array.uneven_spacing}. The true positions were used.")
        velocity = Value(abs(self.separation.velocity_m_s), "m/s", "Conduction velocity", 1)
        if not self.has_response:
            velocity = replace(velocity, value=None, reason="no response detected")
            cautions.append(
                "No wave travelling at 20–100 m/s was detected, so there is no conduction velocity "
                "and the cleaned trace may be only noise."
            )
        share = 100 * timing.explained_share(array.centre, self.separation, self.windows)
        values = {
            "response": Value("detected" if self.has_response else "not detected", label="Travelling response"),
            "velocity": velocity,
            "explained": Value(share, "%", "Explained by one travelling wave", 0),
        }
        method = "least-squares separation (experimental)"
        trace = array.cleaned(self.separation.response, method, early_ms=self.windows.early_ms)
        return Cleaning("Separation (experimental)", trace, values, tuple(cautions))

    def cancelled(self, kind: str, taps: int | None = None) -> Cleaning:
        array, canceller = self.array, CANCELLERS[kind]
        if array.reference is None:
            raise DawsonError(
                "There is no off-nerve reference: a canceller needs a trace named “reference” or “off nerve”."
            )
        primary = array.centre.samples
        samples = primary - predicted_artifact(primary, array.reference, self.early_samples, canceller, taps)
        cautions = self._window_cautions()
        if (self.scores(samples).rho3 or 0) > 1:
            cautions.append(f"The {canceller.title} left the late part of the sweep larger than it was; try another.")
        trace = array.cleaned(samples, canceller.title, early_ms=self.windows.early_ms)
        return Cleaning(canceller.heading, trace, cautions=tuple(cautions))
