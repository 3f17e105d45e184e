"""Choosing one candidate from each of several rows, so that the whole is the most plausible."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from core.trace import Samples


@dataclass(frozen=True, eq=False)
class Row:
    scores: Samples  # Log weight of each candidate.
    skip_score: float  # Log weight of choosing none.


@dataclass(frozen=True, eq=False)
class Choice:
    index: int | None
    chances: Samples  # Of each candidate, summed over every path. What they lack of 1 is the chance of none.


def best_path(
    rows: Sequence[Row], opening: Callable[[int], Samples], link: Callable[[int, int], Samples]
) -> list[Choice]:
    """Viterbi and forward-backward, where a row may be skipped.

    `opening(i)` scores the candidates of row i as the first ones chosen. `link(i, j)` scores each of
    row i (down) followed by each of row j (across), with the rows between them skipped.
    """
    edges = np.cumsum([1, *(len(row.scores) for row in rows)])  # Node 0 is the start, the last one the end.
    spans = [slice(edges[i], edges[i + 1]) for i in range(len(rows))]
    skipped = np.cumsum([0.0, *(row.skip_score for row in rows)])
    count = int(edges[-1]) + 1
    steps = np.full((count, count), -np.inf)
    steps[0, -1] = skipped[-1]
    for j, row in enumerate(rows):
        if len(row.scores):
            steps[0, spans[j]] = skipped[j] + opening(j) + row.scores
            steps[spans[j], -1] = skipped[-1] - skipped[j + 1]
            for i in range(j):
                if len(rows[i].scores):
                    steps[spans[i], spans[j]] = skipped[j] - skipped[i + 1] + link(i, j) + row.scores
    best, forward, backward, before = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count, dtype=int)
    for span in (*spans, slice(count - 1, count)):
        arriving = best[: span.start, np.newaxis] + steps[: span.start, span]
        best[span], before[span] = arriving.max(axis=0), arriving.argmax(axis=0)
        forward[span] = np.logaddexp.reduce(forward[: span.start, np.newaxis] + steps[: span.start, span], axis=0)
    for span in reversed(spans):
        backward[span] = np.logaddexp.reduce(steps[span, span.stop :] + backward[span.stop :], axis=1)
    chances = np.exp(forward + backward - forward[-1])
    path = [int(before[-1])]
    while path[-1]:
        path.append(int(before[path[-1]]))
    return [
        Choice(next((int(node - span.start) for node in path if span.start <= node < span.stop), None), chances[span])
        for span in spans
    ]
