"""A fitted scan in values, plots and cautions."""

from collections.abc import Iterator

import numpy as np

from core.analyses.mune.naming import count_text, muscle_name, of_muscle
from core.analyses.mune.record import level_unit, levels_of
from core.analyses.mune.scan.curve import d50
from core.analyses.mune.scan.fit import ScanFit
from core.analyses.mune.scan.pool import Assumptions
from core.recording import Dataset
from core.results import Brief, Plot, Result, Series, Value, side_tone
from core.trace import Samples

TITLE = "CMAP scan"
_OTHER_COUNT = "MScanFit units"  # A detail of the dataset, which the fit never sees.
_AMPLITUDE = "Amplitude (mV)"
_COARSE_STEP = 0.01
_END_SPREADS = 3  # An end is flat if the response changes little over this many spreads.
_END_CHANGE = 0.02  # Of the maximum.
_UNUSUAL_SPREAD = 1.3  # Times the assumed one, or as much less.
_TRUST = (
    "The range holds only as far as the model does, and leaves out electrode placement. In healthy muscles the count "
    "varied by about 14 % between two visits. There are no normal limits; compare with the patient's earlier scans, "
    "not with counts by another method."
)


def scan_name(scan: Dataset) -> str:
    return muscle_name(scan.side, "" if scan.label == TITLE else scan.label)


def scan_points(scan: Dataset) -> tuple[Samples, Samples]:
    """Stimuli and amplitudes, without the sweeps that were spoiled."""
    measured = ~np.isnan(scan.columns["amplitude_uv"])
    return levels_of(scan)[measured], scan.columns["amplitude_uv"][measured]


def scan_result(scan: Dataset, fit: ScanFit, assumed: Assumptions) -> Result:
    name, count, plots = scan_name(scan), fit.count, _plots(scan_name(scan), scan, fit)
    return Result(
        title=TITLE,
        headline=of_muscle(name, f"{count_text(count.best, count.low, count.high, fit.curve.maximum_uv)}."),
        values=_values(name, scan, fit),
        brief=Brief(trust=_TRUST, plots=plots[:2]),
        plots=plots[2:],
        cautions=tuple(of_muscle(name, caution) for caution in _cautions(fit, assumed)),
        source=(
            "A pool of units with wavering thresholds, fitted to the scan; the idea is that of Bostock 2016, the "
            "program is not MScanFit. "
            "Where units overlap too much to be told apart, the sizes plotted are one of many sets that fit."
        ),
        leads=True,
    )


def _values(name: str, scan: Dataset, fit: ScanFit) -> dict[str, Value]:
    curve, sizes_uv = fit.curve, fit.pool.sizes_uv

    def value(number: float, unit: str, text: str, decimals: int = 0) -> Value:
        return Value(number, unit, of_muscle(name, text), decimals)

    s5, s50, s95 = map(float, np.exp(curve.log_stimulus_at(np.array([0.05, 0.5, 0.95]))))
    values = {
        "motor_units": value(fit.count.best, "", "motor units"),
        "motor_units_low": value(fit.count.low, "", "motor units, lower end of range"),
        "motor_units_high": value(fit.count.high, "", "motor units, upper end of range"),
        "maximum": value(curve.maximum_uv, "µV", "maximal CMAP"),
        "mean_unit": value(curve.maximum_uv / fit.count.best, "µV", "mean unit"),
        "median_unit": value(float(np.median(sizes_uv)), "µV", "median unit of the model"),
        "largest_unit": value(float(sizes_uv.max()), "µV", "largest unit of the model"),
        "d50": value(d50(curve.amplitude_uv + curve.baseline_uv), "", "D50"),
        "s50": value(s50, level_unit(scan), "stimulus for half the maximum", 2),
        "relative_range": value(100 * (s95 - s5) / s50, "%", "stimulus range, 5 to 95 % of the maximum"),
        "threshold_spread": value(100 * fit.spread, "%", "fitted threshold spread", 2),
        "noise": value(curve.noise_uv[0], "µV", "baseline noise", 1),
    }
    if other := scan.details.get(_OTHER_COUNT):
        values["mscanfit_units"] = Value(other, label=of_muscle(name, "count stored in the file by MScanFit"))
    return values


def _plots(name: str, scan: Dataset, fit: ScanFit) -> tuple[Plot, ...]:
    curve, pool, tone = fit.curve, fit.pool, side_tone(scan.side) or "accent"
    stimulus = f"Stimulus ({level_unit(scan)})"
    model_uv = pool.scan_uv(curve.log_stimulus, curve.noise_between(*curve.noise_uv), np.random.default_rng(0))
    levels, amplitudes_uv = scan_points(scan)
    recorded = Series(levels, amplitudes_uv / 1000, style="points", tone=tone)
    modelled = Series(np.exp(curve.log_stimulus), (model_uv + curve.baseline_uv) / 1000, style="points", tone="muted")
    sizes = Series(np.arange(1.0, len(pool.sizes_uv) + 1), np.sort(pool.sizes_uv), style="bars", tone=tone)
    gaps = (
        Series(np.arange(1.0, len(uv)), _gaps_summed(uv), label, tone=colour)
        for uv, label, colour in ((curve.amplitude_uv, "Recorded", tone), (model_uv, "Model", "muted"))
    )
    return (
        Plot(of_muscle(name, "recorded scan"), stimulus, _AMPLITUDE, (recorded,)),
        Plot(of_muscle(name, "a scan of the fitted model"), stimulus, _AMPLITUDE, (modelled,)),
        Plot(of_muscle(name, "unit sizes of the model"), "Unit, smallest first", "Size (µV)", (sizes,)),
        Plot(of_muscle(name, "gaps between amplitudes"), "Gaps, largest first", "Sum (% of maximum)", tuple(gaps)),
    )


def _gaps_summed(amplitude_uv: Samples) -> Samples:
    """The curve whose half-way point is D50."""
    summed = np.cumsum(np.sort(np.diff(np.sort(amplitude_uv)))[::-1])
    return np.asarray(100 * summed / summed[-1])


def _cautions(fit: ScanFit, assumed: Assumptions) -> Iterator[str]:
    curve, x = fit.curve, fit.curve.log_stimulus
    reach = _END_SPREADS * assumed.spread
    after_start, before_end = np.interp([x[0] + reach, x[-1] - reach], x, curve.fraction)
    if before_end < 1 - _END_CHANGE:
        yield "the response is still growing at the strongest stimulus, so units may be missing from the count."
    if after_start > _END_CHANGE or curve.baseline_uv > max(_END_CHANGE * curve.maximum_uv, 10 * curve.noise_uv[0]):
        yield "there is still a response at the weakest stimulus, so units may be missing from the count."
    if fit.by_own_spread != fit.count.best and abs(np.log(fit.spread / assumed.spread)) > np.log(_UNUSUAL_SPREAD):
        yield (
            f"the thresholds seem to waver by {100 * fit.spread:.1f} % and not the assumed {100 * assumed.spread:g} %, "
            f"which would give {fit.by_own_spread} units; the range covers both."
        )
    if curve.step > _COARSE_STEP:
        yield f"steps of {100 * curve.step:.1f} % are too coarse for a reliable count; 0.2 % is usual."
    if curve.noise_uv[0] > assumed.smallest_uv:
        yield f"baseline noise of {curve.noise_uv[0]:.0f} µV is larger than the smallest units, and may hide them."
    if curve.outliers > 0.02 * len(x):
        yield f"{curve.outliers} points lay far from their neighbours and were left out; check for movement."
    if fit.count.best > 5 and curve.maximum_uv / fit.count.best < 1.4 * assumed.smallest_uv:
        yield f"most units are near the {assumed.smallest_uv:g} µV that count as one, so there may be more of them."
