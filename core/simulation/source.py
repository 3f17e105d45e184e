"""The simulated patient, connected to a simulated amplifier and stimulator."""

import threading
import time
from collections.abc import Iterator
from itertools import count

import numpy as np

from core.acquisition.source import Bedside, Block, Capabilities, Pulse, Setup, Source, SourceError, Stream, Trigger
from core.simulation.background import Background, BackgroundSignal
from core.simulation.modalities import model_for
from core.simulation.model import ResponseModel
from core.simulation.patient import SimulatedPatient
from core.trace import Samples

_RANGES_UV = (100.0, 200.0, 500.0, 1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5)
_SHORTED = Background(white_uv=0.6)
_REAL_TIME_BLOCK_S = 0.01
_IDLE_BLOCK_S = 0.05
_LONGEST_BLOCK_S = 0.25
_REUSED_RESPONSES = 16


class _Delivery:
    """The signal from one `start`."""

    def __init__(self, model: ResponseModel, run: int) -> None:
        patient, setup = model.patient, model.setup
        names = (setup.protocol.modality, setup.step.site, setup.side, run)
        self.model, self.rate_hz, self.position = model, model.sweep.rate_hz, 0
        self._response_rng, self._ongoing_rng = patient.rng("responses", *names), patient.rng("ongoing", *names)
        levels = _SHORTED if setup.shorted_input else model.background
        self._background = BackgroundSignal(
            levels, len(model.channels), model.sweep, patient.mains_hz, patient.noise, patient.rng("noise", *names)
        )
        self._times_ms = model.times_ms()
        self._reused: dict[tuple[float, str, int], Samples] = {}
        self._sounding: list[tuple[int, Samples]] = []  # Responses that have begun, with their first samples.

    def give(self, pulse: Pulse, sample: int) -> None:
        if pulse.level <= 0 or self.model.setup.shorted_input:
            return
        key = (pulse.level, pulse.label, pulse.polarity)
        if (response := self._reused.get(key)) is None:
            response = self.model.evoke(pulse, self._times_ms, self._response_rng)
            response = response + self.model.artifact(pulse, self._times_ms)
            if self.model.steady:
                if len(self._reused) >= _REUSED_RESPONSES:
                    self._reused.clear()
                self._reused[key] = response
        self._sounding.append((sample, response))

    def take_until(self, end: int) -> Samples:
        first, samples = self.position, self._background.take(end - self.position)
        if not self.model.setup.shorted_input:
            ongoing = self.model.ongoing(first, end - first, self._ongoing_rng)
            if ongoing is not None:
                samples += ongoing
        for start, response in self._sounding:
            low, high = max(start, first), min(start + response.shape[1], end)
            samples[:, low - first : high - first] += response[:, low - start : high - start]
        self._sounding = [(start, r) for start, r in self._sounding if start + r.shape[1] > end]
        self.position = end
        return samples


class SimulatedSource(Source):
    """With `drives_stimulator` off, the stimulator runs by itself and the operator turns its dial.

    Another `visit` has the same responses in other noise.
    """

    name = "Simulated patient"

    def __init__(
        self, patient: SimulatedPatient, *, real_time: bool = False, drives_stimulator: bool = True, visit: int = 0
    ) -> None:
        self._patient, self._real_time, self._driven = patient, real_time, drives_stimulator
        self._lock = threading.Lock()
        self._queue: list[Pulse] = []
        self._delivery: _Delivery | None = None
        self._runs = visit * 10_000
        self._started_at = 0.0
        self._full_scale_uv = _RANGES_UV[-1]
        self._dial: float | None = None  # None until the operator turns it: then the step's usual level.
        self._own_pulses: Iterator[Pulse] = iter(())
        self._next_own: Pulse | None = None

    def model(self, setup: Setup) -> ResponseModel:
        """It knows the truth, against which a result can be scored."""
        return model_for(self._patient, setup)

    def capabilities(self, setup: Setup) -> Capabilities:
        if not self._driven:
            return Capabilities(simulated=True)
        stimulator = model_for(self._patient, setup).stimulator
        return Capabilities(stimulator=stimulator, measures_impedance=True, ranges_uv=_RANGES_UV, simulated=True)

    def bedside(self, setup: Setup) -> Bedside:
        return model_for(self._patient, setup).bedside()

    def impedances_kohm(self, setup: Setup) -> dict[str, float]:
        if not self._driven:
            return super().impedances_kohm(setup)
        montage = model_for(self._patient, setup).montage
        names = [name for channel in montage for name in (channel.active, channel.reference) if name]
        return {
            name: round(self._patient.size(f"impedance {name}", 2.2, 0.25, setup.side), 1)
            for name in (*(names or ("Active", "Reference")), "Ground")
        }

    def set_range(self, full_scale_uv: float) -> None:
        if not self._driven or full_scale_uv not in _RANGES_UV:
            raise SourceError(f"The simulated amplifier has no range of {full_scale_uv:g} µV.")
        self._full_scale_uv = full_scale_uv

    def operator_set(self, level: float) -> None:
        self._dial = level

    def start(self, setup: Setup) -> Stream:
        self.stop()
        model = model_for(self._patient, setup)
        self._runs += 1
        self._delivery = _Delivery(model, self._runs)
        self._full_scale_uv = _RANGES_UV[-1]
        self._own_pulses = iter(()) if self._driven or model.stimulator is None else self._free_running(model)
        self._next_own = next(self._own_pulses, None)
        self._started_at = time.monotonic()
        return Stream(
            channels=model.channels, rate_hz=model.sweep.rate_hz, full_scale_uv=self._full_scale_uv, filtered=True
        )

    def stimulate(self, pulse: Pulse) -> None:
        if not self._driven:
            super().stimulate(pulse)
        if (delivery := self._delivery) is None or (stimulator := delivery.model.stimulator) is None:
            raise SourceError("The simulated stimulator is not running.")
        if not 0 <= pulse.level <= stimulator.max_level:
            raise SourceError(f"The stimulator gives 0 to {stimulator.max_level:g} {stimulator.unit}".strip() + ".")
        with self._lock:
            self._queue.append(pulse)

    def halt(self) -> None:
        with self._lock:
            self._queue.clear()

    def stop(self) -> None:
        self.halt()
        self._delivery = None

    def read(self, timeout_s: float) -> Block:
        if (delivery := self._delivery) is None:
            raise SourceError("The simulated patient has not been started.")
        first = delivery.position
        end = self._end_by_clock(delivery, timeout_s) if self._real_time else self._end_at_full_speed(delivery)
        end = min(end, first + max(round(_LONGEST_BLOCK_S * delivery.rate_hz), 1))
        if end == first:
            return Block(samples=np.empty((len(delivery.model.channels), 0)), first_sample=first)
        triggers = []
        for pulse in self._due(delivery, end):
            sample = max(round(pulse.at_s * delivery.rate_hz), first)
            delivery.give(pulse, sample)
            level = pulse.level if self._driven else None
            triggers.append(Trigger(sample=sample, label=pulse.label, level=level, polarity=pulse.polarity))
        samples = delivery.take_until(end)
        np.clip(samples, -self._full_scale_uv, self._full_scale_uv, out=samples)
        return Block(samples=samples, first_sample=first, triggers=tuple(triggers))

    def _end_by_clock(self, delivery: _Delivery, timeout_s: float) -> int:
        ready_s = delivery.position / delivery.rate_hz + max(_REAL_TIME_BLOCK_S, 1 / delivery.rate_hz)
        time.sleep(min(max(self._started_at + ready_s - time.monotonic(), 0), timeout_s))
        return max(int((time.monotonic() - self._started_at) * delivery.rate_hz), delivery.position)

    def _end_at_full_speed(self, delivery: _Delivery) -> int:
        """Time must not run past a pulse that the caller has yet to queue."""
        with self._lock:
            last_s = max((pulse.at_s for pulse in self._queue), default=None)
        if last_s is None and self._next_own:
            last_s = self._next_own.at_s + delivery.model.duration_ms / 1000
        if last_s is not None:
            return max(round(last_s * delivery.rate_hz), delivery.position) + 1
        stimulus = delivery.model.stimulus
        idle_s = _LONGEST_BLOCK_S if stimulus.kind == "none" else min(_IDLE_BLOCK_S, 0.5 / stimulus.rate_hz)
        return delivery.position + max(round(idle_s * delivery.rate_hz), 1)

    def _due(self, delivery: _Delivery, end: int) -> list[Pulse]:
        def is_due(pulse: Pulse) -> bool:
            return round(pulse.at_s * delivery.rate_hz) < end

        with self._lock:
            due = sorted(filter(is_due, self._queue), key=lambda pulse: pulse.at_s)
            self._queue = [pulse for pulse in self._queue if not is_due(pulse)]
        while (own := self._next_own) and is_due(own):
            level = own.level if self._dial is None else self._dial
            due.append(Pulse(at_s=own.at_s, level=level, label=own.label, polarity=own.polarity))
            self._next_own = next(self._own_pulses)
        return due

    def _free_running(self, model: ResponseModel) -> Iterator[Pulse]:
        stimulus, rng, level = model.stimulus, self._patient.rng("oddball", self._runs), model.series()[0]
        lead_s = 0.5 + max(-model.sweep.start_ms, 0) / 1000
        interval_s = 1.0007 / stimulus.rate_hz  # Its own clock, which is not locked to the mains.
        shares = model.class_shares()
        for number in count():
            label = str(rng.choice(list(shares), p=list(shares.values()))) if shares else ""
            yield Pulse(at_s=lead_s + number * interval_s, level=level, label=label, polarity=model.polarity(number))
