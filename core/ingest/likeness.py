"""The evidence that two traces are runs of one response: their names, and failing those their shapes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from core.errors import DawsonError
from core.ingest.labels import spaced, whole, without_own_marks, without_side, without_stimulus
from core.ingest.places import without
from core.patient import fold
from core.response import on_common_times
from core.trace import Samples, Trace

_RUN = whole(
    r"(?:run|rep|repeat|repetition|replicate|replication|trial|sweep|epoch|block|buffer|lauf|durchgang|essai)s?"
    r"(?:[ _#.:-]{0,3}(?:no|nr)?[ _.]{0,2}(?:\d+|[a-h](?![^\W_])))?|"
    r"\d+ sweeps|again|re-?test|first|second|third|1st|2nd|3rd|r\d\d?"
)
_EMPTY = re.compile(
    r"(?i)(?<![^\W_])(?:column|col|row|trace|tr|curve|wave|waveform|record|recording|data|signal|response|amplitude|"
    r"voltage|value|export|file|test|ear|eye|side|of|at|[nuµμm]v)(?![^\W\d_])"
)
# With a number, these name different things, however alike they look.
_COUNTED = re.compile(
    r"(?i)(?<![^\W_])(ch|chan|channel|kanal|canal|input|in|lead|electrode|emg|eeg|exg|muscle|nerve|digit|dig|finger|"
    r"site|position|pos|stim|stimulus|condition|cond|subject|patient|mouse|animal|day|week|visit|session|level|freq)"
    r"[ _#.-]{0,2}(\d+|[a-h])(?![^\W_])"
)
_NUMBERED = re.compile(r"(?:([^\W\d_]{3,})|#)?(\d{1,18})")
_ELEMENT = re.compile(r"(.*)\{(\d{1,18})\}")  # Of a MATLAB cell array.
_ALIKE = 0.8  # Correlation. Runs that agree less may as well be two ears.
_SIZE_RATIO = 1.6
_FEW = 8


@dataclass(frozen=True)
class Name:
    """What is left of a label or a file's name once all that is understood has been taken out."""

    words: tuple[str, ...] = ()
    numbers: tuple[int, ...] = ()  # Which may only count; a last letter is one too.
    is_run: bool = False  # It calls itself one.
    is_understood: bool = False  # It gave a side, site, channel or stimulus.

    @classmethod
    def of(cls, text: str, trace: Trace, known: Iterable[str] = (), *, sound: bool = True) -> "Name":
        """`known` are the spellings of the trace's site and channel."""
        text = spaced(without_own_marks(text))
        rest = without(without_stimulus(text, sound=sound), (*known, trace.site, trace.channel))
        rest = without_side(rest, trace.side) if trace.side else rest
        if trace.level is not None:
            rest = without(rest, (f"stimulus {trace.level:g}",))
        is_understood = rest.split() != text.split()
        rest, runs = _RUN.subn(" ", rest)
        pieces = re.split(r"[\s_,;]+", _EMPTY.sub(" ", _COUNTED.sub("\\1\0\\2", rest)))
        pieces = [piece for each in pieces if re.search(r"[^\W_]", piece := each.strip(":·()[]-."))]
        words, numbers = [], []
        for place, piece in enumerate(pieces, 1):
            if found := _NUMBERED.fullmatch(piece) or _ELEMENT.fullmatch(piece):
                words += [found[1]] if found[1] else []
                numbers.append(int(found[2]))
            elif place == len(pieces) and re.fullmatch("[a-hA-H]", piece):
                numbers.append(ord(piece.lower()) - ord("a") + 1)
            else:
                words.append(piece.replace("\0", " "))
        # The elements of one array that each state the same level are its sweeps.
        is_sweep = trace.level is not None and _ELEMENT.fullmatch(text) is not None
        return cls(tuple(words), tuple(numbers), runs > 0 or is_sweep, is_understood)

    @property
    def folded(self) -> frozenset[str]:
        return frozenset(map(fold, self.words))


def only_count(names: Sequence[Name]) -> bool:
    """Whether their numbers go as 1, 2, 3 do, and not as levels or frequencies would."""
    numbers = {name.numbers for name in names if name.numbers}
    if len({len(own) for own in numbers}) > 1:
        return False
    varying = [set(column) for column in zip(*numbers, strict=True) if len(set(column)) > 1]
    return len(varying) <= 1 and all(max(column) - min(column) < 2 * len(column) for column in varying)


def _agree(one: Samples, other: Samples) -> bool:
    sizes = one.std(), other.std()
    return 0 < max(sizes) <= _SIZE_RATIO * min(sizes) and bool(np.corrcoef(one, other)[0, 1] >= _ALIKE)


def look_alike(traces: Sequence[Trace], artifact_ms: float) -> bool:
    """Each of a few against the rest; of many, which may be noisy single sweeps, one half against the other."""
    try:
        base, rows = on_common_times(traces)
    except DawsonError:
        return False
    if (late := base.times_ms > artifact_ms).sum() > 2:  # Any two channels share the artifact.
        rows = rows[:, late]
    if len(rows) > _FEW:
        halves = (rows[::2], rows[1::2]), np.array_split(rows, 2)
        return all(_agree(one.mean(axis=0), other.mean(axis=0)) for one, other in halves)
    return all(_agree(row, (rows.sum(axis=0) - row) / (len(rows) - 1)) for row in rows)
