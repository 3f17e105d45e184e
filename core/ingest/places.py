"""The sites and channels that a text names."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from core.ingest.labels import spaced
from core.patient import fold
from core.protocol import Protocol

Spellings = Mapping[str, tuple[str, ...]]

# As laboratories write them, whatever the protocol. A protocol adds its own as `aliases`.
USUAL_SITES: Spellings = {
    "Palm": ("midpalm", "mid palm", "Hohlhand", "paume", "palma"),
    "Wrist": ("wr", "wri", "Handgelenk", "poignet", "muñeca", "polso", "pols", "punho", "handled"),
    "Elbow": ("elb", "cubital fossa", "Ellenbeuge", "Ellenbogen", "Ellbogen", "coude", "codo", "gomito", "elleboog"),
    "Below elbow": ("BE", "b elb", "bel elbow", "blw elbow", "distal elbow", "distal sulcus", "sous coude"),
    "Above elbow": ("AE", "a elb", "ab elbow", "abv elbow", "proximal elbow", "proximal sulcus", "sus coude"),
    "Axilla": ("armpit", "Achsel", "aisselle", "axila", "ascella"),
    "Erb": ("Erbs", "Erb's", "supraclavicular"),
    "Ankle": ("ank", "malleolus", "Knöchel", "Sprunggelenk", "cheville", "tobillo", "caviglia", "enkel"),
    "Below fibular head": ("below knee", "b knee", "BK", "BFH", "b fib", "below fib", "fibula head", "caput fibulae"),
    "Popliteal fossa": ("above knee", "a knee", "AK", "AFH", "a fib", "above fib head", "pop fossa", "Kniekehle"),
}


@lru_cache(maxsize=1024)
def _pattern(spelling: str) -> re.Pattern[str] | None:
    """As whole words, however they are joined. A number may follow a word, as in “Wrist2”."""
    if not (words := re.findall(r"[^\W_]+", spelling)):
        return None
    end = r"(?![^\W\d_])" if words[-1].isalpha() and len(words[-1]) > 3 else r"(?![^\W_])"
    return re.compile(r"(?<![^\W_])" + r"[\W_]{0,3}".join(map(re.escape, words)) + end, re.IGNORECASE)


def sites_of(protocol: Protocol) -> Spellings:
    usual = {fold(site): spellings for site, spellings in USUAL_SITES.items()}
    return {step.site: (*step.aliases, *usual.get(fold(step.site), ())) for step in protocol.steps}


def channels_of(protocol: Protocol) -> Spellings:
    return {channel.name: channel.aliases for channel in protocol.channels}


def named(names: Spellings, *texts: str) -> str:
    """The name with the longest spelling that stands in the first text to hold any."""
    for text in (fold(spaced(text)) for text in texts if text):
        hits = [
            (len(spelling), name)
            for name, aliases in names.items()
            for spelling in (name, *aliases)
            if (pattern := _pattern(fold(spelling))) and pattern.search(text)
        ]
        if hits:
            return max(hits)[1]
    return ""


def without(text: str, spellings: Iterable[str]) -> str:
    for spelling in sorted(spellings, key=len, reverse=True):
        if pattern := _pattern(spelling):
            text = pattern.sub(" ", text)
    return text
