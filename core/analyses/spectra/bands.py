"""The first 10 ms of a BAEP, and its power in five bands."""

import numpy as np

from core.analyses.common.subject import as_recorded
from core.analyses.published.kamath import BANDS
from core.dsp.resampling import resampled
from core.dsp.spectra import blackman_tukey
from core.errors import DawsonError
from core.response import Response
from core.study import Study
from core.trace import Samples

RATE_HZ, POINTS = 25_600.0, 256
BAND_LABELS = tuple(f"Band {n} ({low}–{high} Hz)" for n, (low, high, *_) in enumerate(BANDS, 1))
_MISSING_MS = 0.25


def first_10_ms(study: Study, response: Response) -> Samples:
    """From the sound's arrival at the ear, as recorded, without the mean."""
    trace, start_ms = as_recorded(study, response).mean, study.earphone_delay_ms
    if trace.start_ms > start_ms + _MISSING_MS or trace.end_ms < start_ms + 10 - _MISSING_MS:
        raise DawsonError(
            f"{response.label} covers {trace.start_ms:.3g} to {trace.end_ms:.3g} ms, but its spectrum needs "
            f"{start_ms:g} to {start_ms + 10:g} ms."
        )
    samples = resampled(trace, start_ms, RATE_HZ, POINTS)
    if np.ptp(samples) < 1e-9:
        raise DawsonError(f"{response.label} is flat; check the electrodes and record it again.")
    return np.asarray(samples - samples.mean())


def band_powers(samples: Samples) -> Samples:
    """Relative to the whole, so the gain drops out. The five add up to about 26,000, as the published ones do."""
    spectrum = blackman_tukey(samples, RATE_HZ)
    scaled, hz = 100 * spectrum.density * RATE_HZ / samples.var(), np.rint(spectrum.frequencies_hz)
    return np.array([scaled[(hz >= low) & (hz <= high)].sum() for low, high, *_ in BANDS])
