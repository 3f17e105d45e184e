"""Findings and interpretation against the results: an untouched draft follows them, and typed text is confirmed."""

from collections.abc import Sequence
from dataclasses import replace

from core.examination import TextBasis
from core.review import FLAG_SYMBOLS, Review
from core.study import Study


def facts_of(review: Review) -> dict[str, str]:
    """All that text may speak of, as it is shown."""
    facts, labels = {}, {}
    for side in review.measurements.sides:
        for name, measured in side.values.items():
            labels[name] = label = measured.value.label or name
            flag = FLAG_SYMBOLS[review.judgement(name, side.side).flag]
            facts[f"{label}, {side.side}" if side.side else label] = f"{measured.value}{flag}"
    for judgement in review.judgements:
        if judgement.of != "value" and judgement.flag:
            facts[f"{labels.get(judgement.name, judgement.name)}, between the sides"] = "beyond its limit"
    return facts | {response.label: str(response.status) for response in review.measurements.responses}


def changes_since(basis: TextBasis, facts: dict[str, str]) -> list[str]:
    if basis.doubt:
        return [basis.doubt]
    changes = []
    for name in basis.facts | facts:
        was, now = basis.facts.get(name), facts.get(name)
        if was is None:
            changes.append(f"{name} is new: {now}.")
        elif was != now:
            changes.append(f"{name} was {was}, and is {'now ' + now if now else 'no longer there'}.")
    return changes


def _draft(review: Review) -> str:
    return "\n".join(review.findings)


def follows_draft(study: Study, review: Review) -> bool:
    return bool(study.findings) and study.findings in (study.drafted, _draft(review))


def _has_typed_text(study: Study, review: Review) -> bool:
    return bool(study.interpretation.strip() or (study.findings.strip() and not follows_draft(study, review)))


def with_current_draft(study: Study, review: Review) -> Study:
    """The study as it is to be shown, printed or signed."""
    if study.locked or not follows_draft(study, review):
        return study
    return replace(study, findings=_draft(review), drafted=_draft(review))


def text_changes(study: Study, review: Review) -> list[str]:
    """What has changed since the typed text was written or confirmed."""
    if study.locked or study.text_basis is None or not _has_typed_text(study, review):
        return []
    return changes_since(study.text_basis, facts_of(review))


def confirmed(study: Study, review: Review) -> Study:
    basis = TextBasis(facts_of(review)) if _has_typed_text(study, review) else None
    return replace(with_current_draft(study, review), text_basis=basis)


def tracked(study: Study, review: Review) -> Study:
    """Notes what new text rests on. Editing text that is out of date does not confirm it."""
    if study.text_basis and _has_typed_text(study, review):
        return with_current_draft(study, review)
    return confirmed(study, review)


def with_texts(study: Study, review: Review, findings: str, interpretation: str) -> Study:
    before = tracked(study, review)
    return tracked(replace(before, findings=findings, interpretation=interpretation), review)


def out_of_date(changes: Sequence[str], most: int = 3) -> str:
    more = f" And {len(changes) - most} more." if len(changes) > most else ""
    return f"The text is out of date. {' '.join(changes[:most])}{more}"
