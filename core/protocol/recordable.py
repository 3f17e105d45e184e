"""What a protocol needs if the averaging wizard is to record with it. One for imported files needs none of it."""

from collections.abc import Iterator

from core.errors import FieldError
from core.protocol import Protocol
from core.protocol.recording import Step

_SOUNDS = ("click", "tone", "oddball")


def _faults_of_step(protocol: Protocol, step: Step, place: str) -> Iterator[tuple[str, str]]:
    stimulus, sweep = step.stimulus or protocol.stimulus, step.sweep or protocol.sweep
    of_stimulus = f"{place if step.stimulus else ''}stimulus"
    of_sweep, sites = f"{place if step.sweep else ''}sweep", [each.site for each in protocol.steps]
    if stimulus.kind == "none":
        yield f"{of_stimulus}.kind", "averaging needs a stimulus"
    if stimulus.kind in _SOUNDS and not stimulus.unit.startswith("dB"):
        yield f"{of_stimulus}.unit", "unit must begin with dB for a sound"
    if stimulus.kind == "oddball" and len(stimulus.classes) < 2:
        yield f"{of_stimulus}.kind", "an oddball sequence needs at least two stimulus classes"
    for number, item in enumerate(stimulus.classes):
        if item.name not in sites:
            yield f"{of_stimulus}.classes[{number}].name", f"there is no step with the site “{item.name}”"
    if stimulus.rise_from and not protocol.separate_sweeps:
        yield f"{of_stimulus}.rise_from", "rise_from needs each sweep to be measured by itself"
    if sweep.arm_delay and not step.distance_label:
        yield f"{of_sweep}.arm_delay", "arm_delay needs a step with a distance to measure"
    for number, rule in enumerate(protocol.markers):
        outside = not sweep.start_ms < rule.expected_ms < sweep.start_ms + sweep.length_ms
        if outside and rule.site in ("", step.site) and not sweep.arm_delay:
            span = f"{sweep.start_ms:g} to {sweep.start_ms + sweep.length_ms:g} ms"
            yield f"markers[{number}].window_ms", f"the marker is expected outside the sweep, which runs from {span}"


def require_recordable(protocol: Protocol) -> None:
    if protocol.wizard != "averaging":
        return
    if not protocol.channels:
        raise FieldError("wizard", "recording needs at least one channel")
    for number, step in enumerate(protocol.steps or (Step(),)):
        for field, message in _faults_of_step(protocol, step, f"steps[{number}]."):
            raise FieldError(field, message)
