"""Simulated needle signals with their truth, and the scoring of a decomposition."""

import numpy as np

from core.acquisition.source import Setup
from core.simulation import Condition, SimulatedPatient
from core.simulation.modalities.needle_emg import NeedleEmg
from core.simulation.needle_studies import simulated_clip
from core.trace import Side
from storage.library.anatomy_files import shipped_anatomy
from storage.library.protocol_files import shipped_protocol

REST, SLIGHT, STRONG = range(3)


def patient_with(condition=Condition.NORMAL, seed=1, **more):
    return SimulatedPatient(seed=seed, condition=condition, anatomy=shipped_anatomy(), **more)


def needle_signal(patient, step=SLIGHT, seconds=5, muscle="Tibialis anterior"):
    """The trace, and the model, which knows what fired when."""
    protocol = shipped_protocol("emg")
    model = NeedleEmg(patient, Setup(protocol=protocol, step=protocol.steps[step], side=Side.RIGHT, muscle=muscle))
    return simulated_clip(model, seconds), model


def active_units(model):
    return [unit for unit in model.units if unit.is_near and len(unit.discharges_ms) >= 5]


def accuracy(true_ms, found_ms):
    """Matched / (matched + missed + false) within 0.5 ms, after the constant lag between two ways of timing."""
    lags = (np.asarray(found_ms)[:, np.newaxis] - np.asarray(true_ms)).ravel()
    lags = np.sort(lags[np.abs(lags) < 8])
    matched = (np.searchsorted(lags, lags + 1) - np.arange(len(lags))).max(initial=0)
    return matched / (len(true_ms) + len(found_ms) - matched)


def best_accuracy(true_ms, units):
    return max((accuracy(true_ms, unit.discharges_ms) for unit in units), default=0.0)


def labelled_trains_ms(real):
    """The labels that come with EMGLAB's sample record."""
    text = (real / "emg-needle-decomposed/R00108.eaf").read_text()
    events = np.array(text.split("<emglab_spike_events>")[1].split("</")[0].split(), dtype=float).reshape(-1, 3)
    return [1000 * events[events[:, 1] == unit, 0] for unit in np.unique(events[:, 1])]
