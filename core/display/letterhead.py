"""How the laboratory presents itself on paper."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Letterhead:
    laboratory: str = "Clinical Neurophysiology"
    address: str = ""
    paper: Literal["A4", "Letter"] = "A4"
    logo_png: bytes = b""


SECTIONS = {
    "background": "Question, history, referrer and staff",
    "findings": "Findings",
    "tables": "A table for each modality",
    "technique": "Temperatures and technique",
    "sources": "Sources of the limits",
    "traces": "Traces",
    "series": "Tables and curves of series",
    "analyses": "Analyses that are ticked",
    "all-values": "Every value of every test, with z-scores",
}


@dataclass(frozen=True, kw_only=True)
class ReportTemplate:
    """The impression, the cautions and the signature are always printed. A section that is new is printed too."""

    left_out: tuple[str, ...] = ("all-values",)

    def has(self, section: str) -> bool:
        return section not in self.left_out
