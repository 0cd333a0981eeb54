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

_CLUSTER = 5  # bright pixels in a 3 x 3 window that make a point target


def lee_sigma(block: Image, speckle: Speckle, settings: FilterSettings) -> Image:
    """Lee's estimate from the pixels that lie in the sigma range of a first, 3 x 3 estimate."""
    priors, targets = inner(block, 1), inner(block, 1)
    _first_pass(block, speckle.floor, 1 / speckle.looks, speckle.bright, priors, targets)
    out = inner(block, max(settings.window_size // 2, 2))
    limits = sigma_range(speckle.looks, settings.sigma)
    _second_pass(
        block, priors, targets, side(settings.window_size), speckle.floor, limits, speckle.bright, out
    )
    return out


@cache
def sigma_range(looks: float, sigma: float) -> tuple[float, float, float]:
    """The interval that holds the share `sigma` of unit speckle and has mean 1, and the variance in it.

    The paper tabulates these for 1 to 4 looks. The mean is 1 where low - ln(low) = high - ln(high).
    """
    from scipy.special import gammainc

    def low_for(high: float) -> float:
        return float(np.exp(_bisect(lambda log: high - np.log(high) - np.exp(log) + log, -700, 0)))

    def share(shape: float, high: float) -> float:
        return float(gammainc(shape, looks * high) - gammainc(shape, looks * low_for(high)))

    high = _bisect(lambda high: share(looks, high) - sigma, 1, 600)
    return low_for(high), high, share(looks + 2, high) * (1 + 1 / looks) / sigma - 1


def _bisect(rising: Callable[[float], float], low: float, high: float) -> float:
    """The root. Importing scipy.optimize would take longer than filtering 30 Mpx."""
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (low, middle) if rising(middle) > 0 else (middle, high)
    return low


@kernel
def _first_pass(block: Image, floor: Image, cu2: float, bright: float, priors: Image, targets: Image) -> None:
    """The 3 x 3 estimate, and the number of bright pixels around each pixel that is bright itself."""
    for y in range(priors.shape[0]):
        for start in range(0, priors.shape[1], LANES):
            x = min(start, priors.shape[1] - LANES)
            count = total = squares = cluster = spread(0)
            for row in range(3):
                for column in range(3):
                    value = load(block, y + row, x + column)
                    count = where(valid(value), count + 1, count)
                    cluster = where(valid(value) & (value > bright), cluster + 1, cluster)
                    value = where(valid(value), value, 0)
                    total, squares = total + value, fma(value, value, squares)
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
    halo = (block.shape[0] - out.shape[0]) // 2
    skip = halo - len(window) // 2
    for y in range(out.shape[0]):
        for start in range(0, out.shape[1], LANES):
            x = min(start, out.shape[1] - LANES)
            prior, noise = load(priors, y + halo - 1, x + halo - 1), load(floor, 0, x + halo)
            low, high = (prior + noise) * limits[0] - noise, (prior + noise) * limits[1] - noise
            count = total = squares = cluster = spread(0)
            for row in range(len(window)):
                row_total = row_squares = spread(0)  # rows are independent, so the CPU overlaps them
                for column in range(len(window)):
                    value = load(block, y + skip + row, x + skip + column)
                    inside = (value >= low) & (value <= high)
                    count = where(inside, count + 1, count)
                    row_total = where(inside, row_total + value, row_total)
                    row_squares = where(inside, fma(value, value, row_squares), row_squares)
                total, squares = total + row_total, squares + row_squares
            for row in range(3):
                for column in range(3):
                    cluster = larger(load(targets, y + halo - 2 + row, x + halo - 2 + column), cluster)
            mean, variance = mean_and_variance(count, total, squares)
            centre = load(block, y + halo, x + halo)
            estimate = where(count > 0, mmse(centre, mean, variance, noise, limits[2]), prior)
            estimate = where((centre > bright) & (cluster >= _CLUSTER), centre, estimate)
            store(out, y, x, where(valid(centre), estimate, centre))
