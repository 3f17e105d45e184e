"""The muscles that a file names: in its channels and labels, in its header or in its own name."""

import re
from functools import cache

from core.recording import Recording
from storage.library.anatomy_files import shipped_anatomy

Names = tuple[str, ...]  # Of one muscle, the one to print first.
# Laboratories' words that are no one muscle of the table of anatomy, or that it spells otherwise.
_OTHER_NAMES: dict[str, Names] = {
    "gastroc": ("Gastrocnemius",),
    "gastrocnemius": ("Gastrocnemius",),
    "tib ant": ("TA", "Tibialis anterior"),
    "flexors": ("Flexors",),
    "extensors": ("Extensors",),
}
_SHORT_NAMES = ("TA", "AH")  # Other pairs of letters too often mean something else, and so does INT.


def _words(text: str) -> str:
    return " " + " ".join(re.findall(r"[^\W_]+", text.casefold())) + " "


@cache
def _spellings() -> dict[str, Names]:
    """The longest first, so that “biceps femoris” is not taken for the biceps."""
    known = {"biceps femoris": ("Biceps femoris",)} | _OTHER_NAMES
    for muscle in shipped_anatomy().muscles:
        is_abbreviated = bool(muscle.aliases) and muscle.aliases[0].isupper()
        names = (
            (*muscle.aliases[:1], muscle.name, *muscle.aliases[1:])
            if is_abbreviated
            else (muscle.name, *muscle.aliases)
        )
        for name in names:
            if (len(name) > 2 and name != "INT") or name in _SHORT_NAMES:
                known.setdefault(name, names)
    return {_words(name): known[name] for name in sorted(known, key=len, reverse=True)}


def _muscle_in(text: str) -> Names:
    words = _words(text)
    return next((names for spelling, names in _spellings().items() if spelling in words), ())


def muscles_of(recording: Recording) -> dict[str, Names]:
    """By the channel or label that names each; under "" that of the whole file."""
    texts = {text for trace in recording.traces for text in (trace.channel, trace.label)}
    texts |= {signal.label for signal in recording.continuous.signals} if recording.continuous else set()
    headers = {trace.acquisition.details.get("Test Item", "") for trace in recording.traces}
    whole = (_muscle_in(text) for text in (*headers, recording.file_name.rpartition(".")[0]))
    found = {text: _muscle_in(text) for text in texts} | {"": next(filter(None, whole), ())}
    return {text: names for text, names in found.items() if names}
