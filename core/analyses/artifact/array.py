"""A study's traces as an array along a nerve, with everything about them that the user should hear."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.analyses.artifact.cleaned import cleaned_trace, uncleaned
from core.analyses.artifact.geometry import geometry_of
from core.analyses.artifact.spike import clipping_caution, find_spike
from core.analysis import Subject
from core.anatomy import array_positions
from core.errors import DawsonError, FieldError
from core.response import Response, on_common_times
from core.study import Study
from core.trace import Samples, Trace

_SPACING_TOLERANCE = 0.05
_BASELINE_SAMPLES = 5


@dataclass(frozen=True, eq=False)
class NerveArray:
    """Positions in order on one time base, each without its pre-stimulus level. One position is allowed."""

    names: tuple[str, ...]
    rows: Samples
    places_mm: Samples | None  # None if neither the names nor the settings give them.
    raw: Trace  # The middle position as it was recorded, over the time that all share.
    reference: Samples | None
    truth: Samples | None  # The response alone at the middle position.
    sources: tuple[Trace, ...]
    cautions: tuple[str, ...]

    @property
    def middle(self) -> int:
        return (len(self.names) - 1) // 2

    @cached_property
    def centre(self) -> Trace:
        return replace(self.raw, samples=self.rows[self.middle])

    @property
    def offsets_mm(self) -> Samples:
        """From the middle position."""
        if self.places_mm is None:
            raise FieldError(
                "spacing_mm",
                "The traces' names do not give their positions in mm; give the electrode spacing (spacing_mm).",
            )
        return np.asarray(self.places_mm - self.places_mm[self.middle])

    @property
    def spacing_mm(self) -> float:
        return float(np.mean(np.diff(self.offsets_mm)))

    @property
    def uneven_spacing(self) -> str:
        """Empty if the positions are evenly spaced."""
        gaps = np.diff(self.offsets_mm)
        usual = float(np.median(gaps))
        worst = int(np.argmax(np.abs(gaps - usual)))
        if abs(gaps[worst] - usual) <= _SPACING_TOLERANCE * usual:
            return ""
        return (
            f"The spacing is unequal: “{self.names[worst]}” and “{self.names[worst + 1]}” are "
            f"{gaps[worst]:g} mm apart against a usual {usual:g} mm"
        )

    def require_channels(self, fewest: int, method: str) -> None:
        if len(self.names) < fewest:
            raise DawsonError(
                f"Too few channels: the {method} needs at least {fewest} positions along the nerve and there "
                f"{'is' if len(self.names) == 1 else 'are'} {len(self.names)}; "
                "record more, or use blanking or tail subtraction."
            )

    def cleaned(self, samples: Samples, method: str, **parameters: float | str) -> Trace:
        return cleaned_trace(self.raw, samples, method, self.sources, **parameters)


def _strongest(traces: list[Trace]) -> list[Trace]:
    highest = max((trace.level for trace in traces if trace.level is not None), default=None)
    return [trace for trace in traces if trace.level in (None, highest)]


def _places(names: list[str], spacing_mm: float | None) -> tuple[list[float], Samples | None, list[str]]:
    """What to sort the electrodes by, their places in mm, and cautions."""
    distances = [distance for name in names if (distance := array_positions.distance_in(name)) is not None]
    if len(set(distances)) == len(names) > 1:
        named_mm = float(np.median(np.diff(sorted(distances))))
        if spacing_mm and abs(spacing_mm - named_mm) > _SPACING_TOLERANCE * named_mm:
            raise FieldError(
                "spacing_mm",
                f"The traces' names put them {named_mm:g} mm apart, not {spacing_mm:g} mm; "
                "leave the spacing (spacing_mm) empty or correct the names.",
            )
        return distances, np.array(distances), []
    numbers = [float(number) for name in names if (number := array_positions.number_in(name)) is not None]
    if len(set(numbers)) != len(names):
        unnumbered = ["The traces are not numbered, so their order is taken to be that along the nerve."]
        order = [float(place) for place in range(len(names))]
        return order, spacing_mm * np.array(order) if spacing_mm else None, unnumbered if spacing_mm else []
    step = np.diff(sorted(numbers)).min(initial=np.inf)
    return numbers, spacing_mm * np.array(numbers) / step if spacing_mm else None, []


def _mean(replicates: Sequence[Trace]) -> Trace:
    return Response(replicates[0].key, tuple(replicates)).mean


def _length_cautions(traces: Sequence[Trace], base: Trace) -> list[str]:
    cautions = []
    if len({float(f"{trace.rate_hz:.5g}") for trace in traces}) > 1:
        cautions.append(f"The channels have unequal sampling rates; all were brought to {base.rate_hz:.0f} Hz.")
    if any(base.start_ms - t.start_ms > t.step_ms or t.end_ms - base.end_ms > t.step_ms / 2 for t in traces):
        cautions.append(
            f"The channels have unequal lengths; only the {base.start_ms:.3g}–{base.end_ms:.3g} ms "
            "that all of them cover was used."
        )
    return cautions


def _truth(study: Study, given: Sequence[Trace], name: str, base: Trace) -> Samples | None:
    own = [
        trace for trace in given if array_positions.number_in(trace.label) in (None, array_positions.number_in(name))
    ]
    if own:
        return np.interp(base.times_ms, own[0].times_ms, own[0].samples)
    for dataset in reversed(study.datasets):
        same_stimulus = (dataset.side, dataset.details.get("level")) == (base.side, str(base.level))
        if dataset.kind == array_positions.TRUE_RESPONSE and same_stimulus and name in dataset.columns:
            return np.interp(base.times_ms, dataset.columns[array_positions.TIME_COLUMN], dataset.columns[name])
    return None


def recorded_traces(subject: Subject) -> list[Trace]:
    """The chosen traces that came from the patient."""
    traces = [t for t in uncleaned(subject.study, subject.traces) if not t.control and not array_positions.is_truth(t)]
    if not traces:
        raise DawsonError("There is no trace to clean; tick at least one response.")
    return traces


def array_of(subject: Subject, spacing_mm: float | None) -> NerveArray:
    """Of several stimulus levels at a position, the strongest."""
    traces = recorded_traces(subject)
    if len({trace.side for trace in traces} - {None}) > 1:
        raise DawsonError("These traces are from both sides; tick the responses of one side at a time.")
    references = _strongest([trace for trace in traces if array_positions.is_reference(trace)])
    if not (on_nerve := [trace for trace in traces if not array_positions.is_reference(trace)]):
        raise DawsonError("Only the off-nerve reference is chosen; tick the positions on the nerve too.")
    electrodes = {name: _strongest(own) for name, own in array_positions.by_electrode(on_nerve).items()}
    if spacing_mm is None and array_positions.distance_in(next(iter(electrodes))) is None:
        spacing_mm = geometry.spacing_mm if (geometry := geometry_of(subject.study.protocol)) else None
    keys, places_mm, cautions = _places(list(electrodes), spacing_mm)
    if len(levels := {own[0].level for own in electrodes.values()} - {None}) > 1:
        listed = ", ".join(f"{level:g}" for level in sorted(filter(None, levels)))
        cautions.append(f"The positions were recorded at unequal stimulus levels ({listed}), so the artifact differs.")
    order = np.argsort(keys)
    if places_mm is not None and keys != sorted(keys):
        how = "in reversed order" if keys == sorted(keys, reverse=True) else "out of order"
        cautions.append(f"The channels were listed {how}; they have been sorted by their names.")
    names = [list(electrodes)[index] for index in order]
    means = [_mean(replicates) for replicates in (*(electrodes[name] for name in names), references) if replicates]
    base, rows = on_common_times(means)
    cautions += _length_cautions(means, base)
    cautions += clipping_caution(dict(zip((*names, array_positions.OFF_NERVE), means, strict=False)))
    middle = (len(names) - 1) // 2
    raw = means[middle]
    if (len(raw.samples), raw.start_ms, raw.rate_hz) != (len(base.samples), base.start_ms, base.rate_hz):
        raw = replace(
            raw, samples=rows[middle], rate_hz=base.rate_hz, start_ms=base.start_ms, halves=None, single_sweeps=None
        )
    spike = find_spike(raw)
    before = rows[:, base.times_ms < (spike.from_ms if spike else 0)]
    rows = rows - before.mean(axis=1, keepdims=True) if before.shape[1] >= _BASELINE_SAMPLES else rows
    given_truth = [trace for trace in subject.traces if array_positions.is_truth(trace)]
    return NerveArray(
        names=tuple(names),
        rows=rows[: len(names)],
        places_mm=None if places_mm is None else places_mm[order],
        raw=raw,
        reference=rows[-1] if references else None,
        truth=_truth(subject.study, given_truth, names[middle], raw),
        sources=(*electrodes[names[middle]], *(t for name in names for t in electrodes[name]), *references),
        cautions=tuple(cautions),
    )
