"""Simulated arrays whose true response is known: 11 positions 5 mm apart, 50 m/s, an artifact 20 times the response."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from app.services.analysing import run_analysis
from core.analyses.artifact.metrics import Windows
from core.analyses.artifact.model import ArtifactShape, nerve_response, stimulus_artifacts
from core.study import Study
from core.trace import Trace
from storage.library.protocol_files import shipped_protocol

WINDOWS = Windows(2.1, (3.0, 4.2), 5.0)
CASES = {
    "ideal": "Ideal",
    "noise": "Noise only",
    "A": "A: artifact gain varies",
    "B": "B: A, and its shape drifts",
    "random": "A, and its shape varies at random",
    "C": "C: response × 0.9 a position",
    "BC": "B + C + 0.5 mm position error",
}


@dataclass
class Case:
    times_ms: np.ndarray
    rate_hz: float
    clean: np.ndarray
    artifacts: np.ndarray
    rows: np.ndarray
    reference: np.ndarray

    @property
    def truth(self):
        return self.clean[len(self.clean) // 2]

    def trace(self, samples, label, **more):
        return Trace(
            samples=samples, rate_hz=self.rate_hz, start_ms=self.times_ms[0], label=label, channel=label, **more
        )

    def traces(self, *, reference=False, truth=False):
        made = [self.trace(row, f"channel {n}") for n, row in enumerate(self.rows, 1)]
        made += [self.trace(self.reference, "reference")] * reference
        return made + [self.trace(self.truth, "true response")] * truth


def noise(rng, shape, rate_hz, rms=0.02):
    made = rng.normal(size=shape)
    if rate_hz > 12_000:
        made = signal.sosfiltfilt(signal.butter(4, 6000, fs=rate_hz, output="sos"), made, padtype="even")
    return rms * made / made.std()


def array_case(
    name="ideal",
    seed=0,
    *,
    response=1.0,
    velocity=50.0,
    centre_mm=175.0,
    spacing_mm=5.0,
    channels=11,
    rate_hz=66_000,
    start_ms=0.0,
    length_ms=10.0,
):
    rng = np.random.default_rng(seed)
    times_ms = start_ms + np.arange(round(length_ms * rate_hz / 1000)) * 1000 / rate_hz
    c = np.arange(channels) - channels // 2

    def normal():
        return rng.normal(size=channels)

    distances_mm = centre_mm + spacing_mm * c + (0.5 * normal() if name == "BC" else 0)
    clean = response * nerve_response(times_ms, distances_mm, velocity) * (0.9 ** c[:, None] if "C" in name else 1)
    shapes = [ArtifactShape()] * channels
    if "B" in name:
        shapes = [ArtifactShape(0.03 * n, 0.1 * (1 + 0.04 * n), 3 * (1 + 0.06 * n)) for n in c]
    elif name == "random":
        shapes = list(map(ArtifactShape, 0.1 * normal(), 0.1 * (1 + 0.2 * normal()), 3 * np.exp(0.2 * normal())))
    gains = 1 - 0.04 * c + 0.05 * normal() if name in ("A", "B", "random", "BC") else np.ones(channels)
    made = stimulus_artifacts(times_ms, [*shapes, ArtifactShape()])
    *shaped, usual = 20 * made / np.abs(made[-1]).max()
    artifacts = gains[:, None] * shaped
    reference = signal.sosfilt(signal.butter(6, 4250, fs=rate_hz, output="sos"), usual)
    added = noise(rng, (channels + 1, len(times_ms)), rate_hz) * (name != "ideal")
    return Case(times_ms, rate_hz, clean, artifacts, clean + artifacts + added[1:], reference + added[0])


def analysed(method, traces, protocol="nerve-array", **settings):
    study = Study(protocol=shipped_protocol(protocol), traces=tuple(traces))
    return run_analysis(None, study, method, {name: str(value) for name, value in settings.items()}).result


def level_series(case, seed=0):
    """The centre position at 6 mA, and at 1 and 2 mA with no response and an artifact in proportion."""
    centre, added = len(case.rows) // 2, noise(np.random.default_rng(seed), (2, len(case.times_ms)), case.rate_hz)
    noisy = not np.allclose(case.rows, case.clean + case.artifacts)
    rows = {ma: ma / 6 * case.artifacts[centre] + noisy * own for ma, own in zip((1, 2), added, strict=True)}
    return [case.trace(row, "centre", level=ma, level_unit="mA") for ma, row in (rows | {6: case.rows[centre]}).items()]


def write_table(path, traces):
    columns = np.column_stack([traces[0].times_ms, *(trace.samples for trace in traces)])
    heading = ",".join(["time (ms)", *(f"{trace.label} (uV)" for trace in traces)])
    np.savetxt(path, columns, delimiter=",", header=heading, comments="")
    return path
