"""Gathering a muscle's motor units over several sites, and judging them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from core.analyses.emg.potentials import measures_of
from core.analyses.emg.unit_results import recording_cautions
from core.entries.needle import MotorUnit, MuscleScore
from core.needle.guidance import NEEDLE_DETAIL, WANTED_UNITS, OutlierLimits, Outliers, UnitLimits
from core.needle.muscles import counted_units
from core.results import counted
from core.study import Study


def with_units(score: MuscleScore, found: Sequence[MotorUnit]) -> MuscleScore:
    """A doubtful unit, or one that the muscle has already, is listed but not counted until it is ticked."""
    from core.analyses.emg.unit_finding import are_alike

    def is_new(unit: MotorUnit) -> bool:
        return not any(are_alike(unit, earlier) for earlier in score.units)

    listed = (replace(unit, included=unit.doubt is None and is_new(unit)) for unit in found)
    return replace(score, units=(*score.units, *listed))


def was_searched(score: MuscleScore, clip: str, from_ms: float, to_ms: float) -> bool:
    """Whether units have been taken from most of that stretch."""
    times_ms = [t for unit in score.units if unit.clip == clip for t in unit.discharges_ms if from_ms <= t <= to_ms]
    return bool(times_ms) and max(times_ms) - min(times_ms) > (to_ms - from_ms) / 2


def cautions_of(study: Study, units: Sequence[MotorUnit]) -> list[str]:
    clips = (trace for trace in study.traces if trace.id in {unit.clip for unit in units})
    return list(dict.fromkeys(text for clip in clips for text in recording_cautions(clip)))


@dataclass(frozen=True)
class Gathered:
    units: list[MotorUnit]
    cautions: list[str]
    limits: OutlierLimits | None  # None also where the recording is unfit for them.

    @classmethod
    def of(cls, study: Study, score: MuscleScore, limits: UnitLimits) -> "Gathered":
        units = counted_units(study, score)
        cautions = cautions_of(study, units)
        return cls(units, cautions, None if cautions else limits.of(score.muscle, study.details.get(NEEDLE_DETAIL, "")))

    @property
    def sites(self) -> int:
        return len({unit.clip for unit in self.units})

    @property
    def progress(self) -> str:
        count = len(self.units)
        units = counted(count, "unit") if count >= WANTED_UNITS else f"{count} of {WANTED_UNITS} units"
        return f"{units} from {counted(self.sites, 'site')}"

    @property
    def abnormalities(self) -> list[str]:
        """Three outliers are too many however few units there are."""
        if self.limits is None:
            return []
        measures, found = [measures_of(unit) for unit in self.units], []
        for name, unit, values, limits, decimals in (
            ("amplitudes", "µV", [m.amplitude_uv for m in measures], self.limits.amplitude_uv, 0),
            ("durations", "ms", [m.duration_ms for m in measures], self.limits.duration_ms, 1),
        ):
            outliers = Outliers.among(values, limits, decimals)
            if outliers.is_high:
                found.append(f"{outliers.above} {name} above {limits[1]:g} {unit}")
            if outliers.is_low:
                found.append(f"{outliers.below} {name} below {limits[0]:g} {unit}")
        return found

    @property
    def verdict(self) -> str:
        if self.limits is None:
            return "not judged" if self.cautions else "no reference"
        return "; ".join(self.abnormalities) or ("too few units" if len(self.units) < WANTED_UNITS else "at most two")
