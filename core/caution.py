"""What a reader must know before trusting a result."""

from collections.abc import Iterable
from enum import StrEnum

NOTE = "note"  # One that no code needs to find again.
QUESTION = "question"  # Its subject is the setting that would answer it.
ANALYSIS_NOT_RUN = "analysis-not-run"  # Its subject is the method.
STIMULUS_TIME = "stimulus-time"
IMPEDANCE = "impedance"  # Its subject is the side.
RUN = "run"  # Raised while recording. Its text begins with the place and a colon.
COLD = "cold"  # Likewise.


class Fault(StrEnum):
    """The codes of the cautions that put values in doubt."""

    CLIPPING = "clipping"
    MAINS = "mains"
    FLAT = "flat"
    ARTIFACT = "artifact"
    DUPLICATE = "duplicate"
    DISCORDANT = "discordant"
    POLARITY = "polarity"
    SITES_SWAPPED = "sites-swapped"
    SIDES_SWAPPED = "sides-swapped"
    PROXIMAL_LARGER = "proximal-larger"
    SUBMAXIMAL = "submaximal"
    MARKER_ORDER = "marker-order"
    CHANNELS_DISAGREE = "channels-disagree"
    IMPLAUSIBLE = "implausible"
    UNTIMED = "untimed"

    @property
    def words(self) -> str:
        """Short enough to stand beside a trace or within a finding."""
        return _FAULT_WORDS[self]


_FAULT_WORDS = {
    Fault.CLIPPING: "clipped",
    Fault.MAINS: "mains hum",
    Fault.FLAT: "signal lost",
    Fault.ARTIFACT: "stimulus artifact",
    Fault.DUPLICATE: "given twice",
    Fault.DISCORDANT: "runs disagree",
    Fault.POLARITY: "inverted?",
    Fault.SITES_SWAPPED: "sites swapped?",
    Fault.SIDES_SWAPPED: "sides swapped?",
    Fault.PROXIMAL_LARGER: "proximal response larger",
    Fault.SUBMAXIMAL: "submaximal?",
    Fault.MARKER_ORDER: "markers out of order",
    Fault.CHANNELS_DISAGREE: "channels disagree",
    Fault.IMPLAUSIBLE: "implausible",
    Fault.UNTIMED: "stimulus time unknown",
}


class Caution(str):
    """A sentence for the user, with a code and a subject by which the program knows it.

    It is a `str`, since readers and analyses may give their cautions as plain sentences.
    """

    code: str
    subject: str

    def __new__(cls, text: str, code: str = NOTE, subject: str = "") -> "Caution":
        caution = super().__new__(cls, text)
        caution.code, caution.subject = code, subject
        return caution

    @classmethod
    def of(cls, text: str) -> "Caution":
        return text if isinstance(text, cls) else cls(text)

    @property
    def text(self) -> str:
        return str(self)

    def about(self, place: str) -> "Caution":
        """With the file or step that it concerns in front."""
        return Caution(f"{place}: {self}", self.code, self.subject)


def distinct(cautions: Iterable[str]) -> tuple[Caution, ...]:
    return tuple(dict.fromkeys(Caution.of(caution) for caution in cautions if caution))
