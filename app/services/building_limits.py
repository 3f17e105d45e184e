"""Gathering normal subjects, from stored studies or a table, to build a reference set from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import TYPE_CHECKING

from core.analysis import Progress, no_progress
from core.errors import DawsonError
from core.measure.measure import measure, unit_of
from core.patient import Patient
from core.protocol import Protocol
from core.reference.building import Normal, Normals, Recipe, build_limits, limits_without, method_text
from core.reference.checking import JudgedSide, flags_table, judged_sides
from core.reference.choosing import DISTANCE_TOLERANCE_MM, unit_factor
from core.reference.judging import circumstances_of
from core.reference.sets import ReferenceSet, Span
from core.results import Result
from core.study import Study
from storage.tables.cells import key

if TYPE_CHECKING:
    from app.records.clinic import Clinic


@dataclass(frozen=True, eq=False, kw_only=True)
class Gathered:
    protocol: Protocol
    measured: tuple[Normals, ...]
    origin: str
    cautions: tuple[str, ...] = ()
    simulated: bool = False
    levels_db: Span | None = None
    polarity: str = ""


def value_labels(protocol: Protocol) -> dict[str, str]:
    """The values that a limit can be set for."""
    return {rule.name: rule.label or rule.name for rule in protocol.values if not rule.series}


def value_meant(protocol: Protocol, heading: str) -> str:
    """The protocol's value for a table's heading; empty if none fits."""
    aliases = {marker.name: marker.aliases for marker in protocol.markers}
    for name, label in value_labels(protocol).items():
        if key(heading) in map(key, (name, label, *aliases.get(name, ()))):
            return name
    return ""


def from_table(protocol: Protocol, columns: Sequence[Normals], names: Sequence[str], file_name: str) -> Gathered:
    """`names` gives each column's value in the protocol, or is empty for a column to leave out."""
    labels, measured, assumed = value_labels(protocol), [], set()
    for column, name in ((column, name) for column, name in zip(columns, names, strict=True) if name):
        if names.count(name) > 1:
            raise DawsonError(f"Two columns are taken as {labels[name]}; leave one out.")
        unit = unit_of(protocol, name)
        if (factor := unit_factor(column.unit, unit)) is None:
            raise DawsonError(f"“{column.label}” is in {column.unit}, but {labels[name]} is in {unit or 'no unit'}.")
        assumed |= {unit} if unit and not column.unit else set()
        normals = tuple(replace(normal, number=normal.number * factor) for normal in column.normals)
        measured.append(Normals(value=name, label=labels[name], unit=unit, normals=normals))
    if not measured:
        raise DawsonError(f"No column is a value of {protocol.title}; those are {', '.join(labels)}.")
    cautions = [f"The table gives no unit, so {' and '.join(sorted(assumed))} was assumed."] if assumed else []
    return Gathered(protocol=protocol, measured=tuple(measured), origin=file_name, cautions=tuple(cautions))


def from_studies(
    protocol: Protocol, owned: Sequence[tuple[Patient, Study]], progress: Progress = no_progress
) -> Gathered:
    """A person counts once, however many sides and visits they have. Doubtful values are left out."""
    if len({study.simulated for _, study in owned}) > 1:
        raise DawsonError("Simulated and real studies cannot go into one reference set.")
    labels, doubtful, lacking = value_labels(protocol), 0, 0
    normals: dict[str, list[tuple[Normal, float | None]]] = {name: [] for name in labels}
    for done, (patient, study) in enumerate(owned):
        progress(done / len(owned))
        for side in measure(study).sides:
            for name, own in ((name, own) for name, own in side.values.items() if name in labels):
                is_sound = not (own.doubtful or own.impossible or own.value.bound)
                doubtful += own.value.number is not None and not is_sound
                lacking += own.value.number is None
                if own.value.number is not None and is_sound:
                    given = circumstances_of(study, patient, side.side, own)
                    body = {"age_years": given.age_years, "height_cm": given.height_cm}
                    normal = Normal(number=own.value.number, person=str(patient.id), sex=patient.sex, **body)
                    normals[name].append((normal, given.distance_mm))
    cautions = [f"{doubtful} doubtful values were left out."] if doubtful else []
    cautions += [f"{lacking} values were absent or not measured, and do not count."] if lacking else []
    measured = []
    for name, pairs in normals.items():
        distances_mm = [mm for _, mm in pairs if mm is not None]
        is_latency = any(rule.name == name and rule.kind == "latency" for rule in protocol.values)
        usual_mm = median(distances_mm) if distances_mm and is_latency else None
        if usual_mm and max(abs(mm - usual_mm) for mm in distances_mm) > DISTANCE_TOLERANCE_MM:
            cautions.append(f"{labels[name]} was measured over different distances, which widens its limit.")
            usual_mm = None
        own_normals = tuple(normal for normal, _ in pairs)
        unit = unit_of(protocol, name)
        measured.append(Normals(value=name, label=labels[name], unit=unit, normals=own_normals, distance_mm=usual_mm))
    traces = [trace for _, study in owned for trace in study.included_traces if not trace.control]
    levels = [trace.level for trace in traces if trace.level is not None and trace.level_unit.startswith("dB")]
    polarities = {trace.acquisition.polarity for trace in traces}
    return Gathered(
        protocol=protocol,
        measured=tuple(measured),
        origin=f"{len(owned)} studies of this laboratory",
        cautions=tuple(cautions),
        simulated=any(study.simulated for _, study in owned),
        levels_db=(min(levels), max(levels) + 1) if levels and not protocol.stimulus.levels else None,
        polarity=polarities.pop() if len(polarities) == 1 else "",
    )


def build_set(gathered: Gathered, recipe: Recipe) -> tuple[ReferenceSet, Result]:
    limits, result = build_limits(gathered.measured, recipe)
    people = {limit.sex: max(other.count or 0 for other in limits if other.sex == limit.sex) for limit in limits}
    built = ReferenceSet(
        title=f"{gathered.protocol.title} (own)",
        protocols=(gathered.protocol.name,),
        source=gathered.origin,
        population=f"{sum(people.values())} people",
        technique=method_text(recipe),
        verification="own",
        simulated=gathered.simulated,
        levels_db=gathered.levels_db,
        polarity=gathered.polarity,
        limits=limits,
    )
    return built, replace(result, cautions=(*gathered.cautions, *result.cautions), source=f"From {gathered.origin}.")


Owned = tuple[Patient, Study]


def stored_studies(clinic: "Clinic", protocol: Protocol) -> list[Owned]:
    from app.records import studies

    return studies.load_many(clinic, [entry.id for entry in studies.of_protocol(clinic, protocol.name)], "Build limits")


def build_and_check(
    protocol: Protocol,
    normals: Sequence[Owned],
    others: Sequence[Owned],
    recipe: Recipe,
    progress: Progress = no_progress,
) -> tuple[ReferenceSet, Result]:
    """With how many of the normal people and of the others the limits flag. Nobody is in both groups."""
    gathered = from_studies(protocol, normals, lambda done: progress(0.3 * done))
    built, result = build_set(gathered, recipe)
    people = {patient.id for patient, _ in normals}
    others = [(p, study) for p, study in others if p.id not in people and study.simulated == gathered.simulated]
    own, theirs = list[JudgedSide](), list[JudgedSide]()
    for done, (patient, study) in enumerate((*normals, *others)):
        progress(0.3 + 0.7 * done / (len(normals) + len(others)))
        if patient.id in people:
            without = replace(built, limits=limits_without(str(patient.id), gathered.measured, recipe))
            own += judged_sides(patient, study, [without])
        else:
            theirs += judged_sides(patient, study, [built])
    table = flags_table(own, theirs, list(dict.fromkeys(limit.value for limit in built.limits)))
    return built, replace(result, tables=(*result.tables, table))
