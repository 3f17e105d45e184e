"""How the laboratory presents itself on paper."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Letterhead:
    laboratory: str = "Clinical Neurophysiology"
    address: str = ""
    paper: Literal["A4", "Letter"] = "A4"
