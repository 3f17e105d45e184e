"""Five minutes of 8 channels at 50 kHz with 30 stimuli a second, in real time, in the real window."""

import threading
import time
from collections import deque
from dataclasses import replace

import numpy as np
import psutil
from PySide6.QtCore import QEventLoop, QTimer
from scipy import signal

from app.services.protocols import save_protocol
from core.acquisition.run import State
from core.acquisition.source import Block, Capabilities, Source, Stimulator, Stream, Trigger
from core.protocol.recording import Channel
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks import Figure
from tests.benchmarks._operating import operating

CHANNELS, RATE_HZ, STIMULI_HZ = 8, 50_000, 30
_BLOCK_S, _BUFFER_S = 0.01, 0.25
_SETTLED_AFTER = 0.1  # Of the run.


class Amplifier(Source):
    """Runs by the wall clock and, like hardware, overwrites what is not read within a quarter of a second."""

    name = "Benchmark amplifier"

    def __init__(self):
        self.noise = np.random.default_rng(0).normal(0, 10, (CHANNELS, 2 * RATE_HZ + 17))
        self.queue, self.lock = deque(), threading.Lock()
        self.given = self.late = self.lost_samples = 0

    def capabilities(self, setup):
        return Capabilities(stimulator=Stimulator(unit="dB", max_level=100, max_step=100), simulated=True)

    def start(self, setup):
        self.position, self.started_at = 0, time.monotonic()
        return Stream(channels=tuple(c.name for c in setup.protocol.channels), rate_hz=RATE_HZ, full_scale_uv=1000)

    def stimulate(self, pulse):
        with self.lock:
            self.late += pulse.at_s < time.monotonic() - self.started_at
            self.queue.append(pulse)

    def halt(self):
        with self.lock:
            self.queue.clear()

    stop = halt

    def read(self, timeout_s):
        time.sleep(max(self.started_at + self.position / RATE_HZ + _BLOCK_S - time.monotonic(), 0))
        end = int((time.monotonic() - self.started_at) * RATE_HZ)
        first = max(self.position, end - round(_BUFFER_S * RATE_HZ))
        self.lost_samples, self.position, triggers = self.lost_samples + first - self.position, end, []
        with self.lock:
            while self.queue and (sample := round(self.queue[0].at_s * RATE_HZ)) < end:
                pulse = self.queue.popleft()
                triggers.append(Trigger(sample=sample, level=pulse.level, polarity=pulse.polarity))
        self.given += len(triggers)
        samples = self.noise.take(range(first, end), axis=1, mode="wrap")
        return Block(samples=samples, first_sample=first, triggers=tuple(triggers))


def _protocol(sweeps):
    baep = shipped_protocol("baep")
    more = tuple(Channel(name=f"Channel {n + 1}") for n in range(len(baep.channels), CHANNELS))
    return replace(
        baep,
        name="eight-channels",
        title="Eight channels",
        channels=(*baep.channels, *more),
        stimulus=replace(baep.stimulus, rate_hz=STIMULI_HZ, polarity="alternating", threshold=""),
        sweep=replace(baep.sweep, rate_hz=RATE_HZ, length_ms=30, count=sweeps, replications=1),
        display=replace(baep.display, ms_per_div=3),
    )


def _floor_share():
    """Of one core, to filter the same blocks with SciPy and do nothing else."""
    sections = signal.butter(2, (100, 3000), "bandpass", fs=RATE_HZ, output="sos")
    block, state = np.ones((CHANNELS, round(_BLOCK_S * RATE_HZ))), np.zeros((2, CHANNELS, 2))
    before = time.process_time()
    for _ in range(1000):
        _, state = signal.sosfilt(sections, block, zi=state)
    return (time.process_time() - before) / (1000 * _BLOCK_S)


def watch(run, monitor):
    """Seconds, frames drawn and resident bytes, each second until the run ends."""
    loop, timer, process, log = QEventLoop(), QTimer(interval=1000), psutil.Process(), []

    def note():
        if run.state is State.ENDED:
            loop.quit()
        else:
            log.append((time.monotonic(), monitor.frames, process.memory_info().rss))

    timer.timeout.connect(note)
    timer.start()
    loop.exec()
    return np.array(log).T


def run(seconds=300):
    protocol, amplifier = _protocol(seconds * STIMULI_HZ), Amplifier()
    with operating() as operator:
        save_protocol(operator.user.workstation.clinic, protocol, is_new=True)
        operator.open(protocol.name, amplifier)
        operator.key("F6")
        run = operator.recording.session.run
        started = time.process_time(), time.monotonic()
        times_s, frames, memory = watch(run, operator.panel.monitor)
        share = (time.process_time() - started[0]) / (time.monotonic() - started[1])
        tally, fault = run.snapshot().tally, run.fault
    lost = max(amplifier.given, protocol.sweep.count) - tally.accepted + amplifier.late
    name = f"{CHANNELS} channels at {RATE_HZ // 1000} kHz, {STIMULI_HZ} stimuli a second, {seconds} s"
    beside = f"{tally.accepted:,} averaged; {amplifier.lost_samples} samples lost. {fault}".strip()
    yield Figure(f"{name}: sweeps lost or late", str(lost), beside, "0", not (lost or amplifier.lost_samples or fault))
    rates = np.diff(frames) / np.diff(times_s)
    slowest = f"slowest second: {rates.min():.0f}"
    yield Figure("Redraws a second meanwhile", f"{rates.mean():.1f}", slowest, "30", rates.mean() >= 30)
    settled = memory[round(_SETTLED_AFTER * len(memory)) :] / 1e6
    growth_mb = np.median(settled[-10:]) - np.median(settled[:10])
    kept_mb = tally.accepted * CHANNELS * protocol.sweep.length_ms * RATE_HZ / 1000 * 8 / 1e6
    beside = f"the sweeps themselves: {kept_mb:.0f} MB"
    yield Figure(
        "Growth of memory after the first tenth", f"{growth_mb:+.1f} MB", beside, "under 10 MB", growth_mb < 10
    )
    yield Figure("Processor time meanwhile", f"{share:.0%} of a core", f"SciPy's filter alone: {_floor_share():.1%}")
