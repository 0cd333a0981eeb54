"""The improved sigma filter of Lee, Wen, Ainsworth, Chen and Chen (2009)."""

from collections.abc import Callable
from functools import cache

import numpy as np

from snap_ops.algorithms.core.simd import LANES
from snap_ops.algorithms.core.simd.lanes import fma, larger, load, spread, store, valid, where
from snap_ops.algorithms.core.sliding import Side, inner, mean_and_variance, side
from snap_ops.algorithms.kernel import Image, kernel
from snap_ops.algorithms.speckle.lee import mmse
from snap_ops.algorithms.speckle.settings import FilterSettings, Speckle

_CLUSTER = 5
"""This many bright pixels in a 3 x 3 window make a point target, which is left unfiltered."""


def lee_sigma(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Return the MMSE estimate from those pixels that lie in the sigma range around an a priori 3 x 3 estimate."""
    priors = inner(block, 1)
    targets = inner(block, 1)
    _first_pass(block, speckle.floor, 1 / speckle.looks, speckle.bright, priors, targets)
    out = inner(block, max(settings.window_size // 2, 2))
    limits = sigma_range(speckle.looks, settings.sigma)
    _second_pass(
        block, priors, targets, side(settings.window_size), speckle.floor, limits, speckle.bright, out
    )
    return out


@cache
def sigma_range(looks: float, sigma: float) -> tuple[float, float, float]:
    """Return the lower and upper limit of the sigma range, and the speckle's variance within it.

    The sigma range holds the fraction `sigma` of unit-mean speckle, and has a mean of 1 itself. That is so where
    low - ln(low) = high - ln(high). The paper tabulates these values for 1 to 4 looks.
    """
    from scipy.special import gammainc

    def low_for(high: float) -> float:
        log_low = _bisect(lambda log: high - np.log(high) - np.exp(log) + log, -700, 0)
        return float(np.exp(log_low))

    def probability(shape: float, high: float) -> float:
        return float(gammainc(shape, looks * high) - gammainc(shape, looks * low_for(high)))

    high = _bisect(lambda high: probability(looks, high) - sigma, 1, 600)
    second_moment = probability(looks + 2, high) * (1 + 1 / looks) / sigma
    return low_for(high), high, second_moment - 1


def _bisect(rising: Callable[[float], float], low: float, high: float) -> float:
    """Find the root of an increasing function. Importing scipy.optimize would take longer than filtering 30 Mpx."""
    for _ in range(50):
        middle = (low + high) / 2
        if rising(middle) > 0:
            high = middle
        else:
            low = middle
    return low


@kernel
def _first_pass(block: Image, floor: Image, cu2: float, bright: float, priors: Image, targets: Image) -> None:
    """Fill `priors` with the 3 x 3 MMSE estimate, and `targets` with the count of bright pixels around a bright one."""
    for y in range(priors.shape[0]):
        for start in range(0, priors.shape[1], LANES):
            x = min(start, priors.shape[1] - LANES)
            count = spread(0)
            total = spread(0)
            squares = spread(0)
            cluster = spread(0)
            for row in range(3):
                for column in range(3):
                    value = load(block, y + row, x + column)
                    count = where(valid(value), count + 1, count)
                    cluster = where(valid(value) & (value > bright), cluster + 1, cluster)
                    value = where(valid(value), value, 0)
                    total = total + value
                    squares = fma(value, value, squares)
            mean, variance = mean_and_variance(count, total, squares)
            centre = load(block, y + 1, x + 1)
            store(priors, y, x, mmse(centre, mean, variance, load(floor, 0, x + 1), cu2))
            store(targets, y, x, where(valid(centre) & (centre > bright), cluster, 0))


@kernel
def _second_pass(
    block: Image,
    priors: Image,
    targets: Image,
    window: Side,
    floor: Image,
    limits: tuple[float, float, float],
    bright: float,
    out: Image,
) -> None:
    """Fill `out` with the final estimate. `limits` is the result of `sigma_range`."""
    halo = (block.shape[0] - out.shape[0]) // 2
    skip = halo - len(window) // 2
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            prior = load(priors, y + halo - 1, x + halo - 1)
            noise = load(floor, 0, x + halo)
            low = (prior + noise) * limits[0] - noise
            high = (prior + noise) * limits[1] - noise
            count = spread(0)
            total = spread(0)
            squares = spread(0)
            cluster = spread(0)
            for row in range(len(window)):
                # Each row has its own sums, so that the CPU can overlap the rows.
                row_total = spread(0)
                row_squares = spread(0)
                for column in range(len(window)):
                    value = load(block, y + skip + row, x + skip + column)
                    inside = (value >= low) & (value <= high)
                    count = where(inside, count + 1, count)
                    row_total = where(inside, row_total + value, row_total)
                    row_squares = where(inside, fma(value, value, row_squares), row_squares)
                total = total + row_total
                squares = squares + row_squares
            for row in range(3):
                for column in range(3):
                    cluster = larger(load(targets, y + halo - 2 + row, x + halo - 2 + column), cluster)
            mean, variance = mean_and_variance(count, total, squares)
            centre = load(block, y + halo, x + halo)
            estimate = where(count > 0, mmse(centre, mean, variance, noise, limits[2]), prior)
            estimate = where((centre > bright) & (cluster >= _CLUSTER), centre, estimate)
            store(out, y, x, where(valid(centre), estimate, centre))
