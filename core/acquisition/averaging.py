"""Collecting a run into averages, until a sweep count, a noise target or a detected response."""

from collections import Counter
from dataclasses import replace

from core.acquisition.averager import Average, Averager
from core.acquisition.collector import Answer, Collector, Layout, Tally, stimulus_of, sweep_of
from core.acquisition.rejection import INCOMPLETE
from core.measure.detection.sequential import SequentialTest, detection_window_ms
from core.protocol.recording import Sweep
from core.results import counted
from core.trace import ResponseKey, Trace

_FEWEST_FOR_NOISE = 16  # A noise estimate from fewer sweeps could end a run by luck.
_NOISE_LOOK_EVERY = 8
_USUAL_REJECTED_SHARE = 0.25
_MOST_REJECTED_IN_A_ROW = 200


def as_average(trace: Trace, average: Average, channel: int, rules: Sweep, limit_uv: float | None) -> Trace:
    """The trace with one channel of the average in it, and how that was made."""
    made = {
        "Averaging": ("noise-weighted" if rules.weighting == "noise" else "plain") if average.accepted > 1 else "",
        "Residual noise": "" if average.noise_uv is None else f"{average.noise_uv[channel]:.3g} µV",
        "Rejection limit": f"±{limit_uv:.4g} µV" if limit_uv else "",
    }
    details = {name: text for name, text in (trace.acquisition.details | made).items() if text}
    return replace(
        trace,
        samples=average.mean[channel],
        halves=None if average.halves is None else average.halves[:, channel],
        acquisition=replace(trace.acquisition, sweeps=average.accepted, rejected=average.rejected, details=details),
    )


class AveragingCollector(Collector):
    """Each stimulus class has an average of its own. The stop rules watch the rarest, on the first channel."""

    def begin(self, layout: Layout) -> None:
        super().begin(layout)
        setup = layout.setup
        self._rules = sweep_of(setup)
        classes = sorted(stimulus_of(setup).classes, key=lambda item: item.probability)
        self._sites = {item.name.casefold(): item.name for item in classes}
        self._averagers = {
            site: Averager(self._rules, layout.times_ms, len(layout.channels), balanced=layout.balanced)
            for site in list(self._sites.values()) or [setup.step.site]
        }
        for averager in self._averagers.values():
            averager.rejection.set_baseline(layout.baseline_peak_uv)
        site, self._watched = next(iter(self._averagers.items()))
        window_ms = detection_window_ms(setup.protocol, ResponseKey(site=site, channel=layout.channels[0]))
        self._test = SequentialTest(layout.times_ms, window_ms, self._rules.count)
        self._level: float | None = None
        self._ending = ""
        self._rejected_in_a_row = self._other_levels = self._clipped = 0
        self._unknown_labels: Counter[str] = Counter()
        self._latest: dict[str, Average] = {}

    def take(self, answer: Answer) -> None:
        site = self._sites.get(answer.label.strip().casefold()) if self._sites else self.layout.setup.step.site
        if site is None:
            self._unknown_labels[answer.label[:40] if len(self._unknown_labels) < 5 else "…"] += 1
            return
        if not any(averager.accepted for averager in self._averagers.values()):
            self._level = answer.level
        elif answer.level != self._level:
            self._other_levels += 1
            return
        averager = self._averagers[site]
        self._latest.pop(site, None)
        if averager.add(answer.samples, answer.phase, answer.clipped):
            self._rejected_in_a_row += 1
            if self._rejected_in_a_row >= _MOST_REJECTED_IN_A_ROW:  # Nobody should be stimulated for nothing.
                self._ending = f"Stopped after {self._rejected_in_a_row} rejected sweeps in a row."
            return
        self._rejected_in_a_row = 0
        self._clipped += bool(answer.clipped[:, averager.rejection.judged].any())
        if averager is self._watched:
            self._test.add(answer.samples[0])
            self._ending = self._reason_to_end()

    def _reason_to_end(self) -> str:
        rules, accepted = self._rules, self._watched.accepted
        if accepted >= rules.count:
            return "Sweep count reached."
        if rules.stop_on_response and self._test.present and not self.layout.control:
            return "Response detected."
        if rules.stop_at_noise_uv and accepted >= _FEWEST_FOR_NOISE and accepted % _NOISE_LOOK_EVERY == 0:
            noise_uv = self._watched.average().noise_uv
            if noise_uv is not None and noise_uv.max() <= rules.stop_at_noise_uv:
                return "Noise target reached."
        return ""

    def wanted(self) -> float:
        return 0 if self._ending else self._rules.count - self._watched.accepted

    def _average(self, site: str) -> Average:
        if site not in self._latest:
            self._latest[site] = self._averagers[site].average()
        return self._latest[site]

    def tally(self) -> Tally:
        noise_uv = self._average(next(iter(self._averagers))).noise_uv
        counts = " · ".join(f"{site} {averager.accepted}" for site, averager in self._averagers.items())
        return Tally(
            accepted=self._watched.accepted,
            planned=self._rules.count,
            rejections=dict(sum((averager.rejections for averager in self._averagers.values()), Counter())),
            noise_uv=None if noise_uv is None else float(noise_uv.max()),
            confidence=self._test.confidence if self._rules.count >= _FEWEST_FOR_NOISE else None,
            note=" ".join(filter(None, (self._ending, counts if self._sites else ""))),
        )

    def shown(self) -> tuple[Trace, ...]:
        return tuple(self._trace(site, channel) for site, channel in self._places())

    def traces(self) -> tuple[Trace, ...]:
        return tuple(
            replace(
                self._trace(site, channel),
                single_sweeps=self._averagers[site].single_sweeps(channel),
                sweep_phases=self._averagers[site].sweep_phases(),
            )
            for site, channel in self._places()
        )

    def _places(self) -> list[tuple[str, int]]:
        channels = range(len(self.layout.channels))
        return [(site, channel) for site, each in self._averagers.items() if each.accepted for channel in channels]

    def _trace(self, site: str, channel: int) -> Trace:
        average = self._average(site)
        trace = self.layout.trace(channel, average.mean[channel], level=self._level, site=site)
        return as_average(trace, average, channel, self._rules, self._averagers[site].rejection.limit_uv)

    def cautions(self) -> tuple[str, ...]:
        rejections = Counter(self.tally().rejections)
        lost, accepted = rejections.pop(INCOMPLETE, 0), sum(each.accepted for each in self._averagers.values())
        rejected, total = rejections.total(), rejections.total() + accepted
        labels = ", ".join(f"“{label}”" for label in self._unknown_labels)
        found = (
            (self._clipped, f"The amplifier clipped in {counted(self._clipped, 'accepted sweep')}."),
            (rejected > max(_USUAL_REJECTED_SHARE * total, 5), f"{rejected} of {total} sweeps were rejected."),
            (lost, f"Left out: {counted(lost, 'incomplete sweep')}."),
            (self._other_levels, f"Left out: {counted(self._other_levels, 'sweep')} at another level."),
            (labels, f"Triggers labelled {labels} were left out: the classes are {', '.join(self._sites.values())}."),
        )
        return tuple(text for applies, text in found if applies)
