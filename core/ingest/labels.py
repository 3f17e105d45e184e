"""What a trace's name says about it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from core.trace import Presentation, Side, Trace

_NUMBER = r"\d{1,9}(?:[.,]\d{1,9})?"
_SIDE_WORDS = {
    Side.LEFT: "left|links|linker|linkes|gauche|izquierd[ao]|sinistr[ao]|esquerd[ao]|vänster|venstre|лев[аоы][яей]?",
    Side.RIGHT: "right|rechts|rechter|rechtes|droite?|derech[ao]|destr[ao]|direit[ao]|höger|hø[jy]re|прав[аоы][яей]?",
}
_SIDE_LETTERS = {Side.LEFT: "l|lt|lft|izq", Side.RIGHT: "r|rt|rgt|dch[ao]"}
# These mean other things too: a run, a vertebra, linked ears, a deltoid. Two that make a pair are sides.
_SIDE_PAIRS = (
    (r"l\d{1,2}", r"r\d{1,2}"),
    (r"l[ei]\d{0,2}", r"re\d{0,2}"),
    (r"os\d{0,2}", r"od\d{0,2}"),
    (r"as\d{0,2}", r"ad\d{0,2}"),
    ("sin|sx", "dx|dex|dext|der"),
)


def whole(pattern: str) -> re.Pattern[str]:
    """Matches in any case, and not within a word. An underscore parts words."""
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", re.IGNORECASE)


def _plain_side(side: Side, character: str) -> re.Pattern[str]:
    word = rf"(?<![^\W\d_])(?:{_SIDE_WORDS[side]})(?:ear|eye)?(?![^\W\d_])"
    return re.compile(rf"{word}|{whole(_SIDE_LETTERS[side]).pattern}|{character}", re.IGNORECASE)


_SIDES = {Side.LEFT: _plain_side(Side.LEFT, "左"), Side.RIGHT: _plain_side(Side.RIGHT, "右")}
_PAIRED = [{Side.LEFT: whole(left), Side.RIGHT: whole(right)} for left, right in _SIDE_PAIRS]
_LEVEL = re.compile(
    rf"(?i)((?:(?<!\w)-)?{_NUMBER})[ _]{{0,3}}(?:(db)[ _]?\(?(nhl|hl|pespl|spl|sl)?\)?|(ma)|(%)(?: ?mso)?)(?![^\W_])"
)
_DECIBELS = {name.lower(): f"dB {name}" for name in ("nHL", "HL", "peSPL", "SPL", "SL")}
# Not the end of a band such as “100-3000 Hz”, nor a sampling rate.
_FREQUENCY = re.compile(rf"(?i)(?<![\d.,])(?<!\d[-–])(?<!fs)(?<!fs[ _=])({_NUMBER})[ _]?(khz|hz|k)(?![^\W_])")
_AUDIBLE_HZ = (125, 100_000)
_MANNERS = {
    "bone": whole("bone(?:[ _]conduction)?|bc"),
    "chirp": whole("(?:ce-?)?chirps?"),
    "masked": whole("masked"),
    "clamped": whole("clamped"),
}
_PLAIN_SOUND = whole("air(?:[ _]conduction)?|ac|tones?|pips?|bursts?|toneburst|tb")
_OWN_RUN = re.compile(r"(?i) run \d+$")
_SEQUENCE = re.compile(r"(?<!\S)#(\d{1,9})(?: (-?\d+(?:\.\d+)?)(?= [a-z]{3}|$))?")
_MARK = re.compile(r"(?i)\b(?:simulated|control|cleaned)\b")


def spaced(text: str) -> str:
    """“LeftEar” as two words, but not “dB” or “kHz”."""
    return re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text)


def side_in(text: str) -> Side | None:
    """Where it is said plainly, and only one side is."""
    found = [side for side, pattern in _SIDES.items() if pattern.search(spaced(text))]
    return found[0] if len(found) == 1 else None


def paired_sides(texts: Sequence[str]) -> list[Side | None]:
    """Of texts that are told apart by a pair such as R1 and L1, or RE and LE."""
    for pair in _PAIRED:
        found = [[side for side, pattern in pair.items() if pattern.search(text)] for text in texts]
        sides = [own[0] if len(own) == 1 else None for own in found]
        if set(sides) >= set(Side):
            return sides
    return [None] * len(texts)


def likely_side(text: str) -> Side | None:
    """Of half a pair: “RE 2” can only be an eye or an ear, and so can “L1” beside a sound's level."""
    is_sound = level_in(text)[1].startswith("dB")
    rest = re.sub(r"(?i)run|[\W_]", " ", without_stimulus(text)).split()
    if not rest or not all(word.isdigit() for word in rest[1:]):
        return None
    pairs = _PAIRED[:4] if is_sound else _PAIRED[1:3]
    return next((side for pair in pairs for side, pattern in pair.items() if pattern.fullmatch(rest[0])), None)


def without_side(text: str, side: Side | None = None) -> str:
    """Without either side's plain words, or without anything that may stand for the given one."""
    patterns = [_SIDES[side], *(pair[side] for pair in _PAIRED)] if side else _SIDES.values()
    text = spaced(text)
    for pattern in patterns:
        text = pattern.sub(" ", text)
    return " ".join(text.split())


def relabelled(label: str, was: Side | None, side: Side | None) -> str:
    """So that a trace on the right is not still called “Left 1” or “L run 1”."""
    if was is None or side is None:
        return label

    def in_the_same_style(found: re.Match[str]) -> str:
        word = side.value[: 1 if len(found[0]) == 1 else None]
        return word.upper() if found[0].isupper() else word.capitalize() if found[0].istitle() else word

    return re.sub(rf"(?<![^\W_])(?:(?i:{was.value})|{was.value[0].upper()})(?![^\W_])", in_the_same_style, label)


def level_in(text: str) -> tuple[float | None, str]:
    if (found := _LEVEL.search(text)) is None:
        return None, ""
    unit = (
        _DECIBELS.get((found[3] or "").lower(), "dB")
        if found[2]
        else "mA"
        if found[4]
        else "%MSO"
        if "mso" in found[0].lower()
        else "%"
    )
    return float(found[1].replace(",", ".")), unit


def _hertz(found: re.Match[str]) -> float | None:
    hertz = round(float(found[1].replace(",", ".")) * (1 if found[2].lower() == "hz" else 1000), 3)
    return hertz if _AUDIBLE_HZ[0] <= hertz <= _AUDIBLE_HZ[1] else None


def with_sound(known: Presentation, text: str) -> Presentation:
    """With what a text such as “4 kHz BC” adds to it."""
    said = {name for name, pattern in _MANNERS.items() if pattern.search(text)}
    return replace(
        known,
        frequency_hz=known.frequency_hz or next(filter(None, map(_hertz, _FREQUENCY.finditer(text))), None),
        route="bone" if "bone" in said else known.route,
        chirp=known.chirp or "chirp" in said,
        masked=known.masked or "masked" in said,
        clamped=known.clamped or "clamped" in said,
    )


def without_stimulus(text: str, *, sound: bool = True) -> str:
    """Without what `level_in` reads, and for a sound what `with_sound` does."""
    text = _LEVEL.sub(" ", text, count=1)
    if sound:
        text = _FREQUENCY.sub(lambda found: " " if _hertz(found) else found[0], text)
        for pattern in (*_MANNERS.values(), _PLAIN_SOUND):
            text = pattern.sub(" ", text)
    return text


def as_labelled(trace: Trace) -> Trace:
    """With what Dawson's own exports write into a heading that ends in “run 1”, and “simulated” in any."""
    label, marks = trace.label, {mark.lower() for mark in _MARK.findall(trace.label)}
    if "simulated" in marks:
        trace = replace(trace, acquisition=replace(trace.acquisition, simulated=True))
    if not _OWN_RUN.search(label):
        return trace
    numbered = _SEQUENCE.search(label)
    return replace(
        trace,
        side={"L ": Side.LEFT, "R ": Side.RIGHT}.get(label[:2], trace.side),
        sequence=int(numbered[1]) if numbered else None,
        level=float(numbered[2]) if numbered and numbered[2] and trace.level is None else trace.level,
        control="control" in marks,
        cleaned="cleaned" in marks,
    )


def without_own_marks(label: str) -> str:
    """Without what `as_labelled` reads."""
    return _SEQUENCE.sub(" ", _MARK.sub(" ", label)) if _OWN_RUN.search(label) else label


def distinct(labels: list[str]) -> list[str]:
    """Repeated and empty names get a number, so that each can be chosen."""
    taken: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for place, label in enumerate(labels, 1):
        name = label or f"channel {place}"
        while name in taken:
            repeats[label] = repeats.get(label, 1) + 1
            name = f"{label} ({repeats[label]})"
        taken[name] = None
    return list(taken)


def named_channels(traces: list[Trace]) -> tuple[Trace, ...]:
    """An amplifier channel's number matters only where a file holds more than one channel."""
    several = len({trace.channel for trace in traces}) > 1
    return tuple(replace(trace, channel=f"channel {trace.channel}" if several else "") for trace in traces)
