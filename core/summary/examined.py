"""An examination with its studies and their reviews."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

from core.examination import Examination, TextBasis
from core.freshness.texts import changes_since, facts_of, follows_draft, text_changes
from core.patient import ANIMAL_RESEARCH
from core.reference.findings import abnormal_findings
from core.results import Section
from core.review import Review
from core.study import Signature, Study, StudyState, state_of
from core.trace import Side


@dataclass(frozen=True, eq=False)
class Tested:
    study: Study
    review: Review
    title: str  # Numbered where the test was repeated.

    @cached_property
    def abnormal(self) -> dict[Side | None, list[str]]:
        return abnormal_findings(self.study.protocol, self.review.measurements, self.review.judgements)

    def is_flagged(self, side: Side | None) -> bool:
        in_muscles = any(score.abnormal for score in self.study.muscles if score.side == side)
        return in_muscles or any(judgement.flag for judgement in self.review.judgements if judgement.side == side)


def _with_sides(title: str, sides: list[Side | None]) -> str:
    if set(sides) >= set(Side):
        return f"{title} (both sides)"
    return f"{title} ({sides[0]})" if sides[0] else title


@dataclass(frozen=True, eq=False)
class Examined:
    examination: Examination
    reviewed: tuple[tuple[Study, Review], ...] = ()
    find_sections: Callable[["Examined"], Iterable[Section]] = field(default=lambda _: ())

    @cached_property
    def sections(self) -> tuple[Section, ...]:
        """Found only when they are wanted, which is not after each sweep. Signed ones stay as they were."""
        if self.locked and self.signature:
            return self.signature.sections
        return tuple(self.find_sections(self))

    @property
    def tabulated(self) -> list[Tested]:
        """Those for which no section speaks."""
        covered = {uid for section in self.sections for uid in section.covers}
        return [tested for tested in self.tests if tested.study.uid not in covered]

    @cached_property
    def tests(self) -> tuple[Tested, ...]:
        """In the examination's order."""
        places = {test.study_uid: n for n, test in reversed(list(enumerate(self.examination.tests)))}
        seen: Counter[tuple[str, Side | None]] = Counter()
        tests = []
        for study, review in sorted(self.reviewed, key=lambda pair: places.get(pair[0].uid, len(places))):
            title = study.protocol.brief_title
            seen.update((title, side) for side in study.sides)
            times = max((seen[title, side] for side in study.sides), default=1)
            tests.append(Tested(study, review, title if times == 1 else f"{title} ({times})"))
        return tuple(tests)

    @property
    def studies(self) -> list[Study]:
        return [tested.study for tested in self.tests]

    @property
    def state(self) -> StudyState:
        return state_of([study.state for study, _ in self.reviewed])

    @property
    def locked(self) -> bool:
        return self.state is not StudyState.DRAFT

    @property
    def signature(self) -> Signature | None:
        """The latest, also while it is being amended."""
        signatures = (study.signature for study, _ in self.reviewed if study.signature)
        return max(signatures, key=lambda signature: signature.version, default=None)

    @property
    def simulated(self) -> bool:
        return any(study.simulated for study, _ in self.reviewed)

    @property
    def is_research(self) -> bool:
        return any(study.protocol.modality == ANIMAL_RESEARCH for study, _ in self.reviewed)

    @cached_property
    def drafted_findings(self) -> str:
        """What is abnormal first, then what is in doubt, then a line each for the normal and the unjudged."""
        lines: list[str] = []
        reservations: list[str] = []
        normal, unjudged = [], []
        for tested in self.tabulated:
            said = [sentence for sentences in tested.abnormal.values() for sentence in sentences]
            said += [a.result.headline for a in tested.study.analyses if a.in_report and a.result.leads]
            if sentences := " ".join(dict.fromkeys(filter(None, said))):
                is_abnormal = any(judgement.flag for judgement in tested.review.judgements)
                (lines if is_abnormal else reservations).append(f"{tested.title}. {sentences}")
            judged: list[Side | None] = []
            without_limit: list[Side | None] = []
            for side in tested.review.measurements.sides:
                own = [j for j in tested.review.judgements if j.side == side.side and j.number is not None]
                if own and not tested.abnormal.get(side.side):
                    (judged if any(j.has_limit for j in own) else without_limit).append(side.side)
            # A side difference casts doubt on both sides, unless the other is abnormal by itself.
            if judged and (not tested.abnormal.get(None) or any(map(tested.is_flagged, Side))):
                normal.append(_with_sides(tested.title, judged))
            if without_limit:
                unjudged.append(_with_sides(tested.title, without_limit))
        for section in sorted(self.sections, key=lambda section: section.place):
            lines += section.findings
            normal += section.normal
        lines += reservations
        if normal:
            lines.append(f"Within limits: {'; '.join(normal)}.")
        if unjudged:
            lines.append(f"Not judged, for want of reference values: {'; '.join(unjudged)}.")
        return "\n".join(lines)

    @property
    def findings(self) -> str:
        return self.examination.findings or self.drafted_findings

    @property
    def comments(self) -> list[str]:
        """What was typed about single tests."""
        return [
            f"{tested.title}: {tested.study.findings.strip()}"
            for tested in self.tests
            if tested.study.findings.strip() and not follows_draft(tested.study, tested.review)
        ]

    @property
    def impression(self) -> str:
        """With the interpretations of studies that were written one by one."""
        own = [(tested.title, text) for tested in self.tests if (text := tested.study.interpretation.strip())]
        texts = [text if len(self.tests) == 1 else f"{title}: {text}" for title, text in own]
        return "\n".join(filter(None, (self.examination.impression.strip(), *texts)))

    @cached_property
    def facts(self) -> dict[str, str]:
        facts = {f"{t.title}: {name}": fact for t in self.tests for name, fact in facts_of(t.review).items()}
        for section in self.sections:
            if section.findings:
                facts[section.title] = " ".join(section.findings)
            for table in section.tables if section.covers else ():  # Its studies may have no values of their own.
                for number, row in enumerate(table.rows, 1):
                    facts[f"{table.title}, line {number}"] = " ".join(cell.text for cell in row if cell.text)
        return facts

    @property
    def text_changes(self) -> list[str]:
        """What has changed since any typed text was written or confirmed."""
        basis = None if self.locked else self.examination.text_basis
        changes = changes_since(basis, self.facts) if basis else []
        changes += [f"{t.title}: {change}" for t in self.tests for change in text_changes(t.study, t.review)]
        return list(dict.fromkeys(changes))

    def confirmed(self) -> Examination:
        """With its text taken to be right for the present results."""
        has_text = self.examination.findings.strip() or self.examination.impression.strip()
        return replace(self.examination, text_basis=TextBasis(self.facts) if has_text else None)

    def with_texts(self, findings: str, impression: str) -> Examination:
        """Findings that equal the draft go on following it. Editing text that is out of date does not confirm it."""
        own = "" if findings.strip() in ("", self.drafted_findings) else findings
        typed = replace(self.examination, findings=own, impression=impression)
        if typed.text_basis and (own or impression.strip()):
            return typed
        return replace(self, examination=typed).confirmed()
