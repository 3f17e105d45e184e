"""A study's measurements as a clinician reads them: against limits, with flags and draft findings."""

from dataclasses import dataclass

from core.measure.measurements import Measurements
from core.results import Table
from core.trace import ResponseKey


@dataclass(frozen=True)
class NormalRange:
    """Where a marker is expected, to be shaded on the scope."""

    response: ResponseKey
    marker: str
    from_ms: float
    to_ms: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Review:
    measurements: Measurements
    table: Table
    ranges: tuple[NormalRange, ...] = ()
    findings: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()  # Where the limits come from, or why there are none.
