"""A number that describes a case."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Feature:
    name: str
    label: str
    unit: str = ""

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label
