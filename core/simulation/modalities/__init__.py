"""One module for each family of tests. Its `MODELS` gives a response model for each modality it knows."""

import importlib
import pkgutil
from functools import cache

from core.acquisition.source import Setup
from core.simulation.model import ResponseModel
from core.simulation.patient import SimulatedPatient


@cache
def _models() -> dict[str, type[ResponseModel]]:
    modules = (importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    return {modality: model for module in modules for modality, model in module.MODELS.items()}


def model_for(patient: SimulatedPatient, setup: Setup) -> ResponseModel:
    """Chosen by modality, so a laboratory's copy of a protocol is simulated like the original."""
    return _models().get(setup.protocol.modality, ResponseModel)(patient, setup)
