"""From a scan to a pool of motor units."""

import math
from dataclasses import dataclass, replace

import numpy as np

from core.analyses.mune.scan.chain import Chain
from core.analyses.mune.scan.curve import Curve, read_curve
from core.analyses.mune.scan.pool import Assumptions, Pool
from core.analyses.mune.scan.scatter import RANGE_QUANTILES, Count, count_from_scatter
from core.analyses.mune.scan.spread import fitted_spread
from core.analysis import Progress, no_progress
from core.errors import DawsonError
from core.trace import Samples

MOST_RESOLVED = 45  # Among more units than this, too many alternate at once for the chain to tell them apart.
_MOST_UNITS = 1000
# The fitted spread is nearer the truth on average, but the assumed one repeats better from visit to visit.
_OWN_SHARE = 1 / 3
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
    spread: float  # As the scan itself shows it.
    by_own_spread: int  # The count that follows from that.


def fit_scan(
    stimulus: Samples, amplitude_uv: Samples, assumed: Assumptions, progress: Progress = no_progress
) -> ScanFit:
    curve = read_curve(stimulus, amplitude_uv, assumed.spread)
    spread, doubt = fitted_spread(curve, assumed.spread)
    own = replace(assumed, spread=spread)
    by_own = count_from_scatter(curve, own, doubt)
    between = replace(assumed, spread=assumed.spread * (spread / assumed.spread) ** _OWN_SHARE)
    count = by_own if assumed.fits_spread else count_from_scatter(curve, between)
    if count.best > _MOST_UNITS:
        raise DawsonError(
            f"The scan is too smooth for fewer than {_MOST_UNITS} units; check the unit of its amplitudes."
        )
    if by_own.best * float(np.clip(spread / assumed.spread, 0.75, 1)) > MOST_RESOLVED:  # Narrow spreads overlap less.
        chain = Chain(curve, assumed, count.best)
        _run(chain, _ARRANGING, progress, change_count=False)
        count = Count(min(count.low, by_own.low), count.best, max(count.high, by_own.high))
        return ScanFit(curve, count, chain.pool, False, spread, by_own.best)
    chain = Chain(curve, own, by_own.best)
    counts, pools = _run(chain, _RESOLVING, progress, change_count=True)
    low, best, high = map(int, np.quantile(counts, RANGE_QUANTILES, method="inverted_cdf"))
    margin = _CHAIN_DOUBT * best
    count = Count(max(round(low - margin), 1), best, math.ceil(high + margin))
    return ScanFit(curve, count, pools[best], True, float(np.median(pools[best].spreads)), best)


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
