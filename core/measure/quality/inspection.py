"""What part of a response is measured, and so must be sound."""

import math
from dataclasses import dataclass
from functools import cached_property

from core.measure.delay import delay_ms_of
from core.measure.quality.mains import Hum, Search, hum_between, hum_in_train, hum_of
from core.measure.quality.samples import Damage, Span, damage_of
from core.measure.settings import checks as settings
from core.measure.settings import compound
from core.protocol.measuring import MarkerRule, waves_of
from core.response import Response
from core.study import Study
from core.trace import Trace


@dataclass(frozen=True, eq=False)
class Inspection:
    """A response with what its protocol expects of it."""

    study: Study
    response: Response

    @cached_property
    def rules(self) -> tuple[MarkerRule, ...]:
        return self.study.protocol.markers_for(self.response.key)

    @property
    def delay_ms(self) -> float:
        return delay_ms_of(self.study, self.response.key)

    @cached_property
    def is_compound(self) -> bool:
        return any(rule.kind == "onset" for rule in self.rules)

    @cached_property
    def artifact_ms(self) -> float:
        protocol = self.study.protocol
        if protocol.stimulus.kind == "none":
            return -math.inf
        step = protocol.step_for(self.response.key.site)
        return max(((step and step.sweep) or protocol.sweep).artifact_ms, settings.ARTIFACT_MS)

    def _span_ms(self, rules: list[MarkerRule]) -> Span:
        if not rules:
            return max(self.artifact_ms, -1e9), 1e9
        delay_ms, beyond_ms = self.delay_ms, compound.LONGEST_MS if rules[-1].kind == "onset" else 0
        first_ms, last_ms = min(r.window_ms[0] for r in rules), max(r.window_ms[1] for r in rules)
        return first_ms + delay_ms, last_ms + delay_ms + beyond_ms

    @cached_property
    def span_ms(self) -> Span:
        return self._span_ms(list(self.rules))

    @cached_property
    def smallest_uv(self) -> float:
        """Half a division, where the protocol names no smallest response."""
        named = (rule.smallest_uv for rule in self.rules if rule.smallest_uv)
        return min(named, default=self.study.protocol.display.uv_per_div / 2)

    def damage(self, run: Trace) -> tuple[Damage, ...]:
        return damage_of([run], self.span_ms, self.is_compound)

    @cached_property
    def _for_hum(self) -> Search:
        """Hum is held against the last wave, since a late response is far smaller than the direct one."""
        last_ms = self._span_ms(waves_of(self.rules)[-1] if self.rules else [])
        is_brief = self.is_compound and self.smallest_uv <= settings.BRIEF_UV
        return Search(self.artifact_ms, last_ms, self.smallest_uv, is_brief)

    def hum(self, run: Trace) -> Hum | None:
        return hum_of([run], self._for_hum)

    def hum_between_runs(self, before: Response | None) -> Hum | None:
        """In a train, the response `before` this one serves as another run."""
        runs, key = self.response.replicates, self.response.key
        if len(runs) > 1 or runs[0].halves is not None:
            return hum_between(runs, self._for_hum)
        if before is None or key.sequence is None or sum(rule.kind == "onset" for rule in self.rules) != 1:
            return None
        is_same = all(getattr(before.key, name) == getattr(key, name) for name in ("side", "site", "channel", "level"))
        return hum_in_train([runs[0], before.replicates[0]], self._for_hum) if is_same else None
