"""Automatic markers against the simulated truth, false detections in noise, and the time to mark a study."""

import time
from collections import namedtuple
from dataclasses import replace

import numpy as np

from core.measure.detection.sequential import SequentialTest, detection_window_ms
from core.measure.measure import measure
from core.measure.propose import propose
from core.response import responses_of
from core.review import DOUBTFUL_BELOW, Status
from core.simulation import Condition, SimulatedPatient, simulated_study, true_latencies
from core.study import Study
from core.trace import ResponseKey, Trace
from storage.library.protocol_files import shipped_protocol
from tests.benchmarks import Figure

PATIENTS = 200
FIRST_SEED = 10_000  # The defaults were shaped on seeds below 1,000.
_NERVE = (Condition.CARPAL_TUNNEL, Condition.AXONAL_NEUROPATHY, Condition.LEPROUS_NEUROPATHY)
_MOTOR = (*_NERVE, Condition.CONDUCTION_BLOCK, Condition.MOTOR_NEURON_DISEASE)
_EAR = (Condition.MULTIPLE_SCLEROSIS, Condition.ACOUSTIC_NEUROMA, Condition.HEARING_LOSS)
_SOMATIC = (Condition.MULTIPLE_SCLEROSIS, Condition.AXONAL_NEUROPATHY)
DISEASES = {
    "baep": _EAR,
    "abr-threshold": _EAR,
    "median-sep": _SOMATIC,
    "tibial-sep": _SOMATIC,
    "pattern-vep": (Condition.MULTIPLE_SCLEROSIS,),
    "p300": (Condition.MULTIPLE_SCLEROSIS,),
    "motor-median": _MOTOR,
    "sensory-median": _NERVE,
    "median-four-site": _NERVE,
    "f-wave-median": _MOTOR,
    "recruitment": _MOTOR[1:],
    "repetitive-stimulation": (Condition.MYASTHENIA, Condition.MOTOR_NEURON_DISEASE),
}
NOISE_BANDS_HZ = {
    "baep": (100, 1500),
    "median-sep": (30, 1000),
    "pattern-vep": (1, 40),
    "sensory-median": (20, 2000),
    "abr-threshold": (100, 1500),
}
# `marker` is None where nothing was marked; `plain` says whether the extreme of the window would be right.
Outcome = namedtuple("Outcome", "seed key name true_ms marker right plain")


def patient_for(name, seed):
    """Every other patient is abnormal, and is tested on the affected side."""
    diseases = DISEASES[name]
    return SimulatedPatient.drawn(seed, diseases[seed // 2 % len(diseases)] if seed % 2 else Condition.NORMAL)


def tolerance_ms(protocol, key):
    if protocol.modality in ("baep", "abr"):
        return 0.2
    return 0.02 * (protocol.step_for(key.site).sweep or protocol.sweep).length_ms


def _window_extreme_ms(trace, rule):
    window = trace.between(*rule.window_ms)
    return trace.times_ms[window][np.argmax(trace.samples[window] * (1 if rule.kind == "positive" else -1))]


def marker_outcomes(name, seeds):
    """One for each wave that is there or is marked. A marker where there is no wave is wrong."""
    protocol = shipped_protocol(name)
    for seed in seeds:
        patient = patient_for(name, seed)
        study = propose(simulated_study(protocol, patient, [patient.side]))
        truth = true_latencies(protocol, patient, [patient.side])
        for response in responses_of(study):
            key, within_ms = response.key, tolerance_ms(protocol, response.key)
            for rule in protocol.markers_for(key):
                true_ms, marker = truth[key].get(rule.name), study.marker(key, rule.name)
                found_ms = marker and marker.latency_ms
                if true_ms is None and found_ms is None:
                    continue
                right = None not in (true_ms, found_ms) and abs(found_ms - true_ms) <= within_ms
                plain = None
                if rule.kind in ("positive", "negative") and true_ms is not None:
                    plain = abs(_window_extreme_ms(response.mean, rule) - true_ms) <= within_ms
                yield Outcome(seed, key, rule.name, true_ms, marker, right, plain)


def _accuracy(name):
    outcomes = list(marker_outcomes(name, range(FIRST_SEED, FIRST_SEED + PATIENTS)))
    placed = [o for o in outcomes if o.marker and o.marker.latency_ms is not None]
    sure = [o for o in placed if o.marker.confidence >= DOUBTFUL_BELOW]
    share, strict, of_sure = (np.mean([o.right for o in own]) for own in (placed, outcomes, sure))
    plain = [o.plain for o in outcomes if o.plain is not None]
    text = f"{share:.1%} of {len(placed)} placed; {of_sure:.1%} if not doubtful; {strict:.1%} counting unmarked waves"
    if name == "abr-threshold":  # The above holds it to the BAEP's 0.2 ms; its goal is 2 % of its own sweep.
        within_ms = 0.02 * shipped_protocol(name).sweep.length_ms
        share = np.mean([o.true_ms is not None and abs(o.marker.latency_ms - o.true_ms) <= within_ms for o in placed])
        text = f"{share:.1%} within {within_ms:g} ms. Within 0.2 ms: {text}"
    return Figure(
        f"Markers near the truth, {name}, {PATIENTS} simulated patients",
        text,
        f"extreme of the window: {np.mean(plain):.1%} of the peaks" if plain else "",
        "95 %",
        share >= 0.95,
    )


def band_noise(rng, shape, rate_hz, band_hz):
    """Noise of unit RMS whose power falls through the band, as that of EEG and muscle does."""
    length = 4 * shape[-1]
    hz = np.fft.rfftfreq(length, 1 / rate_hz)[1:]
    gain = np.append(0, hz**-0.5 / np.sqrt((1 + (band_hz[0] / hz) ** 4) * (1 + (hz / band_hz[1]) ** 4)))
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal((*shape[:-1], length))) * gain)
    return noise[..., : shape[-1]] / noise.std()


def noise_study(name, rng, *, runs=2, halves=True, levels=(None,)):
    protocol = shipped_protocol(name)
    sweep, size_uv = protocol.sweep, max(rule.smallest_uv or 0 for rule in protocol.markers)
    length, traces = round(sweep.length_ms * sweep.rate_hz / 1000), []
    for level in levels:
        for pair in size_uv * band_noise(rng, (runs, 2, length), sweep.rate_hz, NOISE_BANDS_HZ[name]):
            trace = Trace(samples=pair.mean(axis=0), rate_hz=sweep.rate_hz, start_ms=sweep.start_ms, level=level)
            traces.append(replace(trace, halves=pair) if halves else trace)
    return Study(protocol=protocol, traces=tuple(traces))


def falsely_present(name, trials, seed=0, **design):
    """The share of responses in noise that are called present."""
    rng = np.random.default_rng(seed)
    verdicts = [v for _ in range(trials) for v in propose(noise_study(name, rng, **design)).verdicts]
    return float(np.mean([verdict.status is Status.PRESENT for verdict in verdicts]))


def falsely_present_while_watching(trials, planned=200, seed=0):
    """Looked at after every sweep, for twice the planned count: (this test, a plain test at 1 %)."""
    protocol, rng, times_ms = shipped_protocol("baep"), np.random.default_rng(seed), np.arange(75) * 0.2
    ours = plain = 0
    for _ in range(trials):
        test, lowest = SequentialTest(times_ms, detection_window_ms(protocol, ResponseKey()), planned), 1.0
        for count, sweep in enumerate(band_noise(rng, (2 * planned, len(times_ms)), 5000, NOISE_BANDS_HZ["baep"]), 1):
            test.add(sweep)
            lowest = min(lowest, test.p_value) if count % 20 == 0 else lowest
        ours, plain = ours + test.present, plain + (lowest < 0.01)
    return ours / trials, plain / trials


def _false_alarms():
    designs = {"two runs with halves": {}, "two runs": {"halves": False}, "one run with halves": {"runs": 1}}
    designs["one bare average"] = {"runs": 1, "halves": False}
    for name in NOISE_BANDS_HZ:
        series = {"levels": (80, 60, 40, 20)} if name == "abr-threshold" else {}
        rates = {text: falsely_present(name, 250 if series else 1000, 1, **d, **series) for text, d in designs.items()}
        measured = "; ".join(f"{text} {rate:.1%}" for text, rate in rates.items())
        yield Figure(f"“Present” in 1,000 noise responses, {name}", measured, "", "≤ 1 %", max(rates.values()) <= 0.01)
    ours, plain = falsely_present_while_watching(1000)
    beside = f"T² at 1 % every 20 sweeps: {plain:.1%}"
    yield Figure("“Present” in 1,000 watched runs of noise", f"{ours:.1%}", beside, "≤ 1 %", ours <= 0.01)


def _speed(name):
    """On fresh copies of the samples, since what is found in a trace is kept. In processor time."""
    study, cold, warm = simulated_study(shipped_protocol(name), SimulatedPatient()), [], []
    for _ in range(9):
        fresh = study.with_traces(replace(trace, samples=trace.samples.copy()) for trace in study.traces)
        began = time.process_time()
        measure(marked := propose(fresh))
        cold.append(1000 * (time.process_time() - began))
        began = time.process_time()
        measure(marked)
        warm.append(1000 * (time.process_time() - began))
    title = f"Markers, checks and values, {name}, both sides ({len(study.traces)} traces)"
    return Figure(title, f"{min(cold):.0f} ms", f"after a marker moves: {min(warm):.0f} ms", "100 ms", min(cold) <= 100)


def run():
    return [*map(_accuracy, DISEASES), *_false_alarms(), *map(_speed, DISEASES)]
