"""What is decided and noted while a patient is monitored."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class MonitoringRecord:
    pass
