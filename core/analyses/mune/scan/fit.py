"""From a scan to a pool of motor units."""

import math
from dataclasses import dataclass

import numpy as np

from core.analyses.mune.scan.chain import Chain
from core.analyses.mune.scan.curve import Curve, read_curve
from core.analyses.mune.scan.pool import Assumptions, Pool
from core.analyses.mune.scan.scatter import RANGE_QUANTILES, Count, count_from_scatter
from core.analysis import Progress, no_progress
from core.errors import DawsonError
from core.trace import Samples

MOST_RESOLVED = 45  # Among more units than this, too many alternate at once for the chain to tell them apart.
_MOST_UNITS = 1000
# Each stage is (frequencies, moves). The view sharpens by degrees, so that the chain is not trapped by detail.
_RESOLVING = ((10, 500), (16, 900), (25, 1300), (38, 1500), (56, 1500), (80, 2100))
_ARRANGING = ((10, 800), (20, 1200))
_CHAIN_DOUBT = 0.08  # One chain explores less than the whole posterior, so its range is widened by this fraction.


@dataclass(frozen=True, eq=False)
class ScanFit:
    curve: Curve
    count: Count
    pool: Pool
    resolved: bool  # Units were told apart. Otherwise the pool is one of many that fit, and its spread is assumed.


def fit_scan(
    stimulus: Samples, amplitude_uv: Samples, assumed: Assumptions, progress: Progress = no_progress
) -> ScanFit:
    curve = read_curve(stimulus, amplitude_uv, assumed.spread)
    count = count_from_scatter(curve, assumed)
    if count.best > _MOST_UNITS:
        raise DawsonError(
            f"The scan is too smooth for fewer than {_MOST_UNITS} units; check the unit of its amplitudes."
        )
    chain = Chain(curve, assumed, count.best)
    if count.best > MOST_RESOLVED:
        _run(chain, _ARRANGING, progress, change_count=False)
        return ScanFit(curve, count, chain.pool, resolved=False)
    counts, pools = _run(chain, _RESOLVING, progress, change_count=True)
    low, best, high = map(int, np.quantile(counts, RANGE_QUANTILES, method="inverted_cdf"))
    doubt = _CHAIN_DOUBT * best
    count = Count(max(round(low - doubt), 1), best, math.ceil(high + doubt))
    return ScanFit(curve, count, pools[best], resolved=True)


def _run(
    chain: Chain, stages: tuple[tuple[int, int], ...], progress: Progress, *, change_count: bool
) -> tuple[list[int], dict[int, Pool]]:
    """The counts that the last stage went through, and the latest pool of each."""
    counts: list[int] = []
    pools: dict[int, Pool] = {}
    done, total = 0, sum(terms * moves for terms, moves in stages)
    for terms, moves in stages:
        chain.focus(terms)
        counts.clear()
        for move in range(moves):
            chain.step(change_count=change_count)
            if move % 10 == 0:
                progress((done + move * terms) / total)
                if change_count:
                    counts.append(len(chain.units))
                    pools[counts[-1]] = chain.pool
        done += terms * moves
    return counts, pools
