"""Faults to put into a sound study. Each takes a strength from 0 to 1, and gives None where it does not apply."""

from dataclasses import replace

import numpy as np

from core.protocol.conduction import segments_of
from core.response import responses_of
from core.trace import new_id


def changed(trace, change):
    """`change` takes the samples of the trace, or those of its halves."""
    return replace(trace, samples=change(trace.samples), halves=None if trace.halves is None else change(trace.halves))


def _victims(study, rng):
    """The traces of one site and channel, with the time that is measured in them and their size there."""
    responses = [response for response in responses_of(study) if study.protocol.markers_for(response.key)]
    chosen = responses[rng.integers(len(responses))].key
    traces = [trace for trace in study.traces if trace.key.series == chosen.series]
    rules = study.protocol.markers_for(chosen)
    span_ms = min(rule.window_ms[0] for rule in rules), max(rule.window_ms[1] for rule in rules)
    return traces, span_ms, max(np.abs(trace.samples[trace.between(*span_ms)]).max() for trace in traces)


def _on_victims(study, traces, change):
    return study.with_traces(changed(trace, lambda values, t=trace: change(t, values)) for trace in traces)


def clipped(study, strength, rng):
    traces, _, size_uv = _victims(study, rng)
    rail_uv = (0.95 - 0.7 * strength) * size_uv
    return _on_victims(study, traces, lambda _, values: np.clip(values, -rail_uv, rail_uv))


def wrapped(study, strength, rng):
    traces, _, size_uv = _victims(study, rng)
    rail_uv = (0.95 - 0.5 * strength) * size_uv
    return _on_victims(study, traces, lambda _, values: (values + rail_uv) % (2 * rail_uv) - rail_uv)


def hummed(study, strength, rng):
    """From a twentieth of the response to twice its size. In one study of four it is locked to the stimulus."""
    traces, _, size_uv = _victims(study, rng)
    hz, third, hum_uv = rng.choice([50, 60]), rng.uniform(0, 0.4), size_uv * 0.05 * 40**strength
    phases = {trace.id: rng.uniform(0, 2 * np.pi) for trace in traces}
    if rng.random() < 0.25:
        phases = dict.fromkeys(phases, phases[traces[0].id])

    def change(trace, values):
        phase = 2 * np.pi * hz * trace.times_ms / 1000 + phases[trace.id]
        return values + hum_uv * (np.sin(phase) + third * np.sin(3 * phase))

    return _on_victims(study, traces, change)


def dropped(study, strength, rng):
    """Zeros, or the last value held, for 3 to 30 % of the time that is measured."""
    traces, (from_ms, to_ms), _ = _victims(study, rng)
    first_ms, holds = from_ms + rng.uniform(0, 0.5) * (to_ms - from_ms), rng.random() < 0.5

    def change(trace, values):
        lost, values = trace.between(first_ms, first_ms + (0.03 + 0.27 * strength) * (to_ms - from_ms)), values.copy()
        values[..., lost] = values[..., lost.start : lost.start + 1] if holds else 0
        return values

    return _on_victims(study, traces[-1:] if len(traces) < 3 else traces, change)


def with_artifact(study, strength, rng):
    """A tail of a tenth to five times the response where the search begins, which may overshoot."""
    if study.protocol.stimulus.kind != "electrical":
        return None
    traces, (from_ms, _), size_uv = _victims(study, rng)
    decay_ms, overshoot = from_ms * rng.uniform(0.4, 2.5), rng.choice([0, rng.uniform(1, 4)])
    tail_uv = rng.choice([-1, 1]) * size_uv * 0.1 * 50**strength * np.exp(from_ms / decay_ms)

    def change(trace, values):
        after_ms = np.maximum(trace.times_ms, 0)
        tail = np.exp(-after_ms / decay_ms) - overshoot * np.exp(-5 * after_ms / decay_ms)
        return values + tail_uv * tail * (trace.times_ms > 0)

    return _on_victims(study, traces, change)


def duplicated(study, strength, rng):
    """A run in the place of its fellow, or else a site in the place of another, with an offset and rounded."""
    traces, _, size_uv = _victims(study, rng)
    others = [t for t in study.traces if t is not traces[0] and len(t.samples) == len(traces[0].samples)]
    if not (others := [t for t in others if t.key == traces[0].key] or others):
        return None
    step_uv = 1e-4 * size_uv
    copy = changed(traces[0], lambda values: np.round(values / step_uv + 1000 * strength) * step_uv)
    return study.with_traces([replace(others[0], samples=copy.samples, halves=copy.halves)])


def with_changed_run(study, strength, rng):
    """One more run, 2 to 12 % of the measured time late."""
    traces, (from_ms, to_ms), _ = _victims(study, rng)
    if traces[0].halves is None:
        return None
    first = traces[0]
    late = round((0.02 + 0.1 * strength) * (to_ms - from_ms) / first.step_ms)
    after = first.between(from_ms, to_ms).start

    def delayed(values):
        return np.concatenate([values[..., :after], np.roll(values[..., after:], late, axis=-1)], axis=-1)

    return study.with_traces([replace(changed(first, delayed), id=new_id())])


def inverted(study, strength, rng):
    return _on_victims(study, _victims(study, rng)[0], lambda _, values: -values)


def _segment(study):
    segments = [own for own in segments_of(study.protocol) if "amplitude_drop" in own.names]
    return segments[0] if segments else None


def with_sites_swapped(study, strength, rng):
    if (segment := _segment(study)) is None:
        return None
    other = {segment.distal: segment.proximal, segment.proximal: segment.distal}
    return study.with_traces(replace(trace, site=other.get(trace.site, trace.site)) for trace in study.traces)


def submaximal(study, strength, rng):
    """At either end of a segment: a stimulus weaker than the other's, and 10 to 70 % less response."""
    if (segment := _segment(study)) is None:
        return None
    site, level = rng.choice([segment.distal, segment.proximal]), min(trace.level for trace in study.traces)
    weak = (changed(t, lambda values: values * (0.9 - 0.6 * strength)) for t in study.traces if t.site == site)
    return study.with_traces(replace(trace, level=round(level * (0.9 - 0.4 * strength), 1)) for trace in weak)


def with_slip_of_distance(study, strength, rng):
    conditions = study.conditions[0]
    if not conditions.distances_mm:
        return None
    site = rng.choice(list(conditions.distances_mm))
    slipped = {site: conditions.distances_mm[site] * (10 if strength > 0.5 else 0.1)}
    return study.with_conditions(replace(conditions, distances_mm=conditions.distances_mm | slipped))


FAULTS = (
    *(clipped, wrapped, hummed, dropped, with_artifact, duplicated, with_changed_run, inverted),
    *(with_sites_swapped, submaximal, with_slip_of_distance),
)
