"""What waveform analyses take from a study: responses as they were recorded, their noise, and names for values."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from core.acquisition import reaveraging
from core.analysis import Subject
from core.errors import DawsonError
from core.processing.operations import lineage
from core.response import Response, on_common_times, responses_of, sweep_weights
from core.results import Table, Tone, Value, number_text, side_tone
from core.study import Study
from core.trace import Side, Trace

RIPPLE_FILTER, TIME_WARP = "ripple filter", "time warp"  # Their output is never their input.
CORTICAL_PEAK = ("N20", "N19")  # One peak under its two names.
IPSILATERAL_WAVES = ("I", "III")
_LEADING_PEAKS = {"sep": CORTICAL_PEAK, "baep": IPSILATERAL_WAVES}
_MOST_COLUMNS = 4


def slug(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", text.casefold()))


@dataclass(frozen=True, eq=False)
class Named:
    """A response with what tells its values from those of the others: its side where that is enough."""

    response: Response
    title: str  # Empty for a lone response of no stated side.

    @property
    def tone(self) -> Tone:
        """Only one response of a side can have the side's colour."""
        side = self.response.key.side
        return side_tone(side) if self.title.casefold() == side else ""

    def value(
        self,
        name: str,
        label: str,
        value: float | str | None,
        unit: str = "",
        decimals: int | None = None,
        reason: str = "",
    ) -> dict[str, Value]:
        key = f"{name}_{slug(self.title)}" if self.title else name
        return {key: Value(value, unit, self.labelled(label), decimals, reason if value is None else "")}

    def labelled(self, label: str) -> str:
        return f"{self.title} · {label}" if self.title else label

    def says(self, sentence: str) -> str:
        return f"{self.title}: {sentence}" if self.title else sentence[:1].upper() + sentence[1:]


def named(responses: Sequence[Response]) -> list[Named]:
    """By as little as tells them apart, so that a value keeps its name from one visit to the next."""
    places = [((r.key.side or "").capitalize(), r.key.site, r.key.channel) for r in responses]
    for kept in ((0,), (0, 1), (0, 2), (0, 1, 2)):
        titles = [" ".join(filter(None, (place[n] for n in kept))) for place in places]
        if len(set(map(slug, titles))) == len(titles) and (len(titles) == 1 or all(titles)):
            return [Named(*pair) for pair in zip(responses, titles, strict=True)]
    slugs = [slug(response.label) for response in responses]
    return [
        Named(response, response.label if slugs.count(own) == 1 else f"{response.label} ({number})")
        for number, (response, own) in enumerate(zip(responses, slugs, strict=True), 1)
    ]


def probability_text(percent: float) -> str:
    """No Gaussian fitted to a cohort warrants a probability of 0 or 100 %."""
    return "< 0.1" if percent < 0.05 else "> 99.9" if percent >= 99.95 else number_text(percent, 1)


def side_by_side(values: Mapping[str, Value], sides: Sequence[Named]) -> Table:
    """A row a measure and a column a response. A value of no one response, such as a limit, fills its row."""
    rows: dict[str, dict[Named, str]] = {}
    longest_first = sorted(sides, key=lambda side: -len(side.title))
    for value in values.values():
        owners = [side for side in longest_first if side.title and value.label.startswith(side.labelled(""))][:1]
        label = value.label.removeprefix(owners[0].labelled("")) if owners else value.label
        text = probability_text(value.number) if value.number is not None and value.unit == "%" else value.text
        text += " ?" if value.doubtful else ""
        row = rows.setdefault(f"{label} ({value.unit})" if value.unit else label, {})
        row |= dict.fromkeys(owners or sides, text)
    titles = [side.title or "Value" for side in sides]
    note = "? rests on a doubtful marker or signal." if any(value.doubtful for value in values.values()) else ""
    if len(sides) > _MOST_COLUMNS:
        turned = [
            [title, *(row.get(side, "") for row in rows.values())] for title, side in zip(titles, sides, strict=True)
        ]
        return Table.of_text("", ("Response", *rows), turned, note)
    return Table.of_text(
        "", ("Measure", *titles), [[name, *(row.get(s, "") for s in sides)] for name, row in rows.items()], note
    )


def carrying(study: Study, markers: Collection[str] = ()) -> list[Response]:
    """The responses on which the protocol looks for one of the markers; all of them if it has none of these."""
    responses = [
        response
        for response in responses_of(study)
        if not any(t.derivation and t.derivation.operation in (RIPPLE_FILTER, TIME_WARP) for t in response.replicates)
    ]
    if not any(rule.name in markers for rule in study.protocol.markers):
        return responses
    return [r for r in responses if any(rule.name in markers for rule in study.protocol.markers_for(r.key))]


def response_on(study: Study, side: Side | None, peaks: tuple[str, ...] | None = None) -> Response | None:
    """A side's first response that carries one of the peaks; by default, the one that its modality is about."""
    wanted = _LEADING_PEAKS.get(study.protocol.modality, ()) if peaks is None else peaks
    return next((response for response in carrying(study, wanted) if response.key.side == side), None)


def narrowed(subject: Subject) -> Study:
    """The study with only the chosen traces included."""
    chosen = {trace.id for trace in subject.traces}
    return subject.study.with_traces(replace(t, included=t.id in chosen) for t in subject.study.traces)


def chosen_responses(subject: Subject, markers: Collection[str] = (), wanted: str = "response") -> list[Named]:
    if not (responses := carrying(narrowed(subject), markers)):
        raise DawsonError(f"There is no {wanted} among the chosen traces; include or tick one.")
    return named(responses)


def as_recorded(study: Study, response: Response) -> Response:
    """Without later filtering or smoothing, which would void any limit. An inversion is kept: it corrects the leads."""
    replicates = []
    for trace in response.replicates:
        chain = lineage(study, trace)
        while len(chain) > 1 and (made := chain[-2].derivation) and made.operation == reaveraging.OPERATION:
            chain.pop()  # A new average of the same sweeps is the better recording.
        raw = chain[-1]
        if sum(bool(t.derivation and t.derivation.operation == "invert") for t in chain[:-1]) % 2:
            halves = None if raw.halves is None else -raw.halves
            raw = replace(raw, samples=-raw.samples, halves=halves, single_sweeps=None)
        replicates.append(raw)
    return Response(response.key, tuple(replicates))


def control_runs(study: Study, response: Response) -> list[Trace]:
    """Stimulator-off or shorted-input runs of the same site and channel; those of the same side if there are any."""
    key = response.key
    runs = [
        trace
        for trace in study.included_traces
        if trace.control and trace.site in ("", key.site) and trace.channel in ("", key.channel)
    ]
    return [trace for trace in runs if trace.side == key.side] or runs


def noise_of(study: Study, response: Response) -> Trace | None:
    """A trace as noisy as the response's mean but without the response; None if nothing tells."""
    replicates = response.replicates
    differences = [
        replace(trace, samples=(trace.halves[0] - trace.halves[1]) / 2, halves=None, single_sweeps=None)
        for trace in replicates
        if trace.halves is not None
    ]
    weights = sweep_weights(replicates)
    if len(differences) == len(replicates):
        base, rows = on_common_times(differences)
        return replace(base, samples=weights @ rows)
    if len(replicates) > 1:
        base, rows = on_common_times(replicates)
        even, odd = float(weights[::2].sum()), float(weights[1::2].sum())
        apart = weights[::2] @ rows[::2] / even - weights[1::2] @ rows[1::2] / odd
        return replace(base, samples=apart * (even * odd) ** 0.5)
    if runs := control_runs(study, response):
        sweeps, own = runs[0].acquisition.sweeps, replicates[0].acquisition.sweeps
        scale = (sweeps / own) ** 0.5 if sweeps and own else 1.0
        return replace(runs[0], samples=runs[0].samples * scale, halves=None, single_sweeps=None)
    return None
