"""Markers and verdicts for averaged evoked potentials."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from core.measure.delay import delay_ms_of
from core.measure.detection.noise import noise_rows
from core.measure.detection.presence import Evidence, is_quiet, judge_average
from core.measure.detection.sequential import detection_window_ms
from core.measure.markers import level_series
from core.measure.markers.peaks import Placement, pick_peaks, reach_ms
from core.measure.settings import peaks as settings
from core.protocol.measuring import MarkerRule
from core.response import Response
from core.review import DOUBTFUL_BELOW, UNCONFIRMED, Status
from core.study import Marker, Study, Verdict
from core.trace import ResponseKey, Samples

_SOUNDS = ("click", "tone")


def leading_rule(rules: Sequence[MarkerRule]) -> MarkerRule | None:
    """The wave by which a response is known: its last obligate one."""
    return max(rules, key=lambda rule: (rule.obligate, rule.smallest_uv is not None, rule.expected_ms), default=None)


def general_evidence(study: Study, response: Response, noise: Samples) -> Evidence:
    from_ms, to_ms = detection_window_ms(study.protocol, response.key)
    delay_ms = delay_ms_of(study, response.key)
    window_ms = from_ms + delay_ms, to_ms + delay_ms
    if not study.protocol.markers_for(response.key):
        window_ms = settings.ARTIFACT_SHARE * response.mean.end_ms, response.mean.end_ms
    return judge_average(response, noise, window_ms, 2 if study.protocol.stimulus.kind == "electrical" else 1)


class _Marking:
    """The responses of one side. The study holds only what a person decided."""

    def __init__(self, study: Study, responses: Sequence[Response]) -> None:
        self._study, self._responses = study, responses
        self._rules = {r.key: study.protocol.markers_for(r.key) for r in responses}
        self._noise = {r.key: noise_rows(r) for r in responses}
        self._evidence = {r.key: general_evidence(study, r, self._noise[r.key]) for r in responses}
        self._tracked: dict[ResponseKey, Placement] = {}
        if study.protocol.stimulus.kind in _SOUNDS:
            for place in dict.fromkeys(r.key.series for r in responses):
                series = [r for r in responses if r.key.series == place and r.key.level is not None]
                if len(series) > 1:
                    self._follow(sorted(series, key=lambda response: -(response.key.level or 0)))

    def _automatic(self, key: ResponseKey) -> Verdict:
        lead = leading_rule(self._rules[key])
        return Verdict(key, *self._evidence[key].verdict(lead.smallest_uv if lead else None))

    def _verdict(self, key: ResponseKey) -> Verdict:
        return self._study.verdict(key) or self._automatic(key)

    def _follow(self, series: Sequence[Response]) -> None:
        study, rules = self._study, self._rules[series[0].key]
        if (rule := leading_rule(rules)) is None:
            return
        span_ms, delay_ms = reach_ms(rule, rules), delay_ms_of(study, series[0].key)
        fixed = {marker.response: marker.latency_ms for marker in study.markers if marker.name == rule.name}
        fixed = {verdict.response: None for verdict in study.verdicts if verdict.status is Status.ABSENT} | fixed

        def responding() -> set[ResponseKey]:
            return {r.key for r in series if self._verdict(r.key).status is Status.PRESENT}

        def track() -> dict[ResponseKey, Placement]:
            return level_series.track(series, self._noise, rule, span_ms, responding(), fixed, delay_ms)

        tracked = track()
        guide, levels_since = None, 0
        for response, following in zip(series, [*series[1:], None], strict=True):
            key, general = response.key, self._evidence[response.key]
            neighbour = guide or (following if general.p is None else None)
            at_ms = (
                tracked[neighbour.key].latency_ms if neighbour and levels_since < settings.MOST_LEVELS_APART else None
            )
            levels_since += guide is not None
            if neighbour and at_ms is not None and not general.significant:
                directed = level_series.judge_by_neighbour(
                    response, self._noise[key], neighbour, at_ms, rule, span_ms, delay_ms
                )
                if directed and general.p is None:
                    self._evidence[key] = replace(directed, obstacle="not replicated")
                elif directed:
                    text = f"{general.text}; {directed.text}"
                    better = directed if directed.significant or not general.worth_marking else general
                    self._evidence[key] = replace(general, p=better.p, alpha=better.alpha, text=text)
            if self._verdict(key).status is Status.PRESENT and tracked[key].latency_ms is not None:
                guide, levels_since = response, 0
        self._tracked |= track() if any(tracked[key].latency_ms is None for key in responding()) else tracked

    def _placements(self, response: Response, lateness_ms: float) -> dict[str, Placement]:
        study, key, rules = self._study, response.key, self._rules[response.key]
        fixed = {marker.name: marker.latency_ms for marker in study.markers if marker.response == key}
        lead, tracked = leading_rule(rules), self._tracked.get(key)
        if lead and tracked:
            if tracked.latency_ms is None and lead.name not in fixed:
                return {}
            fixed.setdefault(lead.name, tracked.latency_ms)
        picked = pick_peaks(response.mean, self._noise[key], rules, fixed, delay_ms_of(study, key), lateness_ms)
        if lead and tracked:
            picked = {
                name: replace(own, confidence=min(own.confidence, tracked.confidence)) for name, own in picked.items()
            }
        evidence = self._evidence[key]

        def shown_absent(rule: MarkerRule) -> bool:
            if not rule.obligate or rule.smallest_uv is None or evidence.noise_uv is None or evidence.obstacle:
                return False
            return is_quiet(evidence.noise_uv, rule.smallest_uv)

        return {r.name: picked[r.name] for r in rules if picked[r.name].latency_ms is not None or shown_absent(r)}

    def _markers(self, response: Response, verdict: Verdict, lateness_ms: float) -> list[Marker]:
        key, evidence = response.key, self._evidence[response.key]
        if verdict.status is Status.ABSENT:
            return [Marker(key, rule.name, None) for rule in self._rules[key]]
        replicated = len(self._noise[key]) > 0
        if verdict.status is Status.INCONCLUSIVE and replicated and not evidence.worth_marking:
            return []
        present = verdict.status is Status.PRESENT
        tested = evidence.p is not None or key in self._tracked
        ceiling = 1.0 if present else UNCONFIRMED if tested or verdict.by_person else settings.NOT_REPLICATED
        return [
            Marker(key, name, placement.latency_ms, confidence=round(placement.confidence * ceiling, 3))
            for name, placement in self._placements(response, lateness_ms).items()
            if present or placement.latency_ms is not None
        ]

    def results(self) -> Iterator[tuple[Verdict, list[Marker]]]:
        """From the periphery inward, since a volley that is late at one site is late at the next."""
        lateness_ms: dict[float | None, float] = {}

        def arrival_ms(response: Response) -> float:
            lead = leading_rule(self._rules[response.key])
            return lead.expected_ms if lead else 0.0

        for response in sorted(self._responses, key=arrival_ms):
            key, verdict = response.key, self._verdict(response.key)
            markers = self._markers(response, verdict, lateness_ms.get(key.level, 0.0))
            if self._rules[key] or self._evidence[key].p is not None:
                yield self._automatic(key), markers
            if self._study.protocol.stimulus.kind == "electrical" and (lead := leading_rule(self._rules[key])):
                found = self._study.marker(key, lead.name) or next((m for m in markers if m.name == lead.name), None)
                if found and found.latency_ms is not None and found.confidence >= DOUBTFUL_BELOW:
                    lateness_ms[key.level] = found.latency_ms - lead.expected_ms


def mark_evoked(study: Study, responses: Sequence[Response]) -> Iterator[tuple[Verdict, list[Marker]]]:
    return _Marking(study, responses).results()
