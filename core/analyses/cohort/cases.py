"""A cohort: cases with their features, some of them put into a normal and an abnormal group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from core.analyses.cohort.features import Templates
from core.analyses.common.feature import Feature
from core.analyses.common.provenance import Provenance, settings_seen
from core.errors import DawsonError
from core.statistics.training import TrainingSet
from core.trace import Samples


class Group(StrEnum):
    NORMAL = "normal"
    ABNORMAL = "abnormal"


@dataclass(frozen=True, kw_only=True)
class Case:
    """One ear or limb of a stored study, or one row of a table."""

    key: str
    label: str
    subject: str
    values: dict[str, float]  # A missing one is left out.
    doubtful: frozenset[str] = frozenset()  # Names of values.
    details: tuple[str, ...] = ()  # Under the cohort's `detail_names`.
    group: Group | None = None
    simulated: bool = False
    settings: dict[str, str] = field(default_factory=dict)

    def has(self, features: Sequence[Feature]) -> bool:
        return all(feature.name in self.values for feature in features)


def matrix_of(cases: Sequence[Case], features: Sequence[Feature]) -> Samples:
    rows = [[case.values[feature.name] for feature in features] for case in cases]
    return np.array(rows, dtype=np.float64).reshape(len(cases), len(features))


@dataclass(frozen=True, eq=False, kw_only=True)
class Cohort:
    origin: str  # A table's file name, or the title of the test.
    features: tuple[Feature, ...]
    cases: tuple[Case, ...]
    detail_names: tuple[str, ...] = ()
    protocol: str = ""  # Empty for a table.
    templates: Templates = field(default_factory=Templates)
    abnormal_name: str = "abnormal"
    cautions: tuple[str, ...] = ()

    def members(self, *groups: Group) -> list[Case]:
        """Of the groups named, or else of both."""
        return [case for case in self.cases if case.group in (groups or tuple(Group))]

    @property
    def simulated(self) -> bool:
        return any(case.simulated for case in self.members() or self.cases)

    def common_features(self) -> list[Feature]:
        """Those that nearly all of both groups have; ranking the others with them would drop too many cases."""
        groups = [self.members(group) for group in Group]
        return [f for f in self.features if all(sum(c.has([f]) for c in own) >= 0.8 * len(own) for own in groups)]

    def regrouped(self, groups: Mapping[str, Group | None]) -> "Cohort":
        """`groups` is by the cases' keys."""
        return replace(self, cases=tuple(replace(c, group=groups[c.key]) if c.key in groups else c for c in self.cases))

    def renamed(self, features: Sequence[Feature]) -> "Cohort":
        """With these in the places of its own features."""
        names = {own.name: other.name for own, other in zip(self.features, features, strict=True)}
        cases = (replace(case, values={names[name]: n for name, n in case.values.items()}) for case in self.cases)
        return replace(self, features=tuple(features), cases=tuple(cases))

    def provenance(self, cases: Sequence[Case]) -> Provenance:
        people = len({case.subject for case in cases})
        return Provenance(
            origin=f"{len(cases)} cases of {people} subjects in {self.origin}",
            simulated=any(case.simulated for case in cases),
            protocol=self.protocol,
            settings=settings_seen(case.settings for case in cases),
            cases=tuple(case.key for case in cases) if self.protocol else (),
        )

    def training_set(self, features: Sequence[Feature]) -> tuple[list[Case], TrainingSet]:
        """The grouped cases that lack none of the features."""
        if not features:
            raise DawsonError("Choose at least one feature.")
        for group in Group:
            if not (members := self.members(group)):
                raise DawsonError(f"The {group} group is empty; put cases into it first.")
            if lacking := [feature for feature in features if not any(case.has([feature]) for case in members)]:
                raise DawsonError(f"No case of the {group} group has {lacking[0].title}; leave that feature out.")
        cases = [case for case in self.members() if case.has(features)]
        return cases, TrainingSet(
            matrix_of(cases, features),
            np.array([case.group is Group.ABNORMAL for case in cases], dtype=bool),
            np.unique([case.subject for case in cases], return_inverse=True)[1],
            tuple(feature.title for feature in features),
        )
