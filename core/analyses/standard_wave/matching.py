"""Warping each side of a study to a Standard Wave, and saying what that shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.analyses.common.answers import OWN_CASES, Answer, answered, doubt_of, doubted, is_reliable, no_call
from core.analyses.common.group_plots import among_plot
from core.analyses.common.subject import Named, as_recorded, side_by_side
from core.analyses.published.roberts import CITATION
from core.analyses.standard_wave.template import StandardWave, wave_plot
from core.analyses.standard_wave.waves import Wave
from core.analyses.warping.warping import Warp
from core.errors import DawsonError
from core.measure.measure import measure
from core.results import Plot, Result, Series, Value, number_text
from core.study import Study

HINT = f"Built from your own normals in {OWN_CASES}"


def required(template: StandardWave | None) -> StandardWave:
    if template is None:
        raise DawsonError(
            f"Warping needs a Standard Wave for this test, and none is published; build one from the laboratory's "
            f"normals in {OWN_CASES} and choose it as the template."
        )
    return template


@dataclass(frozen=True, eq=False)
class Match:
    side: Named
    wave: Wave
    warp: Warp
    noise_doubt: str  # Why a low cost cannot be believed.
    fault: str  # Of the recording.

    def answer(self, template: StandardWave) -> Answer:
        if self.noise_doubt:
            return no_call(f"{self.noise_doubt}; record more sweeps")
        if self.fault:
            return no_call(self.fault)
        cost, limit = self.warp.cost, number_text(template.cost_limit)
        what = "the response is" if template.stretch else "the ripples are"
        size = f"cost {number_text(cost)}," if math.isfinite(cost) else "the cost is"
        if cost > template.cost_limit:
            return Answer(f"▲ {what} smaller than or unlike the normal wave ({size} above the limit of {limit})", True)
        if (delay_ms := template.delay_ms(self.wave, self.warp) or 0) > template.delay_limit_ms:
            late = f"by {number_text(delay_ms)} ms, above the limit of {number_text(template.delay_limit_ms)} ms"
            return Answer(f"▲ {what} of normal size but late ({late})", True)
        if not is_reliable(found := template.patients_found):
            missed = f"{found.total - found.hits} of {found.total} patients"
            return Answer(f"the cost, {number_text(cost)}, is within the limit, but so is that of {missed}")
        return Answer(f"{what} like the normal wave ({size} within the limit of {limit})", False)

    def values(self, template: StandardWave) -> dict[str, Value]:
        side, wave, cost = self.side, self.wave, self.warp.cost
        return doubted(
            side.value("cost", "Warping cost", cost if math.isfinite(cost) else None, "µV⁻²", reason="infinite")
            | side.value("delay", "Later than the template by", template.delay_ms(wave, self.warp), "ms", 2, "unknown")
            | side.value("correlation", "Correlation without warping", template.correlation(wave), "", 2),
            self.fault or self.noise_doubt,
        )

    def warped(self, template: StandardWave) -> Series:
        points = np.where(np.isnan(self.warp.path), np.nan, self.warp.of_points(self.wave.points))
        return Series(template.times_ms, points, self.side.title or "Warped", tone=self.side.tone or "flag")

    def path(self, template: StandardWave) -> Series:
        own_ms = np.interp(self.warp.path, np.arange(len(self.wave.times_ms)), self.wave.times_ms)
        return Series(template.times_ms, own_ms, self.side.title or "Path", tone=self.side.tone or "flag")


@dataclass(frozen=True, eq=False)
class Matching:
    template: StandardWave
    sides: Sequence[Named]
    matches: list[Match]
    refusals: dict[Named, str]  # Of sides that could not be read.
    cautions: list[str]

    @classmethod
    def of(
        cls, study: Study, sides: Sequence[Named], template: StandardWave, delay_ms: float | None = None
    ) -> "Matching":
        recorded = [as_recorded(study, side.response) for side in sides]
        cautions = template.provenance.admit(template.title, study, recorded)
        measurements, matches, errors = measure(study), [], {}
        for side in sides:
            try:
                wave = template.wave(study, side.response, delay_ms)
            except DawsonError as error:  # One flat side must not cost the other its answer.
                errors[side] = error
                continue
            found, fault = template.warp(wave), doubt_of(measurements, side.response)
            matches.append(Match(side, wave, found, template.doubt(wave, found.cost), fault))
            cautions += map(side.says, wave.cautions)
        if not matches:
            raise errors[sides[0]]
        return cls(template, sides, matches, {side: str(e).rstrip(".") for side, e in errors.items()}, cautions)

    def result(self, title: str, values: dict[str, Value], evidence: str, more: Sequence[Plot] = ()) -> Result:
        """`evidence` says how well the method does in general."""
        template, matches = self.template, self.matches
        values = values | {
            "cost_limit": Value(template.cost_limit, "µV⁻²", f"Limit of the cost, {template.limit_rule}")
        }
        if template.normal_delays_ms:
            values["delay_limit"] = Value(template.delay_limit_ms, "ms", "Limit of the delay, median + 3 robust SD", 2)
        standard = Series(template.times_ms, template.points_uv, "Standard Wave", "dashed", "accent")
        before = [Series(m.wave.times_ms, m.wave.points, m.side.title, tone=m.side.tone or "flag") for m in matches]
        after = [match.warped(template) for match in matches]
        paths = [Series(template.times_ms, template.times_ms, "No shift or warp", "dashed", "muted")]
        paths += [match.path(template) for match in matches]
        details = Result(
            title=title,
            values=values,
            values_tabled=True,
            tables=(side_by_side(values, self.sides),),
            plots=(
                wave_plot("After warping", [standard, *after], negative_up=template.negative_up),
                Plot("Warping path", "Template's time (ms)", "Patient's time (ms)", tuple(paths)),
                *more,
            ),
            cautions=tuple(self.cautions),
            source=f"Method of {CITATION}. {template.title}: {template.provenance.text}.",
        )
        answers = {match.side: match.answer(template) for match in matches}
        answers |= {side: no_call(reason) for side, reason in self.refusals.items()}
        believed = {m.side: m.warp.cost for m in matches if not answers[m.side].is_refusal}
        delays_ms = {m.side: template.delay_ms(m.wave, m.warp) or 0.0 for m in matches if m.side in believed}
        picture = template.picture(believed)
        if any(
            believed[side] <= template.cost_limit and ms > template.delay_limit_ms for side, ms in delays_ms.items()
        ):
            details = replace(details, plots=(picture, *details.plots))
            groups = template.normal_delays_ms, template.patient_delays_ms
            picture = among_plot("Later than the normal wave (ms)", *groups, template.delay_limit_ms, delays_ms)
        plots = (
            picture,
            wave_plot("Beside the Standard Wave", [standard, *before], negative_up=template.negative_up),
        )
        trust = f"{template.trust} {evidence} The cost mainly reflects size, and not delay."
        return answered(details, {side: answers[side] for side in self.sides}, trust, plots)
