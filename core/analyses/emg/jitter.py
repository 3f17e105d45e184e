"""Jitter between two fibres of one motor unit, during slight effort."""

from dataclasses import dataclass

import numpy as np

from core.analyses.emg.level_trigger import trigger_of
from core.analysis import Analysis, Subject, parameter
from core.dsp.filters import band_pass
from core.errors import DawsonError
from core.results import Brief, Plot, Result, Series, Table, Value, counted, number_text
from core.trace import Samples, Trace

_LOW_CUT_HZ = 1000.0
_SLOWEST_RATE_HZ = 20_000.0
_FEWEST_DISCHARGES, _WANTED_PAIRS = 50, 20
_REACH_MS, _NEAREST_MS, _WANDER_MS = 4.0, 0.3, 0.25
_SORTED_ABOVE = 1.25
_DEAF_MS = 20.0
_TRUST = (
    "Mean consecutive difference, after Stålberg; from memory. Checked only on made-up signals. "
    "No reference is applied."
)


@dataclass(frozen=True)
class Options:
    trigger_uv: float | None = parameter(
        None, "Trigger level", unit="µV", hint="Passed only by the larger spike of the pair; mind its sign"
    )


@dataclass(frozen=True, eq=False)
class Pair:
    intervals_us: Samples  # From the triggering spike to the other, at each discharge in which both came.
    firing_ms: Samples  # Since the discharge before.
    blocked: int

    @property
    def jitter_us(self) -> float:
        """Sorted by firing interval where the rate explains much of the variation."""
        in_order = mean_consecutive_difference(self.intervals_us)
        by_rate = mean_consecutive_difference(self.intervals_us[np.argsort(self.firing_ms, kind="stable")])
        return by_rate if in_order > _SORTED_ABOVE * by_rate else in_order


def mean_consecutive_difference(values: Samples) -> float:
    return float(np.abs(np.diff(values)).mean())


def _peak(samples: Samples, at: int) -> float:
    """Between samples, which at 25 kHz lie 40 µs apart."""
    before, top, after = samples[at - 1 : at + 2]
    bend = before - 2 * top + after
    return at + (float(np.clip(0.5 * (before - after) / bend, -0.5, 0.5)) if bend < 0 else 0.0)


def pair_in(trace: Trace, level_uv: float) -> Pair:
    from scipy import signal

    if trace.rate_hz < _SLOWEST_RATE_HZ:
        raise DawsonError(f"Jitter needs at least {_SLOWEST_RATE_HZ:g} samples a second, not {trace.rate_hz:g}.")
    reach, nearest, wander, deaf = (round(ms / trace.step_ms) for ms in (_REACH_MS, _NEAREST_MS, _WANDER_MS, _DEAF_MS))
    upright = np.sign(level_uv) * trace.samples
    sharp = band_pass(upright, trace.rate_hz, _LOW_CUT_HZ, None)
    passing = signal.find_peaks(upright, height=abs(level_uv), distance=deaf)[0]
    passing = passing[(passing > 2 * reach) & (passing < len(sharp) - 2 * reach)]
    if len(passing) < _FEWEST_DISCHARGES:
        raise DawsonError(f"Jitter needs {_FEWEST_DISCHARGES} discharges, and {len(passing)} pass the trigger level.")
    firsts = np.array([at - 2 + sharp[at - 2 : at + 3].argmax() for at in passing])
    typical = np.median(sharp[firsts[:, np.newaxis] + np.arange(-reach, reach + 1)], axis=0)
    peaks = [at for at in signal.find_peaks(typical)[0].tolist() if abs(at - reach) >= nearest]
    other = max(peaks, key=typical.__getitem__, default=None)
    if other is None or typical[other] < 0.15 * typical[reach]:
        raise DawsonError("No second spike follows or precedes the one that triggers.")
    intervals_us, firing_ms = [], []
    for last, first in zip(firsts.tolist(), firsts[1:].tolist(), strict=False):
        start = first + other - reach - wander
        second = start + int(sharp[start : start + 2 * wander + 1].argmax())
        if sharp[second] >= 0.5 * typical[other]:
            intervals_us.append(1000 * trace.step_ms * (_peak(sharp, second) - _peak(sharp, first)))
            firing_ms.append(trace.step_ms * (first - last))
    if len(intervals_us) < 2:
        raise DawsonError("The second spike comes too seldom to be timed.")
    return Pair(np.array(intervals_us), np.array(firing_ms), len(firsts) - 1 - len(intervals_us))


def run(subject: Subject, options: Options) -> Result:
    levels = [(trace, level) for trace in subject.traces if (level := options.trigger_uv or trigger_of(trace))]
    if not levels:
        raise DawsonError("Give a trigger level, or choose clips that were kept with one.")
    if len({(trace.side, trace.channel) for trace, _ in levels}) > 1:
        raise DawsonError("These traces are of different muscles, sides or channels; choose those of one.")
    pairs, refusals = [], []
    for trace, level_uv in levels:
        try:
            pairs.append((trace.label, pair_in(trace, level_uv)))
        except DawsonError as error:
            refusals.append(f"{trace.label}: {error}")
    if not pairs:
        raise DawsonError(refusals[0])
    rows = [
        [name, str(len(pair.intervals_us) + pair.blocked), number_text(pair.jitter_us, 0), str(pair.blocked)]
        for name, pair in pairs
    ]
    scatter = ((np.arange(len(p.intervals_us), dtype=float), p.intervals_us - p.intervals_us.mean()) for _, p in pairs)
    few = [f"A study usually takes {_WANTED_PAIRS} pairs."] if len(pairs) < _WANTED_PAIRS else []
    jitter_us, blocking = float(np.mean([p.jitter_us for _, p in pairs])), sum(p.blocked > 0 for _, p in pairs)
    table = Table.of_text("", ("Pair", "Discharges", "Jitter µs", "Missing"), rows)
    plot = Plot("Interval between the spikes", "Discharge", "µs from the mean", (Series.joined(scatter),))
    return Result(
        title=ANALYSIS.title,
        headline=f"Mean jitter {jitter_us:.0f} µs in {counted(len(pairs), 'pair')}, {blocking} with a missing spike.",
        brief=Brief(trust=_TRUST, plots=(plot,)),
        values={
            "pairs": Value(len(pairs), "", "Pairs", 0),
            "jitter": Value(jitter_us, "µs", "Mean jitter", 0),
            "blocking": Value(blocking, "", "Pairs with a missing spike", 0),
        },
        tables=(table,),
        cautions=(*refusals, *few, "Another unit that passes the trigger level is counted as a missing spike."),
    )


ANALYSIS = Analysis(
    title="Jitter",
    summary="The variation of the interval between two fibres' spikes; one clip for each pair.",
    options=Options,
    run=run,
    modalities=("emg",),
    protocol="emg",
)
