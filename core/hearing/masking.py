"""Whether a sound may be heard by the other ear."""

from collections.abc import Sequence

from core.hearing.programme import Listener, Programme
from core.measure.values.thresholds import Threshold
from core.trace import Presentation, Side

_OVER_WHAT_CROSSES_DB = 10


def _other_cochlea_db(thresholds: Sequence[Threshold], side: Side, given: Presentation) -> float:
    """The best that it may hear. It is taken for normal until bone conduction has shown otherwise."""
    known = [0.0]
    for each in thresholds:
        is_alike = each.given.route == "bone" and each.given.frequency_hz == given.frequency_hz
        if each.side is side.opposite and is_alike and each.unit.endswith("HL"):
            bracket = each.bracket
            known.append((bracket.above if bracket.relation == "≤" else bracket.level) or 0.0)
    return max(known)


def crosses(
    programme: Programme,
    listener: Listener,
    thresholds: Sequence[Threshold],
    key: tuple[Side | None, Presentation],
    level_db: float,
) -> bool:
    """For an unmasked sound whose level is above normal hearing, as nHL is."""
    side, given = key
    if side is None or given.masked or given.clamped:
        return False
    return level_db - programme.attenuation(listener, given) >= _other_cochlea_db(thresholds, side, given)


def may_be_of_other_ear(
    programme: Programme, listener: Listener, thresholds: Sequence[Threshold], threshold: Threshold
) -> bool:
    bracket = threshold.bracket
    if bracket.level is None or bracket.relation == ">" or not threshold.unit.endswith("HL"):
        return False
    return crosses(programme, listener, thresholds, (threshold.side, threshold.given), bracket.level)


def masking_offset_db(programme: Programme, listener: Listener, given: Presentation, usual_db: float | None) -> float:
    """The noise against the stimulus: the protocol's, or as much more as covers what crosses."""
    needed_db = _OVER_WHAT_CROSSES_DB - programme.attenuation(listener, given)
    return needed_db if usual_db is None else max(needed_db, usual_db)
