"""Free-running electromyography."""

METHODS = ("jitter", "motor-unit-potentials", "munix", "turns-amplitude")
