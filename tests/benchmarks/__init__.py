"""Benchmarks and large simulations. Each module has `run()`, which returns its figures."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    name: str
    measured: str
    beside: str = ""  # The peer or floor, measured in the same run.
    goal: str = ""
    met: bool | None = None


def best_seconds(work, repeats=5):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
