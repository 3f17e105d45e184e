"""An outcome of the criteria as JSON."""

from typing import Any

from core.criteria.outcome import Outcome
from core.criteria.truth import Truth
from core.examination import Examination


def outcome_json(outcome: Outcome, examination: Examination) -> dict[str, Any]:
    evidence: list[dict[str, Any]] = [
        {
            "label": e.label,
            "value": e.value,
            "condition": e.condition,
            "met": None if e.truth is Truth.UNKNOWN else e.truth.met,
            "doubtful": e.truth.doubtful,
        }
        for e in outcome.evidence
    ]
    evidence += [
        {
            "label": c.name,
            "place": c.code,
            "odds": float(f"{c.odds:.3g}"),
            "explains": c.explains,
            "unexplained": c.unexplained,
            "spared": c.spared,
        }
        for c in outcome.candidates
    ]
    return {
        "name": outcome.rule.name,
        "key": outcome.key,
        "side": outcome.side,
        "result": outcome.result,
        "text": outcome.text,
        "doubtful": outcome.doubtful,
        "edition": outcome.rule.edition,
        "from_memory": outcome.rule.from_memory,
        "reported": outcome.is_reported(examination),
        "evidence": evidence,
        "next": [
            {"protocol": n.protocol, "side": n.side, "muscle": n.muscle or None, "text": n.text} for n in outcome.next
        ],
        "notes": outcome.notes,
    }
