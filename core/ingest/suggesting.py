"""The test that files most likely hold."""

from collections.abc import Collection, Sequence

from core.ingest.naming import file_stem
from core.ingest.places import channels_of, named, sites_of
from core.protocol import Protocol
from core.recording import Recording

_LONGEST_BRAINSTEM_MS = 35.0
_LEVELS_OF_A_SEARCH = 3
_SMALLEST_CMAP_UV = 500.0


def _by_names(recordings: Sequence[Recording], protocols: Sequence[Protocol], planned: Collection[str]) -> str:
    """The one nerve study that has the traces' sites, and whose muscle or nerve they name or which is planned."""
    texts = [f"{t.site} {t.label} {t.channel} {file_stem(r.file_name)}" for r in recordings for t in r.traces[:20]][:40]
    late = (t.samples[t.between(2, t.end_ms)] for r in recordings for t in r.traces[:20])
    is_large = any(len(part) and part.max() - part.min() > _SMALLEST_CMAP_UV for part in late)
    fitting = [
        protocol
        for protocol in protocols
        if protocol.modality == ("motor" if is_large else "sensory")
        if all(named(sites_of(protocol), text) for text in texts)
    ]
    spoken_of = [p for p in fitting if named({**channels_of(p), p.nerve: ()}, *texts)]
    for candidates in ([p for p in spoken_of or fitting if p.name in planned], spoken_of):
        if len(candidates) == 1:
            return candidates[0].name
    return ""


def suggested_protocol(
    recordings: Sequence[Recording], protocols: Sequence[Protocol] = (), planned: Collection[str] = ()
) -> str:
    """As the format says, or else the labels. Empty where that leaves any doubt."""
    names = {recording.suggested_protocol for recording in recordings}
    traces = [trace for recording in recordings for trace in recording.traces]
    if names == {""} and traces:
        if not all(t.level_unit.startswith("dB") and t.end_ms <= _LONGEST_BRAINSTEM_MS for t in traces):
            return _by_names(recordings, protocols, planned)
        names = {"baep"}
    if names == {"baep"} and len({trace.level for trace in traces}) >= _LEVELS_OF_A_SEARCH:
        return "abr-threshold"
    return names.pop() if len(names) == 1 else ""
