"""BAEPs of normal ears, and of ears in multiple sclerosis or after head injury (Kamath 1987)."""

import numpy as np

from core.statistics.discriminants import Gaussian

CITATION = "Kamath (1987), PhD thesis, McMaster University"
PRIOR_ABNORMAL = 0.47  # Of 1000 consecutive recordings in that clinic.
SENSATION_LEVEL_DB = 60.0
LATEST_WAVE_I_MS = 1.7 + 3 * 0.15  # §2.3, after Chiappa (1983).

# Appendix A, in ms.
LATENCY_WAVES = ("V", "IV", "III")
LATENCY_NORMAL = Gaussian(
    97,
    np.array([5.595, 4.926, 3.725]),
    np.array([[0.030, 0.017, 0.014], [0.017, 0.026, 0.012], [0.014, 0.012, 0.020]]),
)
LATENCY_ABNORMAL = Gaussian(
    73,
    np.array([6.009, 5.248, 3.984]),
    np.array([[0.127, 0.090, 0.066], [0.090, 0.123, 0.073], [0.066, 0.073, 0.092]]),
)
# Table 4.1, by leave-one-out on all three waves: found of the abnormal ears, and cleared of the normal ones.
LATENCY_FOUND, LATENCY_CLEARED = (59, 74), (88, 98)

# Table 5.2: the edges of each band in Hz, both included, and the normal mean and SD.
BANDS = (
    (0, 350, 14121.1, 3247),
    (400, 800, 8328.2, 2205),
    (850, 1200, 2915.5, 1213),
    (1250, 2000, 588.1, 219),
    (2050, 12800, 335.7, 45.6),
)
# Appendix B, for bands 1 to 3. Its normal mean is lost, so Table 5.2 stands in; its two sizes are printed swapped.
BAND_NORMAL = Gaussian(
    45,
    np.array([mean for _, _, mean, _ in BANDS[:3]]),
    1e7 * np.array([[1.08, -0.643, -0.289], [-0.643, 0.497, 0.088], [-0.289, 0.088, 0.150]]),
)
BAND_ABNORMAL = Gaussian(
    60,
    np.array([17514.9, 6815.4, 1430.0]),
    1e7 * np.array([[1.01, -0.787, -0.125], [-0.787, 0.670, 0.051], [-0.125, 0.051, 0.069]]),
)
