"""Taking what was recorded under the wrong nerve into the test of the right one."""

from dataclasses import replace

from core.errors import DawsonError
from core.examination import Examination
from core.planning.plan import covering
from core.protocol import Protocol
from core.study import Study
from core.trace import ResponseKey, Side, Trace, new_id


def could_have_been(study: Study, protocol: Protocol) -> bool:
    is_alike = (protocol.modality, protocol.wizard) == (study.protocol.modality, study.protocol.wizard)
    return is_alike and protocol.name != study.protocol.name and bool(study.traces) and not study.datasets


def _only(study: Study, sides: set[Side | None]) -> Study:
    """Without its analyses, which were made for the other nerve or for both sides."""
    return replace(
        study,
        traces=tuple(trace for trace in study.traces if trace.side in sides),
        markers=tuple(marker for marker in study.markers if marker.response.side in sides),
        verdicts=tuple(verdict for verdict in study.verdicts if verdict.response.side in sides),
        conditions=tuple(conditions for conditions in study.conditions if conditions.side in sides),
        steps=tuple(step for step in study.steps if step.side in sides),
        analyses=(),
    )


def _renamed(study: Study, protocol: Protocol) -> Study:
    """Sites and channels go over in their order: the first site of one nerve becomes the first of the other."""
    sites = {old.site: new.site for old, new in zip(study.protocol.steps, protocol.steps, strict=False)}
    channels = {old.name: new.name for old, new in zip(study.protocol.channels, protocol.channels, strict=False)}
    own_sites = {step.site for step in study.protocol.steps}
    if spare := [trace.site for trace in study.traces if trace.site in own_sites and trace.site not in sites]:
        raise DawsonError(f"{protocol.brief_title} has no site to take the traces of “{spare[0]}”.")

    def key(old: ResponseKey) -> ResponseKey:
        return replace(old, site=sites.get(old.site, old.site), channel=channels.get(old.channel, old.channel))

    def trace(old: Trace) -> Trace:
        new, label = key(old.key), old.label
        for was, now in ((old.site, new.site), (old.channel, new.channel)):
            label = label.replace(was, now) if was else label
        return replace(old, site=new.site, channel=new.channel, label=label)

    return replace(
        study,
        protocol=protocol,
        traces=tuple(map(trace, study.traces)),
        markers=tuple(replace(marker, response=key(marker.response)) for marker in study.markers),
        verdicts=tuple(replace(verdict, response=key(verdict.response)) for verdict in study.verdicts),
        conditions=tuple(
            replace(each, distances_mm={sites.get(site, site): mm for site, mm in each.distances_mm.items()})
            for each in study.conditions
        ),
        steps=(),
        comparison=None,
        view=None,
        in_progress=False,
    )


def as_other_test(study: Study, side: Side | None, protocol: Protocol) -> tuple[Study | None, Study]:
    """What stays, and that side under the right protocol. With nothing left behind it is still the same study."""
    if not could_have_been(study, protocol) or side not in study.sides:
        raise DawsonError(f"These traces cannot have been {protocol.brief_title}.")
    moved = _renamed(_only(study, {side}), protocol)
    if not (others := set(study.sides) - {side}):
        return None, moved
    apart = replace(moved, uid=new_id(), id=None, revision=0, signature=None, findings="", interpretation="")
    return _only(study, others), replace(apart, text_basis=None)


def with_other_test(examination: Examination, studies: list[Study], moved: Study, *, was_whole: bool) -> Examination:
    """The wrong nerve is still to do, and the right one no longer is."""
    recorded = {(study.uid, side) for study in studies for side in study.sides}
    done, fresh_uid = {(moved.protocol.name, side) for side in moved.sides}, new_id()
    tests = [
        replace(test, study_uid=fresh_uid) if was_whole and test.study_uid == moved.uid else test
        for test in examination.tests
        if test.key in recorded or (test.protocol, test.side) not in done
    ]
    return covering(replace(examination, tests=tuple(tests)), studies)
