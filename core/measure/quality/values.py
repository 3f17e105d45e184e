"""The signs that values show: sites in the wrong order, a stimulus too weak, and numbers that no body gives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from core.caution import Fault
from core.measure.quality.signs import Sign
from core.measure.settings import checks as settings
from core.measure.values.from_markers import Marked, from_markers, rule_named
from core.protocol.measuring import ValueRule
from core.response import Response
from core.review import Remedy, SideValue
from core.study import Study

_SIZES = ("amplitude", "area")
_PICKED_FROM_SERIES = ("minimum", "maximum", "mean", "first", "at_maximum")


def impossibility(study: Study, rule: ValueRule, measured: SideValue) -> str:
    """What to check, if no body gives this value."""
    number, unit = measured.value.number, measured.value.unit
    if number is None:
        return ""
    if unit == "m/s" and number > settings.FASTEST_M_S:
        return "Check the distance, which is in millimetres, and the onsets."
    largest_uv = settings.LARGEST_UV.get(study.protocol.modality, settings.LARGEST_OTHER_UV)
    if unit in ("µV", "mV") and number * (1000 if unit == "mV" else 1) > largest_uv:
        return "Check the unit and the gain."
    if rule.kind == "latency" and number <= 0:
        return "Check the marker, the stimulus time and the earphone delay."
    if rule.kind == "ratio" and study.protocol.modality == "recruitment" and number > settings.LARGEST_H_OVER_M:
        return "Raise the stimulus until the M-wave is maximal, and check the markers."
    return ""


@dataclass(frozen=True, eq=False)
class SideCheck:
    study: Study
    marked: Sequence[Marked]
    values: Mapping[str, SideValue]

    def _responses(self, measured: SideValue) -> list[Response]:
        by_key = {each.key: each.response for each in self.marked}
        return [by_key[key] for key in dict.fromkeys(key for key, _ in measured.markers) if key in by_key]

    def _sizes_on(self, response: Response) -> tuple[str, ...]:
        rules = (rule for rule in self.study.protocol.values if rule.kind in _SIZES and rule.name in self.values)
        return tuple(rule.name for rule in rules if self._responses(self.values[rule.name]) == [response])

    def _impossible(self, rule: ValueRule, measured: SideValue) -> Iterator[Sign]:
        if (advice := impossibility(self.study, rule, measured)) and (responses := self._responses(measured)):
            yield Sign(
                Fault.IMPLAUSIBLE,
                responses[-1:],
                f"{measured.value} is impossible for “{measured.value.label}”, and is not judged.",
                advice,
                markers=(),
                values=(rule.name,),
                remedy=Remedy.ENTER_DISTANCE if rule.kind == "velocity" else None,
                reading=measured.value.text,
            )

    def _distance(self, rule: ValueRule, measured: SideValue) -> Iterator[Sign]:
        """A slip of the unit, which spoils the velocity and whatever else needs that distance."""
        if not (responses := self._responses(measured)) or measured.value.number is None:
            return
        key, protocol = responses[-1].key, self.study.protocol
        step = protocol.step_for(key.site)
        if step is None or (given_mm := self.study.conditions_of(key.side).distances_mm.get(step.site)) is None:
            return
        if step.distance_mm:
            is_short = given_mm * settings.DISTANCE_FACTOR < step.distance_mm
            is_long = given_mm > step.distance_mm * settings.DISTANCE_FACTOR
        else:
            is_slow = rule.kind == "velocity" and measured.value.number < settings.SLOWEST_M_S
            is_short, is_long = is_slow and given_mm < settings.SHORTEST_SEGMENT_MM, False
        if is_short or (is_long and not impossibility(self.study, rule, measured)):
            question = f" Is it in centimetres, and so {10 * given_mm:g} mm?" if is_short else ""
            indices = (r.name for r in protocol.values if r.kind == "terminal_index" and r.operands[1][1] == rule.name)
            yield Sign(
                Fault.IMPLAUSIBLE,
                responses[-1:],
                f"a distance of {given_mm:g} mm is implausible.{question}",
                "Enter it in millimetres.",
                markers=(),
                values=(rule.name,) if rule.kind == "velocity" else tuple(indices),
                remedy=Remedy.ENTER_DISTANCE,
                reading=f"{given_mm:g}",
            )

    def _order(self, rule: ValueRule, measured: SideValue) -> Iterator[Sign]:
        """Of a value that runs from one response to another."""
        by_key = {each.key: each.measured for each in self.marked}
        if len(responses := self._responses(measured)) != 2 or len(measured.markers) != 2:
            return
        first, second = (by_key[key].markers.get(name) for key, name in measured.markers)
        if not (first and second) or first.latency_ms is None or second.latency_ms is None:
            return
        names, early_ms = tuple(name for _, name in measured.markers), first.latency_ms - second.latency_ms
        reading = f"{first.latency_ms:.2f} {second.latency_ms:.2f}"
        if rule.kind == "velocity" and early_ms > settings.SWAPPED_MS and not (first.unsure or second.unsure):
            problem = "the response from the farther site comes first, so the sites look swapped."
            traces = tuple(response.replicates[0].id for response in responses)
            advice = "Swap them, or correct the onsets."
            yield Sign(
                Fault.SITES_SWAPPED,
                responses,
                problem,
                advice,
                remedy=Remedy.SWAP_SITES,
                traces=traces,
                reading=reading,
            )
        elif early_ms >= 0:
            problem = f"the markers of “{measured.value.label}” are out of order."
            yield Sign(Fault.MARKER_ORDER, responses, problem, "Move one of them.", markers=names, reading=reading)

    def _drop(self, rule: ValueRule, measured: SideValue) -> Iterator[Sign]:
        distal = rule_named(self.study.protocol, rule.operands[0][1])
        drop, responses = measured.value.number, self._responses(measured)
        if drop is None or distal.kind != "amplitude" or len(responses) != 2 or measured.faults or measured.value.bound:
            return
        near, far = responses
        if -drop > settings.PROXIMAL_GAIN_PERCENT:
            yield Sign(
                Fault.PROXIMAL_LARGER,
                responses,
                f"the proximal response is {-drop:.0f} % larger than the distal one.",
                "Stimulate distally again, more strongly; then look for spread to another nerve or an anastomosis.",
                markers=(),
                values=self._sizes_on(near),
                reading=f"{drop:.0f}",
            )
        near_level, far_level, unit = near.key.level, far.key.level, far.mean.level_unit
        if drop > settings.LARGE_DROP_PERCENT and near_level and far_level and _charge(far) < _charge(near):
            yield Sign(
                Fault.SUBMAXIMAL,
                responses[::-1],
                f"a drop of {drop:.0f} % at a weaker stimulus ({far_level:g} against {near_level:g} {unit}):"
                " submaximal or block?",
                "Raise the proximal stimulus until the response stops growing.",
                markers=(),
                values=self._sizes_on(far),
                reading=f"{drop:.0f}",
            )

    def _plateau(self, rule: ValueRule, measured: SideValue) -> Iterator[Sign]:
        """Of a recruitment series, whose first amplitude is the M-wave's."""
        of_m_wave = next((own for own in self.study.protocol.values if own.series and own.kind == "amplitude"), None)
        if of_m_wave is None or rule.operands[0][1] != of_m_wave.name or not (largest := measured.value.number):
            return
        responses = self._responses(measured)
        series = [each for each in self.marked if each.key.level and each.key.series == responses[0].key.series]
        strongest = max((_charge(each.response) for each in series), default=0)
        weaker = [each for each in series if _charge(each.response) <= settings.PLATEAU * strongest]
        sizes = (from_markers(self.study, of_m_wave, [each]).value.number or 0 for each in weaker)
        if weaker and max(sizes) < settings.PLATEAU * largest:
            yield Sign(
                Fault.SUBMAXIMAL,
                responses,
                "the M-wave is not shown to have stopped growing, so Mmax may be too low.",
                "Record the series again to a higher intensity.",
                markers=(),
                values=(rule.name,),
                reading=measured.value.text,
            )

    def _runs_from_stimulus(self, rule: ValueRule) -> bool:
        if rule.kind in _PICKED_FROM_SERIES:
            rule = rule_named(self.study.protocol, rule.operands[0][1])
        return rule.kind == "latency" or (rule.kind == "velocity" and len(rule.of) == 1)

    def _untimed(self) -> Iterator[Sign]:
        """Intervals and sizes hold wherever time zero lies."""
        untimed = [m.response for m in self.marked if not _is_timed(m.response)]
        resting = {
            rule.name: own
            for rule in (self.study.protocol.values if untimed else ())
            if (measured := self.values.get(rule.name)) and measured.value.number is not None
            if self._runs_from_stimulus(rule) and (own := [r for r in self._responses(measured) if r in untimed])
        }
        if resting:
            yield Sign(
                Fault.UNTIMED,
                [response for response in untimed if any(response in own for own in resting.values())],
                "the latencies are right only if the sweep begins with the stimulus.",
                "Accept that, or set it under Traces → Stimulus time.",
                markers=(),
                values=tuple(resting),
            )

    def signs(self) -> Iterator[Sign]:
        yield from self._untimed()
        for rule in (rule for rule in self.study.protocol.values if rule.name in self.values):
            measured = self.values[rule.name]
            yield from self._impossible(rule, measured)
            if rule.kind in ("velocity", "latency"):
                yield from self._distance(rule, measured)
            if rule.kind in ("velocity", "interval"):
                yield from self._order(rule, measured)
            if rule.kind == "drop":
                yield from self._drop(rule, measured)
            if rule.kind == "maximum" and self.study.protocol.modality == "recruitment":
                yield from self._plateau(rule, measured)


def _charge(response: Response) -> float:
    """A wider pulse makes up for a lower current."""
    return (response.key.level or 0) * (response.mean.acquisition.pulse_ms or 1)


def _is_timed(response: Response) -> bool:
    return all(run.acquisition.stimulus_time_known for run in response.replicates)
