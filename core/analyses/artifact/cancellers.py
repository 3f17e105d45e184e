"""Cancellers that learn the artifact on the nerve from an off-nerve reference, before the response begins."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from core.errors import DawsonError
from core.trace import Samples

_HIDDEN = 10  # Yazdani (2006), section 5.4, as are the network's three inputs.
_NETWORK_SEED = 2006
_WEIGHT_DECAY = 1e-6
_MOST_STEPS = 150
_LINEAR_RIDGE = 1e-8
_VOLTERRA_RIDGE = 1e-4
_SPIKE_LEVEL = 0.3  # In standard deviations of the reference.


def _taps(reference: Samples, lags: range) -> Samples:
    """Samples × lags. A negative lag looks ahead, which a stored sweep allows."""
    places = np.subtract.outer(np.arange(len(reference)), np.array(lags))
    return np.asarray(reference[np.clip(places, 0, len(reference) - 1)])


def _delay(primary: Samples, reference: Samples) -> int:
    """Samples by which the primary's artifact follows the reference's, whatever their polarities."""
    return int(np.argmax(np.abs(np.correlate(primary, reference, "full")))) - (len(reference) - 1)


def _require_training(samples: int, weights: int) -> None:
    if samples < weights:
        raise DawsonError(
            f"Only {samples} samples precede the response, and this canceller needs {weights} to learn from; "
            "use fewer taps or a simpler canceller."
        )


def _emphasis(inputs: Samples) -> Samples:
    """Unweighted, the spike would decide the fit, though it is the tail that lies under the response."""
    return np.asarray(1 / np.sqrt(1 + np.mean(inputs**2, axis=1) / _SPIKE_LEVEL**2))


def _regressed(inputs: Samples, terms: Samples, primary: Samples, training: int, ridge: float) -> Samples:
    """The ridge solution, to which recursive least squares converges."""
    _require_training(training, 2 * terms.shape[1])
    emphasis = _emphasis(inputs[:training])
    known, wanted = emphasis[:, None] * terms[:training], emphasis * primary[:training]
    penalty = ridge * training * np.eye(terms.shape[1])
    return np.asarray(terms @ np.linalg.solve(known.T @ known + penalty, known.T @ wanted))


def _linear(inputs: Samples, primary: Samples, training: int) -> Samples:
    return _regressed(inputs, inputs, primary, training, _LINEAR_RIDGE)


def _volterra(inputs: Samples, primary: Samples, training: int) -> Samples:
    products = [a * b for a, b in combinations_with_replacement(inputs.T, 2)]
    return _regressed(inputs, np.column_stack([inputs, *products]), primary, training, _VOLTERRA_RIDGE)


def _network(inputs: Samples, primary: Samples, training: int) -> Samples:
    """One hidden layer of tanh units and a linear output, trained by Levenberg–Marquardt from a fixed start."""
    from scipy import optimize

    _require_training(training, 2 * _HIDDEN)
    biased = np.column_stack([inputs, np.ones(len(inputs))])
    known, inner = biased[:training], biased.shape[1] * _HIDDEN
    # The output's bias is tied so that silence gives silence: the late tail is smaller than any it has learnt from.
    silence = np.eye(biased.shape[1])[-1:]
    emphasis = _emphasis(inputs[:training])
    decay = np.sqrt(_WEIGHT_DECAY * training)

    def hidden(weights: Samples, rows: Samples) -> Samples:
        return np.asarray(np.tanh(rows @ weights[:inner].reshape(-1, _HIDDEN)))

    def output(weights: Samples, rows: Samples) -> Samples:
        return np.asarray((hidden(weights, rows) - hidden(weights, silence)) @ weights[inner:])

    def errors(weights: Samples) -> Samples:
        return np.concatenate([emphasis * (output(weights, known) - primary[:training]), decay * weights])

    def slopes(weights: Samples) -> Samples:
        def at(rows: Samples) -> Samples:
            units = hidden(weights, rows)
            through = rows[:, :, None] * ((1 - units**2) * weights[inner:])[:, None, :]
            return np.column_stack([through.reshape(len(rows), inner), units])

        return np.vstack([emphasis[:, None] * (at(known) - at(silence)), decay * np.eye(len(weights))])

    start = np.random.default_rng(_NETWORK_SEED).normal(0, 0.3, inner + _HIDDEN)
    return output(optimize.least_squares(errors, start, slopes, method="lm", max_nfev=_MOST_STEPS).x, biased)


@dataclass(frozen=True)
class Canceller:
    title: str
    learn: Callable[[Samples, Samples, int], Samples]
    usual_taps: int
    samples_per_tap: int  # A shorter training window gets fewer taps.

    @property
    def heading(self) -> str:
        return self.title[0].upper() + self.title[1:]


CANCELLERS = {
    "linear": Canceller("linear canceller", _linear, 25, 4),
    "volterra": Canceller("Volterra canceller", _volterra, 5, 10),
    "network": Canceller("neural-network canceller", _network, 3, 6),
}


def predicted_artifact(
    primary: Samples, reference: Samples, training: int, canceller: Canceller, taps: int | None = None
) -> Samples:
    """The primary's artifact over the whole sweep, from a map fitted to the first `training` samples and frozen."""
    taps = taps or max(min(canceller.usual_taps, training // canceller.samples_per_tap), 1)
    _require_training(training, 2 * taps)
    reference_sd, primary_sd = float(reference[:training].std()), float(primary[:training].std())
    if not reference_sd:
        raise DawsonError("The off-nerve reference is flat before the response; check its electrode.")
    first_lag = _delay(primary[:training], reference[:training]) - taps // 2
    inputs = _taps(reference / reference_sd, range(first_lag, first_lag + taps))
    return primary_sd * canceller.learn(inputs, primary / (primary_sd or 1), training)
