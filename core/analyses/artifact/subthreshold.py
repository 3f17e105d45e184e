"""Learning the artifact from stimuli too weak to excite the nerve, and extrapolating it to stronger ones."""

import numpy as np

from core.errors import DawsonError
from core.trace import Samples

DEGREES = {"linear": 1, "quadratic": 2}


def extrapolated_artifact(levels: Samples, rows: Samples, level: float, model: str) -> Samples:
    """Each sample is a polynomial in the stimulus level, through zero. `rows` is levels × samples."""
    powers = np.arange(1, DEGREES[model] + 1)
    if len(set(levels[levels > 0].tolist())) < len(powers):
        raise DawsonError(
            f"The {model} model needs {len(powers)} different sub-threshold levels above zero; "
            "record more weak stimuli or choose the linear model."
        )
    weights = np.linalg.lstsq(np.power.outer(levels / levels.max(), powers), rows, rcond=None)[0]
    return np.asarray((level / levels.max()) ** powers @ weights)


def matching_gain(artifact: Samples, recorded: Samples) -> float:
    """The factor that best lays a stretch of the artifact on the same stretch of a recording."""
    energy = float(artifact @ artifact)
    return float(artifact @ recorded) / energy if energy else 1.0
