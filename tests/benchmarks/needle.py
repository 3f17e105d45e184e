"""The decomposition of needle EMG: its speed, and its accuracy on simulated and, where present, real recordings."""

import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

from core.analyses.emg.potentials import measures_of
from core.analyses.emg.unit_finding import find_units
from core.ingest.epoching import selected
from core.simulation import Condition
from core.trace import Trace
from storage.formats import read_recording
from tests.benchmarks import Figure
from tests.support.needle import accuracy, active_units, best_accuracy, labelled_trains_ms, needle_signal, patient_with

REAL = Path(os.environ.get("DAWSON_SHARED") or Path(__file__).resolve().parents[3] / "shared") / "data/real"
CONDITIONS = (Condition.NORMAL, Condition.MYOPATHY, Condition.MOTOR_NEURON_DISEASE, Condition.MYASTHENIA)
SEEDS = range(100, 110)


def cpu_seconds(work):
    times = []
    for _ in range(2):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def speed(name, trace):
    seconds = cpu_seconds(lambda: find_units(trace, 0, 10))
    sections = signal.butter(4, 0.1, output="sos")
    floor = cpu_seconds(lambda: signal.sosfiltfilt(sections, trace.samples[: round(10 * trace.rate_hz)]))
    beside = f"one scipy filter pass: {1000 * floor:.0f} ms"
    return Figure(f"Motor units of 10 s, {name}", f"{seconds:.2f} s", beside, "≤ 2 s", seconds <= 2)


def means(units):
    measures = [measures_of(unit) for unit in units]
    names = ("amplitude_uv", "duration_ms", "phases", "turns", "size_index")
    uv, ms, phases, turns, index = (np.mean([getattr(m, name) for m in measures]) for name in names)
    return (
        f"{len(units)} units: {uv:.0f} µV, {ms:.1f} ms, {phases:.1f} phases, {turns:.1f} turns, size index {index:.2f}"
    )


def simulated(condition):
    accuracies, counted, strays = [], [], 0
    for seed in SEEDS:
        trace, model = needle_signal(patient_with(condition, seed), muscle="Biceps")
        units = [unit for unit in find_units(trace).units if not unit.doubt]
        accuracies += [best_accuracy(true.discharges_ms, units) for true in active_units(model)]
        firing = [true.discharges_ms for true in model.units if true.discharges_ms]
        strays += sum(max(accuracy(true_ms, unit.discharges_ms) for true_ms in firing) < 0.3 for unit in units)
        counted += units
    found = f"{np.sum(np.array(accuracies) >= 0.9)} of {len(accuracies)} units at 90 % accuracy, {strays} false"
    return Figure(f"Decomposition, {condition} (simulated)", f"{found}; {means(counted)}")


def at_4_khz(trace):
    return replace(trace, samples=signal.resample_poly(trace.samples, 4000, round(trace.rate_hz)), rate_hz=4000)


def effect_of_rate(name, traces):
    """On the units that are found at both rates."""
    pairs = []
    for trace in traces:
        slow = find_units(at_4_khz(trace)).units
        for unit in find_units(trace).units:
            pairs += [(unit, other) for other in slow if accuracy(unit.discharges_ms, other.discharges_ms) > 0.5][:1]
    fast, slow = zip(*pairs, strict=True)
    return Figure(f"The same units at 4 kHz, {name}", means(slow), f"as recorded, {means(fast)}")


def read(path) -> Trace:
    return selected(read_recording(path), None).traces[0]


def real_figures():
    biceps, truth = read(REAL / "emg-needle-decomposed/R00108.hea"), labelled_trains_ms(REAL)
    yield speed("labelled biceps", biceps)
    for name, trace in (("as recorded", biceps), ("at 4 kHz", at_4_khz(biceps))):
        units = find_units(trace).units
        scores = [best_accuracy(times_ms, units) for times_ms in truth]
        found = f"{len(units)} units for {len(truth)}; accuracy {min(scores):.0%} to {max(scores):.0%}"
        yield Figure(f"Labelled biceps, {name}", found)
    yield effect_of_rate("labelled biceps", [biceps])
    for name in ("healthy", "myopathy", "neuropathy"):
        trace = read(REAL / f"emg-needle-physionet/emg_{name}.hea")
        yield speed(f"PhysioNet {name}", trace)
        found = find_units(trace)
        doubtful = sum(unit.doubt is not None for unit in found.units)
        yield Figure(f"PhysioNet {name}", f"{means(found.units)}; {doubtful} doubtful; {found.explained:.0%} sorted")


def run():
    yield speed("simulated myopathy at 25 kHz", needle_signal(patient_with(Condition.MYOPATHY), seconds=10)[0])
    yield speed("simulated full effort at 25 kHz", needle_signal(patient_with(), step=2, seconds=10)[0])
    yield from map(simulated, CONDITIONS)
    myopathic = [needle_signal(patient_with(Condition.MYOPATHY, seed), muscle="Biceps")[0] for seed in SEEDS[:3]]
    yield effect_of_rate("simulated myopathy", myopathic)
    if (REAL / "emg-needle-decomposed").is_dir():
        yield from real_figures()
