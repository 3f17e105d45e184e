"""What the panel of a threshold search says, given how the search stands."""

from dataclasses import replace

from core.acquisition.collector import stimulus_of
from core.hearing.recorder import SearchRecorder
from core.results import Cell, Origin, Table, side_tone
from core.review import MeasuredResponse, Status
from widgets.examination.keys import Key, key_of
from widgets.hearing.search_panel import short_name

VERDICTS = {Status.PRESENT: "Clear response", Status.ABSENT: "Response absent", Status.INCONCLUSIVE: "Inconclusive"}


def verdict(response: MeasuredResponse | None) -> tuple[str, str, str]:
    """The verdict, its figures and all of its evidence."""
    if response is None:
        return "", "", ""
    level = "" if response.key.level is None else f"{response.key.level:g} dB: "
    return level + VERDICTS[response.status], response.evidence.partition(";")[0], response.evidence


def thresholds_table(recording: SearchRecorder) -> Table:
    """This ear's first."""
    found, rows = recording.assessment, []
    for each in sorted(found.estimates, key=lambda estimate: estimate.threshold.side != recording.side):
        own, given = each.threshold, each.threshold.given
        facts = (own.side or "")[:1].upper(), short_name(given.frequency_hz), replace(given, frequency_hz=None).label
        name = " ".join(filter(None, facts)).replace("masked", "mask")
        origin = Origin(found.study.uid, own.side, ((own.deciding or own.responses[0]).key, ""))
        marks = ("?" if own.doubtful else "") + (" †" if each.may_have_crossed else "")
        hint = " ".join((f"{each.text}.", "The other ear could have heard it." if each.may_have_crossed else ""))
        rows.append(
            (
                Cell(name, side_tone(own.side), origin=origin),
                Cell(own.bracket.text.replace(" and", ",") + marks, hint=hint),
            )
        )
    return Table("Thresholds", ("Sound", "dB"), tuple(rows))


def warning(recording: SearchRecorder) -> str:
    """Of the sound that is about to be given."""
    if recording.is_too_loud:
        return "Through an insert, this level can injure an infant's ear."
    if recording.needs_masking:
        if recording.given.route == "air" and not recording.assessment.study.hearing.earphones:
            return "Choose the earphones: the other ear might hear this."
        return "The other ear could hear this: mask it (K)."
    return ""


def advice(recording: SearchRecorder, *, is_driven: bool) -> str:
    stimulus, suggestion, run = stimulus_of(recording.setup), recording.suggestion(), key_of(Key.RUN)
    if recording.session.is_connected and not is_driven:
        sound = stimulus.form if stimulus.frequency_hz else f"{stimulus.kind} {stimulus.form}".strip()
        settings = f"{recording.session.level:g} dB", sound, stimulus.polarity, f"{stimulus.rate_hz:g}/s"
        return f"Set your stimulator to {', '.join(settings)}."
    if recording.given.polarity:
        return f"{suggestion.why}."
    if suggestion.level is None:
        return f"{suggestion.why}. Choose another sound, or the other ear with {key_of(Key.OTHER_SIDE)}."
    noise = (
        ""
        if stimulus.masking_db is None
        else f" The other ear gets noise at {recording.session.level + stimulus.masking_db:g} dB."
    )
    return f"{run} records at the level shown.{noise}"
