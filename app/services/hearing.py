"""A hearing search under the laboratory's programme."""

from typing import TYPE_CHECKING

from core.hearing.programme import Programme
from storage.library.hearing_files import KIND, shipped_programme

if TYPE_CHECKING:
    from app.records.clinic import Clinic

_NAME = "in use"


def programme_of(clinic: "Clinic | None") -> Programme:
    if clinic is None:
        return shipped_programme()
    from app.records import library

    return library.find(clinic, KIND, _NAME, Programme) or shipped_programme()


def save_programme(clinic: "Clinic", programme: Programme) -> None:
    from app.records import library

    library.save(clinic, KIND, _NAME, programme)
