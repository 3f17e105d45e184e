"""Reading, filtering and averaging an EDF file beside MNE, and scrolling through a long one."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from tests.benchmarks import Figure
from tests.support.files import bump, write_edf

RATE_HZ = 20_000
MNE = """
import sys, mne
mne.set_log_level("error")
raw = mne.io.read_raw_edf(sys.argv[1], preload=True)
butterworth = {"method": "iir", "iir_params": {"order": 2, "ftype": "butter"}}
raw.filter(100, 3000, **(butterworth if sys.argv[2] == "iir" else {}))
events, _ = mne.events_from_annotations(raw)
print(mne.Epochs(raw, events, tmin=-0.005, tmax=0.02, baseline=None).average().nave)
"""


def whole_process(*words, repeats=3):
    """The best processor seconds and peak MB of a Python process, and what it printed.

    Byte code is kept, as it is in any installation.
    """
    runs, environment = [], {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    for _ in range(repeats):
        before, peak, command = os.times(), 0, [sys.executable, *map(str, words)]
        with psutil.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
            while process.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, process.memory_info().rss)
                time.sleep(0.005)
            after = os.times()
            seconds = after.children_user + after.children_system - before.children_user - before.children_system
            runs.append((seconds, peak / 1e6, process.stdout.read()))
    return min(runs)


def clicks(path, scale):
    noise = np.random.default_rng(0).normal(0, 5, (16, 4, RATE_HZ))
    wave = 0.5 * bump(np.arange(RATE_HZ) / 20 % 100, 55.6, 0.3)
    events = [(1.05 + 0.1 * n, "click") for n in range(2000 * scale)]
    return write_edf(path, list("ABCD"), RATE_HZ, 210 * scale, lambda n: noise[n % 16] + wave, events)


def averaged(path, sweeps):
    options = ("--trigger", "click", "--band", 100, 3000, "--epoch", -5, 20, "--json")
    seconds, megabytes, printed = whole_process("-m", "app", "inspect", path, *options)
    assert [trace["sweeps"] for trace in json.loads(printed)["traces"]] == [sweeps] * 4
    return seconds, megabytes


def averaging(folder):
    path = clicks(folder / "clicks.edf", 1)
    own, peers = [], []
    for method in ("fir", "iir") * 2:  # In turns, so that a slow minute of the machine falls on both.
        own.append(averaged(path, 2000))
        peers.append(whole_process("-c", MNE, path, method))
    assert {int(printed) for *_, printed in peers} == {2000}
    seconds, megabytes = min(own)
    peer_s, peer_mb = min(peer[0] for peer in peers), min(peer[1] for peer in peers)
    name = "Average an EDF of 4 × 20 kHz × 210 s on 2,000 triggers"
    yield Figure(f"{name}: time", f"{seconds:.2f} s", f"MNE {peer_s:.2f} s", "a quarter", seconds <= peer_s / 4)
    yield Figure(f"{name}: memory", f"{megabytes:.0f} MB", f"MNE {peer_mb:.0f} MB", "half", megabytes <= peer_mb / 2)
    long_s, long_mb = averaged(clicks(path, 10), 20_000)
    for what, long, short, text in (("time", long_s, seconds, "{:.2f} s"), ("memory", long_mb, megabytes, "{:.0f} MB")):
        growth = f"{long / short:.1f} × the short file"
        yield Figure(f"Ten times as long: {what}", text.format(long), growth, "under 10 ×", long < 10 * short)
    path.unlink()


def scrolling(folder):
    from PySide6.QtWidgets import QApplication

    from core.recording import Selection
    from storage.formats import read_recording
    from widgets.common.theme import apply_theme
    from widgets.imports.browser import Browser

    labels, noise = [f"E{n}" for n in range(32)], np.random.default_rng(0).normal(0, 20, (7, 32, 5000))
    events = [(n + 0.5, "tone") for n in range(3600)]
    path = write_edf(folder / "hour.edf", labels, 5000, 3600, lambda n: noise[n % 7], events)
    start = time.perf_counter()
    continuous = read_recording(path).continuous
    yield Figure("Open an hour of 32 channels at 5 kHz", f"{time.perf_counter() - start:.2f} s", "1.15 GB of EDF")
    apply_theme(application := QApplication([]), "light")
    browser = Browser()
    browser.resize(1000, 600)
    browser.show_recording(continuous, Selection(channels=tuple(labels), triggers={"tone": ""}), None)
    browser.show()
    application.processEvents()
    bar, page_s = browser.time_bar, browser.view.length_s

    def frames_a_second(positions):
        start = time.perf_counter()
        for position in positions:
            bar.setValue(position)
            browser.view.repaint()
        return len(positions) / (time.perf_counter() - start)

    floor = f"{frames_a_second([0] * 60):.0f} drawing one page again"
    steps = {"a division": range(100, 20_000, 100), "a new page": range(2000, bar.maximum(), bar.maximum() // 150)}
    for step, positions in steps.items():
        rate = frames_a_second(positions)
        yield Figure(f"Scroll it, {page_s:g} s a page, {step} a frame", f"{rate:.0f} frames/s", floor, "30", rate >= 30)


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from averaging(Path(folder))
        yield from scrolling(Path(folder))
