"""Whether an analysis's calls agree with the conventional measures of the same pathway."""

from collections.abc import Sequence

from core.results import SideCall
from core.review import Review
from core.study import Study
from core.trace import Side

_MOST_NAMED = 3


def _flagged(reviews: Sequence[Review], side: Side | None) -> list[str]:
    names: dict[str, str] = {}
    for review in reviews:
        values = next((own.values for own in review.measurements.sides if own.side == side), {})
        for judgement in review.judgements:
            if judgement.flag and (judgement.side, judgement.of) == (side, "value") and judgement.name in values:
                value = values[judgement.name].value
                label = value.label or judgement.name
                names.setdefault(label, f"{label} {value}{' (doubtful)' if judgement.doubtful else ''}")
    return list(names.values())


def _clause(call: SideCall, reviews: Sequence[Review]) -> str:
    if flagged := _flagged(reviews, call.side):
        more = f" and {len(flagged) - _MOST_NAMED} more" if len(flagged) > _MOST_NAMED else ""
        named = ", ".join(flagged[:_MOST_NAMED]) + more
        if call.abnormal is None:
            return f"flagged ({named})"
        if call.abnormal:
            return f"flagged too ({named})"
        return f"⚠ flagged ({named}), which disagrees, and this analysis does not overrule them"
    judged = (j for review in reviews for j in review.judgements if j.side == call.side and j.number is not None)
    if not any(judgement.has_limit for judgement in judged):
        return "none has a limit to compare with"
    if call.abnormal is None:
        return "within limits"
    return "⚠ within limits, so this finding stands alone" if call.abnormal else "within limits too"


def agreement(calls: Sequence[SideCall], study: Study, reviewed: Sequence[tuple[Study, Review]]) -> str:
    """`reviewed` is the whole examination, since a flag in another test of the same nerve counts as well."""
    pathway = study.protocol.modality, study.protocol.nerve
    reviews = [review for other, review in reviewed if (other.protocol.modality, other.protocol.nerve) == pathway]
    if not (calls and reviews):
        return ""
    clauses = list(dict.fromkeys((call.side, _clause(call, reviews)) for call in calls))
    if len({clause for _, clause in clauses}) == 1:
        return f"Conventional measures: {clauses[0][1]}."
    each = (f"{'on the ' + side if side else 'of no stated side'} {clause}" for side, clause in clauses)
    return f"Conventional measures: {'; '.join(each)}."
