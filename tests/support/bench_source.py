"""A source for tests of the run: it notes each pulse it gives, and can be made to fail."""

import time
from dataclasses import replace

import numpy as np

from core.acquisition.source import Block, SourceError
from core.simulation import SimulatedPatient, SimulatedSource


class WatchedSource(SimulatedSource):
    """After `fails_after` stimuli it does what `fault` says: "vanish", "stall", "nan", "crash" or "gap"."""

    def __init__(self, fault="", fails_after=0, *, noise=0.1, **options):
        super().__init__(SimulatedPatient(seed=3, noise=noise), **options)
        self.fault, self.fails_after = fault, fails_after
        self.given, self.queued, self.is_closed = [], [], False
        self.most_given = np.inf  # After so many, time stands still for as long as a pulse is queued.

    def stimulate(self, pulse):
        super().stimulate(pulse)
        self.queued.append(pulse)

    def halt(self):
        super().halt()
        self.queued = []

    def close(self):
        super().close()
        self.is_closed = True

    def read(self, timeout_s):
        fault = self.fault if len(self.given) >= self.fails_after else ""
        if fault == "vanish":
            raise SourceError("The amplifier has been unplugged.")
        if fault == "crash":
            raise OSError("bus error")
        if fault == "stall" or (len(self.given) >= self.most_given and self.queued):
            time.sleep(0.005)
            return Block(samples=np.empty((0, 0)), first_sample=0)
        block = super().read(timeout_s)
        self.given += block.triggers
        self.queued = self.queued[len(block.triggers) :]
        if fault == "gap":
            self.fault = ""
            return replace(block, samples=block.samples[:, 50:], first_sample=block.first_sample + 50)
        return replace(block, samples=block.samples * np.nan) if fault == "nan" else block

    @property
    def levels(self):
        return [trigger.level for trigger in self.given]
