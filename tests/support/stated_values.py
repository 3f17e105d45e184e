"""An examination whose traces and markers give stated values, judged against stated limits."""

from dataclasses import replace

import numpy as np

from app.services import criteria
from app.services.sections import with_sections
from core.examination import Examination
from core.reference.judging import judge
from core.reference.sets import Limit, ReferenceSet
from core.review import Status
from core.study import Marker, SideConditions, Study, Verdict
from core.trace import Acquisition, Side, Trace
from storage.library.protocol_files import shipped_protocol

# Distal latency, velocity, amplitude and F latency.
MOTOR_LIMITS = {
    "median": (4.5, 49, 4.1, 31),
    "ulnar": (3.7, 52, 7.9, 32),
    "fibular": (6.5, 38, 1.3, 56),
    "tibial": (6.1, 39, 4.4, 56),
}
_RATE_HZ = 10_000


def wave(times_ms, onset_ms, size_uv, duration_ms):
    phase = np.clip((times_ms - onset_ms) / duration_ms, 0, 2)
    return -size_uv * np.sin(np.pi * phase) * np.where(phase < 1, 1, 0.5)


class Stated:
    def __init__(self, question="", **details):
        self.examination, self._reviewed = Examination(question=question, **details), {}
        self._rng = np.random.default_rng(1)

    def add(self, study, *limits):
        sets = [ReferenceSet(title="Stated", protocols=(study.protocol.name,), source="Test", limits=limits)]
        self._reviewed[study.protocol.name, study.sides] = study, judge(study, None, sets)
        return self

    def _recorded(self, name, side, responses, distances_mm, *, celsius=34, low_cut_hz=2, unsure=False):
        """`responses` are (site, onset, size, duration) and any later waves; a size of 0 is an absent one."""
        protocol = shipped_protocol(name)
        study, times_ms = Study(protocol=protocol), np.arange(-20, 480) * 1000 / _RATE_HZ
        for site, onset_ms, size_uv, duration_ms, *later in responses:
            samples = sum(wave(times_ms, *each) for each in [(onset_ms, size_uv, duration_ms), *later])
            trace = Trace(
                samples=samples + self._rng.normal(0, 0.05, len(times_ms)),
                rate_hz=_RATE_HZ,
                start_ms=times_ms[0],
                side=side,
                site=site,
                channel=protocol.channels[0].name,
                acquisition=Acquisition(low_cut_hz=low_cut_hz),
            )
            status = Status.PRESENT if size_uv else Status.ABSENT
            study = study.with_traces([trace]).with_verdict(Verdict(trace.key, status, by_person=True))
            for marker, phase in (("onset", 0), ("peak", 0.5), ("end", 1), ("trough", 1.5)):
                at_ms = onset_ms + phase * duration_ms if size_uv else None
                study = study.with_marker(Marker(trace.key, marker, at_ms, not unsure, 0.2))
        return study.with_conditions(SideConditions(side=side, distances_mm=distances_mm, temperature_c=celsius))

    def motor(self, nerve, side=Side.RIGHT, *, ms=None, mv=None, m_s=None, ratio=0.95, durations=(6, 6), **more):
        """What is not stated is normal. `ratio` is of the proximal to the distal amplitude."""
        most_ms, least_m_s, least_mv, _ = MOTOR_LIMITS[nerve]
        ms, mv, m_s = ms or most_ms - 1, least_mv + 3 if mv is None else mv, m_s or least_m_s + 8
        across_m_s, across_ratio, later = (
            more.pop("across_m_s", m_s),
            more.pop("across_ratio", 1),
            more.pop("later", ()),
        )
        sites = [step.site for step in shipped_protocol(f"motor-{nerve}").steps]
        onsets_ms, sizes = np.cumsum([ms, 200 / m_s, 100 / across_m_s]), np.cumprod([1000 * mv, ratio, across_ratio])
        responses = list(zip(sites, onsets_ms, sizes, (*durations, durations[1]), strict=False))
        responses[0] += tuple(later)
        study = self._recorded(
            f"motor-{nerve}", side, responses, dict(zip(sites, (80, 200, 100), strict=False)), **more
        )
        limits = [Limit(value="distal_latency", high=most_ms), Limit(value="velocity", low=least_m_s)]
        limits += [Limit(value="across_velocity", low=43), Limit(value="across_slowing", high=15)]
        return self.add(study, *limits, Limit(value="distal_amplitude", low=least_mv))

    def sensory(self, nerve, side=Side.RIGHT, *, ms=2.5, uv=25, **more):
        site = shipped_protocol(f"sensory-{nerve}").steps[0].site
        study = self._recorded(f"sensory-{nerve}", side, [(site, ms, uv, 1.4)], {site: 140}, **more)
        return self.add(study, Limit(value="peak_latency", high=4.0), Limit(value="amplitude", low=6))

    def f_waves(self, nerve, side=Side.RIGHT, *, ms=None, absent=False):
        protocol, most_ms = shipped_protocol(f"f-wave-{nerve}"), MOTOR_LIMITS[nerve][3]
        study, times_ms, ms = Study(protocol=protocol), np.arange(-20, 900) * 1000 / _RATE_HZ, ms or most_ms - 4
        for number in range(3):
            samples = wave(times_ms, 3.5, 6000, 5) + wave(times_ms, ms + number, 0 if absent else 300, 4)
            place = {"site": protocol.steps[0].site, "channel": protocol.channels[0].name, "sequence": number + 1}
            noise = self._rng.normal(0, 2, len(times_ms))
            trace = Trace(samples=samples + noise, rate_hz=_RATE_HZ, start_ms=times_ms[0], side=side, **place)
            study = study.with_traces([trace]).with_verdict(Verdict(trace.key, Status.PRESENT, by_person=True))
            for name, at_ms in (("M", 3.5), ("F", None if absent else ms + number)):
                study = study.with_marker(Marker(trace.key, name, at_ms, by_person=True))
        return self.add(study, Limit(value="f_minimum", high=most_ms))

    def normal_nerves(self):
        for nerve in MOTOR_LIMITS:
            self.motor(nerve).f_waves(nerve)
        return self

    def outcome(self, name, side=None, **details):
        examined = with_sections(None, None, replace(self.examination, **details), list(self._reviewed.values()))
        found = criteria.outcomes(None, None, examined)
        return next((o for o in found if o.rule.name == name and side in (None, o.side)), None)

    def results(self, *names):
        return tuple(self.outcome(name).result for name in names)
