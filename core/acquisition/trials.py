"""Every trial at a site stays in the study. Which of them stands as the response is settled here.

None of these places markers: the caller follows with `propose_side`.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from core.acquisition.runs import by_run, refuse_mixing_simulated, run_label
from core.acquisition.series import CLIPPED
from core.caution import Caution
from core.measure.measure import measure
from core.measure.propose import propose
from core.measure.settings.checks import BEYOND_MAXIMAL, PLATEAU
from core.planning.sites import Site
from core.processing.operations import lineage
from core.study import Study
from core.trace import Side, Trace

Trial = Sequence[Trace]  # One shock, average or series, on all its channels.
# Details of a single shock: what was read from it as it arrived, and whether the operator threw it out.
LATENCY_MS, AMPLITUDE_UV, DISCARDED = "Latency (ms)", "Amplitude (µV)", "Discarded"
_M_WAVE_RISE_MS = 10.0  # Its negative peak comes within this time of its onset.


def trials_at(study: Study, side: Side | None, site: Site) -> list[list[Trace]]:
    """In the order of recording, a processed trace in place of its source."""
    own = [trace for trace in study.traces if site.holds(trace, side)]
    replaced = {source.id for trace in own if trace.derivation for source in lineage(study, trace)[1:]}
    return by_run(trace for trace in own if trace.included or trace.id not in replaced)


def is_single(trial: Trial) -> bool:
    return trial[0].acquisition.sweeps == 1 and trial[0].sequence is None and not trial[0].control


def may_stand(study: Study, site: Site, trial: Trial) -> bool:
    """A single shock only tries the intensity where the response needs an average or a series."""
    protocol, sweep = study.protocol, site.step.sweep or study.protocol.sweep
    return not is_single(trial) or protocol.modality == "sensory" or (sweep.count == 1 and not protocol.separate_sweeps)


def seeks_maximum(study: Study) -> bool:
    """Whether single shocks find the supramaximal intensity for a series."""
    return study.protocol.modality in ("f-wave", "repetitive")


def amplitude_uv(trial: Trial) -> float:
    return float(trial[0].acquisition.details.get(AMPLITUDE_UV, 0))


def _with_details(trial: Trial, details: dict[str, str]) -> list[Trace]:
    return [replace(t, acquisition=replace(t.acquisition, details=t.acquisition.details | details)) for t in trial]


def _with_reading(study: Study, trial: Trial) -> Trial:
    """Its first latency and its amplitude, so that trials can be listed and compared without marking them again."""
    alone = propose(replace(study, traces=(replace(trial[0], included=True),), markers=(), verdicts=()))
    values = measure(alone).responses[0].values
    details = {}
    for kind, name in (("latency", LATENCY_MS), ("amplitude", AMPLITUDE_UV)):
        value = next((values[r.name] for r in study.protocol.values if r.kind == kind and r.name in values), None)
        if value and value.number is not None:
            details[name] = f"{value.number * (1000 if value.unit == 'mV' else 1):.5g}"
    if study.protocol.modality == "f-wave" and LATENCY_MS in details:  # Its M-wave has an onset alone.
        onset_ms = float(details[LATENCY_MS])
        m_wave = trial[0].samples[trial[0].between(onset_ms, onset_ms + _M_WAVE_RISE_MS)]
        details.setdefault(AMPLITUDE_UV, f"{m_wave[0] - m_wave.min():.5g}")
    return _with_details(trial, details)


def _sound(trials: Sequence[Trial]) -> list[Trial]:
    singles = [trial for trial in trials if is_single(trial) and DISCARDED not in trial[0].acquisition.details]
    return [trial for trial in singles if CLIPPED not in trial[0].acquisition.details] or singles


def _on_plateau(trials: Sequence[Trial]) -> list[Trial]:
    largest_uv = max(map(amplitude_uv, trials), default=0)
    return [trial for trial in trials if amplitude_uv(trial) >= PLATEAU * largest_uv]


def best_of(trials: Sequence[Trial]) -> Trial | None:
    """Of the largest clean responses, the one to the strongest stimulus, and of those the latest."""
    return max(reversed(_on_plateau(_sound(trials))), key=lambda trial: trial[0].level or 0, default=None)


def growth_advice(trials: Sequence[Trial]) -> str:
    if not (sound := _sound(trials)):
        return ""
    if not any(map(amplitude_uv, sound)):
        return "No response yet."
    if not (levels := [trial[0].level for trial in _on_plateau(sound) if trial[0].level]):
        return "Enter your stimulator's intensity, so that each trial is kept with it."
    if max(levels) >= BEYOND_MAXIMAL * min(levels):
        return "Supramaximal: it has stopped growing."
    return "Not shown to be supramaximal. Raise the intensity by 20 %."


def _channels(trial: Trial) -> set[str]:
    return {trace.channel for trace in trial}


def _are_replicates(one: Trial, other: Trial) -> bool:
    def settings(trial: Trial) -> tuple[object, ...]:
        first, made = trial[0], trial[0].acquisition
        return first.level, made.low_cut_hz, made.high_cut_hz, made.pulse_ms, first.start_ms, len(first.samples)

    are_averages = not any(is_single(trial) or trial[0].sequence for trial in (one, other))
    return are_averages and settings(one) == settings(other)


def _rivals(study: Study, side: Side | None, site: Site, trial: Trial) -> list[list[Trace]]:
    """Another muscle at the same site is a response of its own. Pooled trials have no rival but themselves."""
    if study.protocol.pools_trials:
        return [other for other in trials_at(study, side, site) if other[0].id == trial[0].id]
    return [
        other for other in trials_at(study, side, site) if not other[0].control and _channels(other) & _channels(trial)
    ]


def with_standing(
    study: Study, side: Side | None, site: Site, chosen: Sequence[Trial], among: Sequence[Trial]
) -> Study:
    """`chosen` become the response, and the others of `among` are left out. Markers do not pass to another trial."""
    wanted = {trace.id for trial in chosen for trace in trial}
    before = [trace for trial in among for trace in trial if trace.included]
    study = study.with_traces(replace(trace, included=trace.id in wanted) for trial in among for trace in trial)
    if wanted.isdisjoint(trace.id for trace in before):
        stale = {trace.key for trace in before}
        markers = tuple(marker for marker in study.markers if marker.response not in stale)
        study = replace(study, markers=markers, verdicts=tuple(v for v in study.verdicts if v.response not in stale))
    place = f"{side or ''} {site.title}".strip().capitalize()
    study = study.without_cautions("clipping", place)
    if any(CLIPPED in trial[0].acquisition.details for trial in chosen):
        study = study.with_cautions(
            Caution(f"{place}: the amplifier clipped, so the amplitude is too low.", "clipping", place)
        )
    return study


def _is_settled(study: Study, side: Side | None, site: Site, standing: Sequence[Trial], new: Trial) -> bool:
    """Whether a person has accepted what stands: by keeping it, moving on from it, marking it or importing it."""
    keys = {trace.key for trial in standing for trace in trial}
    return bool(standing) and (
        study.step_record(site.code, side) is not None
        or any(marker.by_person and marker.response in keys for marker in study.markers)
        or any(trial[0].acquisition.source != new[0].acquisition.source for trial in standing)
    )


def _numbered_on(study: Study, site: Site, trial: Trial) -> Trial:
    """After all that the site has, whether left out or not, so that no number comes twice."""
    last = max((t.sequence or 0 for t in study.traces if site.holds(t, trial[0].side)), default=0)
    return [replace(trace, sequence=last + (trace.sequence or 1)) for trace in trial]


def with_trial(study: Study, site: Site, trial: Trial, of_this_stay: Collection[str] = ()) -> Study:
    """Add a trial. `of_this_stay` are the IDs recorded since coming to the site: only those are its replicates."""
    first, side = trial[0], trial[0].side
    refuse_mixing_simulated(study, simulated=first.acquisition.simulated)
    if study.protocol.pools_trials and not first.control:
        return study.with_traces(replace(t, label=run_label(t, "")) for t in _numbered_on(study, site, trial))
    earlier = [] if first.control else _rivals(study, side, site, trial)
    if is_single(trial) and (may_stand(study, site, trial) or seeks_maximum(study)):
        trial = _with_reading(study, trial)
    name = "stimulator off" if first.control else f"{'trial' if is_single(trial) else 'run'} {len(earlier) + 1}"
    trial = [replace(t, label=t.label or run_label(t, name), included=first.control) for t in trial]
    study, standing = study.with_traces(trial), [other for other in earlier if other[0].included]
    if first.control or not may_stand(study, site, trial):
        return study
    among = [*earlier, trial]
    is_replicate = bool(standing) and all(_are_replicates(other, trial) for other in standing)
    if _is_settled(study, side, site, standing, trial):
        joins = is_replicate and all(other[0].id in of_this_stay for other in standing)
        return with_standing(study, side, site, [*standing, trial], among) if joins else study
    if not is_single(trial):
        return with_standing(study, side, site, [*standing, trial] if is_replicate else [trial], among)
    if any(not is_single(other) for other in standing):
        return study
    return with_standing(study, side, site, [best_of(among) or trial], among)


def with_shown(study: Study, site: Site, trial: Trial, of_this_stay: Collection[str] = ()) -> Study:
    """That trial, with its replicates of this stay, in place of whatever stands."""
    among = _rivals(study, trial[0].side, site, trial)
    own = [other for other in among if other[0].id == trial[0].id]
    if trial[0].id in of_this_stay:
        fellows = (other for other in among if other[0].id in of_this_stay and _are_replicates(other, trial))
        own += [other for other in fellows if DISCARDED not in other[0].acquisition.details]
    return with_standing(study, trial[0].side, site, own, among)


def with_kept(study: Study, site: Site, trial: Trial, of_this_stay: Collection[str] = ()) -> Study:
    """A person's choice, which no later trial overrules."""
    return with_shown(study, site, trial, of_this_stay).with_step(site.record(trial[0].side))


def with_toggled(study: Study, site: Site, trial: Trial) -> Study:
    """Replicates and control runs are ticked one by one; any other trial replaces what stands."""
    side = trial[0].side
    if trial[0].control:
        return study.with_traces(replace(trace, included=not trace.included) for trace in trial)
    among = _rivals(study, side, site, trial)
    standing = [other for other in among if other[0].included and other[0].id != trial[0].id]
    if not trial[0].included:
        standing = [*(other for other in standing if _are_replicates(other, trial)), list(trial)]
    return with_standing(study, side, site, standing, among).with_step(site.record(side))


def with_discarded(study: Study, site: Site, trial: Trial) -> Study:
    """It stays stored, and can be ticked again. The best of the others takes its place."""
    side = trial[0].side
    study = study.with_traces(_with_details(trial, {DISCARDED: "by the operator"}))
    if trial[0].control or not trial[0].included:
        return with_toggled(study, site, trial) if trial[0].included else study
    among = _rivals(study, side, site, trial)
    standing: list[Trial] = [other for other in among if other[0].included and other[0].id != trial[0].id]
    if not standing and (best := best_of(among)) and may_stand(study, site, best):
        standing = [best]
    return with_standing(study, side, site, standing, among)
