"""Of following a wave down a series of sound levels. Scores are log weights."""

ALPHA_FOLLOWING = 0.005  # A narrower question than the general test's, asked only beside a level with a response.
SHIFT_MS_PER_DB = 0.025  # Wave V comes about this much later for each decibel less.
STEEPENING_PER_MS = 0.5  # Of that slope, for each ms by which the wave is late already: twice it near threshold.
STEEPEST_FROM_MS = 2.5  # Later than this it steepens no more.
SCATTER_MS, SCATTER_SHARE = 0.1, 0.4  # Of a shift: that of placing a marker, and that between ears.
LATE_TAIL = 3.0  # Heavy, since the wave steps later where a click no longer reaches the base of the cochlea.
SKIP_SCORE = {True: -30.0, False: -9.0}  # By whether the level is known to have a response.
JUMP = 4.0  # Of the usual scatter of a shift: about 1 ms for a step of 5 dB.
LIKENESS_WEIGHT = 3.0  # Of the correlation of two levels' waves; unlike shapes cost as much as a poor timing.
NEIGHBOURHOOD = 2.5  # In reaches on either side of a candidate, over which shapes are compared.
SHIFTS = 15  # Of the neighbour's wave that are tried, from none to over twice the usual one.
