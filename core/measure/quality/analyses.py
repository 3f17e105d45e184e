"""An analysis is no surer than the traces that it read."""

from dataclasses import replace

from core.results import Result
from core.review import Measurements
from core.study import StoredAnalysis, Study


def with_doubts(analysis: StoredAnalysis, study: Study, measurements: Measurements) -> Result:
    """Its result, with the doubts that are open now. A side's values stay sure where only the other side is doubted."""
    result, sources = analysis.result, set(analysis.sources)
    keys = {trace.key for trace in study.included_traces if trace.id in sources}
    if not (doubts := [doubt for doubt in measurements.open_doubts if keys.intersection(doubt.responses)]):
        return result
    doubted = {key.side for doubt in doubts for key in doubt.responses}
    sound = tuple(key.side.capitalize() for key in keys if key.side and key.side not in doubted)
    values = {
        name: value if value.value is None or value.label.startswith(sound) else replace(value, doubtful=True)
        for name, value in result.values.items()
    }
    cautions = [f"Doubtful, as it rests on {doubt.problem}" for doubt in doubts]
    return replace(
        result,
        headline=result.headline and f"{result.headline} It rests on doubtful traces.",
        values=values,
        cautions=tuple(dict.fromkeys((*cautions, *result.cautions))),
    )
