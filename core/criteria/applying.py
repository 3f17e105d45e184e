"""All the rules on one examination."""

from core.criteria import block, carpal_tunnel, cidp, evoked, guillain_barre, localisation, polyneuropathy, ulnar_elbow
from core.criteria.case import Case
from core.criteria.outcome import Outcome

_SUBJECTS = (carpal_tunnel, ulnar_elbow, block, polyneuropathy, cidp, guillain_barre, evoked, localisation)


def outcomes_of(case: Case) -> tuple[Outcome, ...]:
    """Of the rules for which anything has been recorded."""
    return tuple(outcome for subject in _SUBJECTS for outcome in subject.outcomes(case))
