"""The simulated patient against published limits, and Lab Streaming Layer against offline processing."""

import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.devices.lsl import LslSource, StreamName
from core.acquisition.replay import ReplaySource
from core.acquisition.wiring import Connections, Lead, Wiring
from core.ingest.epoching import selected
from core.measure.propose import propose
from core.protocol.recording import Channel
from core.recording import Recording, Selection
from core.simulation import Condition, SimulatedPatient, SimulatedSource
from core.study import Study
from core.trace import Side
from tests.benchmarks import Figure
from tests.support.amplifier import MARKERS, NAME, amplifier, averaged, continuous_of, recorded, setup_of
from tests.support.simulated_reviews import JUDGED, flagged, review

HEALTHY, ILL = 50, 30
SEEDS_FROM = 1000  # Lower ones were looked at while the model's constants were set.
TELLING = {
    Condition.MULTIPLE_SCLEROSIS: ("pattern-vep", "P100"),
    Condition.ACOUSTIC_NEUROMA: ("baep", "I-III"),
    Condition.HEARING_LOSS: ("baep", "V"),
    Condition.CARPAL_TUNNEL: ("motor-median", "distal_latency"),
    Condition.AXONAL_NEUROPATHY: ("motor-tibial", "distal_amplitude"),
    Condition.LEPROUS_NEUROPATHY: ("median-four-site", "digit_amplitude"),
    Condition.CONDUCTION_BLOCK: ("motor-fibular", "amplitude_drop"),
    Condition.MYASTHENIA: ("repetitive-stimulation", "decrement"),
    Condition.MOTOR_NEURON_DISEASE: ("motor-ulnar", "distal_amplitude"),
}


def _limits():
    reviews = [review(name, SimulatedPatient.drawn(SEEDS_FROM + n)) for name in JUDGED for n in range(HEALTHY)]
    judged = [judgement for each in reviews for judgement in each.judgements if judgement.has_limit or judgement.flag]
    outside = [judgement.name for judgement in judged if judgement.flag]
    yield Figure(
        f"Flagged values of {HEALTHY} healthy simulated adults",
        f"{len(outside)} of {len(judged)} {sorted(set(outside))}",
        "percentile limits flag 3 % of healthy people",
    )
    for condition, (name, value) in TELLING.items():
        patients = [replace(SimulatedPatient.drawn(SEEDS_FROM + n, condition), age_years=30) for n in range(ILL)]
        found = sum(value in flagged(review(name, patient)) for patient in patients)
        yield Figure(f"Simulated {condition}: {name} {value} flagged", f"{found} of {ILL}")


def _wave_latencies(setup, trace):
    study = propose(Study(protocol=setup.protocol, traces=(replace(trace, channel="Cz–Ai"),)))
    return np.array([study.marker(study.traces[0].key, name).latency_ms for name in ("I", "III", "V")])


def _baep(folder):
    setup, patient = setup_of("baep", Side.RIGHT), SimulatedPatient(seed=2, noise=0.3)
    unfiltered = setup_of("baep", Side.RIGHT, low_cut_hz=None, high_cut_hz=None)
    started = time.process_time()
    samples, triggers = recorded(SimulatedSource(patient, drives_stimulator=False), unfiltered, 215)
    yield Figure("Simulating a two-channel BAEP", f"{215 / (time.process_time() - started):.0f} × real time")
    samples, markers = samples[:1].astype(np.float32), [(trigger.sample, "click") for trigger in triggers]
    wiring = Wiring(connections=Connections(leads={"Cz–Ai": Lead("Cz–Ai")}))
    with amplifier(folder, samples, 25_000, ["Cz–Ai"], markers, speed=8):
        (live,) = averaged(LslSource(StreamName(name=NAME), wiring, StreamName(name=MARKERS)), setup).traces()
    continuous = continuous_of(samples, 25_000, ["Cz–Ai"], markers)
    (offline,) = averaged(ReplaySource(continuous, wiring, "same samples"), setup).traces()
    apart_uv = np.abs(live.samples - offline.samples).max()
    name = f"BAEP of {live.acquisition.sweeps} sweeps over LSL, largest difference from its replay"
    yield Figure(name, f"{apart_uv:.1g} µV", goal="the same", met=apart_uv < 1e-9)
    recording = Recording(format="test", continuous=continuous, selection=Selection(triggers={"click": ""}))
    shifts = _wave_latencies(setup, live) - _wave_latencies(setup, selected(recording, setup.protocol).traces[0])
    yield Figure("Waves I, III, V live (causal filter) less imported", ", ".join(f"{ms:+.2f}" for ms in shifts) + " ms")


def _throughput(folder):
    names, clicks = [f"E{n}" for n in range(8)], np.arange(25_000, 1_000_000 - 2000, 1667).tolist()
    setup = setup_of("baep", count=len(clicks))
    setup = replace(
        setup, protocol=replace(setup.protocol, channels=tuple(Channel(name=n) for n in names), markers=(), values=())
    )
    wiring = Wiring(connections=Connections(leads={name: Lead(name) for name in names}))
    noise = np.random.default_rng(0).normal(size=(8, 1_000_000))
    with amplifier(folder, noise, 50_000, names, [(click, "click") for click in clicks], speed=1):
        started = time.process_time()
        run = averaged(LslSource(StreamName(name=NAME), wiring, StreamName(name=MARKERS)), setup)
        share = (time.process_time() - started) / 20
    sweeps = run.traces()[0].acquisition.sweeps
    measured = f"{sweeps} of {len(clicks)} sweeps, {100 * share:.0f} % of a core"
    yield Figure("LSL, 8 channels at 50 kHz, 30 stimuli/s, 20 s", measured, goal="none lost", met=sweeps == len(clicks))


def run():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["DAWSON_HOME"] = folder
        yield from _baep(Path(folder))
        yield from _throughput(Path(folder))
    yield from _limits()
