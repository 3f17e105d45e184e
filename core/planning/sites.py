"""The places at which a test is recorded, one after another."""

from dataclasses import dataclass
from enum import StrEnum

from core.entries.needle import Pattern
from core.examination import PlannedTest
from core.protocol import Protocol
from core.protocol.recording import Step
from core.study import StepRecord, Study
from core.trace import Side, Trace

FINISHED = "finished"  # The code of a special test's last step.


@dataclass(frozen=True)
class Site:
    """A step of the protocol, or one level of its level series."""

    step: Step
    names: tuple[str, ...]  # That its traces bear: several for the classes of an oddball sequence.
    title: str
    level: float | None = None

    @property
    def code(self) -> str:
        return f"record:{self.title}" if self.title else "record"

    def holds(self, trace: Trace, side: Side | None) -> bool:
        return trace.side == side and trace.site in self.names and (trace.control or self.level in (None, trace.level))

    def record(self, side: Side | None) -> StepRecord:
        return StepRecord(step=self.title or "Record", code=self.code, side=side)

    def is_recorded(self, study: Study, side: Side | None) -> bool:
        return any(self.holds(trace, side) and not trace.control for trace in study.included_traces)


def sites_in(protocol: Protocol) -> list[Site]:
    sites: list[Site] = []
    for step in protocol.steps or (Step(),):
        if any(step.site in site.names for site in sites):
            continue
        stimulus = step.stimulus or protocol.stimulus
        if stimulus.classes:
            sites.append(Site(step, tuple(item.name for item in stimulus.classes), ""))
        elif stimulus.levels and not protocol.separate_sweeps:
            for level in dict.fromkeys(stimulus.levels):
                sites.append(Site(step, (step.site,), f"{step.site} {level:g} {stimulus.unit}".strip(), level))
        else:
            sites.append(Site(step, (step.site,), step.site))
    return sites


class Completion(StrEnum):
    OPEN = "open"
    BEGUN = "begun"
    DONE = "done"
    SKIPPED = "skipped"


def completion_of(test: PlannedTest, study: Study | None) -> Completion:
    if study is None or test.side not in study.sides:
        return Completion.SKIPPED if test.skipped_because else Completion.OPEN
    if study.files or study.locked or test.skipped_because:
        return Completion.DONE
    if own := [score for score in study.muscles if score.side == test.side]:
        scored = [score.pattern is not Pattern.NOT_EXAMINED for score in own]
        is_begun = any(scored) or any(trace.side == test.side for trace in study.traces)
        return Completion.DONE if all(scored) else Completion.BEGUN if is_begun else Completion.OPEN
    if study.protocol.wizard != "averaging":
        is_unfinished = study.in_progress and not study.step_record(FINISHED, test.side)
        return Completion.BEGUN if is_unfinished else Completion.DONE
    needed = (site for site in sites_in(study.protocol) if not site.step.optional)
    return Completion.DONE if all(site.is_recorded(study, test.side) for site in needed) else Completion.BEGUN
