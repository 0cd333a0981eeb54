"""Constant false alarm rate (CFAR) thresholds, for the clutter distributions of Iqbal, Anghel and Datcu (2022)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from snap_ops.algorithms.kernel import Array

TAIL = 0.2  # the brightest fraction of the water's samples, to which the distribution is fitted
_SAMPLES_BEYOND = 200  # samples above the highest fitted quantile, so that this quantile is stable
_LOWEST_RATE_RANGE = (5e-4, 0.05)  # bounds on the exceedance probability of that quantile


class Family(NamedTuple):
    """A family of distributions for the sea clutter."""

    name: str
    log_exceeded: Callable[..., Array]
    """The log of the inverse survival function at scale 1, from the exceedance probability and the shapes."""
    initial_shapes: tuple[float, ...]


GAMMA = Family("gamma", lambda rate, shape: np.log(special.gammainccinv(shape, rate)), (20.0,))
INVERSE_GAMMA = Family(
    "inverse gamma", lambda rate, shape: -np.log(special.gammaincinv(shape, rate)), (20.0,)
)
BURR = Family("Burr", lambda rate, c, k: np.log(np.expm1(-np.log(rate) / k)) / c, (8.0, 2.0))


class TailFit(NamedTuple):
    """A fitted distribution. The threshold and the scale are in the samples' unit."""

    threshold: float
    shapes: tuple[float, ...]
    scale: float


def fit_upper_tail(family: Family, water: Array, rate: float) -> TailFit:
    """Fit a distribution to the upper quantiles of the water, and find the value that is exceeded at `rate`.

    The paper's families do not describe speckle exactly, so a fit to all samples would miss the false alarm
    rate several-fold. `water` is a one-dimensional array of finite samples, whose upper fifth must be positive.
    """
    lowest_rate = np.clip(_SAMPLES_BEYOND / water.size, *_LOWEST_RATE_RANGE)
    rates = np.geomspace(TAIL, lowest_rate, 16)
    log_quantiles = np.log(np.quantile(water, 1 - rates))

    def residuals(log_shapes: Array) -> Array:
        errors = log_quantiles - family.log_exceeded(rates, *np.exp(log_shapes))
        # The mean error is the log of the scale, which therefore needs no search.
        return np.asarray(errors - errors.mean())

    solution = optimize.least_squares(residuals, np.log(family.initial_shapes), bounds=(-2, 12))
    shapes = np.exp(solution.x)
    log_scale = np.mean(log_quantiles - family.log_exceeded(rates, *shapes))
    threshold = np.exp(log_scale + family.log_exceeded(rate, *shapes))
    return TailFit(float(threshold), tuple(shapes.tolist()), float(np.exp(log_scale)))


def doppler_threshold(mean: float, deviation: float, rate: float) -> float:
    """The absolute Doppler in Hz below which the water falls with probability `rate`.

    The water's Doppler is Gaussian, with this mean and standard deviation in Hz. For a rate of 0.0228 the result
    is close to the paper's |mean| - 2 sigma.
    """
    mean = abs(mean)
    deviation = max(deviation, 1e-6)

    def excess(limit: float) -> float:
        probability = special.ndtr((limit - mean) / deviation) - special.ndtr((-limit - mean) / deviation)
        return float(probability - rate)

    return float(optimize.brentq(excess, 0, mean + 10 * deviation))
