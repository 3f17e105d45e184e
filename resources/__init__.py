"""Data that ships with Dawson: protocols, reference limits, published models, fonts, icons, themes."""

from pathlib import Path


def path(*parts: str) -> Path:
    return Path(__file__).parent.joinpath(*parts)
