"""Recording one ear of a threshold search: any sound, route and level, in any order."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from core.acquisition.guard import StimulatorGuard
from core.acquisition.runs import by_run, refuse_mixing_simulated, run_label
from core.acquisition.session import RecordingSession
from core.acquisition.site_recorder import Mode, SiteRecorder
from core.acquisition.source import Setup
from core.acquisition.stimuli.sound import tone_hz
from core.display.pages import page_of
from core.errors import DawsonError
from core.hearing.assessment import Assessment
from core.hearing.masking import crosses, masking_offset_db
from core.hearing.microphonic import SIGNS
from core.hearing.search import Suggestion, step_for, suggest
from core.measure.propose import propose
from core.planning.sites import Site
from core.study import Study
from core.trace import Presentation, Side, Trace

_FIRST_DB = {"air": 40.0, "bone": 30.0}
_LOUDEST_SUGGESTED_DB = 100.0
_QUIETEST_DB = -10.0


class LoudError(DawsonError):
    """The level could injure an infant's ear. `SearchRecorder.confirm_loud` allows it."""


def with_run(study: Study, run: Sequence[Trace], *, included: bool = True) -> Study:
    """It joins the earlier runs of its level. Only the series of its own sound are marked again."""
    first = run[0]
    refuse_mixing_simulated(study, simulated=first.acquisition.simulated)
    number = 1 + sum(trace.key == first.key and trace.id != first.id for trace in study.traces)
    name = f"{first.presentation.label} run {number}".strip()
    study = study.with_traces(replace(t, label=t.label or run_label(t, name), included=included) for t in run)
    page = page_of(first.key)  # The polarities are judged together.
    series = {trace.key.series for trace in study.traces if trace.side == first.side and page_of(trace.key) == page}
    own = propose(replace(study, traces=tuple(trace for trace in study.traces if trace.key.series in series)))
    markers = [m for m in study.markers if m.response.series not in series]
    verdicts = [v for v in study.verdicts if v.response.series not in series]
    return replace(
        study,
        markers=(*markers, *(m for m in own.markers if m.response.series in series)),
        verdicts=(*verdicts, *(v for v in own.verdicts if v.response.series in series)),
    )


class SearchRecorder(SiteRecorder):
    def __init__(self, session: RecordingSession, assessment: Assessment, side: Side | None) -> None:
        """It begins with the sound that was given last, in either ear."""
        study, self.assessment, self.given = assessment.study, assessment, Presentation()
        self._confirmed_db: float | None = None
        super().__init__(session, study.protocol, side)
        last = study.traces[-1].presentation if study.traces else Presentation()
        self.given = Presentation(frequency_hz=self.frequencies_hz[0])
        if last.frequency_hz in self.frequencies_hz:
            self.given = Presentation(frequency_hz=last.frequency_hz, chirp=last.chirp)
        self.choose(self.given)

    @property
    def frequencies_hz(self) -> list[float | None]:
        """The protocol's own sound first. None is the click."""
        step = self.protocol.step_for("")
        stimulus = (step and step.stimulus) or self.protocol.stimulus
        own_hz = tone_hz(stimulus, "") if stimulus.kind == "tone" else None
        return list(dict.fromkeys([own_hz, *(tone.frequency_hz for tone in stimulus.tones)]))

    @property
    def setup(self) -> Setup:
        return replace(super().setup, presentation=self.given)

    def _level(self, guard: StimulatorGuard | None) -> float | None:
        return self.session.level  # 0 dB is a level like any other.

    def choose(self, given: Presentation) -> None:
        """A new sound or route starts from its suggested level; masking, polarity and the clamp keep the level."""
        if self.mode is Mode.RUN:
            raise DawsonError("The sound stays as it is until this run has ended.")
        if given.clamped and given.route == "bone":
            raise DawsonError("A bone vibrator has no tube to clamp.")
        was, level, programme = self.given, self.session.level, self.assessment.programme
        masking_db = masking_offset_db(programme, self.assessment.listener, given, self.protocol.stimulus.masking_db)
        step = step_for(self.protocol, given, masking_db)
        is_first, self.given = self.site in self.sites, given
        self.go_to(Site(step, (step.site,), step.site))
        is_other = (was.frequency_hz, was.route, was.chirp) != (given.frequency_hz, given.route, given.chirp)
        if is_first or is_other or level == 0:
            suggested = self.suggestion().level
            level = self._first_db if suggested is None else suggested
        self.set_level(level)

    @property
    def _first_db(self) -> float:
        usual = self.protocol.stimulus.level if self.given.route == "air" else None
        return min(_FIRST_DB[self.given.route] if usual is None else usual, self.loudest_db)

    @property
    def loudest_db(self) -> float:
        """That is ever suggested."""
        programme, guard = self.assessment.programme, self.guard()
        by_route = programme.loudest_bone_db if self.given.route == "bone" else _LOUDEST_SUGGESTED_DB
        safe_db = programme.safe_up_to(self.assessment.listener, self.given)
        return min(by_route, safe_db, guard.cap if guard else by_route)

    def set_level(self, level: float) -> None:
        if self.given.route == "bone":
            level = min(level, self.assessment.programme.loudest_bone_db)
        super().set_level(max(level, _QUIETEST_DB))

    def runs(self, study: Study) -> list[list[Trace]]:
        """Of this ear and sound, in the order recorded."""
        return by_run(t for t in study.included_traces if (t.side, t.presentation) == (self.side, self.given))

    def suggestion(self) -> Suggestion:
        if self.given.polarity:
            return Suggestion(None, self._microphonic_advice())
        own = (each for each in self.assessment.thresholds if (each.side, each.given) == (self.side, self.given))
        statuses = next((each.statuses for each in own), {})
        levels = [run[0].level for run in self.runs(self.assessment.study) if run[0].level is not None]
        return suggest(statuses, Counter(levels), levels[-1] if levels else None, self._first_db, self.loudest_db)

    def _microphonic_advice(self) -> str:
        here = (
            t for t in self.assessment.study.included_traces if (t.side, t.level) == (self.side, self.session.level)
        )
        done = {t.presentation for t in here}
        for clamped in (False, True):
            lacking = [p for p in SIGNS if replace(self.given, polarity=p, clamped=clamped) not in done]
            if lacking and not clamped:
                return f"For the microphonic, record {' and '.join(reversed(lacking))} at this level"
            if len(lacking) == len(SIGNS):
                return "Now clamp the tube, without moving the earphone, and record again"
        return "The microphonic and its control are recorded: release the clamp"

    @property
    def is_too_loud(self) -> bool:
        safe_db = self.assessment.programme.safe_up_to(self.assessment.listener, self.given)
        return self.session.level > safe_db

    @property
    def needs_masking(self) -> bool:
        found = self.assessment
        return crosses(found.programme, found.listener, found.thresholds, (self.side, self.given), self.session.level)

    def confirm_loud(self) -> None:
        """For one run, at the level shown."""
        self._confirmed_db = self.session.level

    def begin_run(self, study: Study, *, control: bool = False, shorted: bool = False) -> None:
        confirmed_db, self._confirmed_db = self._confirmed_db, None
        safe_db = self.assessment.programme.safe_up_to(self.assessment.listener, self.given)
        if self.session.level > safe_db and confirmed_db != self.session.level:
            raise LoudError(f"Above {safe_db:g} dB, an insert can injure an infant's ear.")
        super().begin_run(study, control=control, shorted=shorted)
