"""Thresholds of constant false alarm rate, from the distributions of Iqbal, Anghel and Datcu (2022)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from snap_ops.algorithms.kernel import Array

TAIL = 0.2  # the share of the water that is fitted
_BEYOND, _RAREST = 200, (5e-4, 0.05)  # the last quantile has this many samples beyond it, within these rates


class Family(NamedTuple):
    name: str
    log_exceeded: Callable[..., Array]
    """The logarithm of the value that is exceeded at a rate, for a scale of 1, from the rate and the shapes."""
    start: tuple[float, ...]


GAMMA = Family("gamma", lambda rate, shape: np.log(special.gammainccinv(shape, rate)), (20.0,))
INVERSE_GAMMA = Family(
    "inverse gamma", lambda rate, shape: -np.log(special.gammaincinv(shape, rate)), (20.0,)
)
BURR = Family("Burr", lambda rate, c, k: np.log(np.expm1(-np.log(rate) / k)) / c, (8.0, 2.0))


class TailFit(NamedTuple):
    threshold: float
    shapes: tuple[float, ...]
    scale: float


def fit_upper_tail(family: Family, water: Array, rate: float) -> TailFit:
    """The value that water exceeds at `rate`, from a fit to the quantiles of its upper tail.

    The paper's families are not exactly those of speckle. Fitted to the bulk, they miss the rate several-fold.
    The upper fifth of `water` must be positive.
    """
    rates = np.geomspace(TAIL, np.clip(_BEYOND / water.size, *_RAREST), 16)
    observed = np.log(np.quantile(water, 1 - rates))

    def misfit(logarithms: Array) -> Array:
        errors = observed - family.log_exceeded(rates, *np.exp(logarithms))
        return np.asarray(errors - errors.mean())

    shapes = np.exp(optimize.least_squares(misfit, np.log(family.start), bounds=(-2, 12)).x)
    log_scale = np.mean(observed - family.log_exceeded(rates, *shapes))
    threshold = np.exp(log_scale + family.log_exceeded(rate, *shapes))
    return TailFit(float(threshold), tuple(shapes.tolist()), float(np.exp(log_scale)))


def doppler_threshold(mean: float, deviation: float, rate: float) -> float:
    """The |f| under which the Gaussian Doppler of water falls at `rate`: near |mean| - 2 sigma for 0.0228."""
    mean, deviation = abs(mean), max(deviation, 1e-6)

    def excess(limit: float) -> float:
        return float(
            special.ndtr((limit - mean) / deviation) - special.ndtr((-limit - mean) / deviation) - rate
        )

    return float(optimize.brentq(excess, 0, mean + 10 * deviation))
