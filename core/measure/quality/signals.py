"""The signs that the samples of a study show."""

import math
from collections.abc import Iterator, Mapping, Sequence

from core.caution import Fault
from core.measure.detection.copies import copies_among, repeated_runs
from core.measure.detection.noise import distinct_replicates
from core.measure.markers.compound_presence import size_text
from core.measure.quality.inspection import Inspection
from core.measure.quality.runs import discordant_runs
from core.measure.quality.samples import Damage
from core.measure.quality.signs import Sign
from core.measure.settings import checks as settings
from core.response import Response
from core.review import MeasuredMarker, Remedy
from core.trace import Trace

_LOWER_GAIN = "Lower the amplifier's gain and record again."


def _name(runs: Sequence[Trace], place: int) -> str:
    return f"“{runs[place].label}”" if runs[place].label else f"run {place + 1}"


def _clipping(seen: Inspection, damage: Damage, markers: Mapping[str, MeasuredMarker]) -> Iterator[Sign]:
    """A clipped top spoils sizes and peaks. The onset of a compound potential stays as good as it was."""
    step_ms = seen.response.replicates[0].step_ms
    spoilt: tuple[str, ...] | None = None
    if seen.is_compound and damage.from_ms > seen.span_ms[0] + step_ms:
        times_ms = {name: marker.latency_ms for name, marker in markers.items() if marker.latency_ms is not None}
        spoilt = tuple(n for n, ms in times_ms.items() if damage.from_ms - step_ms <= ms <= damage.to_ms + step_ms)
        is_over = (
            damage.to_ms < seen.rules[-1].window_ms[0] and times_ms.get(seen.rules[0].name, math.inf) < damage.from_ms
        )
        if is_over and all(rule.kind == "onset" for rule in seen.rules):
            return  # F-waves are recorded at a gain that clips the M-wave.
    problem = f"clipped from {damage.from_ms:.1f} ms, so sizes there are only bounds."
    yield Sign(Fault.CLIPPING, [seen.response], problem, _LOWER_GAIN, markers=spoilt or None)


def damage_signs(seen: Inspection, markers: Mapping[str, MeasuredMarker]) -> Iterator[Sign]:
    response, runs = seen.response, seen.response.replicates
    for run in runs:
        for damage in sorted(seen.damage(run), key=lambda own: own.from_ms):
            if damage.kind == "clipped":
                yield from _clipping(seen, damage, markers)
            elif damage.kind == "clipped sweeps":
                yield Sign(Fault.CLIPPING, [response], "many of the averaged sweeps were clipped.", _LOWER_GAIN)
            elif damage.kind == "wrapped":
                problem = f"the signal overflows and wraps round at {damage.from_ms:.1f} ms."
                yield Sign(Fault.CLIPPING, [response], problem, _LOWER_GAIN)
            else:
                problem = f"no signal from {damage.from_ms:.1f} to {damage.to_ms:.1f} ms."
                others = any(not seen.damage(other) for other in runs)
                advice = "Check the leads and the amplifier's connection, and record again."
                remedy = Remedy.LEAVE_OUT if others else None
                yield Sign(Fault.FLAT, [response], problem, advice, remedy=remedy, traces=(run.id,))


def hum_signs(seen: Inspection, before: Response | None) -> Iterator[Sign]:
    hums = filter(None, map(seen.hum, seen.response.replicates[: settings.MOST_RUNS_COMPARED]))
    if hum := max(hums, key=lambda own: own.size_uv, default=None) or seen.hum_between_runs(before):
        problem = f"{hum.mains_hz:g} Hz mains hum of {size_text(float(f'{hum.size_uv:.2g}'))}."
        advice = "Check the ground and the impedances, move mains leads away, and record again."
        yield Sign(Fault.MAINS, [seen.response], problem, advice)


def run_signs(seen: Inspection) -> Iterator[Sign]:
    response, runs = seen.response, seen.response.replicates
    for copy, original in repeated_runs(runs).items():
        problem = f"{_name(runs, copy)} is the same recording as {_name(runs, original)}, and so no replication."
        advice = "Leave it out, and record a second run."
        yield Sign(Fault.DUPLICATE, [response], problem, advice, remedy=Remedy.LEAVE_OUT, traces=(runs[copy].id,))
    distinct = distinct_replicates(response) if len(runs) > 1 else []
    if not seen.rules or not 2 <= len(distinct) <= settings.MOST_RUNS_COMPARED:
        return
    if max(run.start_ms for run in distinct) >= min(run.end_ms for run in distinct):
        return
    odd = discordant_runs(distinct, seen.span_ms, seen.is_compound)
    if len(odd) == 1:
        problem = f"{_name(distinct, odd[0])} disagrees with the other runs."
        advice = "Find what changed, and leave it out if it is at fault."
        yield Sign(
            Fault.DISCORDANT, [response], problem, advice, remedy=Remedy.LEAVE_OUT, traces=(distinct[odd[0]].id,)
        )
    elif odd:
        yield Sign(Fault.DISCORDANT, [response], "the two runs disagree by more than their noise.", "Record a third.")


def copy_signs(inspections: Sequence[Inspection]) -> Iterator[Sign]:
    """One recording in two places, such as both sides."""
    runs = [(run, seen.response) for seen in inspections for run in seen.response.replicates]
    for copy, original in copies_among([run for run, _ in runs], False).items() if len(inspections) > 1 else ():
        if runs[copy][1] is not runs[original][1]:
            responses = [runs[original][1], runs[copy][1]]
            advice = "Leave out the one that is in the wrong place."
            yield Sign(Fault.DUPLICATE, responses, "these are one recording, given twice.", advice)
