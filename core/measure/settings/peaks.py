"""Of the peaks of evoked potentials.

Lengths are in reaches: the usual time from a peak to the trough beside it. Scores are log weights.
"""

BLUR = 0.11  # Keeps waves IV and V apart.
NOISE_BLUR = 1.5  # Times noise over response: the noisier, the more a peak's flanks must help to place it.
MOST_BLUR = 0.35  # Beyond this, neighbouring waves merge.
SHOULDER_BLUR = 0.06  # More for curvature, which magnifies noise.
LEAST_BEND = 0.15  # Of the sharpest in the window; a gentler one is no shoulder.
SAME_PEAK = 0.3  # Candidates this close are one wave: 0.2 ms in a BAEP.
MOST_CANDIDATES = 12  # Twice the waves that one window holds.
SIZE_WEIGHT = 3.0  # Half the size costs about as much as being 50 % late.
SHOULDER_SCORE = {True: -1.0, False: -2.0}  # By whether the wave is known to come as one.
WEIGHTS_IN_SERIES = (2.0, 1.25)  # Scale those two, since the levels above and below both pull on a wave's place.
SKIP_SCORE = {True: -8.0, False: -6.0}  # For leaving a wave unmarked, by whether it is obligate.
LEAST_OVER_NOISE = 1.5  # A smaller peak is no candidate.
CLEAR_OVER_NOISE = 4.0  # From here noise takes nothing from a marker's confidence.
LEVEL_TOPS = 0.1  # Of the wave's size. Two tops that differ by less are marked midway.
REACH_TO_LIKE_PEAK = 0.6  # Of the time to the next peak of the same sign; the trough lies about midway.
REACH_OF_LONE_PEAK = 0.17  # Of its latency, as for N9 and N13.
SPLIT_WIDTH = 1.1  # The tops of a split wave lie within this.
SPLIT_UNEVENNESS = 0.25  # Of its size, by which their heights may differ.
SPLIT_NOTCH = 0.6  # Of its size; a deeper notch parts two waves.
LEAST_LARGEST = 0.25  # Of the trace's range, so that the best of a few ripples does not score as a wave.
FAINTEST = 0.02  # Of the largest candidate.
SHOULDER_CLARITY = 0.8  # Of a wave that is known to come as a shoulder; any other is doubtful there.
LATE_TAIL = 1.5  # Student's t with two degrees of freedom, since disease may double a latency.
EARLY_SD = 0.14  # Of a latency's logarithm: children and short limbs are early by about this.
LATE_SD = 0.25  # Likewise on the late side.
INTERVAL_SD = 0.1  # Of an interval's logarithm: 0.2 ms in a I–III of 2.1 ms.
PLACING_SD = 0.22  # Of the place of either peak, which adds to it.
LONG_INTERVAL = 1.6  # How much more readily an interval is long than short.

# A peak's size is how far the trace lies below it at these distances.
FLANK = (0.3, 0.5, 0.75, 1.0, 1.3)  # Out to a little beyond the usual trough.
TOP_WEIGHTS = (0.35, 0.3)  # Of both flanks and of the lesser, so that a step is no peak.
STEEP_FALL = (0.4, 0.6, 0.8)  # Wave V is known by the fall after it (ACNS guideline 9C).
LASTING_FALL = (1.0, 1.5, 2.0, 2.5)  # After wave IV the trace rises again, and after wave V it stays low.
BEFORE_SHOULDER = (-0.6, -0.9, -1.2, -1.5)  # A shoulder far down the slope is wave VI.
SHOULDER_WEIGHTS = (0.15, 0.55, 0.3, 0.4)  # Of its rise, of those two falls, and against what has fallen before it.

MOST_LEVELS_APART = 2  # Farther below the last response, a match with it is more likely chance.
NOT_REPLICATED = 0.85  # Scales the confidence where the noise is unknown.
ARTIFACT_SHARE = 0.1  # Of the sweep, left out of the test where a protocol names no markers.
