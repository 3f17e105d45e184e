"""A cohort of studies, and what is built from the waveforms of its groups."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from core.analyses.cohort.cases import Case, Cohort, Group
from core.analyses.cohort.features import Templates, feature_values, features_of
from core.analyses.common.answers import doubt_of
from core.analyses.common.provenance import Provenance, case_key, settings_of, settings_seen
from core.analyses.common.subject import CORTICAL_PEAK, as_recorded, carrying, response_on
from core.analyses.ripples.epoch import epoch_of, has_ripples
from core.analyses.standard_wave.building import build_standard_wave, tried_on
from core.analyses.standard_wave.template import StandardWave
from core.analyses.standard_wave.waves import Stretch, Wave, ripple_wave, stretch_of
from core.analyses.trees.reference import ERB_PEAK, TreeReference, build_tree_reference, mean_distances, trials_of
from core.analysis import Progress, no_progress
from core.dsp.spectra import Spectrum, decibels, group_average, periodogram
from core.errors import DawsonError
from core.measure.measure import measure
from core.patient import Patient
from core.protocol import Protocol
from core.response import Response, on_common_times
from core.results import Plot, Result, Series, Tone, date_text
from core.study import Study
from core.trace import Side

Made = TypeVar("Made")
Records = Sequence[tuple[Patient, Study]]
Finder = Callable[[Study, Side | None], Response | None]
_SHOWN_UP_TO_HZ = 3000
_MOST_PLACES = 6


@dataclass(frozen=True, eq=False)
class StudyCohort:
    cohort: Cohort
    protocol: Protocol
    records: Records
    sides: dict[str, tuple[Study, Side | None]]  # By the key of each case.


def _usable(templates: Templates, study: Study) -> Templates:
    """What was made from simulated studies measures no real one."""
    wave, reference = templates.standard_wave, templates.tree_reference
    is_real = not all(trace.acquisition.simulated for trace in study.included_traces)
    return Templates(
        None if wave and wave.provenance.simulated and is_real else wave,
        None if reference and reference.provenance.simulated and is_real else reference,
    )


def cohort_of(records: Records, templates: Templates, progress: Progress = no_progress) -> StudyCohort:
    """A case for each side of each study; all follow one protocol."""
    cases, sides, visits = [], {}, Counter(patient.identifier for patient, _ in records)
    for done, (patient, study) in enumerate(records):
        progress(done / len(records))
        which = f"(study {study.id})" if visits[patient.identifier] > 1 else ""
        for side, values in feature_values(study, patient, _usable(templates, study)).items():
            response = response_on(study, side)
            numbers = {name: value.number for name, value in values.items()}
            case = Case(
                key=case_key(study, side),
                label=" ".join(filter(None, (patient.identifier, side, which))),
                subject=patient.identifier,
                values={name: n for name, n in numbers.items() if n is not None and math.isfinite(n)},
                doubtful=frozenset(name for name, value in values.items() if value.doubtful),
                details=(patient.name, date_text(study.recorded_at), " ".join(patient.clinical_question.split())),
                simulated=study.simulated or patient.simulated,
                settings=settings_of(study, as_recorded(study, response)) if response else {},
            )
            cases.append(case)
            sides[case.key] = study, side
    if not cases:
        raise DawsonError("No finished study of this test has a response.")
    protocol = max((study for _, study in records), key=lambda study: study.recorded_at).protocol
    offered = features_of(protocol, templates)
    cohort = Cohort(
        origin=f"the stored studies of {protocol.title}",
        features=tuple(feature for feature in offered if any(case.has([feature]) for case in cases)),
        cases=tuple(sorted(cases, key=lambda case: case.label.casefold())),
        detail_names=("Patient", "Recorded", "Clinical question"),
        protocol=protocol.name,
        templates=templates,
    )
    return StudyCohort(cohort, protocol, records, sides)


@dataclass(frozen=True, eq=False)
class _Normals:
    labels: list[str]
    subjects: list[str]
    provenance: Provenance
    cautions: list[str]

    def with_cautions(self, account: Result) -> Result:
        return replace(account, cautions=(*self.cautions, *account.cautions))


def _responses(source: StudyCohort, group: Group, find: Finder) -> Iterator[tuple[Case, Study, Response | None]]:
    for case in source.cohort.members(group):
        study, side = source.sides[case.key]
        yield case, study, find(study, side)


def _normals(source: StudyCohort, find: Finder, read: Callable[[Study, Response], Made]) -> tuple[list[Made], _Normals]:
    """What `read` makes of each normal case; one that it refuses is left out with the reason."""
    made, cases, settings, cautions, doubted = [], [], [], [], []
    for case, study, response in _responses(source, Group.NORMAL, find):
        try:
            if response is None:
                raise DawsonError("It has no response at the site that is needed.")
            made.append(read(study, response))
        except DawsonError as error:
            cautions.append(f"{case.label} is left out. {error}")
        else:
            cases.append(case)
            settings.append(settings_of(study, as_recorded(study, response)))
            if doubt_of(measure(study), response):
                doubted.append(case.label)
    if cautions and not made:
        raise DawsonError(cautions[0])
    if doubted:
        some = ", ".join(doubted[:5]) + (f" and {len(doubted) - 5} more" if len(doubted) > 5 else "")
        cautions.append(f"Used although their recordings are in doubt: {some}. Check them, or leave them out.")
    provenance = replace(source.cohort.provenance(cases), settings=settings_seen(settings))
    return made, _Normals([case.label for case in cases], [case.subject for case in cases], provenance, cautions)


def _patients(source: StudyCohort, find: Finder, read: Callable[[Study, Response], Made]) -> list[Made]:
    """What `read` makes of the abnormal cases that it can read, and that are of the normals' world."""
    made, is_simulated = [], any(case.simulated for case in source.cohort.members(Group.NORMAL))
    for case, study, response in _responses(source, Group.ABNORMAL, find):
        if response and case.simulated == is_simulated:
            with suppress(DawsonError):
                made.append(read(study, response))
    return made


def _stretch_for(source: StudyCohort, from_ms: float | None, to_ms: float | None) -> Stretch:
    leading = [(study, response) for _, study, response in _responses(source, Group.NORMAL, response_on) if response]
    if not leading:
        raise DawsonError("The normal group is empty; put cases into it first.")
    stretch = stretch_of(leading, from_ms, to_ms)
    return stretch.smoothed_for(_normals(source, stretch.response_on, stretch.wave)[0])


def standard_wave_of(
    source: StudyCohort,
    progress: Progress = no_progress,
    *,
    whole: bool = False,
    from_ms: float | None = None,
    to_ms: float | None = None,
) -> tuple[StandardWave, Result]:
    """Of a median SEP's ripples, unless the whole response or a stretch of it is asked for; else of the response."""
    of_ripples = has_ripples(source.protocol) and not whole and from_ms is None and to_ms is None
    stretch = None if of_ripples else _stretch_for(source, from_ms, to_ms)
    find: Finder = stretch.response_on if stretch else partial(response_on, peaks=CORTICAL_PEAK)

    def read(study: Study, response: Response) -> Wave:
        return stretch.wave(study, response) if stretch else ripple_wave(epoch_of(study, response))

    waves, normals = _normals(source, find, read)
    template, account = build_standard_wave(
        waves,
        normals.labels,
        normals.subjects,
        normals.provenance,
        progress,
        stretch=stretch,
        negative_up=source.protocol.display.negative_up,
    )
    return tried_on(template, _patients(source, find, read)), normals.with_cautions(account)


def tree_reference_of(source: StudyCohort, progress: Progress = no_progress) -> tuple[TreeReference, Result]:
    find = partial(response_on, peaks=ERB_PEAK)
    limbs, normals = _normals(source, find, trials_of)
    reference, account = build_tree_reference(limbs, normals.labels, normals.subjects, normals.provenance, progress)
    distances = _patients(source, find, lambda study, r: mean_distances(reference.tree, trials_of(study, r))[1])
    return replace(reference, patient_edit_distances=tuple(distances)), normals.with_cautions(account)


def _spectrum(study: Study, response: Response) -> Spectrum:
    base, rows = on_common_times(as_recorded(study, response).replicates)
    after = rows[:, base.between(0, base.end_ms)]
    return periodogram(after if after.shape[1] > 2 else rows, base.rate_hz)


def group_spectra(source: StudyCohort, progress: Progress = no_progress) -> Result:
    """The average power spectrum of each group at each site, absolute and relative."""
    spectra: dict[str, dict[Group | None, list[Spectrum]]] = {}
    members = source.cohort.members()
    for done, case in enumerate(members):
        progress(done / len(members))
        study, side = source.sides[case.key]
        # Of a series, only the first response at each place counts, so that every case counts once.
        places = {study.protocol.place_of(r.key): r for r in reversed(carrying(study)) if r.key.side == side}
        for (site, channel), response in reversed(places.items()):
            if (spectrum := _spectrum(study, response)).total_uv2:
                spectra.setdefault(site or channel or "Response", {}).setdefault(case.group, []).append(spectrum)
    if not spectra:
        raise DawsonError("Both groups are empty; put cases into one first.")

    def curve(group: Group | None, own: list[Spectrum], relative: bool) -> Series:
        mean = group_average(own, relative=relative)
        shown = mean.frequencies_hz <= _SHOWN_UP_TO_HZ
        levels = 100 * mean.density / mean.density.sum() if relative else decibels(mean.density)
        tone: Tone = "accent" if group is Group.NORMAL else "flag"
        return Series(mean.frequencies_hz[shown], levels[shown], f"{str(group).capitalize()} ({len(own)})", tone=tone)

    plots = (
        Plot(
            f"{place}: {kind} power",
            "Frequency (Hz)",
            axis,
            tuple(curve(*pair, kind == "relative") for pair in groups.items()),
        )
        for place, groups in list(spectra.items())[:_MOST_PLACES]
        for kind, axis in (("absolute", "dB re 1 µV²/Hz"), ("relative", "% of the total power"))
    )
    return Result(
        title="Group spectra",
        plots=tuple(plots),
        cautions=tuple(source.cohort.provenance(members).mixture_cautions()),
        source="Spectra from the stimulus on, averaged over trials and then over cases (Ramakrishnan 1989, §5.3).",
    )
