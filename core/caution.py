"""What a reader must know before trusting a result."""

from collections.abc import Iterable

NOTE = "note"  # One that no code needs to find again.
QUESTION = "question"  # Its subject is the setting that would answer it.
ANALYSIS_NOT_RUN = "analysis-not-run"  # Its subject is the method.
STIMULUS_TIME = "stimulus-time"
IMPEDANCE = "impedance"  # Its subject is the side.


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
