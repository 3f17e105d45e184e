"""For which studies each method is offered."""

from core.anatomy.array_positions import is_reference
from core.study import Study


def may_have_artifact(study: Study) -> bool:
    return bool(study.traces) and study.protocol.stimulus.kind in ("electrical", "none")


def may_be_array(study: Study) -> bool:
    return study.protocol.modality in ("array", "waveform") and bool(study.traces)


def has_reference(study: Study) -> bool:
    return may_have_artifact(study) and (study.protocol.modality == "array" or any(map(is_reference, study.traces)))


def has_several_levels(study: Study) -> bool:
    """At one electrode: the two sides' intensities nearly always differ."""
    stimuli = {(trace.side, trace.site, trace.channel, trace.level) for trace in study.traces if trace.level}
    return may_have_artifact(study) and len(stimuli) > len({stimulus[:3] for stimulus in stimuli})
