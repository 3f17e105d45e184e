"""Adding, skipping, moving, repeating and mirroring the tests of an examination."""

from collections.abc import Sequence
from dataclasses import replace

from core.anatomy.limbs import limb_name
from core.errors import DawsonError
from core.examination import Examination, PlannedTest
from core.protocol import Protocol
from core.study import Study
from core.trace import Side, new_id


def group_of(test: PlannedTest) -> str:
    return test.heading or limb_name(test.nerve, test.side)


def _inserted(examination: Examination, test: PlannedTest, after: PlannedTest | None = None) -> Examination:
    """After that test, or else after the last of its limb."""
    tests = list(examination.tests)
    before = [
        n for n, other in enumerate(tests) if (other.key == after.key if after else group_of(other) == group_of(test))
    ]
    tests.insert(before[-1] + 1 if before else len(tests), test)
    return replace(examination, tests=tuple(tests))


def covering(examination: Examination, studies: Sequence[Study]) -> Examination:
    """With a line for every side that was recorded. An imported study takes the place of a planned test."""
    stored = {study.uid: study for study in studies}
    for study in stored.values():
        for side in study.sides or (None,):
            if examination.test(study.uid, side) or (
                not study.sides and any(t.study_uid == study.uid for t in examination.tests)
            ):
                continue
            line = PlannedTest.of(study.protocol, side, study.uid)
            waiting = (t for t in examination.tests if t.study_uid not in stored)
            if planned := next((t for t in waiting if (t.protocol, t.side) == (line.protocol, side)), None):
                examination = with_replaced(examination, planned, line)
            else:
                examination = _inserted(examination, line)
    # A side that was never stated leaves its line behind once it is.
    stale = [
        t
        for t in examination.tests
        if t.side is None
        and t.study_uid in stored
        and stored[t.study_uid].sides
        and None not in stored[t.study_uid].sides
    ]
    return replace(examination, tests=tuple(test for test in examination.tests if test not in stale))


def with_replaced(examination: Examination, old: PlannedTest, new: PlannedTest | None) -> Examination:
    tests = (new if test.key == old.key else test for test in examination.tests)
    return replace(examination, tests=tuple(filter(None, tests)))


def with_added(
    examination: Examination, protocol: Protocol, sides: Sequence[Side | None]
) -> tuple[Examination, PlannedTest]:
    """Also returns the first new line. A side joins the study that has the other side alone."""
    sides = sides if protocol.has_sides else [None]
    taken = {test.study_uid for test in examination.tests if test.side in sides}
    lacking = (t.study_uid for t in examination.tests if t.protocol == protocol.name and t.study_uid not in taken)
    uid = next(lacking, new_id())
    added = [PlannedTest.of(protocol, side, uid) for side in sides]
    for test in added:
        examination = _inserted(examination, test)
    return examination, added[0]


def with_repeated(examination: Examination, test: PlannedTest) -> tuple[Examination, PlannedTest]:
    """As a study of its own, so that it is never mixed with the first."""
    again = replace(test, study_uid=new_id(), skipped_because="")
    return _inserted(examination, again, after=test), again


def with_mirrored(examination: Examination, test: PlannedTest) -> tuple[Examination, PlannedTest]:
    if test.side is None:
        raise DawsonError(f"{test.title} has no side.")
    if other := examination.test(test.study_uid, test.side.opposite):
        return examination, other
    other = replace(test, side=test.side.opposite, skipped_because="")
    return _inserted(examination, other), other


def with_moved(examination: Examination, test: PlannedTest, places: int) -> Examination:
    tests = list(examination.tests)
    place = [other.key for other in tests].index(test.key)
    tests.insert(min(max(place + places, 0), len(tests) - 1), tests.pop(place))
    return replace(examination, tests=tuple(tests))


def with_limb_temperature(study: Study, side: Side | None, examination: Examination) -> Study:
    """A test takes its limb's temperature as it is when it is recorded, and keeps it."""
    conditions = study.conditions_of(side)
    nerve = study.protocol.nerve or next((step.nerve for step in study.protocol.steps if step.nerve), "")
    celsius = examination.temperatures_c.get(limb_name(nerve, side))
    if celsius is None or conditions.temperature_c is not None:
        return study
    return study.with_conditions(replace(conditions, temperature_c=celsius))
