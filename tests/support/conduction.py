"""Conduction studies with stated values, judged against the limits that ship."""

from datetime import date

import numpy as np

from app.services.protocols import protocol_named
from app.services.reviewing import review_of
from app.services.sections import with_sections
from core.examination import Examination
from core.patient import Patient, Sex
from core.review import Status
from core.study import Marker, SideConditions, Study, Verdict
from core.trace import Side, Trace
from tests.support.stated_values import wave


def adult(age=45, height_cm=165):
    born = date(date.today().year - age, 1, 1)
    return Patient(identifier="A", family_name="Test", birth_date=born, sex=Sex.MALE, height_cm=height_cm, weight_kg=70)


class Sketch:
    """A study whose responses are drawn, and marked by a person, as they are stated."""

    def __init__(self, name, side=Side.RIGHT):
        self.study, self.side, self._rng = Study(protocol=protocol_named(None, name)), side, np.random.default_rng(0)

    def _add(self, site, waves, markers, channel=0, **place):
        protocol = self.study.protocol
        rate_hz = 25_000 if protocol.modality == "sensory" else 5000
        times_ms = protocol.sweep.start_ms + np.arange(protocol.sweep.length_ms * rate_hz / 1000) * 1000 / rate_hz
        samples = sum(wave(times_ms, *each) for each in waves) + self._rng.normal(0, 0.01, len(times_ms))
        name = (protocol.step_for(site).channels or [c.name for c in protocol.channels])[channel]
        trace = Trace(
            samples=samples, rate_hz=rate_hz, start_ms=times_ms[0], side=self.side, site=site, channel=name, **place
        )
        status = Status.PRESENT if any(markers.values()) else Status.ABSENT
        self.study = self.study.with_traces([trace]).with_verdict(Verdict(trace.key, status, by_person=True))
        for marker, at_ms in markers.items():
            self.study = self.study.with_marker(Marker(trace.key, marker, at_ms, by_person=True))
        return self

    def compound(self, site, onset_ms, size_uv, mm=None, **place):
        duration_ms = 1.2 if self.study.protocol.modality == "sensory" else 6
        phases = {"onset": 0, "peak": 0.5, "end": 1, "trough": 1.5}
        markers = {name: onset_ms + phase * duration_ms if size_uv else None for name, phase in phases.items()}
        distances_mm = self.study.conditions_of(self.side).distances_mm | ({site: mm} if mm else {})
        self.study = self.study.with_conditions(
            SideConditions(side=self.side, distances_mm=distances_mm, temperature_c=33)
        )
        return self._add(site, [(onset_ms, size_uv, duration_ms)], markers, **place)

    def train(self, site, *sizes_mv):
        for number, size_mv in enumerate(sizes_mv, 1):
            self.compound(site, 3, 1000 * size_mv, sequence=number)
        return self

    def onsets(self, site="", channel=0, **onsets_ms):
        number = 1 + sum(t.site == site and t.side == self.side for t in self.study.traces)
        waves = [(at_ms or 0, 500 if at_ms else 0, 3) for at_ms in onsets_ms.values()]
        return self._add(site, waves, onsets_ms, channel, sequence=number)

    def other_side(self):
        self.side = self.side.opposite
        return self


def examined(*sketches, patient=None):
    patient = patient or adult()
    studies = [getattr(each, "study", each) for each in sketches]
    return with_sections(None, patient, Examination(), [(study, review_of(None, study, patient)) for study in studies])


def section(whole, name):
    return next((each for each in whole.sections if each.name == name), None)
