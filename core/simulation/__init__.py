"""A simulated patient for training and tests. No measuring code may import this package: it knows the truth."""

from core.simulation.patient import Condition, SimulatedPatient, Variant
from core.simulation.source import SimulatedSource
from core.simulation.studies import simulated_study, true_latencies

__all__ = ["Condition", "SimulatedPatient", "SimulatedSource", "Variant", "simulated_study", "true_latencies"]
