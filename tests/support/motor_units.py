"""The counting stages run against a pool whose truth is known, at the scale of the thesis's example run."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from core.acquisition.collector import Answer, Layout
from core.acquisition.source import Setup
from core.analyses.mune import cmap_scan, motor_unit_count
from core.analyses.mune.incremental.increments import Increments
from core.analyses.mune.incremental.loop import IncrementLoop
from core.analyses.mune.maximal import MaximalSearch
from core.analyses.mune.settings import CountOptions, CountSettings
from core.analysis import Subject
from core.protocol import Protocol
from core.protocol.recording import Step, Sweep
from core.recording import Dataset
from core.simulation.mune_pool import MotorUnitPool
from core.study import Study
from core.trace import Acquisition

TIMES_MS = np.arange(-160, 320) * 0.2
IN_VOLTS = CountSettings(cap=400, confirm_above=100, step=0.158, maximal_step=15.8, mains_hz=60, maximal_sweeps=25)
AS_SHIPPED = replace(IN_VOLTS, maximal_sweeps=CountSettings.maximal_sweeps)
UNGUARDED = replace(IN_VOLTS, mains_hz=None, noise_mean_uv=1000, noise_sd_uv=1000)
_PROTOCOL = Protocol(name="test", title="Test", modality="test", sweep=Sweep(start_ms=-32, length_ms=96, rate_hz=5000))
LAYOUT = Layout(
    setup=Setup(protocol=_PROTOCOL, step=Step(), side=None),
    channels=("APB",),
    rate_hz=5000,
    times_ms=TIMES_MS,
    acquisition=Acquisition(simulated=True),
    level_unit="V",
)


@cache
def _noise_uv():
    """3 µV RMS between 6 and 1000 Hz."""
    hz = np.fft.rfftfreq(2**18, 1 / 5000)
    noise = np.fft.irfft(np.exp(2j * np.pi * np.random.default_rng(0).random(len(hz))) * ((hz >= 6) & (hz <= 1000)))
    return 3 * noise / noise.std()


def default_pool(count, seed, threshold_log_sd=0.35, **changes):
    return replace(MotorUnitPool.drawn(np.random.default_rng([count, seed]), count, 115, threshold_log_sd), **changes)


def ideal_pool(count):
    same = np.ones(count)
    thresholds = 50.0 + 2 * np.arange(count)
    return MotorUnitPool(
        thresholds=thresholds, areas_uv_ms=350 * same, centres_ms=11 * same, widths_ms=2 * same, spread=0
    )


class Muscle:
    def __init__(self, pool, seed=0, hum_uv=0.0):
        self.pool, self.start, self._rng = pool, 0.65 * pool.thresholds.min(), np.random.default_rng(seed)
        self.potentials_uv = -pool.potentials_uv(TIMES_MS)  # Positive first, as the thesis records.
        self._artifact_uv = 10 * np.exp(-np.abs(TIMES_MS) / 0.8) * (TIMES_MS >= 0)
        self._hum_uv = hum_uv / 2 * np.sin(2 * np.pi * 0.06 * (TIMES_MS + 32))

    def answer(self, level, extra_uv=0.0):
        first = self._rng.integers(len(_noise_uv()) - len(TIMES_MS))
        samples = self.pool.fired(level, self._rng) @ self.potentials_uv + level * self._artifact_uv
        samples += _noise_uv()[first : first + len(TIMES_MS)] + self._hum_uv + extra_uv
        return Answer(samples=samples[np.newaxis], clipped=np.zeros((1, len(samples)), dtype=bool), level=level)

    def run(self, stage):
        """As an operator who agrees to everything."""
        stage.begin(LAYOUT)
        stage.consent()
        while stage.wanted():
            stage.take(self.answer(stage.level(None, 0)))
        return stage


@dataclass
class Counted:
    loop: IncrementLoop
    maximal: MaximalSearch
    increments: Increments

    def count(self, method="A"):
        estimate = self.increments.by_area.estimates[method]
        return estimate.count if estimate else np.nan


def count_units(pool, seed=0, settings=IN_VOLTS, hum_uv=0.0):
    muscle = Muscle(pool, seed, hum_uv)
    maximal = muscle.run(MaximalSearch(settings, muscle.start, sweeps=settings.maximal_sweeps, seed=seed))
    loop = muscle.run(IncrementLoop(settings, muscle.start, maximal.plateau_level, seed=seed))
    baseline, *templates = loop.groups()
    increments = Increments.of(loop.cleaner, baseline, templates, maximal.responses)
    return Counted(loop, maximal, increments)


def maximal_share(pool, seed, *, thesis_rule):
    """The measured maximal area over the true one."""
    muscle = Muscle(pool, seed)
    search = muscle.run(
        MaximalSearch(IN_VOLTS, muscle.start, sweeps=AS_SHIPPED.maximal_sweeps, thesis_rule=thesis_rule, seed=seed)
    )
    area = search.cleaner.area_mv_ms
    return np.mean([area(swept.cleaned) for swept in search.responses]) / area(muscle.potentials_uv.sum(axis=0))


def simulated_scan(count, seed, *, spread=0.0165, noise_uv=5.0, sizes_uv=None, steps=500, drift=0.0):
    """Stimuli in mA and amplitudes in µV of a falling scan. By default, sizes are 25 µV plus an exponential 100."""
    rng = np.random.default_rng([count, seed])
    thresholds = rng.normal(12, 1.5, count)
    sizes = 25 + rng.exponential(100, count) if sizes_uv is None else sizes_uv(rng, count)
    stimulus = np.pad(np.geomspace(1.08 * thresholds.max(), 0.92 * thresholds.min(), steps), 20, mode="edge")
    fired = stimulus[:, None] > rng.normal(thresholds, spread * thresholds, (len(stimulus), count))
    gain = 1 + drift * np.sin(np.linspace(0, 9, len(stimulus)))
    return stimulus, gain * (fired @ sizes) + rng.normal(0, noise_uv, len(stimulus))


def fitted(stimulus, amplitude_uv):
    """The result of the analysis, as the window and the command line get it."""
    scan = Dataset(kind="cmap-scan", label="", columns={"stimulus_ma": stimulus, "amplitude_uv": amplitude_uv})
    return cmap_scan.run(Subject(Study(protocol=_PROTOCOL, datasets=(scan,)), ()), cmap_scan.Options())


def graded_series(pool, levels, seed=0):
    """As another machine would export it."""
    muscle = Muscle(pool, seed)
    return [
        LAYOUT.trace(0, muscle.answer(level).samples[0], level=level, sequence=n) for n, level in enumerate(levels, 1)
    ]


def counted_offline(traces, **options):
    return motor_unit_count.run(Subject(Study(protocol=_PROTOCOL), tuple(traces)), CountOptions(**options))
