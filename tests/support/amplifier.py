"""A real Lab Streaming Layer outlet in another process, and runs from any source without a window.

Both processes keep to 127.0.0.1, on ports that were found free, so that no other stream is seen or disturbed.
"""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from app.devices import lsl_network

NAME, MARKERS = "Test 'amplifier'", "Test markers"


def _is_free(first_port):
    with ExitStack() as sockets:
        try:
            for port in range(first_port, first_port + 34):
                for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
                    sockets.enter_context(socket.socket(type=kind)).bind(("127.0.0.1", port))
        except OSError:
            return False
    return True


@cache
def own_library():
    ports = np.random.default_rng().permutation(np.arange(20_000, 32_000, 40)).tolist()
    lsl_network.DISCOVERY_PORT = next(filter(_is_free, ports))
    return lsl_network.library()


@contextmanager
def amplifier(folder, samples, rate_hz, labels, markers=(), *, unit="microvolts", lost=(0, 0), speed=20, **manner):
    """Sends inputs × samples and (sample, label) markers once someone connects, but not the `lost` range.

    With `jitter_s` it stamps each chunk and its markers from one late reading of the clock, as the makers' programs
    do, and stalls once at `stall` (a sample). With `twin` a second stream has the same name.
    """
    own_library()
    np.save(folder / "samples.npy", np.asarray(samples, dtype=np.float32))
    plan = {"port": lsl_network.DISCOVERY_PORT, "rate_hz": rate_hz, "labels": labels, "markers": list(markers)}
    (folder / "plan.json").write_text(json.dumps(plan | {"unit": unit, "lost": lost, "speed": speed} | manner))
    command, root = [sys.executable, "-m", "tests.support.amplifier", str(folder)], Path(__file__).parents[2]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=root) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            yield process
        finally:
            process.kill()


def _serve(folder):
    plan, samples = json.loads((folder / "plan.json").read_text()), np.load(folder / "samples.npy")
    lsl_network.DISCOVERY_PORT, rate_hz, (lost_from, lost_to) = plan["port"], plan["rate_hz"], plan["lost"]
    lsl = lsl_network.library()
    info = lsl.StreamInfo(NAME, "EEG", len(samples), rate_hz, "float32", "test-1")
    info.set_channel_labels(plan["labels"])
    info.set_channel_units([plan["unit"]] * len(samples))
    signal, markers = (
        lsl.StreamOutlet(info),
        lsl.StreamOutlet(lsl.StreamInfo(MARKERS, "Markers", 1, 0, "string", "test-2")),
    )
    _twin = lsl.StreamOutlet(lsl.StreamInfo(NAME, "EEG", 1, rate_hz, "float32", "test-3")) if plan.get("twin") else None
    print("ready", flush=True)
    if not signal.wait_for_consumers(240):
        return
    zero_s, waiting, size = lsl.local_clock(), plan["markers"], round(rate_hz / 50)
    random = np.random.default_rng(0)
    for first in range(0, samples.shape[1], size):
        chunk = np.ascontiguousarray(samples[:, first : first + size].T)
        stalled_s = 0.05 - (first - plan["stall"]) / rate_hz * 0.9877 if first >= plan.get("stall", np.inf) else 0
        read_s = zero_s + max(random.uniform(0, plan.get("jitter_s", 0)), stalled_s)
        while waiting and waiting[0][0] < first + size:
            sample, label = waiting.pop(0)
            markers.push_sample([label], read_s + sample / rate_hz)
        if not lost_from <= first < lost_to:
            signal.push_chunk(chunk, read_s + (first + len(chunk) - 1) / rate_hz)
        time.sleep(max(zero_s + (first + size) / rate_hz / plan["speed"] - lsl.local_clock(), 0))
    time.sleep(240)


def setup_of(name, side=None, **sweep):
    from core.acquisition.source import Setup
    from storage.library.protocol_files import shipped_protocol

    protocol = shipped_protocol(name)
    protocol = replace(protocol, sweep=replace(protocol.sweep, **sweep))
    return Setup(protocol=protocol, step=protocol.steps[0], side=side)


def averaged(source, setup, level=None, *, driven=False):
    """The finished run."""
    from core.acquisition.averaging import AveragingCollector
    from core.acquisition.guard import StimulatorGuard
    from core.acquisition.run import Run

    guard = StimulatorGuard(source, source.capabilities(setup).stimulator) if driven else None
    run = Run(source, setup, AveragingCollector(), guard, level=level, seed=0)
    run.execute()
    return run


def recorded(source, setup, seconds):
    """Channels × samples, and the triggers, from a source that stimulates by itself."""
    wanted, blocks = round(seconds * source.start(setup).rate_hz), []
    while not blocks or blocks[-1].first_sample + blocks[-1].samples.shape[1] < wanted:
        blocks.append(source.read(0.05))
    triggers = [trigger for block in blocks for trigger in block.triggers if trigger.sample < wanted]
    return np.concatenate([block.samples for block in blocks], axis=1)[:, :wanted], triggers


def continuous_of(samples, rate_hz, labels, markers=(), gaps=()):
    from core.recording import Continuous, Event, Signal

    signals = (
        Signal(label, "µV", rate_hz, len(row), lambda start, stop, row=row: np.array(row[start:stop], dtype=float))
        for label, row in zip(labels, samples, strict=True)
    )
    return Continuous(tuple(signals), tuple(Event(sample / rate_hz, label) for sample, label in markers), gaps)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
