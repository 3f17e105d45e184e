"""Of motor and sensory potentials and their late responses."""

# The tail of the stimulus artifact.
RINGING_MS = 1.0  # How long after the search begins the artifact may still overshoot.
SLOW_RINGING_MS = 4.0  # Or this long, if the trace was already racing toward the overshoot before the search began.
RACING = 1.3  # Its slope 0.6 ms earlier, over that at the start. An exponential has more, and a response's rise less.
BASELINE_MS = 2.5  # The stretch before the onset from which the tail is carried on: about a distal latency.
AT_REST_UNTIL_MS = -0.8  # Before the stimulus, and clear of a zero-phase filter's spread of the artifact.
OVERSHOOT_SLOPE = 0.8  # Of its steepest. An overshoot starts at full speed, and a response gathers it.
TAIL_MISFIT = 0.15  # Of the fast part of the trace. A larger misfit counts no more, since it is the response.
BASELINE_SHARE = 0.85  # Of that stretch; the rest may already hold the foot of the response.

# The shape of a potential.
PHASE = 0.15  # Of the peak-to-peak size. A smaller swing on an artifact's tail is not yet a phase.
SMALL_PHASE = 0.04  # Likewise on a quiet baseline, where an initial positivity or a first late fibre group shows.
# A search that begins later begins on the ripples of the direct response, and has no such baseline.
DIRECT_UNTIL_MS = 10.0
PHASE_OVER_NOISE = 2.0  # Such a phase over the swings of noise.
FIRST_SWING_OVER_NOISE = 1.4  # Likewise for the half swing with which a potential leaves the baseline.
HIDDEN_TAKE_OFF = 0.12  # A tail with this share of an initial phase's slope, in its direction, hides where it begins.
FOOT = 0.12  # Of a deflection's height. Below this the trace has not yet left the baseline for good.
TAKE_OFF_SLOPE = 0.12  # Of the steepest part of the deflection: near where the eye sees it leave the baseline.
STILL = 0.003  # Of the peak-to-peak size: about a pixel at the usual gain.
# Of the largest lobe. An initial positivity is smaller, and an inverted response's first lobe larger.
LEADING_LOBE = 0.6
LATE_RESPONSE_MS = 25.0  # The longest F-wave or H-reflex, which is no noise.
LATER_PHASE = 0.25  # Of the main phase. A later one this large still belongs to the duration.
STEEP = 0.45  # Of the steepest slope. The search back starts at the first such part, so a hump on the rise counts.
SLOWEST_PHASE = 0.2  # Of the steepest phase. A slower swing is a tail that was fitted badly.
SMEAR = 1.3  # In widths of the smoothing: how far it brings an abrupt onset forward.
RISES_TO_TROUGH = 6  # The trough comes within so many rise times of the peak.
CLEAR_BEFORE_FIRST = 0.08  # Of the size. With more activity before it, a first deflection's onset is doubtful.
CLEAR_BEFORE_MAIN = 0.4  # Likewise for a sensory onset, which an initial positivity precedes.
# From a sensory onset to its peak, usually 0.6 to 1.1 ms. A longer rise may begin with a ripple of the baseline.
LONGEST_SENSORY_RISE_MS = 1.4
NOISE_BLOCK = 40  # In widths of the smoothing: about the length of a potential.
AFTERMATH = 0.3  # Of a potential's length; this long after its trough is not yet background.

# Whether there is one. The ratios are of its size to RMS noise, which alone reaches them in under 1 % of sweeps.
OVER_DISAGREEMENT = 10.0  # To the noise that replicates or halves show.
OVER_BACKGROUND = 22.0  # To the noise beside the potential, which a short sweep shows only roughly.
SUGGESTIVE = 0.6  # Of those ratios and of the smallest response; from here it is marked, as doubtful.
QUIET = 5.0  # The smallest response over the noise, for a recording that can show it to be absent.
LEAST_OVER_TAIL = 0.15  # A smaller potential could be the misfit of the tail on which it rides.
BLUR_MS = 0.025  # Times the root of the latest onset in ms: 0.16 ms for motor and 0.08 ms for sensory potentials.
SWING_OVER_NOISE = 4  # Noise swings by about four times its RMS.
LARGEST_NOISE_SWING = 0.35  # Of the stretch's range, so that a noisy trace still offers a candidate.
SIZE_OVER_FLANK = 2.5  # A step has one flank only, so the lesser flank limits the size that counts.
CONFIDENCE_STEP = 0.3  # A potential that just passes has twice this, and so is not doubtful.

# The responses of a series.
LONGEST_MS = 15.0  # From an onset to the end of its potential, where no later marker says.
STRONG = 0.5  # Of the largest response. Such stimuli all excite the fastest fibres, so their onsets agree.
ONSET_SCATTER_MS = 1.0  # Among those; a stronger stimulus spreads along the nerve by less.
WEAK_SCATTER_MS = 2.5  # A weak stimulus may excite slower fibres only.
NEAR_MAXIMAL = 0.7  # Of Mmax, by when collision has abolished most of an H-reflex.
LARGEST_F_WAVE = 0.2  # Of the M-wave; up to 5 % is usual, and more after reinnervation.
REFLEX_RISE_MS = 4.5  # From an H-reflex's onset to its greatest activity.
