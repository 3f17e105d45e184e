"""The review that follows every edit, against the number of responses."""

from dataclasses import replace

import numpy as np

from app.services.protocols import protocol_named
from app.services.reviewing import review_of
from core.review import Status
from core.study import Marker, Study, Verdict
from core.trace import Side, Trace
from tests.benchmarks import Figure, best_in_turns


def _study(count):
    protocol, samples = protocol_named(None, "f-wave-median"), np.sin(np.arange(2000) / 50)
    place = {"side": Side.RIGHT, "site": "Wrist", "channel": "APB", "level": 30}
    traces = tuple(Trace(samples=samples, rate_hz=25_000, sequence=n + 1, **place) for n in range(count))
    markers = (Marker(t.key, rule.name, rule.expected_ms) for t in traces for rule in protocol.markers)
    verdicts = (Verdict(trace.key, Status.PRESENT) for trace in traces)
    return Study(protocol=protocol, traces=traces, markers=tuple(markers), verdicts=tuple(verdicts))


def _reviewing(count, times):
    study = _study(count)
    return lambda: [review_of(None, replace(study), None).findings for _ in range(times)]


def run():
    many_s, tenfold_s = best_in_turns(_reviewing(2000, 1), _reviewing(200, 10), 9)  # Turns of like length.
    few_s = tenfold_s / 10
    ratio = many_s / few_s
    measured, beside = f"{1000 * many_s:.0f} ms, {ratio:.1f} ×", f"200 responses: {1000 * few_s:.0f} ms"
    return [Figure("Review of 2,000 responses", measured, beside, "≤ 12 ×", ratio <= 12)]
