"""What the panel beside the scope says and shows, given how the recording stands."""

from core.acquisition import trials
from core.acquisition.collector import stimulus_of, sweep_of
from core.acquisition.run import INPUT_SHOWN_S, Snapshot, State
from core.acquisition.schedule import interval_s
from core.acquisition.site_recorder import Mode, SiteRecorder
from core.acquisition.source import Setup
from core.acquisition.trials import Trial
from core.errors import DawsonError
from core.examination import Examination, Precaution
from core.processing.operations import band_text
from core.protocol.recording import Stimulus
from core.review import Review
from core.study import Study
from core.view import DIVISIONS, View
from widgets.common.controls import caption
from widgets.examination.keys import Key, key_of
from widgets.examination.lanes import Gains, input_lanes, sweep_lanes
from widgets.examination.live_view import LiveView
from widgets.examination.recording_panel import RecordingPanel

_PACEMAKER = "⚠ Implanted device: follow the laboratory's rules before any shock."


def intensity_steps(stimulus: Stimulus) -> tuple[float, float]:
    """The fine and the coarse one."""
    if stimulus.kind not in ("electrical", "magnetic"):
        return 5.0, 10.0
    return (2.0, 10.0) if stimulus.unit == "V" else (1.0, 5.0)


def is_driven(recording: SiteRecorder) -> bool:
    try:
        return recording.guard() is not None
    except DawsonError:
        return False


def unit_of(recording: SiteRecorder) -> str:
    unit = stimulus_of(recording.setup).unit
    return guard.unit if unit and is_driven(recording) and (guard := recording.guard()) else unit


def instruction(setup: Setup, examination: Examination) -> str:
    stimulus = stimulus_of(setup)
    has_device = Precaution.PACEMAKER in examination.precautions and stimulus.kind in ("electrical", "magnetic")
    aim = f"Intensity: {stimulus.aim}." if stimulus.aim and not stimulus.levels else ""
    return " ".join(filter(None, (_PACEMAKER if has_device else "", setup.step.instruction, aim)))


def stopped(*, is_driven: bool, is_electrical: bool) -> str:
    if not is_driven:
        return "Dawson cannot stop your stimulator: switch it off."
    return "Stimulation was stopped, and starts again from zero." if is_electrical else "Stimulation was stopped."


def stimulator_request(stimulus: Stimulus, mains_hz: float, *, with_rate: bool = True) -> str:
    """A sentence without its end."""
    rate = f"{1 / interval_s(stimulus, mains_hz):.4g} a second" if with_rate else ""
    settings = (rate, f"{stimulus.pulse_ms:g} ms pulses" if stimulus.pulse_ms else "", stimulus.polarity, stimulus.form)
    return f"Set your own stimulator to {', '.join(filter(None, settings))}"


def _own_stimulator(recording: SiteRecorder) -> str:
    if recording.mode is Mode.SHOCKS:
        return "Listening. Each shock of your stimulator is kept as a trial."
    request = stimulator_request(stimulus_of(recording.setup), recording.session.mains_hz, with_rate=recording.has_runs)
    return f"{request}, then press {key_of(Key.STIMULATE)}."


def _simulated_reaction(recording: SiteRecorder) -> str:
    """What the operator would see or be told."""
    session = recording.session
    has_threshold = bool(stimulus_of(recording.setup).threshold)
    if not (session.simulated and has_threshold) or recording.mode not in (Mode.SHOCKS, Mode.TRYING):
        return ""
    bedside = session.bedside(recording.setup)
    if bedside.threshold is None:
        return ""
    if not recording.is_electrical:
        return f"The simulated patient hears {'it' if session.level >= bedside.threshold else 'nothing'}."
    if bedside.level is not None and session.level >= bedside.level:
        return "In the simulated patient, this intensity meets the aim."
    return f"The simulated patient {'twitches' if session.level >= bedside.threshold else 'does not twitch'}."


def _has_open_doubt(review: Review | None, trial: trials.Trial) -> bool:
    keys = {trace.key for trace in trial}
    return any(not d.settled and keys & set(d.responses) for d in (review.measurements.doubts if review else ()))


def advice(study: Study, review: Review | None, recording: SiteRecorder) -> str:
    """What to do now."""
    site, stimulate, run, go_on = recording.site, key_of(Key.STIMULATE), key_of(Key.RUN), key_of(Key.NEXT_SITE)
    own = [trial for trial in trials.trials_at(study, recording.side, site) if not trial[0].control]
    runs = [trial for trial in own if trial[0].included and not trials.is_single(trial)]
    wanted = 1 if study.protocol.modality == "sensory" else sweep_of(recording.setup).replications
    if reaction := _simulated_reaction(recording):
        return f"{reaction} {run} starts the average."
    if own and study.protocol.pools_trials:
        return f"Every stimulus counts. {stimulate} adds one and {run} a series; {go_on} goes on."
    if runs and _has_open_doubt(review, runs[-1]):
        return f"See the caution under the scope. {run} records again; {go_on} goes on."
    if runs:
        return f"Record it again to see that it repeats ({run})." if len(runs) < wanted else f"Go on with {go_on}."
    if own and trials.may_stand(study, site, own[-1]):
        return f"{trials.growth_advice(own)} {f'{run} averages; ' if recording.has_runs else ''}{go_on} goes on."
    if trials.seeks_maximum(study) and (growth := trials.growth_advice(own)):
        return f"{growth} {run} records the series."
    if recording.session.is_connected and not is_driven(recording):
        return _own_stimulator(recording)
    if not recording.is_electrical:
        return f"{stimulate} starts the average."
    then = f" {run} records at the intensity shown." if recording.has_runs else ""
    if recording.session.level:
        return f"Each press of {stimulate} gives one shock, and {key_of(Key.RAISE)} raises it.{then}"
    return f"Raise the intensity with {key_of(Key.RAISE)}. Each press of {stimulate} gives one shock.{then}"


def show_keys(panel: RecordingPanel, recording: SiteRecorder, *, has_trial: bool, asks_to_jump: bool) -> None:
    setup, run = recording.setup, recording.session.run
    stimulus, sweep = stimulus_of(setup), sweep_of(setup)
    facts = (
        f"{stimulus.pulse_ms:g} ms" if stimulus.pulse_ms else "",
        band_text(sweep.low_cut_hz, sweep.high_cut_hz),
    )
    panel.settings.setText(caption(" · ".join(filter(None, facts)) or "Settings"))
    verb = "Series" if setup.protocol.separate_sweeps else "Average"
    if recording.mode is Mode.RUN and run:
        verb = "Resume" if run.state is State.PAUSED else "Pause"
    is_free, is_last = recording.level_is_free and bool(stimulus.unit), recording.site == recording.sites[-1]
    panel.show_button(Key.STIMULATE, "Stimulate", enabled=recording.mode is not Mode.RUN)
    panel.show_button(Key.RUN, verb, enabled=recording.has_runs)
    panel.show_button(Key.LOWER, "▼", enabled=is_free)
    panel.show_button(Key.RAISE, "▲", enabled=is_free)
    panel.show_button(Key.KEEP, "Confirm" if asks_to_jump else "Keep", enabled=has_trial or asks_to_jump)
    panel.show_button(Key.DISCARD, "Discard", enabled=has_trial)
    panel.show_button(Key.NEXT_SITE, "Next test" if is_last else "Next site")
    panel.show_button(Key.OTHER_SIDE, "Other side", enabled=recording.side is not None)


def show_signal(
    monitor: LiveView, recording: SiteRecorder, snapshot: Snapshot, last: Trial | None, gains: Gains
) -> None:
    """The input, or the last single shock where the scope has no place for it."""
    monitor.alarm = "⚠ Clipping" if snapshot.clipping else ""
    if last and trials.is_single(last) and not last[0].included and recording.mode is not Mode.WATCHING:
        monitor.title = "Last shock"
        monitor.show_lanes(
            *sweep_lanes(recording.protocol, sweep_of(recording.setup), last, gains, gain_steps=0, halves=False)
        )
    elif snapshot.input is not None:
        monitor.title = "Input"
        lanes, gain = input_lanes(snapshot.input, snapshot.channels, snapshot.rate_hz, gains)
        monitor.show_lanes(lanes, View(uv_per_div=gain, ms_per_div=1000 * INPUT_SHOWN_S / DIVISIONS))
