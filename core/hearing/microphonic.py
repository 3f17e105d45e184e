"""The cochlear microphonic: it inverts with the stimulus, and goes when the earphone's tube is clamped."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from core.measure.curves import without_trend
from core.measure.detection.noise import noise_rows
from core.response import Response, on_common_times
from core.results import Plot, Series, number_text, side_tone
from core.trace import ResponseKey, Samples, Trace

SIGNS = {"condensation": 1, "rarefaction": -1}
_WINDOW_MS = 0.3, 4.0  # After the sound has arrived. The click's own artifact is over by then.
_SHOWN_MS = -1.0, 10.0
_OVER_NOISE = 2.5  # RMS over that of the noise.
_NOTHING_OVER_NOISE = 1.6
_QUIET_UV = 0.025  # RMS noise, above which a small microphonic could hide.
_LEFT_BY_CLAMP = 0.5


class Finding(StrEnum):
    PRESENT = "present"
    UNCONFIRMED = "unconfirmed"
    ARTIFACT = "artifact"
    ABSENT = "absent"
    INCONCLUSIVE = "inconclusive"


FINDING_TEXTS = {
    Finding.PRESENT: "present: it inverts with the polarity, and goes when the tube is clamped",
    Finding.UNCONFIRMED: "not confirmed: a wave inverts with the polarity, but there is no clamped control",
    Finding.ARTIFACT: "not shown: what inverts with the polarity survives clamping, and is artifact",
    Finding.ABSENT: "absent: nothing inverts with the polarity",
    Finding.INCONCLUSIVE: "inconclusive",
}


@dataclass(frozen=True, eq=False)
class Microphonic:
    """Both polarities at one level, and whichever of them were repeated with the tube clamped."""

    rarefaction: Response
    condensation: Response
    clamped: tuple[Response, ...]
    delay_ms: float

    @property
    def key(self) -> ResponseKey:
        key = self.rarefaction.key
        return replace(key, presentation=replace(key.presentation, polarity=""))

    @property
    def name(self) -> str:
        key, unit = self.key, self.rarefaction.mean.level_unit
        level = "" if key.level is None else f"{key.level:g} {unit}".strip()
        return ", ".join(filter(None, (key.side and f"{key.side} ear", key.presentation.label, level))) or "one ear"

    @cached_property
    def _aligned(self) -> tuple[Trace, Samples]:
        return on_common_times([each.mean for each in (self.rarefaction, self.condensation, *self.clamped)])

    @property
    def half_sum(self) -> Samples:
        """What the nerve gives."""
        return np.asarray(self._aligned[1][:2].mean(axis=0))

    @property
    def half_difference(self) -> Samples:
        rarefaction, condensation = self._aligned[1][:2]
        return np.asarray((condensation - rarefaction) / 2)

    @property
    def control(self) -> Samples | None:
        """The same difference with the tube clamped."""
        signs = np.array([SIGNS[each.key.presentation.polarity] for each in self.clamped])
        return signs @ self._aligned[1][2:] / len(signs) if self.clamped else None

    def _within(self, trace: Trace, rows: Samples) -> Samples:
        inside = rows[..., trace.between(_WINDOW_MS[0], _WINDOW_MS[1] + self.delay_ms)]
        return without_trend(inside) if inside.shape[-1] > 2 else np.zeros(1)

    def _rms_uv(self, values: Samples) -> float:
        return float(np.sqrt(np.mean(self._within(self._aligned[0], values) ** 2)))

    def _noise_uv(self, responses: Sequence[Response]) -> float | None:
        """Of their mean."""
        rows = [noise_rows(each) for each in responses]
        if not all(len(own) for own in rows):
            return None
        powers = [np.mean(self._within(each.mean, own) ** 2) for each, own in zip(responses, rows, strict=True)]
        return float(np.sqrt(np.sum(powers))) / len(powers)

    @property
    def size_uv(self) -> float:
        """Peak to peak."""
        return float(np.ptp(self._within(self._aligned[0], self.half_difference)))

    @cached_property
    def finding(self) -> Finding:
        noise_uv, size_uv = self._noise_uv([self.rarefaction, self.condensation]), self._rms_uv(self.half_difference)
        if not noise_uv:
            return Finding.INCONCLUSIVE
        if size_uv < _OVER_NOISE * noise_uv:
            is_flat = size_uv < _NOTHING_OVER_NOISE * noise_uv and noise_uv <= _QUIET_UV
            return Finding.ABSENT if is_flat else Finding.INCONCLUSIVE
        if (control := self.control) is None:
            return Finding.UNCONFIRMED
        control_noise_uv = self._noise_uv(self.clamped) or 0.0
        if self._rms_uv(self.half_difference - control) >= _OVER_NOISE * np.hypot(noise_uv, control_noise_uv):
            if self._rms_uv(control) <= _LEFT_BY_CLAMP * size_uv:
                return Finding.PRESENT
            return Finding.INCONCLUSIVE
        survives = self._rms_uv(control) >= _OVER_NOISE * control_noise_uv
        return Finding.ARTIFACT if survives else Finding.INCONCLUSIVE

    def plot(self) -> Plot:
        base, rows = self._aligned
        shown, control = base.between(*_SHOWN_MS), self.control
        lines = [
            ("Both polarities", [rows[0], rows[1]]),
            ("Half sum (nerve)", [self.half_sum]),
            ("Half difference", [self.half_difference]),
            *([] if control is None else [("Tube clamped", [control])]),
        ]
        after = base.between(_WINDOW_MS[0], _SHOWN_MS[1])
        apart_uv = float(f"{1.1 * max(np.ptp(row[after]) for row in rows[:2]):.1g}") or 1.0
        tone, series = side_tone(self.key.side) or "accent", []
        for place, (_, curves) in enumerate(lines):
            for curve, name in zip(curves, reversed(SIGNS), strict=False):
                level = np.clip(curve[shown] - np.median(curve[shown]), -apart_uv, apart_uv) - place * apart_uv
                label = name.capitalize() if len(curves) > 1 else ""
                series.append(
                    Series(base.times_ms[shown], level, label, tone="muted" if name == "condensation" else tone)
                )
        return Plot(
            f"Microphonic, {self.name} (rows {number_text(apart_uv)} µV apart)",
            "Time (ms)",
            "",
            tuple(series),
            y_ticks=tuple((-place * apart_uv, name) for place, (name, _) in enumerate(lines)),
        )


def microphonics(responses: Sequence[Response], delay_ms: float) -> Iterator[Microphonic]:
    by_key = {response.key: response for response in responses}

    def fellow(key: ResponseKey, polarity: str, *, clamped: bool) -> Response | None:
        return by_key.get(replace(key, presentation=replace(key.presentation, polarity=polarity, clamped=clamped)))

    for key, rarefaction in by_key.items():
        is_first = key.presentation.polarity == "rarefaction" and not key.presentation.clamped
        if is_first and (condensation := fellow(key, "condensation", clamped=False)):
            clamped = tuple(found for polarity in SIGNS if (found := fellow(key, polarity, clamped=True)))
            means = [each.mean for each in (rarefaction, condensation, *clamped)]
            if max(mean.start_ms for mean in means) < _WINDOW_MS[1] < min(mean.end_ms for mean in means):
                yield Microphonic(rarefaction, condensation, clamped, delay_ms)
