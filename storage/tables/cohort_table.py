"""A table of cases: a row each, with a column of groups and a column for each feature."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from core.analyses.cohort.cases import Case, Cohort, Group
from core.analyses.cohort.features import feature_for_heading
from core.analyses.common.feature import Feature
from core.analyses.common.subject import slug
from core.errors import DawsonError
from storage.exports.spreadsheet import Row
from storage.files import naming_file
from storage.tables import Column, Sheet, read_sheet
from storage.tables.cells import is_missing
from storage.tables.limits import check_limit

MOST_CASES, MOST_COLUMNS = 10_000, 500
_GROUP = ("group", "class", "diagnosis", "label", "status", "outcome")
_SUBJECT = ("subject", "subject id", "patient", "patient id", "person", "participant")
_CASE = ("case", "case id", "limb id", "ear id", "id")
_NORMAL = ("normal", "normals", "control", "controls", "healthy", "negative", "no", "false", "0")
_YES = ("yes", "true", "1", "simulated")
_NAMED_AT_MOST = 8


@dataclass(frozen=True, kw_only=True)
class Grouping:
    """By the table's own headings and words."""

    column: str = ""  # With none, no case is in a group.
    normal: str = ""  # Empty to go by the word, such as "control".
    abnormal: Sequence[str] = ()  # Empty for the only other group.
    subject: str | None = None  # None to go by the headings; empty if every row is another person.


def _word(text: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(unicodedata.normalize("NFKC", text).casefold().split()))


def _listed(texts: Sequence[str]) -> str:
    return ", ".join(texts[:_NAMED_AT_MOST]) + (" and more" if len(texts) > _NAMED_AT_MOST else "")


def _feature(column: Column) -> Feature:
    """Only brackets surely hold a unit: "vp_m_s" is not in seconds."""
    text = " ".join(column.heading.text.split())
    found = re.fullmatch(r"(.+?) ?[(\[]([^()\[\]\d]+)[)\]]", text)
    return Feature(text, found[1], found[2]) if found else Feature(text, text)


@dataclass(frozen=True)
class CohortTable:
    path: Path
    sheet: Sheet

    @classmethod
    def read(cls, path: Path, expected: Sequence[str] = ()) -> "CohortTable":
        sheet = read_sheet(path, expected)
        with naming_file(path):
            check_limit(len(sheet.lines), MOST_CASES, "cases")
            check_limit(len(sheet.columns), MOST_COLUMNS, "columns")
        return cls(path, sheet)

    @property
    def headings(self) -> list[str]:
        return [column.heading.text for column in self.sheet.columns]

    def _column(self, name: str) -> Column:
        """Punctuation counts, since the interval I-V is not wave IV."""
        columns = self.sheet.columns
        found = (
            [column for column in columns if column.heading.text == name]
            or [column for column in columns if slug(column.heading.text) == slug(name)]
            or [column for column in columns if slug(column.heading.name) == slug(name)]
        )
        if len(found) != 1:
            cause = "several columns" if found else "no column"
            remedy = "rename all but one" if found else f"its columns are {', '.join(self.headings[:40])}"
            raise DawsonError(f"{self.path.name}: It has {cause} “{name}”; {remedy}.")
        return found[0]

    def _first(self, names: Sequence[str]) -> str:
        return next((heading for name in names for heading in self.headings if slug(heading) == slug(name)), "")

    def likely_grouping(self) -> Grouping:
        return Grouping(column=self._first(_GROUP), subject=self._first(_SUBJECT))

    def groups_in(self, heading: str) -> list[str]:
        """Each as first spelt; one that sounds normal comes first."""
        spelt = {_word(text): text for text in reversed(self._column(heading).texts) if not is_missing(text)}
        words = dict.fromkeys(_word(text) for text in self._column(heading).texts if not is_missing(text))
        return [spelt[word] for word in sorted(words, key=lambda word: word not in _NORMAL)]

    def _groups(self, grouping: Grouping) -> tuple[str, list[str], list[str]]:
        """The normal word, the abnormal ones, and a caution if they were assumed."""
        present = self.groups_in(grouping.column)
        where = f"{self.path.name}: The column “{grouping.column}”"
        for word in filter(None, (grouping.normal, *grouping.abnormal)):
            if _word(word) not in map(_word, present):
                raise DawsonError(f"{where} has no group “{word}”; it has {_listed(present) or 'none'}.")
        free = [word for word in present if _word(word) not in map(_word, grouping.abnormal)]
        normal = grouping.normal or next(iter(free), "")
        abnormal = list(grouping.abnormal) or [word for word in present if _word(word) != _word(normal)]
        if not (normal and abnormal) or _word(normal) in map(_word, abnormal):
            raise DawsonError(
                f"{where} must give a normal and a different abnormal group; it has {_listed(present) or 'none'}."
            )
        assumed = not grouping.normal and _word(normal) not in _NORMAL and len(free) > 1
        if len(present) > 2 and (assumed or not grouping.abnormal):
            raise DawsonError(
                f"{where} has {len(present)} groups ({_listed(present)}); name those to compare with --normal and "
                "--abnormal."
            )
        said = f"“{normal}” is taken as the normal group and “{abnormal[0]}” as the abnormal; --normal changes that."
        return normal, abnormal, [said] if assumed else []

    def _numbers(
        self, names: Sequence[str] | None, others: Sequence[str]
    ) -> tuple[dict[Feature, list[float]], list[str]]:
        """Of the columns named, or else of all that hold numbers, with the reason for each that cannot be read."""
        found, problems = {}, []
        numeric = [c.heading.text for c in self.sheet.columns if c.is_numeric and c.heading.text not in others]
        for name in numeric if names is None else names:
            try:
                with naming_file(self.path):
                    column = self._column(name)
                    if column.heading.text in others or _feature(column) in found:
                        raise DawsonError(f"The column “{name}” is used twice; name it once.")
                    found[_feature(column)] = column.numbers().tolist()
            except DawsonError as error:
                if names is not None:
                    raise
                problems.append(f"A column is left out. {error}")
        if not found:
            raise DawsonError(problems[0] if problems else f"{self.path.name}: It has no column of numbers.")
        return found, problems

    def plain_grouping(self) -> Grouping:
        """The likely one if nothing about it has to be assumed, and otherwise none."""
        likely = self.likely_grouping()
        groups = self.groups_in(likely.column) if likely.column else []
        return likely if len(groups) == 2 and _word(groups[0]) in _NORMAL else Grouping()

    def cohort_with(self, features: Sequence[Feature], grouping: Grouping) -> Cohort:
        """With the features of a classifier, each from the column that names it."""
        headings = []
        for feature in features:
            named = [heading for heading in self.headings if slug(heading) == slug(feature.title)]
            if len(named := named or [h for h in self.headings if feature_for_heading(h, features) == feature]) != 1:
                raise DawsonError(f"{self.path.name}: The classifier needs one column headed “{feature.title}”.")
            headings += named
        return self.cohort(grouping, headings).renamed(features)

    def cohort(self, grouping: Grouping, features: Sequence[str] | None = None) -> Cohort:
        subject = self._first(_SUBJECT) if grouping.subject is None else grouping.subject
        roles = grouping.column, subject, self._first(_CASE), self._first(["simulated"])
        columns = [self._column(name) if name else None for name in roles]
        words, subjects, labels, simulated = (c.texts if c else [""] * len(self.sheet.lines) for c in columns)
        normal, abnormal, cautions = self._groups(grouping) if grouping.column else ("", [], [])
        groups = {_word(word): Group.ABNORMAL for word in abnormal} | {_word(normal): Group.NORMAL}
        numbers, problems = self._numbers(features, [column.heading.text for column in columns if column])
        texts = [c for c in self.sheet.columns if c is columns[0] or not (c.is_numeric or c in columns[2:])][:4]
        cases = [
            Case(
                key=str(line),
                label=labels[row] or f"Line {line}",
                subject=f"line {line}" if is_missing(subjects[row]) else f"person {_word(subjects[row])}",
                values={feature.name: own[row] for feature, own in numbers.items() if math.isfinite(own[row])},
                details=tuple(column.texts[row] for column in texts),
                group=groups.get(_word(words[row])) if words[row] else None,
                simulated=_word(simulated[row]) in _YES,
            )
            for row, line in enumerate(self.sheet.lines)
        ]
        cohort = Cohort(
            origin=self.path.name,
            features=tuple(numbers),
            cases=tuple(cases),
            detail_names=tuple(column.heading.text for column in texts),
            cautions=(*cautions, *problems),
        )
        is_a_name = len(abnormal) == 1 and len(abnormal[0]) > 1 and _word(abnormal[0]) not in _YES
        return replace(cohort, abnormal_name=abnormal[0]) if is_a_name else cohort


def cohort_rows(cohort: Cohort) -> list[Row]:
    """As `CohortTable` reads them. People are numbered, not named."""
    people = {subject: n for n, subject in enumerate(dict.fromkeys(case.subject for case in cohort.cases), 1)}
    return [
        ["case", "subject", "group", "simulated", *(feature.title for feature in cohort.features)],
        *(
            [number, people[case.subject], case.group or "", "yes" if case.simulated else "no"]
            + [case.values.get(feature.name) for feature in cohort.features]
            for number, case in enumerate(cohort.cases, 1)
        ),
    ]
