"""The signs that markers show: an artifact under them, swapped leads or sides, and waves that contradict each other."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np

from core.caution import Fault
from core.dsp.between_samples import voltage_at
from core.measure.curves import quantile
from core.measure.markers.compound import resting_level_uv
from core.measure.markers.evoked import leading_rule
from core.measure.markers.peaks import reach_ms
from core.measure.quality.inspection import Inspection
from core.measure.quality.shapes import clear_swing_uv, looks_inverted
from core.measure.quality.signs import Sign
from core.measure.settings import checks as settings
from core.measure.settings.compound import AT_REST_UNTIL_MS
from core.protocol.measuring import MarkerRule, waves_of
from core.protocol.recording import Channel
from core.review import MeasuredResponse, Remedy, Status
from core.trace import Samples

Pair = tuple[Inspection, MeasuredResponse]
_OF_FIXED_POLARITY = ("motor", "sensory", "repetitive", "four-site")  # Whose montage fixes the sign of a potential.


def _placed(rules: Sequence[MarkerRule], measured: MeasuredResponse) -> list[tuple[MarkerRule, float, float]]:
    """With the latency and the voltage of each."""
    markers = ((rule, measured.markers.get(rule.name)) for rule in rules)
    return [(r, m.latency_ms, m.amplitude_uv or 0.0) for r, m in markers if m and m.latency_ms is not None]


def _size_uv(seen: Inspection, measured: MeasuredResponse) -> float:
    levels_uv = [uv for *_, uv in _placed(waves_of(seen.rules)[0], measured)]
    return max(levels_uv) - min(levels_uv) if levels_uv else 0.0


def strongest(series: Sequence[Pair]) -> Pair:
    """The one by which a whole series is judged."""
    if series[0][0].is_compound:
        return max(series, key=lambda pair: _size_uv(*pair))
    return series[0]


def _has_fallen(earlier_uv: Samples, tail_uv: float) -> bool:
    """A tail has been larger for much of the time before, whereas a drifting baseline has not."""
    return bool(len(earlier_uv)) and quantile(np.abs(earlier_uv), 0.75) >= (1 + settings.TAIL_FALL) * abs(tail_uv)


def artifact_signs(seen: Inspection, measured: MeasuredResponse) -> Iterator[Sign]:
    if seen.study.protocol.stimulus.kind != "electrical":
        return
    trace, rules, opens_ms = seen.response.mean, waves_of(seen.rules)[0], seen.span_ms[0]
    placed, rest_uv = _placed(rules, measured), resting_level_uv(trace)
    if placed:
        rule, at_ms, _ = min(placed, key=lambda own: own[1])
        at_ms -= 0 if rule.kind == "onset" else 2 * reach_ms(rule, rules)
        near = trace.samples[trace.between(at_ms, max(2 * at_ms, *(ms for _, ms, _ in placed)))]
        size_uv = _size_uv(seen, measured) if len(placed) > 1 else float(near.max() - near.min()) if len(near) else 0.0
        most_uv = max(settings.TAIL_SHARE * size_uv, seen.smallest_uv)
    else:
        at_ms, most_uv = opens_ms + seen.artifact_ms, settings.TAIL_OVER_SMALLEST * seen.smallest_uv
    at_ms = max(at_ms, opens_ms)
    if (tail_uv := voltage_at(trace, at_ms)) is None or abs(tail_uv - rest_uv) <= most_uv:
        return
    earlier = trace.samples[trace.between(seen.artifact_ms / 2, at_ms)]
    is_displaced = seen.is_compound and trace.start_ms < AT_REST_UNTIL_MS  # Its baseline does not drift so fast.
    if is_displaced or _has_fallen(earlier - rest_uv, tail_uv - rest_uv):
        problem = f"the stimulus artifact {'runs into the' if placed else 'could hide a'} response."
        advice = "Dry the skin, put the ground between stimulator and electrodes, turn the anode, and record again."
        yield Sign(Fault.ARTIFACT, [seen.response], problem, advice, markers=tuple(rule.name for rule in rules))


def is_inverted(seen: Inspection, measured: MeasuredResponse) -> bool:
    if measured.status is not Status.PRESENT and not _placed(seen.rules, measured):
        return False  # What is left is drift, which has no right way up.
    if not seen.is_compound:
        return looks_inverted(seen.response.replicates, seen.rules, seen.delay_ms)
    placed = _placed(waves_of(seen.rules)[0], measured)
    peaks = [(rule, uv) for rule, _, uv in placed if rule.kind in ("positive", "negative")]
    if seen.study.protocol.modality not in _OF_FIXED_POLARITY or not peaks or placed[0][0].kind != "onset":
        return False
    rule, peak_uv = peaks[0]
    if not any(own.obligate for own in seen.rules) and seen.study.protocol.modality == "motor":
        return False  # A search for an anomaly, whose response may come from a distant muscle.
    return measured.status is Status.PRESENT and (peak_uv > placed[0][2]) != (rule.kind == "positive")


def _channel(seen: Inspection) -> Channel:
    name = seen.study.protocol.place_of(seen.response.key)[1]
    return next((channel for channel in seen.study.protocol.channels if channel.name == name), Channel(name=name))


def _spans_the_sides(channel: Channel) -> bool:
    """Such as CPc against CPi, which stimulating the other side turns over."""
    return channel.active[:-1] == channel.reference[:-1] and {channel.active[-1:], channel.reference[-1:]} == {"c", "i"}


def _sides_swapped(pairs: Sequence[Pair], problem: str) -> Sign:
    advice = "Check which side was stimulated, and whether the left and right leads are swapped."
    return Sign(Fault.SIDES_SWAPPED, [seen.response for seen, _ in pairs], problem, advice)


def polarity_signs(side: Sequence[Sequence[Pair]], suspects: Sequence[Sequence[Pair]]) -> Iterator[Sign]:
    """`side` holds the series of one side, and `suspects` those of them that look inverted."""
    spanning = [series for series in side if _spans_the_sides(_channel(series[0][0]))]
    if len(spanning) > 1 and list(suspects) == spanning:
        problem = "each channel that compares left with right is upside down."
        yield _sides_swapped([pair for series in side for pair in series], problem)
        return
    for series in suspects:
        responses = [seen.response for seen, _ in series]
        advice = "If the active and reference leads are swapped, invert it."
        if series[0][0].is_compound:
            advice += " If not, move the active electrode."
        traces = tuple(run.id for response in responses for run in response.replicates)
        yield Sign(
            Fault.POLARITY, responses, "the response looks upside down.", advice, remedy=Remedy.INVERT, traces=traces
        )


def _other_ear(own: Pair, other: Pair) -> Iterator[Sign]:
    """Wave I is seen only at the stimulated ear."""
    (near, _), (far, _) = own, other
    first = min(near.rules, key=lambda rule: rule.expected_ms)
    if (_channel(near).reference, _channel(far).reference) != ("Ai", "Ac") or first is leading_rule(near.rules):
        return
    reach, at_ms = reach_ms(first, near.rules), first.expected_ms + near.delay_ms
    (near_uv, _), (far_uv, noise_uv) = (
        clear_swing_uv(seen.response.replicates, at_ms - reach, at_ms + 2 * reach) for seen in (near, far)
    )
    if far_uv > max(settings.OTHER_EAR_WAVE * near_uv, noise_uv, near.smallest_uv):
        yield _sides_swapped([own, other], f"wave {first.name} is larger at the ear that was not stimulated.")


def channel_signs(pairs: Sequence[Pair]) -> Iterator[Sign]:
    """Of the channels that recorded the same stimuli. Only those that the protocol names are known to be alike."""
    named = [pair for pair in pairs if pair[0].response.key.channel == _channel(pair[0]).name]
    for own, other in combinations([pair for pair in named if not pair[0].is_compound], 2):
        yield from _other_ear(own, other)
        for rule, one_ms, _ in _placed([rule for rule in own[0].rules if rule in other[0].rules], own[1]):
            markers = own[1].markers[rule.name], other[1].markers.get(rule.name)
            if (
                markers[1] is None
                or (other_ms := markers[1].latency_ms) is None
                or markers[1].unsure
                or markers[0].unsure
            ):
                continue
            if abs(one_ms - other_ms) > settings.CHANNELS_APART * rule.expected_ms:
                yield Sign(
                    Fault.CHANNELS_DISAGREE,
                    [own[0].response, other[0].response],
                    f"the channels disagree on {rule.name}, at {one_ms:.2f} and {other_ms:.2f} ms.",
                    "Put both markers on the same wave.",
                    markers=(rule.name,),
                    reading=f"{one_ms:.2f} {other_ms:.2f}",
                )


def _ordered_pairs(rules: Sequence[MarkerRule], *, compound: bool) -> Iterator[tuple[MarkerRule, MarkerRule]]:
    if not compound:
        yield from (pair for pair in combinations(sorted(rules, key=lambda r: r.expected_ms), 2))
        return
    waves = waves_of(rules)
    yield from pairwise(wave[0] for wave in waves)
    for first, *others in waves:
        yield from ((first, other) for other in others)
        # A dispersed potential may end after its trough, and some have their peaks in either order.
        if len(others) > 1 and others[0].expected_ms < others[1].expected_ms:
            yield from ((others[0], other) for other in others[1:])


def order_signs(seen: Inspection, measured: MeasuredResponse) -> Iterator[Sign]:
    times_ms = {rule.name: ms for rule, ms, _ in _placed(seen.rules, measured)}
    if list(times_ms.values()) == sorted(times_ms.values()):
        return
    for first, second in _ordered_pairs(seen.rules, compound=seen.is_compound):
        first_ms, second_ms = times_ms.get(first.name), times_ms.get(second.name)
        # The extreme of a potential on a sloping tail is rightly found at its very onset, or just before.
        is_chosen = not seen.is_compound or any(m.by_person for m in measured.markers.values())
        if is_chosen and first_ms is not None and second_ms is not None and first_ms > second_ms:
            yield Sign(
                Fault.MARKER_ORDER,
                [seen.response],
                f"the marker {second.name} stands before {first.name}.",
                "Move one of them.",
                markers=(first.name, second.name),
                reading=f"{first_ms:.2f} {second_ms:.2f}",
            )
