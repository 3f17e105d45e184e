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


def best_in_turns(own, peer, repeats=5):
    """The best seconds of each. They take turns, so that a slow minute of the machine falls on both."""
    pairs = [(best_seconds(own, 1), best_seconds(peer, 1)) for _ in range(repeats)]
    return min(own_s for own_s, _ in pairs), min(peer_s for _, peer_s in pairs)
