"""An examination as the rules see it: nerves and sides, with a reading for whatever they ask."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from core.anatomy.limbs import WARM_C, limb_of
from core.anatomy.muscles import Anatomy
from core.conduction.anomalies import Hint, hints
from core.conduction.comparisons import Compared
from core.criteria.outcome import NextTest
from core.criteria.readings import Reading
from core.criteria.rules import Rules
from core.protocol import Protocol
from core.protocol.conduction import CONDUCTION, Segment, is_routine, segments_of, site_values, within_sentence
from core.results import Lack, Origin, Value
from core.review import Judgement, SideValue
from core.summary.examined import Examined, Tested
from core.summary.tables import measured_value
from core.trace import Side

_MIMIC = "an anastomosis could mimic this"
_WARM_UP = "warm the limb and repeat"


def nerve_of(protocol: Protocol) -> str:
    return protocol.nerve.casefold().replace("peroneal", "fibular")


@dataclass(frozen=True, eq=False)
class Test:
    """One side of one test, recorded or not."""

    name: str  # Of its protocol.
    title: str
    side: Side
    tested: Tested | None = None
    offered: bool = True  # The laboratory has its protocol.

    @property
    def label(self) -> str:
        return f"{self.side.capitalize()} {within_sentence(self.title)}"

    @property
    def protocol(self) -> Protocol | None:
        return self.tested.study.protocol if self.tested else None

    @property
    def nerve(self) -> str:
        return nerve_of(self.protocol) if self.protocol else ""

    def wanted(self, why: str = "") -> NextTest | None:
        if self.tested:
            return NextTest(self.name, self.side, f"{self.label}: {why}", study_uid=self.tested.study.uid)
        return NextTest(self.name, self.side, f"{self.label}: {why}" if why else self.label) if self.offered else None

    @property
    def temperature_c(self) -> float | None:
        return self.tested.study.conditions_of(self.side).temperature_c if self.tested else None

    @property
    def colder_c(self) -> float:
        limb, celsius = limb_of(self.nerve), self.temperature_c
        return 0.0 if limb is None or celsius is None else max(WARM_C[limb] - celsius, 0.0)

    def _remedy(self, measured: SideValue, judgement: Judgement) -> NextTest | None:
        why = "a value is implausible" if measured.impossible else measured.value.reason or measured.doubt_text
        return self.wanted(str(why) or (_WARM_UP if self.colder_c else judgement.caveat))

    def reading(self, label: str, measured: SideValue, judgement: Judgement) -> Reading:
        value, uid = measured.value, self.tested.study.uid if self.tested else ""
        traces = self.tested.study.included_traces if self.tested else ()
        if value.unit == "ms" and not all(t.acquisition.latency_calibrated for t in traces if t.side is self.side):
            value = replace(value, doubtful=True)
        return Reading(
            label=label,
            value=replace(value, value=None, reason="implausible") if measured.impossible else value,
            judgement=judgement,
            wanted=self._remedy(measured, judgement),
            origin=Origin(uid, self.side, measured.markers[-1] if measured.markers else None),
            is_size=value.unit.startswith(("mV", "µV")),
            colder_c=self.colder_c,
        )

    def __getitem__(self, name: str) -> Reading:
        if self.tested is None:
            return Reading.untested(self.label, self.wanted())
        rule = next((rule for rule in self.tested.study.protocol.values if rule.name == name), None)
        what = rule.label or name if rule else name.replace("_", " ")
        what = what if what[1:2].isdigit() else within_sentence(what)  # N20 keeps its capital.
        measured = measured_value(self.tested, self.side, name)
        if rule is None or measured is None:
            return Reading.untested(f"{self.label}, {what}", self.wanted("record the other sites") if rule else None)
        return self.reading(f"{self.label}, {what}", measured, self.tested.review.judgement(name, self.side))

    def worse_than_other_side(self, name: str) -> bool:
        """Beyond a limit between the sides, and the later or the smaller of the two."""
        judgements = self.tested.review.judgements if self.tested else ()
        if not any(j.flag for j in judgements if j.name == name and j.of != "value"):
            return False
        own, other = self[name], replace(self, side=self.side.opposite)[name]
        return own.number is not None and other.number is not None and (own.number < other.number) == own.is_size

    @cached_property
    def stretches(self) -> list["Stretch"]:
        return [Stretch(self, segment) for segment in segments_of(self.protocol)] if self.protocol else []


@dataclass(frozen=True, eq=False)
class Stretch:
    """The nerve between two sites of a motor test."""

    test: Test
    segment: Segment

    @property
    def is_entrapment_site(self) -> bool:
        return any(name.startswith("across_") for name in self.segment.names.values()) or self.reaches("palm")

    def reaches(self, site: str) -> bool:
        return any(site in own.casefold() for own in (self.segment.distal, self.segment.proximal))

    def amplitude_at(self, site: str) -> Reading:
        names = site_values(self.test.protocol, site) if self.test.protocol else {}
        return self.test[names.get("amplitude", "amplitude")]

    def __getitem__(self, quantity: str) -> Reading:
        """A response that is lost between the sites has dropped by all of it, unless the stimulus was too weak."""
        reading = self.test[self.segment.names.get(quantity, quantity)]
        if not reading.is_absent or self.amplitude_at(self.segment.distal).value.number is None:
            return reading
        value = Value(None, reason=Lack.INCONCLUSIVE, lack=Lack.INCONCLUSIVE)
        if quantity.endswith("drop"):
            value = Value(100.0, "%", decimals=0, doubtful=True)
        elif quantity != "dispersion":
            return reading
        return replace(reading, value=value, wanted=self.test.wanted("confirm that the proximal response is absent"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Case:
    examined: Examined
    rules: Rules
    anatomy: Anatomy
    protocols: Mapping[str, Protocol]  # Those that can be recorded.
    compared: Sequence[Compared] = ()

    @cached_property
    def comparisons(self) -> dict[tuple[str, Side], Reading]:
        """The values across tests. A response that is absent leaves a difference unknown."""
        readings = {}
        for each in self.compared:
            if side := each.side:
                test = self.named(each.tested.study.protocol.name, side)
                reading = test.reading(
                    f"{side.capitalize()} {within_sentence(each.rule.label)}", each.measured, each.judgement
                )
                if reading.is_absent:
                    reading = replace(reading, value=replace(reading.value, lack=Lack.INCONCLUSIVE))
                readings[each.name, side] = reading
        return readings

    @cached_property
    def _anastomoses(self) -> dict[tuple[str, Side | None], Hint]:
        """By the nerve in which each may mimic a block. The rare one counts only once it has been shown."""
        found = hints(self.examined)
        common = {("ulnar", h.side): h for h in found if h.code == "martin-gruber" and h.confirmed is not False}
        return common | {("median", h.side): h for h in found if h.code == "marinacci" and h.confirmed}

    @cached_property
    def recorded(self) -> Sequence[Test]:
        """Of a test that was repeated, the last counts. One without a side cannot."""
        tests = {}
        for tested in self.examined.tests:
            protocol = tested.study.protocol
            for side in tested.review.measurements.sides:
                if side.side and side.values:
                    tests[protocol.name, side.side] = Test(protocol.name, protocol.brief_title, side.side, tested)
        return list(tests.values())

    def named(self, name: str, side: Side) -> Test:
        found = next((test for test in self.recorded if (test.name, test.side) == (name, side)), None)
        protocol = self.protocols.get(name)
        return found or Test(name, protocol.brief_title if protocol else name, side, offered=protocol is not None)

    def of_modality(self, modality: str) -> list[Test]:
        """Without comparisons, inching and searches for an anomaly."""
        tests = ((test, test.protocol) for test in self.recorded)
        return [t for t, p in tests if p and p.modality == modality and (modality not in CONDUCTION or is_routine(p))]

    def test(self, modality: str, nerve: str, side: Side) -> Test:
        """The usual test of a nerve, or else a laboratory's own from the same muscle or skin."""
        usual = self.named(f"{modality}-{nerve}", side)
        if usual.tested or (protocol := self.protocols.get(usual.name)) is None:
            return usual
        channels = [channel.name for channel in protocol.channels]
        for test in self.of_modality(modality):
            own = [channel.name for channel in test.protocol.channels] if test.protocol else []
            if (test.nerve, test.side, own) == (nerve, side, channels):
                return test
        return usual

    def without_anastomosis(self, stretch: Stretch, reading: Reading) -> Reading:
        """A drop that an anastomosis may explain is doubtful, and one that it does explain says nothing."""
        hint = self._anastomoses.get((stretch.test.nerve, stretch.test.side))
        if hint is None or reading.value.number is None:
            return reading
        if hint.confirmed and stretch.reaches("wrist"):
            return replace(reading, value=Value(None, reason=f"{reading.value}, with an anastomosis"), wanted=None)
        settling = self.named(hint.settled_by, stretch.test.side)
        if hint.confirmed:
            return reading
        return replace(reading, mimic=_MIMIC, wanted=settling.wanted(_MIMIC))
