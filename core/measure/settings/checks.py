"""Of the checks on signals, markers and values. Sound recordings of disease must pass them all."""

# Clipping and lost signal.
ARTIFACT_MS = 1.0  # After a stimulus, where the protocol names no longer time. An amplifier may saturate this long.
FEWEST_CLIPPED = 3  # Samples. Two may be level by chance on either side of a peak.
CLIPPED_STEPS = 8.0  # Of the converter. A rounded peak falls by about four within half its level top's length.
LEAST_RAIL = 0.15  # Of the trace's range from its resting level; a level stretch nearer than that is baseline.
SOFT_TOP = (0.005, 0.16)  # Depths, as shares of a lobe's height, at which its width is taken.
SOFT_WIDTHS = 0.6  # Their ratio, from which it is clipped. A sine has 0.18, and two fused peaks up to 0.5.
FEWEST_SOFT = 8  # Samples in such a top.
CLIPPED_SWEEPS = 0.1  # The share of an average's sweeps that may reach the converter's limit.
WRAP_JUMP = 0.6  # Of the range, in one sample. A converter that wraps round jumps by all of it, less the slope.
WRAP_BESIDE = 0.25  # Of the jump: the steps on either side of it. A needle's spike has steep ones.
WRAP_OVER_STEPS = 5.0  # Such a jump over the steepest tenth of the other steps.
FEWEST_FLAT = 6  # Samples. Noise repeats one value so often only if it is smaller than the converter's step.
LEAST_FLAT = 0.015  # Of the stretch that is measured.
MOST_REPEATS = 0.3  # The share of other samples that may equal their neighbours.
FEWEST_TURNS = 12  # A trace with fewer holds no noise, and was drawn or computed.

# Mains.
MAINS_HZ = (50.0, 60.0)  # The world's two.
HARMONICS = (1, 2, 3, 5)  # Those that rectifiers and transformers add most.
HUM_BIN_MS = 0.4  # Eight to a period of the highest harmonic.
HUM_LAG_MS = 2.0  # Differences over this time hold the hum, and little of slow waves.
HUM_LONGEST_MS = 500.0  # Over longer times the mains frequency drifts out of step.
HUM_PERIODS = (2.0, 10.0)  # The sweep is short below the first, and long from the second.
HUM_MISFIT = (0.15, 0.35, 0.7)  # Of the hum: what it may leave unexplained in a short, middling and long sweep.
HUM_STRETCH_MS = 4.0  # Over which that is taken.
HUM_COVERED = 0.4  # The share of the sweep that it must explain; the response may take the rest.
# And the mains periods that it must explain with one tone, two or more: in a short sweep of a nerve's brief potential,
# in another short sweep, and in a longer one.
HUM_SEEN_PERIODS = ((0.4, 0.42, 1.7), (0.5, 0.65, 1.7), (1.1, 1.1, 1.7))
BRIEF_UV = 10.0  # A compound potential that may be as small as this is a nerve's, and lasts a few milliseconds.
HUM_QUIET = 0.3  # Hum never pauses, so no stretch may hold less than this share of it.
HUM_SHARE = 0.05  # Of the response, peak to peak. Less changes no amplitude by a tenth.
HUM_SHORT_OVER_SMALLEST = 3.0  # A slow wave fills a short sweep as one period of hum does, so more is asked there.

# The stimulus artifact.
TAIL_SHARE = 0.3  # Of the response's size: what may be left of the artifact where the response begins.
TAIL_FALL = 0.2  # It must have been larger by this much before, or it is a drift of the baseline.
TAIL_OVER_SMALLEST = 5.0  # Where there is no response, a tail this much larger than the smallest could hide one.

# Runs.
SAME_NOISE = 0.9  # The agreement of two traces' finest wiggles, from which they are one recording.
SAME_SHAPE = 0.999  # And the correlation that they must also have.
WIGGLES = 256  # So many are compared, which agree by chance to within 0.2.
MOST_RUNS_COMPARED = 12  # More are single sweeps, which are expected to differ.
# The distance between runs over that which their noise explains, by whether halves show that noise well.
APART_OVER_NOISE = {True: 2.3, False: 3.5}
APART_SHARE = {True: 0.25, False: 0.5}  # And over their size, by whether they are compound potentials.
NOISE_BLOCKS = 8  # Without halves, two runs' noise is what parts them in the quieter of so many stretches.
QUIET_BLOCKS_BIAS = 1.6  # Those understate the noise by about this.

# Polarity.
LOBE_WIDTH = 0.4  # Of a marker's reach: the SD of its bell in the expected waveform.
EARLIER_LOBE = 0.25  # The height of a wave that is not obligate and precedes the leading one, as P14 and N75.
LATER_LOBE = 0.9  # Of one that follows it, as P25 and N145.
REBOUND_LOBE = 0.3  # Of the swing back after the last marker.
REBOUND_REACH = 1.5  # Its distance and width, in that marker's reaches.
STRETCHES = (0.85, 1.0, 1.2, 1.45, 1.75)  # Of the expected waveform's intervals, from a child's to a severe delay.
DELAY_COST = 0.15  # Of correlation, for each e-fold of latency: an oscillation upturned is itself, half a cycle late.
INVERTED_MATCH = 0.68  # The correlation with the upturned waveform, from which leads may be swapped.
INVERTED_MARGIN = 0.07  # By which it must beat the upright one.
LEAST_UPTURNED = 0.15  # The lesser flank of the upturned leading wave, over the trace's range.
LEAST_OVER_NOISE = 2.5  # RMS over RMS. A fainter response has no shape to judge.
OTHER_EAR_WAVE = 2.0  # Wave I is all but missing at the other ear (ACNS guideline 9C), so never this much larger.

# Markers and values.
CHANNELS_APART = 0.08  # Of a wave's usual latency: 0.45 ms for wave V, which is 0.1 to 0.2 ms later at the other ear.
SWAPPED_MS = 0.5  # A proximal onset that is earlier than the distal one by less may be a slip of a marker.
PROXIMAL_GAIN_PERCENT = 15.0  # Dispersion only lowers a response; a change of the limb's position adds up to 10 %.
LARGE_DROP_PERCENT = 20.0  # The least that any criterion counts toward a conduction block.
FASTEST_M_S = 100.0  # Human limb nerves conduct at up to 80 m/s, and a short segment's error adds a quarter.
SLOWEST_M_S = 15.0  # Slower nerves are rare enough to ask about the unit, if the distance is short too.
SHORTEST_SEGMENT_MM = 60.0  # In centimetres every segment of a limb is under this, and in millimetres few are.
DISTANCE_FACTOR = 4.0  # A distance so many times longer or shorter than the standard one is a slip of the unit.
LARGEST_H_OVER_M = 1.1  # A reflex cannot excite more than the whole muscle; a tenth is allowed for the markers.
PLATEAU = 0.93  # Of the largest amplitude: maximal responses differ by a few percent from shock to shock.
BEYOND_MAXIMAL = 1.15  # Of the weakest maximal stimulus. The usual margin is 20 %; a dial's steps seldom hit it.
# Peak to peak, by modality: twice or more the largest that is seen, giant SEPs and infants' VEPs included.
LARGEST_UV = {
    "sensory": 500.0,
    "four-site": 500.0,
    "sep": 150.0,
    "baep": 30.0,
    "abr": 30.0,
    "vep": 200.0,
    "p300": 200.0,
}
LARGEST_OTHER_UV = 60_000.0  # Likewise of muscles.
MOST_FAULTY = 0.2  # Of the sweeps behind a mean or a share; with more, it is doubtful too.
