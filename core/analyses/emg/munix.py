"""The motor unit number index, from a maximal response and surface EMG at several efforts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.analysis import Analysis, Subject
from core.errors import DawsonError
from core.results import Brief, Plot, Result, Series, Value
from core.study import Study
from core.trace import Samples, Trace

_EPOCH_MS = 500.0
_AT_AREA = 20.0  # mV·ms, which is also the least that an epoch may have.
_HIGHEST_COUNT = 100.0
_SMALLEST_RESPONSE_MV = 0.5
_WANTED_EPOCHS, _FEWEST_EPOCHS = 20, 3
_TRUST = (
    "An index, not a count, and without normal limits. After Nandedkar et al. (2010); the formula is from memory, and "
    "checked only on made-up signals."
)


@dataclass(frozen=True)
class Options:
    """It has none."""


@dataclass(frozen=True)
class Size:
    area: float  # mV·ms; of an epoch, for one second.
    power: float  # mV²·ms.

    @classmethod
    def of(cls, samples_mv: Samples, step_ms: float) -> "Size":
        return cls(float(np.abs(samples_mv).sum() * step_ms), float(samples_mv @ samples_mv * step_ms))


@dataclass(frozen=True, eq=False)
class Fit:
    areas: Samples
    counts: Samples  # Of equal units that would give each epoch without overlapping.
    factor: float
    exponent: float

    @property
    def index(self) -> float:
        return float(self.factor * _AT_AREA**self.exponent)


def fit_of(response: Size, epochs: Sequence[Size]) -> Fit:
    strong = [epoch for epoch in epochs if epoch.area > max(_AT_AREA, response.area)]
    points = [(epoch.area, response.power * epoch.area / (response.area * epoch.power)) for epoch in strong]
    areas, counts = np.array([point for point in points if point[1] < _HIGHEST_COUNT]).reshape(-1, 2).T
    if len(areas) < _FEWEST_EPOCHS or areas.max() < 1.5 * areas.min():
        raise DawsonError("Too few epochs of different effort are usable; record from slight to full effort.")
    exponent, intercept = np.polyfit(np.log(areas), np.log(counts), 1)
    return Fit(areas, counts, float(np.exp(intercept)), float(exponent))


def _negative_phase_mv(response: Trace) -> Samples:
    """The stretch below the baseline with the largest area, which a stimulus artifact is too brief to be."""
    below = (np.median(response.samples) - response.samples).clip(0) / 1000
    return max(np.split(below, np.flatnonzero(below == 0)), key=lambda phase: float(phase.sum()))


def _epochs(trace: Trace) -> list[Size]:
    length = round(_EPOCH_MS / trace.step_ms)
    rows = trace.samples[: len(trace.samples) // length * length].reshape(-1, length) / 1000
    return [Size.of(row - row.mean(), 1000 / length) for row in rows]


def run(subject: Subject, options: Options) -> Result:
    efforts = [trace for trace in subject.traces if len(trace.samples) * trace.step_ms >= _EPOCH_MS]
    responses = [trace for trace in subject.traces if trace not in efforts]
    if len(responses) != 1 or not efforts or len({trace.side for trace in subject.traces}) > 1:
        raise DawsonError("Choose one maximal response, and surface EMG of the same muscle at least 500 ms long.")
    phase_mv = _negative_phase_mv(responses[0])
    if (amplitude_mv := float(phase_mv.max())) < _SMALLEST_RESPONSE_MV:
        raise DawsonError(f"The response's negative peak is {amplitude_mv:.2f} mV; the index needs 0.5 mV.")
    fit = fit_of(Size.of(phase_mv, responses[0].step_ms), [epoch for trace in efforts for epoch in _epochs(trace)])
    is_sparse, line = len(fit.areas) < _WANTED_EPOCHS, np.geomspace(_AT_AREA, fit.areas.max(), 50)
    curves = (Series(fit.areas, fit.counts, style="points"), Series(line, fit.factor * line**fit.exponent))
    return Result(
        title=ANALYSIS.title,
        values={
            "munix": Value(fit.index, "", "MUNIX", 0, doubtful=is_sparse),
            "musix": Value(1000 * amplitude_mv / fit.index, "µV", "MUSIX", 0, doubtful=is_sparse),
            "amplitude": Value(amplitude_mv, "mV", "Maximal response", 1),
            "epochs": Value(len(fit.areas), "", "Epochs used", 0),
        },
        headline=f"The motor unit number index is {fit.index:.0f}, at a maximal response of {amplitude_mv:.1f} mV.",
        brief=Brief(trust=_TRUST, plots=(Plot("Ideal count of each epoch", "Area (mV·ms)", "Count", curves),)),
        cautions=(f"Fewer than {_WANTED_EPOCHS} epochs were usable.",) if is_sparse else (),
    )


def _has_both_kinds(study: Study) -> bool:
    return len({len(trace.samples) * trace.step_ms >= _EPOCH_MS for trace in study.traces}) == 2


ANALYSIS = Analysis(
    title="Motor unit number index (MUNIX)",
    summary="An index of the number of motor units, from a maximal response and surface EMG.",
    options=Options,
    run=run,
    modalities=("emg", "waveform"),
    protocol="emg",
    offered=_has_both_kinds,
)
