"""The Standard Wave: a laboratory's normal responses as one template, with the limits that go with it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Literal

import numpy as np

from core.analyses.common.group_plots import among_plot
from core.analyses.common.provenance import Provenance
from core.analyses.common.subject import CORTICAL_PEAK, Named, response_on
from core.analyses.published import roberts
from core.analyses.ripples.epoch import epoch_of
from core.analyses.standard_wave.waves import Stretch, Wave, ripple_times_ms, ripple_wave
from core.analyses.warping.warping import PENALTY_UV2, POINTS, Warp, warp
from core.errors import DawsonError
from core.response import Response
from core.results import Plot, Result, Series, Value, number_text
from core.statistics.groups import Summary
from core.statistics.validation import Proportion
from core.study import Study
from core.trace import Samples, Side, read_only

KIND = "standard wave"
FEWEST_SUBJECTS, ADVISED_SUBJECTS = 5, 20
_MAD_TO_SD, _COST_DEVIATIONS, _DELAY_DEVIATIONS = 1.4826, 2, 3
_LEAST_LIMIT = 1.2  # Times the median cost.
_INVERTED_BELOW = -0.5  # Correlation with the template.


@dataclass(frozen=True, eq=False, kw_only=True)
class StandardWave:
    name: str
    provenance: Provenance
    points_uv: Samples
    start_ms: float  # Of the median wave's epoch.
    held_out_costs: tuple[float, ...]  # Of each case of the provenance, against a template built without it.
    dispersion: Summary | None  # Of ripples only.
    largest_rms_uv: float
    penalty_uv2: float = PENALTY_UV2
    stretch: Stretch | None = None  # None for the ripples of a median SEP.
    patient_costs: tuple[float, ...] = ()  # Of the abnormal group that it was tried on.
    # Behind the template, for a stretch. The ripples leave latency to the cortical peak.
    normal_delays_ms: tuple[float, ...] = ()
    patient_delays_ms: tuple[float, ...] = ()
    negative_up: bool = True
    kind: Literal["standard wave"] = "standard wave"

    def __post_init__(self) -> None:
        object.__setattr__(self, "points_uv", read_only(self.points_uv))
        if self.points_uv.shape != (POINTS,) or not np.isfinite(self.points_uv).all() or not self.points_uv.any():
            raise DawsonError(f"A Standard Wave needs {POINTS} finite points, not all zero.")
        sizes = (*self.held_out_costs, self.largest_rms_uv, self.penalty_uv2, *self.patient_costs)
        if self.stretch is None and not 0 < self.dispersion_limit < math.inf:
            raise DawsonError("A Standard Wave of ripples needs a limit of the Dispersion Figure above zero.")
        if not all(0 < size < math.inf for size in sizes) or not math.isfinite(self.start_ms):
            raise DawsonError("The costs, sizes and penalty of a Standard Wave must be finite and above zero.")
        delays_ms = (*self.normal_delays_ms, *self.patient_delays_ms)
        if not np.isfinite(delays_ms).all() or len(self.patient_delays_ms) not in (0, len(self.patient_costs)):
            raise DawsonError("A Standard Wave needs finite delays, and one for each of its patients.")
        if not FEWEST_SUBJECTS <= len(self.held_out_costs) == len(self.provenance.cases):
            raise DawsonError(f"A Standard Wave needs a cost for each of at least {FEWEST_SUBJECTS} cases.")

    @property
    def title(self) -> str:
        return f"The Standard Wave “{self.name}”"

    @property
    def cost(self) -> Summary:
        return Summary.of(self.held_out_costs, lost_degrees=0)

    @property
    def cost_limit(self) -> float:
        """Among real normals a few small responses cost many times the rest, and would set Roberts's limit alone."""
        if self.stretch is None:
            return self.cost.upper_limit(roberts.LIMIT_DEVIATIONS)
        logs = np.log(self.held_out_costs)
        middle = float(np.median(logs))
        spread = _COST_DEVIATIONS * _MAD_TO_SD * float(np.median(np.abs(logs - middle)))
        return math.exp(middle) * max(math.exp(spread), _LEAST_LIMIT)

    @property
    def limit_rule(self) -> str:
        return "median + 2 robust SD of the logarithm" if self.stretch else "mean + 3 SD"

    @property
    def times_ms(self) -> Samples:
        return self.stretch.times_ms if self.stretch else ripple_times_ms(self.start_ms)

    @property
    def delay_limit_ms(self) -> float:
        if not self.normal_delays_ms:
            return math.inf
        middle = float(np.median(self.normal_delays_ms))
        spread = _MAD_TO_SD * float(np.median(np.abs(np.array(self.normal_delays_ms) - middle)))
        return middle + _DELAY_DEVIATIONS * max(spread, float(self.times_ms[1] - self.times_ms[0]))

    def _flagged(self, costs: Sequence[float], delays_ms: Sequence[float]) -> Proportion:
        cases = zip_longest(costs, delays_ms, fillvalue=0.0)
        return Proportion(sum(cost > self.cost_limit or ms > self.delay_limit_ms for cost, ms in cases), len(costs))

    @property
    def patients_found(self) -> Proportion:
        return self._flagged(self.patient_costs, self.patient_delays_ms)

    @property
    def trust(self) -> str:
        normals, patients = self._flagged(self.held_out_costs, self.normal_delays_ms), self.patients_found
        text = f"{self.title} is from {self.provenance.short_text}. Each held out in turn, {normals.hits} of "
        text += f"{normals.total} normal cases are flagged"
        if not patients.total:
            return f"{text}. It has not been tried on patients."
        return f"{text}, as are {patients.hits} of {patients.total} cases of the patient group."

    @property
    def dispersion_limit(self) -> float:
        return self.dispersion.upper_limit(roberts.LIMIT_DEVIATIONS) if self.dispersion else math.nan

    def response_on(self, study: Study, side: Side | None) -> Response | None:
        return self.stretch.response_on(study, side) if self.stretch else response_on(study, side, CORTICAL_PEAK)

    def wave(self, study: Study, response: Response, delay_ms: float | None = None) -> Wave:
        """The response, prepared as the normals were. `delay_ms` is for ripples."""
        if self.stretch is None:
            return ripple_wave(epoch_of(study, response, delay_ms))
        wave = self.stretch.wave(study, response)
        if self.correlation(wave) > _INVERTED_BELOW:
            return wave
        inverted = "the response looks inverted, which warping partly hides; check the leads."
        return replace(wave, cautions=(*wave.cautions, inverted))

    def warp(self, wave: Wave) -> Warp:
        return warp(wave.points, self.points_uv, self.penalty_uv2)

    def correlation(self, wave: Wave) -> float:
        """Without any warping."""
        return float(np.corrcoef(wave.points, self.points_uv)[0, 1])

    def delay_ms(self, wave: Wave, found: Warp) -> float | None:
        """How much later than the template the wave is, where the template has its power."""
        defined = np.isfinite(found.path)
        if not (weights := self.points_uv[defined] ** 2).any():
            return None
        later_ms = wave.times_ms[found.path[defined].astype(int)] - self.times_ms[defined]
        return float(np.average(later_ms, weights=weights))

    def doubt(self, wave: Wave, cost: float) -> str:
        """Why a cost within the limit cannot be believed. The cost falls with size, of noise as of response."""
        if cost > self.cost_limit:
            return ""
        if wave.is_noisy:
            return "noise is over half the size of the wave, and loud noise earns a low cost"
        if wave.noise_rms_uv is None and wave.rms_uv > 1.25 * self.largest_rms_uv:
            return "the wave is larger than any normal one and its noise is unknown; loud noise earns a low cost"
        return ""

    def picture(self, costs: Mapping[Named, float]) -> Plot:
        groups = self.held_out_costs, self.patient_costs
        return among_plot("Warping cost (µV⁻²)", *groups, self.cost_limit, costs, logarithmic=True)

    def description(self) -> Result:
        cost, count = self.cost, len(self.held_out_costs)
        few = f"The limits rest on {count} waves; Roberts used 24, and under {ADVISED_SUBJECTS} they are rough."
        values = {
            "cost_mean": Value(cost.mean, "µV⁻²", "Mean leave-one-out cost"),
            "cost_sd": Value(cost.deviation, "µV⁻²", "SD of the leave-one-out costs"),
            "cost_limit": Value(self.cost_limit, "µV⁻²", f"Limit of the cost, {self.limit_rule}"),
        }
        if self.stretch is None:
            values["dispersion_limit"] = Value(self.dispersion_limit, "", "Limit of the Dispersion Figure")
        title = f"Standard Wave, {self.stretch.text if self.stretch else '300–2500 Hz'}"
        wave = Series(self.times_ms, self.points_uv, tone="accent")
        return Result(
            title=f"Standard Wave: {self.name}" if self.name else "Standard Wave",
            headline=f"Built from {count} normal waves; a cost above {number_text(self.cost_limit)} µV⁻² is flagged.",
            values=values,
            tables=(self.provenance.table(),),
            plots=(wave_plot(title, [wave], negative_up=self.negative_up), self.picture({})),
            cautions=(*self.provenance.mixture_cautions(), *([few] if count < ADVISED_SUBJECTS else [])),
            source=f"Method of {roberts.CITATION}, §3.4. Each normal's cost is against a template built without them.",
        )


def is_of_ripples(template: StandardWave) -> bool:
    return template.stretch is None


def wave_plot(title: str, series: Sequence[Series], *, negative_up: bool) -> Plot:
    voltage = f"µV, {'negative' if negative_up else 'positive'} up"
    return Plot(title, "Time (ms)", voltage, tuple(series), invert_y=negative_up)
