"""The muscles of a needle study, and edits to them. A clip bears its muscle's name as its channel."""

from collections.abc import Sequence
from dataclasses import replace

from core.analyses.emg.level_trigger import TRIGGER_DETAIL
from core.entries.needle import MotorUnit, MuscleScore, with_muscle
from core.errors import DawsonError
from core.study import Study
from core.trace import Side, Trace

SHOWN_DETAIL = "Shown from (ms)"  # What was on the screen when a clip was kept.
_MUSCLE_DETAIL = "Muscle"  # Of clips from several channels, whose names must differ.
_UNNAMED = "EMG"


def muscle_of(clip: Trace) -> str:
    return clip.acquisition.details.get(_MUSCLE_DETAIL) or clip.channel.strip() or _UNNAMED


def clips_of(study: Study, score: MuscleScore) -> list[Trace]:
    return [trace for trace in study.traces if (muscle_of(trace), trace.side) == score.key]


def clip_title(clip: Trace) -> str:
    lead = clip.channel.removeprefix(muscle_of(clip)).strip()
    made = clip.derivation.operation if clip.derivation else ""
    return " ".join(filter(None, (clip.site or "Recording", f"#{clip.sequence or 1}", lead, made)))


def muscles_of(study: Study) -> tuple[MuscleScore, ...]:
    """With a blank row for each muscle that has only clips."""
    scores = study.muscles
    for clip in study.traces:
        scores = with_muscle(scores, muscle_of(clip), clip.side)
    return scores


def with_scores(study: Study, *scores: MuscleScore) -> Study:
    """Each takes the place of its muscle's row, or is added."""
    merged = {score.key: score for score in (*muscles_of(study), *scores)}
    return replace(study, muscles=tuple(merged.values()), in_progress=False)  # A table has no last step.


def with_blank_rows(study: Study, names: Sequence[str], side: Side | None) -> Study:
    scores = muscles_of(study)
    for name in names:
        scores = with_muscle(scores, name, side)
    return replace(study, muscles=scores)


def without_muscle(study: Study, score: MuscleScore) -> Study:
    if clips_of(study, score):
        raise DawsonError(f"{score.muscle} has clips, so it stays. Untick them to leave them out of the report.")
    return replace(study, muscles=tuple(other for other in study.muscles if other.key != score.key))


def _filed(study: Study, clip: Trace, muscle: str, side: Side | None, site: str, lead: str) -> Trace:
    """Clips are numbered, since two are never replicates to be averaged."""
    channel = f"{muscle} {lead}".strip()
    alike = (
        t.sequence or 0
        for t in study.traces
        if t.id != clip.id and (t.side, t.site, t.channel) == (side, site, channel)
    )
    details = {name: text for name, text in clip.acquisition.details.items() if name != _MUSCLE_DETAIL}
    settings = replace(clip.acquisition, details=details | ({_MUSCLE_DETAIL: muscle} if lead else {}))
    clip = replace(
        clip, side=side, site=site, channel=channel, sequence=1 + max(alike, default=0), acquisition=settings
    )
    return replace(clip, label=f"{(side or '').capitalize()} {muscle} · {clip_title(clip)}".strip())


def with_clips(
    study: Study,
    traces: Sequence[Trace],
    score: MuscleScore,
    site: str,
    trigger_uv: float = 0,
    shown_ms: float | None = None,
) -> Study:
    """`traces` are the channels of one stretch."""
    noted = {TRIGGER_DETAIL: f"{trigger_uv:g}"} if trigger_uv else {}
    noted |= {} if shown_ms is None else {SHOWN_DETAIL: f"{shown_ms:.1f}"}
    for trace in traces:
        clip = replace(trace, acquisition=replace(trace.acquisition, details=trace.acquisition.details | noted))
        lead = trace.channel if len(traces) > 1 else ""
        study = study.with_traces([_filed(study, clip, score.muscle, score.side, site, lead)])
    return study


def with_clip_moved(study: Study, clip: Trace, muscle: str, side: Side | None, site: str) -> Study:
    """Its motor units go with it."""
    scores = with_muscle(muscles_of(study), muscle, side)
    moving = [unit for score in scores for unit in score.units if unit.clip == clip.id]

    def units_of(score: MuscleScore) -> tuple[MotorUnit, ...]:
        staying = tuple(unit for unit in score.units if unit.clip != clip.id)
        return (*staying, *moving) if score.key == (muscle, side) else staying

    if (muscle_of(clip), clip.side) != (muscle, side):
        scores = tuple(replace(score, units=units_of(score)) for score in scores)
    lead = clip.channel.removeprefix(muscle_of(clip)).strip()
    return replace(study.with_traces([_filed(study, clip, muscle, side, site, lead)]), muscles=scores)


def with_muscle_renamed(study: Study, score: MuscleScore, muscle: str, side: Side | None) -> Study:
    """With its scores, clips and units. Two rows are joined only if that overwrites no score."""
    if score.key == (muscle, side):
        return study
    study = with_scores(study)
    other = next((row for row in study.muscles if row.key == (muscle, side)), None)
    if other and not (_is_blank(other) or _is_blank(score)):
        raise DawsonError(f"{muscle} has been scored on this side already. Clear one of the two rows first.")
    standing = other if other and _is_blank(score) else score
    joined = replace(standing, muscle=muscle, side=side, units=(*(other.units if other else ()), *score.units))
    for clip in clips_of(study, score):
        lead = clip.channel.removeprefix(score.muscle).strip()
        study = study.with_traces([_filed(study, clip, muscle, side, clip.site, lead)])
    rows = (joined if row.key == score.key else row for row in study.muscles if row.key != joined.key)
    return replace(study, muscles=tuple(rows))


def _is_blank(score: MuscleScore) -> bool:
    return replace(score, units=(), simulated=False) == MuscleScore(muscle=score.muscle, side=score.side)


def counted_units(study: Study, score: MuscleScore) -> list[MotorUnit]:
    """Those that are ticked, of clips that are."""
    clips = {clip.id for clip in study.included_traces}
    return [unit for unit in score.units if unit.included and unit.clip in clips]
