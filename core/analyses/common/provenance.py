"""Where a template or model came from, and whether a recording fits it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from core.errors import DawsonError
from core.processing.operations import band_text
from core.response import Response
from core.results import Table, date_text
from core.study import Study
from core.trace import Side

_LEVEL, _EARPHONE = "Stimulus level", "Earphone delay"


def case_key(study: Study, side: Side | None) -> str:
    """Names one ear or limb of one study, in any database, without naming the patient."""
    return f"{study.uid}/{side or ''}"


def settings_of(study: Study, response: Response) -> dict[str, str]:
    """Those settings of a recording that move its measurements, as far as they are known."""
    trace = response.replicates[0]
    is_sound = trace.level is not None and trace.level_unit.casefold().startswith("db")
    settings = {
        "Channel": trace.channel,
        "Recording band": band_text(trace.acquisition.low_cut_hz, trace.acquisition.high_cut_hz),
        _LEVEL: f"{trace.level:g} {trace.level_unit}" if is_sound else "",
        _EARPHONE: f"{study.earphone_delay_ms:g} ms" if study.protocol.stimulus.kind in ("click", "tone") else "",
    }
    return {name: text for name, text in settings.items() if text}


def settings_seen(each: Iterable[dict[str, str]]) -> dict[str, tuple[str, ...]]:
    seen: dict[str, set[str]] = {}
    for settings in each:
        for name, text in settings.items():
            seen.setdefault(name, set()).add(text)
    return {name: tuple(sorted(texts)) for name, texts in seen.items()}


@dataclass(frozen=True, kw_only=True)
class Provenance:
    origin: str  # The cases, in words.
    simulated: bool
    protocol: str = ""  # Empty for a model that applies to tables only.
    made_at: datetime | None = None
    made_by: str = ""
    settings: dict[str, tuple[str, ...]] = field(default_factory=dict)  # All that occurred among the cases.
    cases: tuple[str, ...] = ()  # Each as `case_key` gives it.

    @property
    def text(self) -> str:
        when = f", {date_text(self.made_at)}" if self.made_at else ""
        who = f", by {self.made_by}" if self.made_by else ""
        return f"{self.origin}{' (simulated)' if self.simulated else ''}{when}{who}"

    @property
    def short_text(self) -> str:
        return f"{self.origin}{' (simulated)' if self.simulated else ''}"

    def table(self) -> Table:
        rows = [
            ["Made from", self.origin],
            ["Data", "Simulated: never applied to a real patient" if self.simulated else "Not marked as simulated"],
            ["Applies to", f"Studies of the protocol {self.protocol}" if self.protocol else "Tables only"],
            ["Made on", f"{date_text(self.made_at)}, {self.made_at:%H:%M}" if self.made_at else ""],
            ["Made by", self.made_by],
            *([name, ", ".join(texts)] for name, texts in self.settings.items()),
        ]
        return Table.of_text("Provenance", ("Fact", "Detail"), [row for row in rows if row[1]])

    def mixture_cautions(self) -> list[str]:
        return [
            f"The cases differ in {name.lower()} ({', '.join(texts)}), which can pass for a difference between people."
            for name, texts in self.settings.items()
            if len(texts) > 1
        ]

    def refuse_real(self, what: str, responses: Sequence[Response]) -> None:
        traces = [trace for response in responses for trace in response.replicates]
        if self.simulated and not all(trace.acquisition.simulated for trace in traces):
            raise DawsonError(
                f"{what} was made from simulated studies, so it is never applied to a real recording; "
                "make one from the laboratory's own."
            )

    def admit(self, what: str, study: Study, responses: Sequence[Response]) -> list[str]:
        """Raise unless the item, called `what`, may be applied to the responses; return the lesser differences."""
        self.refuse_real(what, responses)
        if not self.protocol:
            raise DawsonError(
                f"{what} was trained on a table and tied to no test; save it again with the test that it applies to."
            )
        if self.protocol != study.protocol.name:
            raise DawsonError(
                f"{what} is for the protocol {self.protocol}, but this study follows {study.protocol.name}."
            )
        from_table = f"{what} was trained on a table, so it is not known whether this recording was made the same way."
        cautions = [from_table] if self.made_at and not self.cases else []
        for response in responses:
            own = settings_of(study, response)
            for name, usual in self.settings.items():
                made = f"{what} was made with the {name.lower()} {' or '.join(usual)}"
                if name not in own:
                    cautions.append(f"{made}; this recording does not state its own.")
                elif own[name] not in usual and name in (_LEVEL, _EARPHONE):
                    raise DawsonError(f"{made}, so it is withheld from this recording at {own[name]}.")
                elif own[name] not in usual:
                    cautions.append(f"{made}, and this recording with {own[name]}; its limits may not hold.")
            if case_key(study, response.key.side) in self.cases:
                cautions.append(f"{what} was made partly from this very study, so the result is no independent test.")
        return list(dict.fromkeys(cautions))
