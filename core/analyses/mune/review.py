"""Reviewing the units of an incremental count."""

from collections.abc import Sequence
from dataclasses import replace

from core.analyses.mune.incremental.muscles import METHOD, Muscle, muscles_of, rejected_text
from core.analyses.mune.incremental.result import count_result
from core.analyses.mune.settings import CountOptions
from core.analysis import parameters_of, parse_options
from core.errors import FieldError
from core.freshness.analyses import has_changed, input_digest
from core.study import StoredAnalysis, Study


def with_only(study: Study, analysis: StoredAnalysis) -> Study:
    """It takes the place of every earlier run of its method, so that the report holds one count."""
    return replace(study, analyses=(*(each for each in study.analyses if each.method != analysis.method), analysis))


def without_rejections(study: Study, muscle: str) -> Study:
    """The units of another run have other numbers."""

    def cleared(analysis: StoredAnalysis) -> StoredAnalysis:
        parts = (part.strip() for part in analysis.parameters.get("rejected", "").split(";"))
        others = [part for part in parts if part.rpartition(":")[0].strip().casefold() not in ("", muscle.casefold())]
        return replace(analysis, parameters=analysis.parameters | {"rejected": "; ".join(others)})

    return replace(study, analyses=tuple(cleared(each) if each.method == METHOD else each for each in study.analyses))


class CountReview:
    """The study's muscles, with the settings, traces and rejections of its last count."""

    def __init__(self, study: Study) -> None:
        self._study, defaults = study, {item.name: item.default_text for item in parameters_of(CountOptions)}
        last = next((each for each in reversed(study.analyses) if each.method == METHOD), None)
        self._settings = defaults | (last.parameters if last else {})
        self._options = parse_options(CountOptions, self._settings, lambda *_: None)
        current = last and not has_changed(study, last.input_digest)
        self._traces = [t for t in study.included_traces if not (last and current) or t.id in last.sources]
        try:
            self.muscles, self.failures = muscles_of(study, self._traces, self._options)
        except FieldError:  # The study has changed, and those units are no longer there.
            self.muscles, self.failures = muscles_of(study, self._traces, replace(self._options, rejected=""))

    def analysis(self, muscles: Sequence[Muscle]) -> StoredAnalysis:
        return StoredAnalysis(
            method=METHOD,
            parameters=self._settings | {"rejected": rejected_text(muscles)},
            result=count_result(muscles, self.failures, details=self._options.details),
            sources=tuple(trace.id for trace in self._traces),
            input_digest=input_digest(self._study),
        )
