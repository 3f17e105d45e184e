"""Finding a test or a list by a few letters, or by a laboratory's own word."""

import re
from collections.abc import Iterable

from core.patient import fold
from core.protocol import Protocol
from core.trace import Side

_SYNONYMS = {"fibular": "peroneal", "antebrachial": "forearm", "accessory": "xi", "facial": "vii"}
_SIDES = {"left": Side.LEFT, "lt": Side.LEFT, "right": Side.RIGHT, "rt": Side.RIGHT}


def _words(texts: Iterable[str]) -> list[str]:
    return re.findall(r"[^\W_]+", fold(" ".join(texts)))


def side_asked(query: str) -> Side | None:
    return next((_SIDES[word] for word in _words([query]) if word in _SIDES), None)


def rank(query: str, title: str, aliases: Iterable[str] = (), description: str = "") -> tuple[int, int] | None:
    """Lower is better: a match in the title, then among the aliases, then in the description. None for no match."""
    asked = [word for word in _words([query]) if word not in _SIDES]
    known: list[str] = []
    for tier, texts in enumerate(([title], aliases, [description])):
        known += _words(texts)
        known += [_SYNONYMS[word] for word in known if word in _SYNONYMS]
        if all(any(word.startswith(typed) for word in known) for typed in asked):
            return tier, len(_words([title])) if asked else 0
    return None


def protocol_rank(query: str, protocol: Protocol) -> tuple[int, int] | None:
    names = (protocol.title, *protocol.aliases, *(channel.name for channel in protocol.channels))
    return rank(query, protocol.brief_title, names, f"{protocol.group} {protocol.description}")
