"""Blackman–Tukey and Burg spectra of the BAEP, and its band powers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.analyses.common.answers import Answer, answered, doubt_of, doubted, no_call
from core.analyses.common.classifying import mean_and_sd
from core.analyses.common.feature import Feature
from core.analyses.common.group_plots import profile_plot
from core.analyses.common.subject import IPSILATERAL_WAVES, Named, chosen_responses
from core.analyses.published import kamath
from core.analyses.spectra.bands import BAND_LABELS, RATE_HZ, band_powers, first_10_ms
from core.analysis import Analysis, Subject, parameter
from core.dsp.between_samples import turning_points
from core.dsp.spectra import Autoregression, Spectrum, blackman_tukey, burg, decibels
from core.measure.measure import measure
from core.results import Cell, Plot, Result, Series, Table, Value, number_text
from core.trace import Samples

_SHOWN_HZ = np.arange(0, 3001, 5, dtype=np.float64)
_STACKED_ORDERS = range(15, 50, 4)
_STACK_DB = 20
_HIGHEST_ORDER = 60
_PEAKS_BELOW_HZ = 1500
_EVIDENCE = (
    "Descriptive only. The range is the mean ± 2 SD of 46 normal ears (Kamath 1987), whose scaling had to be inferred. "
    "Most of his patients lay within it, and the shares move with the recording's filters."
)


@dataclass(frozen=True)
class Options:
    order: int = parameter(42, "Burg order", minimum=2, maximum=120, hint="Spectra usually settle above 30")


def _curve(side: Named, spectrum: Spectrum) -> Series:
    shown = spectrum.frequencies_hz <= _SHOWN_HZ[-1]
    return Series(spectrum.frequencies_hz[shown], decibels(spectrum.density)[shown], side.title, tone=side.tone)


def _peaks(spectrum: Spectrum) -> str:
    tops = spectrum.frequencies_hz[turning_points(spectrum.density)]
    return ", ".join(f"{hz:.0f}" for hz in tops[tops < _PEAKS_BELOW_HZ]) or "none"


def _stack(side: Named, models: Sequence[Autoregression]) -> Plot:
    series, ticks = [], []
    for step, order in enumerate(_STACKED_ORDERS):
        levels = decibels(models[order - 1].spectrum(RATE_HZ, _SHOWN_HZ).density)
        series.append(Series(_SHOWN_HZ, levels - np.median(levels) + step * _STACK_DB, tone=side.tone or "accent"))
        ticks.append((float(step * _STACK_DB), str(order)))
    axes = "Frequency (Hz)", f"Order, {_STACK_DB} dB apart"
    return Plot(side.labelled("Burg spectra by order"), *axes, tuple(series), y_ticks=tuple(ticks))


def _errors(side: Named, models: Sequence[Autoregression]) -> Series:
    errors = np.array([model.final_prediction_error for model in models])
    return Series(np.arange(1.0, len(models) + 1), 10 * np.log10(errors + 1e-300), side.title, tone=side.tone)


def _first_minimum(models: Sequence[Autoregression]) -> int | None:
    rises = np.flatnonzero(np.diff([model.final_prediction_error for model in models]) > 0)
    return int(rises[0]) + 1 if len(rises) else None


def _band_table(powers: dict[Named, Samples]) -> Table:
    rows = []
    for n, (label, (*_, mean, deviation)) in enumerate(zip(BAND_LABELS, kamath.BANDS, strict=True)):
        cells = (f"{own[n]:.0f} ({number_text((own[n] - mean) / deviation, 1)} SD)" for own in powers.values())
        rows.append([label, *cells, mean_and_sd(mean, deviation)])
    note = (
        "Powers are relative, and add up to about 26,000. The published values (46 normal ears, 150–3000 Hz) do not "
        "state their scaling, which has been inferred; treat the comparison as experimental."
    )
    return Table.of_text("Band powers", ("Band", *(s.title or "Measured" for s in powers), "Published"), rows, note)


def run(subject: Subject, options: Options) -> Result:
    waves = {s: first_10_ms(subject.study, s.response) for s in chosen_responses(subject, IPSILATERAL_WAVES)}
    models = {side: burg(wave, max(options.order, _HIGHEST_ORDER)) for side, wave in waves.items()}
    smooth = {side: blackman_tukey(wave, RATE_HZ) for side, wave in waves.items()}
    sharp = {side: own[options.order - 1].spectrum(RATE_HZ, _SHOWN_HZ) for side, own in models.items()}
    powers = {side: band_powers(wave) for side, wave in waves.items()}
    measurements = measure(subject.study)
    doubts = {side: doubt_of(measurements, side.response) for side in waves}
    values: dict[str, Value] = {}
    for side, own in powers.items():
        for n, label in enumerate(BAND_LABELS):
            values |= doubted(side.value(f"band_{n + 1}", label, float(own[n]), "", 0), doubts[side])
    rows = (
        (
            Cell(s.title or "Measured"),
            Cell(_peaks(smooth[s])),
            Cell(_peaks(sharp[s])),
            Cell(str(_first_minimum(own) or "none")),
        )
        for s, own in models.items()
    )
    peaks = Table(
        f"Spectral peaks below {_PEAKS_BELOW_HZ} Hz",
        ("Response", "Blackman–Tukey (Hz)", "Burg (Hz)", "Order of the first least error"),
        tuple(rows),
        "Normal ears peak near 170, 520 and 950 Hz. The first minimum of the error usually gives too low an order.",
    )
    axes = "Frequency (Hz)", "dB re 1 µV²/Hz"
    details = Result(
        title="BAEP spectra",
        values=values,
        values_tabled=True,
        tables=(_band_table(powers), peaks),
        plots=(
            Plot(f"Burg spectrum, order {options.order}", *axes, tuple(_curve(s, own) for s, own in sharp.items())),
            *(_stack(side, own) for side, own in models.items()),
            Plot("Final prediction error", "Order", "dB re 1 µV²", tuple(_errors(s, o) for s, o in models.items())),
        ),
        source=f"Methods and band powers of {kamath.CITATION}, on the first 10 ms after any earphone delay.",
    )
    loudest = {side.response.key.side: side for side in reversed(powers)}  # Of a series; the others are details.
    powers = {side: own for side, own in powers.items() if side in loudest.values()}
    usable = [Series(own[:3], own[:3], side.title or "This study", tone=side.tone) for side, own in powers.items()]
    features = [Feature("", f"{low}–{high} Hz") for low, high, *_ in kamath.BANDS[:3]]
    plots = (
        profile_plot("Band powers", features, (kamath.BAND_NORMAL, kamath.BAND_ABNORMAL), usable),
        Plot("Blackman–Tukey spectrum", *axes, tuple(_curve(side, smooth[side]) for side in powers)),
    )
    answers = {side: no_call(doubts[side]) if doubts[side] else _answer(own) for side, own in powers.items()}
    return answered(details, answers, _EVIDENCE, plots)


def _answer(powers: Samples) -> Answer:
    """Of the band that told Kamath's patients best. It describes, and calls nothing."""
    (*_, mean, deviation), total = kamath.BANDS[2], sum(band[2] for band in kamath.BANDS)
    low, high = (100 * (mean + steps * deviation) / total for steps in (-2, 2))
    share = 100 * powers[2] / total
    place = "below" if share < low else "above" if share > high else "within"
    text = f"{share:.0f} % of the power is at 850–1200 Hz, {place} the normal {low:.0f}–{high:.0f} %"
    return Answer(f"{text}, as in most patients too" if place == "within" else text)


ANALYSIS = Analysis(
    title="BAEP spectra",
    summary="Blackman–Tukey and Burg spectra of the first 10 ms, and the power in five bands.",
    options=Options,
    run=run,
    modalities=("baep", "abr"),
    protocol="baep",
    caveat=_EVIDENCE,
)
