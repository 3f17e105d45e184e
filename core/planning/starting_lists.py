"""The tests with which a question is usually begun."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from core.errors import FieldError
from core.examination import Examination, PlannedTest
from core.protocol import Protocol
from core.trace import Side, new_id


@dataclass(frozen=True, kw_only=True)
class ListedTest:
    protocol: str
    sides: Literal["both", "affected", "other"] = "both"


@dataclass(frozen=True, kw_only=True)
class StartingList:
    title: str
    question: str = ""
    source: str = ""
    aliases: tuple[str, ...] = ()
    by_limb: bool = True  # One side is finished before the other is begun; otherwise test by test.
    tests: tuple[ListedTest, ...] = ()

    def __post_init__(self) -> None:
        if not self.title.strip():
            raise FieldError("title", "a test list needs a title")


def planned(chosen: StartingList, protocols: Mapping[str, Protocol], sides: Sequence[Side]) -> tuple[PlannedTest, ...]:
    """`sides` are those to examine, the affected one first. A protocol that the laboratory lacks is passed over."""
    tests = []
    for listed in chosen.tests:
        if (protocol := protocols.get(listed.protocol)) is None:
            continue
        wanted = {"both": sides, "affected": sides[:1], "other": [sides[0].opposite]}[listed.sides]
        uid = new_id()
        tests += [PlannedTest.of(protocol, side, uid) for side in (wanted if protocol.has_sides else [None])]
    if chosen.by_limb:
        # The needle comes last: conduction on both sides tells which muscles it needs.
        tests.sort(key=lambda test: (protocols[test.protocol].modality == "emg", test.side is sides[0].opposite))
    return tuple(tests)


def planned_again(earlier: Examination) -> tuple[PlannedTest, ...]:
    """The tests of last time, with nothing recorded."""
    uids = {test.study_uid: new_id() for test in earlier.tests}
    return tuple(replace(test, study_uid=uids[test.study_uid], skipped_because="") for test in earlier.tests)


def list_from(examination: Examination, title: str) -> StartingList:
    first = next((test.side for test in examination.tests if test.side), None)
    by_study: dict[str, list[PlannedTest]] = {}
    for test in examination.tests:
        by_study.setdefault(test.study_uid, []).append(test)
    listed = []
    for test, *other_sides in by_study.values():
        if other_sides or test.side is None:
            listed.append(ListedTest(protocol=test.protocol))
        else:
            listed.append(ListedTest(protocol=test.protocol, sides="affected" if test.side is first else "other"))
    by_limb = not all(test.heading for test in examination.tests)
    return StartingList(title=title, question=examination.question, by_limb=by_limb, tests=tuple(listed))
