"""Of the tests for an averaged response."""

# A run that is watched while it averages and judged again afterwards has two chances of a false "present".
ALPHA_WHILE_AVERAGING = 0.006  # The two shares stay under 1 % together.
ALPHA_AFTERWARDS = 0.003  # The smaller share, as it is a single look.
ALPHA_OF_AVERAGES = 0.001  # A noise model fitted to one or two rows gives small p-values three times too often.
# Shares of the planned sweeps and of alpha. Early looks are cheap, for large responses.
LOOKS = ((1 / 16, 0.05), (1 / 8, 0.1), (1 / 4, 0.15), (1 / 2, 0.15), (3 / 4, 0.15), (1, 0.25))
GROWTH_BEYOND_PLAN = 1.5  # Of the sweep count between later looks, each of which has half the alpha left.
MOST_MEANS = 24  # Time-voltage means (Golding et al. 2009); this many resolve a BAEP's waves.
FEWEST_MEANS = 6  # Three remain when the drift is taken out.
SWEEPS_PER_MEAN = 4  # With fewer, estimating the covariance costs more power than the means bring.
DRIFT_DEGREE = 2  # An offset or the slow tail of the stimulus artifact repeats too, but is no response.
SUGGESTIVE_P = 0.1  # Up to here markers are still offered for review, as doubtful.
SUGGESTIVE_AGREEMENT = 0.6  # Likewise for the correlation of runs, which the eye would call alike.
FEWEST_SWEEPS = 24  # For T² on the fewest means.
POINTS = 28  # A response window is reduced to this many, which keeps its waves and drops finer noise.
FEWEST_POINTS = 10  # The noise model and the drift use up six.
NOISE_ORDER = 3  # Enough for a slope and one resonance, such as hum.
LARGEST_LEFTOVER = 1.5  # Of the smallest response: a larger swing is not called nothing.
SMALLEST_OVER_NOISE = 3.0  # Peak to peak over RMS, at which a wave would have been noticed.
LEAST_COVERED = 0.6  # Of the window; a shorter sweep cannot rule out a delayed response.
BLANKED = 0.5  # With this share of repeated samples, the time before the stimulus shows no noise.
PARTS_OF_SWEEPS = 8  # Single sweeps are pooled into so many, which give seven rows of noise.
